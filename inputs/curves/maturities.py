"""Maturities as yield curves spell them: 2.5, 6M, 1Y6M, 10 years, or a series code such as SR_10Y."""

from __future__ import annotations

import re

from lifecube.inputs.tabular import cells

_PER_YEAR = {
    1.0: "y|yrs?|years?|j|jahren?|jahr|a|ans?|annees?|anos?|anni|anno|jaar",
    12.0: "m|mos?|mths?|months?|monaten?|monat|mois|mes|meses|mese|mesi|maanden",
    365 / 7: "w|wks?|weeks?|wochen?|semaines?",
    365.0: "d|days?|tagen?|tag|jours?|dias",
}
_PART = re.compile(r"(\d+(?:[.,]\d+)?)[ -]?([^\W\d_]+)\.?[ ,]*")
_SERIES_CODE = re.compile(r"(?:sr|if|py)_(.+)|sven(?:y|f|py)(\d\d)")
_FRED_CODE = re.compile(r"dgs(\d+)(mo)?")
_BANK_OF_CANADA_CODE = re.compile(r"zc(\d{3,4})yr")  # In hundredths of a year.
_WITH_A_PREFIX = re.compile(r"[a-z][a-z _]*(\d[\w. ]*?)(?:[ _]?(?:rate|yield|swap|spot|zero))? ?(?:\(.*\)|%)?")
_HEADING = re.compile(
    r"maturit\w*|terms?|tenors?|years?|yrs?|months?|days?|t|n|time|duration|(rest)?laufzeit\w*|jahre?|echeances?"
)


def is_maturity_heading(heading: str, alone: bool = False) -> bool:
    """Whether a heading starts with a word such as "term". With `alone`, only a unit may follow."""
    first, *rest = cells.words(heading) or [""]
    return bool(_HEADING.fullmatch(first)) and not (alone and any(w != "in" and not units_per_year(w) for w in rest))


def coded_years(text: str) -> float | None:
    """As `spelled_years`, and also within the name of a series, such as CMT_6M, DGS10 or "Swap 5Y (%)"."""
    text = text.strip().casefold()
    if (years := spelled_years(re.sub(r" ?(\(.*\)|%)$", "", text))) is not None or len(text) > 40:
        return years
    if fred := _FRED_CODE.fullmatch(text):
        return int(fred[1]) / (12 if fred[2] else 1)
    if canadian := _BANK_OF_CANADA_CODE.fullmatch(text):
        return int(canadian[1]) / 100
    # In any other code, digits such as 025 may hide a decimal point too.
    named = _WITH_A_PREFIX.fullmatch(text)
    return spelled_years(named[1]) if named and not re.match(r"0\d\d", named[1]) else None


def units_per_year(word: str) -> float | None:
    return next((count for count, spellings in _PER_YEAR.items() if re.fullmatch(spellings, word)), None)


def stated_units(heading: str) -> float:
    """How many of a column's bare numbers make a year, by its heading."""
    named = [count for word in cells.words(heading) if len(word) > 2 and (count := units_per_year(word))]
    return named[0] if named else 1.0


def spelled_years(text: str) -> float | None:
    """A maturity that carries its own unit, in years."""
    text = text.strip().casefold()
    if text in ("on", "o/n", "overnight"):
        return 1 / 365
    if code := _SERIES_CODE.fullmatch(text):
        text = code[1] or f"{code[2]}y"
    if not text or len(text) > 40 or _PART.sub("", text):
        return None
    years = 0.0
    for number, word in _PART.findall(text):
        if not (count := units_per_year("".join(cells.words(word)))):
            return None
        years += float(number.replace(",", ".")) / count
    return years

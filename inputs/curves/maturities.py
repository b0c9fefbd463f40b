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

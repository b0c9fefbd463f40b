"""What a curve's numbers are, by its own words: their kind, their unit and their compounding."""

from __future__ import annotations

import re

import numpy as np

from lifecube.inputs.curves.maturities import spelled_years
from lifecube.inputs.tabular import cells, units
from lifecube.inputs.tabular.choices import Choices
from lifecube.inputs.tabular.table import Table
from lifecube.models.interest.curve import PERIODS, QUOTES

_WORDS = {
    "instantaneous": r"instantan\w*|svenf\d+|if \d+[ym]",
    "forward": r"forwards?( ?rates?)?|fwd|termin(zins|satz)\w*",
    "discount": r"discount(?! (rate|curve))\w*|dfs?|prices?|(diskont|abzins)\w*faktor\w*|facteurs?",
    "spot": r"spot\w*|zero\w*|kassa\w*|sveny\d+|sr \d+[ym]|zc\d*\w*|nullkupon\w*",
    "par": r"par(?! an)|swaps?|cmt|constant maturity|ytm|yields? to maturity|svenpy\d+|py \d+[ym]|dgs\d+(mo)?",
}
# Bare rates within these are decimals: as percentages, a whole curve would have to lie that close to zero.
_SURELY_DECIMAL = (-0.02, 0.2)
_WIDEST_LIKELY_SPREAD = 0.08


def _kinds_in(text: str) -> list[str]:
    words = " ".join(cells.words(text))
    named = [kind for kind, pattern in _WORDS.items() if re.search(rf"\b({pattern})\b", words)]
    # "Instantaneous forward" and "zero-coupon price" each name one kind.
    named = [kind for kind in named if kind != "forward" or "instantaneous" not in named]
    return [kind for kind in named if kind != "spot" or "discount" not in named or "spot" in words]


def of_one_kind(table: Table, choices: Choices) -> Table:
    """The rows of the chosen quotes, where series codes stand for several kinds, as the Federal Reserve's do."""
    kinds = [" ".join(_kinds_in(code)) for code in table.texts(0)]
    if len(named := [kind for kind in QUOTES if kind in kinds]) < 2:
        return table
    if choices.word("quotes") not in named:
        raise choices.ask("quotes", f"{table.name} holds {' and '.join(named)} quotes", named)
    return table.take(row for row, kind in enumerate(kinds) if kind == choices.word("quotes"))


def stated_quotes(table: Table, column: int, choices: Choices) -> str:
    """What the user says, or else the column's headings, the titles or the sheet's name. Empty if none does."""
    if chosen := choices.word("quotes"):
        return chosen
    titles = " ".join(table.titles)
    for text in (*table.heading_texts(column), table.name_of(column), " ".join(table.rows[0]), titles):
        named = _kinds_in(text)
        if named == ["par"]:
            problem = "seems to hold par yields, swap rates or yields to maturity"
            advice = f"{choices.setting('quotes', 'par')} has them bootstrapped"
            raise choices.undecided("quotes", f"{table.name} {problem}. {advice}.", ["par"])
        if len(named) > 1:
            raise choices.ask("quotes", f"{table.name} speaks of {' and '.join(named)} quotes", named)
        if named == ["forward"] and _kinds_in(titles) == ["instantaneous"]:
            return "instantaneous"
        if named:
            return named[0]
    if (named := _kinds_in(table.rows_read.sheet)) in (["spot"], ["forward"], ["instantaneous"]):
        return named[0]
    numbers = table.numbers(column)
    numbers = numbers[~np.isnan(numbers)]
    first = numbers[0] if len(numbers) else 0
    is_rate = re.search(r"rate|yield|zins|rendite|taux|interest", table.headings[column].casefold())
    # Prices rise only where rates are negative, and then slowly.
    falls = bool((np.diff(numbers) <= 0.1 * first).all())
    if not is_rate and falls and units.heading_scale(table, column) is None and (0.5 < first < 1.1 or first > 50):
        raise choices.ask("quotes", f"{table.name} could hold rates or discount factors", QUOTES)
    return ""


def warn_of_assumed_spot(table: Table, when: int, choices: Choices) -> None:
    tenors = table.holds(when, spelled_years)
    usual = 'Headings such as "6 Mo" and "10 Yr" usually mean par yields. ' if tenors else ""
    choices.warn(
        f"{table.name} does not say what its rates are, so they are assumed to be spot rates. {usual}"
        f"Settle it with {choices.setting('quotes', 'spot', 'par', 'forward', 'instantaneous')}."
    )


def scale_of(table: Table, column: int, quotes: str, choices: Choices) -> int:
    """The power of ten that divides the numbers without a sign of their own."""
    if (chosen := units.chosen_scale(choices)) is not None:
        return chosen
    if (stated := units.stated_scale(table, column, choices)) is not None:
        return stated
    signed, bare = any(units.signed(table, column)), units.bare_numbers(table, column)
    if quotes == "discount":
        return units.PERCENT if not signed and 50 < bare[0] < 110 else 0
    titles = units.title_scales(table)
    if not bare.any():
        return 0
    if not signed and _SURELY_DECIMAL[0] < bare.min() and bare.max() < _SURELY_DECIMAL[1]:
        if titles or (len(bare) > 2 and np.ptp(bare) > _WIDEST_LIKELY_SPREAD):
            said = f' says "{next(iter(titles.values()))}", but its' if titles else ": the"
            choices.warn(
                f"{table.name}{said} rates are taken as decimals, from {bare.min():.2%} to {bare.max():.2%}. "
                f"Settle it with {choices.setting('unit', 'decimal', 'percent')}."
            )
        return 0
    if titles.keys() == {units.PERCENT}:
        return units.PERCENT
    problem = f"{table.name}: the unit of a rate such as {bare[np.abs(bare).argmax()]:g} is not stated"
    raise choices.ask("unit", problem, ("percent", "decimal", "basis_points"))


def compounding_of(table: Table, column: int, quotes: str, choices: Choices) -> str:
    """The user must give it, and it must agree with the heading."""

    def stated_in(texts: tuple[str, ...]) -> str:
        said = re.search(r"\b(continuous|semi ?annual|annual)(ly)? comp", " ".join(cells.words(" ".join(texts))))
        return said[1].replace(" ", "") if said else ""

    headed, titled = stated_in(table.heading_texts(column)), stated_in(tuple(table.remarks))
    chosen, usual = choices.word("compounding"), ["annual", "semiannual", "continuous"]
    if not chosen:
        options = [headed or titled] if headed or titled else usual[:2] if quotes == "par" else usual
        problem = f"The compounding of the rates in {table.name} is missing"
        if len(options) > 1:
            problem += (
                ". EIOPA's is annual, the US Treasury's semiannual, and that of central banks' zero curves continuous"
            )
        raise choices.ask("compounding", problem, options)
    if headed and PERIODS.get(headed) != PERIODS.get(chosen):
        raise choices.refuse("compounding", f"the heading in {table.name} says {headed}.")
    if titled and not headed and PERIODS.get(titled) != PERIODS.get(chosen):
        choices.warn(f"{table.name} speaks of {titled} compounding, but {choices.setting('compounding', chosen)}.")
    if quotes == "par" and chosen not in PERIODS:
        raise choices.refuse(
            "compounding", f"for par yields, this is how often coupons are paid: {', '.join(PERIODS)}."
        )
    if quotes == "instantaneous" and chosen == "simple":
        raise choices.refuse("compounding", "an instantaneous rate has no period to be simple over.")
    return chosen

"""Reads a yield curve from a user's file. What the file leaves open is asked for, never guessed."""

from __future__ import annotations

import dataclasses
import re
import warnings

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError, LifecubeWarning, bad_value, listing, shown
from lifecube.common.parameters import RATE_UNITS
from lifecube.common.scenarios import Values
from lifecube.inputs.curves.maturities import spelled_years, stated_units
from lifecube.inputs.files import Files
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.choosing import choose
from lifecube.inputs.tabular.table import Table, read_table
from lifecube.models.interest.curve import PERIODS, Curve

_QUOTES = {
    "instantaneous": r"instantan\w*|svenf\d+|if \d+[ym]",
    "forward": r"forwards?( ?rates?)?|fwd|termin(zins|satz)\w*",
    "discount": r"discount(?! (rate|curve))\w*|dfs?|prices?|(diskont|abzins)\w*faktor\w*|facteurs?",
    "spot": r"spot\w*|zero\w*|kassa\w*|sveny\d+|sr \d+[ym]",
    "par": r"par(?! an)|swaps?|cmt|constant maturity|ytm|yields? to maturity|svenpy\d+|py \d+[ym]",
}
_MATURITY = (
    r"maturit\w*|terms?|tenors?|years?|yrs?|months?|days?|t|n|time|duration|(rest)?laufzeit\w*|jahre?|echeances?"
)
_LONGEST = 1000
_LARGEST_STEP, _NEARLY_ZERO = 0.2, 0.001
# Bare rates within these are decimals: as percentages, a whole curve would have to lie that close to zero.
_SURELY_DECIMAL = (-0.02, 0.2)


def read_curve(given: Values, files: Files) -> Curve:
    name = given["curve"]
    table = read_table(files.read(name, "interest.curve"), name, "interest.curve", given.get("sheet"), "interest.sheet")
    table, when, column = _lying_curve(table, given) or _standing_curve(table, given)
    # Rows such as EIOPA's "UFR" stand above the maturities.
    kept = [n for n, text in enumerate(table.texts(when)) if not _is_word(text)]
    table = table.take(range(kept[0], kept[-1] + 1)) if kept else table
    table, maturities = _quoted_maturities(table, when, column)
    quotes = given.get("quotes") or _stated_quotes(table, column)
    scale = _scale(table, column, quotes, given.get("unit"))
    numbers = table.numbers(column, scale)
    if quotes != "discount":
        _check_compounding(table, column, given.get("compounding"))
    with np.errstate(all="ignore"):
        curve = _curve(table, maturities, numbers, quotes, given.get("compounding"))
    for maturity, forward in zip(curve.maturities, curve.ends, strict=True):
        if not abs(forward) < 1:
            problem = (
                f"read as {quotes} quotes, this implies a forward rate beyond ±100%. Check it, and unit and quotes."
            )
            raise table.error(int(np.abs(maturities - maturity).argmin()), problem)
    low, high = min(curve.ends), max(curve.ends)
    forwards = f"forward forces from {low:.3%} to {high:.3%}"
    if np.abs(np.diff(curve.ends)).max(initial=0) > _LARGEST_STEP:
        warnings.warn(f"{name} implies {forwards}. Has a decimal point slipped?", LifecubeWarning, stacklevel=2)
    elif table.scale(column) and "unit" not in given and 0 < max(-low, high) < _NEARLY_ZERO:
        advice = 'If its numbers are decimals despite the heading, set unit = "decimal"'
        warnings.warn(f"{name} implies {forwards}. {advice}.", LifecubeWarning, stacklevel=2)
    files.note(name, f"{quotes} quotes from {table.label(column)} to {maturities[-1]:g} years, with {forwards}")
    return curve


def _check_compounding(table: Table, column: int, compounding: str | None) -> None:
    heading = " ".join(cells.words(f"{table.headings[column]} {table.captions[column]}"))
    stated = re.search(r"\b(continuous|semi ?annual|annual)(ly)? comp", heading)
    if stated and compounding and PERIODS.get(stated[1].replace(" ", "")) != PERIODS.get(compounding):
        raise bad_value("interest.compounding", compounding, f"the heading in {table.name} says {stated[1]}.")


def _is_word(text: str) -> bool:
    return cells.is_label(text) and not re.search(r"\d", text) and spelled_years(text) is None


def _unsettled(key: str, problem: str) -> LifecubeError:
    return LifecubeError(f"{problem} (key interest.{key}).", f"interest.{key}")


def _pick(names: list[str], given: Values, table: Table) -> int:
    if "column" in given:
        return choose(given["column"], names, "interest.column", f"the curves of {table.name}")
    if len(names) != 1:
        listed = listing(map(shown, names))
        problem = f"several curves: {listed}. Choose one, as with column = {shown(names[0])}" if names else "no rates"
        raise _unsettled("column" if names else "curve", f"{table.name} has {problem}")
    return 0


def _lying_curve(table: Table, given: Values) -> tuple[Table, int, int] | None:
    """A file with the maturities along the top and a row for each date, as one column of each."""
    heading, top = "years", table.headings
    columns = [n for n, text in enumerate(top) if spelled_years(text)]
    # A row of bare numbers after a word such as "years:" passes for the first row, or for a title.
    for line in (*map(str.split, table.remarks), table.rows[0]):
        if len(line) == len(top) and re.fullmatch(_MATURITY, " ".join(cells.words(line[0]))):
            table = table.take(n for n, each in enumerate(table.rows) if each is not line)
            heading, top = line[0], line
            columns = [n for n, text in enumerate(top) if cells.is_number(text.strip()) or spelled_years(text)]
    if len(columns) < 3 or not len(table):
        return None
    dates = table.texts(0) if columns[0] else [f"row {n + 1}" for n in range(len(table))]
    row = _pick(dates, given, table)
    rows = [[top[n], table.texts(n)[row]] for n in columns]
    captions = ["", f"{table.captions[columns[0]]} {top[columns[0]]}"]
    upright = dataclasses.replace(
        table, headings=[heading, dates[row]], captions=captions, rows=rows, lines=[table.lines[row]] * len(rows)
    )
    return upright, 0, 1


def _standing_curve(table: Table, given: Values) -> tuple[Table, int, int]:
    """The table, and its columns of maturities and of rates."""
    spelled, numeric = [], []
    for column in range(len(table.headings)):
        filled = [text for text in table.texts(column) if text.casefold() not in cells.MISSING]
        if 2 * sum(spelled_years(text) is not None for text in filled) > len(filled):
            spelled.append(column)
        elif 2 * sum(map(cells.is_number, filled)) > len(filled):
            numeric.append(column)
    headed = [n for n in numeric if any(re.fullmatch(_MATURITY, word) for word in cells.words(table.headings[n])[:1])]
    # A column that repeats one value, such as the year of the curve, holds no maturities.
    varied = [n for n in (*spelled, *headed, *numeric) if len(set(table.texts(n))) > 1 or len(table) == 1]
    if not varied:
        raise LifecubeError(f"{table.name} needs a column of maturities and one of rates.", table.key)
    when = varied[0]
    # What pandas writes first: the row numbers, under no heading.
    rest = [n for n in numeric if n != when and n not in headed and (table.headings[n] or not any(table.headings))]
    return table, when, rest[_pick([table.label(n) for n in rest], given, table)]


def _quoted_maturities(table: Table, when: int, column: int) -> tuple[Table, Floats]:
    """The rows that have a rate, from the shortest maturity, and their maturities in years."""
    spelled = [spelled_years(text) for text in table.texts(when)]
    bare = table.numbers(when, strict=False) / stated_units(f"{table.headings[when]} {table.captions[when]}")
    years = np.array([number if own is None else own for own, number in zip(spelled, bare, strict=True)])
    for row in np.flatnonzero(~((years >= 0) & (years <= _LONGEST))).tolist():
        problem = f'is no maturity. Give years from today, up to {_LONGEST}, or a spelling such as "6M".'
        raise table.error(row, f"{shown(table.texts(when)[row])} {problem}")
    order = np.argsort(years, kind="stable")
    for row in order[1:][np.diff(years[order]) < 1e-6]:
        raise table.error(
            row, f"the maturity {table.texts(when)[row]} is there twice. A file holds one curve a column."
        )
    quoted = ~np.isnan(table.numbers(column))[order]
    if not quoted.any():
        raise LifecubeError(f"{table.name} has no rates under {table.label(column)}.", table.key)
    for row in order[~quoted & np.maximum.accumulate(quoted) & np.maximum.accumulate(quoted[::-1])[::-1]]:
        raise table.error(row, f"the maturity {table.texts(when)[row]} has no rate. Give one, or remove the maturity.")
    # At the table's edge, a maturity alone on its line passes for a note.
    alone = [text for text in table.remarks if spelled_years(text) or 0 < (cells.parse(text) or 0) <= _LONGEST]
    if blank := [table.texts(when)[row] for row in order[~quoted]] + alone:
        listed = listing(blank, 8)
        message = f"{table.name} has no rate at maturity {listed}. The nearest forward force goes on there."
        warnings.warn(message, LifecubeWarning, stacklevel=2)
    return table.take(order[quoted]), years[order[quoted]]


def _stated_quotes(table: Table, column: int) -> str:
    """What the column's heading says, or else the titles. Rates that are called nothing else are spot rates."""
    advice = 'Say which with quotes = "spot", "forward", "instantaneous" or "discount"'
    codes = " ".join(table.rows[0])
    for text in (table.headings[column], table.captions[column], codes, " ".join(table.remarks)):
        words = " ".join(cells.words(text))
        named = [kind for kind, pattern in _QUOTES.items() if re.search(rf"\b({pattern})\b", words)]
        if named == ["par"]:
            problem = "seems to hold par yields, swap rates or yields to maturity, which must be bootstrapped"
            raise _unsettled("quotes", f'{table.name} {problem} first. If not, set quotes = "spot"')
        # "Instantaneous forward" and "zero-coupon price" each name one kind.
        named = [kind for kind in named if kind != "forward" or "instantaneous" not in named]
        named = [kind for kind in named if kind != "spot" or "discount" not in named or "spot" in words]
        if len(named) > 1:
            raise _unsettled("quotes", f"{table.name} speaks of {' and '.join(named)} quotes. {advice}")
        if named:
            return named[0]
    numbers = table.numbers(column)
    is_rate = re.search(r"rate|yield|zins|rendite|taux|interest", table.headings[column].casefold())
    if not is_rate and table.scale(column) is None and (0.5 < numbers[0] < 1.1 or numbers[0] > 50):
        raise _unsettled("quotes", f"{table.name} could hold rates or discount factors. {advice}")
    return "spot"


def _scale(table: Table, column: int, quotes: str, unit: str | None) -> int:
    if unit:
        return RATE_UNITS[unit]
    if {"bp", "bps"} & set(cells.words(table.headings[column])) or "basis point" in table.headings[column].casefold():
        return RATE_UNITS["basis_points"]
    if (stated := table.scale(column)) is not None:
        return stated
    signed = [cells.has_sign(text) for text in table.texts(column)]
    numbers = table.numbers(column)
    bare = numbers[np.logical_not(signed)]
    if quotes == "discount":
        return RATE_UNITS["percent"] if not any(signed) and 50 < bare[0] < 110 else 0
    if not bare.any() or (not any(signed) and _SURELY_DECIMAL[0] < bare.min() and bare.max() < _SURELY_DECIMAL[1]):
        return 0
    titles = {cells.stated_scale(remark) for remark in table.remarks} - {None}
    if titles == {RATE_UNITS["percent"]}:
        return RATE_UNITS["percent"]
    example = f"{bare[np.abs(bare).argmax()]:g}"
    problem = f'the unit of a rate such as {example} is not stated. Set unit = "percent", "decimal" or "basis_points"'
    raise _unsettled("unit", f"{table.name}: {problem}")


def _curve(table: Table, maturities: Floats, numbers: Floats, quotes: str, compounding: str | None) -> Curve:
    if quotes != "discount" and not compounding:
        advice = 'Set compounding = "annual" (as EIOPA publishes), "continuous" (as central banks do) or another'
        raise _unsettled("compounding", f"The compounding of the rates in {table.name} is missing. {advice}")
    if quotes == "instantaneous":
        if compounding == "simple":
            raise bad_value(
                "interest.compounding", compounding, "an instantaneous rate has no period to be simple over."
            )
        return Curve.through_forwards(maturities, _growth(numbers, np.ones_like(numbers), compounding))
    if maturities[0] == 0 and quotes == "discount" and numbers[0] != 1:
        raise table.error(0, "the discount factor at maturity 0 must be 1.")
    if maturities[0] == 0 and quotes == "forward" and np.ptp(numbers):
        advice = 'Label each with its end, or set quotes = "instantaneous"'
        raise table.error(0, f"a forward rate is for the period that ends at its maturity, so none is at 0. {advice}.")
    if not maturities.any():
        raise table.error(0, "a curve needs a maturity above 0.")
    if quotes == "discount":
        log_prices = np.log(numbers)
    elif quotes == "spot":
        log_prices = -_growth(numbers, maturities, compounding)
    else:
        log_prices = -np.cumsum(_growth(numbers, np.diff(maturities, prepend=0), compounding))
    return Curve.through_prices(maturities[maturities > 0], log_prices[maturities > 0])


def _growth(rates: Floats, years: Floats, compounding: str | None) -> Floats:
    """The logarithm of what 1 grows to."""
    if compounding in PERIODS:
        return np.asarray(np.log1p(rates / PERIODS[compounding]) * PERIODS[compounding] * years)
    return np.log1p(rates * years) if compounding == "simple" else rates * years

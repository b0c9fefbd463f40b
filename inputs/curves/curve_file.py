"""Reads a yield curve from a user's file. What the file leaves open is asked for or warned of."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from lifecube.common.arrays import INSTANT, Floats
from lifecube.common.parameters import RATE_UNITS
from lifecube.inputs.curves import quotes as quoting
from lifecube.inputs.curves.curve_columns import find_curve, quoted_maturities
from lifecube.inputs.curves.maturities import stated_units
from lifecube.inputs.files import Files
from lifecube.inputs.tabular import cells, units
from lifecube.inputs.tabular.choices import Choice, Choices
from lifecube.inputs.tabular.table import Table
from lifecube.inputs.tabular.table_file import mentioning_formulas, pointing_to_read, read_table
from lifecube.models.interest.curve import PERIODS, Curve

# What real curves stay within: a step between forward forces, the zero rates, and the last maturity in years.
_LARGEST_STEP, _LOWEST, _HIGHEST, _LONGEST = 0.2, -0.03, 0.3, 150
_NEARLY_ZERO = 0.001


def read_curve(given: Mapping[str, Choice], files: Files) -> Curve:
    """The curve that the keys of an [interest] section describe."""
    name, choices = str(given["curve"]), Choices(given, "interest", "curve")
    data = files.read(name, choices.file_key)
    with pointing_to_read(name, choices):
        curve = curve_in(read_table(data, name, choices), choices)
    for note in choices.notes:
        files.note(name, note)
    return curve


def curve_in(table: Table, choices: Choices) -> Curve:
    with mentioning_formulas(table.rows_read):
        table, when, column = find_curve(table, choices)
        table = quoting.of_one_kind(table, choices)
        if RATE_UNITS["basis_points"] not in (units.chosen_scale(choices), units.heading_scale(table, column)):
            table = units.without_thousands(table, column)
        stated = quoting.stated_quotes(table, column, choices)
        quotes = stated or "spot"
        table, maturities = quoted_maturities(table, when, column, quotes != "forward", choices)
        scale = quoting.scale_of(table, column, quotes, choices)
        choices.taken.append(table.taken(when, column, f"{quotes} quotes", scale))
        compounding = "" if quotes == "discount" else quoting.compounding_of(table, column, quotes, choices)
        with np.errstate(all="ignore"):
            curve = _curve(table, maturities, table.numbers(column, scale), quotes, compounding)
    for maturity, forward in zip(curve.maturities, curve.ends, strict=True):
        if not abs(forward) < 1:
            problem = f"read as {quotes} quotes, this implies a forward rate beyond ±100%. Check it, unit and quotes."
            raise table.error(int(np.abs(maturities - maturity).argmin()), problem)
    if not stated:
        quoting.warn_of_assumed_spot(table, when, choices)
    forwards = f"forward forces from {min(curve.ends):.3%} to {max(curve.ends):.3%}"
    if doubt := _implausibility(curve, forwards, bool(scale) and "unit" not in choices.given):
        choices.warn(f"{table.name} implies {doubt}")
    if maturities[-1] > _LONGEST and table.holds(when, cells.is_number) and stated_units(table.name_of(when)) == 1:
        choices.warn(f"{table.name}: the maturities are taken as years, up to {maturities[-1]:g}. Are they months?")
    if quotes == "par" and curve.maturities[-1] < maturities[-1] - INSTANT:
        choices.warn(f"{table.name}: the par yields end at the last coupon date, {curve.maturities[-1]:g} years.")
    choices.notes.append(f"{quotes} quotes from {table.label(column)} to {maturities[-1]:g} years, with {forwards}")
    return curve


def _implausibility(curve: Curve, forwards: str, unit_from_file: bool) -> str:
    """What no real curve has, with the figure that shows it. Empty for a likely one."""
    if np.abs(np.diff(curve.ends)).max(initial=0) > _LARGEST_STEP:
        return f"{forwards}. Has a decimal point slipped?"
    if unit_from_file and 0 < np.abs(curve.ends).max() < _NEARLY_ZERO:
        return f'{forwards}. If its numbers are decimals despite the heading, set unit = "decimal".'
    maturities = np.array(curve.maturities)
    rates = curve.zero_rates(maturities)
    for row in np.flatnonzero((rates < _LOWEST) | (rates > _HIGHEST))[:1]:
        return f"a zero rate of {rates[row]:.2%} at {maturities[row]:g} years. Check unit and quotes."
    return ""


def _curve(table: Table, maturities: Floats, numbers: Floats, quotes: str, compounding: str) -> Curve:
    if quotes == "instantaneous":
        return Curve.through_forwards(maturities, _growth(numbers, np.ones_like(numbers), compounding))
    if maturities[0] == 0 and quotes == "discount" and numbers[0] != 1:
        raise table.error(0, "the discount factor at maturity 0 must be 1.")
    if maturities[0] == 0 and quotes == "forward" and np.ptp(numbers):
        advice = 'Label each with its end, or, if they are rates at an instant, set quotes = "instantaneous"'
        raise table.error(0, f"a forward rate is for the period that ends at its maturity, so none is at 0. {advice}.")
    if not maturities.any():
        raise table.error(0, "a curve needs a maturity above 0.")
    if quotes == "par":
        return Curve.through_par_yields(maturities, numbers, PERIODS[compounding])
    if quotes == "discount":
        log_prices = np.log(numbers)
    elif quotes == "spot":
        log_prices = -_growth(numbers, maturities, compounding)
    else:
        log_prices = -np.cumsum(_growth(numbers, np.diff(maturities, prepend=0), compounding))
    return Curve.through_prices(maturities[maturities > 0], log_prices[maturities > 0])


def _growth(rates: Floats, years: Floats, compounding: str) -> Floats:
    """The logarithm of what 1 grows to."""
    if compounding in PERIODS:
        return np.asarray(np.log1p(rates / PERIODS[compounding]) * PERIODS[compounding] * years)
    return np.log1p(rates * years) if compounding == "simple" else rates * years

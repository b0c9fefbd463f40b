"""What rules a fit out, and what should make its user think twice."""

from __future__ import annotations

import numpy as np

from lifecube.common.errors import LifecubeError
from lifecube.common.parameters import MAX_YEARS
from lifecube.models.fitting.error_axes import rounded
from lifecube.models.fitting.estimators import FittedParameters
from lifecube.models.fitting.fit_options import option
from lifecube.models.fitting.history import FREQUENCIES, History

# The 5% point of the Dickey-Fuller t ratio, with a constant, in a long series.
_UNIT_ROOT_REJECTED = -2.86
# Among fewer shocks, one may make up half of their variance by chance.
_FEWEST_TO_JUDGE_A_SHOCK = 20
# Decimals of up to 20% look like this under a heading that says per cent.
_SUSPICIOUSLY_LOW = 0.002


def refuse_unfit(history: History, model: str, order: int) -> None:
    # Each lag costs a year of the history, and a coefficient.
    needed = max(7 + 3 * order, (2 + 3 * order) * history.frequency)
    if len(history.rates) < needed:
        name = f"arp of order {order}" if model == "arp" else model
        raise history.error(
            f"the history is too short: {name} needs at least {needed} {FREQUENCIES[history.frequency]} rates, and it "
            f"has {len(history.rates)}."
        )
    if model == "cir":
        for row in np.flatnonzero(history.rates <= 0)[:1]:
            problem = f"cir needs rates above 0, and this one is {history.rates[row] * 100:g}%. Fit vasicek instead."
            raise history.error(problem, row)


def refuse_out_of_range(history: History, estimate: FittedParameters) -> None:
    """By the model's own declarations, so that what is printed is what a spec accepts."""
    for name, value in estimate.values.items():
        parameter = estimate.declared[name]
        try:
            parameter.number(rounded(value), name)
        except LifecubeError:
            cause = "does not revert to a mean that" if name == "theta" else "varies more than"
            raise history.error(
                f"the series {cause} {estimate.model} allows: {name} comes out as {value:.4g}, and must be "
                f"{parameter.range}. Give a longer history, or fit another model."
            ) from None


def cautions(history: History, estimate: FittedParameters) -> list[str]:
    found = []
    if history.assumed_yearly and len(history.rates) > MAX_YEARS:
        found.append(
            f"The {len(history.rates):,} rates have no dates, and were taken to be yearly. Give the number a year, as "
            f"in {option('frequency', 12)}."
        )
    if history.assumed_unit and np.abs(history.rates).max() < _SUSPICIOUSLY_LOW:
        found.append(
            f"In the unit that is stated, no rate reaches {_SUSPICIOUSLY_LOW:.1%}. If the numbers are decimals after "
            f"all, give {option('unit', 'decimal')}."
        )
    if (ratio := estimate.regression.dickey_fuller) > _UNIT_ROOT_REJECTED:
        found.append(
            f"The series may not revert to a mean: a random walk is not ruled out (Dickey-Fuller t = {ratio:.2f}, "
            f"above {_UNIT_ROOT_REJECTED}). The long-run level and the speed of reversion are less sure than their "
            "standard errors suggest."
        )
    if not history.forces.min() <= estimate.values["theta"] <= history.forces.max():
        found.append("theta lies outside all the forces in the history, so it extrapolates a trend.")
    squares = estimate.regression.shocks**2
    if len(squares) >= _FEWEST_TO_JUDGE_A_SHOCK and squares.max() > squares.sum() / 2:
        row = int(squares.argmax()) + len(history.rates) - len(squares)
        problem = f"the move to {history.rates[row] * 100:g}% makes up over half of the shocks' variance. Check it."
        found.append(str(history.error(problem, row)))
    return found

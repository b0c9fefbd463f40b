"""Yearly rates of death from the quantities that tables hold in their place."""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.mortality.life_table import CUT_SHORT_BELOW


def look_like_survivors(values: Floats) -> bool:
    """Whether unnamed numbers are l_x: they start at a radix of 1 or of 100 and more, and nearly always fall."""
    if len(values) < 2 or not (values[0] == 1 or values[0] >= 100) or values[-1] >= values[0]:
        return False
    return bool(np.mean(np.diff(values) > 0) <= 0.05)


def after_leading_zeros(alive: Floats) -> int:
    """Where l_x starts. Tables of several generations fill the ages before each one's first with zeros."""
    return int((alive != 0).argmax())


def rates_from_survivors(alive: Floats) -> Floats:
    """q_x = (l_x − l_x+1) / l_x. The last age has none, nor has an age that nobody reaches."""
    start = np.where(alive[:-1] > 0, alive[:-1], np.nan)
    return np.append((start - alive[1:]) / start, np.nan)


def rates_from_central(central: Floats) -> Floats:
    """q_x = m_x / (1 + m_x / 2), which holds where deaths are uniform over the year."""
    return np.minimum(central / (1 + central / 2), 1)


def rates_from_force(force: Floats) -> Floats:
    """q_x = 1 − exp(−μ), which holds where the force is constant over the year."""
    return -np.expm1(-force)


def as_rates_of_death(values: Floats, quantity: str) -> Floats:
    """q_x from p_x, m_x or the force. Anything else is q_x already."""
    if quantity in ("mx", "force"):
        return rates_from_central(values) if quantity == "mx" else rates_from_force(values)
    return 1 - values if quantity == "px" else values


def group_rates_from_central(exposed: Floats, fractional: str) -> Floats:
    """The probability of dying within a group of n years, from n·m, where deaths fall as `fractional` says."""
    if fractional == "udd":
        return rates_from_central(exposed)
    if fractional == "constant_force":
        return rates_from_force(exposed)
    # Under Balducci's rule n·m = q² / (p·h), with p = exp(−h). That rises with h, and is at least h.
    low, high = np.zeros_like(exposed), exposed
    for _ in range(64):
        middle = (low + high) / 2
        above = np.expm1(-middle) ** 2 > exposed * middle * np.exp(-middle)
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return rates_from_force(high)


def rates_by_year(edges: Floats, group_rates: Floats, fractional: str = "constant_force") -> tuple[Floats, Floats]:
    """Single ages and their rates, from the probabilities of dying between each of the `edges` and the next.

    Within a group, l_x is linear for "udd", its logarithm for "constant_force" and its inverse for "balducci".
    """
    widths = np.diff(edges).astype(np.intp)
    ages = np.arange(edges[0], edges[-1])
    q, n, k = np.repeat(group_rates, widths), np.repeat(widths, widths), ages - np.repeat(edges[:-1], widths)
    if fractional == "constant_force":
        return ages, np.where(n == 1, q, 1 - (1 - q) ** (1 / n))
    return ages, q / (n - k * q if fractional == "udd" else n * (1 - q) + (k + 1) * q)


def without_padding(rates: Floats, after_any_rate: bool = False) -> Floats:
    """Zeros that follow the rates of old age only fill the table. They are not years in which nobody dies.

    With `after_any_rate`, nor is a run of three or more that ends a table for younger lives.
    """
    positive = np.flatnonzero(rates > 0)
    if not len(positive):
        return rates
    if rates[positive[-1]] < CUT_SHORT_BELOW and not (after_any_rate and len(rates) - positive[-1] > 3):
        return rates
    return np.where(np.arange(len(rates)) > positive[-1], np.nan, rates)

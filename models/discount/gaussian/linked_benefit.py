"""The present value Z(t) = v(t)·max(min(S(t), cap), guarantee) of a unit-linked benefit, under a Gaussian model.

With F = vS the discounted fund, Z is G·v, F or K·v as ln S falls below the guarantee, between, or above the cap.
ln F, ln v and ln S are jointly normal, so each moment is a sum of three normal probabilities (Persson, section
4, with the call spread in place of his misprinted Lemma 2). Below, ξ is ln S standardised, and Θ is its deviation.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from itertools import product
from typing import Any

import numpy as np

from lifecube.common.arrays import Floats, batches
from lifecube.common.scenarios import count_rows
from lifecube.models.contracts.legs import Fund
from lifecube.models.discount.factors import PaymentUnit
from lifecube.models.discount.gaussian.factors import GaussianDiscount
from lifecube.models.numerics.cumulants import from_raw, of_one_factor
from lifecube.models.numerics.normal import normal_between, normal_rectangle
from lifecube.models.numerics.quadrature import panel_rule

# Below these variances per squared mean, raw moments would leave fewer than ten digits in a cumulant of that order.
_LEAST_SAFE_VARIANCE = {2: 1e-5, 3: 1e-3, 4: 1e-2}
_FAR = 40.0
_SLOW_CROSSING = 0.3


@dataclass(frozen=True)
class _BenefitLaw:
    """At some times: the means of G·v, F and K·v, the variances of ln v and ln F, their covariances with ξ, Θ, and
    the ξ at which the guarantee and the cap are reached.
    """

    floor: Floats
    fund: Floats
    ceiling: Floats
    rate_variance: Floats
    fund_variance: Floats
    rate_tilt: Floats
    fund_tilt: Floats
    spread: Floats
    low: Floats
    high: Floats

    def __getitem__(self, index: Any) -> _BenefitLaw:
        return _BenefitLaw(*(getattr(self, field.name)[index] for field in fields(self)))

    def regions(self) -> list[tuple[bool, Floats, Floats, Floats, Any, Any]]:
        """Whether it is the fund's, the mean, log-variance and tilt of what is paid, and the range of ξ."""
        regions: list[Any] = [
            (False, self.floor, self.rate_variance, self.rate_tilt, -np.inf, self.low),
            (True, self.fund, self.fund_variance, self.fund_tilt, self.low, self.high),
            (False, self.ceiling, self.rate_variance, self.rate_tilt, self.high, np.inf),
        ]
        return [region for region in regions if np.any(region[4] < region[5])]

    def raw(self, power: int) -> Floats:
        return np.asarray(
            sum(
                mean**power
                * np.exp(power * (power - 1) / 2 * variance)
                * normal_between(start - power * tilt, end - power * tilt)
                for _, mean, variance, tilt, start, end in self.regions()
            )
        )


class LinkedBenefit(PaymentUnit):
    """Stands in for the discount factors of an ordinary insurance."""

    def __init__(self, discount: GaussianDiscount, fund: Fund) -> None:
        self.discount, self.fund = discount, fund
        self._fund_rate = np.broadcast_to(fund.sigma1**2 + fund.sigma2**2, (count_rows(discount.params), 1))

    def _with_fund(self, u: Floats, t: Floats) -> Floats:
        """Cov(ln F(u), ln v(t))."""
        return np.asarray(-self.fund.sigma1 * self.discount.model.factor_covariance(self.discount.params, u, t))

    def _law(self, t: Floats) -> _BenefitLaw:
        bond, rate_variance = self.discount.mean(t), self.discount.covariance(t, t)
        fund, fund_variance, shared = self.fund.value + 0 * bond, self._fund_rate * t, self._with_fund(t, t)
        spread = np.sqrt(np.maximum(fund_variance + rate_variance - 2 * shared, 0))
        guarantee, cap = self.fund.bounds(t)
        floor, ceiling = guarantee * bond, np.maximum(cap, guarantee) * bond
        scale = np.where(spread > 0, spread, np.inf)

        def reached(level: Floats) -> Floats:
            distance = np.log(level / fund) + (fund_variance - rate_variance) / 2
            return np.where(spread > 0, distance / spread, np.where(distance > 0, np.inf, -np.inf))

        tilts = (shared - rate_variance) / scale, (fund_variance - shared) / scale
        payable = np.where(np.isfinite(ceiling), ceiling, 0)
        return _BenefitLaw(
            floor, fund, payable, rate_variance, fund_variance, *tilts, spread, reached(floor), reached(ceiling)
        )

    def single(self, times: Floats, order: int) -> tuple[Floats, list[Floats]]:
        law = self._law(times)
        mean = law.raw(1)
        moments = [np.ones_like(mean)] + [law.raw(power) / mean**power for power in range(2, order + 1)]
        relative = from_raw(np.stack(moments))[1:]
        if order > 1:
            rows, columns = np.nonzero(relative[0] < _LEAST_SAFE_VARIANCE[order])
            for part in batches(len(rows), 500):
                chosen = rows[part], columns[part]
                relative[:, *chosen] = _nearly_certain(law[chosen])[: order - 1]
        return np.log(mean), list(relative)

    def crossings(self, end: float) -> dict[int, tuple[float, ...]]:
        """For each scenario that has any, times that close in on where the fund quickly passes a bound."""
        t = np.arange(np.ceil(end * 16) + 1) / 16
        law, found = self._law(t), dict[int, tuple[float, ...]]()
        for level in (law.floor, law.ceiling):
            distance = np.log(level / law.fund)
            for row, n in np.argwhere(np.isfinite(np.diff(distance)) & np.diff(distance > 0)).tolist():
                slope = (distance[row, n + 1] - distance[row, n]) * 16
                moment, width = t[n] - distance[row, n] / slope, law.spread[row, n + 1] / abs(slope)
                if width < _SLOW_CROSSING:
                    found[row] = (*found.get(row, ()), *(moment + width * np.arange(-7.5, 8, 1.5)).tolist())
        return found

    def guarantee_cost(self, times: Floats) -> Floats:
        """The put that the guarantee adds, less the call that the cap takes away."""
        law = self._law(times)
        put = law.floor * normal_between(-np.inf, law.low - law.rate_tilt)
        put -= law.fund * normal_between(-np.inf, law.low - law.fund_tilt)
        call = law.fund * normal_between(law.high - law.fund_tilt, np.inf)
        call -= law.ceiling * normal_between(law.high - law.rate_tilt, np.inf)
        return np.asarray(put - call)

    def hedge_units(self, times: Floats) -> Floats:
        law = self._law(times)
        return normal_between(law.low - law.fund_tilt, law.high - law.fund_tilt)

    def between(self, early: Floats, late: Floats) -> Floats:
        result = np.empty((len(self._fund_rate), len(early)))
        for part in batches(len(early), 100_000 / len(result)):
            result[:, part] = self._between(early[part], late[part])
        return result

    def _between(self, s: Floats, t: Floats) -> Floats:
        """Each pair of regions gives a lognormal times the probability of a rectangle under the tilted law."""
        first, second = self._law(s), self._law(t)
        # Covariances of ln F (True) and ln v (False) at s with those at t.
        joint = {
            (True, True): self._fund_rate * s,
            (True, False): self._with_fund(s, t),
            (False, True): self._with_fund(t, s),
            (False, False): self.discount.covariance(s, t),
        }
        scale_s, scale_t = (np.where(law.spread > 0, law.spread, np.inf) for law in (first, second))
        on_t = {a: (joint[a, True] - joint[a, False]) / scale_t for a in (True, False)}
        on_s = {b: (joint[True, b] - joint[False, b]) / scale_s for b in (True, False)}
        correlation = np.where(s == t, 1.0, np.clip((on_t[True] - on_t[False]) / scale_s, -1, 1))
        total = np.zeros_like(correlation)
        for one, other in product(first.regions(), second.regions()):
            (a, mean_a, _, tilt_a, start_a, end_a), (b, mean_b, _, tilt_b, start_b, end_b) = one, other
            shift_s, shift_t = tilt_a + on_s[b], tilt_b + on_t[a]
            both = normal_rectangle(start_a - shift_s, end_a - shift_s, start_b - shift_t, end_b - shift_t, correlation)
            apart = normal_between(start_a - tilt_a, end_a - tilt_a) * normal_between(start_b - tilt_b, end_b - tilt_b)
            total += mean_a * mean_b * (np.expm1(joint[a, b]) * both + (both - apart))
        return np.asarray(total / (first.raw(1) * second.raw(1)))


def _nearly_certain(law: _BenefitLaw) -> Floats:
    """Cumulants 2 to 4 of Z/E[Z] where they are tiny, from Z = g(ξ)·L with L lognormal and independent of ξ.

    The deviations of g from g(0) are integrated over each region, so that nothing large is subtracted.
    """
    law, rule = law[:, None], panel_rule(64)
    low, high = np.clip(law.low, -_FAR, _FAR), np.clip(law.high, -_FAR, _FAR)
    deviations, weights = [], []
    for start, end in ((-_FAR, low), (low, high), (high, _FAR)):
        reach = np.sqrt(np.clip(0, start, end) ** 2 + 81)
        start, end = np.clip(-reach, start, end), np.clip(reach, start, end)
        xi = start + (end - start) * (rule.nodes + 1) / 2
        inside = np.clip(xi, low, high)
        moved = inside - np.clip(0, low, high)
        deviations.append(np.expm1(law.rate_tilt * (xi - moved) + law.fund_tilt * moved))
        weights.append((end - start) * rule.weights * np.exp(-xi * xi / 2) / np.sqrt(2 * np.pi))
    deviation, weight = np.hstack(deviations), np.hstack(weights)
    shift = (deviation * weight).sum(axis=1, keepdims=True)
    deviation = (deviation - shift) / (1 + shift)
    square = deviation * deviation
    a2, a3, a4 = ((power * weight).sum(axis=1) for power in (square, square * deviation, square * square))
    # What ξ leaves unexplained is the same for ln v and ln F. The smaller variance gives it with less rounding.
    rest = np.where(
        law.rate_variance < law.fund_variance,
        law.rate_variance - law.rate_tilt**2,
        law.fund_variance - law.fund_tilt**2,
    )
    b2, b3, cumulant = of_one_factor({2: np.expm1(np.maximum(rest[:, 0], 0))}, 4)
    b4 = cumulant + 3 * b2**2
    variance = a2 * (1 + b2) + b2
    third = a3 * (1 + 3 * b2 + b3) + 3 * a2 * (2 * b2 + b3) + b3
    fourth = a4 * (1 + 6 * b2 + 4 * b3 + b4) + 4 * a3 * (3 * b2 + 3 * b3 + b4) + 6 * a2 * (b2 + 2 * b3 + b4) + b4
    return np.stack([variance, third, fourth - 3 * variance**2])

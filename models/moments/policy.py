"""The cells of one policy: the moments of its benefits or of its loss, and what else follows from its legs."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from lifecube.common.arrays import Floats, batches
from lifecube.models.cashflows.pricing import Loss
from lifecube.models.contracts.conditions import Conditions, PremiumBasis
from lifecube.models.contracts.legs import AtMaturity
from lifecube.models.contracts.policy import Policy
from lifecube.models.discount.gaussian.linked_benefit import LinkedBenefit
from lifecube.models.moments.cells import OVERFLOW, UNSOLVED, PaymentCells, ScenarioBatch
from lifecube.models.moments.pooling import (
    OUTGO_WEIGHTS,
    Premiums,
    Target,
    blank_overflow,
    no_exits,
    pool,
    pool_losses,
)
from lifecube.models.moments.premiums import PolicyPricing
from lifecube.models.moments.projection import Projection

_PAIRS_AT_ONCE = 500_000


class PolicyCells(PaymentCells):
    def __init__(
        self,
        scenarios: ScenarioBatch,
        loss: Loss,
        projection: Projection,
        pricing: PolicyPricing,
        axes: Mapping[str, Floats],
    ) -> None:
        super().__init__(scenarios, *projection.timetable.shape, axes)
        self.loss, self.projection, self.timetable, self._pricing = loss, projection, projection.timetable, pricing
        self.unit, self._conditions = scenarios.unit(loss.outgo.fund), Conditions.of(scenarios.options)
        self._solved: dict[PremiumBasis, Premiums] = {}

    def _premiums(self, basis: PremiumBasis) -> Premiums:
        if basis not in self._solved:
            self._solved[basis], unsolved = self._pricing.solve(self.scenarios, basis)
            if unsolved:
                self.problems.add(UNSOLVED)
        return self._solved[basis]

    def net_premium(self) -> Floats:
        return self._premiums(PremiumBasis.NET).table

    @cached_property
    def gross_premium(self) -> Floats:
        """The premium that the loss has, if it is solved."""
        basis = self._conditions.solved or PremiumBasis.EQUIVALENCE
        table, rows = self._premiums(basis)
        return table[rows] if basis is PremiumBasis.PRICING else table

    @cached_property
    def _typical_premium(self) -> Floats:
        """One of about the right size for each row, so that combining outgo and premiums loses few digits."""
        sizes = [self.projection.size(self.loss.combined(*weights), self.unit) for weights in ((1, 0), (0, 1))]
        short, long = (sizes[0] / sizes[1]).T
        between = np.where(np.isfinite(short) & (short > 0), np.sqrt(short * long), long)
        # Where no premium is left to pay, any solved one must be negligible beside this.
        return np.where(
            sizes[1][:, 1:] == 0, 1e60, np.where(np.isfinite(between) & (between > 0), between, 1.0)[:, None]
        )

    def _variants(self, order: int) -> list[Policy]:
        if not self.loss.premiums:
            return [self.loss.outgo]
        netted = (self.loss.combined(weight, self._typical_premium) for weight in OUTGO_WEIGHTS[:order])
        return [self.loss.combined(1, 0), *netted]

    def _write_moments(self, targets: Mapping[str, Target], order: int) -> None:
        if not self.loss.outgo.pays_survivor:
            overflowed = self._pool_exits(targets, order)
        elif order > 1:
            overflowed = self._pool_couples(targets, order)
        else:
            mean = self._less_premiums(lambda policy: self.projection.mean(policy, self.scenarios))
            targets["mean"].put(mean.reshape(self.shape[0], -1))
            overflowed = bool(np.isinf(mean).any())
        if overflowed:
            self.problems.add(OVERFLOW)

    def _pool_exits(self, targets: Mapping[str, Target], order: int) -> bool:
        """True if a moment is too large."""
        values, variants, shares = self.projection.outcome_values, self._variants(order), self.projection.shares
        cumulants = values.cumulants(variants, self.unit, self.shape[0], order)
        origin = None if self.loss.premiums else values.centre(cumulants[0], variants[0], self.unit)
        overflowed = blank_overflow(cumulants)
        exiting, surviving = zip(*map(self.projection.split, cumulants), strict=True)
        if not self.loss.premiums:
            pool(exiting[0], surviving[0], shares, targets, origin)
        elif pool_losses(np.stack(exiting), np.stack(surviving), shares, targets, *self._premiums_to_pool()):
            self.problems.add(UNSOLVED)
        return overflowed

    def _pool_couples(self, targets: Mapping[str, Target], order: int) -> bool:
        """Their cumulants are over both lives already, so each life becomes a row of its own, with no exits."""
        (rows, lives, terms), couples, discount = self.shape, self.projection.couples, self.scenarios.discount
        pooled = np.stack([couples.cumulants(each, discount, rows, order) for each in self._variants(order)])
        pooled, each_life = pooled.reshape(-1, order, rows * lives, terms), np.arange(lives)
        targets = {
            name: Target(flat, (at[:, None] + each_life * terms).ravel()) for name, (flat, at) in targets.items()
        }
        if not self.loss.premiums:
            pool(pooled[0, ..., :0], pooled[0], no_exits(terms), targets)
        else:
            (table, own), scales = self._premiums_to_pool()
            premiums = Premiums(table.reshape(-1, 1, terms), (own[:, None] * lives + each_life).ravel())
            if pool_losses(pooled[..., :0], pooled, no_exits(terms), targets, premiums, scales.repeat(lives)):
                self.problems.add(UNSOLVED)
        return couples.overflows(discount, order)

    def _premiums_to_pool(self) -> tuple[Premiums, Floats]:
        """With the typical ones. At issue, the means that are pooled anyway give the equivalence premium."""
        basis, scales = self._conditions.solved, np.broadcast_to(self._typical_premium[:, 0], self.shape[0])
        if basis is PremiumBasis.PRICING or (basis and np.any(self._conditions.duration)):
            return self._premiums(basis), scales
        return Premiums(np.empty((0, *self.shape[1:])), np.zeros(self.shape[0], np.intp)), scales

    def _less_premiums(self, linear: Callable[[Policy], Floats]) -> Floats:
        """Something that is linear in the payments, for the loss."""
        outgo = linear(self.loss.combined(1, 0))
        if not self.loss.premiums:
            return outgo
        premium = self.gross_premium.reshape(*self.shape, *[1] * (outgo.ndim - 3))
        return np.asarray(outgo + premium * linear(self.loss.combined(0, 1)))

    def cash_flow(self) -> Floats:
        years = len(self.axes["payment_year"])
        flows = self._less_premiums(lambda policy: self.projection.expected.by_year(policy, years))
        return np.broadcast_to(flows, (*self.shape, years))

    def _variance_of_expected_payments(self) -> Floats:
        outgo, *netted = (self.projection.expected.variance(policy, self.unit) for policy in self._variants(2))
        if not netted:
            return outgo
        x = self.gross_premium / self._typical_premium[..., None]
        return np.asarray(np.maximum((1 - x) * (outgo - x * netted[0]) + x * netted[1], 0))

    def of_fund(self, value: Callable[[LinkedBenefit, Floats], Floats]) -> Floats:
        """The expected total of a value that each unit of a unit-linked benefit has on its date."""
        assert isinstance(self.unit, LinkedBenefit)
        outcome_values = self.projection.outcome_values
        return self.projection.pooled_mean(
            value(self.unit, outcome_values.lump_times) * outcome_values.lumps(self.loss.outgo)
        )

    def equivalent_force(self) -> Floats:
        return -self.unit.single(self.timetable.ends, 1)[0] / self.timetable.ends

    def covariance(self) -> Floats:
        """Between the terms of payments that are certain: one at maturity, or one stream."""
        return self._between_maturities() if self.loss.outgo.of_type(AtMaturity) else self._between_streams()

    def _between_maturities(self) -> Floats:
        ends = self.timetable.ends
        values = self.unit.mean(ends) * self.projection.outcome_values.lumps(self.loss.outgo)[:, -len(ends) :]
        result = np.empty((len(values), len(ends), len(ends)))
        for part in batches(len(ends), _PAIRS_AT_ONCE / (len(values) * len(ends))):
            early, late = np.minimum.outer(ends[part], ends), np.maximum.outer(ends[part], ends)
            links = self.unit.between(early.ravel(), late.ravel()).reshape(-1, *early.shape)
            result[:, part] = links * (values[:, part, None] * values[:, None, :])
        return result

    def _between_streams(self) -> Floats:
        """Running sums of the covariances between the intervals from one term to the next."""
        timeline, outcome_values, terms = self.timetable.timeline, self.projection.outcome_values, self.shape[2]
        early, late, share, _ = timeline.pairs
        values = self.unit.mean(timeline.times) * outcome_values.payments(self.loss.outgo)
        interval = np.searchsorted(outcome_values.positions[-terms:], timeline.times)
        places, result = interval[early] * terms + interval[late], np.empty((len(values), terms, terms))
        for rows, links in self.unit.shared_pairs(timeline):
            for row in range(len(values))[rows]:
                half = np.bincount(places, links * share * values[row, early] * values[row, late], terms * terms)
                half = half.reshape(terms, terms).astype(float, copy=False)
                np.cumsum(np.cumsum(half, axis=0, out=half), axis=1, out=half)
                np.add(half, half.T, out=result[row])
        return result

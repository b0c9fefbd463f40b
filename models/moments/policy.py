"""The cells of one policy: the moments of its benefits or of its loss, and what else follows from its legs."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, batches
from lifecube.common.scenarios import Values
from lifecube.models.cashflows.expected import ExpectedPayments
from lifecube.models.cashflows.outcomes import Outcomes, OutcomeValues
from lifecube.models.cashflows.timetable import Timetable
from lifecube.models.contracts.contract import Contract
from lifecube.models.contracts.legs import AtMaturity, Stream
from lifecube.models.contracts.policy import Policy
from lifecube.models.discount.factors import PaymentUnit
from lifecube.models.discount.gaussian.linked_benefit import LinkedBenefit
from lifecube.models.moments.cells import OVERFLOW, UNSOLVED, PaymentCells, ScenarioBatch
from lifecube.models.moments.couples import Couples
from lifecube.models.moments.pooling import (
    OUTGO_WEIGHTS,
    Premiums,
    Target,
    blank_overflow,
    no_exits,
    pool,
    pool_losses,
)

_PAIRS_AT_ONCE = 500_000


@dataclass(frozen=True)
class Loss:
    """Outgo less premiums, as seen today. A solved premium is not known yet, so `premiums` is for one of 1 a year."""

    outgo: Policy
    premiums: Policy | None = None

    @classmethod
    def of(cls, contract: Contract, options: Values) -> Loss:
        outgo, premium, duration = contract.outgo(options), options.get("premium"), options.get("duration", 0.0)
        if isinstance(premium, str):
            return cls(outgo.after(duration), contract.premiums(options).after(duration))
        return cls((outgo if premium is None else outgo + contract.premiums(options).scaled(-premium)).after(duration))

    def combined(self, outgo: float = 1.0, premium: Floats | float = 1.0) -> Policy:
        """That multiple of the outgo, less that premium."""
        return self.outgo.scaled(outgo) + self.premiums.scaled(-premium) if self.premiums else self.outgo


class PolicyModel:
    """A timetable with its outcomes laid out, each form when it is first needed."""

    def __init__(self, timetable: Timetable) -> None:
        self.timetable = timetable

    @cached_property
    def outcomes(self) -> Outcomes:
        return Outcomes.of(self.timetable)

    @cached_property
    def outcome_values(self) -> OutcomeValues:
        return OutcomeValues(self.timetable, self.outcomes)

    @cached_property
    def couples(self) -> Couples:
        return Couples(self.timetable)

    @cached_property
    def expected(self) -> ExpectedPayments:
        return ExpectedPayments(self.timetable)

    def pooled_mean(self, values: Floats) -> Floats:
        """The mean (row, life, term) of a value (row, outcome) of each exit and then of each term's survivors."""
        exits, result = self.timetable.exits, np.empty((len(values), *self.timetable.shape))
        exiting, surviving = np.split(values[None], [len(exits.lived)], axis=-1)
        pool(exits.pooled(exiting), surviving, exits.shares, {"mean": Target.of(result)})
        return result

    def size(self, policy: Policy, unit: PaymentUnit) -> Floats:
        """Roughly the largest present value of the policy's payments, as (row, its shortest or its longest term)."""
        timetable, outcome_values = self.timetable, self.outcome_values
        payments = np.zeros((1, len(timetable.timeline)))
        for dated, leg in zip(timetable.streams, policy.of_kind(Stream), strict=True):
            nodes, times, weights = timetable.place(dated, timetable.timeline)
            amounts = np.abs(leg.amounts(times)) * weights
            payments = payments + np.zeros((len(amounts), 1))
            payments[:, nodes] += amounts
        times, lumps = timetable.timeline.times, np.abs(outcome_values.lumps(policy))
        ends = timetable.ends[[int(np.argmax(timetable.ends > 0)), -1], None] + INSTANT
        streams = (unit.mean(times) * payments) @ (times < ends).T if payments.any() else 0
        values = unit.mean(outcome_values.lump_times) * lumps if lumps.any() else lumps
        return np.asarray(streams + (values[:, None] * (outcome_values.lump_times < ends)).max(axis=2))

    def mean(self, policy: Policy, scenarios: ScenarioBatch) -> Floats:
        unit = scenarios.unit(policy.fund)
        if policy.pays_survivor:
            return self.expected.mean(policy, unit)
        return self.pooled_mean(self.outcome_values.cumulants([policy], unit, len(scenarios), 1)[0, 0])


class PolicyCells(PaymentCells):
    """`solve(scenarios, basis)` gives the level premiums on the basis "pricing", "equivalence" or "net"."""

    def __init__(
        self,
        scenarios: ScenarioBatch,
        loss: Loss,
        layout: PolicyModel,
        solve: Callable[[ScenarioBatch, str], Premiums],
        axes: Mapping[str, Floats],
    ) -> None:
        super().__init__(scenarios, *layout.timetable.shape, axes)
        self.loss, self.layout, self.timetable, self._solve = loss, layout, layout.timetable, solve
        self.unit = scenarios.unit(loss.outgo.fund)

    def _solved(self, basis: str) -> Premiums:
        premiums = self._solve(self.scenarios, basis)
        if np.isneginf(premiums.table).any():
            self.problems.add(UNSOLVED)
            premiums.table[np.isneginf(premiums.table)] = np.nan
        return premiums

    def net_premium(self) -> Floats:
        return self._solved("net").table

    @cached_property
    def gross_premium(self) -> Floats:
        """The premium that the loss has, if it is solved."""
        priced = isinstance(premium := self.scenarios.options.get("premium"), str) and premium == "pricing"
        table, rows = self._solved("pricing" if priced else "equivalence")
        return table[rows] if priced else table

    @cached_property
    def _typical_premium(self) -> Floats:
        """One of about the right size for each row, so that combining outgo and premiums loses few digits."""
        sizes = [self.layout.size(self.loss.combined(*weights), self.unit) for weights in ((1, 0), (0, 1))]
        short, long = (sizes[0] / sizes[1]).T
        between = np.where(np.isfinite(short) & (short > 0), np.sqrt(short * long), long)
        # Where no premium is left to pay, any solved one must be negligible beside this.
        return np.where(sizes[1][:, 1] == 0, 1e60, np.where(np.isfinite(between) & (between > 0), between, 1.0))[
            :, None
        ]

    def _variants(self, order: int) -> list[Policy]:
        if not self.loss.premiums:
            return [self.loss.outgo]
        netted = (self.loss.combined(weight, self._typical_premium) for weight in OUTGO_WEIGHTS[:order])
        return [self.loss.combined(1, 0), *netted]

    def _write_moments(self, targets: Mapping[str, Target], order: int) -> None:
        rows, lives, terms = self.shape
        couples = self.loss.outgo.pays_survivor
        if couples and order == 1:
            mean = self._less_premiums(lambda policy: self.layout.mean(policy, self.scenarios))
            targets["mean"].put(mean.reshape(rows, -1))
            self.problems |= {OVERFLOW} if np.isinf(mean).any() else set()
            return
        variants, origin = self._variants(order), None
        if couples:
            # Both lives are pooled already, so each life becomes a row of its own.
            pooled = [self.layout.couples.cumulants(each, self.scenarios.discount, rows, order) for each in variants]
            surviving = np.stack(pooled).reshape(len(variants), order, rows * lives, terms)
            exiting, shares, within = surviving[..., :0], no_exits(terms), np.arange(lives)
            targets = {
                name: Target(flat, (offsets[:, None] + within * terms).ravel())
                for name, (flat, offsets) in targets.items()
            }
            overflowed = self.layout.couples.overflows(self.scenarios.discount, order)
        else:
            cumulants, exits = (
                self.layout.outcome_values.cumulants(variants, self.unit, rows, order),
                self.timetable.exits,
            )
            if not self.loss.premiums:
                origin = self.layout.outcome_values.centre(cumulants[0], variants[0], self.unit)
            overflowed, shares, count = blank_overflow(cumulants), exits.shares, len(exits.lived)
            each_pooled = [exits.pooled(each[..., :count]) for each in cumulants]
            exiting = np.stack(each_pooled) if len(each_pooled) > 1 else each_pooled[0][None]
            surviving = cumulants[..., count:]
        self.problems |= {OVERFLOW} if overflowed else set()
        if not self.loss.premiums:
            pool(exiting[0], surviving[0], shares, targets, origin)
            return
        premiums, scales = self._premiums_to_pool(), np.broadcast_to(self._typical_premium[:, 0], rows)
        if couples:
            spread = (premiums.rows[:, None] * lives + np.arange(lives)).ravel()
            premiums, scales = Premiums(premiums.table.reshape(-1, 1, terms), spread), scales.repeat(lives)
        if pool_losses(exiting, surviving, shares, targets, premiums, scales):
            self.problems.add(UNSOLVED)

    def _premiums_to_pool(self) -> Premiums:
        """At issue, the pooled means themselves give the equivalence premium."""
        options = self.scenarios.options
        if options["premium"] == "equivalence" and not np.any(options.get("duration", 0)):
            return Premiums(np.empty((0, *self.shape[1:])), np.zeros(self.shape[0], np.intp))
        return self._solved(options["premium"])

    def _less_premiums(self, linear: Callable[[Policy], Floats]) -> Floats:
        """Something that is linear in the payments, for the loss."""
        outgo = linear(self.loss.combined(1, 0))
        if not self.loss.premiums:
            return outgo
        premium = self.gross_premium.reshape(*self.shape, *[1] * (outgo.ndim - 3))
        return np.asarray(outgo + premium * linear(self.loss.combined(0, 1)))

    def cash_flow(self) -> Floats:
        years = len(self.axes["payment_year"])
        flows = self._less_premiums(lambda policy: self.layout.expected.by_year(policy, years))
        return np.broadcast_to(flows, (*self.shape, years))

    def _variance_of_expected_payments(self) -> Floats:
        outgo, *netted = (self.layout.expected.variance(policy, self.unit) for policy in self._variants(2))
        if not netted:
            return outgo
        x = self.gross_premium / self._typical_premium[..., None]
        return np.asarray(np.maximum((1 - x) * (outgo - x * netted[0]) + x * netted[1], 0))

    def of_fund(self, value: Callable[[LinkedBenefit, Floats], Floats]) -> Floats:
        """The expected total of a value that each unit of a unit-linked benefit has on its date."""
        assert isinstance(self.unit, LinkedBenefit)
        outcome_values = self.layout.outcome_values
        return self.layout.pooled_mean(
            value(self.unit, outcome_values.lump_times) * outcome_values.lumps(self.loss.outgo)
        )

    def equivalent_force(self) -> Floats:
        return -self.unit.single(self.timetable.ends, 1)[0] / self.timetable.ends

    def covariance(self) -> Floats:
        """Between the terms of payments that are certain: one at maturity, or one stream."""
        return self._between_maturities() if self.loss.outgo.of_kind(AtMaturity) else self._between_streams()

    def _between_maturities(self) -> Floats:
        ends = self.timetable.ends
        values = self.unit.mean(ends) * self.layout.outcome_values.lumps(self.loss.outgo)[:, -len(ends) :]
        result = np.empty((len(values), len(ends), len(ends)))
        for part in batches(len(ends), _PAIRS_AT_ONCE / (len(values) * len(ends))):
            early, late = np.minimum.outer(ends[part], ends), np.maximum.outer(ends[part], ends)
            links = self.unit.between(early.ravel(), late.ravel()).reshape(-1, *early.shape)
            result[:, part] = links * (values[:, part, None] * values[:, None, :])
        return result

    def _between_streams(self) -> Floats:
        """Running sums of the covariances between the stretches from one term to the next."""
        timeline, outcome_values, terms = self.timetable.timeline, self.layout.outcome_values, self.shape[2]
        early, late, share, _ = timeline.pairs
        values = self.unit.mean(timeline.times) * outcome_values.payments(self.loss.outgo)
        stretch = np.searchsorted(outcome_values.positions[-terms:], timeline.times)
        places, result = stretch[early] * terms + stretch[late], np.empty((len(values), terms, terms))
        for rows, links in self.unit.shared_pairs(timeline):
            for row in range(len(values))[rows]:
                half = np.bincount(places, links * share * values[row, early] * values[row, late], terms * terms)
                half = half.reshape(terms, terms).astype(float, copy=False)
                np.cumsum(np.cumsum(half, axis=0, out=half), axis=1, out=half)
                np.add(half, half.T, out=result[row])
        return result

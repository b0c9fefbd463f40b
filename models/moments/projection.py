"""One policy laid out for its valuation, in the forms that all its scenarios share."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from lifecube.common.arrays import INSTANT, Floats
from lifecube.models.cashflows.expected import ExpectedPayments
from lifecube.models.cashflows.outcomes import Outcomes
from lifecube.models.cashflows.timetable import Timetable
from lifecube.models.contracts.legs import Stream
from lifecube.models.contracts.policy import Policy
from lifecube.models.discount.factors import PaymentUnit
from lifecube.models.moments.cells import ScenarioBatch
from lifecube.models.moments.couples import Couples
from lifecube.models.moments.outcome_values import OutcomeValues
from lifecube.models.moments.pooling import Shares, Target, pool
from lifecube.models.numerics.cumulants import pool_runs


class Projection:
    """A timetable with its outcomes laid out, each form when it is first needed."""

    def __init__(self, timetable: Timetable) -> None:
        self.timetable = timetable

    @cached_property
    def outcome_values(self) -> OutcomeValues:
        return OutcomeValues(self.timetable, Outcomes.of(self.timetable.exits, self.timetable.exits.earliest))

    @cached_property
    def couples(self) -> Couples:
        return Couples(self.timetable)

    @cached_property
    def expected(self) -> ExpectedPayments:
        return ExpectedPayments(self.timetable)

    @cached_property
    def shares(self) -> Shares:
        return Shares.of(self.timetable.exits)

    def split(self, cumulants: Floats) -> tuple[Floats, Floats]:
        """The outcomes' cumulants (order, row, outcome) as those of the exits that `shares` has, and of the terms."""
        exits = self.timetable.exits
        exiting, surviving = np.split(cumulants, [len(exits)], axis=-1)
        return pool_runs(exiting, runs.shares, runs.firsts) if (runs := exits.yearly) else exiting, surviving

    def pooled_mean(self, values: Floats) -> Floats:
        """The mean (row, life, term) of a value (row, outcome)."""
        result = np.empty((len(values), *self.timetable.shape))
        pool(*self.split(values[None]), self.shares, {"mean": Target.of(result)})
        return result

    def size(self, policy: Policy, unit: PaymentUnit) -> Floats:
        """Roughly the largest present value of the policy's payments, as (row, its shortest or its longest term)."""
        timetable, outcome_values = self.timetable, self.outcome_values
        payments = np.zeros((1, len(timetable.timeline)))
        for dated, leg in zip(timetable.streams, policy.of_type(Stream), strict=True):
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

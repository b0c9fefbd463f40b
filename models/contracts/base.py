"""What every contract declares, and the setting in which one is valued."""

from __future__ import annotations

import threading
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Indices
from lifecube.common.errors import LifecubeError
from lifecube.common.parameters import MAX_YEARS, Section
from lifecube.common.scenarios import Rule, Values, count_rows
from lifecube.models.contracts.options import LARGE_AMOUNT, PATTERNS, Cover, period_of
from lifecube.models.discount import Discount, FinalFlows, PaymentUnit
from lifecube.models.fates import Fates, Lives, birthdays, density_jumps, sharpest
from lifecube.models.interest.base import InterestModel
from lifecube.models.kernels.mixing import MIXED, mix
from lifecube.models.statistics import FOURTH
from lifecube.models.timeline import MAX_NODES, MOST_PLAIN_PAYMENTS, Mesh, Timeline

# A flat array, and where in it each scenario's values begin.
Target = tuple[Floats, Indices]
NODES_FOR_BIRTHDAYS = 2500
_SHORTEST_PLAIN_PERIOD = 1 / (MOST_PLAIN_PAYMENTS + 0.5)


class Outcomes(NamedTuple):
    """Cumulants (order, scenario, outcome or term) of the present value, with means counted from `origin`."""

    dying: Floats
    surviving: Floats
    origin: Floats | None = None


@dataclass(frozen=True)
class Scenarios:
    """Scenarios of one kind: an interest model's parameters `p`, their discount factors, and the contract's options."""

    model: InterestModel
    p: Values
    discount: Discount
    o: Values

    def __len__(self) -> int:
        return count_rows(self.p) * self.discount.rows_each


class Contract(Section, ABC):
    """A pattern of payments. Its methods take `o`, the options of many scenarios, and keep no state."""

    on_life: ClassVar[bool] = True
    has_age: ClassVar[bool] = True
    has_term: ClassVar[bool] = True
    # Whether one outcome has many payments, which makes its moments sums over pairs and triples of them.
    stream: ClassVar[bool] = False
    statistics: ClassVar[tuple[str, ...]]
    subject: ClassVar[str] = "present value"
    needs_risk_neutral: ClassVar[bool] = False

    def check(self, keys: Collection[str], section: str) -> None:
        """Refuse options that do not go together."""
        given = [pattern.name for pattern in PATTERNS if pattern.name in keys]
        if len(given) > 1:
            raise LifecubeError(f"{section}: {' and '.join(given)} exclude each other.", f"{section}.{given[1]}")

    def doubt(self, keys: Collection[str], schedule: Collection[float]) -> str:
        """What the user may not expect of a schedule beside these keys."""
        matures = any(parameter.name == "maturity_amount" for parameter in self.parameters)
        if "amount" in keys and ("maturity_amount" in keys or not matures):
            return "amount has no effect, because the schedule gives each year's amount."
        if matures and not {"amount", "maturity_amount"} & set(keys) and max(map(abs, schedule)) >= LARGE_AMOUNT:
            return "it pays just 1 at maturity, because a schedule is for deaths alone. Give maturity_amount."
        return ""

    def rules(self, keys: Collection[str]) -> list[Rule]:
        """Rules on the options and on `term`, which for a whole-life contract is the lives' horizon."""
        dates = ("term", "timing", "frequency", "pays_on")
        rules = []
        for name in ("term",) if self.has_term else ("guaranteed_years",) * ("guaranteed_years" in keys):
            limit = f"deferral and {name} together are over the limit of {MAX_YEARS} years"
            rules.append(Rule((name, "deferral"), partial(_too_long, name), limit, fatal=True))
        for name in ("term",) * self.has_term + ("guaranteed_years",) * ("guaranteed_years" in keys):
            reason = f"{name} is not a whole number of periods (set frequency to suit it)"
            rules.append(Rule((name, *dates), partial(self._between_periods, name), reason))
        if self.stream:
            reason = (
                "the fourth moment is a sum over every four payments, which would take hours for an annuity that pays "
                "continuously or more often than monthly; leave out kurtosis and moment4"
            )
            too_often = Rule(
                ("timing", "frequency"), lambda o: period_of(o) < _SHORTEST_PLAIN_PERIOD, reason, FOURTH, fatal=True
            )
            rules.append(too_often)
        if "schedule" in keys:
            reason = "schedule is too short: it needs an amount for each year of cover"
            rules.append(
                Rule((*dates, "deferral", "guaranteed_years", "schedule"), self._schedule_too_short, reason, fatal=True)
            )
        return rules

    def pays_on_death(self, o: Values) -> bool:
        return self.on_life and not self.stream

    def _between_periods(self, name: str, o: Values) -> Any:
        if not (self.stream or self.pays_on_death(o)) or o["timing"] == "continuous":
            return False
        periods = o[name] * o["frequency"]
        return np.abs(periods - periods.round()) > INSTANT * o["frequency"]

    def _schedule_too_short(self, o: Values) -> Any:
        if self.has_term:
            return o["term"] > len(o["schedule"].values) + INSTANT
        # Nobody lives to collect an annuity in arrears for the last period.
        years = o["term"] - o["deferral"] - (period_of(o) if o["timing"] == "immediate" else 0)
        return np.maximum(years, o.get("guaranteed_years", 0)) > len(o["schedule"].values) + INSTANT

    def years_needed(self, o: Values) -> Any:
        """For how long survival must be known."""
        return o["deferral"] + o["term"]

    def cover(self, o: Values, terms: Floats) -> Cover:
        """A whole-life contract's one term is the time from today by which all the lives have died."""
        cover = replace(Cover.of(o, terms), on_death=self.pays_on_death(o))
        if not self.has_term:
            years = max(np.ceil(terms[0] - cover.start - INSTANT), np.ceil(cover.guaranteed), 1)
            cover = replace(cover, terms=np.array([min(years, np.ceil(MAX_YEARS - cover.start))]))
        if cover.period and (self.stream or cover.on_death):
            # An axis holds 12 digits, and a term must be its periods to the last.
            frequency = round(1 / cover.period)
            guaranteed = float(cover.periods(cover.guaranteed)) / frequency
            cover = replace(cover, terms=cover.periods(cover.terms) / frequency, guaranteed=guaranteed)
        return cover

    def needs_mesh(self, cover: Cover) -> bool:
        """Whether its payments are summed by Gauss rules."""
        return (self.stream or cover.on_death) and cover.period < _SHORTEST_PLAIN_PERIOD

    def refine(self, mesh: Mesh) -> Mesh:
        return mesh

    def turns(
        self, cover: Cover, model: InterestModel, p: Values, o: Values, rows: Indices
    ) -> Iterable[tuple[Indices, tuple[float, ...]]]:
        """The rows in groups, each with further times at which its cells must end."""
        return [(rows, ())]

    def fates(self, setting: Setting) -> Fates:
        """For a contract that does not depend on a life: survival alone."""
        return Fates(setting.lives, np.zeros(1), np.zeros(len(setting.cover.terms)))

    @abstractmethod
    def outcomes(self, setting: Setting, scenarios: Scenarios, order: int) -> Outcomes: ...

    def derived(self, statistic: str, setting: Setting, scenarios: Scenarios) -> Floats:
        """A statistic that is no moment of the present value, with scenarios first, then lives and terms."""
        raise NotImplementedError(statistic)


class Setting:
    """A contract's dates and lives: all that its scenarios share."""

    def __init__(self, contract: Contract, cover: Cover, mesh: Mesh, lives: Lives) -> None:
        self.contract, self.cover, self.mesh, self.lives = contract, cover, contract.refine(mesh), lives
        self.shape = (len(lives.birthday), len(cover.terms))
        # What a contract works out once for all its scenarios, and the lock for what threads should not repeat.
        self.related: dict[str, Any] = {}
        self.lock = threading.Lock()

    @cached_property
    def timeline(self) -> Timeline:
        return self.cover.timeline(self.mesh)

    @cached_property
    def flow_timeline(self) -> Timeline:
        """A timeline in whose cells the expected cash flows are smooth too, or nearly so if the birthdays are many."""
        if self.timeline.plain:
            return self.timeline
        times = birthdays(self.lives, self.cover.end) if self.cover.period else self.fates.starts
        finer = self.cover.timeline(self.mesh, times, times + self.cover.period)
        if len(finer) <= max(NODES_FOR_BIRTHDAYS, len(self.timeline)):
            return finer
        room = min(NODES_FOR_BIRTHDAYS, MAX_NODES - len(self.timeline)) // 3
        times = sharpest(*density_jumps(self.lives, self.cover.edges(self.mesh)), room)
        return self.cover.timeline(self.mesh, times, times + self.cover.period)

    @cached_property
    def fates(self) -> Fates:
        return self.contract.fates(self)

    def mix(self, outcomes: Outcomes, targets: Mapping[str, Target]) -> None:
        """Pool the outcomes into the targets, which are statistics of MIXED."""
        rows = outcomes.surviving.shape[1]
        unwanted = (np.empty(0), np.zeros(rows, np.intp))
        outputs, offsets = zip(*(targets.get(name, unwanted) for name in MIXED), strict=True)
        origin = np.zeros(rows) if outcomes.origin is None else outcomes.origin
        dying, surviving = self.fates.pooled(outcomes.dying), np.ascontiguousarray(outcomes.surviving)
        mix(dying, surviving, origin, *self.fates.shares, outputs, np.stack(offsets))

    def mean_of(self, outcomes: Outcomes) -> Floats:
        result = np.empty((outcomes.surviving.shape[1], *self.shape))
        self.mix(outcomes, {"mean": as_target(result)})
        return result

    def variance_of_flows(
        self, discount: PaymentUnit, chances: Floats, amounts: Floats, maturity: Floats | None = None
    ) -> Floats:
        """Var(E[present value | interest]), for `amounts` due with `chances` at the flow timeline's nodes."""
        final = None if maturity is None else FinalFlows(self.cover.ends, self.fates.survival[None], maturity[None])
        positions = self.cover.position(self.cover.terms)
        return discount.variance_of_flows(self.flow_timeline, chances[None], amounts[None], positions, final)


def _too_long(name: str, o: Values) -> Any:
    return o[name] + o.get("deferral", 0) > MAX_YEARS


def as_target(array: Floats) -> Target:
    return array.reshape(-1), np.arange(len(array)) * array[0].size


def without_deaths(surviving: Floats) -> Outcomes:
    return Outcomes(np.empty((*surviving.shape[:2], 0)), surviving)

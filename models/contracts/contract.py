"""What every contract declares: its options, its legs, and the options that leave it without a value."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import ClassVar, cast

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Mask
from lifecube.common.errors import LifecubeError
from lifecube.common.parameters import MAX_YEARS, Parameter, Section
from lifecube.common.scenarios import Rule, Values
from lifecube.models.contracts import premiums
from lifecube.models.contracts.conditions import Conditions
from lifecube.models.contracts.legs import Leg, Numbers, OnDeath, Status, Stream
from lifecube.models.contracts.options import LARGE_AMOUNT, PATTERNS, between_periods
from lifecube.models.contracts.policy import Lapses, Policy

LIFE_STATUS = Parameter(
    "life_status",
    "whose lives it depends on",
    kind="text",
    choices=("single", "joint", "last_survivor"),
    default="single",
)
_LIFE_KEYS = {*premiums.PREMIUM_KEYS, "life_status", "survivor_share", "start_age", "duration"}
# The options that say on which dates benefits fall.
DATE_KEYS = ("term", "deferral", "timing", "frequency", "pays_on", "guaranteed_years")
_MONTHLY = 12


class ContractType(Section):
    """What a section under [contracts] names: a contract, a book of them, or the average force of interest."""

    other_keywords = (Parameter("statistics", "its own statistics, in place of the grid's", kind="text"),)
    on_life: ClassVar[bool] = False
    has_term: ClassVar[bool] = True
    needs_risk_neutral: ClassVar[bool] = False
    # What its moments are the moments of.
    quantity: ClassVar[str] = "present value"

    def check(self, keys: Collection[str], section: str) -> None:
        """Refuse options that do not go together."""

    def why_not(self, key: str) -> str:
        """Why it takes no such key, where other contracts do."""
        return "it depends on no life" if key in _LIFE_KEYS else ""

    def rules(self, keys: Collection[str]) -> list[Rule]:
        """Rules on the options and on `term`, which for a whole-life contract is the time by which all have died."""
        limit = f"deferral and term together are over the limit of {MAX_YEARS} years"
        return [Rule(("term", "deferral"), partial(_too_long, "term"), limit, fatal=True)] if self.has_term else []


class Contract(ContractType, ABC):
    """Turns options into legs. Its methods take the options of many scenarios or policies, and keep no state."""

    @abstractmethod
    def benefits(self, options: Values) -> list[Leg]:
        """What it pays, with times counted from issue."""

    def outgo(self, options: Values) -> Policy:
        """All that it pays."""
        return Policy(tuple(self.benefits(options)))

    def premiums(self, options: Values) -> Policy:
        """What a premium of 1 a year brings in."""
        legs = premiums.premium_legs(options, options.get("premium_term", self.premium_term(options)))
        return replace(self.outgo(options), legs=tuple(legs), fund=None)

    def premium_term(self, options: Values) -> Numbers:
        """For how long premiums are paid, unless the options say."""
        return np.inf

    def ends(self, options: Values, terms: Floats) -> Floats:
        """When the cover ends, in years from issue."""
        conditions = Conditions.of(options)
        start = conditions.deferral
        if not self.has_term:
            years = np.maximum(np.ceil(terms - start - INSTANT), np.ceil(conditions.guaranteed_years))
            return np.asarray(start + np.clip(years, 1, np.ceil(MAX_YEARS - start)))
        if self._has_periods(options):
            # An axis holds 12 digits, and a term must be its periods to the last.
            terms = np.rint(terms * conditions.frequency) / conditions.frequency
        return np.asarray(start + terms)

    def years_needed(self, keys: Collection[str], options: Values) -> Floats:
        """For how long survival must be known."""
        return np.asarray(Conditions.of(options).deferral + options["term"])

    def _has_periods(self, options: Values) -> bool:
        return any(
            not leg.continuous and (isinstance(leg, OnDeath) or "frequency" in options)
            for leg in self.benefits(options)
            if isinstance(leg, OnDeath | Stream)
        )

    def check(self, keys: Collection[str], section: str) -> None:
        for group in ([pattern.name for pattern in PATTERNS], ["deferral", "start_age"]):
            if len(given := [name for name in group if name in keys]) > 1:
                raise LifecubeError(f"{section}: {' and '.join(given)} exclude each other.", f"{section}.{given[1]}")

    def schedule_warning(self, keys: Collection[str], schedule: Collection[float]) -> str:
        """What the user may not expect of a schedule beside these keys."""
        matures = any(parameter.name == "maturity_amount" for parameter in self.parameters)
        if "amount" in keys and ("maturity_amount" in keys or not matures):
            return "amount has no effect, because the schedule gives each year's amount."
        if matures and not {"amount", "maturity_amount"} & set(keys) and max(map(abs, schedule)) >= LARGE_AMOUNT:
            return "it pays just 1 at maturity, because a schedule is for deaths alone. Give maturity_amount."
        return ""

    def rules(self, keys: Collection[str]) -> list[Rule]:
        rules = super().rules(keys)
        if "guaranteed_years" in keys and not self.has_term:
            limit = f"deferral and guaranteed_years together are over the limit of {MAX_YEARS} years"
            rules.append(
                Rule(("guaranteed_years", "deferral"), partial(_too_long, "guaranteed_years"), limit, (), True)
            )
        lengths = {"term": self.has_term, "guaranteed_years": "guaranteed_years" in keys}
        for name in (name for name, applies in lengths.items() if applies):
            reason = f"{name} is not a whole number of periods (set frequency to suit it)"
            rules.append(Rule((name, "term", "timing", "frequency", "pays_on"), partial(self._odd, name), reason))
        reason = (
            "the fourth moment is a sum over every four payments, which would take hours for an annuity that pays "
            "continuously or more often than monthly; leave out kurtosis and moment4"
        )
        rules.append(Rule(("timing", "frequency"), self._pays_too_often, reason, ("kurtosis", "moment4"), fatal=True))
        if "schedule" in keys:
            reason = "schedule is too short: it needs an amount for each year of cover"
            rules.append(Rule((*DATE_KEYS, "schedule"), self._schedule_too_short, reason, fatal=True))
        return rules

    def _pays_too_often(self, options: Values) -> Mask:
        streams = (leg for leg in self.benefits(options) if isinstance(leg, Stream))
        return sum((leg.continuous | (np.asarray(leg.frequency) > _MONTHLY) for leg in streams), np.zeros(1)) > 0

    def _odd(self, name: str, options: Values) -> Mask | bool:
        return self._has_periods(options) and between_periods(options[name], Conditions.of(options).frequency)

    def _schedule_too_short(self, options: Values) -> Mask:
        years, conditions = options["term"], Conditions.of(options)
        if not self.has_term:
            # Nobody lives to collect an annuity in arrears for the last period.
            years = years - conditions.deferral - (conditions.period if conditions.timing == "immediate" else 0)
            years = np.maximum(years, conditions.guaranteed_years)
        return np.asarray(years > len(options["schedule"].values) + INSTANT)


class LifeContract(Contract):
    """A contract on one life or two, which can have premiums, expenses and lapses beside its benefits."""

    on_life = True

    def outgo(self, options: Values) -> Policy:
        benefits = self.benefits(options)
        legs = benefits + premiums.surrender_legs(options) + self.expenses(options, benefits)
        lapses = None
        if "lapse" in options:
            lapses = Lapses(options["lapse"], Conditions.of(options).premium_frequency, self.lapses_until(options))
        return Policy(tuple(legs), self.status(options), lapses)

    def expenses(self, options: Values, benefits: list[Leg]) -> list[Leg]:
        return premiums.expense_legs(options, benefits)

    def status(self, options: Values) -> Status:
        return cast(Status, Conditions.of(options).life_status)

    def lapses_until(self, options: Values) -> Numbers:
        return np.inf

    def why_not(self, key: str) -> str:
        return "only an annuity goes on to a survivor" if key == "survivor_share" else ""

    def check(self, keys: Collection[str], section: str) -> None:
        super().check(keys, section)
        needs = {"surrender_value": "lapse", "surrender_refund": "lapse", "expense_growth": "renewal_expense"}
        for name, needed in needs.items():
            if name in keys and needed not in keys:
                raise LifecubeError(f"{section}: {name} has no effect without {needed}.", f"{section}.{name}")

    def duration_rules(self, keys: Collection[str]) -> list[Rule]:
        """Rules on `duration`, for policy values. A book's policies may be at any duration."""

        def in_a_period(options: Values) -> Mask | bool:
            conditions = Conditions.of(options)
            covered = np.maximum(conditions.duration - conditions.deferral, 0)
            return self._has_periods(options) and between_periods(covered, conditions.frequency)

        def between_premiums(options: Values) -> Mask:
            return between_periods(options["duration"], Conditions.of(options).premium_frequency)

        def too_late(options: Values) -> Mask:
            return np.asarray(options["duration"] > Conditions.of(options).deferral + options["term"] + INSTANT)

        unlike = "duration is not at the end of a {} period (set {} to suit it)"
        rules = [Rule(("duration", *DATE_KEYS[1:]), in_a_period, unlike.format("benefit", "frequency"))]
        if premiums.PREMIUM_KEYS & set(keys):
            reason = unlike.format("premium", "premium_frequency")
            rules.append(Rule(("duration", "premium_frequency"), between_premiums, reason))
        if self.has_term:
            rules.append(Rule(("duration", "term", "deferral"), too_late, "duration is past the end of the cover"))
        return rules


def _too_long(name: str, options: Values) -> Mask:
    return np.asarray(options[name] + Conditions.of(options).deferral > MAX_YEARS)

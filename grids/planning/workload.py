"""The least time that a plan can take, from counts of its payments and scenarios alone.

It is crude, and often ten times too low. But it is known at once and is the same on every machine, so it decides how a
cube is cut into blocks, and refuses what is hopeless. Times are in seconds on one core.
"""

from __future__ import annotations

import math
from weakref import WeakKeyDictionary

import numpy as np

from lifecube.common.fields import sizes_of
from lifecube.common.scenarios import Values, with_defaults
from lifecube.grids.planning.plan import Plan
from lifecube.grids.planning.variables import VariableGroup
from lifecube.models.cashflows.books.book import Book
from lifecube.models.cashflows.books.book_timeline import count_points
from lifecube.models.cashflows.pricing import Loss
from lifecube.models.contracts.contract import Contract
from lifecube.models.contracts.legs import Stream
from lifecube.models.contracts.policy import Policy
from lifecube.models.numerics.quadrature import FLOW_NODES
from lifecube.models.numerics.timeline import MOST_PLAIN_PAYMENTS
from lifecube.models.statistics.declarations import STATISTICS
from lifecube.models.statistics.policy_valuation import dated_options

_CELLS = "the number of cells"
_SUMMING = "summing the payments of its policies"
_DEMANDING = ("continuous", "death", "both", "reversionary", "joint")


def _cheap_dims(plan: Plan, group: VariableGroup) -> set[str]:
    """The dimensions along which scenarios share their costly work."""
    interest = plan.spec.interest
    samples = {name: each.item(each.values.flat[0]) for name, each in interest.fields.items()}
    costly, dated = {"model"}, dated_options(group.named.contract)
    for model, keys in interest.variants():
        functions = {name: next(filter(None, interest.fields[name].objects or [samples[name]]), None) for name in keys}
        costly |= keys - set(model.cheap_parameters(functions))
    fields = [each for name, each in interest.fields.items() if name in costly]
    fields += [each for name, each in group.options.items() if name in dated or each.objects]
    return group.rows.keys() - sizes_of(fields).keys()


class Workload:
    """Of one group. Its most demanding policy runs for `years`, and has so many `outcomes`."""

    def __init__(self, plan: Plan, group: VariableGroup, of_interest: tuple[float, float, float]) -> None:
        self.cheap_dims, self._group = _cheap_dims(plan, group), group
        self._statistics = [STATISTICS[name] for name in group.statistics]
        self._order = max(each.order for each in self._statistics)
        self._scenarios = math.prod((group.rows | group.shared).values())
        self._costly = self._scenarios / math.prod(group.rows[dim] for dim in self.cheap_dims)
        self._lives = math.prod(group.lives.values())
        self._effort, tails, steps = of_interest if group.has_interest else (0.0, 0.0, 0.0)
        self._pool = 2e-3 * max(self._effort, 1)
        self.by_cause = {_CELLS: 1e-3 + 1e-9 * group.cells}
        if group.books:
            self._count_books(group.books.items())
        else:
            self._count_policy(*_most_demanding(group, float(plan.term_of(group).values.max())))
        approximate = sum(each.approximate for each in self._statistics)
        self.by_cause["simulating its paths"] = (2e-8 * steps + tails * approximate) * self.years * self._scenarios

    @property
    def seconds(self) -> float:
        return sum(self.by_cause.values())

    @property
    def seconds_of_scenarios(self) -> float:
        """Without the work that all of them share, or that of the cells, which a block's size already bounds."""
        return max(self.seconds - self.by_cause.get(_SUMMING, 0) - self.by_cause[_CELLS], 1e-9)

    @property
    def shares_little(self) -> bool:
        """Whether each scenario is costly, even beside others that differ only along the cheap dimensions."""
        return self._group.simulated or any(each.approximate for each in self._statistics)

    @property
    def highest_power(self) -> int:
        """Of the term, with which its time can grow: for the fourth moment, and for pairs of deaths."""
        couples = self._order > 1 and any(life.spouse for life in self._group.insured)
        return 4 if self._order == 4 else 3 if couples else 1

    def _sums(self, terms: float) -> float:
        """For a sum of that many terms in each scenario, most of whose work some scenarios share."""
        return self._effort * terms * (1e-10 * self._scenarios + 1e-8 * self._costly)

    def _count_policy(self, policy: Policy, years: float) -> None:
        self.years, self.outcomes = years, years * max(policy.dates_a_year, FLOW_NODES if policy.continuous else 1)
        payments = years * min(policy.dates_a_year, MOST_PLAIN_PAYMENTS) if policy.of_type(Stream) else 0
        causes, cells = self.by_cause, self._scenarios * self._lives
        causes["the number of scenarios"] = 2e-8 * self.outcomes * self._order * self._scenarios
        if self._order == 4 and not self._group.simulated:
            cause = f"the fourth moment, a sum over every four of {payments:,.0f} payments"
            causes[cause] = self._effort * self._sums(payments**4 / 24)
        if self._order > 1 and policy.pays_survivor:
            pairs = self.outcomes**2 / 2
            causes[f"pooling {pairs:,.0f} pairs of deaths for each couple"] = 1e-9 * pairs * cells
        axes = {name: each.values for name, each in self._group.axes.items()}
        terms = self._group.term.values.size if self._group.term else 1
        laws = years**2 if policy.pays_survivor else min(self.outcomes, years * MOST_PLAIN_PAYMENTS)
        of_laws = 1e-7 * self._effort * laws * years * self._scenarios
        for each in (each for each in self._statistics if each.approximate):
            pools = each.pools(axes) if each.pools else 0
            causes[f"the {each.name}"] = of_laws + (5e-8 + self._pool * pools) * cells * terms

    def _count_books(self, books: list[Book]) -> None:
        dates, causes = max(map(count_points, books)), self.by_cause
        self.years, self.outcomes = max(book.end for book in books), dates**2 / 4
        payments = sum(each.ends.sum() * each.pattern.dates_a_year for book in books for each in book.policies)
        causes[_SUMMING] = 3e-8 * float(payments)
        if self._order > 1:
            causes[f"a covariance for every two of {dates:,} dates"] = self._lives * self._sums(dates**2 / 2)
        for each in (each for each in self._statistics if each.approximate):
            causes[f"the {each.name}"] = self._pool * self._scenarios * self._lives


_KNOWN = WeakKeyDictionary[Plan, list[Workload]]()


def workloads(plan: Plan) -> list[Workload]:
    """One for each of its groups."""
    if plan not in _KNOWN:
        of_interest = _interest_work(plan)
        _KNOWN[plan] = [Workload(plan, group, of_interest) for group in plan.groups]
    return _KNOWN[plan]


def least_seconds(plan: Plan) -> float:
    return sum(each.seconds for each in workloads(plan))


def _interest_work(plan: Plan) -> tuple[float, float, float]:
    """The average scenario's effort, and for each of its years the seconds of its tails and its simulated steps."""
    interest, steps = plan.spec.interest, 0.0
    for variant, (model, keys) in enumerate(interest.variants()):
        names = (*model.simulation_keys(keys), "paths", "steps")
        steps += float(interest.evaluate(variant, names, model.simulated_steps, float).values.mean())
    effort, tails = np.mean([(model.effort, model.seconds_of_paths) for model, _ in interest.variants()], axis=0)
    return effort, tails, steps


def _most_demanding(group: VariableGroup, term: float) -> tuple[Policy, float]:
    """The policy with the largest of each option, and when it ends."""
    if not isinstance(contract := group.named.contract, Contract):
        return Policy(()), term
    options: Values = {}
    for name, each in group.options.items():
        items = each.items()
        if others := [item for item in items if not isinstance(item, float)]:
            options[name] = next((item for item in _DEMANDING if item in others), others[0])
        else:
            options[name] = np.array([[min(items) if name == "duration" else max(items)]])
    options = with_defaults(contract.parameters, options, 1) | options
    return Loss.of(contract, options).combined(), float(contract.ends(options, np.array([[term]])).max())

"""A book of policies on independent lives that share one path of interest."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Indices, batches, distinct_times, equal_groups
from lifecube.common.errors import LifecubeError
from lifecube.common.parameters import Parameter, name_or_position
from lifecube.common.scenarios import Rule, Values, take_rows
from lifecube.models.contracts.base import NODES_FOR_BIRTHDAYS, Contract, Outcomes, Scenarios, Setting
from lifecube.models.contracts.flows import payment_dates, policy_flows
from lifecube.models.contracts.options import Cover
from lifecube.models.discount import Discount
from lifecube.models.fates import Immortal, Lives, density_jumps, sharpest
from lifecube.models.quadrature import FLOW_NODES
from lifecube.models.timeline import MAX_NODES, Mesh, Timeline

_NUMBERS_AT_ONCE = 400_000


class Portfolio(Contract):
    """The present value of all the policies in `file`. With μ the book's expected cash flows and Γ their covariance
    over mortality, which are summed before interest comes in (Parker 1997):

        mean = Σ μ(t)·E[v(t)]
        investment variance = ΣΣ μ(s)μ(t)·Cov(v(s), v(t))
        insurance variance = ΣΣ Γ(s, t)·E[v(s)v(t)]
    """

    name = "portfolio"
    parameters = (
        Parameter("file", "file of policies or model points", kind="file", required=True),
        Parameter("sheet", "sheet of the workbook", kind="text", convert=name_or_position),
    )
    has_age = has_term = False
    statistics = ("mean", "variance", "std", "investment_variance", "insurance_variance")

    def rules(self, keys: Collection[str]) -> list[Rule]:
        return []

    def needs_mesh(self, cover: Cover) -> bool:
        return not cover.period

    def outcomes(self, setting: Setting, scenarios: Scenarios, order: int) -> Outcomes:
        raise NotImplementedError("A book has too many outcomes to list.")


@dataclass(frozen=True)
class Policies:
    """Policies that share their dates, with a row of `cover.terms`, of the options `o` and of `lives(rows)` for each.

    A row stands for policies that differ only in size: `sizes` has their count times the size, and times its square.
    """

    contract: Contract
    cover: Cover
    o: Values
    sizes: Floats
    birthdays: Floats
    lives: Callable[[Indices], Lives] | None

    @property
    def flowing(self) -> bool:
        return not self.cover.period and (self.contract.stream or self.cover.on_death)

    def parts(self, nodes: int) -> Iterator[Indices]:
        """A continuous payment is followed between birthdays, so lives that share theirs go together."""
        kind = self.birthdays.round(9) if self.flowing else np.zeros(len(self.birthdays))
        for rows in equal_groups(kind):
            yield from (rows[part] for part in batches(len(rows), max(_NUMBERS_AT_ONCE / (nodes + 1), 256)))


@dataclass(frozen=True, eq=False)
class Book:
    """A file's policies under one mortality scenario. Without any, `unknown` says why it has no value."""

    policies: tuple[Policies, ...]
    unknown: str = ""

    @property
    def end(self) -> float:
        return max((each.cover.end for each in self.policies), default=0.0)

    @property
    def flows_until(self) -> float:
        return max((each.cover.end for each in self.policies if each.flowing), default=0.0)

    @cached_property
    def nodes(self) -> int:
        return len(self.timeline(Mesh()))

    @cached_property
    def _jumps(self) -> tuple[Floats, Floats]:
        found = [(np.empty(0), np.empty(0))]
        for each in self.policies:
            if each.flowing and each.lives and len(edges := each.cover.edges(Mesh())) > 1:
                found += [density_jumps(each.lives(rows), edges) for rows in each.parts(len(edges) * FLOW_NODES)]
        times, jumps = map(np.concatenate, zip(*found, strict=True))
        return times, jumps

    def timeline(self, mesh: Mesh) -> Timeline:
        dates = distinct_times([], *(payment_dates(each.contract, each.cover) for each in self.policies))
        flowing = [each for each in self.policies if each.flowing]
        first = min((each.cover.start for each in flowing), default=np.inf)
        cuts = distinct_times(dates, *(each.cover.edges(mesh) for each in flowing))
        cuts = cuts[(cuts > first - INSTANT) & (cuts < self.flows_until + INSTANT)]
        room = min(NODES_FOR_BIRTHDAYS, MAX_NODES - len(Timeline.mixed(dates, cuts, mesh)))
        return Timeline.mixed(dates, distinct_times(cuts, sharpest(*self._jumps, room)), mesh)

    def check_size(self, name: str, key: str) -> None:
        if self.nodes > MAX_NODES:
            raise LifecubeError(
                f"The variance of {name} would need {self.nodes:,} points in time, and the limit is {MAX_NODES:,}. "
                "Ask for the mean alone, round the terms and deferrals to whole months, or let daily and weekly "
                "payments be continuous.",
                key,
            )


class BookFlows:
    """A book's summed cash flows. With `risk`, their covariance over mortality too."""

    def __init__(self, book: Book, mesh: Mesh, risk: bool) -> None:
        self.timeline = timeline = book.timeline(mesh)
        size = len(timeline)
        self._mean, self._own = np.zeros((2, size))
        self._share = timeline.matrix(timeline.pairs.share) if risk else np.empty(0)
        self._covariance = np.zeros_like(self._share)
        for policies in book.policies:
            for rows in policies.parts(size):
                cover = replace(policies.cover, terms=policies.cover.terms[rows])
                lives = policies.lives(rows) if policies.lives else Immortal(len(rows))
                flows = policy_flows(policies.contract, cover, take_rows(policies.o, rows), lives, timeline)
                first, second = policies.sizes[rows].T
                self._mean[flows.nodes] += first @ flows.mean
                if risk and policies.lives:
                    self._covariance[np.ix_(flows.nodes, flows.nodes)] += (flows.early.T * second) @ flows.mean
                    self._own[flows.nodes] += 0 if flows.own is None else second @ flows.own
        self._covariance *= self._share

    def mean(self, discount: Discount) -> Floats:
        return np.asarray((discount.mean(self.timeline.times) * self._mean).sum(axis=1))

    def variance_parts(self, discount: Discount) -> tuple[Floats, Floats]:
        log_mean, (relative,) = discount.single(self.timeline.times, 2)
        factors = np.exp(log_mean)
        values = factors * self._mean
        investment, insurance = np.zeros((2, len(factors)))
        for rows, links in discount.shared_pairs(self.timeline):
            u = self.timeline.matrix(links)
            investment[rows] = 2 * np.vecdot(values[rows] @ (u * self._share), values[rows])
            insurance[rows] = 2 * np.vecdot(factors[rows] @ ((u + 1) * self._covariance), factors[rows])
        squares = (factors**2 * (1 + relative) * self._own).sum(axis=1)
        insurance += squares
        # Where deaths make no difference, only the rounding of that sum is left.
        return np.maximum(investment, 0), np.where(insurance < 2e-15 * squares, 0, insurance)

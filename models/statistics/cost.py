"""Rough running times, from operation counts and nanoseconds measured on one core of a current server."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.models.cashflows.books.book import Book
from lifecube.models.cashflows.books.book_timeline import count_points
from lifecube.models.contracts.legs import OnDeath, Stream
from lifecube.models.contracts.policy import Policy
from lifecube.models.interest.base import InterestModel
from lifecube.models.interest.cir import CIR
from lifecube.models.moments.cells import ORDERS
from lifecube.models.numerics.quadrature import FLOW_NODES, PAYMENT_NODES
from lifecube.models.numerics.timeline import MOST_PLAIN_PAYMENTS, splits_for
from lifecube.models.statistics.declarations import Statistic
from lifecube.models.statistics.tail_costs import TailWork
from lifecube.models.statistics.timing import flows_seconds, stream_seconds, switched_seconds

_MOMENTS = {1: "mean of", 2: "variance of", 3: "third moment of", 4: "fourth moment, a sum over every four of"}


class Cost(NamedTuple):
    """Seconds for one scenario, and what they go to."""

    seconds: float
    cause: str


@dataclass(frozen=True)
class Dynamics:
    """An interest model, whose costly work `sharing` scenarios share, and the `speed` of its fastest reversion.

    `paths` and their `steps` a year are 0 unless it is simulated.
    """

    model: InterestModel
    sharing: int
    speed: float = 0.0
    paths: float = 0.0
    steps: float = 0.0
    # The values of σ/√κ, which say how often tails must be simulated.
    roughness: Floats = field(default_factory=lambda: np.zeros(1))

    def simulation_seconds(self, years: float) -> float:
        steps = 2 ** math.ceil(math.log2(max(self.steps, 8 * self.speed, 1)))
        return float(1e-9 * max(self.paths, 1024) * (60 if steps <= 16 else 130) * steps * (years + 6))


@dataclass(frozen=True)
class Demand:
    """A policy that runs until `end`, for so many lives, terms and `points` of further axes."""

    policy: Policy
    end: float
    lives: int
    terms: int
    points: int
    statistics: Collection[Statistic]
    solved: bool
    axes: Mapping[str, Floats]

    @property
    def order(self) -> int:
        return max(each.order for each in self.statistics)

    @property
    def outcomes(self) -> float:
        lapses = float(np.max(self.policy.lapses.frequency)) if self.policy.lapses else 0
        return self.end * (max(map(_each_year, self.policy.periodic), default=1) + lapses)

    def nodes(self, legs: Sequence[Stream | OnDeath], speed: float) -> tuple[float, bool]:
        """How many points in time these legs need, and whether each is one payment."""
        dates = max((_each_year(leg) for leg in legs if not leg.continuous), default=0)
        if any(leg.continuous for leg in legs):
            return self.end * (dates + max(FLOW_NODES * float(splits_for(speed)), 3 * dates)), False
        if dates > MOST_PLAIN_PAYMENTS and len(self.policy.legs) == 1:
            return self.end * min(dates, PAYMENT_NODES * float(splits_for(speed))), False
        return self.end * dates, True


def _each_year(leg: Stream | OnDeath) -> float:
    return FLOW_NODES if leg.continuous else float(np.max(leg.frequency))


def _tails(dynamics: Dynamics, demand: Demand, end: float) -> list[TailWork]:
    names = (each.name for each in demand.statistics if each.approximate)
    return [TailWork(dynamics.model, dynamics.roughness, name, demand.axes, end) for name in names]


def policy_cost(dynamics: Dynamics, demand: Demand) -> list[Cost]:
    policy, order, variants = demand.policy, demand.order, demand.order + 1 if demand.solved else 1
    cells = demand.lives * demand.terms * (demand.points * len(demand.statistics) + 2 * (variants - 1))
    costs = {"the number of cells": 1e-9 * (2 * cells + 40 * demand.outcomes * order * variants)}
    nodes, plain = demand.nodes(policy.of_type(Stream), dynamics.speed)
    pairs = demand.outcomes**2 / 2 * (1 + (policy.status == "joint")) * (policy.pays_survivor and order > 1)
    if pairs and policy.continuous:
        # Each first death cuts a cell of the payments, and one of the second deaths.
        nodes, pairs = 4 * nodes, 7 * pairs
    sums = f"the {_MOMENTS[order]} {nodes:,.0f} payments in each scenario"
    how = (dynamics.model, nodes, plain, order, dynamics.sharing, dynamics.speed)
    if dynamics.paths:
        along = 10e-9 * dynamics.paths * (nodes + demand.outcomes + pairs) * order * variants
        costs[f"simulating {dynamics.paths:,.0f} paths for each scenario"] = (
            dynamics.simulation_seconds(demand.end) + along
        )
    elif pairs:
        costs[sums] = variants * switched_seconds(*how, switches=int(demand.outcomes))
    elif nodes and order > 1:
        lumps = int(demand.outcomes + demand.terms) * (len(policy.of_type(Stream)) < len(policy.legs))
        costs[sums] = stream_seconds(*how, streams=1 if len(policy.of_type(Stream)) == 1 else variants, lumps=lumps)
    if pairs:
        costs[f"pooling {pairs:,.0f} pairs of deaths for each couple"] = 2e-9 * pairs * demand.lives * variants
    for work in _tails(dynamics, demand, demand.end):
        costs[f"the {work.name}"] = work.of_policy(policy, demand.lives, demand.terms, demand.solved)
    if any(
        each.order > 1 and each.name not in {*ORDERS, "quantile", "cte", "exceedance"} for each in demand.statistics
    ):
        nodes = demand.nodes(policy.periodic, dynamics.speed)[0] or demand.terms
        if policy.fund or dynamics.paths or any(each.name == "covariance" for each in demand.statistics):
            funds = (30_000 if policy.continuous else 3000) * bool(policy.fund)
            seconds = 1e-9 * nodes**2 / 2 * (15 + 0.3 * demand.lives + 2 * dynamics.paths + funds)
        else:
            seconds = flows_seconds(dynamics.model, nodes, demand.lives, dynamics.sharing, dynamics.speed)
        costs[f"the covariances of {nodes:,.0f} payments in each scenario"] = seconds * (3 if demand.solved else 1)
    return [Cost(seconds, cause) for cause, seconds in costs.items()]


def book_cost(dynamics: Dynamics, books: list[Book], demand: Demand) -> list[Cost]:
    nodes, years = max(map(count_points, books)), max(book.end for book in books)
    each_pair = 5 + 200 / dynamics.sharing if isinstance(dynamics.model, CIR) else 0.2 + 60 / dynamics.sharing
    each_pair = (each_pair + 0.1 * dynamics.paths) * (demand.order > 1)
    seconds = 1e-9 * (30 * nodes + nodes**2 / 2 * each_pair) + (dynamics.paths and dynamics.simulation_seconds(years))
    costs = [Cost(len(books) * seconds, f"a covariance for every two of {nodes:,} dates in each scenario")]
    counts = np.concatenate([[], *(each.rows.counts for each in books[0].policies)])
    for work in _tails(dynamics, demand, years):
        costs.append(Cost(len(books) * work.of_book(len(counts), counts.sum()), f"the {work.name}"))
    return costs


def setup_seconds(demand: Demand, books: list[Book], timetables: int) -> float:
    """The work that all scenarios of interest share."""
    if books:
        sizes = (
            (each.ends.sum() + len(each)) * each.pattern.dates_a_year * len(each.pattern.legs)
            for book in books
            for each in book.policies
        )
        return 1e-7 * float(sum(sizes))
    return timetables * (1e-3 + 2e-8 * demand.lives * demand.outcomes)

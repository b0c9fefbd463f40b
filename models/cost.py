"""Rough running times, from operation counts and nanoseconds measured on one core of a current server."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from lifecube.models.contracts.base import Contract
from lifecube.models.contracts.options import Cover
from lifecube.models.contracts.portfolio import Book
from lifecube.models.interest.affine_discount import MOST_TRIPLE_NODES
from lifecube.models.interest.base import InterestModel
from lifecube.models.interest.cir import CIR
from lifecube.models.quadrature import FLOW_NODES, PAYMENT_NODES
from lifecube.models.statistics import STATISTICS, VARIANCE_PARTS
from lifecube.models.timeline import MAX_NODES, MOST_PLAIN_PAYMENTS, splits_for


class Cost(NamedTuple):
    """Seconds for one scenario, and what they go to."""

    seconds: float
    cause: str


def outcomes_each_year(cover: Cover) -> float:
    return 1 / cover.period if cover.period else FLOW_NODES


def scenario_cost(
    model: InterestModel,
    contract: Contract,
    cover: Cover,
    statistics: Collection[str],
    lives: int,
    sharing: int,
    paths: float,
    speed: float,
) -> list[Cost]:
    """`sharing` scenarios share the model's costly work. `paths` is 0 unless the model is simulated, and `speed` is
    that of its fastest reversion.
    """
    order = max(STATISTICS[name].order for name in statistics)
    each_year = outcomes_each_year(cover)
    n = float(cover.terms.max()) * (each_year if each_year <= MOST_PLAIN_PAYMENTS else PAYMENT_NODES)
    if contract.needs_mesh(cover):
        n = min(n * float(splits_for(speed)), n * each_year / PAYMENT_NODES if cover.period else MAX_NODES)
    # Riccati equations and paths take shorter steps the faster the reversion.
    steps = max(1, speed / 2)
    costs = {"the number of cells": 2 * lives * len(cover.terms) * len(statistics) + 40 * cover.end * each_year * order}
    if paths:
        costs[f"simulating {paths:,.0f} paths for each scenario"] = paths * (
            900 * steps * (cover.end + 6) + 10 * n * order
        )
    elif contract.stream and order > 1:
        pairs, triples, quadruples = n**2 / 2, n**3 / 6, n**4 / 24
        if isinstance(model, CIR):
            alone = steps * len(model.factors) / sharing
            third = triples * (1.5 + 150 * alone) if n <= MOST_TRIPLE_NODES else 1e7 + 600 * pairs + 2e8 * alone
            times = [pairs * (1 + 200 / sharing) + 1e4 * n * alone, third, quadruples * (120 + 3000 * alone)]
        else:
            times = [pairs * (0.2 + 40 / sharing), triples * (0.1 + 1.5 / sharing), quadruples * (0.1 + 30 / sharing)]
        for time, name, size in zip(
            times[: order - 1], ("variance", "third", "fourth"), ("two", "three", "four"), strict=False
        ):
            name = name if name == "variance" else f"{name} moment"
            costs[f"the {name}, a sum over every {size} of {n:,.0f} payments in each scenario"] = time
    if set(statistics) & {"covariance", *VARIANCE_PARTS}:
        each_pair = 15 + 0.3 * lives + 2 * paths + (3000 if cover.period else 30_000) * contract.needs_risk_neutral
        costs[f"a covariance for every two of {n:,.0f} payments in each scenario"] = n**2 / 2 * each_pair
    return [Cost(nanoseconds * 1e-9, cause) for cause, nanoseconds in costs.items()]


def book_cost(
    model: InterestModel, books: list[Book], statistics: Collection[str], sharing: int, paths: float
) -> list[Cost]:
    n, years = max(book.nodes for book in books), max(book.end for book in books)
    each_pair = 5 + 200 / sharing if isinstance(model, CIR) else 0.2 + 60 / sharing
    each_pair = (each_pair + 0.1 * paths) * (set(statistics) != {"mean"})
    nanoseconds = 30 * n + n**2 / 2 * each_pair + 1500 * paths * (years + 6)
    return [Cost(len(books) * nanoseconds * 1e-9, f"a covariance for every two of {n:,} dates in each scenario")]

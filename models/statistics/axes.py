"""The further axes that a statistic can have, each with the source of its points."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from lifecube.common.arrays import Floats, years_begun
from lifecube.common.parameters import Parameter
from lifecube.models.contracts.options import TERM, money


class Extent(Protocol):
    """What an axis may ask about the contracts that have it."""

    def terms(self) -> Floats:
        """The terms, where they are one value or one axis along which nothing else varies."""

    def last_payment(self) -> float:
        """In years from today."""


@dataclass(frozen=True)
class StatisticAxis:
    """Without a function for its `points`, it is a key of [grid]."""

    parameter: Parameter
    points: Callable[[Extent], Floats] | None = None

    @property
    def name(self) -> str:
        return self.parameter.name


PORTFOLIO_SIZE = StatisticAxis(
    Parameter(
        "portfolio_size",
        "number of like policies",
        kind="integer",
        low=1,
        high=1e15,
        synonyms=(("inf", math.inf), ("infinity", math.inf)),
    )
)
PROBABILITY = StatisticAxis(
    Parameter(
        "probability",
        "probability of a value up to the quantile",
        default=0.995,
        low=0,
        high=1,
        above=True,
        below=True,
        percent=True,
    )
)
THRESHOLD = StatisticAxis(money("threshold", "value whose chance of being exceeded is given", default=0))
PAYMENT_YEAR = StatisticAxis(
    Parameter("payment_year", "year of payment, which ends at that time from today", "year"),
    lambda extent: np.arange(int(years_begun(extent.last_payment())) + 1.0),
)
OTHER_TERM = StatisticAxis(replace(TERM, name="other_term", meaning="other term"), lambda extent: extent.terms())

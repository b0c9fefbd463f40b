"""The statistics that a cube can hold, each declared once, with what it fits and the function that gives it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.models.contracts.annuities import AnnuityCertain
from lifecube.models.contracts.bond import AverageForce, ZeroCouponBond
from lifecube.models.contracts.contract import Contract, ContractType, LifeContract
from lifecube.models.contracts.portfolio import Portfolio
from lifecube.models.contracts.unit_linked import UnitLinked
from lifecube.models.discount.gaussian.linked_benefit import LinkedBenefit
from lifecube.models.moments.cells import ORDERS, Cells, ForceCells, PaymentCells
from lifecube.models.moments.policy import PolicyCells
from lifecube.models.statistics.axes import (
    OTHER_TERM,
    PAYMENT_YEAR,
    PORTFOLIO_SIZE,
    PROBABILITY,
    THRESHOLD,
    StatisticAxis,
)
from lifecube.models.tails.estimates import estimate, portfolio_estimate
from lifecube.models.tails.measures import Estimate

STDERR, ERROR = "_stderr", "_error"


@dataclass(frozen=True)
class Statistic:
    """`compute` takes the cells of any contract that is one of `fits` and none of `unfit`.

    `order` is the highest moment that it needs, and `needs` are the moments that it asks the cells for. It has the
    further `axes` after the term, and none of the dimensions `without`: "term", "duration" or "interest".
    An `approximate` one gives an Estimate. `synonyms` are names that people may try for it.

    `pools` counts, from the points of its axes, the pools of policies whose laws one cell needs.
    """

    name: str
    meaning: str
    compute: Callable[[Any], Floats | Estimate]
    fits: tuple[type[ContractType], ...]
    order: int = 1
    unit: str = "1"
    unfit: tuple[type[ContractType], ...] = ()
    needs: tuple[str, ...] = ()
    axes: tuple[StatisticAxis, ...] = ()
    without: tuple[str, ...] = ()
    percent: bool = False
    approximate: bool = False
    synonyms: tuple[str, ...] = ()
    pools: Callable[[Mapping[str, Floats]], int] | None = None

    def suits(self, contract: ContractType) -> bool:
        return isinstance(contract, self.fits) and not isinstance(contract, self.unfit)


def _moment(name: str, meaning: str, *fits: type[ContractType]) -> Statistic:
    def compute(cells: Cells) -> Floats:
        return cells.moment(name)

    return Statistic(name, f"{meaning} of the {{}}", compute, (Contract, *fits), ORDERS[name])


def _variance_part(name: str, meaning: str, compute: Callable[[PaymentCells], Floats]) -> Statistic:
    return Statistic(name, f"{meaning} of the {{}}", compute, (LifeContract, Portfolio), 2, needs=("variance",))


def _tail(name: str, meaning: str, axis: StatisticAxis, *synonyms: str) -> Statistic:
    fits, compute, axes = (Contract, Portfolio), partial(estimate, name), (axis,)
    return Statistic(
        name, meaning, compute, fits, 2, needs=("variance",), axes=axes, approximate=True, synonyms=synonyms
    )


def _finite_pools(axes: Mapping[str, Floats]) -> int:
    return int(((axes["portfolio_size"] > 1) & np.isfinite(axes["portfolio_size"])).sum())


def _portfolio_tail(name: str, meaning: str, *synonyms: str) -> Statistic:
    of_one = _tail(
        f"portfolio_{name}",
        f"{meaning} per policy in a portfolio",
        PROBABILITY,
        *(f"portfolio_{each}" for each in synonyms),
    )
    compute, axes = partial(portfolio_estimate, name), (PORTFOLIO_SIZE, PROBABILITY)
    return replace(of_one, compute=compute, fits=(LifeContract,), axes=axes, pools=_finite_pools)


def _portfolio_std(cells: PolicyCells) -> Floats:
    investment, insurance = cells.investment_variance[..., None], cells.insurance_variance[..., None]
    return np.sqrt(investment + insurance / cells.axes["portfolio_size"])


def _long_run_mean(cells: ForceCells) -> Floats:
    return cells.for_each_row(cells.scenarios.model.long_run_mean(cells.scenarios.params))


def _long_run_variance(cells: ForceCells) -> Floats:
    return cells.for_each_row(cells.scenarios.model.long_run_variance(cells.scenarios.params))


_MEAN_NAMES = ("reserve", "policy_value", "best_estimate", "epv")
_QUANTILE_NAMES = ("VaR", "value_at_risk", "percentile", "median")
_CTE_NAMES = ("TVaR", "CVaR", "tail_var", "tail_value_at_risk", "ES", "expected_shortfall")
_EXCEEDANCE_NAMES = ("probability_of_loss", "loss_probability", "chance_of_loss")
# In a meaning, {} stands for what the moments are of.
_DECLARED = (
    replace(_moment("mean", "mean", Portfolio, AverageForce), synonyms=_MEAN_NAMES),
    _moment("variance", "variance", Portfolio, AverageForce),
    _moment("std", "standard deviation", Portfolio, AverageForce),
    _moment("skewness", "skewness"),
    _moment("kurtosis", "excess kurtosis"),
    _moment("moment2", "second raw moment", AverageForce),
    _moment("moment3", "third raw moment"),
    _moment("moment4", "fourth raw moment"),
    Statistic(
        "net_premium",
        "level yearly net premium",
        PolicyCells.net_premium,
        (LifeContract,),
        unit="year-1",
        without=("duration",),
    ),
    Statistic(
        "gross_premium",
        "level yearly premium that covers benefits and expenses",
        lambda cells: cells.gross_premium,
        (LifeContract,),
        unit="year-1",
        unfit=(UnitLinked,),
        without=("duration",),
        synonyms=("premium", "office_premium"),
    ),
    _variance_part("investment_variance", "investment part of the variance", lambda cells: cells.investment_variance),
    _variance_part("insurance_variance", "insurance part of the variance", lambda cells: cells.insurance_variance),
    Statistic(
        "portfolio_std",
        "standard deviation per policy in a portfolio",
        _portfolio_std,
        (LifeContract,),
        order=2,
        needs=("variance",),
        axes=(PORTFOLIO_SIZE,),
    ),
    _tail("quantile", "quantile of the {}", PROBABILITY, *_QUANTILE_NAMES),
    _tail("cte", "conditional tail expectation of the {}", PROBABILITY, *_CTE_NAMES),
    replace(
        _tail("exceedance", "chance that the {} exceeds the threshold", THRESHOLD, *_EXCEEDANCE_NAMES), percent=True
    ),
    _portfolio_tail("quantile", "quantile", *_QUANTILE_NAMES),
    _portfolio_tail("cte", "conditional tail expectation", *_CTE_NAMES),
    Statistic(
        "cash_flow",
        "expected outgo less premiums in the year",
        lambda cells: cells.cash_flow(),
        (Contract, Portfolio),
        unfit=(UnitLinked,),
        axes=(PAYMENT_YEAR,),
        without=("interest",),
    ),
    Statistic(
        "covariance",
        "covariance between terms",
        PolicyCells.covariance,
        (ZeroCouponBond, AnnuityCertain),
        order=2,
        axes=(OTHER_TERM,),
    ),
    Statistic(
        "equivalent_force",
        "equivalent fixed force of interest",
        PolicyCells.equivalent_force,
        (ZeroCouponBond,),
        unit="year-1",
        percent=True,
    ),
    Statistic(
        "long_run_mean",
        "long-run mean of the {}",
        _long_run_mean,
        (AverageForce,),
        unit="year-1",
        without=("term",),
        percent=True,
    ),
    Statistic(
        "long_run_variance",
        "limit of the term times the variance of the {}",
        _long_run_variance,
        (AverageForce,),
        unit="year-1",
        without=("term",),
    ),
    Statistic(
        "guarantee_cost",
        "value minus that of the bare fund",
        lambda cells: cells.of_fund(LinkedBenefit.guarantee_cost),
        (UnitLinked,),
    ),
    Statistic(
        "hedge_units",
        "derivative of the value in the fund's",
        lambda cells: cells.of_fund(LinkedBenefit.hedge_units),
        (UnitLinked,),
    ),
)
STATISTICS = {statistic.name: statistic for statistic in _DECLARED}
DEFAULT_STATISTICS = ("mean", "variance", "skewness")


def statistics_of(contract: ContractType) -> list[str]:
    return [name for name, statistic in STATISTICS.items() if statistic.suits(contract)]

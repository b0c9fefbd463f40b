"""The statistics that a cube can hold."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Statistic:
    """`order` is the highest moment that it needs."""

    name: str
    meaning: str
    order: int
    unit: str = "1"


STATISTICS = {
    statistic.name: statistic
    for statistic in (
        Statistic("mean", "mean", 1),
        Statistic("variance", "variance", 2),
        Statistic("std", "standard deviation", 2),
        Statistic("skewness", "skewness", 3),
        Statistic("kurtosis", "excess kurtosis", 4),
        Statistic("moment2", "second raw moment", 2),
        Statistic("moment3", "third raw moment", 3),
        Statistic("moment4", "fourth raw moment", 4),
        Statistic("net_premium", "level yearly net premium", 1, "year-1"),
        Statistic("investment_variance", "investment part of the variance", 2),
        Statistic("insurance_variance", "insurance part of the variance", 2),
        Statistic("portfolio_std", "standard deviation per policy in a portfolio", 2),
        Statistic("covariance", "covariance between terms", 2),
        Statistic("equivalent_force", "equivalent fixed force of interest", 1, "year-1"),
        Statistic("long_run_mean", "long-run mean", 1, "year-1"),
        Statistic("long_run_variance", "limit of the term times the variance", 1, "year-1"),
        Statistic("guarantee_cost", "value minus that of the bare fund", 1),
        Statistic("hedge_units", "derivative of the value in the fund's", 1),
    )
}
DEFAULT_STATISTICS = ("mean", "variance", "skewness")
FOURTH = ("kurtosis", "moment4")
VARIANCE_PARTS = ("investment_variance", "insurance_variance", "portfolio_std")

"""What every interest model declares, and the parameters that several share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from lifecube.common.arrays import Floats, Mask
from lifecube.common.errors import LifecubeError
from lifecube.common.parameters import SCENARIO_KEYWORDS, Parameter, Section
from lifecube.common.scenarios import Rule, Values
from lifecube.models.contracts.legs import Fund
from lifecube.models.discount.factors import LEAST_VARIANCE, Discount
from lifecube.models.discount.gaussian.linked_benefit import LinkedBenefit
from lifecube.models.paths.base import Paths


def force(name: str, meaning: str, symbol: str, **more: Any) -> Parameter:
    """A force of interest. The range catches a percentage that was typed as a plain number."""
    declared = Parameter(name, meaning, "year-1", low=-1, high=1, above=True, below=True, symbol=symbol, percent=True)
    return replace(declared, **more)


def volatility(name: str, meaning: str, symbol: str, **more: Any) -> Parameter:
    return replace(Parameter(name, meaning, low=0, high=1, symbol=symbol, percent=True, required=True), **more)


def speed(name: str, meaning: str, symbol: str, **more: Any) -> Parameter:
    return replace(Parameter(name, meaning, "year-1", low=0, high=1000, symbol=symbol, required=True), **more)


THETA = force("theta", "long-run force of interest", "θ", required=True)
DELTA0 = force("delta0", "force of interest today", "δ₀")
DEVIATION = volatility("sigma", "stationary standard deviation of the force of interest", "σ", unit="year-1")
DIFFUSION = volatility("sigma", "diffusion coefficient of the force of interest", "σ")
KAPPA = speed("kappa", "speed of mean reversion", "κ")
LONG_RUN = ("long_run_mean", "long_run_variance")


class InterestModel(Section, ABC):
    """A law of the accumulated force Δ(t). Its methods take `params`, many scenarios' parameters, and keep no state."""

    other_keywords = SCENARIO_KEYWORDS
    # Whether expectations are market prices, as a unit-linked guarantee needs.
    risk_neutral: ClassVar[bool] = False
    # The parameters that the costly part of the work does not depend on. Scenarios that differ only in these share it.
    cheap: ClassVar[tuple[str, ...]] = ()
    # Its sums take at least this many times as long as those of a Gaussian model.
    effort: ClassVar[float] = 1
    # Where its tails must be simulated, the least seconds that each year of one scenario takes.
    seconds_of_paths: ClassVar[float] = 0

    def declared(self, keys: Collection[str]) -> tuple[Parameter, ...]:
        """The parameters. A model whose parameters are open-ended works them out from the keys that were given."""
        return self.parameters

    def check(self, keys: Collection[str]) -> None:
        """Refuse keys that do not go together."""

    def rules(self, keys: Collection[str]) -> list[Rule]:
        return []

    def cheap_parameters(self, params: Values) -> Collection[str]:
        return self.cheap

    def pace(self, params: Values, horizon: float) -> Any:
        """The fastest rate, per year, at which its moments change. Continuous payments are integrated that finely."""
        return 0.0

    def bends(self, params: Values) -> tuple[float, ...]:
        """Times, other than whole years, at which its moments are not smooth."""
        return ()

    def simulation_keys(self, keys: Collection[str]) -> tuple[str, ...]:
        """The parameters that `simulated` looks at."""
        return ()

    def simulated(self, params: Values) -> Any:
        """Which scenarios have no exact moments."""
        return False

    def simulated_steps(self, params: Values) -> Any:
        """For each year of a scenario, over all its paths."""
        return self.simulated(params) * params.get("paths", 0) * params.get("steps", 0)

    @abstractmethod
    def discount(self, params: Values) -> Discount:
        """The discount factors of scenarios that are all simulated or all exact."""

    def linked_benefit(self, params: Values, fund: Fund) -> LinkedBenefit:
        """The present values of a unit of the fund, which a risk-neutral model must give."""
        raise LifecubeError(f"interest: the model {self.name} cannot value a unit-linked benefit.", "interest.model")

    def is_random(self, params: Values, discount: Discount, horizon: float) -> Mask:
        """Which scenarios have discount factors that are not certain."""
        variance = discount.force(np.arange(1.0, max(horizon, 2) + 1))[1][:: discount.rows_each]
        return np.asarray((variance > LEAST_VARIANCE).any(axis=1))

    def paths(self, params: Values, dates: Floats, dates_a_year: int) -> Iterator[Paths]:
        """For each random scenario, the law of its discount factors at the dates, which the tail statistics need."""
        raise LifecubeError(
            f"interest: the model {self.name} gives moments but no paths, so it has no quantile, cte or exceedance.",
            "interest.model",
        )

    def long_run_mean(self, params: Values) -> Any:
        """The limit of the average force's mean, where `rules` says that it exists."""
        return params["theta"]

    def long_run_variance(self, params: Values) -> Any:
        """The limit of t times the variance of the average force over t years."""
        raise NotImplementedError

    def exactly_one(self, keys: Collection[str], first: str, second: str) -> None:
        if (first in keys) == (second in keys):
            problem = "takes only one of" if first in keys else "needs one of"
            raise LifecubeError(f"interest: the model {self.name} {problem} {first} and {second}.", f"interest.{first}")


def no_long_run(names: tuple[str, ...], broken: Any, when: str) -> Rule:
    return Rule(names, broken, f"the average force has no long-run limits {when}", LONG_RUN)


NEEDS_REVERSION = no_long_run(("kappa",), lambda params: params["kappa"] == 0, "without mean reversion (kappa = 0)")

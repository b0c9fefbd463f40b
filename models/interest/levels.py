"""CIR models whose reversion level is itself stochastic (Deelstra, section 2): exact if affine, else simulated."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import Any, ClassVar

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError
from lifecube.common.parameters import Parameter
from lifecube.common.scenarios import Rule, Values, each_row
from lifecube.models.discount.factors import Discount
from lifecube.models.discount.simulation.dynamics import FASTEST_SPEED, Dynamics
from lifecube.models.discount.simulation.factors import SimulatedDiscount
from lifecube.models.interest.base import force, no_long_run, speed, volatility
from lifecube.models.interest.cir import CIR, LEVEL0, LEVEL_KAPPA, NOT_NEGATIVE
from lifecube.models.interest.custom import TakesFunctions, call_with_parameters
from lifecube.models.paths.base import Paths
from lifecube.models.paths.cir import CIRPaths

_LEVEL_SIGMA = volatility("level_sigma", "diffusion coefficient of the reversion level", "σ̃", high=2)
_STATE = (
    force("state0", "state variable today", "Y₀", **NOT_NEGATIVE),
    speed("state_kappa", "speed at which the state variable reverts", "κ_Y"),
    volatility("state_sigma", "diffusion coefficient of the state variable", "σ_Y", high=2),
)
_SIMULATION = (
    Parameter("paths", "number of simulated paths", kind="integer", default=32768, low=64, high=1e8),
    Parameter("seed", "seed of the random numbers", kind="integer", default=0, low=0, high=2**32 - 1),
    Parameter("steps", "fewest time steps in a simulated year", kind="integer", default=16, low=1, high=1024),
    Parameter(
        "solver",
        "whether to simulate even where exact values exist",
        kind="text",
        choices=("auto", "simulate"),
        default="auto",
    ),
)
_WIDEST_SPEED_RATIO = 256
_LEVEL = ("level_kappa", "level_sigma", "level0")
_THREE_FACTORS = (*CIR.factors, _LEVEL, ("state_kappa", "state_sigma", "state0"))


class _StochasticLevel(CIR):
    # The parameters that decide whether the model is affine.
    shape: ClassVar[tuple[str, ...]] = ()
    seconds_of_paths = 0.01

    def affine(self, params: Values) -> Any:
        return True

    def simulation_keys(self, keys: Collection[str]) -> tuple[str, ...]:
        return ("solver", *self.shape)

    def simulated(self, params: Values) -> Any:
        return np.logical_not(self.affine(params)) | (params["solver"] == "simulate")

    def rules(self, keys: Collection[str]) -> list[Rule]:
        speeds = tuple(factor[0] for factor in self.factors)

        def too_fast(params: Values) -> Any:
            return self.simulated(params) & (self.columns(params, 0).max(axis=1, keepdims=True) > FASTEST_SPEED)

        def unstable(params: Values) -> Any:
            return np.linalg.eigvals(self.linear_drift(params)[1]).real.max(axis=1, keepdims=True) > -1e-9

        reason = f"a simulated model's speeds of reversion must be at most {FASTEST_SPEED}"
        return [
            Rule((*speeds, *self.simulation_keys(keys)), too_fast, reason),
            no_long_run((*speeds, *self.shape), unstable, "when a factor does not revert"),
        ]

    def targets(self, params: Values) -> list[Callable[[float, list[Floats]], Any]]:
        """For one scenario, the level to which each factor reverts, as a function of time and the factors."""
        return [
            partial(_linear_target, params["theta"].item(), [np.sum(pull) for pull in row])
            for row in self.pulls(params)
        ]

    def dynamics(self, params: Values) -> Dynamics:
        """What a simulation needs to know of one scenario."""
        pulls = self.pulls(params)
        return Dynamics(
            speeds=self.columns(params, 0)[0],
            sigmas=self.columns(params, 1)[0],
            starts=self.columns(params, 2)[0],
            targets=self.targets(params),
            feedback=any(np.any(row[j]) for i, row in enumerate(pulls) for j in range(i + 1))
            or bool(params.keys() & {"level_mean", "state_mean"}),
            rho=float(np.sum(params.get("rho", 0))),
            proportional_level=params.get("level") == "courtadon",
            paths=int(params["paths"].item()),
            seed=int(params["seed"].item()),
            steps=int(params["steps"].item()),
        )

    def discount(self, params: Values) -> Discount:
        return SimulatedDiscount(params, self.dynamics) if np.any(self.simulated(params)) else super().discount(params)

    def paths(self, params: Values, dates: Floats, dates_a_year: int) -> Iterator[Paths]:
        for own in each_row(params):
            constant, matrix = self.linear_drift(own)
            mean = None if np.any(self.simulated(own)) else self.discount(own).mean(dates)[0]
            yield CIRPaths(self.dynamics(own), (own["theta"].item(), constant[0], matrix[0]), dates, mean)


def _linear_target(theta: float, pulls: list[float], time: float, factors: list[Floats]) -> Any:
    constant = theta * (1 - sum(pulls))
    return sum((pull * factor for pull, factor in zip(pulls, factors, strict=True) if pull), constant)


class CIR2(_StochasticLevel):
    """dδ = κ(γ − δ)dt + σ√δ dW, with dγ = κ̃(θ − γ)dt + σ̃√γ dW̃, or σ̃γ dW̃ for `level = "courtadon"`.

    W and W̃ have correlation `rho`. Rates and speeds are per year. Exact for a CIR level at ρ = 0, and otherwise
    simulated. Deelstra, section 2.
    """

    name = "cir2"
    parameters = (
        *CIR.parameters,
        LEVEL0,
        LEVEL_KAPPA,
        _LEVEL_SIGMA,
        Parameter("rho", "correlation of the force's and the level's shocks", default=0, low=-1, high=1, symbol="ρ"),
        Parameter("level", "kind of reversion level", kind="text", choices=("cir", "courtadon"), default="cir"),
        *_SIMULATION,
    )
    factors = (*CIR.factors, _LEVEL)
    shape = ("rho", "level", "level_sigma")

    def affine(self, params: Values) -> Any:
        return (params["level_sigma"] == 0) | ((params["rho"] == 0) & (params["level"] == "cir"))

    def rules(self, keys: Collection[str]) -> list[Rule]:
        def excess(params: Values) -> Any:
            return np.where(params["level"] == "courtadon", params["level_sigma"] ** 2 - 2 * params["level_kappa"], -1)

        names = ("level", "level_sigma", "level_kappa")
        return [
            Rule(names, lambda params: excess(params) > 1e-12, "a Courtadon level needs level_sigma² ≤ 2·level_kappa"),
            Rule(
                names,
                lambda params: excess(params) > -1e-12,
                "the level's variance has no limit",
                ("long_run_variance",),
            ),
            Rule(
                ("kappa", "level_kappa", "rho"),
                lambda params: (
                    (params["rho"] != 0)
                    & (np.abs(np.log(params["kappa"] / params["level_kappa"])) > np.log(_WIDEST_SPEED_RATIO))
                ),
                f"with rho, the limit is simulated, for speeds within a factor of {_WIDEST_SPEED_RATIO} of each other",
                ("long_run_variance",),
            ),
            *super().rules(keys),
        ]

    def long_run_variance(self, params: Values) -> Any:
        theta, (of_rate, of_level) = params["theta"], np.hsplit(self.responses(params), 2)
        level_square = theta**2 / (1 - params["level_sigma"] ** 2 / (2 * params["level_kappa"]))
        variance = of_rate**2 * theta + of_level**2 * (level_square if params["level"] == "courtadon" else theta)
        if not np.any(params["rho"] * params["level_sigma"]):
            return variance
        products = [self._volatility_product(own) for own in each_row(params)]
        return variance + 2 * params["rho"] * of_rate * of_level * np.array(products)

    def _volatility_product(self, params: Values) -> Floats:
        """The stationary mean of √δ·√γ, or of √δ·γ, by simulation on a clock on which the slower speed is 1."""
        slow, fast = sorted((params["kappa"].item(), params["level_kappa"].item()))
        if not 0 < fast <= _WIDEST_SPEED_RATIO * slow:
            return np.full(SimulatedDiscount.rows_each, np.nan)
        scaled = params | {name: params[name] / slow for name in ("kappa", "level_kappa")}
        scaled |= {name: params[name] / np.sqrt(slow) for name in ("sigma", "level_sigma")}
        scaled |= {"delta0": params["theta"], "level0": params["theta"]}
        power = 1 if params["level"] == "courtadon" else 0.5
        discount = SimulatedDiscount(scaled, self.dynamics)
        return discount.settled_mean(12, lambda factors: np.sqrt(factors[0]) * factors[1] ** power)


class CIR3(_StochasticLevel):
    """dδ = κ(γ − δ)dt + σ√δ dW, dγ = κ̃(Y − γ)dt, dY = κ_Y(θ − Y)dt + σ_Y√Y dW′, with W′ independent of W.

    Rates and speeds are per year. Exact. The three-state model of Cox, Ingersoll and Ross, in Deelstra,
    section 2.
    """

    name = "cir3"
    parameters = (*CIR.parameters, LEVEL0, LEVEL_KAPPA, *_STATE, *_SIMULATION)
    factors = _THREE_FACTORS


def _pull(on: str, of: str, default: float = 0) -> Parameter:
    return Parameter(f"{on}_on_{of}", f"weight of the {of} in the {on}'s target", default=default, low=-10, high=10)


_PULLS = (
    _pull("level", "rate"),
    _pull("level", "state", 1),
    _pull("state", "rate"),
    _pull("state", "level"),
    _pull("state", "state"),
)


class DynamicMean(TakesFunctions, _StochasticLevel):
    """dδ = κ(γ − δ)dt + σ√δ dW, dγ = κ̃(μ_γ − γ)dt + σ̃√γ dW̃, dY = κ_Y(μ_Y − Y)dt + σ_Y√Y dW′, all independent.

        μ_γ = θ + level_on_rate·(δ − θ) + level_on_state·(Y − θ)
        μ_Y = θ + state_on_rate·(δ − θ) + state_on_level·(γ − θ) + state_on_state·(Y − θ)

    or the functions `level_mean(t, rate, state)` and `state_mean(t, rate, level, state)`. A negative μ counts as 0.
    Rates and speeds are per year. Exact where the weights keep μ from going negative, and otherwise simulated. Tice
    and Webber (1997) with square-root volatilities, after Deelstra, section 2.
    """

    name = "dynamic_mean"
    parameters = (
        *CIR.parameters,
        LEVEL0,
        LEVEL_KAPPA,
        _LEVEL_SIGMA,
        *_STATE,
        *_PULLS,
        Parameter("level_mean", "target of the reversion level", kind="function"),
        Parameter("state_mean", "target of the state variable", kind="function"),
        *_SIMULATION,
    )
    factors = _THREE_FACTORS
    shape = (*(pull.name for pull in _PULLS), "level_mean", "state_mean")

    def check(self, keys: Collection[str]) -> None:
        for pull in _PULLS:
            function = f"{pull.name[:5]}_mean"
            if pull.name in keys and function in keys:
                raise LifecubeError(f"interest: give {function} or {pull.name}, not both.", f"interest.{pull.name}")

    def pulls(self, params: Values) -> list[list[Any]]:
        level = [params["level_on_rate"], 0, params["level_on_state"]]
        return [[0, 1, 0], level, [params["state_on_rate"], params["state_on_level"], params["state_on_state"]]]

    def affine(self, params: Values) -> Any:
        affine: Any = not params.keys() & {"level_mean", "state_mean"}
        for row in self.pulls(params):
            affine = affine & (sum(row) <= 1 + 1e-12) & (row[0] >= 0) & (row[1] >= 0) & (row[2] >= 0)
        return affine

    def rules(self, keys: Collection[str]) -> list[Rule]:
        when = "that lifecube can know of when the drifts are not affine"
        return [no_long_run(self.shape, lambda params: np.logical_not(self.affine(params)), when), *super().rules(keys)]

    def targets(self, params: Values) -> list[Callable[[float, list[Floats]], Any]]:
        targets = super().targets(params)
        numbers = {name: value.item() for name, value in params.items() if isinstance(value, np.ndarray)}
        if "level_mean" in params:
            targets[1] = lambda t, x: call_with_parameters(params["level_mean"], "level_mean", numbers, t, x[0], x[2])
        if "state_mean" in params:
            targets[2] = lambda t, x: call_with_parameters(params["state_mean"], "state_mean", numbers, t, *x)
        return targets

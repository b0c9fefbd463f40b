"""The model of Cox, Ingersoll and Ross, and what its relatives share with it."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from lifecube.common.arrays import Floats, Mask
from lifecube.common.parameters import Parameter
from lifecube.common.scenarios import Rule, Values, run_bounds, take_rows
from lifecube.models.discount.affine.factors import AffineDiscount
from lifecube.models.discount.affine.links import Drift
from lifecube.models.discount.factors import Discount
from lifecube.models.interest.base import DELTA0, DIFFUSION, KAPPA, NEEDS_REVERSION, THETA, InterestModel, force, speed
from lifecube.models.paths.base import Paths
from lifecube.models.paths.cir import OneFactorPaths
from lifecube.models.paths.thinning import Thinning

NOT_NEGATIVE: dict[str, Any] = {"low": 0, "above": False, "required": True}
LEVEL0 = force("level0", "reversion level today", "γ₀", **NOT_NEGATIVE)
LEVEL_KAPPA = speed("level_kappa", "speed at which the reversion level reverts", "κ̃")


class CIR(InterestModel):
    """dδ = κ(θ − δ)dt + σ√δ dW, from `delta0`, with δ, κ and σ per year. Cox, Ingersoll and Ross (1985).

    Feller's condition 2κθ ≥ σ² is not needed: the force may touch 0.
    """

    name = "cir"
    parameters: ClassVar[tuple[Parameter, ...]] = (
        replace(THETA, **NOT_NEGATIVE),
        KAPPA,
        replace(DIFFUSION, high=2),
        replace(DELTA0, **NOT_NEGATIVE),
    )
    cheap = ("theta", "delta0", "level0", "state0")
    effort = 10
    # Each factor's speed, volatility and starting value. The force of interest comes first.
    factors: ClassVar[tuple[tuple[str, str, str], ...]] = (("kappa", "sigma", "delta0"),)

    def pulls(self, params: Values) -> list[list[Any]]:
        """Factor i reverts to θ + Σⱼ pulls[i][j]·(Xⱼ − θ). Here each reverts to the next, and the last to θ."""
        return list(np.eye(len(self.factors), k=1).tolist())

    def columns(self, params: Values, which: int) -> Floats:
        """The factors' speeds (0), volatilities (1) or starting values (2), as (scenario, factor)."""
        return np.hstack([params.get(factor[which], np.zeros_like(params["kappa"])) for factor in self.factors])

    def linear_drift(self, params: Values) -> tuple[Floats, Floats]:
        """b and M of each scenario, in the drift θb + MX."""
        speeds = self.columns(params, 0)
        pulls = np.stack(
            [np.hstack([pull + 0 * params["kappa"] for pull in row]) for row in self.pulls(params)], axis=1
        )
        return speeds * (1 - pulls.sum(axis=2)), speeds[:, :, None] * (pulls - np.eye(len(self.factors)))

    def rules(self, keys: Collection[str]) -> list[Rule]:
        return [NEEDS_REVERSION]

    def pace(self, params: Values, horizon: float) -> Any:
        fastest = np.abs(self.linear_drift(params)[1].diagonal(axis1=1, axis2=2)).max(axis=1, keepdims=True)
        return np.sqrt(fastest**2 + 6 * self.columns(params, 1).max(axis=1, keepdims=True) ** 2) + 0.5

    def discount(self, params: Values) -> Discount:
        bounds = run_bounds(params, ignoring=self.cheap)
        groups = take_rows(params, bounds[:-1])
        drifts = list(map(Drift, *self.linear_drift(groups), self.columns(groups, 1)))
        return AffineDiscount(
            drifts, bounds, np.hstack([params["theta"], self.columns(params, 2)]), self.pace(params, 0)[:, 0]
        )

    def is_random(self, params: Values, discount: Discount, horizon: float) -> Mask:
        """A single factor that starts at 0 and reverts to 0 stays there, whatever its volatility."""
        speeds, sigmas, starts = (self.columns(params, which) for which in range(3))
        leaves_zero = starts.any(axis=1) | (params["theta"][:, 0] * speeds[:, -1] > 0)
        return np.asarray(sigmas.any(axis=1) & (leaves_zero | (len(self.factors) > 1)))

    def paths(self, params: Values, dates: Floats, dates_a_year: int) -> Iterator[Paths]:
        if len(self.factors) > 1:
            return super().paths(params, dates, dates_a_year)
        thinning = Thinning(dates, dates_a_year, yearly=True)
        numbers = np.hstack([params[name] for name in ("theta", *self.factors[0])])
        means = self.discount(params).mean(thinning.times)
        return (OneFactorPaths(own, thinning, mean) for own, mean in zip(numbers, means, strict=True))

    def responses(self, params: Values) -> Floats:
        """What a unit shock to each factor adds to Δ in the end, times that factor's volatility."""
        matrix, identity = self.linear_drift(params)[1], np.eye(len(self.factors))
        matrix[np.linalg.det(matrix) == 0] = identity  # Such a scenario has no limit, and a rule says so.
        return np.asarray(np.linalg.solve(-matrix.mT, identity[:, :1])[..., 0] * self.columns(params, 1))

    def long_run_variance(self, params: Values) -> Any:
        return params["theta"] * (self.responses(params) ** 2).sum(axis=1, keepdims=True)

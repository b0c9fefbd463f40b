"""Deelstra's Brownian approximations of the CIR models."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.parameters import Parameter
from lifecube.common.scenarios import Values
from lifecube.models.discount.gaussian.state import IndependentIncrements
from lifecube.models.interest.cir import CIR, LEVEL0, LEVEL_KAPPA
from lifecube.models.interest.gaussian import GaussianModel
from lifecube.models.interest.vasicek import reverting_mean
from lifecube.models.numerics.exponentials import exp_difference

_ONE_FACTOR = tuple(replace(each, above=True) if each.name == "kappa" else each for each in CIR.parameters)
_DRIFT = Parameter(
    "drift", "drift of the approximation", kind="text", choices=("expected", "long_run"), default="expected"
)


class CIRBrownian(GaussianModel):
    """Δ(t) = ∫₀ᵗ E[δ]du + (σ√θ/κ)·W(t), with the parameters of `CIR`. Deelstra, section 3.

    `drift = "long_run"` puts θt in place of the integral, which is her first approximation.
    """

    name = "cir_brownian"
    parameters: ClassVar[tuple[Parameter, ...]] = (*_ONE_FACTOR, _DRIFT)
    cheap = ("delta0", "level0", "level_kappa")

    def expected_force(self, params: Values, t: Floats) -> Any:
        return reverting_mean(params, t)

    def force_mean(self, params: Values, t: Floats) -> Any:
        return params["theta"] * t if params["drift"] == "long_run" else self.expected_force(params, t)

    def state(self, params: Values) -> IndependentIncrements:
        return IndependentIncrements(lambda t: self.force_covariance(params, t, t))

    def force_covariance(self, params: Values, s: Floats, t: Floats) -> Any:
        return self.long_run_variance(params) * s

    def reversion(self, params: Values) -> Any:
        return params["kappa"] + params.get("level_kappa", 0)

    def long_run_variance(self, params: Values) -> Any:
        return params["theta"] * (params["sigma"] / params["kappa"]) ** 2


class CIR2Brownian(CIRBrownian):
    """`CIRBrownian` with E[δ(u)] = θ + (δ₀ − θ)e^(−κu) + (γ₀ − θ)·κ(e^(−κ̃u) − e^(−κu))/(κ − κ̃), as in `CIR2`.

    It leaves out the level's own variance. Deelstra, section 3.
    """

    name = "cir2_brownian"
    parameters = (*_ONE_FACTOR, LEVEL0, replace(LEVEL_KAPPA, above=True), _DRIFT)

    def expected_force(self, params: Values, t: Floats) -> Any:
        # As one complex number, the two speeds can be made distinct quickly.
        speeds, index = np.unique(params["kappa"] + 1j * params["level_kappa"], return_inverse=True)
        kappa, level_kappa = speeds.real[:, None], speeds.imag[:, None]
        response = (kappa * t**2 * exp_difference(0, -kappa * t, -level_kappa * t).real)[index.ravel()]
        return reverting_mean(params, t) + (params["level0"] - params["theta"]) * response

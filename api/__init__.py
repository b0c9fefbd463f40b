"""Exact moments of insurance and annuity values under stochastic interest, over whole grids of assumptions."""

from __future__ import annotations

import importlib
from typing import Any

from lifecube.inputs.errors import LifecubeError as LifecubeError
from lifecube.inputs.errors import LifecubeWarning as LifecubeWarning
from lifecube.inputs.version import VERSION

__version__ = VERSION

# Names load on first use, so that `lifecube --help` waits for neither xarray nor numba.
_HOMES = {
    "grids.grid": "Grid",
    "building": "build",
    "fitting": "fit",
    "models.interest": "Fixed Independent AR1 AR2 ARp CAR1 CAR2 Vasicek HJM "
    "CIR CIRBrownian CIR2 CIR2Brownian CIR3 DynamicMean",
    "models.interest.custom": "Gaussian Stationary",
    "models.contracts": "ZeroCouponBond AnnuityCertain AverageForce LifeAnnuity WholeLifeAnnuity "
    "TermInsurance WholeLifeInsurance PureEndowment Endowment UnitLinked Portfolio",
    "outputs.saving": "save",
    "mortality.spec": "table Makeham Gompertz",
    "mortality.catalogue": "tables",
    "outputs.opening": "open_cube",
    "outputs.selection": "select",
    "outputs.sensitivities": "sensitivity",
    "outputs.comparison": "diff",
    "outputs.plotting": "plot",
    "outputs.exporting": "export",
}
_MODULES = {name: module for module, names in _HOMES.items() for name in names.split()}
__all__ = ["LifecubeError", "LifecubeWarning", *_MODULES]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'lifecube' has no attribute {name!r}")
    return getattr(importlib.import_module(f"lifecube.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)

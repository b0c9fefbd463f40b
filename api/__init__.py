"""Exact moments of insurance and annuity values under stochastic interest, over whole grids of assumptions."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from lifecube.common.errors import LifecubeError as LifecubeError, LifecubeWarning as LifecubeWarning
from lifecube.common.version import VERSION

if TYPE_CHECKING:
    from lifecube.building import build as build
    from lifecube.fitting import fit as fit
    from lifecube.grids.grid import Grid as Grid
    from lifecube.inputs.life_tables.mortality_section import Gompertz as Gompertz, Makeham as Makeham, table as table
    from lifecube.inputs.soa.catalogue import tables as tables
    from lifecube.models.contracts.annuities import (
        AnnuityCertain as AnnuityCertain,
        LifeAnnuity as LifeAnnuity,
        WholeLifeAnnuity as WholeLifeAnnuity,
    )
    from lifecube.models.contracts.bond import AverageForce as AverageForce, ZeroCouponBond as ZeroCouponBond
    from lifecube.models.contracts.insurances import (
        Endowment as Endowment,
        PureEndowment as PureEndowment,
        TermInsurance as TermInsurance,
        WholeLifeInsurance as WholeLifeInsurance,
    )
    from lifecube.models.contracts.portfolio import Portfolio as Portfolio
    from lifecube.models.contracts.unit_linked import UnitLinked as UnitLinked
    from lifecube.models.interest.autoregressive import AR1 as AR1, AR2 as AR2, ARp as ARp
    from lifecube.models.interest.cir import CIR as CIR
    from lifecube.models.interest.cir_brownian import CIR2Brownian as CIR2Brownian, CIRBrownian as CIRBrownian
    from lifecube.models.interest.custom import Gaussian as Gaussian, Stationary as Stationary
    from lifecube.models.interest.fixed import Fixed as Fixed
    from lifecube.models.interest.hjm import HJM as HJM
    from lifecube.models.interest.independent import Independent as Independent
    from lifecube.models.interest.levels import CIR2 as CIR2, CIR3 as CIR3, DynamicMean as DynamicMean
    from lifecube.models.interest.stationary import CAR2 as CAR2
    from lifecube.models.interest.vasicek import CAR1 as CAR1, Vasicek as Vasicek
    from lifecube.outputs.exports.exporting import export as export
    from lifecube.outputs.plots.plotting import plot as plot
    from lifecube.outputs.queries.comparison import diff as diff
    from lifecube.outputs.queries.selection import select as select
    from lifecube.outputs.queries.sensitivities import sensitivity as sensitivity
    from lifecube.outputs.queries.solving import solve as solve
    from lifecube.outputs.storage.opening import open_cube as open_cube
    from lifecube.outputs.storage.saving import save as save
    from lifecube.reading import read as read

__version__ = VERSION

# Names load on first use, so that `lifecube --help` waits for neither xarray nor numba.
_HOMES = {
    "grids.grid": "Grid",
    "building": "build",
    "fitting": "fit",
    "reading": "read",
    "models.interest": "Fixed Independent AR1 AR2 ARp CAR1 CAR2 Vasicek HJM "
    "CIR CIRBrownian CIR2 CIR2Brownian CIR3 DynamicMean",
    "models.interest.custom": "Gaussian Stationary",
    "models.contracts": "ZeroCouponBond AnnuityCertain AverageForce LifeAnnuity WholeLifeAnnuity "
    "TermInsurance WholeLifeInsurance PureEndowment Endowment UnitLinked Portfolio",
    "outputs.storage.saving": "save",
    "inputs.life_tables.mortality_section": "table Makeham Gompertz",
    "inputs.soa.catalogue": "tables",
    "outputs.storage.opening": "open_cube",
    "outputs.queries.selection": "select",
    "outputs.queries.sensitivities": "sensitivity",
    "outputs.queries.solving": "solve",
    "outputs.queries.comparison": "diff",
    "outputs.plots.plotting": "plot",
    "outputs.exports.exporting": "export",
}
_MODULES = {name: module for module, names in _HOMES.items() for name in names.split()}
__all__ = ["LifecubeError", "LifecubeWarning", *_MODULES]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'lifecube' has no attribute {name!r}")
    return getattr(importlib.import_module(f"lifecube.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)

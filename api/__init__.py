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
    from lifecube.inputs.soa.catalogue import tables as tables
    from lifecube.outputs.exports.exporting import export as export
    from lifecube.outputs.plots.plotting import plot as plot
    from lifecube.outputs.queries.comparison import diff as diff
    from lifecube.outputs.queries.selection import select as select
    from lifecube.outputs.queries.sensitivities import sensitivity as sensitivity
    from lifecube.outputs.queries.solving import solve as solve
    from lifecube.outputs.storage.opening import open_cube as open_cube
    from lifecube.outputs.storage.saving import save as save
    from lifecube.reading import read as read
    from lifecube.signatures import (
        AR1 as AR1,
        AR2 as AR2,
        CAR1 as CAR1,
        CAR2 as CAR2,
        CIR as CIR,
        CIR2 as CIR2,
        CIR3 as CIR3,
        HJM as HJM,
        AnnuityCertain as AnnuityCertain,
        ARp as ARp,
        AverageForce as AverageForce,
        CIR2Brownian as CIR2Brownian,
        CIRBrownian as CIRBrownian,
        DynamicMean as DynamicMean,
        Endowment as Endowment,
        Fixed as Fixed,
        Gaussian as Gaussian,
        Gompertz as Gompertz,
        Independent as Independent,
        LifeAnnuity as LifeAnnuity,
        Makeham as Makeham,
        Portfolio as Portfolio,
        PureEndowment as PureEndowment,
        Stationary as Stationary,
        TermInsurance as TermInsurance,
        UnitLinked as UnitLinked,
        Vasicek as Vasicek,
        WholeLifeAnnuity as WholeLifeAnnuity,
        WholeLifeInsurance as WholeLifeInsurance,
        ZeroCouponBond as ZeroCouponBond,
        table as table,
    )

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


if not TYPE_CHECKING:  # So that a type checker knows a wrong name.

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'lifecube' has no attribute {name!r}")
        return getattr(importlib.import_module(f"lifecube.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)

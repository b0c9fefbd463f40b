"""What makes arrays a cube: dimensions, coordinates and CF attributes. Plain data, so that a build needs no xarray."""

from __future__ import annotations

from typing import Any

import numpy as np

from lifecube.grids.planning.plan import Plan
from lifecube.grids.planning.variables import Family
from lifecube.models.statistics import STATISTICS
from lifecube.models.valuation import STDERR

_FORCE_UNITS = {"mean": "year-1", "std": "year-1", "variance": "year-2", "moment2": "year-2"}


def coordinates(plan: Plan) -> dict[str, tuple[tuple[str, ...], Any, dict[str, str]]]:
    """Each as xarray takes it: dimensions, values, attributes. Dimensions that no variable has are left out."""
    used = {dim for family in plan.families for dim in family.sizes}
    return {
        name: (each.field.dims, np.asarray(each.labels()), each.attributes)
        for name, each in plan.spec.axes.coordinates.items()
        if used.issuperset(each.field.dims)
    }


def variable_attributes(plan: Plan, family: Family, output: str) -> dict[str, str]:
    statistic, contract = STATISTICS[output.removesuffix(STDERR)], family.named.contract
    meaning = statistic.meaning
    if output.endswith(STDERR):
        meaning = f"standard error of the {meaning}"
    if statistic.order > 1 or statistic.name in ("mean", "long_run_mean"):
        meaning += f" of the {contract.subject}" * (statistic.name not in ("covariance", "portfolio_std"))
    is_rate = contract.name == "average_force"
    attributes = {
        "long_name": f"{family.named.name}: {meaning}",
        "units": _FORCE_UNITS.get(statistic.name, statistic.unit) if is_rate else statistic.unit,
        "contract": family.named.name,
        "contract_type": contract.name,
        "statistic": output,
        "method": "simulated" if family.simulated else "exact",
    }
    if statistic.name in ("equivalent_force", "long_run_mean") or (is_rate and statistic.name in ("mean", "std")):
        attributes["display"] = "percent"
    if family.simulated and output == statistic.name:
        attributes["ancillary_variables"] = family.variable(output + STDERR)
        attributes["comment"] = "Where the standard error is 0, the value is exact."
    if unused := _unused(plan, family):
        attributes["independent_of"] = " ".join(unused)
    if is_risk_neutral(plan, family):
        attributes["measure"] = "risk-neutral"
    return attributes


def _unused(plan: Plan, family: Family) -> list[str]:
    """The fixed parameters that have no bearing on the family. xarray shows each beside every variable."""
    spec = plan.spec
    used = {"age": family.age, "term": family.term, "portfolio_size": "portfolio_std" in family.statistics}
    names = [name for name in spec.grid.fields if not used[name]]
    names += [] if family.named.contract.on_life else list(spec.mortality.fields)
    names += [
        each.part.prefix + name for each in spec.contracts if each is not family.named for name in each.part.fields
    ]
    return [name for name in names if not spec.axes.coordinates[name].field.dims]


def is_risk_neutral(plan: Plan, family: Family) -> bool:
    return family.named.contract.needs_risk_neutral or set(plan.spec.interest.models) == {"hjm"}

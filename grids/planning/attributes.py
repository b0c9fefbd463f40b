"""What makes arrays a cube: dimensions, coordinates and CF attributes. Plain data, so that a build needs no xarray."""

from __future__ import annotations

from typing import Any

import numpy as np

from lifecube.grids.planning.plan import Plan
from lifecube.grids.planning.variables import VariableGroup
from lifecube.models.contracts.bond import AverageForce
from lifecube.models.contracts.premiums import PRICING_RATE
from lifecube.models.statistics.declarations import ERROR, STDERR

# With more, the lists of the other contracts' options would outweigh the cube. Each option names its own contract.
_MOST_CONTRACTS_LISTED = 100
_FORCE_UNITS = {"mean": "year-1", "std": "year-1", "variance": "year-2", "moment2": "year-2"}


def coordinates(plan: Plan) -> dict[str, tuple[tuple[str, ...], Any, dict[str, str]]]:
    """Each as xarray takes it: dimensions, values, attributes. Dimensions that no variable has are left out."""
    used = {dim for group in plan.groups for dim in group.sizes}
    return {
        name: (each.field.dims, np.asarray(each.labels()), each.attributes)
        for name, each in plan.spec.axes.coordinates.items()
        if used.issuperset(each.field.dims)
    }


def variable_attributes(plan: Plan, group: VariableGroup, output: str) -> dict[str, str]:
    statistic, contract = group.outputs[output], group.named.contract
    meaning = statistic.meaning.format("loss" if "premium" in group.options else contract.quantity)
    error, kind = (ERROR, "estimated error") if statistic.approximate else (STDERR, "standard error")
    if output != statistic.name:
        meaning = f"{kind} of the {meaning}"
    is_rate = isinstance(contract, AverageForce)
    attributes = {
        "long_name": f"{group.named.name}: {meaning}",
        "units": _FORCE_UNITS.get(statistic.name, statistic.unit) if is_rate else statistic.unit,
        "contract": group.named.name,
        "contract_type": contract.name,
        "statistic": output,
        "method": "approximate" if statistic.approximate else "simulated" if group.simulated else "exact",
    }
    if statistic.percent or (is_rate and statistic.name in ("mean", "std")):
        attributes["display"] = "percent"
    if output + error in group.outputs:
        attributes["ancillary_variables"] = group.variable(output + error)
        attributes["comment"] = f"Where the {kind} is 0, the value is exact."
    if unused := _unused(plan, group):
        attributes["independent_of"] = " ".join(unused)
    if is_risk_neutral(plan, group):
        attributes["measure"] = "risk-neutral"
    return attributes


def _unused(plan: Plan, group: VariableGroup) -> list[str]:
    """The fixed parameters that have no bearing on the group. xarray shows each beside every variable."""
    spec, two_lives = plan.spec, any(each.spouse for each in group.insured)
    used = {"age": group.insured, "term": group.term, "spouse_age": two_lives, "age_gap": two_lives}
    names = [name for name in spec.grid.fields if not (used.get(name) or name in group.axes | group.options)]
    sections = [] if group.has_interest else [spec.interest.section]
    if not group.books:
        needs = {"mortality": group.insured, "spouse": two_lives, "pricing": PRICING_RATE in group.options}
        sections += [section for key, section in spec.mortality_sections.items() if not needs[key]]
    if len(spec.contracts) <= _MOST_CONTRACTS_LISTED:
        sections += [each.section for each in spec.contracts if each is not group.named]
    names += [section.prefix + name for section in sections for name in section.fields]
    return [name for name in names if not spec.axes.coordinates[name].field.dims]


def is_risk_neutral(plan: Plan, group: VariableGroup) -> bool:
    return group.named.contract.needs_risk_neutral or set(plan.spec.interest.models) == {"hjm"}

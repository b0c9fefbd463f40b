"""The [grid] section: the axes that all contracts share, and the statistics to compute."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from lifecube.common.errors import LifecubeError, bad_value
from lifecube.common.fields import Field, evaluate
from lifecube.common.parameters import Parameter, reject_unknown
from lifecube.grids.spec.axes import Axes
from lifecube.grids.spec.sections import SectionFields
from lifecube.models.contracts.options import AGE, AGE_GAP, DURATION, SPOUSE_AGE, TERM
from lifecube.models.statistics.axes import PORTFOLIO_SIZE, PROBABILITY, THRESHOLD
from lifecube.models.statistics.declarations import STATISTICS

GRID_PARAMETERS = (
    AGE,
    TERM,
    PORTFOLIO_SIZE.parameter,
    DURATION,
    SPOUSE_AGE,
    AGE_GAP,
    PROBABILITY.parameter,
    THRESHOLD.parameter,
)
GRID_KEYS = {parameter.name: parameter for parameter in GRID_PARAMETERS}


def read_grid(given: dict[str, Any], axes: Axes) -> SectionFields:
    reject_unknown(given, [*GRID_KEYS, "statistics"], "grid", "[grid]")
    if given.keys() >= {"spouse_age", "age_gap"}:
        raise LifecubeError("grid: give spouse_age or age_gap, not both.", "grid.age_gap")
    section = SectionFields("grid")
    for name, parameter in GRID_KEYS.items():
        if name in given:
            if name == "age" and "duration" in given:
                parameter = replace(parameter, meaning="age at issue")
            section.fields[name] = axes.read(given[name], parameter, f"grid.{name}", name)
    return section


def require_grid_keys(grid: SectionFields, names: Collection[str], contract: str, axes: Axes) -> None:
    """Give a missing key its default, or refuse the spec."""
    for name in names:
        if name not in grid.fields:
            if (parameter := GRID_KEYS[name]).default is None:
                raise LifecubeError(f"grid.{name} is missing. The contract {contract} needs it.", f"grid.{name}")
            grid.fields[name] = axes.read(parameter.default, parameter, f"grid.{name}", name)


def spouse_ages(grid: SectionFields, contract: str) -> Field:
    if "spouse_age" in grid.fields:
        return grid.fields["spouse_age"]
    if "age_gap" not in grid.fields:
        problem = f"The contract {contract} depends on two lives, so it needs spouse_age or age_gap."
        raise LifecubeError(f"grid.spouse_age is missing. {problem}", "grid.spouse_age")
    fields = {name: grid.fields[name] for name in ("age", "age_gap")}
    return evaluate(lambda given: (given["age"] + given["age_gap"]).round(12), fields)


def read_statistics(value: Any, key: str) -> tuple[str, ...]:
    names = [value] if isinstance(value, str) else value
    if not isinstance(names, list | tuple) or not names:
        raise bad_value(key, value, 'expected a list, such as ["mean", "std"].')
    for name in names:
        plain = "_".join(name.lower().replace("-", " ").split()) if isinstance(name, str) else ""
        for statistic in STATISTICS.values():
            if name != "var" and plain in map(str.lower, statistic.synonyms):
                raise bad_value(key, name, f'lifecube calls this "{statistic.name}".')
    declared = Parameter("statistics", "statistics", kind="text", choices=tuple(STATISTICS))
    return tuple(dict.fromkeys(declared.check(name, key) for name in names))

"""The spec that a cube holds, and which of its keys stands behind each coordinate. No model's keys are known here."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from lifecube.common.errors import LifecubeError
from lifecube.common.parameters import ByYear, parse_number

TomlTable: TypeAlias = dict[str, Any]
_UNPREFIXED = ("interest", "mortality", "grid")
_NOT_PARAMETERS = ("statistics", "scenarios", "scenario_axis", "defaults")


@dataclass(frozen=True)
class StoredSection:
    """A table of parameters. Their coordinates' names start with `prefix`."""

    table: TomlTable
    prefix: str
    contract: str | None = None

    @property
    def scenario_axis(self) -> str:
        return str(self.table.get("scenario_axis", "scenario"))

    @property
    def scenarios(self) -> dict[str, TomlTable]:
        return dict(self.table.get("scenarios", {}))

    @property
    def parameters(self) -> TomlTable:
        """By key, all but what the scenarios set."""
        return {key: value for key, value in self.table.items() if key not in _NOT_PARAMETERS}


@dataclass(frozen=True)
class GivenValues:
    """The values that a spec gives a coordinate. Where they vary along other axes, `labels` has those of each."""

    values: list[Any]
    labels: dict[str, list[Any]] = field(default_factory=dict)
    contract: str | None = None


def spec_sections(spec: Mapping[str, Any]) -> Iterator[StoredSection]:
    for name, table in spec.items():
        if name != "contracts" and isinstance(table, dict):
            yield StoredSection(table, "" if name in _UNPREFIXED else f"{name}_")
    for name, table in spec.get("contracts", {}).items():
        yield StoredSection(table, f"{name}_", name)
        if isinstance(table.get("defaults"), dict):
            yield StoredSection(table["defaults"], f"{name}_", name)


def given_values(spec: Mapping[str, Any]) -> dict[str, GivenValues]:
    """By the name that its coordinate would have, in the spec's order."""
    found = {}
    for section in spec_sections(spec):
        for key, value in section.parameters.items():
            labels = value.get("coords", {}) if is_labelled_array(value) else {}
            in_order = (
                {dim: labels[dim] for dim in value["dims"]} if labels and labels.keys() >= {*value["dims"]} else {}
            )
            found[section.prefix + key] = GivenValues(choices_in(value), in_order, section.contract)
            found |= {dim: GivenValues(own) for dim, own in in_order.items() if dim not in found}
        if scenarios := section.scenarios:
            found[section.scenario_axis] = GivenValues(list(scenarios))
            for key in dict.fromkeys(key for each in scenarios.values() for key in each):
                values = [each.get(key, section.table.get(key)) for each in scenarios.values()]
                found[section.prefix + key] = GivenValues(values, {section.scenario_axis: list(scenarios)})
    return found


def is_labelled_array(value: object) -> bool:
    return isinstance(value, Mapping) and "dims" in value


def choices_in(value: Any) -> list[Any]:
    """The values of a list, of a labelled array, or the one value."""
    if not is_labelled_array(value):
        return list(value) if isinstance(value, list) else [value]
    values = value["values"]
    for _ in value["dims"][1:]:
        values = [item for row in values for item in row]
    return list(values)


def has_label(choice: object, label: object) -> bool:
    """Whether a coordinate would show this value of a spec as that label."""
    if choice is None:
        return label == "" or label != label
    if isinstance(choice, Mapping):
        path = ByYear(tuple(choice["by_year"])).label if "by_year" in choice else None
        return label == path or any(label == each for each in choice.values() if isinstance(each, str))
    if isinstance(choice, bool):
        return str(choice).lower() == label
    return choice == label or same_number(choice, label)


def same_number(first: object, second: object) -> bool:
    """An axis that mixes numbers with paths by year has text labels, and "4%" must still find "0.04"."""
    with suppress(LifecubeError):
        return math.isclose(as_number(first), as_number(second), rel_tol=6e-12)
    return False


def as_number(value: object) -> float:
    """As `parse_number`, but infinity is a label too."""
    if isinstance(value, str | float) and str(value).strip().lower() in ("inf", "infinity"):
        return np.inf
    return parse_number(value, "")


def texts_in(value: object) -> Iterator[str]:
    """Every text at any depth of a spec, apart from the keys."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list):
        for part in value.values() if isinstance(value, Mapping) else value:
            yield from texts_in(part)

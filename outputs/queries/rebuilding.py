"""The spec that rebuilds a cube, narrowed to what a selection has left of it."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from lifecube.common.errors import LifecubeError
from lifecube.outputs.contents import (
    SOME_VARIABLES,
    attrs_of,
    is_numeric,
    json_attribute,
    labels_of,
    notes_of,
    plain_labels,
    variable_names,
)
from lifecube.outputs.provenance import NO_SPEC, with_true_claims
from lifecube.outputs.queries.toml_text import as_toml
from lifecube.outputs.stored_spec import StoredSection, choices_in, has_label, is_labelled_array, spec_sections
from lifecube.outputs.wording import labels_summary, printable

# A spec is refused if it has a key that no model, law or table takes, and only the builder knows which take what.
_OWNERS = ("model", "law")
_TABLE_KEYS = {"part", "sheet", "column", "year", "unit", "cells", "holds", "select", "select_by", "cohort"}


def spec_text(cube: xr.Dataset) -> tuple[str, list[str]]:
    """The spec as TOML, and the ways in which it falls short of rebuilding this cube, which head it as comments."""
    cube = with_true_claims(cube)
    spec, caveats = narrowed_spec(cube)
    if NO_SPEC in cube.attrs:
        raise LifecubeError(f"This cube cannot be rebuilt from a spec: {printable(cube.attrs[NO_SPEC])}.")
    if not spec:
        raise LifecubeError("The cube holds no spec: its lifecube_spec attribute is missing.")
    comments = [f"# {line}\n" for caveat in caveats for line in textwrap.wrap(printable(caveat), 110)]
    try:
        return "".join(comments) + ("\n" if comments else "") + as_toml(spec), caveats
    except TypeError as error:
        raise LifecubeError(f"The cube's lifecube_spec attribute is damaged: {error}.") from error


def narrowed_spec(cube: xr.Dataset) -> tuple[dict[str, Any], list[str]]:
    """The spec of a cube whose claims are true, cut down to its own labels and variables, with caveats."""
    spec = json_attribute(cube, "lifecube_spec", dict)
    caveats: list[str] = []
    own = [name for name in variable_names(cube) if "statistic" not in attrs_of(cube, name)]
    if own:
        caveats.append(f"The spec cannot rebuild {', '.join(own)}, which lifecube did not compute.")
    if own or cube.encoding.get(SOME_VARIABLES):
        _narrow_contracts(cube, spec)
    is_part = "lifecube_subset" in cube.attrs
    for section in list(spec_sections(spec)):
        is_part |= _narrow_section(cube, section, caveats)
    if digits := cube.attrs.get("lifecube_digits"):
        caveats.append(f"The cube's values were rounded. For the same values, build with --digits {digits}.")
    if functions := _python_functions(spec):
        caveats.append(f"This cube cannot be rebuilt from a spec: it uses the Python function {', '.join(functions)}.")
    methods = " ".join(str(attrs_of(cube, name).get("method")) for name in variable_names(cube))
    if "interpolated" in methods:
        caveats += [note for note in notes_of(cube) if note.startswith("Interpolated")]
        caveats.append(
            "This spec computes the interpolated values directly, so its results will differ from the cube's."
        )
    if "simulated" in methods and is_part:
        caveats.append("This is part of a simulated cube. Rebuilt alone, it may differ within its standard errors.")
    return spec, list(dict.fromkeys(caveats))


def _narrow_section(cube: xr.Dataset, section: StoredSection, caveats: list[str]) -> bool:
    """True if anything was cut."""
    table, is_cut = section.table, False
    names = {key: section.prefix + key for key in section.parameters if key != "type" or "defaults" not in table}
    for key, name in (names | ({"scenarios": section.scenario_axis} if section.scenarios else {})).items():
        value = table[key]
        if name not in cube.coords:
            if key == "scenarios" or (isinstance(value, list) and len(value) > 1 and _uses(cube, section, name)):
                caveats.append(f"The cube has no labels for {name}, so the spec cannot say which it holds.")
            continue
        narrowed = _narrowed_scenarios(cube, section) if key == "scenarios" else _narrowed(cube, name, value, caveats)
        if narrowed is None or _orphans_keys(table, key, narrowed):
            if len(value if key == "scenarios" else choices_in(value)) != cube.variables[name].size:
                held = labels_summary(cube, name)
                caveats.append(f"The spec covers more than this cube, which has only {name} = {held}.")
        elif key == "scenarios" and not any(narrowed.values()):
            del table[key]
            table.pop("scenario_axis", None)
        elif narrowed != value or (key == "scenarios" and list(narrowed) != list(value)):
            table[key], is_cut = narrowed, True
    return is_cut


def _uses(cube: xr.Dataset, section: StoredSection, name: str) -> bool:
    """Whether the variables must once have had this axis. Only the builder knows that of mortality and [grid]."""
    contracts = {attrs_of(cube, each).get("contract") for each in variable_names(cube)}
    return name in cube.dims or section.contract in contracts - {None} or "model" in section.table


def _narrowed_scenarios(cube: xr.Dataset, section: StoredSection) -> dict[str, Any] | None:
    labels = plain_labels(labels_of(cube, section.scenario_axis).ravel())
    scenarios = section.scenarios
    return {label: scenarios[label] for label in labels} if set(labels) <= scenarios.keys() else None


def _narrow_contracts(cube: xr.Dataset, spec: dict[str, Any]) -> None:
    held: dict[str, list[str]] = {}
    for name in variable_names(cube):
        attrs = attrs_of(cube, name)
        if "contract" in attrs and "statistic" in attrs:
            statistic = attrs["statistic"].removesuffix("_stderr").removesuffix("_error")
            held.setdefault(attrs["contract"], []).append(statistic)
    contracts = spec.get("contracts", {})
    if not held or not set(held) <= set(contracts):
        return
    spec["contracts"] = {name: contract for name, contract in contracts.items() if name in held}
    for name, contract in spec["contracts"].items():
        if set(contract.get("statistics", spec.get("grid", {}).get("statistics", ()))) != set(held[name]):
            contract["statistics"] = list(dict.fromkeys(held[name]))


def _orphans_keys(section: dict[str, Any], key: str, narrowed: Any) -> bool:
    """Whether the narrowing drops a model, a law or a table that may be the only one to take another key."""
    if key == "scenarios":
        owners = (*_OWNERS, "table") if _TABLE_KEYS & set(section) else _OWNERS
        before, after = (
            {repr([each.get(owner) for owner in owners]) for each in scenarios.values()}
            for scenarios in (section[key], narrowed)
        )
        return before != after and len(section) > 1
    is_owner = key in _OWNERS or (key == "table" and bool(_TABLE_KEYS & set(section)))
    return is_owner and any(choice not in choices_in(narrowed) for choice in choices_in(section[key]))


def _narrowed(cube: xr.Dataset, name: str, value: Any, caveats: list[str]) -> Any:
    """A key's value for the cube's own labels, or None if they cannot be traced to it."""
    coordinate = cube.variables[name]
    labels = plain_labels(coordinate.values.ravel())
    is_array = is_labelled_array(value)
    if not (is_array or isinstance(value, list)):
        return value
    if not is_numeric(coordinate.values) and not is_array and all(type(each) in (int, float) for each in value):
        return value  # An axis of numbers would have numbers as labels, so this list is one value: a schedule.
    if name == "term" and "other_term" in cube.coords:
        others = labels_of(cube, "other_term").ravel().tolist()
        if set(others) != set(labels):
            caveats.append("The spec covers more than this cube, because term and other_term share one list.")
            return sorted({*labels, *others})
    choices = choices_in(value)
    values = labels if is_numeric(coordinate.values) else [_spec_value(label, choices) for label in labels]
    if any(each is None or each != each for each in values):
        return None
    if not coordinate.ndim:
        return values[0]
    if not is_array:
        if coordinate.dims != (name,) or len(set(labels)) < len(labels):
            caveats.append(f"The spec gives each {name} once, on an axis of its own, which is not this cube's layout.")
        return list(dict(zip(labels, values, strict=True)).values())
    if not all(dim in value["dims"] and cube.get_index(dim).is_unique for dim in coordinate.dims):
        caveats.append(f"The spec covers more than this cube, in which {name} is laid out in another way.")
        return value
    dims = list(map(str, coordinate.dims))
    return {
        "dims": dims,
        "coords": {dim: plain_labels(labels_of(cube, dim)) for dim in dims if dim in cube.coords},
        "values": np.array(values, dtype=object).reshape(coordinate.shape).tolist(),
    }


def _spec_value(label: str, choices: list[Any]) -> Any:
    """The entry of the spec's list that a text label stands for, or None if that cannot be told."""
    return label if label in choices else next((choice for choice in choices if has_label(choice, label)), None)


def _python_functions(value: Any) -> list[str]:
    if isinstance(value, Mapping) and isinstance(value.get("python_function"), str):
        return [value["python_function"]]
    parts = value.values() if isinstance(value, Mapping) else value if isinstance(value, list) else ()
    return list(dict.fromkeys(name for part in parts for name in _python_functions(part)))

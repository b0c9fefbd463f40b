"""The spec that rebuilds a cube, narrowed to what a selection has left of it."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import tomli_w
import xarray as xr

from lifecube.common.errors import LifecubeError
from lifecube.common.parameters import ByYear
from lifecube.outputs.contents import (
    SOME_VARIABLES,
    attrs_of,
    is_numeric,
    json_attribute,
    labels_of,
    notes_of,
    plain_labels,
    spec_sections,
    variable_names,
)
from lifecube.outputs.queries.matching import same_number
from lifecube.outputs.wording import labels_summary, printable, wrapped

# A spec is refused if it has a key that no model, law or table takes, and only the builder knows which take what.
_OWNERS = ("model", "law")
_TABLE_KEYS = {"part", "sheet", "column", "year", "unit"}
# tomli_w gives each item of a list a line of its own.
_LONG_LIST = re.compile(r"""\[\n((?: +(?:[-+.\w]+|"[\w:.]*"),\n)+) *\]""")


def spec_text(cube: xr.Dataset) -> tuple[str, list[str]]:
    """The spec as TOML, and the ways in which it falls short of rebuilding this cube, which head it as comments."""
    spec, caveats = narrowed_spec(cube)
    if not spec:
        raise LifecubeError("The cube holds no spec: its lifecube_spec attribute is missing.")
    comments = [f"# {line}\n" for caveat in caveats for line in textwrap.wrap(printable(caveat), 110)]
    try:
        return "".join(comments) + "\n" * bool(comments) + _LONG_LIST.sub(_filled, tomli_w.dumps(spec)), caveats
    except TypeError as error:
        raise LifecubeError(f"The cube's lifecube_spec attribute is damaged: {error}.") from error


def _filled(found: re.Match[str]) -> str:
    """A list of numbers or single words on as few lines as it needs."""
    items = [line.strip(" ,") for line in found[1].splitlines()]
    lines = wrapped(items, 90)
    return f"[{lines[0]}]" if len(lines) == 1 else "[\n" + "".join(f"    {line}\n" for line in lines) + "]"


def narrowed_spec(cube: xr.Dataset) -> tuple[dict[str, Any], list[str]]:
    """The stored spec cut down to the cube's own labels and variables, however they were selected, with caveats."""
    spec = json_attribute(cube, "lifecube_spec", dict)
    caveats: list[str] = []
    if cube.encoding.get(SOME_VARIABLES):
        _narrow_contracts(cube, spec)
    is_part = "lifecube_subset" in cube.attrs
    for prefix, section in spec_sections(spec).values():
        for key, value in list(section.items()):
            name = "scenario" if key == "scenarios" else prefix + key
            if name not in cube.coords:
                continue
            narrowed = _narrowed(cube, name, value, caveats)
            if narrowed is None or _orphans_keys(section, key, narrowed):
                if len(_choices(value)) != cube.variables[name].size:
                    held = labels_summary(cube, name)
                    caveats.append(f"The spec covers more than this cube, which has only {name} = {held}.")
            elif key == "scenarios" and not any(narrowed.values()):
                del section[key]
            elif narrowed != value or (key == "scenarios" and list(narrowed) != list(value)):
                section[key], is_part = narrowed, True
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


def _narrow_contracts(cube: xr.Dataset, spec: dict[str, Any]) -> None:
    held: dict[str, list[str]] = {}
    for name in variable_names(cube):
        attrs = attrs_of(cube, name)
        if "contract" in attrs and "statistic" in attrs:
            held.setdefault(attrs["contract"], []).append(attrs["statistic"].removesuffix("_stderr"))
    contracts = spec.get("contracts", {})
    if not held or not set(held) <= set(contracts):
        return
    spec["contracts"] = {name: contract for name, contract in contracts.items() if name in held}
    for name, contract in spec["contracts"].items():
        if set(contract.get("statistics", spec.get("grid", {}).get("statistics", ()))) != set(held[name]):
            contract["statistics"] = list(dict.fromkeys(held[name]))


def _choices(value: Any) -> list[Any]:
    """The values of a list, a labelled array or one value, or the names of scenarios."""
    if isinstance(value, Mapping) and "dims" in value:
        return list(np.array(value["values"], dtype=object).ravel())
    return list(value) if isinstance(value, list | Mapping) else [value]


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
    return is_owner and any(choice not in _choices(narrowed) for choice in _choices(section[key]))


def _narrowed(cube: xr.Dataset, name: str, value: Any, caveats: list[str]) -> Any:
    """A key's value for the cube's own labels, or None if they cannot be traced to it."""
    coordinate = cube.variables[name]
    labels = plain_labels(coordinate.values.ravel())
    if name == "scenario" and isinstance(value, Mapping):
        return {label: value[label] for label in labels} if set(labels) <= set(value) else None
    is_array = isinstance(value, Mapping) and "dims" in value
    is_schedule = name.endswith("_schedule")  # The one list that is not an axis.
    if is_schedule or not (is_array or isinstance(value, list)):
        return value
    if name == "term" and "other_term" in cube.coords:
        others = labels_of(cube, "other_term").ravel().tolist()
        if set(others) != set(labels):
            caveats.append("The spec covers more than this cube, because term and other_term share one list.")
            return sorted({*labels, *others})
    choices = _choices(value)
    values = labels if is_numeric(coordinate.values) else [_spec_value(label, choices) for label in labels]
    if any(each is None or each != each for each in values):
        return None
    if not coordinate.ndim:
        return values[0]
    if not is_array:
        return values
    dims = list(map(str, coordinate.dims))
    return {
        "dims": dims,
        "coords": {dim: plain_labels(labels_of(cube, dim)) for dim in dims if dim in cube.coords},
        "values": np.array(values, dtype=object).reshape(coordinate.shape).tolist(),
    }


def _spec_value(label: str, choices: list[Any]) -> Any:
    """The entry of the spec's list that a text label stands for, or None if that cannot be told."""
    return label if label in choices else next((choice for choice in choices if _is_labelled(choice, label)), None)


def _is_labelled(choice: Any, label: str) -> bool:
    if isinstance(choice, Mapping):
        path = ByYear(tuple(choice["by_year"])).label if "by_year" in choice else None
        return label in (path, choice.get("python_function"), choice.get("name"))
    return str(choice).lower() == label if isinstance(choice, bool) else same_number(str(choice), label)


def _python_functions(value: Any) -> list[str]:
    if isinstance(value, Mapping) and isinstance(value.get("python_function"), str):
        return [value["python_function"]]
    parts = value.values() if isinstance(value, Mapping) else value if isinstance(value, list) else ()
    return list(dict.fromkeys(name for part in parts for name in _python_functions(part)))

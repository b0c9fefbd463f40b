"""The JSON schema of a spec, made from the declarations of its parameters.

It knows the keys, their kinds and their ranges. Rules between keys are left to Spec, so a spec can fit and still be
refused.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import Any

from lifecube.common.parameters import MAX_YEARS, Parameter
from lifecube.grids.spec.axes import NAME
from lifecube.grids.spec.grid_section import GRID_PARAMETERS
from lifecube.grids.spec.interest_section import MODEL
from lifecube.grids.spec.mortality_sections import PRICING_PARAMETERS
from lifecube.grids.spec.ranges import MAX_POINTS
from lifecube.inputs.life_tables.mortality_section import PARAMETERS as MORTALITY_PARAMETERS
from lifecube.models.contracts import CONTRACTS
from lifecube.models.contracts.contract import ContractType
from lifecube.models.interest import MODELS
from lifecube.models.interest.base import InterestModel
from lifecube.models.statistics.declarations import STATISTICS, statistics_of

Schema = dict[str, Any]
_TRAILING_NUMBER = re.compile(r"\d+$")


def spec_schema() -> Schema:
    number = {"anyOf": [{"type": "number"}, _ref("NumberAsText")]}
    names = {"type": "array", "minItems": 1, "items": {"type": "string", "pattern": f"^{NAME.pattern}$"}}
    definitions = {
        "NumberAsText": {"type": "string", "pattern": r"^\s*[-+−]?[0-9.][0-9._eE+−-]*\s*%?\s*$", "examples": ["4%"]},
        "Range": _table(dict.fromkeys(("start", "stop", "step", "num"), number), ["start", "stop"])
        | {"description": "An axis that includes stop. It takes step, which is 1 unless given, or num."},
        "LabelledArray": _table(
            {"dims": names, "coords": {"type": "object"}, "values": {"type": "array"}}, ["dims", "values"]
        )
        | {"description": "Values that vary along named dimensions."},
    }
    sections = {
        "title": {"type": "string"},
        "folder": {"type": "string", "description": "The folder that file names are relative to."},
        "interest": {"anyOf": [*(_model(model()) for model in MODELS.values()), _several_models()]},
        "mortality": _with_scenarios(_table(_keys(MORTALITY_PARAMETERS))),
        "spouse": _with_scenarios(_table(_keys(MORTALITY_PARAMETERS))),
        "pricing": _with_scenarios(_table(_keys(PRICING_PARAMETERS))),
        "grid": _table(_keys(GRID_PARAMETERS) | {"statistics": _statistics(STATISTICS)}),
        "contracts": {
            "type": "object",
            "minProperties": 1,
            "propertyNames": {"pattern": f"^{NAME.pattern}$"},
            "additionalProperties": {"anyOf": [_contract(contract()) for contract in CONTRACTS.values()]},
        },
    }
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "Spec"}
    return head | _table(sections, ["interest", "contracts"]) | {"$defs": definitions}


def _ref(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}


def _table(properties: Schema, required: Iterable[str] = ()) -> Schema:
    table = {"type": "object", "properties": properties, "additionalProperties": False}
    return table | ({"required": names} if (names := list(required)) else {})


def _keys(parameters: Iterable[Parameter]) -> Schema:
    """A function can only be given from Python."""
    return {parameter.name: _parameter(parameter) for parameter in parameters if parameter.kind != "function"}


def _required(parameters: Iterable[Parameter]) -> list[str]:
    return [parameter.name for parameter in parameters if parameter.required]


def _parameter(parameter: Parameter) -> Schema:
    """One value, or any of the forms of an axis."""
    forms = _values(parameter)
    if parameter.axis:
        listed = {"type": "array", "minItems": 1, "maxItems": MAX_POINTS, "items": {"anyOf": forms}}
        ranges = [_ref("Range")] if parameter.kind in ("number", "integer") else []
        forms = [*forms, listed, *ranges, _ref("LabelledArray")]
    default = {} if parameter.default is None else {"default": parameter.default}
    return {"description": parameter.meaning, "anyOf": forms} | default


def _values(parameter: Parameter) -> list[Schema]:
    if parameter.convert:  # Only its own function knows what it takes.
        return [{"type": ["string", "number", "object"] + ([] if parameter.axis else ["array"])}]
    words = [{"enum": names}] if (names := [*parameter.choices, *dict(parameter.synonyms)]) else []
    if words and parameter.kind == "text":
        return words
    if parameter.kind not in ("number", "integer"):
        return [{"type": "boolean"} if parameter.kind == "flag" else {"type": "string", "minLength": 1}]
    bounds = {
        "exclusiveMinimum" if parameter.above else "minimum": parameter.low,
        "exclusiveMaximum" if parameter.below else "maximum": parameter.high,
    }
    number = {"type": parameter.kind} | {name: bound for name, bound in bounds.items() if math.isfinite(bound)}
    forms = [number, _ref("NumberAsText")]
    years = {"type": "array", "minItems": 1, "maxItems": MAX_YEARS, "items": {"anyOf": forms}}
    return forms + words + ([_table({"by_year": years}, ["by_year"])] if parameter.by_year else [])


def _statistics(names: Iterable[str]) -> Schema:
    one = {"enum": list(names)}
    return {"anyOf": [{"type": "array", "minItems": 1, "items": one}, one]}


def _with_scenarios(section: Schema) -> Schema:
    scenarios = {
        "description": "Named sets of this section's keys, along one dimension.",
        "type": "object",
        "minProperties": 1,
        "additionalProperties": section,
    }
    axis = {"description": "The name of that dimension.", "type": "string", "pattern": f"^{NAME.pattern}$"}
    return section | {"properties": section["properties"] | {"scenarios": scenarios, "scenario_axis": axis}}


def _numbered(model: InterestModel) -> Schema:
    """Keys that go on without end, as phi1, phi2, ... do: those that a model adds when it is shown a later one."""
    later = model.declared([_TRAILING_NUMBER.sub("9", each.name) for each in model.parameters])
    added = (each for each in later if each not in model.parameters and _TRAILING_NUMBER.search(each.name))
    return {f"^{_TRAILING_NUMBER.sub('', each.name)}[1-9][0-9]*$": _parameter(each) for each in added}


def _model(model: InterestModel) -> Schema:
    keys = {"model": {"const": model.name}} | _keys(model.parameters)
    numbered = {"patternProperties": patterns} if (patterns := _numbered(model)) else {}
    return {"title": model.name} | _table(keys, ["model", *_required(model.parameters)]) | numbered


def _several_models() -> Schema:
    """With scenarios, or with models as an axis, a key need only suit one of them, so only its name is checked."""
    models = [model() for model in MODELS.values()]
    keys: Schema = {"model": _parameter(MODEL)} | {name: {} for model in models for name in _keys(model.parameters)}
    patterns: Schema = {pattern: {} for model in models for pattern in _numbered(model)}
    models_vary = {"required": ["model"], "properties": {"model": {"type": ["array", "object"]}}}
    section = _with_scenarios(_table(keys) | {"patternProperties": patterns})
    return {"title": "scenarios, or several models", "anyOf": [{"required": ["scenarios"]}, models_vary]} | section


def _contract(contract: ContractType) -> Schema:
    keys = {"type": {"const": contract.name}, "statistics": _statistics(statistics_of(contract))}
    table = _table(keys | _keys(contract.parameters), ["type", *_required(contract.parameters)])
    return {"title": contract.name} | table

"""The keys that describe a policy of a book, and a spec's `columns`, which say where a file has them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from lifecube.common.errors import LifecubeError, bad_value, shown, suggest
from lifecube.common.parameters import RATE_UNITS, Inline, Parameter, name_or_position, reject_unknown
from lifecube.inputs.life_tables.mortality_section import PARAMETERS as MORTALITY_PARAMETERS
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.units import PROBABILITY_UNITS
from lifecube.models.contracts import CONTRACTS
from lifecube.models.contracts.contract import Contract
from lifecube.models.contracts.options import AGE, AGE_GAP, ANNUITY_TIMING, DURATION, SPOUSE_AGE, TERM

PolicyValue: TypeAlias = float | str | Inline

_NOT_IN_A_BOOK = {
    "unit_linked": "its payments depend on its fund, so they do not add to a book's; value it as a contract of its own",
    "average_force": "it pays nothing",
    "portfolio": "a book holds policies, not other books",
}
# A book's values must not change when lifecube gains a key, so only these are found by their headings alone.
BY_HEADING = (
    *("type", "age", "term", "count", "multiplier", "deferral", "amount", "frequency", "increase", "growth"),
    *("guaranteed_years", "maturity_amount", "timing", "schedule", "table", "column", "part"),
)
# How many of each unit make one of lifecube's.
_YEAR_UNITS = {"years": 1.0, "quarters": 4.0, "months": 12.0, "weeks": 365.25 / 7, "days": 365.25}
_MONEY_UNITS = {"ones": 1.0, "thousands": 1e-3, "millions": 1e-6, "per_month": 1 / 12}
_RATE_UNITS = {name: 10.0**power for name, power in (PROBABILITY_UNITS | RATE_UNITS).items()}


def policy_types() -> dict[str, Contract]:
    subjects = {name: kind() for name, kind in CONTRACTS.items() if name not in _NOT_IN_A_BOOK}
    return {name: each for name, each in subjects.items() if isinstance(each, Contract)}


def policy_keys() -> dict[str, Parameter]:
    """Each key with every value that some type allows. A row is checked against its own type later."""
    types, keys = policy_types(), dict[str, Parameter]()
    for parameter in (parameter for contract in types.values() for parameter in contract.parameters):
        known = keys.setdefault(parameter.name, parameter)
        keys[parameter.name] = replace(known, choices=tuple(dict.fromkeys(known.choices + parameter.choices)))
    keys["timing"] = replace(keys["timing"], synonyms=ANNUITY_TIMING.synonyms)
    kind = Parameter("type", "contract", kind="text", choices=tuple(types))

    def check_type(value: object, key: str) -> str:
        if reason := _NOT_IN_A_BOOK.get("_".join(cells.words(str(value)))):
            raise LifecubeError(f"a book cannot hold the type {value}: {reason}.", key)
        return str(kind.check(value, key))

    multiplier = next(parameter for parameter in MORTALITY_PARAMETERS if parameter.name == "multiplier")
    own = (
        replace(kind, convert=check_type),
        replace(AGE, meaning="age today, or at issue where there is a duration"),
        TERM,
        replace(DURATION, low=-DURATION.high),
        Parameter("count", "number of like policies", low=0, high=1e15),
        Parameter("table", "mortality table", kind="file"),
        Parameter("column", "column of the table", kind="text", convert=_as_name),
        Parameter("part", "population of the table", kind="text", convert=_as_name),
        multiplier,
        SPOUSE_AGE,
        AGE_GAP,
        Parameter("spouse_table", "spouse's mortality table", kind="file"),
        replace(multiplier, name="spouse_multiplier", meaning="factor on the spouse's rates of death"),
    )
    return {parameter.name: parameter for parameter in own} | keys


def _as_name(value: object, key: str) -> str:
    name = name_or_position(value, key)
    return name if isinstance(name, str) else f"{name:.0f}"


def units_of(parameter: Parameter) -> dict[str, float]:
    if parameter.unit == "year":
        return _YEAR_UNITS
    return _MONEY_UNITS if parameter.money and not parameter.convert else _RATE_UNITS if parameter.percent else {}


@dataclass(frozen=True)
class ColumnSource:
    """The column that feeds a key. `values` has the checked value that each of its codes stands for."""

    column: str | float
    unit: str = ""
    values: Mapping[str, PolicyValue] = field(default_factory=dict)

    def to_spec(self) -> object:
        column = self.column if isinstance(self.column, str) else int(self.column)
        values = {code: each.to_spec() if isinstance(each, Inline) else each for code, each in self.values.items()}
        more: dict[str, object] = {"unit": self.unit} if self.unit else {"values": values} if values else {}
        return {"column": column} | more if more else column


def check_columns(given: object, key: str) -> dict[str, ColumnSource]:
    """A spec's `columns`, which stand under `key`."""
    if not isinstance(given, Mapping):
        raise bad_value(key, given, 'expected a heading for each key, as in { age = "age_at_entry" }.')
    declared = policy_keys()
    for name in given.keys() & {"sex", "gender"}:
        line = f'table = {{ column = {shown(given[name])}, values = {{ M = "soa:2585", F = "soa:2586" }} }}'
        raise LifecubeError(f"{key}.{name}: give each sex its table instead, as in {line}.", f"{key}.{name}")
    reject_unknown(given, declared, key, "a policy")
    return {name: _source(value, declared[name], f"{key}.{name}") for name, value in given.items()}


def _source(given: object, parameter: Parameter, key: str) -> ColumnSource:
    if not isinstance(given, Mapping):
        return ColumnSource(name_or_position(given, key))
    reject_unknown(given, ("column", "unit", "values"), key, "a column")
    if "column" not in given or given.keys() >= {"unit", "values"}:
        raise bad_value(
            key, dict(given), 'expected { column = "...", unit = "..." } or { column = "...", values = { ... } }.'
        )
    unit, values = given.get("unit", ""), given.get("values", {})
    if "unit" in given and not (isinstance(unit, str) and unit in units_of(parameter)):
        raise bad_value(f"{key}.unit", unit, f"not a unit of {parameter.name}. {suggest(unit, units_of(parameter))}")
    if "values" in given and not (isinstance(values, Mapping) and values):
        raise bad_value(f"{key}.values", values, 'expected a value for each code, as in { M = "soa:3287" }.')
    checked = {str(code): parameter.check(value, f"{key}.values.{code}") for code, value in values.items()}
    return ColumnSource(name_or_position(given["column"], f"{key}.column"), unit, checked)

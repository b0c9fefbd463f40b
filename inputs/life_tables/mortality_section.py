"""The [mortality] section of a spec: its keys, and the Python objects that stand for it."""

from __future__ import annotations

import numbers
import os
import re
from collections.abc import Mapping
from typing import Any

from lifecube.common.errors import LifecubeError, bad_value
from lifecube.common.parameters import SCENARIO_KEYWORDS, Parameter, Section, name_or_position, show_keywords
from lifecube.inputs.life_tables.inline import InlineTable, heading_of, inline_table, is_in_memory
from lifecube.inputs.life_tables.rate_columns import QUANTITIES
from lifecube.inputs.life_tables.select_columns import ROW_AGES
from lifecube.inputs.tabular.units import PROBABILITY_UNITS
from lifecube.mortality.fractional import RULES
from lifecube.mortality.improvement import LARGEST_RATE

_FLAT_IMPROVEMENT = Parameter(
    "improvement", "flat rate of improvement", low=-LARGEST_RATE, high=LARGEST_RATE, percent=True
)


def _names_a_table(value: object) -> bool:
    return isinstance(value, str | os.PathLike | Mapping) or hasattr(value, "columns")


def _check_table(value: Any, key: str, quantity: str = "qx") -> str | InlineTable:
    if isinstance(value, Mapping) and len(value) > 1 and all(map(_names_a_table, value.values())):
        named = ", ".join(f'"{name}": {{"{key.split(".")[-1]}": ...}}' for name in list(value)[:2])
        advice = (
            f'lc.table(scenario_axis="sex", scenarios={{{named}}}), or in a spec [{key.split(".")[0]}.scenarios.<name>]'
        )
        raise LifecubeError(f"{key}: to give tables names of your own, make them named scenarios: {advice}.", key)
    if isinstance(value, Mapping | InlineTable) or is_in_memory(value):
        return inline_table(value, key, quantity)
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, str) and value.strip():
        return str(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        raise bad_value(key, value, f'for the SOA\'s table of that number, write "soa:{value}".')
    raise bad_value(key, value, 'expected "soa:<number>", a name, a file, or { age = [...], qx = [...] }.')


def _check_improvement(value: Any, key: str) -> float | str | InlineTable:
    if isinstance(value, numbers.Real) or (isinstance(value, str) and re.fullmatch(r"[-−+\d.,eE\s]+%?\s*", value)):
        return _FLAT_IMPROVEMENT.number(value, key)
    return _check_table(value, key, "rate")


PARAMETERS: tuple[Parameter, ...] = (
    Parameter("table", "mortality table", kind="file", convert=_check_table),
    Parameter("law", "law of mortality", kind="text", choices=("makeham", "gompertz")),
    Parameter("A", "force of mortality that does not depend on age", "year-1", low=-1, high=10),
    Parameter("B", "force of mortality that grows with age, at age 0", "year-1", low=0, high=10),
    Parameter("c", "yearly growth factor of the force of mortality", low=1, high=2),
    Parameter("select", "whether select rates are used; by default they are, where the table has them", kind="flag"),
    Parameter("select_by", "what the rows of a select table are", kind="text", choices=ROW_AGES),
    Parameter("part", "population, in a table that holds several", kind="text", convert=name_or_position),
    Parameter("sheet", "sheet of the workbook", kind="text", convert=name_or_position),
    Parameter("cells", "range to read, with the ages in its first column", kind="text"),
    Parameter("column", "column of rates", kind="text", convert=name_or_position),
    Parameter("holds", "what the column is, whatever its heading", kind="text", choices=QUANTITIES),
    Parameter("year", "calendar year of the rates, in a table that holds several", kind="integer", low=1000, high=3000),
    Parameter("unit", "unit of the rates in the file", kind="text", choices=tuple(PROBABILITY_UNITS)),
    Parameter("cohort", "whether a table by age and year is followed along the diagonal", kind="flag"),
    Parameter("multiplier", "factor on the yearly rates of death", default=1.0, low=0, high=50, percent=True),
    Parameter("age_shift", "years added to the age", "year", default=0.0, low=-100, high=100),
    Parameter("improvement", "yearly mortality improvement", percent=True, convert=_check_improvement),
    Parameter("improvement_sheet", "sheet that holds the scale", kind="text", convert=name_or_position),
    Parameter("improvement_cells", "range that holds the scale, with the ages in its first column", kind="text"),
    Parameter("improvement_column", "column of the scale", kind="text", convert=name_or_position),
    Parameter("improvement_unit", "unit of the scale's rates", kind="text", choices=tuple(PROBABILITY_UNITS)),
    Parameter("base_year", "calendar year that the table's rates are for", kind="integer", low=1000, high=3000),
    Parameter("valuation_year", "calendar year of entry", kind="integer", low=1000, high=3000),
    Parameter("fractional", "spread of deaths within a year of age", kind="text", default="udd", choices=tuple(RULES)),
    Parameter(
        "close", "whether those left die in the year after a table that is cut short", kind="flag", default=False
    ),
)

TABLE_KEYS = ("select", "select_by", "part", "sheet", "cells", "column", "holds", "year", "unit", "cohort", "close")
SCALE_KEYS = ("improvement_sheet", "improvement_cells", "improvement_column", "improvement_unit")
_YEAR_KEYS = ("base_year", "valuation_year")


def check_keys(names: set[str], section: str = "mortality") -> None:
    """Refuse keys that do not go together. Rules that depend on the values are the Loader's."""

    def need(keys: tuple[str, ...], reason: str) -> None:
        if missing := [key for key in keys if key not in names]:
            raise _key_error(missing[0], f"missing{reason}", section)

    def forbid(keys: tuple[str, ...], reason: str) -> None:
        if extra := [key for key in keys if key in names]:
            raise _key_error(extra[0], reason, section)

    if "law" not in names:
        need(("table",), '. Give a table, such as table = "soa:5", or a law, such as law = "makeham".')
        forbid(("A", "B", "c"), "this goes with a law, not with a table.")
    elif "table" in names:
        forbid(("law",), "give a table or a law, not both.")
    else:
        need(("B", "c"), "; the force of mortality is A + B·c^age.")
        forbid(TABLE_KEYS, "this goes with a table, not with a law.")
    if "improvement" in names:
        need(_YEAR_KEYS, "; improvement runs from the table's base_year to valuation_year, and on from there.")
        return
    forbid(SCALE_KEYS, "this describes a scale, and there is no improvement.")
    forbid(
        _YEAR_KEYS[:1] if "cohort" in names else _YEAR_KEYS,
        "this has no effect without improvement. In a table by age and year, year picks one year, and cohort = true "
        "follows the diagonal from valuation_year.",
    )


def _key_error(name: str, problem: str, section: str = "mortality") -> LifecubeError:
    return LifecubeError(f"{section}.{name}: {problem}", f"{section}.{name}")


class Mortality(Section):
    """A mortality basis, with the keys of a spec's [mortality] section."""

    name = "mortality"
    parameters = PARAMETERS
    other_keywords = SCENARIO_KEYWORDS

    def __init__(self, **given: Any) -> None:
        super().__init__(**given)
        self.given = _held(self.given)


def _held(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of a section, or of one of its scenarios, with each table in memory wrapped."""
    quantities = {"table": "qx", "improvement": "rate"}
    held = {name: _hold(value, name, quantities[name]) if name in quantities else value for name, value in keys.items()}
    if isinstance(scenarios := held.get("scenarios"), Mapping):
        held["scenarios"] = {
            name: _held(each) if isinstance(each, Mapping) else each for name, each in scenarios.items()
        }
    return held


def _hold(source: Any, name: str, quantity: str) -> Any:
    """Wrap tables in memory, which a grid would otherwise take for axes."""
    if isinstance(source, list | tuple):
        return [_hold(item, name, quantity) for item in source]
    if name == "improvement" and hasattr(source, "dims") and "age" not in source.dims:
        return source  # Flat rates that broadcast along their own dimensions.
    return inline_table(source, f"mortality.{name}", quantity) if is_in_memory(source) else source


def table(source: Any = None, *, age: Any = None, **options: Any) -> Mortality:
    """Mortality from a table, or from a list of tables, which becomes an axis.

    `source` is "soa:<number>", an SOA table's name, "sult", a file, a Series or DataArray over age, a DataFrame, or
    an array of q_x with its ages in `age` (all of them, or the first).
    """
    rates = source.tolist() if hasattr(source, "tolist") else source
    is_array = isinstance(rates, list | tuple) and rates and all(isinstance(rate, numbers.Real) for rate in rates)
    if age is not None:
        if not is_array:
            raise _key_error("table", "age= goes with an array of q_x. Entry ages belong to the Grid.")
        ages = [float(age) + offset for offset in range(len(rates))] if isinstance(age, numbers.Real) else age
        source = inline_table({"age": ages, heading_of(source, "qx"): rates}, "mortality.table")
    elif is_array and not is_in_memory(source) and any(isinstance(rate, float) for rate in rates):
        raise _key_error("table", "an array of q_x needs its ages, as in table(rates, age=range(20, 121)).")
    return Mortality(table=source, **options)


show_keywords(table, Mortality, skipped=("table", "law", "A", "B", "c"))


class Makeham(Mortality):
    """The force of mortality A + B·c^age."""

    def __init__(self, *, A: Any, B: Any, c: Any, **options: Any) -> None:
        super().__init__(**{"law": "makeham", "A": A, "B": B, "c": c} | options)


class Gompertz(Mortality):
    """The force of mortality B·c^age."""

    def __init__(self, *, B: Any, c: Any, **options: Any) -> None:
        super().__init__(**{"law": "gompertz", "B": B, "c": c} | options)

"""Yearly rates of lapse by policy year, from one of the SOA's tables or from a column of a user's file."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError, bad_value, shown
from lifecube.common.fields import Field
from lifecube.common.parameters import MAX_YEARS, ByYear, Parameter, name_or_position, reject_unknown
from lifecube.inputs.files import Files
from lifecube.inputs.life_tables import headings, soa_tables
from lifecube.inputs.soa import errata
from lifecube.inputs.soa.documents import Document
from lifecube.inputs.soa.finding import document_or_table, find_bytes
from lifecube.inputs.tabular import cells, units
from lifecube.inputs.tabular.choices import Choices
from lifecube.inputs.tabular.columns import named_column, only_column
from lifecube.inputs.tabular.table import Table
from lifecube.inputs.tabular.table_file import blamed_on, pointing_to_read
from lifecube.models.contracts.premiums import LapseTable

_Value = TypeVar("_Value")
PARAMETERS = (
    Parameter("file", "file of rates of lapse, or one of the SOA's tables", kind="file", required=True),
    Parameter("sheet", "sheet of the workbook", kind="text", convert=name_or_position),
    Parameter("cells", "range to read, with the policy years in its first column", kind="text"),
    Parameter("column", "column of rates", kind="text", convert=name_or_position),
    Parameter("part", "population, in an SOA table that holds several", kind="text", convert=name_or_position),
    Parameter("unit", "unit of the rates in the file", kind="text", choices=tuple(units.PROBABILITY_UNITS)),
)
_YEAR = re.compile(r"(?:year|yr|duration)? ?(\d{1,3})(?:\.0)?(?: ?(?:-|–|to) ?(\d{1,3})| ?\+| and (?:over|later))?")
_IN_PLACE = "Give the rates from year 1 as { by_year = [...] }"


def read_lapse_rates(source: str | Mapping[str, object], key: str, files: Files) -> tuple[float, ...]:
    """The rates in policy years 1, 2, and so on. `source` is "soa:750", a file, or a mapping with `file`."""
    given = {"file": source} if isinstance(source, str | os.PathLike) else source
    declared = {parameter.name: parameter for parameter in PARAMETERS}
    reject_unknown(given, declared, key, "a table of lapses")
    if "file" not in given:
        raise bad_value(key, source, 'expected "soa:750", or { file = "lapses.csv", column = "..." }.')
    checked = {name: declared[name].check(value, f"{key}.{name}") for name, value in given.items()}
    name = checked.pop("file")
    choices = Choices(checked, key, "file" if given is source else "")
    with blamed_on(choices.file_key):
        data = find_bytes(name, choices.file_key, files)
        with pointing_to_read(name, choices) if name in files.checksums else contextlib.nullcontext():
            rates = lapse_rates(document_or_table(data, name, choices), choices)
    for unused in sorted(choices.given.keys() - choices.used):
        raise choices.refuse(unused, f"there is nothing for it to choose in {name}.")
    for note in choices.notes:
        files.note(name, note)
    return tuple(rates.tolist())


def loaded_lapses(value: _Value, key: str, files: Files) -> _Value | ByYear:
    """A table of lapses as its rates, and any other value as it is."""
    return ByYear(read_lapse_rates(value.to_spec(), key, files)) if isinstance(value, LapseTable) else value


def with_lapses_read(fields: dict[str, Field], section: str, files: Files) -> dict[str, Field]:
    """A section's fields, with rates in place of any tables of lapses."""
    if not (lapse := fields.get("lapse")) or not lapse.objects:
        return fields
    read = (loaded_lapses(each, f"{section}.lapse", files) for each in lapse.objects)
    return fields | {"lapse": replace(lapse, objects=tuple(read))}


def lapse_rates(content: Document | Table, choices: Choices) -> Floats:
    rates = _from_document(content, choices) if isinstance(content, Document) else _from_table(content, choices)
    choices.notes.append(f"lapses in policy years 1 to {len(rates)}")
    return rates


def _from_document(document: Document, choices: Choices) -> Floats:
    if errata.kind_of(document) not in errata.LAPSES:
        soa_tables.refuse_other_kinds(document, errata.LAPSES[0])
    names = soa_tables.part_names(document)
    if any(block.axes[:1] in (("age",), ("attained age",)) for block in document.blocks[:1]):
        raise LifecubeError(f"{document.label} has rates by age, not by policy year alone.")
    try:
        block = document.blocks[choices.pick("part", names, document.label) if len(names) > 1 else 0]
    except LifecubeError as error:
        error.args = (f'{error} In full: {{ file = "{document.label}", part = 1 }}.',)
        raise
    if len(block.columns) > 1 or "age" in "".join(block.axes) or "Minimum Attained Age" in block.description:
        raise LifecubeError(f"{document.label} has rates by age, not by policy year alone.")
    rates = block.values[:, 0]
    if not np.array_equal(block.rows, np.arange(len(rates)) + 1):
        raise LifecubeError(f"{document.label} does not have a rate for each policy year from 1. {_IN_PLACE}.")
    if not ((rates >= 0) & (rates <= 1)).all() or block.scaling.strip("0.,"):
        raise LifecubeError(f"{document.label} does not hold plain rates from 0 to 1.")
    return rates


def _from_table(table: Table, choices: Choices) -> Floats:
    when = _year_column(table)
    column = _rate_column(table, when, choices)
    table.refuse_uncomputed([when, column])
    filled = [row for row, text in enumerate(table.texts(column)) if text.casefold() not in cells.MISSING]
    dated = [row for row in filled if not cells.is_label(text := table.texts(when)[row]) or _years_in(text)]
    if not dated:
        raise LifecubeError(f"{table.name} has no rates by policy year under {table.label(column)}.")
    table = table.take(range(dated[0], dated[-1] + 1))
    scale = units.probability_scale(table, column, choices)
    rates, texts = table.numbers(column, scale), table.texts(column)
    for row in np.flatnonzero(~((rates >= 0) & (rates <= 1)))[:1]:
        problem = f"expected a rate from 0 to 1, not {shown(texts[row]) if texts[row] else 'a blank'}."
        raise units.beyond_range(table, row, problem, choices, 0 if scale else np.nanmax(rates))
    choices.taken.append(table.taken(when, column, "yearly rates of lapse", scale))
    choices.notes.append(f"rates from {table.label(column)}")
    by_year = _by_year(table, when, rates, choices)
    if np.median(by_year) > 0.5:
        choices.warn(f"{table.name}: as it is read, {np.median(by_year):.0%} lapse in a typical year. Do these stay?")
    return by_year


def _years_in(text: str) -> range | None:
    """The years in a cell such as "3", "Year 3", "6-10" or "11+"."""
    match = _YEAR.fullmatch(text.casefold())
    return range(int(match[1]), int(match[2] or match[1]) + 1) if match else None


def _year_column(table: Table) -> int:
    counted = [column for column in table.columns if table.holds(column, _years_in)]
    named = [c for c in counted if headings.is_duration(table.headings[c]) or headings.is_year(table.headings[c])]
    column = 0 if table.keyed else next(iter(named or counted), None)
    if column is None or len(table.columns) < 2:
        raise LifecubeError(f"{table.name} needs a column of policy years beside its rates. {_IN_PLACE} otherwise.")
    if headings.is_age(table.headings[column]) or re.search(r"(?i)month|mth|quarter", table.name_of(column)):
        raise LifecubeError(f'{table.name} has rates by "{table.label(column)}", not by policy year.')
    return column


def _rate_column(table: Table, when: int, choices: Choices) -> int:
    numeric = [column for column in table.columns if column != when and table.holds(column, cells.is_number)]
    if "column" in choices.given:
        column = named_column(table, choices, table.columns)
    else:
        numeric = [column for column in numeric if column > when or table.name_of(column)]
        if not numeric:
            raise LifecubeError(f"{table.name} has policy years, but no rates beside them.")
        lapses = [column for column in numeric if headings.is_another_exit(table.name_of(column))]
        column = only_column(table, choices, lapses or numeric, "columns of rates")
    if column == when:
        raise choices.refuse("column", f"this holds the policy years of {table.name}, not the rates.")
    if re.search(r"(?i)\bmonthly\b|per month", table.headings[column]):
        choices.warn(f'{table.name}: the rates under "{table.label(column)}" are taken as yearly ones.')
    return column


def _by_year(table: Table, when: int, rates: Floats, choices: Choices) -> Floats:
    spans = []
    for row, text in enumerate(table.texts(when)):
        span = _years_in(text)
        if not span or span.stop > MAX_YEARS + 1:
            raise table.error(row, f"{shown(text)} is not a policy year.")
        spans.append(span)
    order = sorted(range(len(spans)), key=lambda row: spans[row].start)
    first = expected = spans[order[0]].start
    if first > 1:
        raise table.error(order[0], f"the rates start in year {first}, but must start with the first policy year.")
    for row in order:
        if spans[row].start != expected:
            raise table.error(row, f"expected year {expected}, not {table.texts(when)[row]}. Give each year once.")
        expected = spans[row].stop
    if first == 0 and rates[order[0]] == 0:
        raise table.error(
            order[0], f"year 0 could be the moment of issue, or a first year without lapses. {_IN_PLACE}."
        )
    if first == 0:
        choices.notes.append("the file counts the first policy year as 0")
    return np.repeat(rates[order], [len(spans[row]) for row in order])

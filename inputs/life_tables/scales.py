"""An improvement scale from one of the SOA's documents, or from a user's columns."""

from __future__ import annotations

import re

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError
from lifecube.inputs.life_tables import age_rows, headings, rate_columns as columns
from lifecube.inputs.life_tables.choices import Choices, undecided
from lifecube.inputs.soa import errata, soa_tables
from lifecube.inputs.soa.documents import Document
from lifecube.inputs.tabular.choosing import choose
from lifecube.inputs.tabular.table import Table
from lifecube.mortality.improvement import LARGEST_RATE, Scale

_OUT_OF_RANGE = f"is outside ±{LARGEST_RATE:g}, too large for one year's improvement"


def from_document(document: Document) -> Scale:
    soa_tables.refuse_other_kinds(document, errata.SCALE)
    block = document.blocks[0]
    by_year = soa_tables.is_by_year(block)
    if len(document.blocks) > 1 or (len(block.columns) > 1 and not by_year) or block.scaling.strip("0.,"):
        raise LifecubeError(f"{document.label} does not hold plain rates by age, or by age and calendar year.")
    soa_tables.check_ages(document, block)
    ages, rates = block.rows, block.values
    if len(ages) > 2 and (np.diff(ages) > 1).all():
        raise LifecubeError(f"{document.label} has rates for only some ages. Give a rate for each single age.")
    soa_tables.refuse_gaps(document, block, ages)
    for row, column in np.argwhere(~(np.abs(rates) <= LARGEST_RATE))[:1]:
        problem = "is missing" if np.isnan(rates[row, column]) else _OUT_OF_RANGE
        raise LifecubeError(f"{document.label}: a rate at age {ages[row]:g} {problem}.")
    return _scale(document.label, ages, [int(year) for year in block.columns] if by_year else [0], rates)


def from_table(table: Table, choices: Choices) -> Scale:
    """From one column of rates, a column for each year, or a row for each age and year."""
    age_columns = age_rows.age_columns(table)
    age_column = age_columns[0]
    table = table.without_labelled_ends(age_column)
    candidates = columns.value_columns(table, age_columns)
    years = [columns.heading_year(table.headings[column]) or 0 for column in candidates]
    if len(years) > 1 and all(years):
        table, ages = age_rows.in_age_order(table, age_column, candidates)
        return _scale(table.name, ages, years, np.transpose([_rates(table, column, ages) for column in candidates]))
    column = _rate_column(table, candidates, choices)
    year_column = age_rows.year_column(table)
    row_years = np.zeros(len(table), int) if year_column is None else np.array(age_rows.years_in(table, year_column))
    years = np.unique(row_years).tolist()
    parts = [
        age_rows.in_age_order(table.take(np.flatnonzero(row_years == year)), age_column, [column]) for year in years
    ]
    for year, (part, ages) in zip(years, parts, strict=True):
        if not np.array_equal(ages, parts[0][1]):
            raise part.error(0, f"the year {year} has other ages than {years[0]}. Each year needs the same ones.")
    return _scale(table.name, parts[0][1], years, np.transpose([_rates(part, column, ages) for part, ages in parts]))


def _rate_column(table: Table, candidates: list[int], choices: Choices) -> int:
    """A file may hold the table beside its scale, or one scale for each sex, which `column` then picks for both."""
    named = [column for column in candidates if re.search(r"(?i)improv|trend|scale", table.label(column))]
    candidates = named or [column for column in candidates if not headings.symbol_of(table.headings[column])]
    labels = [table.label(column) for column in candidates]
    if not candidates:
        raise LifecubeError(f'{table.name} has no column of improvement rates. Head one "improvement".')
    if len(candidates) == 1:
        return candidates[0]
    if (wanted := choices.take("column")) is None:
        raise undecided("column", f"{table.name} has several columns of improvement rates", labels)
    if not isinstance(wanted, str):
        raise LifecubeError(
            f"{table.name} has several columns. Give column as a name, not a position.", "mortality.column"
        )
    column = candidates[choose(wanted, labels, "mortality.column", f"the columns of {table.name}")]
    choices.notes.append(f"rates from {table.label(column)}")
    return column


def _rates(table: Table, column: int, ages: Floats) -> Floats:
    rates = table.numbers(column, table.scale(column) or 0)
    age_rows.refuse_blanks(table, column, ages, rates)
    for row in np.flatnonzero(np.abs(rates) > LARGEST_RATE)[:1]:
        advice = "For percentages, put % in the heading or after each number."
        raise table.error(row, f"{table.texts(column)[row]} at age {ages[row]:g} {_OUT_OF_RANGE}. {advice}")
    return rates


def _scale(label: str, ages: Floats, years: list[int], rates: Floats) -> Scale:
    order = np.argsort(years)
    ordered = np.array(years)[order]
    for position in np.flatnonzero(np.diff(ordered) != 1)[:1]:
        raise LifecubeError(
            f"{label}: the year {ordered[position + 1]} follows {ordered[position]}. Give each year once."
        )
    return Scale(rates[:, order], int(ages[0]), int(ordered[0]))

"""An improvement scale from one of the SOA's documents, or from a user's columns."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError
from lifecube.inputs.life_tables import age_rows, headings, populations, rate_columns, soa_tables
from lifecube.inputs.soa import errata
from lifecube.inputs.soa.documents import Document
from lifecube.inputs.tabular import units
from lifecube.inputs.tabular.choices import Choices
from lifecube.inputs.tabular.columns import matching, named_column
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
    table = age_rows.upright(table)
    age_columns = age_rows.age_columns(table)
    table = table.without_labelled_ends(age_columns[0])
    candidates = rate_columns.value_columns(table, age_columns)
    years = [headings.heading_year(table.headings[column]) or 0 for column in candidates]
    if len(years) > 1 and all(years) and not _has_own_column(choices):
        table, ages = age_rows.in_age_order(table, age_columns[0], candidates)
        rates = _rates(table, age_columns[0], candidates, ages, choices)
        return _scale(table.name, ages, years, rates)
    column = _rate_column(table, candidates, choices)
    age_column, year_column = age_rows.ages_beside(table, age_columns, column), populations.year_column(table)
    row_years = np.zeros(len(table), int) if year_column is None else np.array(populations.years_in(table, year_column))
    years = np.unique(row_years).tolist()
    parts = [
        age_rows.in_age_order(table.take(np.flatnonzero(row_years == year)), age_column, [column]) for year in years
    ]
    ages = parts[0][1]
    for year, (part, own) in zip(years, parts, strict=True):
        if not np.array_equal(own, ages):
            raise part.error(0, f"the year {year} has other ages than {years[0]}. Each year needs the same ones.")
    # As one column, so that all the years are in one unit.
    rows, lines = [row for part, _ in parts for row in part.rows], [line for part, _ in parts for line in part.lines]
    rates = _rates(replace(table, rows=rows, lines=lines), age_column, [column], np.tile(ages, len(years)), choices)
    return _scale(table.name, ages, years, rates.reshape(len(years), -1).T)


def _has_own_column(choices: Choices) -> bool:
    return "column" in choices.given and choices.spelling("column") != "column"


def _rate_column(table: Table, numeric: list[int], choices: Choices) -> int:
    """A file may hold the table beside its scale, or one scale for each sex, which the table's `column` can pick."""
    plain = [column for column in numeric if not headings.symbol_of(table.headings[column])]
    named = [c for c in numeric if headings.is_scale(table.headings[c]) or re.search("(?i)scale", table.headings[c])]
    likely = named or [c for c in plain if headings.is_scale(table.captions[c])] or plain
    if _has_own_column(choices):
        found = matching(table, choices.given["column"], table.columns)
        column = named_column(table, choices, table.columns, [c for c in found if c in likely] or found)
    elif len(likely) == 1:
        column = likely[0]
    else:
        wanted = choices.given.get("column")
        found = matching(table, wanted, likely) if isinstance(wanted, str) else []
        if len(found) != 1:
            own = Choices({}, choices.section, "improvement", {"column": "improvement_column"})
            if not numeric:
                raise LifecubeError(f"{table.name} has no column of improvement rates.")
            problem = "has several columns of improvement rates" if likely else "has no heading that names a scale"
            raise own.ask_among("column", f"{table.name} {problem}", [table.label(c) for c in likely or numeric])
        choices.take("column")
        column = found[0]
    choices.notes.append(f"rates from {table.label(column)}")
    return column


def _rates(table: Table, age_column: int, columns: list[int], ages: Floats, choices: Choices) -> Floats:
    largest = max(np.abs(units.bare_numbers(table, column)).max(initial=0) for column in columns)
    titles, chosen = units.title_scales(table), units.chosen_scale(choices)
    # A title may speak of the table beside the scale, so it counts only where the rates cannot be decimals.
    titled = units.PERCENT if units.PERCENT in titles and largest > LARGEST_RATE else 0
    found = []
    for column in columns:
        scale = chosen if chosen is not None else units.stated_scale(table, column, choices) or titled
        rates = table.numbers(column, scale)
        age_rows.refuse_blanks(table, column, ages, rates)
        for row in np.flatnonzero(np.abs(rates) > LARGEST_RATE)[:1]:
            advice = "" if scale else f" For percentages, set {choices.setting('unit', 'percent')}."
            raise table.error(row, f"{table.texts(column)[row]} at age {ages[row]:g} {_OUT_OF_RANGE}.{advice}")
        choices.taken.append(table.taken(age_column, column, "yearly improvement", scale))
        found.append(rates)
    if units.PERCENT in titles and chosen is None and largest and not scale:
        advice = f"Say which with {choices.setting('unit', 'decimal', 'percent')}"
        choices.warn(f'{table.name} says "{titles[units.PERCENT]}", but its rates are taken as decimals. {advice}.')
    return np.transpose(found)


def _scale(label: str, ages: Floats, years: list[int], rates: Floats) -> Scale:
    order = np.argsort(years)
    ordered = np.array(years)[order]
    for position in np.flatnonzero(np.diff(ordered) != 1)[:1]:
        raise LifecubeError(
            f"{label}: the year {ordered[position + 1]} follows {ordered[position]}. Give each year once."
        )
    return Scale(rates[:, order], int(ages[0]), int(ordered[0]))

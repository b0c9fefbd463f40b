"""A life table from each of the layouts that the SOA's documents use."""

from __future__ import annotations

import os
import re

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError
from lifecube.inputs.life_tables import quantities
from lifecube.inputs.life_tables.forecasts import forecast
from lifecube.inputs.life_tables.populations import chosen_year
from lifecube.inputs.soa import errata
from lifecube.inputs.soa.documents import Document, DocumentTable, place
from lifecube.inputs.tabular.choices import Choices
from lifecube.inputs.tabular.units import PROBABILITY_UNITS, chosen_scale
from lifecube.mortality.cohorts import YEARS
from lifecube.mortality.life_table import MAX_AGE, LifeTable, by_age

_FIRST_YEAR = 1000  # A place on an axis from here on is a calendar year, whatever the axis is called.


def layout_of(document: Document) -> str:
    """ "single", "select", "years", "abridged" or "parts", or "" for one that is not by age and whole years."""
    blocks = document.blocks
    if len(blocks) == 1 and is_by_year(blocks[0]):
        return "years"
    if not all(block.axes[:1] in ((), ("age",)) and len(block.axes) <= 2 for block in blocks):
        return ""
    if any(len(block.columns) > 1 and not "".join(block.axes[1:]).startswith("du") for block in blocks):
        return ""
    if len(blocks[0].columns) > 1 or (len(blocks) == 2 and _is_select_then_ultimate(*blocks)):
        return "select"
    if any(len(block.columns) > 1 for block in blocks):
        return ""
    ages = np.concatenate([block.rows for block in blocks])
    if (np.diff(ages) > 0).all() and np.count_nonzero(np.diff(ages) > 1) > 2:
        return "abridged"
    return "single" if len(blocks) == 1 else "parts"


def is_by_year(block: DocumentTable) -> bool:
    return bool(block.columns[0] >= _FIRST_YEAR)


def _is_select_then_ultimate(first: DocumentTable, second: DocumentTable) -> bool:
    by_duration = len(first.axes) == 2 and first.axes[1].startswith("du")
    return by_duration or ("select" in first.description.casefold() and "ultimate" in second.description.casefold())


def select_blocks(document: Document) -> tuple[DocumentTable, ...]:
    """The blocks of select rates in a document whose layout is "select". Any other one holds the ultimate rates."""
    return document.blocks if len(document.blocks[-1].columns) > 1 else document.blocks[:-1]


def part_names(document: Document) -> list[str]:
    """Each block's description, less the whole words that they all start with."""
    descriptions = [block.description for block in document.blocks]
    shared = re.sub(r"\w*$", "", os.path.commonprefix(descriptions))  # noqa: RUF071 - these are not paths.
    return [text[len(shared) :] or f"table {position}" for position, text in enumerate(descriptions, start=1)]


def refuse_other_kinds(document: Document, wanted: str, advice: str = "") -> None:
    kind = errata.kind_of(document)
    titled = f"{document.label} ({document.name})" if document.name not in ("", document.label) else document.label
    if kind not in (wanted, ""):
        raise LifecubeError(f"{titled} is {_with_article(kind)}, not {_with_article(wanted)}.{advice}")
    if reason := errata.why_unusable(document):
        raise LifecubeError(f"{titled} {reason}.")


def _with_article(kind: str) -> str:
    return f"{'an' if kind[0] in 'aeiou' else 'a'} {kind}"


def life_table(document: Document, choices: Choices) -> LifeTable:
    """The rates that the user chose, checked."""
    is_scale = errata.kind_of(document) == errata.SCALE
    refuse_other_kinds(document, errata.LIVES, " Give it as improvement, beside a table." if is_scale else "")
    layout, blocks = layout_of(document), document.blocks
    if not layout:
        axes = " and ".join(dict.fromkeys(axis for block in blocks for axis in block.axes))
        raise LifecubeError(f"{document.label} has rates by {axes}, which are not yearly rates for each age.")
    for block in blocks:
        check_ages(document, block)
    if layout == "select":
        return _select_and_ultimate(document, choices)
    if layout == "abridged":
        return LifeTable(_interpolated(document, choices))
    block = blocks[choices.pick("part", part_names(document), document.label)] if layout == "parts" else blocks[0]
    column = 0
    if layout == "years":
        years = [int(year) for year in block.columns]
        by_birth = "generation table" in document.name.casefold()
        if choices.take("cohort"):
            return forecast(document.label, years, lambda n: _single(document, block, n, choices), by_birth, choices)
        column = years.index(chosen_year(choices, years, document.label, "year of birth" if by_birth else "year"))
    return LifeTable(_single(document, block, column, choices))


def check_ages(document: Document, block: DocumentTable) -> None:
    for age in block.rows[(block.rows % 1 != 0) | (block.rows < 0) | (block.rows > MAX_AGE)][:1]:
        raise _error(document, block, age, f"{age:g} is not an age. Expected a whole number from 0 to {MAX_AGE}.")


def refuse_gaps(document: Document, block: DocumentTable, ages: Floats) -> None:
    for row in np.flatnonzero(np.diff(ages) > 1)[:1]:
        raise _error(document, block, ages[row + 1], f"age {ages[row] + 1:g} is missing.")


def _error(document: Document, block: DocumentTable, age: float, problem: str) -> LifecubeError:
    return LifecubeError(f"{place(document.label, block.lines.get(age))}: {problem}")


def _single(document: Document, block: DocumentTable, column: int, choices: Choices) -> Floats:
    """One column of q_x or l_x, as rates by age."""
    held = ~np.isnan(block.values[:, column])
    ages, values = block.rows[held], block.values[held, column]
    refuse_gaps(document, block, ages)
    holds = choices.word("holds")
    if holds == "lx" or (not holds and quantities.look_like_survivors(values)):
        rates = _from_survivors(document, block, ages, values, choices)
    elif holds in ("mx", "force"):
        rates = quantities.as_rates_of_death(np.where(values < 0, np.nan, values), holds)
    else:
        rates = quantities.as_rates_of_death(_checked(document, block, choices, column)[held, 0], holds)
    return by_age(ages, quantities.without_padding(rates))


def _from_survivors(document: Document, block: DocumentTable, ages: Floats, alive: Floats, choices: Choices) -> Floats:
    for row in np.flatnonzero(alive < 0)[:1]:
        raise _error(document, block, ages[row], f"l_x is negative at age {ages[row]:g}.")
    rates = quantities.rates_from_survivors(alive)
    choices.notes.append("q_x from l_x")
    for row in np.flatnonzero(np.diff(alive) > 0):
        problem = f"l_x rises from {alive[row]:g} to {alive[row + 1]:g} at age {ages[row + 1]:g}"
        if not errata.has_misprinted_survivors(document):
            raise _error(document, block, ages[row + 1], f"{problem}. It can only fall.")
        rates[max(row - 1, 0) : row + 2] = np.nan  # Either number may be the wrong one.
        choices.notes.append(f"{problem}, so the rates around that age are left out")
    return rates


def _checked(document: Document, block: DocumentTable, choices: Choices, column: int | None = None) -> Floats:
    """A block's values, or one column of them, as rates from 0 to 1."""
    values = block.values if column is None else block.values[:, column : column + 1]
    scaled = block.scaling.strip("0.,") != ""
    if scaled or np.nanmax(values) > 1:
        scale = chosen_scale(choices)
        if scale is None and scaled:
            raise choices.ask("unit", f"{document.label} has a scaling factor of {block.scaling}", [*PROBABILITY_UNITS])
        values = values / 10 ** (scale or 0)
    for row, position in np.argwhere((values < 0) | (values > 1))[:1]:
        problem = f"the rate {values[row, position]:g} at age {block.rows[row]:g} is outside 0 to 1."
        advice = f" If the rates are not decimals, say so with {choices.setting('unit', 'percent', 'per_mille')}."
        raise _error(document, block, block.rows[row], problem + (advice if values[row, position] > 1 else ""))
    return values


def _interpolated(document: Document, choices: Choices) -> Floats:
    ages = np.concatenate([block.rows for block in document.blocks])
    values = np.concatenate([block.values[:, 0] for block in document.blocks])
    if quantities.look_like_survivors(values):
        group_rates = _from_survivors(document, document.blocks[0], ages, values, choices)
    elif "abridged" in (document.name + document.description).casefold():
        group_rates = np.concatenate([_checked(document, block, choices)[:, 0] for block in document.blocks])
    else:
        raise LifecubeError(
            f"{document.label} has rates for only some ages, and does not say whether each is for one year or for a "
            "group of ages. Give a rate for each single age."
        )
    choices.notes.append(f"abridged: the force is constant in each group of ages, up to the open group at {ages[-1]:g}")
    return by_age(*quantities.rates_by_year(ages, group_rates[:-1]))


def _select_and_ultimate(document: Document, choices: Choices) -> LifeTable:
    blocks = select_blocks(document)
    period = len(blocks[0].columns)
    has_ultimate = len(blocks) < len(document.blocks)
    ultimate = _single(document, document.blocks[-1], 0, choices) if has_ultimate else np.full(MAX_AGE + 1, np.nan)
    omitted = errata.omitted_rates(document)
    for (age, year), rate in omitted.items():
        if year == period and np.isnan(ultimate[age]):
            ultimate[age] = rate
    if errata.has_ultimate_by_entry_age(document):
        ultimate = np.concatenate([np.full(period, np.nan), ultimate])[: MAX_AGE + 1]
        choices.notes.append(f"the ultimate rate in row x is for age x + {period}")
    if choices.take("select") is False:
        if not has_ultimate:
            raise LifecubeError(f"{document.label} has select rates, but no ultimate ones.", choices.key("select"))
        choices.notes.append("ultimate rates")
        return LifeTable(ultimate)
    if len(blocks) > 1 or np.count_nonzero(np.diff(blocks[0].rows) > 1) > 2:
        advice = " select = false takes its ultimate rates." if has_ultimate else ""
        message = f"{document.label} has select rates for groups of entry ages, not for each one.{advice}"
        raise LifecubeError(message, choices.key("select"))
    block = blocks[0]
    refuse_gaps(document, block, block.rows)
    counted = period == 1 or (block.columns[0] in (0, 1) and (np.diff(block.columns) == 1).all())
    if not counted or period >= YEARS:
        raise LifecubeError(f"{document.label}: the select years must count up by one from 0 or 1, to at most 150.")
    select = by_age(block.rows, _checked(document, block, choices))
    choices.notes.append(f"select rates for {period} year{'s' if period > 1 else ''}")
    for (age, year), rate in omitted.items():
        if year < period and np.isnan(select[age, year]):
            select[age, year] = rate
            choices.notes.append(
                f"the rate at age {age} in select year {year + 1} is the publisher's; this copy lacks it"
            )
    rows_are = choices.word("select_by")
    if rows_are == "attained_age" or (not rows_are and errata.is_by_attained_age(document)):
        for duration in range(1, period):
            select[:, duration] = np.append(select[duration:, duration], np.full(duration, np.nan))
        choices.notes.append("the select rates are listed by attained age")
    return LifeTable(ultimate, np.apply_along_axis(quantities.without_padding, 1, select))

"""Where a user's select table has the rates of each year since entry: in a column each, or in rows under a duration."""

from __future__ import annotations

import re
from dataclasses import dataclass

from lifecube.common.errors import LifecubeError, shown
from lifecube.inputs.life_tables import age_rows, headings, populations
from lifecube.inputs.life_tables.rate_columns import rate_column, value_columns
from lifecube.inputs.tabular.choices import Choices
from lifecube.inputs.tabular.table import Table
from lifecube.mortality.cohorts import YEARS

ROW_AGES = ("entry_age", "attained_age")

# q[x]+1, q[x-1]+1 and qx+2.
_SYMBOL = re.compile(r"(10+)?(?P<letter>[qlpd])(\[x(-(?P<back>\d\d?))?\]|(?P<ultimate>x))(\+(?P<on>\d\d?))?")
_DURATION = re.compile(r"(?:dur(?:ation)?|year|yr)?(\d{1,3})")
_ULTIMATE = re.compile(r"ult(imate)?|(dur(ation)?s?|years?)?\d{1,3}(\+|andover)")


@dataclass(frozen=True)
class RatesByAge:
    """A column of rates and the column of their ages. Adding `shift` gives the age that a `LifeTable` files them by."""

    table: Table
    ages: int
    rates: int
    shift: int = 0


@dataclass(frozen=True)
class SelectColumns:
    select: list[RatesByAge]
    ultimate: RatesByAge | None


def find(table: Table, age_columns: list[int], choices: Choices) -> SelectColumns | None:
    """None for a table without select rates."""
    durations = [column for column in table.columns if headings.is_duration(table.headings[column])]
    if durations and _is_long(table, age_columns[0], durations[0]):
        return _by_rows(table, age_columns, durations[0], choices)
    texts = [_bare(heading) for heading in table.headings]
    symbols = {column: match for column, text in enumerate(texts) if (match := _SYMBOL.fullmatch(text))}
    rates = {column: match for column, match in symbols.items() if match["letter"] == "q"}
    later_years = any(match["on"] and (column in rates or not match["ultimate"]) for column, match in symbols.items())
    counted = {column: int(match[1]) for column, text in enumerate(texts) if (match := _DURATION.fullmatch(text))}
    ultimate = [column for column, text in enumerate(texts) if _ULTIMATE.fullmatch(text)]
    stated = "select_by" in choices.given
    # q[x] alone is how many people write q_x.
    if later_years or len({match["ultimate"] for match in rates.values()}) > 1:
        return _by_symbols(_chosen_rows(table, age_columns[:1], choices), age_columns[0], rates, choices)
    by_entry = stated or headings.is_entry_age(table.headings[age_columns[0]])
    if (counted and ultimate) or (len(counted) > 1 and by_entry and "column" not in choices.given):
        if len(ultimate) > 1 or not _count_up(list(counted.values())):
            raise _unclear(
                table, "its select years do not count up by one from 0 or 1, to one column of ultimate rates"
            )
        return _by_columns(table, age_columns, list(counted), ultimate, choices)
    if stated and "column" not in choices.given and len(columns := value_columns(table, age_columns)) > 1:
        if any(headings.quantity_of(table.headings[column]) not in ("", "qx") for column in columns):
            return None
        if "cells" not in choices.given:
            raise _unclear(table, "its headings do not show which columns are select years")
        return _by_columns(table, age_columns, columns[:-1], columns[-1:], choices)
    return None


def _bare(heading: str) -> str:
    """Without spaces, a unit, or the marks of a subscript."""
    return re.sub(r"\((?!x)[^)]*\)|[\s_{}().*%‰]", "", heading.casefold().replace("−", "-").replace("–", "-"))


def _count_up(years: list[int]) -> bool:
    return 0 < len(years) < YEARS and years[0] in (0, 1) and years == list(range(years[0], years[0] + len(years)))


def _chosen_rows(table: Table, keys: list[int], choices: Choices) -> Table:
    return populations.one_population(populations.one_year(table, keys, choices), keys, choices)


def _stated_row_age(table: Table, age_column: int, choices: Choices) -> str:
    """What the user, the heading of the ages or a title says that the rows are. Empty if none does."""
    heading, titles = table.name_of(age_column), _bare(" ".join(table.remarks))
    if chosen := choices.word("select_by"):
        return chosen
    if headings.is_entry_age(heading):
        return "entry_age"
    if headings.is_attained_age(heading) or "q[x-t]+t" in titles:
        return "attained_age"
    return "entry_age" if "q[x]+t" in titles else ""


def _by_symbols(table: Table, ages: int, symbols: dict[int, re.Match[str]], choices: Choices) -> SelectColumns:
    select = [column for column, match in symbols.items() if not match["ultimate"]]
    ultimate = [column for column, match in symbols.items() if match["ultimate"]]
    durations = [int(symbols[column]["on"] or 0) for column in select]
    backs = [int(symbols[column]["back"] or 0) for column in select]
    if not _count_up(durations) or durations[0] or len(ultimate) != 1 or (any(backs) and backs != durations):
        problem = "its select rates are not one column of q for each year, and one of ultimate rates"
        raise LifecubeError(f"{table.name}: {problem}.", table.key)
    shift = int(symbols[ultimate[0]]["on"] or 0)
    stated = "attained_age" if any(backs) or (len(select) == 1 and not shift) else "entry_age"
    if choices.word("select_by") not in ("", stated):
        raise choices.refuse("select_by", f"the symbols that head {table.name} are by {stated.replace('_', ' ')}.")
    years = [RatesByAge(table, ages, column, -back) for column, back in zip(select, backs, strict=True)]
    return SelectColumns(years, RatesByAge(table, ages, ultimate[0], shift))


def _by_columns(
    table: Table, age_columns: list[int], select: list[int], ultimate: list[int], choices: Choices
) -> SelectColumns:
    """As in the SOA's workbooks, a second column of ages may give the attained age of each ultimate rate."""
    table, ages = _chosen_rows(table, age_columns[:1], choices), age_columns[0]
    own_ages = len(age_columns) > 1
    if own_ages and age_columns[1] < select[-1]:
        raise _unclear(table, "it has two columns of ages before its select rates")
    row_age = _stated_row_age(table, ages, choices) or ("entry_age" if own_ages else "")
    if not row_age:
        problem = f"{table.name}: its select rates could be by entry age or by attained age"
        raise choices.ask("select_by", problem, ROW_AGES)
    choices.notes.append(f"the rows are by {row_age.replace('_', ' ')}")
    attained = row_age == "attained_age"
    years = [RatesByAge(table, ages, column, -year * attained) for year, column in enumerate(select)]
    if not ultimate:
        return SelectColumns(years, None)
    return SelectColumns(
        years, RatesByAge(table, age_columns[-1], ultimate[0], 0 if attained or own_ages else len(years))
    )


def _is_long(table: Table, ages: int, durations: int) -> bool:
    """Whether an age has rows with different durations."""
    pairs = set(zip(table.texts(ages), table.texts(durations), strict=True))
    return len(pairs) > len({age for age, _ in pairs})


def _by_rows(table: Table, age_columns: list[int], durations: int, choices: Choices) -> SelectColumns:
    ages = next((column for column in age_columns if headings.is_entry_age(table.name_of(column))), age_columns[0])
    column = rate_column(table, [*age_columns, durations], choices)
    table = _chosen_rows(table, [ages, durations], choices)
    rows: dict[int | None, list[int]] = {}
    for row, text in enumerate(table.texts(durations)):
        counted = _DURATION.fullmatch(_bare(text.removesuffix(".0")))
        if (not counted or "." in text.removesuffix(".0")) and not _ULTIMATE.fullmatch(_bare(text)):
            raise table.error(row, f'{shown(text)} under {table.label(durations)} is not a whole year, nor "ultimate".')
        rows.setdefault(int(counted[1]) if counted else None, []).append(row)
    years = sorted(year for year in rows if year is not None)
    if not _count_up(years):
        raise LifecubeError(f"{table.name}: its durations do not count up by one from 0 or 1.", table.key)
    parts = [table.take(rows[year]) for year in years]
    # Nobody is younger than the years since entry.
    too_young = any((age_rows.first_age(age) or 0) < len(years) - 1 for age in parts[-1].texts(ages))
    row_age = _stated_row_age(table, ages, choices)
    if not row_age and not too_young:
        choices.warn(
            f'{table.name}: "{table.label(ages)}" is taken for the age at entry, but could be the attained age. '
            f"Say which with {choices.setting('select_by', *ROW_AGES)}."
        )
    attained = row_age == "attained_age"
    choices.notes.append(f"the rows are by {'attained' if attained else 'entry'} age")
    select = [RatesByAge(part, ages, column, -year * attained) for year, part in enumerate(parts)]
    if None not in rows:
        return SelectColumns(select, None)
    return SelectColumns(select, RatesByAge(table.take(rows[None]), ages, column, 0 if attained else len(years)))


def _unclear(table: Table, problem: str) -> LifecubeError:
    advice = (
        "In cells, give the range of one column of ages, the select years and the ultimate rates, and set select_by"
    )
    return LifecubeError(f"{table.name}: {problem}. {advice}.", table.key)

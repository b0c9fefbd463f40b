"""Select and ultimate rates that a user's table holds side by side, with a column for each year since entry."""

from __future__ import annotations

import re
from dataclasses import dataclass

from lifecube.common.errors import LifecubeError
from lifecube.inputs.life_tables import headings
from lifecube.inputs.tabular.table import Table
from lifecube.mortality.cohorts import YEARS

# q[x]+1, q[x-1]+1 and qx+2.
_SYMBOL = re.compile(r"(10+)?(?P<letter>[qlpd])(\[x(-(?P<back>\d\d?))?\]|(?P<ultimate>x))(\+(?P<on>\d\d?))?")
_DURATION = re.compile(r"(?:dur(?:ation)?|year|yr)?(\d{1,3})")
_ULTIMATE = re.compile(r"ult(imate)?|(dur(ation)?s?|years?)?\d{1,3}(\+|andover)")
_FORMS = 'Head the columns "q[x]", "q[x]+1", "qx+2" by entry age, or "q[x]", "q[x-1]+1", "qx" by attained age.'


@dataclass(frozen=True)
class Layout:
    """Which columns hold what. An ultimate rate is for the age in `ultimate_ages` plus `ultimate_shift`."""

    ages: int
    select: list[int]
    by_attained_age: bool
    ultimate: int
    ultimate_ages: int
    ultimate_shift: int


def find(table: Table, age_columns: list[int]) -> Layout | None:
    """None for a table without select rates. One whose headings leave a rate's age open is refused."""
    texts = [_bare(heading) for heading in table.headings]
    symbols = {column: match for column, text in enumerate(texts) if (match := _SYMBOL.fullmatch(text))}
    rates = {column: match for column, match in symbols.items() if match["letter"] == "q"}
    later_years = any(match["on"] and (column in rates or not match["ultimate"]) for column, match in symbols.items())
    # q[x] alone is how many people write q_x.
    if later_years or len({match["ultimate"] for match in rates.values()}) > 1:
        return _by_symbols(table, age_columns, rates)
    durations = {column: int(match[1]) for column, text in enumerate(texts) if (match := _DURATION.fullmatch(text))}
    ultimate = [column for column, text in enumerate(texts) if _ULTIMATE.fullmatch(text)]
    if durations and ultimate:
        return _by_durations(table, age_columns, durations, ultimate)
    return None


def _bare(heading: str) -> str:
    """Without spaces, a unit, or the marks of a subscript."""
    return re.sub(r"\((?!x)[^)]*\)|[\s_{}().*%‰]", "", heading.casefold().replace("−", "-").replace("–", "-"))


def _by_symbols(table: Table, age_columns: list[int], symbols: dict[int, re.Match[str]]) -> Layout:
    select = [column for column, match in symbols.items() if not match["ultimate"]]
    ultimate = [column for column, match in symbols.items() if match["ultimate"]]
    durations = [int(symbols[column]["on"] or 0) for column in select]
    backs = [int(symbols[column]["back"] or 0) for column in select]
    in_order = 0 < len(select) < YEARS and durations == list(range(len(select)))
    if not in_order or len(ultimate) != 1 or (any(backs) and backs != durations):
        raise _unclear(table, "its select rates are not one column of q for each year, and one of ultimate rates")
    return Layout(age_columns[0], select, any(backs), ultimate[0], age_columns[0], int(symbols[ultimate[0]]["on"] or 0))


def _by_durations(table: Table, age_columns: list[int], durations: dict[int, int], ultimate: list[int]) -> Layout:
    """As in the SOA's workbooks: issue age, 1 to 25, ultimate, and the attained age of that ultimate rate."""
    counted = list(durations.values())
    if len(ultimate) > 1 or len(counted) >= YEARS or counted not in (list(range(n, len(counted) + n)) for n in (0, 1)):
        raise _unclear(table, "its select years do not count up by one from 0 or 1, to one column of ultimate rates")
    ages = age_columns[0]
    by_entry_age = len(age_columns) > 1 or headings.is_entry_age(table.headings[ages])
    if not by_entry_age or (len(age_columns) > 1 and age_columns[1] < max(durations)):
        raise _unclear(table, "its select rates could be by entry age or by attained age")
    shift = 0 if len(age_columns) > 1 else len(counted)
    return Layout(ages, list(durations), False, ultimate[0], age_columns[-1], shift)


def _unclear(table: Table, problem: str) -> LifecubeError:
    return LifecubeError(f"{table.name}: {problem}. {_FORMS}", table.key)

"""From the dates of a table's rows to evenly spaced rows, oldest first."""

from __future__ import annotations

import datetime
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lifecube.common.errors import LifecubeError, shown
from lifecube.inputs.histories.dates import PLAIN, Date, meanings, with_centuries
from lifecube.inputs.histories.history_options import DATE_ORDERS
from lifecube.inputs.tabular.table import Table
from lifecube.models.fitting.fit_options import option
from lifecube.models.fitting.history import FREQUENCIES

_DAYS_A_MONTH = 365.25 / 12
# Daily and weekly rates may pause this long for holidays.
_LONGEST_PAUSE = 16


@dataclass(frozen=True)
class Sampling:
    """`frequency` is rows a year. `thinned` says that they were picked from daily or weekly ones."""

    rows: tuple[int, ...]
    frequency: int
    thinned: bool = False


def sampling_of(table: Table, texts: list[str], order: str | None) -> Sampling:
    """Try each way of reading the dates. It is settled if those that space them evenly all give the same series."""
    readings = _readings(table, texts, order)
    samplings, problems = set(), []
    for dates in readings.values():
        try:
            samplings.add(_evenly_spaced(table, texts, with_centuries(dates)))
        except LifecubeError as problem:
            problems.append(problem)
    if len(samplings) == 1:
        return samplings.pop()
    orders = [way for way in readings if way in DATE_ORDERS]
    if not samplings and (len(orders) < 2 or len(set(map(str, problems))) == 1):
        raise problems[0]
    row = next(row for row, dates in enumerate(zip(*readings.values(), strict=True)) if len(set(dates)) > 1)
    spacing = "several give an evenly spaced series" if samplings else "none gives an evenly spaced series"
    advice = f"Say which with {option('dates', *orders)}." if len(orders) > 1 else "Write the dates as 2020-01-31."
    raise table.error(row, f"the date {texts[row]} can be read in more than one way, and {spacing}. {advice}")


def _readings(table: Table, texts: list[str], order: str | None) -> dict[str, list[Date]]:
    """The column's dates, for each way of reading that fits every row."""
    found = [meanings(text) for text in texts]
    ways: list[str] = []
    for row, each in enumerate(found):
        if not each:
            raise table.error(row, f"{shown(texts[row])} is not a date such as 2020, 2020Q1, 2020-01 or 2020-01-31.")
        if PLAIN in each:
            continue
        own = [way for way in each if not order or way == order or way not in DATE_ORDERS]
        if not own:
            raise table.error(row, f"{texts[row]} is not a date in the order {order}.")
        ways = [way for way in ways or own if way in own]
        if not ways:
            raise table.error(row, f"the date {texts[row]} is not written in the same way as those above it.")
    return {way: [each.get(way) or each[PLAIN] for each in found] for way in ways or [PLAIN]}


def _evenly_spaced(table: Table, texts: list[str], dates: list[Date]) -> Sampling:
    rows = sorted(range(len(dates)), key=dates.__getitem__)
    for before, row in pairwise(rows):
        if dates[before] == dates[row]:
            raise table.error(
                row, f"the date {texts[row]} is there twice. Keep one series, with one rate for each date."
            )
    if len(rows) < 2:
        raise table.error(0, "one rate is too short a history to fit.")
    if all(date.day for date in dates):
        days = [datetime.date(*dates[row]).toordinal() for row in rows]
        if np.median(np.diff(days)) <= _LONGEST_PAUSE:
            return _one_a_month(table, texts, rows, days)
    # Counting in months makes the first, the last and the last working day of a month all alike.
    steps = np.diff([12 * dates[row].year + dates[row].month for row in rows]).tolist()
    usual = Counter(sorted(steps)).most_common(1)[0][0]
    frequency = 12 // usual if usual and 12 % usual == 0 else None
    for (before, row), step in zip(pairwise(rows), steps, strict=True):
        pair = f"{texts[before]} and {texts[row]}"
        if not frequency and step == usual:
            raise table.error(row, f"{pair} are {step} months apart. Give yearly, quarterly or monthly rates.")
        if frequency and step > usual:
            raise table.error(row, _gap(pair, FREQUENCIES[frequency]))
        if frequency and step < usual:
            raise table.error(
                row, f"{pair} are too close for a {FREQUENCIES[frequency]} series. Space the rates evenly."
            )
    return Sampling(tuple(rows), 12 // usual)


def _one_a_month(table: Table, texts: list[str], rows: list[int], days: list[int]) -> Sampling:
    """The rates in force on the last date, and at each twelfth of a year before it."""
    for index in np.flatnonzero(np.diff(days) > _LONGEST_PAUSE)[:1]:
        pair = f"{texts[rows[index]]} and {texts[rows[index + 1]]}"
        raise table.error(rows[index + 1], _gap(pair, "daily or weekly"))
    # This also rules out reading 31/12/01, 31/12/02, ... as the days of December 1931.
    if days[-1] - days[0] < 366:
        raise table.error(rows[-1], f"{texts[rows[0]]} to {texts[rows[-1]]} is too short a history to fit.")
    targets = np.arange(days[-1], days[0], -_DAYS_A_MONTH)[::-1].round()
    return Sampling(tuple(rows[index] for index in np.searchsorted(days, targets, side="right") - 1), 12, thinned=True)


def _gap(pair: str, kind: str) -> str:
    return f"the {kind} series has a gap between {pair}. Fill it, or take one side of it with --cells."

"""Lapses as a second decrement: the share of policies that has not lapsed, which is independent of the lives."""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Indices
from lifecube.models.contracts.legs import Numbers
from lifecube.models.contracts.policy import Lapses
from lifecube.models.decrements.statuses import Lifetimes


class Persistency:
    """`dates` and the `shares` that lapse on them are (row, date), with one row for all or one for each policy."""

    def __init__(self, lapses: Lapses | None, end: Numbers) -> None:
        self.dates, self.shares = lapses.schedule(end) if lapses else np.zeros((2, 1, 0))
        self._frequency = lapses.frequency if lapses else 1.0
        kept: Floats = np.pad(1.0 - self.shares, ((0, 0), (1, 0)), constant_values=1)
        self._staying = np.asarray(np.cumprod(kept, axis=1), np.float64)

    def __len__(self) -> int:
        return int(self.dates.shape[1])

    def _passed(self, times: Floats, inclusive: bool) -> Indices:
        since_first = np.atleast_2d(times) - self.dates[:, :1] + (INSTANT if inclusive else -INSTANT)
        return np.asarray(np.clip(np.floor(since_first * self._frequency) + 1, 0, len(self)), np.intp)

    def staying(self, times: Floats, inclusive: bool) -> Floats:
        """The share left at each time. With `inclusive`, that is after any lapses on that very date."""
        return _gather(self._staying, self._passed(times, inclusive)) if len(self) else self._staying

    def lapsing(self, lives: Lifetimes) -> Floats:
        """The chance of a lapse on each date."""
        return lives.survival(self.dates) * (self._staying[:, :-1] * self.shares)

    def died_in_force(self, lives: Lifetimes, times: Floats) -> Floats:
        """The chance that the life has died by each time, with no lapse before."""
        if not len(self):
            return 1 - lives.survival(times)
        alive, passed = lives.survival(np.pad(self.dates, ((0, 0), (1, 0)))), self._passed(times, False)
        earlier: Floats = np.cumsum(np.pad(-np.diff(alive) * self._staying[:, :-1], ((0, 0), (1, 0))), axis=1)
        lately = _gather(alive, passed) - lives.survival(times)
        return _gather(earlier, passed) + _gather(self._staying, passed) * lately


def _gather(table: Floats, columns: Indices) -> Floats:
    if len(table) == 1:
        return np.asarray(table[0][columns])
    return table[:, columns[0]] if len(columns) == 1 else np.take_along_axis(table, columns, axis=1)

"""A timeline as running sums pass over it: each cell's frame, in stretches of cells. All scenarios share it."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lifecube.common.arrays import Floats, Indices, batches
from lifecube.models.running.state import distinct_lags
from lifecube.models.timeline import Timeline

# A stretch has tables for each node, and far larger ones for each distinct lag.
_CELLS_AT_ONCE, _LAGS_AT_ONCE = 10_000, 1000
_STAGES = 12


class Probes(NamedTuple):
    """Later payments, at `times`, whose joint cumulants with the first so many `cells` are wanted."""

    cells: Indices
    times: Floats


class Stretch:
    """Some cells in a row. `remaining` is the time that its grids of loadings must cover, which names its stage."""

    def __init__(self, schedule: Schedule, cells: slice, remaining: float) -> None:
        timeline, probes, frames = schedule.timeline, schedule.probes, schedule.frames
        self.remaining, first = remaining, timeline.first[cells.start : cells.stop + 1]
        self.nodes = nodes = slice(first[0], first[-1])
        self.times, self.lags = timeline.times[nodes], schedule.lags[nodes]
        steps = schedule.steps[cells]
        self.steps, index = distinct_lags(steps[steps != 0])
        self._move_of = np.full(len(steps), -1, np.intp)
        self._move_of[steps != 0] = index
        own = np.flatnonzero((probes.cells > cells.start) & (probes.cells <= cells.stop))
        own = own[np.argsort(probes.cells[own], kind="stable")]
        # A reader gives the sums at one lag from the frame. Those of the nodes come first.
        self.node_lags, self._reader_of = distinct_lags(self.lags)
        rule_of, self._shares = timeline.shares
        self.first_node, self._rule_of, self._repeats = first - first[0], rule_of[cells], schedule.repeats[nodes]
        probe_lags, index = distinct_lags(np.maximum(probes.times[own] - frames[probes.cells[own] - 1], 0))
        self.reader_lags = np.append(self.node_lags, probe_lags)
        self._first_probe = np.searchsorted(probes.cells[own], np.arange(cells.start, cells.stop + 1), side="right")
        self._probe_readers, self._probe_places = index + len(self.node_lags), own

    def cells(self, some: slice) -> tuple[Indices, Indices, Indices, Indices, Floats, Floats]:
        """Those cells' first nodes and steps (−1 for none), all nodes' readers, and the cells' rules."""
        first_node = self.first_node[some.start : some.stop + 1]
        return first_node, self._move_of[some], self._reader_of, self._rule_of[some], self._shares, self._repeats

    def probes(self, some: slice) -> tuple[Indices, Indices, Indices]:
        """Where those cells' probes begin, and all probes' readers and places in the result."""
        return self._first_probe[some.start : some.stop + 1], self._probe_readers, self._probe_places


class Schedule:
    def __init__(self, timeline: Timeline, probes: Probes | None, yearly: bool) -> None:
        self.timeline, self.probes = timeline, probes or Probes(np.empty(0, np.intp), np.empty(0))
        self.frames = timeline.times[timeline.first[:-1]]
        if yearly:
            self.frames = np.floor(self.frames)
        self.steps, self.repeats = np.diff(self.frames, prepend=self.frames[0]), timeline.repeats
        self.lags = timeline.times - self.frames[timeline.cell_of]
        self.end = float(self.probes.times.max(initial=timeline.times[-1]))

    def _cut(self, bounds: list[int]) -> list[Stretch]:
        regular = len(np.unique(np.append(self.steps, self.lags).round(12))) < _LAGS_AT_ONCE
        at_once = _CELLS_AT_ONCE if regular else _LAGS_AT_ONCE * len(self.frames) / len(self.timeline)
        return [
            Stretch(self, slice(start + part.start, start + part.stop), self.end - self.frames[max(start - 1, 0)])
            for start, stop in pairwise(bounds)
            for part in batches(stop - start, at_once)
        ]

    @cached_property
    def whole(self) -> list[Stretch]:
        return self._cut([0, len(self.frames)])

    @cached_property
    def staged(self) -> list[Stretch]:
        """In stages whose grids narrow as less time remains. Without reversion, a late payment's links are steep."""
        starts = np.searchsorted(self.frames, np.linspace(self.frames[0], self.end, _STAGES + 1)[:-1])
        return self._cut(np.unique(np.append(starts, len(self.frames))).tolist())

"""A timeline as running sums pass over it: each panel's frame, in stretches of panels. All scenarios share it."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lifecube.common.arrays import Floats, Indices, batches
from lifecube.models.discount.running_sums.state import distinct_lags
from lifecube.models.numerics.timeline import Timeline

# A stretch has tables for each node, and far larger ones for each distinct lag.
_PANELS_AT_ONCE, _LAGS_AT_ONCE = 10_000, 1000
_STAGES = 12


class Probes(NamedTuple):
    """Later payments, at `times`, whose joint cumulants with the first so many `panels` are wanted."""

    panels: Indices
    times: Floats


class Stretch:
    """Some panels in a row. `remaining` is the time that its grids of loadings must cover, which names its stage."""

    def __init__(self, sweep: Sweep, panels: slice, remaining: float) -> None:
        timeline, probes, frames = sweep.timeline, sweep.probes, sweep.frames
        self.remaining, first = remaining, timeline.first[panels.start : panels.stop + 1]
        self.nodes = nodes = slice(first[0], first[-1])
        self.times, self.lags = timeline.times[nodes], sweep.lags[nodes]
        steps = sweep.steps[panels]
        self.steps, index = distinct_lags(steps[steps != 0])
        self._move_of = np.full(len(steps), -1, np.intp)
        self._move_of[steps != 0] = index
        own = np.flatnonzero((probes.panels > panels.start) & (probes.panels <= panels.stop))
        own = own[np.argsort(probes.panels[own], kind="stable")]
        # A reader gives the sums at one lag from the frame. Those of the nodes come first.
        self.node_lags, self._reader_of = distinct_lags(self.lags)
        rule_of, self._shares = timeline.shares
        self.first_node, self._rule_of, self._repeats = first - first[0], rule_of[panels], sweep.repeats[nodes]
        probe_lags, index = distinct_lags(np.maximum(probes.times[own] - frames[probes.panels[own] - 1], 0))
        self.reader_lags = np.append(self.node_lags, probe_lags)
        self._first_probe = np.searchsorted(probes.panels[own], np.arange(panels.start, panels.stop + 1), side="right")
        self._probe_readers, self._probe_places = index + len(self.node_lags), own

    def panels(self, some: slice) -> tuple[Indices, Indices, Indices, Indices, Floats, Floats]:
        """Those panels' first nodes and steps (−1 for none), all nodes' readers, and the panels' rules."""
        first_node = self.first_node[some.start : some.stop + 1]
        return first_node, self._move_of[some], self._reader_of, self._rule_of[some], self._shares, self._repeats

    def probes(self, some: slice) -> tuple[Indices, Indices, Indices]:
        """Where those panels' probes begin, and all probes' readers and places in the result."""
        return self._first_probe[some.start : some.stop + 1], self._probe_readers, self._probe_places


class Sweep:
    def __init__(self, timeline: Timeline, probes: Probes | None, yearly: bool) -> None:
        self.timeline, self.probes = timeline, probes or Probes(np.empty(0, np.intp), np.empty(0))
        self.frames = timeline.times[timeline.first[:-1]]
        if yearly:
            self.frames = np.floor(self.frames)
        self.steps, self.repeats = np.diff(self.frames, prepend=self.frames[0]), timeline.repeats
        self.lags = timeline.times - self.frames[timeline.panel_of]
        self.end = float(self.probes.times.max(initial=timeline.times[-1]))

    def _cut(self, bounds: list[int]) -> list[Stretch]:
        regular = len(np.unique(np.append(self.steps, self.lags).round(12))) < _LAGS_AT_ONCE
        at_once = _PANELS_AT_ONCE if regular else _LAGS_AT_ONCE * len(self.frames) / len(self.timeline)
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

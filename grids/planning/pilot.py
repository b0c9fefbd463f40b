"""Times a small part of a group, and scales that up to the whole.

A trial starts with one life, one scenario, a short term and few paths or policies. Each of those grows in turn, until
it is whole or the trial takes long enough to show the trend.
"""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numba.core.event import install_timer

from lifecube.common.fields import Field, sizes_of
from lifecube.common.workers import count_workers
from lifecube.grids.planning.chunks import count_blocks
from lifecube.grids.planning.plan import Plan
from lifecube.grids.planning.preparing import ScenarioCells, prepare
from lifecube.grids.planning.workload import workloads
from lifecube.models.cashflows.books.book import Book
from lifecube.models.moments.pooling import Target
from lifecube.models.statistics.engine import Valuation
from lifecube.models.statistics.policy_valuation import dated_options

_LONG_ENOUGH = 0.05
# The trend with the term is a power of up to 4, and so is followed further.
_LONGEST_TRIAL = 0.5
_FEWEST_POLICIES, _FEWEST_PATHS = 256, 1024
_MOST_THREADS = 8


class Timing(NamedTuple):
    """Seconds on one core: of work that all cores can share, and of work for which they must wait."""

    shared: float
    serial: float


class _Trial:
    """Part of a group, with `sizes` of each thing that grows. `place` has a share of the way along each dimension."""

    def __init__(self, plan: Plan, number: int, chunks: Mapping[str, int], place: Mapping[str, float]) -> None:
        self._plan, self._number, self._chunks, self._place = plan, number, chunks, place
        self.group = group = plan.groups[number]
        work = workloads(plan)[number]
        cheap, self._proportional = work.cheap_dims, {"costly", "cheap"} if work.shares_little else {"costly"}
        self._dims = {
            "lives": [] if group.books else list(group.lives),
            "cheap": [dim for dim in group.rows if dim in cheap],
            "costly": [dim for dim in group.rows if dim not in cheap],
        }
        self.whole = {name: math.prod(chunks[dim] for dim in dims) for name, dims in self._dims.items()}
        self.sizes = dict.fromkeys(self.whole, 1)
        self._book: Book | None = group.books.within(self._block()).items()[0] if group.books else None
        paths = plan.spec.interest.fields.get("paths") if group.simulated else None
        self.whole["paths"] = int(np.nan_to_num(paths.within(self._block()).values).max()) if paths else 0
        self.whole["years"] = math.ceil(plan.term_of(group).values.max())
        self.whole["policies"] = self._book.rows if self._book else 0
        self.sizes |= {"paths": min(self.whole["paths"], _FEWEST_PATHS), "years": 1}
        self.sizes["policies"] = min(self.whole["policies"], _FEWEST_POLICIES)
        self._prepared: tuple[Valuation, ScenarioCells] | None = None

    def _block(self) -> dict[str, slice]:
        counts = dict.fromkeys(self.group.sizes, 1) | self.group.tail
        for name, dims in self._dims.items():
            left = self.sizes[name]
            for dim in reversed(dims):
                counts[dim] = min(left, self._chunks[dim])
                left = max(left // counts[dim], 1)
        starts = {dim: int(self._place[dim] * (size - counts[dim] + 1)) for dim, size in self.group.sizes.items()}
        return {dim: slice(start, start + counts[dim]) for dim, start in starts.items()}

    def _size(self, name: str) -> int:
        block = self._block()
        return (
            math.prod(block[dim].stop - block[dim].start for dim in self._dims[name])
            if name in self._dims
            else self.sizes[name]
        )

    def _run(self, afresh: bool) -> float:
        start, group, block = time.thread_time(), self.group, self._block()
        if afresh or not self._prepared:
            term = self._plan.term_of(group)
            if self._book:
                group = replace(group, books=Field.of([self._book.sample(self.sizes["policies"])]))
            self._prepared = prepare(group, replace(term, values=np.minimum(term.values, self.sizes["years"])), block)
        valuation, cells = self._prepared
        rows = {dim: block[dim].stop - block[dim].start for dim in group.rows}
        for chosen, model, params, options in self._plan.scenarios(self._number, block, rows):
            if self.whole["paths"] and "paths" in params:
                params["paths"] = np.minimum(params["paths"], self.sizes["paths"])
            shape = (len(chosen), valuation.shape[0] * cells.size)
            valuation.fill(model, params, options, {name: Target.of(np.empty(shape)) for name in group.outputs})
        return max(time.thread_time() - start, 1e-6)

    def seconds(self, afresh: bool, expected: float = 0.0) -> float:
        """A run is repeated if it had to load or compile something, or is short enough for noise to have slowed it."""
        compiling, modules = list[float](), len(sys.modules)
        with install_timer("numba:compiler_lock", compiling.append):
            seconds = self._run(afresh)
        if compiling or len(sys.modules) > modules or expected <= seconds < _LONGEST_TRIAL / 2:
            return min(seconds, self._run(afresh))
        return seconds

    def efficiency(self, threads: int, seconds: float) -> float:
        """The share of so many cores that the work keeps busy. Where Python does most of it, that is one core."""
        threads = min(threads, _MOST_THREADS, int(4 * _LONGEST_TRIAL / seconds))
        if threads < 2 or seconds < _LONG_ENOUGH / 10:
            return 1.0
        start = time.perf_counter()
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(self._run, [False] * threads))
        return float(np.clip(seconds / (time.perf_counter() - start), 1 / threads, 1))

    def grow(self, name: str, seconds: float, afresh: bool) -> tuple[float, float]:
        """From a trial of so many seconds: those of the largest that is run, and those that the whole would take."""
        whole, first, enough = self.whole[name], seconds, max(_LONG_ENOUGH, 1.5 * seconds)
        while (size := self._size(name)) < whole:
            if seconds > _LONGEST_TRIAL and name in self._proportional:
                return seconds, seconds * whole / size
            self.sizes[name] = min(
                self.sizes[name] * (2 if name == "years" or seconds > _LONG_ENOUGH / 4 else 4), whole
            )
            if (growth := self._size(name) / size) == 1:
                continue
            before, seconds = seconds, self.seconds(afresh, enough)
            left, rise = whole / self._size(name), max(seconds / before, 1)
            if name == "years" and seconds * rise > max(_LONGEST_TRIAL, 2 * enough):
                fixed = min(first, before / 2)
                power = math.log(max((seconds - fixed) / (before - fixed), 1), growth)
                return seconds, fixed + (seconds - fixed) * left ** min(power, 4)
            if name != "years" and seconds > enough:
                return seconds, seconds * (1 + (left - 1) * min((1 - 1 / rise) / (1 - 1 / growth), 1))
        return seconds, seconds


def time_group(plan: Plan, number: int, chunks: Mapping[str, int], place: Mapping[str, float], threads: int) -> Timing:
    """If all its blocks were like the one at that place, and so many `threads` worked on them."""
    trial = _Trial(plan, number, chunks, place)
    group, scale = trial.group, 1.0
    first, whole = trial.grow("policies", trial.seconds(afresh=True), afresh=True)
    other_policies = whole - first
    for name in ("paths", "years", "lives"):
        first, whole = trial.grow(name, first, afresh=True)
        scale *= whole / first
    block = trial.seconds(afresh=False, expected=first)
    setup = scale * max(first - block, 0) + other_policies
    for name in ("cheap", "costly"):
        block, whole = trial.grow(name, block, afresh=False)
        scale *= whole / block
    scale /= trial.efficiency(threads, block)
    cuts = chunks if not group.books else {**chunks, **dict.fromkeys(group.lives, 1)}
    lives = count_blocks(group.lives, cuts) * math.prod(group.shared.values())
    work = scale * block * lives * math.prod(size / chunks[dim] for dim, size in group.rows.items())
    if group.books:
        # The books of one block are summed in turn.
        return Timing(work, setup * lives / min(count_blocks(group.lives, chunks), count_workers(None)))
    dated = sizes_of(each for name, each in group.options.items() if name in dated_options(group.named.contract))
    return Timing(
        work + setup * lives * count_blocks({dim: dated[dim] for dim in dated.keys() & group.rows}, chunks), 0
    )

"""Times a small part of a group, and scales that up to the whole.

A trial starts with one life, one term, one scenario and few paths or policies. Each of those grows in turn, until it
is whole or the trial takes long enough to show the trend.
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
from lifecube.common.parameters import MAX_YEARS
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
_FEWEST = {"policies": 256, "paths": 1024, "years": 3, "terms": 1}
_MOST_THREADS = 8


class Timing(NamedTuple):
    """Seconds on one core: of work that all cores can share, and of work for which they must wait.

    `seen` is all that work without the two least sure factors: the trend with the term, and idle cores.
    """

    shared: float
    serial: float
    seen: float


class Trial:
    """Part of a group, at a `place`, which has a share of the way along each dimension.

    Where time grows as a power of the term, that starts short too, and grows until a run would take the `longest`
    seconds. After a run that long, more scenarios are not tried where each surely costs as much.
    """

    def __init__(
        self, plan: Plan, number: int, chunks: Mapping[str, int], place: Mapping[str, float], longest: float
    ) -> None:
        self._plan, self._number, self._chunks, self._place, self._longest = plan, number, chunks, place, longest
        self._group = group = plan.groups[number]
        work = workloads(plan)[number]
        cheap, self._power = work.cheap_dims, work.highest_power
        self._proportional = {"costly", "cheap"} if work.shares_little else {"costly"}
        # Scenarios whose dates differ share nothing, so one point of these dimensions stands for each.
        dated = sizes_of(each for name, each in group.options.items() if name in dated_options(group.named.contract))
        self._dated = {dim: size for dim, size in group.rows.items() if dim in dated}
        self._rows = {dim: size for dim, size in group.rows.items() if dim not in dated}
        self._dims = {
            "lives": [] if group.books else list(group.lives),
            "cheap": [dim for dim in group.rows if dim in cheap],
            "costly": [dim for dim in self._rows if dim not in cheap],
        }
        self._whole = {name: math.prod(chunks[dim] for dim in dims) for name, dims in self._dims.items()}
        self._sizes = dict.fromkeys(self._whole, 1)
        self._book: Book | None = group.books.within(self._block()).items()[0] if group.books else None
        paths = plan.spec.interest.fields.get("paths") if group.simulated else None
        self._whole["paths"] = int(np.nan_to_num(paths.within(self._block()).values).max()) if paths else 0
        self._terms = np.unique(plan.term_of(group).values)
        self._whole |= {"terms": len(self._terms), "years": math.ceil(self._terms[-1])}
        self._whole["policies"] = self._book.rows if self._book else 0
        fewest = _FEWEST if self._power > 1 else _FEWEST | {"years": MAX_YEARS}
        self._sizes |= {name: min(self._whole[name], size) for name, size in fewest.items()}
        self._prepared: tuple[Valuation, ScenarioCells] | None = None

    def _block(self) -> dict[str, slice]:
        counts = dict.fromkeys(self._group.sizes, 1) | self._group.tail
        for name, dims in self._dims.items():
            left = self._sizes[name]
            for dim in reversed(dims):
                counts[dim] = min(left, self._chunks[dim])
                left = max(left // counts[dim], 1)
        starts = {dim: int(self._place[dim] * (size - counts[dim] + 1)) for dim, size in self._group.sizes.items()}
        return {dim: slice(start, start + counts[dim]) for dim, start in starts.items()}

    def _size(self, name: str) -> int:
        """A block's dimensions may not come to just the size that was asked for."""
        if name not in self._dims:
            return self._sizes[name]
        return math.prod(part.stop - part.start for dim, part in self._block().items() if dim in self._dims[name])

    def _run(self, afresh: bool) -> float:
        start, group, block = time.thread_time(), self._group, self._block()
        if afresh or not self._prepared:
            count = self._sizes["terms"]
            # Evenly spaced terms, and always the longest, whose work the others may share.
            kept = self._terms[np.arange(1, count + 1) * len(self._terms) // count - 1]
            term = self._plan.term_of(group)
            term = replace(
                term, values=np.asarray(kept[np.searchsorted(kept, term.values)].clip(max=self._sizes["years"]))
            )
            if self._book:
                group = replace(group, books=Field.of([self._book.sample(self._sizes["policies"])]))
            self._prepared = prepare(group, term, block)
        valuation, cells = self._prepared
        rows = {dim: block[dim].stop - block[dim].start for dim in group.rows}
        for chosen, model, params, options in self._plan.scenarios(self._number, block, rows):
            if self._whole["paths"] and "paths" in params:
                params["paths"] = np.minimum(params["paths"], self._sizes["paths"])
            shape = (len(chosen), valuation.shape[0] * cells.size)
            valuation.fill(model, params, options, {name: Target.of(np.empty(shape)) for name in group.outputs})
        return max(time.thread_time() - start, 1e-6)

    def _seconds(self, afresh: bool, expected: float = 0.0) -> float:
        """A run is repeated if it had to load or compile something, or is short enough for noise to have slowed it."""
        compiling, modules = list[float](), len(sys.modules)
        with install_timer("numba:compiler_lock", compiling.append):
            seconds = self._run(afresh)
        if compiling or len(sys.modules) > modules or expected <= seconds < self._longest / 2:
            return min(seconds, self._run(afresh))
        return seconds

    def _efficiency(self, threads: int, seconds: float) -> float:
        """The share of so many cores that the work keeps busy. Where Python does most of it, that is one core."""
        threads = min(threads, _MOST_THREADS, int(4 * self._longest / seconds))
        if threads < 2 or seconds < _LONG_ENOUGH / 10:
            return 1.0
        start = time.perf_counter()
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(self._run, [False] * threads))
        return float(np.clip(seconds / (time.perf_counter() - start), 1 / threads, 1))

    def _grow(self, name: str, seconds: float, afresh: bool) -> tuple[float, float]:
        """From a trial of so many seconds: those of the largest that is run, and those that the whole would take."""
        whole, first, enough = self._whole[name], seconds, max(_LONG_ENOUGH, 1.5 * seconds)
        while (size := self._size(name)) < whole:
            if seconds > self._longest and name in self._proportional:
                return seconds, seconds * whole / size
            step = 2 if name == "years" or seconds > _LONG_ENOUGH / 4 else 4
            self._sizes[name] = min(step * self._sizes[name], whole)
            if (growth := self._size(name) / size) == 1:
                continue
            before, seconds = seconds, self._seconds(afresh, enough)
            left, rise = whole / self._size(name), max(seconds / before, 1)
            if name == "years" and seconds * rise > max(self._longest, 2 * enough):
                fixed = min(first, before / 2)
                power = math.log(max((seconds - fixed) / (before - fixed), 1), growth)
                return seconds, fixed + (seconds - fixed) * left ** min(power, self._power)
            if name != "years" and seconds > enough:
                return seconds, seconds * (1 + (left - 1) * min((1 - 1 / rise) / (1 - 1 / growth), 1))
        return seconds, seconds

    def timing(self, threads: int) -> Timing:
        """Of the group, if all its blocks were like this one and so many `threads` worked on them."""
        group, chunks, factors = self._group, self._chunks, dict[str, float]()
        first, whole = self._grow("policies", self._seconds(afresh=True), afresh=True)
        other_policies = whole - first
        for name in ("paths", "years", "terms", "lives"):
            first, whole = self._grow(name, first, afresh=True)
            factors[name] = whole / first
        # A second run finds its chances worked out, as later blocks with the same lives do.
        block = self._seconds(afresh=False, expected=first)
        setup = math.prod(factors.values()) * max(first - block, 0) + other_policies
        for name in ("cheap", "costly"):
            block, whole = self._grow(name, block, afresh=False)
            factors[name] = whole / block
        lives = math.prod(group.lives.values()) if group.books else count_blocks(group.lives, chunks)
        lives *= math.prod((group.shared | self._dated).values())
        work = block * math.prod(factors.values()) * lives * math.prod(n / chunks[dim] for dim, n in self._rows.items())
        efficiency = self._efficiency(threads, block)
        if group.books:
            # The books of one block are summed in turn.
            at_once = min(count_blocks(group.lives, chunks), count_workers(None))
            return Timing(work / efficiency, setup * lives / at_once, work + setup * lives)
        work += setup * lives * (count_blocks(self._rows, chunks) if self._dated else 1)
        return Timing(work / efficiency, 0, work / factors["years"])

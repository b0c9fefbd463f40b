"""How long a plan will take, and the refusal of one that would take hours."""

from __future__ import annotations

import math
import time
import warnings
from itertools import cycle, product
from typing import NamedTuple

import numpy as np

from lifecube.common.errors import LifecubeError, LifecubeWarning
from lifecube.grids.planning.chunks import choose_chunks, count_blocks
from lifecube.grids.planning.pilot import Timing, Trial
from lifecube.grids.planning.plan import Plan
from lifecube.grids.planning.variables import VariableGroup
from lifecube.grids.planning.workload import least_seconds, workloads

MAX_SECONDS = 2 * 3600
# A pilot can be out by a few times, and must not turn good work away. So only this share of what it sees is sure.
_SURE_SHARE = 1 / 6
# With a least time below this, a plan is hardly near the limit, and is not held up by a pilot.
_HARMLESS_SECONDS = 20.0
_PILOT_SECONDS = 2.0
_FEWEST_PLACES, _MOST_PLACES = 4, 12
# Multiples of each of these spread evenly between whole numbers, even the first few.
_STEPS = np.sqrt([2, 3, 7, 11, 13, 19]).tolist()


class TimeEstimate(NamedTuple):
    """Seconds on the clock, with so many `cores` at work: the `least`, and the likely ones if a pilot was run.

    Most go to the group of that `number`.
    """

    least: float
    likely: float | None
    cores: int
    number: int

    def in_words(self, about: str = "about") -> str:
        length = f"{about} {duration(self.likely)}" if self.likely else f"at least {duration(self.least)}"
        return f"{length} on {self.cores} {'core' if self.cores == 1 else 'cores'}"


def _place(group: VariableGroup, count: int) -> dict[str, float]:
    """The middle first, and then points that spread evenly over all the dimensions."""
    dims = [dim for dim, size in group.sizes.items() if size > 1]
    steps = dict(zip(dims, cycle(_STEPS), strict=False))
    return {dim: (0.5 + count * steps.get(dim, 0)) % 1 for dim in group.sizes}


def estimate_time(plan: Plan, cores: int, quick: bool = False) -> TimeEstimate:
    """By a pilot of a few seconds, unless the plan is hopeless. A `quick` one looks at one place, for a moment."""
    least = np.array([each.seconds for each in workloads(plan)])
    if least.sum() / cores > MAX_SECONDS:
        return TimeEstimate(least.sum() / cores, None, cores, int(least.argmax()))
    chunks, spent = choose_chunks(plan), 0.0
    blocks = [count_blocks(group.sizes, chunks) for group in plan.groups]
    usable = [min(cores, count) for count in blocks]
    timings: dict[int, list[Timing]] = {}
    for count, number in product(range(1 if quick else _MOST_PLACES), np.argsort(-least).tolist()):
        group, start = plan.groups[number], time.thread_time()
        if spent > _PILOT_SECONDS * (3 if count < _FEWEST_PLACES and not quick else 1):
            break
        if not count or math.prod((group.rows | group.shared | group.lives).values()) > 1:
            trial = Trial(plan, number, chunks, _place(group, count), longest=0.1 if quick else 0.5)
            timings.setdefault(number, []).append(trial.timing(threads=1 if quick else usable[number]))
            spent += time.thread_time() - start
    timed, found = list(timings), np.array([np.mean(each, axis=0) for each in timings.values()])
    # Groups that there was no time for are taken to exceed their least times as the others do.
    shared, serial = least * found[:, 0].sum() / least[timed].sum(), np.zeros(len(least))
    shared[timed], serial[timed], seen = found.T
    alone = shared / usable + serial
    likely = max(alone.max(), (shared + serial).sum() / cores)
    return TimeEstimate(_SURE_SHARE * seen.sum() / cores, likely, min(cores, sum(blocks)), int(alone.argmax()))


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def slowness(plan: Plan, estimate: TimeEstimate) -> LifecubeError | LifecubeWarning | None:
    """Work that is surely over the limit is refused, and work that is likely to be is warned of."""
    if (estimate.likely or estimate.least) <= MAX_SECONDS:
        return None
    named, causes = plan.groups[estimate.number].named, workloads(plan)[estimate.number].by_cause
    cause = f"Most of it goes to {named.name}, for {max(causes, key=causes.__getitem__)}."
    if estimate.least <= MAX_SECONDS:
        return LifecubeWarning(f"This will take {estimate.in_words()}. {cause}")
    advice = "Ask for less, or go ahead with --allow-slow (allow_slow=True in Python)."
    return LifecubeError(f"This would take hours: {estimate.in_words()}. {cause} {advice}", named.section.key)


def refuse_if_slow(plan: Plan, cores: int) -> None:
    if least_seconds(plan) < _HARMLESS_SECONDS:
        return
    estimate = estimate_time(plan, cores, quick=True)
    if estimate.least > MAX_SECONDS:
        estimate = estimate._replace(likely=None)  # A quick pilot is sure of no more.
    elif estimate.likely and estimate.likely > MAX_SECONDS / 10:
        estimate = estimate_time(plan, cores)
    if isinstance(problem := slowness(plan, estimate), LifecubeError):
        raise problem
    if problem:
        warnings.warn(problem, stacklevel=3)

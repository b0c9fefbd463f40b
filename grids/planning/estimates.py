"""How long a plan will take, and the refusal of one that would take hours."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lifecube.common.errors import LifecubeError, LifecubeWarning
from lifecube.grids.planning.chunks import choose_chunks, count_blocks
from lifecube.grids.planning.pilot import Timing, time_group
from lifecube.grids.planning.plan import Plan
from lifecube.grids.planning.variables import VariableGroup
from lifecube.grids.planning.workload import least_seconds, workloads

MAX_SECONDS = 2 * 3600
# A pilot can be out by a few times, and a busy machine must not turn work away. So from this on it refuses.
_SURELY_TOO_LONG = 6 * MAX_SECONDS
# With a least time below this, a plan is hardly near the limit, and is not held up by a pilot.
_HARMLESS_SECONDS = 20.0
_PILOT_SECONDS = 2.0
_FEWEST_PLACES, _MOST_PLACES = 3, 12


class TimeEstimate(NamedTuple):
    """`seconds` are on the clock, with so many `cores` at work. Most go to the group of that `number`.

    Unless it was `timed`, it is the least that the work can take.
    """

    seconds: float
    cores: int
    number: int
    timed: bool


def _place(group: VariableGroup, count: int) -> dict[str, float]:
    """The middle first, and then points that spread evenly over all the dimensions."""
    dims = [dim for dim, size in group.sizes.items() if size > 1]
    steps = {dim: 0.618034 * math.sqrt(n) for n, dim in enumerate(dims, 1)}
    return {dim: (0.5 + count * steps.get(dim, 0)) % 1 for dim in group.sizes}


def _usable_cores(plan: Plan, chunks: Mapping[str, int], cores: int) -> int:
    return min(cores, sum(count_blocks(group.sizes, chunks) for group in plan.groups))


def _lower_bound(plan: Plan, cores: int) -> TimeEstimate:
    """Known at once, and so without a look at the blocks."""
    seconds = [each.seconds for each in workloads(plan)]
    return TimeEstimate(sum(seconds) / cores, cores, int(np.argmax(seconds)), timed=False)


def estimate_time(plan: Plan, cores: int, roughly: bool = False) -> TimeEstimate:
    """By a pilot of a few seconds. `roughly` is enough to tell if the limit is near, with all the cores at work."""
    if (bound := _lower_bound(plan, cores)).seconds > MAX_SECONDS:
        return bound
    chunks, least = choose_chunks(plan), np.array([each.seconds for each in workloads(plan)])
    usable = np.array([min(cores, count_blocks(group.sizes, chunks)) for group in plan.groups])
    trials: dict[int, list[Timing]] = {}
    spent = 0.0
    for count in range(_MOST_PLACES):
        for number in np.argsort(-least).tolist():
            group, start = plan.groups[number], time.thread_time()
            varied = math.prod((group.rows | group.shared | group.lives).values()) > 1
            patience = _PILOT_SECONDS * (3 if count < _FEWEST_PLACES else 1)
            if not trials or (spent < patience and (varied or not count)):
                threads = 1 if roughly else int(usable[number])
                trials.setdefault(number, []).append(time_group(plan, number, chunks, _place(group, count), threads))
                spent += time.thread_time() - start
        # Groups that there was no time for are taken to exceed their least times as the others do.
        found = np.array([np.mean(each, axis=0) for each in trials.values()])
        shared, serial = least * found[:, 0].sum() / least[list(trials)].sum(), np.zeros(len(least))
        shared[list(trials)], serial[list(trials)] = found.T
        alone = shared / usable + serial
        seconds = max(alone.max(), (shared + serial).sum() / cores)
        if seconds > 2 * _SURELY_TOO_LONG or (roughly and seconds < MAX_SECONDS / 10):
            break
    return TimeEstimate(float(seconds), _usable_cores(plan, chunks, cores), int(alone.argmax()), timed=True)


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def cores_in_words(count: int) -> str:
    return "1 core" if count == 1 else f"{count} cores"


def slowness(plan: Plan, estimate: TimeEstimate) -> LifecubeError | LifecubeWarning | None:
    """What to raise or to warn of, before the work starts."""
    if estimate.seconds <= MAX_SECONDS:
        return None
    named, causes = plan.groups[estimate.number].named, workloads(plan)[estimate.number].by_cause
    length = (
        f"{'about' if estimate.timed else 'at least'} {duration(estimate.seconds)} on {cores_in_words(estimate.cores)}"
    )
    cause = f"Most of it goes to {named.name}, for {max(causes, key=causes.__getitem__)}."
    if estimate.timed and estimate.seconds <= _SURELY_TOO_LONG:
        return LifecubeWarning(f"This will take {length}. {cause}")
    advice = "Ask for less, or go ahead with --allow-slow (allow_slow=True in Python)."
    return LifecubeError(f"This would take hours: {length}. {cause} {advice}", named.section.key)


def refuse_if_slow(plan: Plan, cores: int) -> None:
    if least_seconds(plan) < _HARMLESS_SECONDS:
        return
    estimate = estimate_time(plan, cores, roughly=True)
    if isinstance(problem := slowness(plan, estimate), LifecubeError):
        raise problem
    if problem:
        warnings.warn(problem, stacklevel=3)

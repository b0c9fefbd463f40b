"""The intervals of time within which a policy's exits count as one outcome.

At resolution 0, each interval lies between two dates of payment, and nothing is lost. Continuous or frequent payments
and pairs of deaths would have too many outcomes, so they get that many intervals a year. No edge depends on the terms.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Indices, among, distinct_times
from lifecube.models.cashflows.timetable import Timetable, dates_of
from lifecube.models.contracts.legs import Stream
from lifecube.models.numerics.timeline import MOST_PLAIN_PAYMENTS
from lifecube.models.tails.measures import TailMeasures

# Where interest is certain, outcomes are cheap, and this many are listed one by one.
_MOST_CERTAIN_OUTCOMES = 2_000_000
_EARLY_OCTAVES = 0.5 ** np.arange(1, 6)


def graded_times(resolution: int, end: float) -> Floats:
    """That many a year, and as many in each halving of the first year, where short terms feel them most."""
    steps = np.arange(resolution) / resolution
    early = _EARLY_OCTAVES[:, None] * (1 + steps), _EARLY_OCTAVES[-1] * steps
    return distinct_times(*early, np.arange(np.ceil(end * resolution) + 1) / resolution)


def resolutions(timetable: Timetable, random: bool) -> tuple[int, ...]:
    """Those to try in turn. The change from one to the next shows what the intervals cost in accuracy."""
    policy = timetable.policy
    frequency, couples = np.inf if policy.continuous else policy.dates_a_year, policy.pays_survivor
    if frequency <= (1 if couples else MOST_PLAIN_PAYMENTS):
        return (0,)
    # A lifetime stands for the term, so that a cell's method does not depend on its neighbours.
    if not random and (100 * frequency) ** (2 if couples else 1) <= _MOST_CERTAIN_OUTCOMES:
        return (0,)
    if couples:
        return (1, 2, 4) if random else (2, 4, 8)
    return (4, 8, 16) if random else (16, 32, 128, 512)


def regular_edges(timetable: Timetable, resolution: int) -> Floats:
    policy, end = timetable.policy, timetable.end + 1
    grid = graded_times(resolution, end) if resolution else np.empty(0)
    most = np.inf if not resolution else resolution if policy.pays_survivor else MOST_PLAIN_PAYMENTS

    def thinned(dates: Floats, frequency: Floats | float) -> Floats:
        if np.max(frequency) <= most or not len(dates):
            return dates
        return dates[np.minimum(np.searchsorted(dates, grid - INSTANT), len(dates) - 1)]

    marks = [np.arange(end)]
    for leg in policy.periodic:
        start = float(np.min(leg.start))
        marks += [
            start + np.arange(end - start),
            grid if leg.continuous else thinned(dates_of(leg, end), leg.frequency),
        ]
        if isinstance(leg, Stream):
            marks.append(np.ravel(leg.until))
    marks += [np.ravel(leg.guaranteed_until) for leg in timetable.guaranteed]
    if policy.lapses:
        marks.append(thinned(policy.lapses.schedule(end)[0][0], policy.lapses.frequency))
    edges = distinct_times(*(each[(each > INSTANT) & (each < timetable.end + INSTANT)] for each in marks))
    return np.append(0.0, edges)


def last_exits(timetable: Timetable, resolution: int) -> Floats:
    """The time up to which each term tells its exits apart. Intervals run to the term's end where they can."""
    if not resolution:
        return timetable.last
    guarantees = [np.max(leg.guaranteed_until) for leg in timetable.guaranteed]
    survival = timetable.decrements.status.survival
    known = np.isnan(survival(timetable.ends)) == np.isnan(survival(timetable.last))
    extended = known.all(axis=0) & (timetable.last > max(guarantees, default=-1) + INSTANT)
    return np.where(extended, timetable.ends, timetable.last)


def terms_together(timetable: Timetable, resolution: int) -> list[Indices]:
    """The terms that end on an edge share their outcomes. Any other would cut an interval, and goes alone."""
    edges = regular_edges(timetable, resolution)
    regular = among(timetable.ends, edges) & among(last_exits(timetable, resolution), edges)
    return [
        terms for terms in (np.flatnonzero(regular), *np.flatnonzero(np.logical_not(regular))[:, None]) if len(terms)
    ]


def refined(
    answers_at: Callable[[int, Floats], Floats], steps: Sequence[int], deviations: Floats, measures: TailMeasures
) -> Floats:
    """The answers at finer and finer steps, for each cell until more would not help. The last change is error too.

    `answers_at(step, deviations)` leaves out the cells whose deviation is NaN.
    """
    answers = coarse = answers_at(steps[0], deviations)
    wanted = ~np.isnan(deviations)
    for step in steps[1:]:
        fine = answers_at(step, np.where(wanted, deviations, np.nan))
        change = np.stack([fine[0], np.abs(fine[0] - coarse[0])])
        answers[:, wanted] = np.stack([fine[0], fine[1] + change[1]])[:, wanted]
        wanted &= (measures.shortfall(answers, deviations) > 1) & (measures.shortfall(change, deviations) > 0.1)
        coarse = fine
    return answers

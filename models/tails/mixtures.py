"""The tails of one policy, or of certain payments: a mixture of the laws of its outcomes' present values."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from lifecube.common.arrays import Floats, Indices, Mask
from lifecube.models.paths.base import Paths
from lifecube.models.paths.tabulated_laws import LawTables, widened
from lifecube.models.tails.measures import OTHER_TARGET, UPPER_TARGET, TailMeasures
from lifecube.models.tails.mixture_tails import mixture_tails
from lifecube.models.tails.outcome_payments import OutcomePayments

# A narrower spread, as a share of the value, is rounding.
_LEAST_WIDTH = 1e-12


@dataclass(frozen=True)
class Mixture:
    """Which outcomes a cell (life, term) has: exits[:stops[term]] and finals[term], as numbers of outcomes.

    Their chances are (life, exit) and (life, term, final).
    """

    exits: Indices
    exit_chances: Floats
    stops: Indices
    finals: Indices
    final_chances: Floats

    @classmethod
    def of_cells(cls, chances: Floats) -> Mixture:
        """One life, with a term for each row of chances, which has outcomes of its own."""
        none, numbers = np.zeros(len(chances), np.intp), np.arange(chances.size).reshape(chances.shape)
        return cls(none[:0], np.zeros((1, 0)), none, numbers, np.ascontiguousarray(chances[None]))

    def renumbered(self, numbers: Indices) -> Mixture:
        return replace(self, exits=numbers[self.exits], finals=numbers[self.finals])

    def outcomes_of(self, term: int) -> Indices:
        return np.append(self.finals[term], self.exits[: self.stops[term]])

    def chances_of(self, term: int) -> Floats:
        return np.hstack([self.final_chances[:, term], self.exit_chances[:, : self.stops[term]]])

    def expected(self, amounts: Floats) -> Floats:
        """For amounts (outcome, date), as (life, term, date)."""
        starts = np.append(0, self.stops[:-1])
        added = [self.exit_chances[:, a:b] @ amounts[self.exits[a:b]] for a, b in zip(starts, self.stops, strict=True)]
        return np.asarray(
            (np.cumsum(added, axis=0) + self.final_chances.swapaxes(0, 1) @ amounts[self.finals]).swapaxes(0, 1)
        )

    def outcomes(self, cells: Mask, count: int) -> Mask:
        """The outcomes that some of the cells have."""
        terms, needed = cells.any(axis=0), np.zeros(count, bool)
        needed[self.exits[: self.stops[terms].max(initial=0)]] = needed[self.finals[terms]] = True
        return needed


class _Laws:
    """The outcomes' tables. Each depends on its own payments alone, so cells do not affect each other."""

    def __init__(self, paths: Paths, payments: OutcomePayments, needed: Mask, measures: TailMeasures) -> None:
        self._paths, self._payments = paths, payments.amounts
        self._widths = payments.widths(paths.mean) if len(payments.changes) else None
        self._reach = np.abs(measures.scores).max(initial=2.6) + 0.5
        amounts = payments.amounts @ paths.mean
        self.tables, self.broken = LawTables.of_amounts(amounts), ~np.isfinite(amounts)
        self._risky = needed & ~self.broken & payments.amounts[:, paths.risky].any(axis=1)
        self._attempts = np.zeros(len(amounts), int)
        self._found: list[tuple[Indices, Floats]] = []
        if self._widths is not None:
            even = np.flatnonzero(needed & ~self._risky & (self._widths > _LEAST_WIDTH * np.abs(amounts)))
            self.tables = self.tables.with_even(even, amounts[even], self._widths[even])
        risky = np.flatnonzero(self._risky)
        if len(risky):
            rows, points = paths.points(self._payments[risky])
            self._take(risky[rows], points)
            if len(rows) < len(risky):
                self._attempt(np.delete(risky, rows), 0)

    def _take(self, rows: Indices, points: Floats) -> None:
        finite = np.isfinite(points).all(axis=(0, 2))
        if not finite.all():
            self.broken[rows[~finite]] = True
            rows, points = rows[finite], np.ascontiguousarray(points[:, finite])
        if len(rows):
            self._found.append((rows, points))
            self.tables = self.tables.replacing(
                rows, points if self._widths is None else widened(points, self._widths[rows])
            )

    def _attempt(self, rows: Indices, attempt: int) -> None:
        self._attempts[rows] = attempt + 1
        self._take(rows, self._paths.closer_points(self._payments[rows], attempt))

    def refine(self, needed: Mask, attempt: int) -> bool:
        """Work out the needed outcomes anew, but for those that are well within the target. True if there were any."""
        rough = np.zeros(len(needed), bool)
        for rows, (x, scores, errors, chance_errors) in self._found:
            near = np.abs(scores) < self._reach
            spread = (np.where(near, x, -np.inf).max(axis=1) - np.where(near, x, np.inf).min(axis=1)) / (
                2 * self._reach
            )
            allowed = np.where(scores > 0, UPPER_TARGET, OTHER_TARGET) * np.maximum(np.abs(x), spread[:, None])
            rough[rows] = (near & ((errors * 3**attempt > allowed) | (chance_errors > 0))).any(axis=1)
        rows = np.flatnonzero(needed & rough & self._risky & (self._attempts <= attempt))
        if len(rows):
            self._attempt(rows, attempt)
        return bool(len(rows))


def mixture_answers(
    paths: Paths, payments: OutcomePayments, mixture: Mixture, deviations: Floats, measures: TailMeasures
) -> Floats:
    """Answers (life, term) for the cells that have a standard deviation.

    A cell that misses its target tries closer and closer laws, and keeps its best answer.
    """
    valued, count = ~np.isnan(deviations), len(payments.amounts)
    laws = _Laws(paths, payments, mixture.outcomes(valued, count), measures)
    thresholds = np.empty((*deviations.shape, measures.thresholds.shape[-1]))
    thresholds[:], deviations = measures.thresholds, np.ascontiguousarray(deviations)

    def solve(cells: Mask) -> tuple[Floats, Floats]:
        answers, tables = measures.blank(*deviations.shape), laws.tables
        if laws.broken.any():
            first = np.append(laws.broken[mixture.exits], True).argmax()
            cells = cells & (mixture.stops <= first) & ~laws.broken[mixture.finals].any(axis=1)
        laid_out = mixture.exits, mixture.exit_chances, mixture.stops, mixture.finals, mixture.final_chances
        wanted = deviations, np.ascontiguousarray(cells), measures.probabilities, measures.cte, thresholds
        mixture_tails(tables.nodes, tables.spans, tables.atoms(), *laid_out, *wanted, answers)
        return answers, measures.shortfall(answers, deviations)

    best, shortfall = solve(valued)
    if (valued & (shortfall > 1)).any():
        for attempt in range(paths.attempts):
            missed = valued & (shortfall > 1)
            if missed.any() and laws.refine(mixture.outcomes(missed, count), attempt):
                answers, own = solve(missed)
                better = own < shortfall
                best[:, better], shortfall[better] = answers[:, better], own[better]
    return best


def sum_answers(paths: Paths, payments: Floats, deviations: Floats, measures: TailMeasures) -> Floats:
    """Answers (sum,) for payments (sum, date) that are sure to be made. The formula needs no table for these."""
    answers, left = measures.blank(len(payments)), np.ones(len(payments), bool)
    if not len(measures.thresholds) and (paths.gives_excess or not measures.cte) and paths.risky.any():
        found = paths.quantiles(payments, measures.scores, measures.cte)
        if found is not None:
            answers[..., measures.columns["quantile"]] = found[:2]
            if measures.cte:
                answers[..., measures.columns["cte"]] = found[2:4] / (1 - measures.probabilities)
            left = measures.shortfall(answers, deviations) > 1
    if left.any():
        own, mixture = payments[left], Mixture.of_cells(np.ones((left.sum(), 1)))
        tabulated = mixture_answers(
            paths, OutcomePayments(own, own[None][:0]), mixture, deviations[None, left], measures
        )
        answers[:, left] = tabulated[:, 0]
    return answers

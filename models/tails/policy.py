"""The tails of the cells of one policy: of the policy itself, and of the average over many like it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from lifecube.common.arrays import Floats, Indices, Mask, batches
from lifecube.models.cashflows.timetable import Timetable
from lifecube.models.moments.policy import PolicyCells
from lifecube.models.paths.base import NUMBERS_AT_ONCE, OnePath, Paths
from lifecube.models.tails.grouped_outcomes import GroupedOutcomes
from lifecube.models.tails.intervals import refined, resolutions, terms_together
from lifecube.models.tails.measures import TailMeasures
from lifecube.models.tails.mixtures import Mixture, mixture_answers, sum_answers
from lifecube.models.tails.outcome_payments import OutcomePayments
from lifecube.models.tails.payouts import Payouts
from lifecube.models.tails.policy_pools import LikePolicies
from lifecube.models.tails.pooled import pooled_answers
from lifecube.models.tails.solved_premiums import SolvedLoss, solved_answers


class _ScenarioLoss(NamedTuple):
    """One scenario's outcomes. With solved `premiums` (life, term), `income` is less what a premium of 1 brings in."""

    paths: Paths
    outgo: OutcomePayments
    mixture: Mixture
    income: OutcomePayments | None
    premiums: Floats

    def of_one(self, deviations: Floats, measures: TailMeasures) -> Floats:
        if self.income:
            solved = SolvedLoss(self.paths, self.outgo, self.income, self.premiums, self.mixture)
            return solved_answers(solved, deviations, measures)
        return mixture_answers(self.paths, self.outgo, self.mixture, deviations, measures)

    def in_the_limit(self, deviations: Floats, measures: TailMeasures) -> Floats:
        """The present value of the expected payments."""
        answers, valued = measures.blank(*deviations.shape), ~np.isnan(deviations + self.premiums)
        if not valued.any():
            return answers
        expected = self.mixture.expected(self.outgo.amounts)[valued]
        if self.income:
            expected += self.premiums[valued][:, None] * self.mixture.expected(self.income.amounts)[valued]
        answers[:, valued] = sum_answers(self.paths, expected, deviations[valued], measures)
        return answers

    def of_many(self, size: float, deviations: Floats, measures: TailMeasures) -> Floats:
        answers = self.in_the_limit(np.where(deviations == 0, 0, np.nan), measures)
        for life, term in np.argwhere((deviations > 0) & ~np.isnan(self.premiums)).tolist():
            chances = self.mixture.chances_of(term)[life]
            outcomes = self.mixture.outcomes_of(term)[chances > 0]
            payments = self.outgo.take(outcomes)
            if self.income:
                payments = payments.plus(self.income.take(outcomes), self.premiums[life, term, None])
            pool = LikePolicies(payments, chances[chances > 0], int(size), self.paths.mean)
            answers[:, life, term] = pooled_answers(self.paths, pool, deviations[life, term], measures)
        return answers


def policy_answers(cells: PolicyCells, deviations: Floats, measures: TailMeasures, size: float = 1) -> Floats:
    """Answers (scenario, life, term) for the average of that many policies, which has these standard deviations."""
    answers, timetable, batch = measures.blank(*deviations.shape), cells.timetable, cells.scenarios
    random = batch.is_random(timetable.end) | (timetable.policy.fund is not None)
    for kind in np.unique(random).tolist():
        rows, steps = random == kind, resolutions(timetable, kind)
        own = np.where(rows[:, None, None], deviations, np.nan)
        found = refined(partial(_at_resolution, cells, kind, measures, size), steps, own, measures)
        if len(steps) > 1:
            # As for a life that dies at once, which no interval can show.
            found[:, own == 0] = measures.of_amounts(cells.moment("mean")[:: batch.discount.rows_each][own == 0])
        if rows.all():
            return found
        answers[:, rows] = found[:, rows]
    return answers


def _at_resolution(
    cells: PolicyCells, random: bool, measures: TailMeasures, size: float, resolution: int, deviations: Floats
) -> Floats:
    """Cells whose deviation is NaN are left out."""
    answers, whole = measures.blank(*deviations.shape), cells.timetable
    certain = whole.insured.immortal
    for terms in terms_together(whole, resolution) if not np.isnan(deviations).all() else []:
        columns = slice(None) if len(terms) == len(whole.ends) else terms
        wanted = ~np.isnan(deviations[..., columns])
        if not wanted.any():
            continue
        grouped = GroupedOutcomes(Timetable(whole.policy, whole.ends[terms], whole.mesh, whole.insured), resolution)
        for row, lives, loss in _losses(cells, grouped, terms, wanted, random):
            own = deviations[row, lives][:, columns]
            if certain or np.isinf(size):
                found = loss.in_the_limit(own, measures)
            else:
                found = loss.of_one(own, measures) if size == 1 else loss.of_many(size, own, measures)
            answers[:, row, lives][:, :, columns] = found
    return answers


def _losses(
    cells: PolicyCells, grouped: GroupedOutcomes, terms: Indices, wanted: Mask, random: bool
) -> Iterator[tuple[int, slice, _ScenarioLoss]]:
    """For each scenario with wanted cells, and as many of its lives at once as memory allows."""
    batch, loss, rows_each = cells.scenarios, cells.loss, cells.scenarios.discount.rows_each
    policies = [loss.combined(1, 0), loss.combined(0, 1)] if loss.premiums else [loss.outgo]
    payouts, rows = [Payouts(grouped, each) for each in policies], np.flatnonzero(wanted.any(axis=(1, 2)))
    premiums = cells.gross_premium[::rows_each, :, terms] if loss.premiums else np.broadcast_to(0.0, wanted.shape)
    shared, everyone = random and all(each.rows == 1 for each in payouts), np.arange(wanted.shape[1])
    for lives in batches(len(everyone), 8 * NUMBERS_AT_ONCE / len(grouped)):
        mixture, laid_out = grouped.mixture(cells.timetable.insured.take(everyone[lives])), None
        scenarios: Iterator[Paths] = (OnePath() for _ in rows)
        if random:
            scenarios = batch.paths(rows, grouped.dates, grouped.dates_a_year, loss.outgo.fund)
        for row, paths in zip(rows.tolist(), scenarios, strict=True):
            if not random:
                laid_out = [each.valued(row * rows_each, batch.certain_discount(row)) for each in payouts], mixture
            elif laid_out is None or not shared:
                laid_out = _distinct([each.on_dates(row * rows_each) for each in payouts], mixture)
            (outgo, *income), own = laid_out
            yield row, lives, _ScenarioLoss(paths, outgo, own, income[0] if income else None, premiums[row, lives])


def _distinct(payments: list[OutcomePayments], mixture: Mixture) -> tuple[list[OutcomePayments], Mixture]:
    """Outcomes that pay the same, such as a death in a term's last year and survival to its end, share one law."""
    table = np.hstack([part for each in payments for part in (each.amounts, *each.changes)])
    seen: dict[bytes, int] = {}
    firsts = [seen.setdefault(row.tobytes(), n) for n, row in enumerate(table)]
    kept, numbers = np.unique(firsts, return_inverse=True)
    return [each.take(kept) for each in payments], mixture.renumbered(numbers)

"""The tails of the cells of one policy: of the policy itself, and of the average over many like it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lifecube.common.arrays import Floats, Indices, Mask, batches
from lifecube.models.tails.asking import Asked
from lifecube.models.tails.batch_scenarios import certain_discount, random_interest, scenarios_on
from lifecube.models.tails.endings import Endings
from lifecube.models.tails.mixtures import Mixture, mixture_answers, sum_answers
from lifecube.models.tails.payouts import Payments, Payouts
from lifecube.models.tails.policy_pools import LikePolicies
from lifecube.models.tails.pooled import pooled_answers
from lifecube.models.tails.scenario import NUMBERS_AT_ONCE, Scenario, Today
from lifecube.models.tails.solved_premiums import SolvedLoss, solved_answers
from lifecube.models.tails.stretches import finenesses, terms_together
from lifecube.models.valuation.policy_cells import PolicyCells
from lifecube.models.valuation.statuses import Immortal
from lifecube.models.valuation.timetable import Timetable


class _Loss(NamedTuple):
    """One scenario's outcomes. With solved `premiums` (life, term), `income` is less what a premium of 1 brings in."""

    scenario: Scenario
    outgo: Payments
    mixture: Mixture
    income: Payments | None
    premiums: Floats

    def of_one(self, deviations: Floats, asked: Asked) -> Floats:
        if self.income:
            solved = SolvedLoss(self.scenario, self.outgo, self.income, self.premiums, self.mixture)
            return solved_answers(solved, deviations, asked)
        return mixture_answers(self.scenario, self.outgo, self.mixture, deviations, asked)

    def in_the_limit(self, deviations: Floats, asked: Asked) -> Floats:
        """The present value of the expected payments."""
        answers, valued = asked.blank(*deviations.shape), ~np.isnan(deviations + self.premiums)
        if not valued.any():
            return answers
        expected = self.mixture.expected(self.outgo.amounts)[valued]
        if self.income:
            expected += self.premiums[valued][:, None] * self.mixture.expected(self.income.amounts)[valued]
        answers[:, valued] = sum_answers(self.scenario, expected, deviations[valued], asked)
        return answers

    def of_many(self, size: float, deviations: Floats, asked: Asked) -> Floats:
        answers = self.in_the_limit(np.where(deviations == 0, 0, np.nan), asked)
        for life, term in np.argwhere((deviations > 0) & ~np.isnan(self.premiums)).tolist():
            chances = self.mixture.chances_of(term)[life]
            outcomes = self.mixture.outcomes_of(term)[chances > 0]
            payments = self.outgo.take(outcomes)
            if self.income:
                payments = payments.plus(self.income.take(outcomes), self.premiums[life, term, None])
            pool = LikePolicies(payments, chances[chances > 0], int(size), self.scenario.mean)
            answers[:, life, term] = pooled_answers(self.scenario, pool, deviations[life, term], asked)
        return answers


def policy_answers(cells: PolicyCells, deviations: Floats, asked: Asked, size: float = 1) -> Floats:
    """Answers (scenario, life, term) for the average of that many policies, which has these standard deviations."""
    answers, timetable = asked.blank(*deviations.shape), cells.timetable
    random = random_interest(cells.scenarios, timetable.end) | (timetable.policy.fund is not None)
    for kind in np.unique(random).tolist():
        rows, (coarsest, *finer) = random == kind, finenesses(timetable, kind)
        coarse = _at_fineness(cells, coarsest, kind, np.where(rows[:, None, None], deviations, np.nan), asked, size)
        if rows.all() and not finer:
            return coarse
        answers[:, rows], wanted = coarse[:, rows], rows[:, None, None] & ~np.isnan(deviations)
        for fineness in finer:
            fine = _at_fineness(cells, fineness, kind, np.where(wanted, deviations, np.nan), asked, size)
            change = np.stack([fine[0], np.abs(fine[0] - coarse[0])])
            answers[:, wanted] = np.stack([fine[0], fine[1] + change[1]])[:, wanted]
            wanted &= (asked.shortfall(answers, deviations) > 1) & (asked.shortfall(change, deviations) > 0.1)
            coarse = fine
        if finer and (sure := (random == kind)[:, None, None] & (deviations == 0)).any():
            # As for a life that dies at once, which no stretch can show.
            answers[:, sure] = asked.of_amounts(cells.moment("mean")[:: cells.scenarios.discount.rows_each][sure])
    return answers


def _at_fineness(
    cells: PolicyCells, fineness: int, random: bool, deviations: Floats, asked: Asked, size: float
) -> Floats:
    """Cells whose deviation is NaN are left out."""
    answers, whole = asked.blank(*deviations.shape), cells.timetable
    certain = isinstance(whole.insured.first, Immortal)
    for terms in terms_together(whole, fineness) if not np.isnan(deviations).all() else []:
        columns = slice(None) if len(terms) == len(whole.ends) else terms
        wanted = ~np.isnan(deviations[..., columns])
        if not wanted.any():
            continue
        endings = Endings(Timetable(whole.policy, whole.ends[terms], whole.mesh, whole.insured), fineness)
        for row, lives, loss in _losses(cells, endings, terms, wanted, random):
            own = deviations[row, lives][:, columns]
            if certain or np.isinf(size):
                found = loss.in_the_limit(own, asked)
            else:
                found = loss.of_one(own, asked) if size == 1 else loss.of_many(size, own, asked)
            answers[:, row, lives][:, :, columns] = found
    return answers


def _losses(
    cells: PolicyCells, endings: Endings, terms: Indices, wanted: Mask, random: bool
) -> Iterator[tuple[int, slice, _Loss]]:
    """For each scenario with wanted cells, and as many of its lives at once as memory allows."""
    batch, loss, rows_each = cells.scenarios, cells.loss, cells.scenarios.discount.rows_each
    policies = [loss.combined(1, 0), loss.combined(0, 1)] if loss.premiums else [loss.outgo]
    payouts, rows = [Payouts(endings, each) for each in policies], np.flatnonzero(wanted.any(axis=(1, 2)))
    premiums = cells.gross_premium[::rows_each, :, terms] if loss.premiums else np.broadcast_to(0.0, wanted.shape)
    shared, everyone = random and all(each.rows == 1 for each in payouts), np.arange(wanted.shape[1])
    for lives in batches(len(everyone), 8 * NUMBERS_AT_ONCE / len(endings)):
        mixture, laid_out = endings.mixture(cells.timetable.insured.take(everyone[lives])), None
        scenarios: Iterator[Scenario] = (Today() for _ in rows)
        if random:
            scenarios = scenarios_on(batch, rows, endings.dates, endings.dates_a_year, loss.outgo.fund)
        for row, scenario in zip(rows.tolist(), scenarios, strict=True):
            if not random:
                laid_out = [each.valued(row * rows_each, certain_discount(batch, row)) for each in payouts], mixture
            elif laid_out is None or not shared:
                laid_out = _distinct([each.on_dates(row * rows_each) for each in payouts], mixture)
            (outgo, *income), own = laid_out
            yield row, lives, _Loss(scenario, outgo, own, income[0] if income else None, premiums[row, lives])


def _distinct(payments: list[Payments], mixture: Mixture) -> tuple[list[Payments], Mixture]:
    """Outcomes that pay the same, such as a death in a term's last year and survival to its end, share one law."""
    table = np.hstack([part for each in payments for part in (each.amounts, *each.changes)])
    seen: dict[bytes, int] = {}
    firsts = [seen.setdefault(row.tobytes(), n) for n, row in enumerate(table)]
    kept, numbers = np.unique(firsts, return_inverse=True)
    return [each.take(kept) for each in payments], mixture.renumbered(numbers)

"""The tails of a whole book.

Its summed cash flows and their covariance give the exact mean and variance on each path of interest. The shape of the
law around them comes from the policies themselves, or in a large book from a sample that has all the largest.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from lifecube.common.arrays import Floats, distinct_times
from lifecube.common.scenarios import each_row, take_rows
from lifecube.models.cashflows.books.book import Policies
from lifecube.models.cashflows.books.flows import BookFlows, with_premiums
from lifecube.models.cashflows.books.policy_rows import Weighted
from lifecube.models.cashflows.timetable import Timetable
from lifecube.models.contracts.conditions import Conditions
from lifecube.models.contracts.legs import Stream
from lifecube.models.moments.book import BookCells
from lifecube.models.numerics.timeline import MOST_PLAIN_PAYMENTS, Mesh
from lifecube.models.paths.base import OnePath
from lifecube.models.tails.grouped_outcomes import GroupedOutcomes
from lifecube.models.tails.intervals import graded_times, refined, resolutions
from lifecube.models.tails.measures import TailMeasures
from lifecube.models.tails.mixtures import sum_answers
from lifecube.models.tails.payouts import Payouts, between_dates
from lifecube.models.tails.policy_pools import Members, Pool
from lifecube.models.tails.pooled import pooled_answers

_MOST_LINES_TAKEN = 400
# With more policies than this on many lines, the intervals that group their exits no longer show in the sum.
_FEW_LINES, _FEW_POLICIES = 8, 100
# A line is taken with a chance that grows as this power of its size: between its part in the variance and the skewness.
_POWER = 2.5
_YEARS_OF_AN_ANNUITY = 5


class _LineOutcomes:
    """Those that can happen to one policy of a line, at a step of its resolutions."""

    def __init__(self, line: _BookLine, step: int) -> None:
        self.count, self.drawn, timetable = line
        steps = resolutions(timetable, random=True)
        grouped = GroupedOutcomes(timetable, steps[min(step, len(steps) - 1)])
        mixture = grouped.mixture(timetable.insured)
        each = mixture.chances_of(0)[0]
        self.chances, self.outcomes = each[each > 0] / each.sum(), mixture.outcomes_of(0)[each > 0]
        self.payouts = Payouts(grouped, timetable.policy)


def _sizes(policies: Policies) -> Floats:
    """Roughly how much a death changes each policy's value."""
    options, total = policies.weighted.options, np.zeros((len(policies), 1))
    times = Conditions.of(options).duration + policies.ends * [0.1, 0.5, 1]
    for leg in policies.rows.contract.outgo(options).legs:
        years = _YEARS_OF_AN_ANNUITY * (1 if leg.continuous else leg.frequency) if isinstance(leg, Stream) else 1
        total = np.maximum(total, np.abs(leg.amounts(times)).mean(axis=1, keepdims=True) * years)
    return total[:, 0] * (policies.insured is not None)


def _chances_to_be_taken(groups: list[Policies]) -> Floats:
    counts = np.concatenate([each.weighted.sizes[:, 0] for each in groups])
    if np.count_nonzero(counts) <= _MOST_LINES_TAKEN:
        return np.asarray(counts > 0, float)
    sizes = np.concatenate([_sizes(each) for each in groups])
    weights = counts * (sizes / (sizes.max() or 1) + 1e-6) ** _POWER
    falling = np.sort(weights)[::-1]
    scales = (_MOST_LINES_TAKEN - np.arange(_MOST_LINES_TAKEN)) / np.cumsum(falling[::-1])[::-1][:_MOST_LINES_TAKEN]
    return np.asarray(np.minimum(weights * scales[np.argmax(scales * falling[:_MOST_LINES_TAKEN] <= 1)], 1))


class _BookLine(NamedTuple):
    """A line of the file that stands for so many `policies`, some of them from other lines if it was `drawn`."""

    policies: float
    drawn: bool
    timetable: Timetable


def _lines(flows: BookFlows) -> Iterator[_BookLine]:
    """Drawn at even steps through the file's lines, which are in the order of their kinds."""
    groups = [each.unmerged() for each in flows.policies]
    chances = _chances_to_be_taken(groups)
    taken = (chances == 1) | (np.diff(np.floor(np.cumsum(chances * (chances < 1)) + 0.5), prepend=0) > 0)
    starts = np.cumsum([len(each) for each in groups])[:-1]
    for group, own, own_chances in zip(groups, np.split(taken, starts), np.split(chances, starts), strict=True):
        if not len(rows := np.flatnonzero(own)):
            continue
        options, counts, kinds = group.weighted
        chosen = with_premiums(replace(group, weighted=Weighted(take_rows(options, rows), counts[rows], kinds[rows])))
        for n, (row, one) in enumerate(zip(rows.tolist(), each_row(chosen.weighted.options), strict=True)):
            timetable = Timetable(chosen.loss(one), chosen.ends[n], Mesh(), chosen.lives(np.array([n])))
            yield _BookLine(counts[row, 0] / own_chances[row], own_chances[row] < 1, timetable)


class _SampledBook:
    """What all scenarios share. A book with many dates has its payments moved to monthly ones."""

    def __init__(self, flows: BookFlows) -> None:
        from scipy.sparse import csr_array

        self._lines, times = list(_lines(flows)), flows.timeline.times
        self._outcomes: dict[int, list[_LineOutcomes]] = {}
        few = len(self._lines) <= _FEW_LINES or sum(each.policies for each in self._lines) <= _FEW_POLICIES
        steps = max((len(resolutions(each.timetable, random=True)) for each in self._lines), default=1)
        self.steps = range(steps if few else 1)
        end = max(times.max(), *(each.ends.max() for each in flows.policies))
        own, monthly = distinct_times(0, times, end), graded_times(MOST_PLAIN_PAYMENTS, end)
        self.dates = own if len(own) <= len(monthly) else monthly
        self.dates_a_year = min(round(len(self.dates) / (end + 1)), MOST_PLAIN_PAYMENTS) or 1
        early, late, share = between_dates(self.dates, times)
        places = np.append(early, late), np.tile(np.arange(len(times)), 2)
        moved = csr_array((np.append(1 - share, share), places), shape=(len(self.dates), len(times)))
        self.expected, self.covariance = moved @ flows.expected, moved @ (moved @ flows.covariance()).T

    def lines(self, step: int) -> list[_LineOutcomes]:
        if step not in self._outcomes:
            self._outcomes[step] = [_LineOutcomes(each, step) for each in self._lines]
        return self._outcomes[step]

    def discount(self, units: Floats, times: Floats) -> Floats:
        early, late, share = between_dates(self.dates, times)
        return np.asarray(units[early] + share[:, None] * (units[late] - units[early]) if share.any() else units[early])


_BOOKS = WeakKeyDictionary[BookFlows, _SampledBook]()


class _BookPool(Pool):
    """`discount(units, times)` gives the present values of 1 at any times, and `mean` is the expected `units`."""

    def __init__(
        self,
        lines: list[_LineOutcomes],
        expected: Floats,
        covariance: Floats,
        discount: Callable[[Floats, Floats], Floats],
        mean: Floats,
    ) -> None:
        self.expected, self.kinds, self.outcomes = expected, len(lines), sum(len(line.chances) for line in lines)
        self._lines, self._covariance, self._discount, self._mean = lines, covariance, discount, mean[:, None]
        counts, drawn = np.array([line.count for line in lines]), np.array([line.drawn for line in lines])
        self.sampled, self._counts = bool(drawn.any() or (counts % 1).any()), counts
        if self.sampled:
            _, second, third, _, _ = np.array([each.cumulants()[:, 0] for each in self._each]).T
            variance = self.variance(self._mean).item()
            left, sampled = variance - counts @ (second * ~drawn), counts @ (second * drawn)
            counts = counts * np.where(drawn, np.clip(left / (sampled or 1), 0.5, 2), 1)
            self._counts = np.diff(np.rint(np.cumsum(counts % 1)), prepend=0) + counts // 1

            def skewness(weights: Floats) -> float:
                return float(np.nan_to_num(weights @ third / (weights @ second) / np.sqrt(variance)))

            halves = counts * np.where(drawn, 2 * (np.cumsum(drawn) % 2), 1)
            self.skewness_error = 2 * abs(skewness(halves) - skewness(counts)) + abs(
                skewness(self._counts) - skewness(counts)
            )

    @cached_property
    def _each(self) -> list[Members]:
        """One policy of each line, on the path of the expected discount factors."""
        found = (
            line.payouts.valued(0, partial(self._discount, self._mean)).take(line.outcomes) for line in self._lines
        )
        pairs = zip(self._lines, found, strict=True)
        return [Members(1, line.chances, own.amounts, own.widths(np.ones(1))) for line, own in pairs]

    def covariances(self, units: Floats) -> Floats:
        return np.asarray(self._covariance @ units)

    def members(self, units: Floats) -> Iterator[Members]:
        central = np.array_equal(units, self._mean)
        for line, one, count in zip(self._lines, self._each, self._counts.tolist(), strict=True):
            if count:
                values = (
                    one.values
                    if central
                    else line.payouts.valued(0, partial(self._discount, units)).amounts[line.outcomes]
                )
                yield replace(one, count=int(count), values=values)


def _on_the_one_path(discount: Callable[[Floats], Floats], units: Floats, times: Floats) -> Floats:
    return discount(times)


def _answers_at(cells: BookCells, n: int, measures: TailMeasures, step: int, deviations: Floats) -> Floats:
    """For book n, in the scenarios that have a standard deviation."""
    batch, answers, flows = cells.scenarios, measures.blank(len(deviations)), cells.flows[n]
    assert flows
    book, every = _BOOKS[flows], slice(None, None, batch.discount.rows_each)
    means, insurance = cells.moment("mean")[every, n], cells.insurance_variance[every, n]
    random = batch.is_random(book.dates[-1])
    for row in np.flatnonzero((deviations > 0) & ~random).tolist():
        discount = partial(_on_the_one_path, batch.certain_discount(row))
        pool = _BookPool(book.lines(step), means[row], insurance[row, None], discount, OnePath.mean)
        answers[:, row] = pooled_answers(OnePath(), pool, deviations[row], measures)
    rows = np.flatnonzero((deviations > 0) & random)
    each_paths = batch.paths(rows, book.dates, book.dates_a_year) if len(rows) else []
    for row, paths in zip(rows.tolist(), each_paths, strict=True):
        if insurance[row, 0] > 0:
            pool = _BookPool(book.lines(step), book.expected, book.covariance, book.discount, paths.mean)
            answers[:, row] = pooled_answers(paths, pool, deviations[row], measures)
        else:
            answers[:, row] = sum_answers(paths, book.expected[None], deviations[row, None], measures)[:, 0]
    return answers


def book_answers(cells: BookCells, deviations: Floats, measures: TailMeasures) -> Floats:
    """Answers (scenario, book, 1)."""
    answers = measures.blank(*deviations.shape)
    for n, flows in enumerate(cells.flows):
        if flows and (deviations[:, n] > 0).any():
            book = _BOOKS.get(flows) or _BOOKS.setdefault(flows, _SampledBook(flows))
            answers_at = partial(_answers_at, cells, n, measures)
            answers[:, :, n, 0] = refined(answers_at, book.steps, deviations[:, n, 0], measures)
    means = cells.moment("mean")[:: cells.scenarios.discount.rows_each]
    answers[:, deviations == 0] = measures.of_amounts(means[deviations == 0])
    return answers

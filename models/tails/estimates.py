"""The tail statistics of a batch of cells, in the form in which the engine stores them."""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.models.moments.book import BookCells
from lifecube.models.moments.cells import PaymentCells
from lifecube.models.moments.policy import PolicyCells
from lifecube.models.tails.book import book_answers
from lifecube.models.tails.measures import Estimate, TailMeasures
from lifecube.models.tails.policy import policy_answers


def _measures(name: str, cells: PaymentCells) -> TailMeasures:
    if name == "exceedance":
        return TailMeasures(np.empty(0), np.asarray(cells.axes["threshold"], float))
    return TailMeasures(np.asarray(cells.axes["probability"], float), np.empty(0), cte=name == "cte")


def _deviations(cells: PaymentCells, variance: Floats) -> Floats:
    own = np.sqrt(np.maximum(variance[:: cells.scenarios.discount.rows_each], 0))
    return np.where(np.isfinite(own), own, np.nan)


def estimate(name: str, cells: PolicyCells | BookCells) -> Estimate:
    """The "quantile", "cte" or "exceedance" of one policy, of certain payments or of a book."""
    measures, deviations = _measures(name, cells), _deviations(cells, cells.moment("variance"))
    answers = (
        book_answers(cells, deviations, measures)
        if isinstance(cells, BookCells)
        else policy_answers(cells, deviations, measures)
    )
    return measures.estimate(name, answers, deviations)


def portfolio_estimate(name: str, cells: PolicyCells) -> Estimate:
    """The same for the average over each `portfolio_size` of like policies."""
    measures, found = _measures(name, cells), []
    for size in cells.axes["portfolio_size"].tolist():
        variance = (
            cells.moment("variance") if size == 1 else cells.investment_variance + cells.insurance_variance / size
        )
        deviations = _deviations(cells, variance)
        found.append(measures.estimate(name, policy_answers(cells, deviations, measures, size), deviations))
    return Estimate(*(np.stack(each, axis=3) for each in zip(*found, strict=True)))

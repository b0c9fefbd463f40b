"""The cells of some books, under one batch of scenarios."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.models.cashflows.books.flows import BookFlows
from lifecube.models.moments.cells import OVERFLOW, UNSOLVED, PaymentCells, ScenarioBatch
from lifecube.models.moments.pooling import Target


class BookCells(PaymentCells):
    """`flows` has one for each book, or None for a book with no policy."""

    def __init__(self, scenarios: ScenarioBatch, flows: Sequence[BookFlows | None], axes: Mapping[str, Floats]) -> None:
        super().__init__(scenarios, len(flows), 1, axes)
        self.flows = flows

    def _paying(self) -> Iterator[tuple[int, BookFlows]]:
        return ((n, flows) for n, flows in enumerate(self.flows) if flows and len(flows.timeline))

    @cached_property
    def _variance_parts(self) -> Floats:
        parts = np.zeros((2, *self.shape))
        for n, flows in self._paying():
            parts[:, :, n, 0] = flows.variance_parts(self.scenarios.discount)
        return parts

    def _write_moments(self, targets: Mapping[str, Target], order: int) -> None:
        moments = {"mean": np.zeros(self.shape)}
        for n, flows in self._paying():
            moments["mean"][:, n, 0] = flows.mean(self.scenarios.discount)
        if order > 1:
            variance = self._variance_parts.sum(axis=0)
            moments |= {"variance": variance, "std": np.sqrt(variance)}
        for name, target in targets.items():
            if not (finite := np.isfinite(moments[name])).all():
                unsolved = any(np.isnan(flows.expected).any() for _, flows in self._paying())
                self.problems.add(UNSOLVED if unsolved else OVERFLOW)
            target.put(np.where(finite, moments[name], np.nan)[..., 0])

    def _variance_of_expected_payments(self) -> Floats:
        return np.asarray(self._variance_parts[0])

    @property
    def insurance_variance(self) -> Floats:
        return np.asarray(self._variance_parts[1])

    def cash_flow(self) -> Floats:
        result = np.zeros((*self.shape, len(self.axes["payment_year"])))
        for n, flows in self._paying():
            result[:, n, 0, : len(flows.by_year)] = flows.by_year
        if np.isnan(result).any():
            self.problems.add(UNSOLVED)
        return result

"""A portfolio's statistics. Its books take the place of lives, and their summed cash flows that of outcomes."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import partial
from threading import Lock

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.scenarios import Values
from lifecube.models.cashflows.books.book import Book
from lifecube.models.cashflows.books.book_timeline import has_panels
from lifecube.models.cashflows.books.flows import BookFlows
from lifecube.models.moments.book import BookCells
from lifecube.models.numerics.timeline import Mesh
from lifecube.models.statistics.declarations import Statistic
from lifecube.models.statistics.engine import Batching, Valuation


class BookValuation(Valuation):
    def __init__(self, books: list[Book], axes: Mapping[str, Floats]) -> None:
        super().__init__(len(books), np.zeros(1), axes)
        self._books, self._lock = books, Lock()
        self._flows: dict[Mesh, list[BookFlows | None]] = {}

    def _mesh_needed(self, options: Values) -> tuple[float, int]:
        smooth = any(has_panels(book) for book in self._books)
        return max(book.end for book in self._books), 1024 if smooth else 1

    def _batchings(
        self, options: Values, mesh: Mesh, statistics: Collection[Statistic], simulated: bool
    ) -> list[Batching]:
        risk = any(each.order > 1 for each in statistics)
        with self._lock:
            if mesh not in self._flows:
                self._flows[mesh] = [BookFlows(book, mesh, risk) if book.policies else None for book in self._books]
        flows = self._flows[mesh]
        nodes = max((len(each.timeline) for each in flows if each), default=0)
        numbers = 1 + 5 * len(flows) + (nodes**2 if simulated and risk else 6 * nodes)
        return [Batching(partial(BookCells, flows=flows, axes=self.axes), numbers)]

"""A portfolio's statistics. Its books take the place of lives, and their summed cash flows that of outcomes."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.scenarios import Values
from lifecube.models.contracts.base import Contract, Scenarios, Setting, Target
from lifecube.models.contracts.options import Cover
from lifecube.models.contracts.portfolio import Book, BookFlows, Portfolio
from lifecube.models.fates import Immortal
from lifecube.models.valuation import STDERR, Valuation


class BookValuation(Valuation):
    def __init__(self, contract: Contract, books: list[Book], terms: Floats, sizes: Floats) -> None:
        super().__init__(contract, Immortal(len(books)), terms, sizes)
        self._books = books

    def _cover(self, o: Values) -> Cover:
        return Cover(0.0, self._terms, period=0.0 if any(book.flows_until for book in self._books) else 1.0)

    def _numbers_each(self, setting: Setting, targets: Mapping[str, Target], simulated: bool) -> int:
        nodes = max(book.nodes for book in self._books)
        return 1 + 5 * len(self._books) + (nodes**2 if simulated and _has_risk(targets) else 6 * nodes)

    def _mix(
        self, setting: Setting, scenarios: Scenarios, targets: Mapping[str, Target]
    ) -> tuple[set[str], dict[str, Floats], bool]:
        risk = _has_risk(targets)
        with setting.lock:
            if "flows" not in setting.related:
                setting.related["flows"] = [BookFlows(book, setting.mesh, risk) for book in self._books]
        mean, investment, insurance = np.zeros((3, len(scenarios), len(self._books)))
        for n, flows in enumerate(setting.related["flows"]):
            if len(flows.timeline):
                mean[:, n] = flows.mean(scenarios.discount)
                if risk:
                    investment[:, n], insurance[:, n] = flows.variance_parts(scenarios.discount)
        variance = investment + insurance
        values = dict(
            zip(Portfolio.statistics, (mean, variance, np.sqrt(variance), investment, insurance), strict=True)
        )
        return set(), values, not np.isfinite(mean + variance).all()


def _has_risk(targets: Mapping[str, Target]) -> bool:
    return bool(targets.keys() - {"mean", "mean" + STDERR})

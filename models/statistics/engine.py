"""Valuing many scenarios: which of them can share their work, and how many are taken at once."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from lifecube.common.arrays import Floats, Indices, batches
from lifecube.common.scenarios import Values, count_rows, shared_rows, take_rows
from lifecube.models.discount.simulation.factors import SimulatedDiscount
from lifecube.models.interest.base import InterestModel
from lifecube.models.moments.cells import ORDERS, OVERFLOW, Cells, ForceCells, ScenarioBatch
from lifecube.models.moments.pooling import Target
from lifecube.models.numerics.timeline import Mesh, splits_for
from lifecube.models.statistics.declarations import ERROR, STATISTICS, STDERR, Statistic
from lifecube.models.tails.measures import Estimate

INACCURATE = "the error of an approximate value is above its target"
_NUMBERS_AT_ONCE = 1_500_000
MOST_SCENARIOS_AT_ONCE = 2048


@dataclass(frozen=True)
class Batching:
    """How to make the cells of a batch, for all lives and terms or for those at `places` among them.

    `numbers_each` is about how many numbers one row of it needs at once.
    """

    cells: Callable[[ScenarioBatch], Cells]
    numbers_each: float
    places: Indices | None = None


class Valuation(ABC):
    """One contract for some lives and terms. `axes` has the points of the further axes that statistics may have."""

    def __init__(self, lives: int, terms: Floats, axes: Mapping[str, Floats]) -> None:
        self.shape, self.terms, self.axes = (lives, len(terms)), terms, axes

    def fill(
        self, model: InterestModel, params: Values, options: Values, targets: Mapping[str, Target]
    ) -> Counter[str]:
        """Write the targets, for scenarios that agree in all but numbers that move no date.

        A target's name is a statistic's, or that with STDERR or ERROR after it. The result has the reasons for which
        cells are NaN, and under INACCURATE the number of cells that miss their accuracy.
        """
        problems, statistics = Counter[str](), [STATISTICS[name] for name in targets if name in STATISTICS]
        with np.errstate(all="ignore"):
            for rows, mesh, simulated in self._alike(model, params, options):
                rows_each = SimulatedDiscount.rows_each if simulated else 1
                for batching in self._batchings(take_rows(options, rows[:1]), mesh, statistics, simulated):
                    at_once = min(_NUMBERS_AT_ONCE / (rows_each * batching.numbers_each), MOST_SCENARIOS_AT_ONCE)
                    for chosen in (rows[part] for part in batches(len(rows), at_once)):
                        own, own_options = take_rows(params, chosen), take_rows(options, chosen.repeat(rows_each))
                        cells = batching.cells(ScenarioBatch(model, own, model.discount(own), shared_rows(own_options)))
                        own_targets = {name: target.take(chosen) for name, target in targets.items()}
                        problems += _write(cells, statistics, own_targets, batching.places)
        return problems

    @abstractmethod
    def _batchings(
        self, options: Values, mesh: Mesh, statistics: Collection[Statistic], simulated: bool
    ) -> list[Batching]:
        """For scenarios like the one with these options."""

    def _mesh_needed(self, options: Values) -> tuple[float, int]:
        """Until when payments are summed by Gauss rules, and the most panels a year that could make them more exact."""
        return 0.0, 1

    def _meshes(
        self, mesh: Mesh, model: InterestModel, params: Values, options: Values, rows: Indices
    ) -> list[tuple[Indices, Mesh]]:
        """The rows in groups, each with the mesh that its payments need."""
        return [(rows, mesh)]

    def _alike(self, model: InterestModel, params: Values, options: Values) -> Iterator[tuple[Indices, Mesh, bool]]:
        """Scenarios by how finely time is cut and whether they are simulated, sorted so that they share work."""
        count, (horizon, most_splits) = count_rows(params), self._mesh_needed(take_rows(options, slice(1)))
        simulated = np.broadcast_to(model.simulated(params), (count, 1))[:, 0]
        splits = np.ones(count)
        if most_splits > 1:
            for part in batches(count, MOST_SCENARIOS_AT_ONCE):
                splits[part] = splits_for(np.ravel(model.pace(take_rows(params, part), horizon)))
            # Simulated paths are coarser than finer panels would be.
            splits = np.minimum(splits, np.where(simulated, 2, most_splits))
        numbers = [name for name, value in params.items() if isinstance(value, np.ndarray)]
        cheap = model.cheap_parameters(params)
        keys = [params[name][:, 0] for name in sorted(numbers, key=lambda name: name not in cheap)]
        order = np.lexsort(keys or [splits])
        kinds = (2 * splits + simulated).astype(int)[order]
        for kind in np.unique(kinds).tolist():
            mesh = Mesh(kind // 2, model.bends(params))
            for rows, own in self._meshes(mesh, model, params, options, order[kinds == kind]):
                yield rows, own, bool(kind % 2)


class ForceValuation(Valuation):
    def _batchings(
        self, options: Values, mesh: Mesh, statistics: Collection[Statistic], simulated: bool
    ) -> list[Batching]:
        numbers = 8 * len(self.terms) + (self.terms.max() + 1) ** 2 / 8
        return [Batching(lambda scenarios: ForceCells(scenarios, self.terms, self.axes), numbers)]


def _write(
    cells: Cells, statistics: Collection[Statistic], targets: Mapping[str, Target], places: Indices | None
) -> Counter[str]:
    """Moments go from the kernel straight to their targets, unless something else needs them."""
    rows_each, problems = cells.scenarios.discount.rows_each, Counter[str]()
    moments, scenarios = targets.keys() & ORDERS, len(cells.scenarios) // rows_each
    kept = {name for each in statistics for name in each.needs} | (
        moments if rows_each > 1 or places is not None else set()
    )
    cells.work_out(kept, {name: targets[name] for name in moments - kept})

    def put(name: str, values: Floats) -> None:
        values = values.reshape(scenarios, -1)
        each = 0 if places is None else values.shape[1] // len(places)
        targets[name].put(values, None if places is None else (places[:, None] * each + np.arange(each)).ravel())

    for statistic in statistics:
        if statistic.name in moments - kept:
            continue
        found = statistic.compute(cells)
        if isinstance(found, Estimate):
            put(statistic.name, found.values)
            put(statistic.name + ERROR, found.errors)
            problems[INACCURATE] += int(found.missed.sum())
            continue
        estimates = found.reshape(scenarios, rows_each, -1)
        if np.isinf(estimates).any():
            estimates = np.where(np.isinf(estimates), np.nan, estimates)
            cells.problems.add(OVERFLOW)
        put(statistic.name, estimates[:, 0])
        if rows_each > 1:
            spread = (estimates[:, 1:] - estimates[:, :1]).std(axis=1, ddof=1)
            put(statistic.name + STDERR, spread / np.sqrt(rows_each - 1))
    return problems + Counter(cells.problems)

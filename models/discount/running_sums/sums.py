"""Running sums for the scenarios that share a state, with the check of their own accuracy."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from lifecube.common.arrays import Floats, Indices, Mask, batches, equal_runs
from lifecube.models.discount.running_sums.carrying import CrossingTables, regrid
from lifecube.models.discount.running_sums.crossing import LANES, PANELS_BETWEEN_CHECKS
from lifecube.models.discount.running_sums.grids import choose_grids
from lifecube.models.discount.running_sums.state import MarkovState
from lifecube.models.discount.running_sums.sweep import Stretch, Sweep

# A lane is exact if its residuals stay below this share of the largest value on their grid,
_MOST_RESIDUAL = 1e-12
# and that value below this many times the largest that was used, since rounding is in proportion to it.
_MOST_MAGNIFIED = np.array([[100], [2e4], [2e4]])


# The fewest nodes at which running sums beat direct ones, under (affine, several factors): for a variance and a third
# moment, and for both with lumps. Skeleton grids take long to find, and affine links long to list.
_FEWEST_NODES = {
    (False, False): ((240, 120), (100, 25)),
    (False, True): ((400, 260), (200, 70)),
    (True, False): ((120, 25), (30, 10)),
    (True, True): ((250, 50), (60, 25)),
}


def running_pays(nodes: float, order: int, lumps: bool, factors: int, affine: bool) -> bool:
    return order in (2, 3) and nodes >= _FEWEST_NODES[affine, factors > 1][lumps][order - 2]


class _Lanes:
    """Lanes that go through the kernel together, and what they carry from one stretch to the next."""

    def __init__(self, chosen: Indices, unknowns: Floats, probes: int) -> None:
        self.chosen, self.exact = chosen, np.ones(len(chosen), bool)
        self.unknowns = np.ascontiguousarray((unknowns[:1] if (unknowns == unknowns[0]).all() else unknowns).T)
        self.sums, self.records = np.empty((0, len(chosen))), np.zeros((3, 3, len(chosen)))
        self.probed = np.zeros((3, probes, len(chosen)))
        # Whether the lanes have been the same so far.
        self.alike = self.unknowns.shape[1] < len(chosen)

    def cross(self, tables: CrossingTables, values: Floats, increments: Floats) -> None:
        """Fill their increments (cumulant, lane, node) over the tables' stretch."""
        nodes, first_node = tables.stretch.nodes, tables.stretch.first_node
        own, common = np.ascontiguousarray(values[self.chosen, nodes].T), 0
        if self.alike:
            # Streams that switch are one stream until the first of them does.
            differ = np.append((own != own[:, :1]).any(axis=1), True).argmax()
            common = int(np.searchsorted(first_node, differ, side="right")) - 1
            common -= common % PANELS_BETWEEN_CHECKS
            self.alike = bool(differ == len(own))
        found = np.empty((len(increments), *own.shape))
        carried = self.sums, self.records, found, self.probed
        if common:
            one_lane = [each[..., :1].copy() for each in carried]
            tables.cross(slice(0, common), own[:, :1].copy(), self.unknowns, *one_lane)
            for every_lane, first_lane in zip(carried, one_lane, strict=True):
                every_lane[:] = first_lane
        tables.cross(slice(common, len(first_node) - 1), own, self.unknowns, *carried)
        increments[:, self.chosen, nodes] = found.mT

    def check(self, values: Floats) -> None:
        if not np.isfinite(self.sums).all():
            # The far end of a grid can overflow where no moment does.
            self.exact &= np.isfinite(self.sums).all(axis=0) | ~np.isfinite(values[self.chosen]).all(axis=1)
        largest, residual, used = self.records.swapaxes(0, 1)
        self.exact &= ~((residual > _MOST_RESIDUAL) | (largest > _MOST_MAGNIFIED * used + 1e-280)).any(axis=0)


def _bundles(lanes: Indices, streams: int) -> Iterator[Indices]:
    """Places among the lanes, in bundles of even size. A scenario with many streams has its own, which share links."""
    for places in equal_runs(lanes // streams * (streams >= LANES // 4)):
        size = 8 * math.ceil(len(places) / math.ceil(len(places) / LANES) / 8)
        yield from (places[part] for part in batches(len(places), size))


def run_sums(
    state: MarkovState, sweep: Sweep, streams: int, values: Floats, increments: Floats, probed: Floats
) -> Mask:
    """Fill `increments` (cumulant, lane, node) and `probed` (P, S, U; lane; probe), and say which lanes are exact.

    `values` (lane, node) are expected present values. Each scenario has `streams` lanes in a row.
    """
    exact = np.zeros(len(values), bool)
    # Skeletons take too long to find anew for each stage.
    for staged, margin in ((False, 1), (True, 2)) if state.factors == 1 else ((False, 1), (False, 1.5), (False, 2.5)):
        left = np.flatnonzero(~exact)
        if not len(left):
            break
        scenarios = left * len(state.unknowns) // len(values)
        together = [
            _Lanes(left[part], state.unknowns[scenarios[part]], probed.shape[2]) for part in _bundles(left, streams)
        ]
        _attempt(state, sweep.staged if staged else sweep.whole, margin, together, values, increments)
        for lanes in together:
            exact[lanes.chosen], probed[:, lanes.chosen] = lanes.exact, lanes.probed.mT
    return exact


def _attempt(
    state: MarkovState,
    stretches: list[Stretch],
    margin: float,
    together: list[_Lanes],
    values: Floats,
    increments: Floats,
) -> None:
    old = None
    for _, alike in groupby(stretches, lambda stretch: stretch.remaining):
        stage = list(alike)
        grids = choose_grids(state, stage, len(increments) > 1, margin)
        for lanes in together:
            lanes.sums = regrid(lanes.sums, old, grids, state.factors + 1)
        for stretch in stage:
            tables = CrossingTables(state, grids, stretch)
            for lanes in together:
                lanes.cross(tables, values, increments)
        for lanes in together:
            lanes.check(values)
        if not any(lanes.exact.any() for lanes in together):
            return
        old = grids

"""Running sums for the scenarios that share a state, with the check of their own accuracy."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from lifecube.common.arrays import Floats, Indices, Mask, batches, equal_runs
from lifecube.models.kernels.running_sums import CELLS_BETWEEN_CHECKS, LANES, combine, run_cells
from lifecube.models.running.grids import Grids, choose_grids
from lifecube.models.running.schedule import Schedule, Stretch
from lifecube.models.running.state import MarkovState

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


class Tables:
    """What the kernel needs to cross one stretch."""

    def __init__(self, state: MarkovState, grids: Grids, stretch: Stretch) -> None:
        self._state, self._grids = state, grids
        singles, pairs = grids
        self._pair_points = pairs.points if pairs else singles.points[:0]
        self._singles = np.column_stack([np.ones(len(singles)), singles.points])
        self._pairs = np.column_stack([np.full(len(self._pair_points), 2.0), self._pair_points])
        links = state.links(stretch.times, stretch.lags, singles.points, self._pair_points)
        transitions = state.transition(np.append(stretch.steps, stretch.reader_lags))
        self._stretch, self._residuals = stretch, (singles.residuals, (pairs or singles).residuals)
        self._links = _contiguous(*links, np.vstack([self._singles, self._pairs]))
        self._moves = self._moves_of(transitions[: len(stretch.steps)], stretch.steps)
        self._readers = self._readers_of(transitions[len(stretch.steps) :, :, 0], stretch)

    def _of_singles(self, linear: Floats, bend: Floats) -> Floats:
        """The weights of the rest of P and of the linear part that give P, less its linear part at `linear`."""
        return np.concatenate([self._grids.singles.weights(linear + bend), np.zeros_like(bend[..., :1]), bend], axis=-1)

    def _of_pairs(self, linear: Floats, bend: Floats) -> Floats:
        assert self._grids.pairs
        return np.concatenate([np.zeros_like(bend[..., :1]), bend, self._grids.pairs.weights(linear + bend)], axis=-1)

    def _moves_of(self, transitions: Floats, steps: Floats) -> tuple[Floats, ...]:
        state, (singles, pairs), loadings = self._state, self._grids, transitions[:, 1:].mT
        of_singles = self._of_singles(self._singles @ loadings, state.bend(singles.points, 1, steps))
        of_pairs = self._of_pairs(self._pairs @ loadings, state.bend(pairs.points, 2, steps)) if pairs else loadings
        return _contiguous(of_singles, transitions.mT, of_pairs, of_singles[..., : len(singles)])

    def _readers_of(self, own: Floats, stretch: Stretch) -> tuple[Floats, ...]:
        """For each lag: P, S and the rest of P there; U there; and the rest of Q with each single loading."""
        state, (singles, pairs), lags = self._state, self._grids, stretch.reader_lags
        size, parts, origin = len(singles), own.shape[1], np.zeros((1, state.factors))
        rows = np.zeros((len(lags), 3 if pairs else 1, size + parts + len(self._pairs)))
        rows[:, :, : size + parts] = self._of_singles(own[:, None, 1:], state.bend(origin, 1, lags))
        rows[:, 0, size : size + parts] += own
        if not pairs:
            return rows, rows, rows
        rows[:, 1] *= -2
        rows[:, 1, size:] += self._of_pairs(2 * own[:, 1:], state.bend(origin, 2, lags)[:, 0])
        with_singles = own[: len(stretch.node_lags), None, 1:] + singles.points
        paired = self._of_pairs(with_singles, state.pair_bend(singles.points, stretch.node_lags))
        return _contiguous(rows, rows[:, 2:, :size], paired)

    def _cross(self, cells: slice, values: Floats, unknowns: Floats, *carried: Floats) -> None:
        (first_node, move_of, reader_of, rule_of, *rules), (first_probe, *probes) = (
            self._stretch.cells,
            self._stretch.probes,
        )
        ends = slice(cells.start, cells.stop + 1)
        run_cells(
            values,
            unknowns,
            (first_node[ends], move_of[cells], reader_of, rule_of[cells], rules[0], rules[1]),
            (first_probe[ends], probes[0], probes[1]),
            self._links,
            self._moves,
            self._readers,
            self._residuals,
            *carried,
        )

    def cross(self, values: Floats, lanes: _Lanes) -> Floats:
        """The increments (cumulant, node, lane) of values (node, lane)."""
        first_node = self._stretch.cells[0]
        increments, alike = np.empty((2 if self._grids.pairs else 1, *values.shape)), 0
        if lanes.alike:
            # Streams that switch are one stream until the first of them does.
            differ = np.append((values != values[:, :1]).any(axis=1), True).argmax()
            alike = int(np.searchsorted(first_node, differ, side="right")) - 1
            alike -= alike % CELLS_BETWEEN_CHECKS
            lanes.alike = bool(differ == len(values))
        carried = lanes.sums, lanes.records, increments, lanes.probed
        if alike:
            one_lane = [each[..., :1].copy() for each in carried]
            self._cross(slice(0, alike), values[:, :1].copy(), lanes.unknowns, *one_lane)
            for each, found in zip(carried, one_lane, strict=True):
                each[:] = found
        self._cross(slice(alike, len(first_node) - 1), values, lanes.unknowns, *carried)
        return increments


def _contiguous(*arrays: Floats) -> tuple[Floats, ...]:
    return tuple(np.ascontiguousarray(each) for each in arrays)


def _regrid(sums: Floats, old: Grids | None, new: Grids, parts: int) -> Floats:
    """The sums (row, lane) on other grids, or their start."""
    lanes, pairs = sums.shape[1], len(new.pairs or ())
    result = np.zeros((len(new.singles) * (2 if pairs else 1) + parts + pairs, lanes))
    if old:
        maps = [old.singles.weights(new.singles.points), np.eye(parts)]
        if old.pairs and new.pairs:
            maps += [old.pairs.weights(new.pairs.points), maps[0]]
        first = at = 0
        for matrix in _contiguous(*maps):
            combine(matrix, sums, first, lanes, result, at)
            first, at = first + matrix.shape[1], at + len(matrix)
    return result


class _Lanes:
    """Lanes that go through the kernel together, and what they carry from one stretch to the next."""

    def __init__(self, chosen: Indices, unknowns: Floats, probes: int) -> None:
        self.chosen, self.exact = chosen, np.ones(len(chosen), bool)
        self.unknowns = np.ascontiguousarray((unknowns[:1] if (unknowns == unknowns[0]).all() else unknowns).T)
        self.sums, self.records = np.empty((0, len(chosen))), np.zeros((3, 3, len(chosen)))
        self.probed = np.zeros((3, probes, len(chosen)))
        # Whether the lanes have been the same so far.
        self.alike = self.unknowns.shape[1] < len(chosen)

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
    state: MarkovState, schedule: Schedule, streams: int, values: Floats, increments: Floats, probed: Floats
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
        _attempt(state, schedule.staged if staged else schedule.whole, margin, together, values, increments)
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
            lanes.sums = _regrid(lanes.sums, old, grids, state.factors + 1)
        for stretch in stage:
            tables = Tables(state, grids, stretch)
            for lanes in together:
                own = np.ascontiguousarray(values[lanes.chosen, stretch.nodes].T)
                found = tables.cross(own, lanes)
                increments[:, lanes.chosen, stretch.nodes] = found.mT
        for lanes in together:
            lanes.check(values)
        if not any(lanes.exact.any() for lanes in together):
            return
        old = grids

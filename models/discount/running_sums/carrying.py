"""The matrices and links that carry running sums over a stretch, for the scenarios that share a state."""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.models.discount.running_sums.crossing import combine, run_panels
from lifecube.models.discount.running_sums.grids import Grids
from lifecube.models.discount.running_sums.state import MarkovState
from lifecube.models.discount.running_sums.sweep import Stretch


class CrossingTables:
    """What the kernel needs to cross one stretch."""

    def __init__(self, state: MarkovState, grids: Grids, stretch: Stretch) -> None:
        self._state, self._grids = state, grids
        singles, pairs = grids
        self._pair_points = pairs.points if pairs else singles.points[:0]
        self._singles = np.column_stack([np.ones(len(singles)), singles.points])
        self._pairs = np.column_stack([np.full(len(self._pair_points), 2.0), self._pair_points])
        links = state.links(stretch.times, stretch.lags, singles.points, self._pair_points)
        transitions = state.transition(np.append(stretch.steps, stretch.reader_lags))
        self.stretch, self._residuals = stretch, (singles.residuals, (pairs or singles).residuals)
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

    def cross(self, panels: slice, values: Floats, unknowns: Floats, *carried: Floats) -> None:
        """Run the kernel over some of the stretch's panels. `carried` are its sums, records, increments and probes."""
        tables = self._links, self._moves, self._readers, self._residuals
        run_panels(values, unknowns, self.stretch.panels(panels), self.stretch.probes(panels), *tables, *carried)


def _contiguous(*arrays: Floats) -> tuple[Floats, ...]:
    return tuple(np.ascontiguousarray(each) for each in arrays)


def regrid(sums: Floats, old: Grids | None, new: Grids, parts: int) -> Floats:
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

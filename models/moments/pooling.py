"""From the cumulants of outcomes to a cell's moments, which are written straight to where they belong."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lifecube.common.arrays import Floats, Indices
from lifecube.models.decrements.exits import Exits
from lifecube.models.moments.mixing import MOMENTS, mix
from lifecube.models.moments.mixing_losses import mix_losses

# The weights of the outgo beside the premiums in the variants from which the loss at any premium follows.
OUTGO_WEIGHTS = (0.0, 1.0, -1.0, 2.0)
# Above these, pooling cumulants of order 1 to 4 could overflow.
_LARGEST = np.array([1e75, 1e150, 1e225, 1e300])[:, None, None]


class Target(NamedTuple):
    """Where a statistic goes: a flat array, and the place in it at which each scenario's values begin."""

    flat: Floats
    offsets: Indices

    @classmethod
    def of(cls, array: Floats) -> Target:
        return cls(array.reshape(-1), np.arange(len(array)) * array[0].size)

    def take(self, rows: Indices) -> Target:
        return Target(self.flat, self.offsets[rows])

    def put(self, values: Floats, places: Indices | None = None) -> None:
        """Write (scenario, cell), to those of each scenario's cells or to all."""
        if places is not None:
            self.flat[self.offsets[:, None] + places] = values
        elif values.shape[1]:
            sliding_window_view(self.flat, values.shape[1], writeable=True)[self.offsets] = values


class Shares(NamedTuple):
    """What the mixing kernel takes. `kept` and `added` (exit, life) are the shares of the earlier exits and of each new
    one, and `dead` and `alive` (life, term) those of all exits and of the survivors. A term takes its first `stops`.
    """

    kept: Floats
    added: Floats
    dead: Floats
    alive: Floats
    stops: Indices

    @classmethod
    def of(cls, exits: Exits) -> Shares:
        """With each of the `yearly` runs as one exit."""
        runs = exits.yearly
        chances, stops = (
            (runs.chances, np.searchsorted(runs.firsts, exits.stops)) if runs else (exits.chances, exits.stops)
        )
        totals = np.cumsum(np.pad(chances, ((0, 0), (1, 0))), axis=1)
        some = totals[:, 1:] != 0
        kept = np.divide(totals[:, :-1], totals[:, 1:], np.ones_like(chances), where=some)
        added = np.divide(chances, totals[:, 1:], np.zeros_like(chances), where=some)
        with np.errstate(invalid="ignore"):
            everyone = totals[:, stops] + exits.survival
            dead, alive = totals[:, stops] / everyone, exits.survival / everyone
        kept, added, dead, alive = map(np.ascontiguousarray, (kept.T, added.T, dead, alive))
        return cls(kept, added, dead, alive, stops)


class Premiums(NamedTuple):
    """Solved premiums (basis, life, term), and the basis of each scenario. With none, each cell solves its own."""

    table: Floats
    rows: Indices


def no_exits(terms: int) -> Shares:
    return Shares(
        np.empty((0, 1)), np.empty((0, 1)), np.zeros((1, terms)), np.ones((1, terms)), np.zeros(terms, np.intp)
    )


def blank_overflow(cumulants: Floats) -> bool:
    """Replace by NaN what is too large to pool, in (…, order, row, outcome). True if anything was."""
    if max(cumulants.max(initial=0), -cumulants.min(initial=0)) < _LARGEST[0]:
        return False
    too_large = ~(np.abs(cumulants) < _LARGEST[: cumulants.shape[-3]])
    cumulants[too_large] = np.nan
    return bool(too_large.any())


def _outputs(targets: Mapping[str, Target], rows: int) -> tuple[tuple[Floats, ...], Indices]:
    unwanted = Target(np.empty(0), np.zeros(rows, np.intp))
    outputs, offsets = zip(*(targets.get(name, unwanted) for name in MOMENTS), strict=True)
    return outputs, np.stack(offsets)


def pool(
    exiting: Floats, surviving: Floats, shares: Shares, targets: Mapping[str, Target], origin: Floats | None = None
) -> None:
    """Cumulants are (order, row, exit or term), with means counted from `origin`."""
    rows = surviving.shape[1]
    exiting, surviving = np.ascontiguousarray(exiting), np.ascontiguousarray(surviving)
    mix(exiting, surviving, np.zeros(rows) if origin is None else origin, *shares, *_outputs(targets, rows))


def pool_losses(
    exiting: Floats,
    surviving: Floats,
    shares: Shares,
    targets: Mapping[str, Target],
    premiums: Premiums,
    scales: Floats,
) -> bool:
    """The same for the variants of a loss, on a first axis, whose premiums are `scales`. True if a cell is unsolved."""
    exiting, surviving, scales = map(np.ascontiguousarray, (exiting, surviving, scales))
    table = np.ascontiguousarray(premiums.table).reshape(len(premiums.table), shares.dead.size)
    return mix_losses(exiting, surviving, *shares, table, premiums.rows, scales, *_outputs(targets, len(scales)))

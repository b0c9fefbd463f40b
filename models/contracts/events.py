"""The order of events: by their time, and on one date by their rank."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Indices, Mask

# A time before today, up to which nothing is paid.
NEVER = -1.0


class Rank(IntEnum):
    """On one date, the deaths of the period that it ends come first, and the payments in advance come last."""

    DEATH = 0
    ARREARS = 1
    END_OF_TERM = 2
    LAPSE = 3
    ADVANCE = 4


@dataclass(frozen=True)
class Events:
    """Each of the `times` has its own of the `ranks`, or all have one."""

    times: Floats
    ranks: Rank | Indices

    @classmethod
    def after(cls, times: Floats) -> Events:
        """After all that happens at those times."""
        return cls(times, max(Rank))

    @classmethod
    def joined(cls, *parts: Events) -> Events:
        ranks = [np.broadcast_to(part.ranks, part.times.shape) for part in parts]
        return cls(np.concatenate([part.times for part in parts]), np.concatenate(ranks))

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, chosen: Indices | slice) -> Events:
        return Events(self.times[chosen], self.ranks if isinstance(self.ranks, Rank) else self.ranks[chosen])

    def bound(self, rank: Rank) -> Floats:
        """Something of that rank has happened by each event if it is dated before this bound."""
        return np.asarray(self.times + np.where(rank <= self.ranks, INSTANT, -INSTANT))

    def count(self, dates: Floats, rank: Rank) -> Indices:
        """How many of the sorted dates, which have that rank, have come by each event."""
        return np.searchsorted(dates, self.bound(rank))

    def extended(self, where: Mask, times: Floats) -> Events:
        """Where it says so, moved on to the end of those times."""
        return Events(np.where(where, times, self.times), np.where(where, max(Rank), self.ranks))

    @property
    def last_moments(self) -> Floats:
        """The last times at which a life is alive, if it is so until each event."""
        return np.where(self.ranks == Rank.DEATH, self.times - 2 * INSTANT, self.times)

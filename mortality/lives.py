"""The future lifetimes of many lives at once. Times are in years since entry, from 0 to 150."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lifecube.common.arrays import Floats, Indices, Mask
from lifecube.mortality.cohorts import Cohorts

_CELLS_AT_ONCE = 1 << 16  # Keeps the temporary arrays in the processor's cache.


@dataclass(frozen=True)
class Group:
    """Lives on one basis. Each distinct entry age is worked out once, and `members` says which one a life has.

    An entry age is a row of `cohorts` and the `fraction` of that first year of age which has passed.
    """

    cohorts: Cohorts
    row: Indices
    fraction: Floats
    known: Floats
    span: Floats
    members: Indices


class Lives:
    """A lives, made by `Basis.lives`. Every result has one row for each, and is NaN past `known`.

    known: the last duration at which survival is known; inf if it always is, and -1 for a life without a value.
    span: the duration by which survival is exactly 0; inf if never, or unknown.
    birthday: the density is smooth except at the times birthday + k.
    uniform: whether deaths are uniform between those times.
    reasons: why a life has no value or stops at `known`; empty for the others.
    """

    def __init__(self, groups: Sequence[Group], reasons: list[str]) -> None:
        self._groups = tuple(groups)
        self.reasons = reasons
        self.known = self._by_life(lambda group: group.known)
        self.span = self._by_life(lambda group: group.span)
        self.birthday = self._by_life(lambda group: (1 - group.fraction) % 1)
        self.uniform: Mask = self._by_life(lambda group: np.full(len(group.row), float(group.cohorts.uniform))) > 0

    @classmethod
    def join(cls, parts: Sequence[Lives]) -> Lives:
        """The lives of all the parts, in order. Their bases may differ."""
        groups = [group for part in parts for group in part._groups]
        return cls(groups, [reason for part in parts for reason in part.reasons])

    def __len__(self) -> int:
        return len(self.known)

    def survival(self, t: ArrayLike) -> Floats:
        """The probability of being alive at each time."""
        alive = self._evaluate(Cohorts.surviving, t)
        alive[np.asarray(t) >= self.span[:, None]] = 0  # Rounding in entry age + t must not leave a trace of life.
        return alive

    def deaths(self, start: ArrayLike, end: ArrayLike) -> Floats:
        """The probability of dying in each (start, end]."""
        return self._evaluate(Cohorts.dying, start, end)

    def density(self, t: ArrayLike) -> Floats:
        """The density of the time of death. It leaves out those who die all at once, just after a birthday."""
        return self._evaluate(Cohorts.density, t)

    def _by_life(self, pick: Callable[[Group], Floats]) -> Floats:
        return np.concatenate([np.empty(0), *(pick(group)[group.members] for group in self._groups)])

    def _evaluate(self, quantity: Callable[..., Floats], *arguments: ArrayLike) -> Floats:
        times = [np.asarray(argument, dtype=np.float64) for argument in arguments]
        result = np.empty((len(self), len(times[0])))
        first = 0
        for group in self._groups:
            last = first + len(group.members)
            np.take(_conditional(group, quantity, times), group.members, axis=0, out=result[first:last], mode="clip")
            first = last
        return result


def _conditional(group: Group, quantity: Callable[..., Floats], times: list[Floats]) -> Floats:
    """A quantity for each distinct entry age, given that the life is alive at entry."""
    result = np.empty((len(group.row), len(times[0])))
    step = max(1, _CELLS_AT_ONCE // max(1, len(times[0])))
    for first in range(0, len(result), step):
        block = slice(first, first + step)
        row, fraction, known = group.row[block, None], group.fraction[block, None], group.known[block, None]
        if (fraction == fraction[0]).all():
            fraction = fraction[:1]  # As with whole ages: the times are then placed once for all.
        at_entry = np.where(known >= 0, group.cohorts.surviving(row, fraction, np.zeros(1)), 1)
        values = quantity(group.cohorts, row, fraction, *times) / at_entry
        result[block] = np.where(times[-1] <= known + 1e-12, values, np.nan)
    return result

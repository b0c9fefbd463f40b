"""The future lifetimes of many lives at once. Times are in years since entry, from 0 to 150."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lifecube.common.arrays import Floats, Indices, Mask, batches
from lifecube.common.parameters import MAX_YEARS
from lifecube.mortality.cohorts import Cohorts

_CELLS_AT_ONCE = 1 << 16  # Keeps the temporary arrays in the processor's cache.


@dataclass(frozen=True)
class LivesOnBasis:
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
    """A lives, made by `Basis.lives`. Times are the same for all, or have a row for each.

    Every result has one row for each life, and is NaN past `known`.

    known: the last duration at which survival is known; inf if it always is, and -1 for a life without a value.
    span: the duration by which survival is exactly 0; inf if never, or unknown.
    birthday: the density is smooth except at the times birthday + k. `birthdays` is that as a column.
    uniform: whether deaths are uniform between those times.
    reasons: why a life has no value or stops at `known`; empty for the others.
    """

    def __init__(self, groups: Sequence[LivesOnBasis], reasons: list[str]) -> None:
        self._groups = tuple(groups)
        self.reasons = reasons
        self.known = self._by_life(lambda group: group.known)
        self.span = self._by_life(lambda group: group.span)
        self.birthday = self._by_life(lambda group: (1 - group.fraction) % 1)
        self.birthdays = self.birthday[:, None]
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

    def _by_life(self, pick: Callable[[LivesOnBasis], Floats]) -> Floats:
        return np.concatenate([np.empty(0), *(pick(group)[group.members] for group in self._groups)])

    def _evaluate(self, quantity: Callable[..., Floats], *arguments: ArrayLike) -> Floats:
        times = np.broadcast_arrays(*(np.atleast_2d(np.asarray(argument, np.float64)) for argument in arguments))
        result = np.empty((len(self), times[0].shape[1]))
        first = 0
        for group in self._groups:
            own = slice(first, first + len(group.members))
            if len(times[0]) == 1:
                distinct = _conditional(group, np.arange(len(group.row)), quantity, times)
                np.take(distinct, group.members, axis=0, out=result[own], mode="clip")
            else:
                result[own] = _conditional(group, group.members, quantity, [each[own] for each in times])
            first = own.stop
        return result


def _conditional(
    group: LivesOnBasis, entries: Indices, quantity: Callable[..., Floats], times: Sequence[Floats]
) -> Floats:
    """A quantity for some of the distinct entry ages, given that the life is alive at entry."""
    result = np.empty((len(entries), times[0].shape[1]))
    for block in batches(len(result), _CELLS_AT_ONCE / max(1, result.shape[1])):
        chosen = entries[block, None]
        row, fraction, known = group.row[chosen], group.fraction[chosen], group.known[chosen]
        own = [each[block] if len(each) > 1 else each for each in times]
        if (fraction == fraction[0]).all():
            fraction = fraction[:1]  # As with whole ages: the times are then placed once for all.
        at_entry = np.where(known >= 0, group.cohorts.surviving(row, fraction, np.zeros(1)), 1)
        values = quantity(group.cohorts, row, fraction, *(np.clip(each, 0, MAX_YEARS) for each in own)) / at_entry
        result[block] = np.where(own[-1] <= known + 1e-12, values, np.nan)
    return result

"""Statuses: one life, a life at a later duration, or two lives, each known by when it fails."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lifecube.common.arrays import Floats, Indices, Mask
from lifecube.common.parameters import MAX_YEARS
from lifecube.models.contracts.legs import Numbers, Status, Survivor


class Lifetimes(Protocol):
    """Times are in years from today, the same for all lives or with a row for each. Results are (life, time)."""

    @property
    def birthdays(self) -> Floats:
        """The density of death is smooth, except at these times (life, birthday) plus whole years."""

    @property
    def uniform(self) -> Mask:
        """Whether deaths are uniform between birthdays."""

    def survival(self, t: Floats, /) -> Floats: ...

    def deaths(self, start: Floats, end: Floats, /) -> Floats: ...

    def density(self, t: Floats, /) -> Floats: ...


class Immortal:
    """The lives of contracts that do not depend on a life."""

    def __init__(self, count: int = 1) -> None:
        self.birthdays, self.uniform = np.zeros((count, 1)), np.ones(count, bool)

    def survival(self, t: Floats, /) -> Floats:
        return np.ones((len(self.uniform), t.shape[-1]))

    def deaths(self, start: Floats, end: Floats, /) -> Floats:
        return np.zeros((len(self.uniform), start.shape[-1]))

    def density(self, t: Floats, /) -> Floats:
        return self.deaths(t, t)


class _AtDuration:
    """Lives that are known to be alive some years after entry: S(duration + t)/S(duration)."""

    def __init__(self, lives: Lifetimes, duration: Numbers) -> None:
        self._lives, self._duration = lives, np.atleast_2d(duration)
        self._alive = lives.survival(self._duration)
        self.birthdays, self.uniform = np.round(lives.birthdays - self._duration, 11) % 1, lives.uniform

    def _since_entry(self, t: Floats) -> Floats:
        # Without the rounding, 5/12 + 7/12 could fall just after a birthday.
        times = self._duration + t
        whole = times.round()
        return np.asarray(np.minimum(np.where(np.abs(times - whole) < 1e-11, whole, times), MAX_YEARS))

    def survival(self, t: Floats, /) -> Floats:
        return self._lives.survival(self._since_entry(t)) / self._alive

    def deaths(self, start: Floats, end: Floats, /) -> Floats:
        return self._lives.deaths(self._since_entry(start), self._since_entry(end)) / self._alive

    def density(self, t: Floats, /) -> Floats:
        return self._lives.density(self._since_entry(t)) / self._alive


class _Chosen:
    def __init__(self, lives: Lifetimes, chosen: Indices) -> None:
        self._lives, self._chosen = lives, chosen
        self.birthdays, self.uniform = lives.birthdays[chosen], lives.uniform[chosen]

    def survival(self, t: Floats, /) -> Floats:
        return self._lives.survival(t)[self._chosen]

    def deaths(self, start: Floats, end: Floats, /) -> Floats:
        return self._lives.deaths(start, end)[self._chosen]

    def density(self, t: Floats, /) -> Floats:
        return self._lives.density(t)[self._chosen]


class _TwoLives:
    """Independent lives x and y. Deaths that are uniform for each are not so for the two together."""

    def __init__(self, x: Lifetimes, y: Lifetimes) -> None:
        self._x, self._y = x, y
        self.birthdays, self.uniform = np.hstack([x.birthdays, y.birthdays]), np.zeros_like(x.uniform)


class Joint(_TwoLives):
    """S = Sx·Sy, and the deaths in (a, b] are dx·Sy(a) + Sx(b)·dy."""

    def survival(self, t: Floats, /) -> Floats:
        return self._x.survival(t) * self._y.survival(t)

    def deaths(self, start: Floats, end: Floats, /) -> Floats:
        x, y = self._x, self._y
        return x.deaths(start, end) * y.survival(start) + x.survival(end) * y.deaths(start, end)

    def density(self, t: Floats, /) -> Floats:
        return self._x.density(t) * self._y.survival(t) + self._x.survival(t) * self._y.density(t)


class LastSurvivor(_TwoLives):
    """With F = 1 − S: S = Sx + Fx·Sy, and the deaths in (a, b] are dx·Fy(b) + Fx(a)·dy."""

    def survival(self, t: Floats, /) -> Floats:
        x = self._x.survival(t)
        return x + (1 - x) * self._y.survival(t)

    def deaths(self, start: Floats, end: Floats, /) -> Floats:
        x, y = self._x, self._y
        return x.deaths(start, end) * _dead(y, end) + _dead(x, start) * y.deaths(start, end)

    def density(self, t: Floats, /) -> Floats:
        return self._x.density(t) * _dead(self._y, t) + _dead(self._x, t) * self._y.density(t)


def _dead(lives: Lifetimes, t: Floats) -> Floats:
    return lives.deaths(np.zeros_like(t), t)


@dataclass(frozen=True)
class Insured:
    """The first lives and, where a policy depends on two, a spouse for each."""

    first: Lifetimes
    spouse: Lifetimes | None = None

    def __len__(self) -> int:
        return len(self.first.uniform)

    @property
    def immortal(self) -> bool:
        return isinstance(self.first, Immortal)

    def status(self, status: Status) -> Lifetimes:
        if status == "single":
            return self.first
        return (Joint if status == "joint" else LastSurvivor)(*self.couple("first"))

    def couple(self, survivor: Survivor) -> tuple[Lifetimes, Lifetimes]:
        """The survivor, and the life that leaves it behind."""
        assert self.spouse is not None
        return (self.first, self.spouse) if survivor == "first" else (self.spouse, self.first)

    def after(self, duration: Numbers) -> Insured:
        """With every life alive at that duration."""
        if not np.any(duration):
            return self
        spouse = None if self.spouse is None else _AtDuration(self.spouse, duration)
        return Insured(_AtDuration(self.first, duration), spouse)

    def take(self, chosen: Indices) -> Insured:
        return Insured(_Chosen(self.first, chosen), None if self.spouse is None else _Chosen(self.spouse, chosen))

    def alike_birthdays(self) -> Indices:
        """A number for each life, which those with the same birthdays share."""
        birthdays = np.hstack([lives.birthdays for lives in (self.first, self.spouse) if lives is not None])
        return np.unique(np.nan_to_num(birthdays).round(9), axis=0, return_inverse=True)[1].ravel()

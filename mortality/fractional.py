"""How the deaths of one year of age are spread over it.

Each rule answers for a life alive at the year's start, at the fraction `u` of the year. No answer is a difference of
two survival probabilities, so small ones keep all their digits.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from lifecube.common.arrays import Floats

# An age such as 62 + 1/12 is held to 12 digits, and a payment on its birthday must not fall just after it.
_BIRTHDAY_SLACK = 1e-9


class Year(NamedTuple):
    """Years of age: the age at their start, and the probabilities of dying in them and of surviving them."""

    age: Floats
    q: Floats
    p: Floats


class FractionalRule(Protocol):
    def surviving(self, year: Year, u: Floats) -> Floats:
        """The probability of being alive at u."""

    def dying(self, year: Year, u: Floats, width: Floats) -> Floats:
        """The probability of dying in (u, u + width]."""

    def density(self, year: Year, u: Floats) -> Floats:
        """The density of the time of death at u."""


class Uniform:
    """l_x is linear within the year."""

    def surviving(self, year: Year, u: Floats) -> Floats:
        return year.p + year.q * (1 - u)

    def dying(self, year: Year, u: Floats, width: Floats) -> Floats:
        return year.q * width

    def density(self, year: Year, u: Floats) -> Floats:
        return year.q


class ConstantForce:
    """ln l_x is linear within the year."""

    def surviving(self, year: Year, u: Floats) -> Floats:
        return np.where(year.p > 0, np.exp(-self._force(year) * u), _on_birthday(u))

    def dying(self, year: Year, u: Floats, width: Floats) -> Floats:
        share = np.where(year.p > 0, -np.expm1(-self._force(year) * width), 1 - _on_birthday(u + width))
        return self.surviving(year, u) * share

    def density(self, year: Year, u: Floats) -> Floats:
        return self.surviving(year, u) * self._force(year)

    def _force(self, year: Year) -> Floats:
        return -np.log1p(-np.where(year.p > 0, year.q, 0))


class Balducci:
    """1 / l_x is linear within the year."""

    def surviving(self, year: Year, u: Floats) -> Floats:
        return np.where(year.p > 0, year.p / self._divisor(year, u), _on_birthday(u))

    def dying(self, year: Year, u: Floats, width: Floats) -> Floats:
        share = np.where(year.p > 0, year.q * width / self._divisor(year, u + width), 1 - _on_birthday(u + width))
        return self.surviving(year, u) * share

    def density(self, year: Year, u: Floats) -> Floats:
        return year.p * year.q / self._divisor(year, u) ** 2

    def _divisor(self, year: Year, u: Floats) -> Floats:
        return np.where(year.p > 0, year.p + year.q * u, 1)


def _on_birthday(u: Floats) -> Floats:
    """Survival where the force is infinite: everyone dies just after the birthday."""
    return np.where(u <= _BIRTHDAY_SLACK, 1.0, 0.0)


RULES: dict[str, FractionalRule] = {"udd": Uniform(), "constant_force": ConstantForce(), "balducci": Balducci()}

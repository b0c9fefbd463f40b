"""What all contracts share, as typed values."""

from __future__ import annotations

from enum import StrEnum, auto
from typing import NamedTuple

import numpy as np

from lifecube.common.arrays import Mask
from lifecube.common.scenarios import Values
from lifecube.models.contracts.legs import Numbers


class PremiumBasis(StrEnum):
    """On what assumptions a level premium is solved: those of [pricing], each cell's own, or those without costs."""

    PRICING = auto()
    EQUIVALENCE = auto()
    NET = auto()


class Conditions(NamedTuple):
    """The options that the engine itself reads. A contract that lacks one has the value given here.

    A yearly `premium` is given, or it is `solved` on a basis, or there is none.
    """

    deferral: Numbers = 0.0
    duration: Numbers = 0.0
    timing: str = ""
    frequency: Numbers = 1.0
    guaranteed_years: Numbers = 0.0
    life_status: str = "single"
    survivor_share: Numbers = 0.0
    premium_frequency: Numbers = 1.0
    premium: Numbers | None = None
    solved: PremiumBasis | None = None

    @classmethod
    def of(cls, options: Values) -> Conditions:
        given = {name: options[name] for name in cls._fields if name in options and name != "solved"}
        if isinstance(given.get("premium"), str):
            given["solved"] = PremiumBasis(given.pop("premium"))
        return cls(**given)

    @property
    def period(self) -> Numbers:
        """The years between payments, or 0 for continuous timing."""
        return 0.0 if self.timing == "continuous" else 1 / self.frequency

    @property
    def two_lives(self) -> Mask:
        """Whether each scenario or policy depends on a spouse too."""
        return np.asarray((self.life_status != "single") | (self.survivor_share > 0))

"""A history of rates, as evenly spaced forces of interest."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError

FREQUENCIES = {1: "yearly", 2: "half-yearly", 3: "four-monthly", 4: "quarterly", 6: "two-monthly", 12: "monthly"}


@dataclass(frozen=True)
class History:
    """Effective yearly rates, oldest first, `frequency` a year.

    `places` say where in the source each rate stands, as "line 12". `dates` are as written, if there are any.
    `thinned` says that the rates were picked from daily or weekly ones. `assumed_yearly` says that neither dates nor
    the user gave the frequency, and `assumed_unit` that neither the rates' own signs nor the user gave the unit.
    """

    source: str
    rates: Floats
    places: list[str]
    dates: list[str]
    frequency: int
    thinned: bool
    assumed_yearly: bool
    assumed_unit: bool

    @property
    def forces(self) -> Floats:
        return np.log1p(self.rates)

    def error(self, problem: str, row: int | None = None) -> LifecubeError:
        """An error that names the source, and the place of a rate if one is at fault."""
        place = "" if row is None else f", {self.places[row]}"
        return LifecubeError(f"{self.source}{place}: {problem}", "rates")

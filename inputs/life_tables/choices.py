"""The keys that pick rates from a table that holds several."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from lifecube.common.errors import LifecubeError, bad_value, listing
from lifecube.inputs.tabular.choosing import choose

KEYS = ("select", "part", "sheet", "column", "year", "unit")
UNITS = {"decimal": 0, "percent": 2, "per_mille": 3, "per_10000": 4, "per_100000": 5}  # As powers of ten.
UNIT_ADVICE = 'If the rates are not decimals, say so with unit = "percent", "per_mille" or "per_100000".'


class Choices:
    """What the user chose for one table. `used` has the keys that the table had a use for, and `notes` what it did."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.given = {name: values[name] for name in KEYS if name in values}
        self.used: set[str] = set()
        self.notes: list[str] = []

    def take(self, name: str) -> Any:
        """The value of a key, or None."""
        self.used.add(name)
        return self.given.get(name)

    def scale(self) -> int | None:
        """The power of ten that `unit` stands for."""
        return UNITS.get(self.take("unit"))

    def part(self, names: Sequence[str], owner: str) -> int:
        """The position of the chosen population."""
        if (wanted := self.take("part")) is None:
            raise undecided("part", f"{owner} holds several populations", names)
        position = choose(wanted, names, "mortality.part", f"the parts of {owner}")
        self.notes.append(f"part {names[position]}")
        return position

    def year(self, years: Sequence[int], owner: str, meaning: str = "year") -> int:
        """The chosen year, which need not be named if there is only one."""
        wanted = self.take("year")
        listed = ", ".join(map(str, years)) if len(years) <= 12 else f"{min(years)} to {max(years)}"
        if wanted is None and len(years) > 1:
            message = f"{owner} has rates for each {meaning}: {listed}. Choose one, as with year = {max(years)}."
            raise LifecubeError(message, "mortality.year")
        if wanted is not None and wanted not in years:
            raise bad_value("mortality.year", wanted, f"{owner} has rates only for {listed}.")
        year = years[0] if wanted is None else int(wanted)
        self.notes.append(f"{meaning} {year}")
        return year


def undecided(name: str, problem: str, options: Sequence[str]) -> LifecubeError:
    """An error that lists the options and names the key that chooses among them."""
    listed = listing(f'"{option}"' for option in options)
    return LifecubeError(f'{problem}: {listed}. Choose one, as with {name} = "{options[-1]}".', f"mortality.{name}")

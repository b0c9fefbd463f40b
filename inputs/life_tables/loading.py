"""From the values of a [mortality] section to a basis."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterator
from typing import Any

from lifecube.common.errors import LifecubeError, bad_value
from lifecube.inputs.files import Files
from lifecube.inputs.life_tables.mortality_section import check_keys
from lifecube.inputs.life_tables.sources import Sources
from lifecube.mortality.basis import Basis
from lifecube.mortality.fractional import RULES
from lifecube.mortality.laws import SULT, Law


class Loader:
    """Turns a spec's mortality scenarios into bases, and reads each table only once.

    A key such as `column` is passed over by a table that offers no such choice, so that it can serve an axis of
    tables. After the last `load`, call `check_all_used` to refuse a key that every table passed over.
    """

    def __init__(self, files: Files, section: str = "mortality") -> None:
        self._sources, self._section = Sources(files), section

    @contextlib.contextmanager
    def _in_section(self) -> Iterator[None]:
        try:
            yield
        except LifecubeError as error:
            if error.key and error.key.startswith("mortality."):
                key = self._section + error.key.removeprefix("mortality")
                error.args, error.key = (str(error).replace(error.key, key),), key
            raise

    @property
    def sources(self) -> list[dict[str, str]]:
        """The name, label, sha256 and note of each table and scale that was loaded."""
        return self._sources.records

    def check_all_used(self) -> None:
        """Refuse a key that picks rates, if none of the tables loaded so far had a use for it."""
        with self._in_section():
            self._sources.check_all_used()

    def load(self, values: dict[str, Any]) -> Basis:
        """The basis of one scenario, from the checked value of each key that the user gave."""
        with self._in_section():
            return self._load(values)

    def _load(self, values: dict[str, Any]) -> Basis:
        check_keys(set(values))
        if "law" in values:
            law = _law(values)
            basis = Basis(f"the {values['law'].title()} law", law, law)
        else:
            label, rates = self._sources.table(values)
            exact = isinstance(rates, Law) and "fractional" not in values
            basis = Basis(label, rates, SULT if exact else RULES[values.get("fractional", "udd")])
        return dataclasses.replace(
            basis,
            multiplier=values.get("multiplier", 1.0),
            age_shift=values.get("age_shift", 0.0),
            scale=self._sources.scale(values) if "improvement" in values else None,
            base_year=int(values.get("base_year", 0)),
            valuation_year=int(values.get("valuation_year", 0)),
            close=values.get("close", False),
        )


def _law(values: dict[str, Any]) -> Law:
    if values["law"] == "makeham" and "A" not in values:
        raise LifecubeError('mortality.A: missing. Without A, the law is "gompertz".', "mortality.A")
    if values["law"] == "gompertz" and values.get("A", 0) != 0:
        raise bad_value("mortality.A", values["A"], 'the Gompertz law has no A. Use law = "makeham".')
    law = Law(values.get("A", 0.0), values["B"], values["c"])
    if law.A + law.B < 0:
        raise bad_value(
            "mortality.A", law.A, f"the force of mortality at age 0 is negative. A must be at least {-law.B:g}."
        )
    return law

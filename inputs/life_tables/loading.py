"""From the values of a [mortality] section to a basis."""

from __future__ import annotations

import dataclasses

from lifecube.common.errors import LifecubeError, bad_value
from lifecube.common.scenarios import Values
from lifecube.inputs.files import Files
from lifecube.inputs.life_tables.mortality_section import check_keys
from lifecube.inputs.life_tables.sources import Sources
from lifecube.mortality.basis import Basis
from lifecube.mortality.fractional import RULES
from lifecube.mortality.laws import SULT, Law
from lifecube.mortality.life_table import LifeTable


class Loader:
    """Turns a spec's mortality scenarios into bases, and reads each table only once.

    A key such as `column` is passed over by a table that offers no such choice, so that it can serve an axis of
    tables. After the last `load`, call `check_all_used` to refuse a key that every table passed over.
    """

    def __init__(self, files: Files, section: str = "mortality") -> None:
        self._sources, self._section = Sources(files, section), section

    @property
    def sources(self) -> list[dict[str, str]]:
        """The name, label, sha256 and note of each table and scale that was loaded."""
        return self._sources.records

    def check_all_used(self) -> None:
        """Refuse a key that picks rates, if none of the tables loaded so far had a use for it."""
        self._sources.check_all_used()

    def load(self, values: Values) -> Basis:
        """The basis of one scenario, from the checked value of each key that the user gave."""
        check_keys(set(values), self._section)
        if "law" in values:
            law = _law(values, self._section)
            basis = Basis(f"the {values['law'].title()} law", law, law)
        else:
            label, rates = self._sources.table(values["table"], values)
            _check_first_year(label, rates, values, self._section)
            exact = isinstance(rates, Law) and "fractional" not in values
            basis = Basis(label, rates, SULT if exact else RULES[values.get("fractional", "udd")])
        return dataclasses.replace(
            basis,
            multiplier=values.get("multiplier", 1.0),
            age_shift=values.get("age_shift", 0.0),
            scale=self._sources.scale(values["improvement"], values) if "improvement" in values else None,
            base_year=int(values.get("base_year", 0)),
            valuation_year=int(values.get("valuation_year", 0)),
            close=values.get("close", False),
        )


def _check_first_year(label: str, rates: LifeTable | Law, values: Values, section: str) -> None:
    if not isinstance(rates, LifeTable) or rates.by_year is None:
        return
    if "valuation_year" not in values:
        key = f"{section}.valuation_year"
        raise LifecubeError(f"{key}: missing; a cohort is followed from the calendar year of entry.", key)
    if values["valuation_year"] < rates.first_year:
        raise bad_value(f"{section}.valuation_year", values["valuation_year"], f"{label} starts in {rates.first_year}.")
    if "improvement" in values:
        key = f"{section}.improvement"
        raise LifecubeError(f"{key}: with cohort = true, {label} holds its own improvement. Give only one.", key)


def _law(values: Values, section: str) -> Law:
    key = f"{section}.A"
    if values["law"] == "makeham" and "A" not in values:
        raise LifecubeError(f'{key}: missing. Without A, the law is "gompertz".', key)
    if values["law"] == "gompertz" and values.get("A", 0) != 0:
        raise bad_value(key, values["A"], 'the Gompertz law has no A. Use law = "makeham".')
    law = Law(values.get("A", 0.0), values["B"], values["c"])
    if law.A + law.B < 0:
        raise bad_value(key, law.A, f"the force of mortality at age 0 is negative. A must be at least {-law.B:g}.")
    return law

"""The lives that a contract depends on: the first, a spouse, and the same two on the pricing basis."""

from __future__ import annotations

from dataclasses import dataclass

from lifecube.common.fields import Field
from lifecube.grids.spec.contract_section import NamedContract
from lifecube.grids.spec.grid_section import spouse_ages
from lifecube.grids.spec.mortality_sections import MortalitySections, section_of
from lifecube.grids.spec.sections import SectionFields
from lifecube.models.contracts.conditions import Conditions
from lifecube.models.contracts.premiums import PRICING_RATE


@dataclass(frozen=True, eq=False)
class LifeFields:
    """Lives, by their mortality bases and their ages. `key` is where the spec sets those ages."""

    bases: Field
    ages: Field
    key: str = "grid.age"
    spouse: bool = False
    priced: bool = False


def needs_spouse(named: NamedContract) -> Field:
    return named.evaluate(("life_status", "survivor_share"), lambda given: Conditions.of(given).two_lives)


class InsuredLives:
    """Makes each kind of life once, for all the contracts."""

    def __init__(self, grid: SectionFields, sections: MortalitySections) -> None:
        mortality, spouse, pricing = sections.all
        self._bases = {each.section.key: each.bases() for each in (mortality, spouse) if each.fields}
        if mortality.fields and pricing.fields:
            self._bases["pricing"] = pricing.bases(mortality)
        self._grid = grid
        self._made: dict[tuple[bool, bool], LifeFields] = {}

    def of(self, named: NamedContract) -> list[LifeFields]:
        two, priced = bool(needs_spouse(named).values.any()), PRICING_RATE in named.options
        bases, lives = [False, True] if priced else [False], [False, True] if two else [False]
        return [self._life(named, spouse, basis) for basis in bases for spouse in lives]

    def _life(self, named: NamedContract, spouse: bool, priced: bool) -> LifeFields:
        if (spouse, priced) not in self._made:
            bases = self._bases[section_of(spouse, priced, self._bases)]
            ages = spouse_ages(self._grid, named.name) if spouse else self._grid.fields["age"]
            key = "age" if not spouse else "spouse_age" if "spouse_age" in self._grid.fields else "age_gap"
            self._made[spouse, priced] = LifeFields(bases, ages, f"grid.{key}", spouse, priced)
        return self._made[spouse, priced]

"""The sections [mortality], [spouse] and [pricing], and the basis at each point of their axes."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from lifecube.common.errors import LifecubeError
from lifecube.common.fields import Field, check_combinations, sizes_of, values_at_points
from lifecube.common.parameters import reject_unknown
from lifecube.grids.spec.axes import Axes
from lifecube.grids.spec.sections import NamedScenarios, SectionFields, as_table, read_section, require_keys
from lifecube.inputs.files import Files
from lifecube.inputs.lapses import with_lapses_read
from lifecube.inputs.life_tables import mortality_section
from lifecube.inputs.life_tables.loading import Loader
from lifecube.models.contracts.premiums import PRICED_OPTIONS, PRICING
from lifecube.models.interest.base import force

MAX_MORTALITY_SCENARIOS = 100_000
PRICING_INTEREST = force("rate", "effective yearly rate of interest", "i", required=True)
PRICING_PARAMETERS = (PRICING_INTEREST, *mortality_section.PARAMETERS, *PRICED_OPTIONS)
_NOT_OF_LIVES = {each.name for each in (PRICING_INTEREST, *PRICED_OPTIONS)}


@dataclass
class MortalitySection:
    section: SectionFields
    loader: Loader

    @classmethod
    def read(cls, value: Any, key: str, axes: Axes, files: Files) -> MortalitySection:
        prefix, loader = "" if key == "mortality" else f"{key}_", Loader(files, key)
        if value is None:
            return cls(SectionFields(key, prefix=prefix), loader)
        given = as_table(value.given if isinstance(value, mortality_section.Mortality) else value, key)
        scenarios = NamedScenarios.take(given, key)
        parameters = PRICING_PARAMETERS if key == "pricing" else mortality_section.PARAMETERS
        declared = {parameter.name: [parameter] for parameter in parameters}
        reject_unknown(given, declared, key, key)
        for scenario, own in scenarios.named.items():
            reject_unknown(own, declared, f"{key}.scenarios.{scenario}", key)
            require_keys(parameters, given | own, key, f"[{key}]")
        return cls(read_section(key, given, scenarios, lambda _, name: declared[name], axes, prefix), loader)

    @property
    def fields(self) -> dict[str, Field]:
        """Those that describe the lives."""
        return {name: each for name, each in self.section.fields.items() if name not in _NOT_OF_LIVES}

    def scenarios(self, beneath: MortalitySection | None = None) -> Field:
        """The (key, value) pairs at each point of its axes. They override those `beneath`, or replace them all if they
        name a table or a law.
        """
        under = beneath.fields if beneath else {}
        if any(None not in self.fields[name].items() for name in self.fields.keys() & {"table", "law"}):
            under = {}
        sizes = sizes_of([*under.values(), *self.fields.values()])
        check_combinations(sizes, MAX_MORTALITY_SCENARIOS)
        found = []
        for below, own in zip(values_at_points(under, sizes), values_at_points(self.fields, sizes), strict=True):
            found.append(tuple((own if own.keys() & {"table", "law"} else below | own).items()))
        return Field.of(found, tuple(sizes), tuple(sizes.values()))

    def bases(self, beneath: MortalitySection | None = None) -> Field:
        scenarios = self.scenarios(beneath)
        return Field(
            scenarios.dims, scenarios.values, tuple(self.loader.load(dict(each)) for each in scenarios.objects or ())
        )

    def require(self, contract: str, reason: str, example: str) -> None:
        if not self.section.fields:
            key = self.section.key
            raise LifecubeError(f"The contract {contract} needs a section [{key}]{reason}, with {example}.", key)


@dataclass
class MortalitySections:
    mortality: MortalitySection
    spouse: MortalitySection
    pricing: MortalitySection

    @property
    def all(self) -> tuple[MortalitySection, ...]:
        return self.mortality, self.spouse, self.pricing

    def require_pricing(self, contract: str, files: Files) -> dict[str, Field]:
        """Its rate of interest, and the lapses and expenses that it overrides, as a policy's options."""
        self.pricing.require(contract, ' for premium = "pricing"', 'rate = "4%" for example')
        fields = self.pricing.section.fields
        found = {name: each for name, each in fields.items() if name in _NOT_OF_LIVES}
        return {PRICING + name: each for name, each in with_lapses_read(found, "pricing", files).items()}

    def sources(self, files: Files) -> list[dict[str, str]]:
        """What was read, once everything is loaded."""
        for each in self.all:
            try:
                each.loader.check_all_used()
            except LifecubeError as error:
                # [pricing] also has the keys of [mortality], which need be of use only there.
                if each is not self.pricing or str(error.key).removeprefix("pricing.") in each.fields:
                    raise
        tables = {tuple(source.items()): source for each in self.all for source in each.loader.sources}
        recorded = {source["label"] for source in tables.values()}
        others = [
            {"name": name, "label": name, "sha256": digest, "note": "; ".join(files.notes.get(name, ()))}
            for name, digest in files.checksums.items()
            if name not in recorded
        ]
        return [*tables.values(), *others]


def section_of(spouse: bool, priced: bool, given: Collection[str]) -> str:
    """Which of the given sections has the basis of a life. A spouse with none of its own has the first life's."""
    if spouse and "spouse" in given:
        return "spouse"
    return "pricing" if priced and "pricing" in given else "mortality"

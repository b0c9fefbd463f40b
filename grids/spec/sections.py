"""Reading a section of a spec into fields, with its named scenarios."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Set
from dataclasses import dataclass, field, replace
from typing import Any

from lifecube.common.errors import LifecubeError, bad_value
from lifecube.common.fields import Field
from lifecube.common.parameters import Parameter
from lifecube.grids.spec.axes import NAME, Axes, is_axis

SCENARIO = "scenario"
_EXAMPLES = {
    "interest": "[interest], or in Python a model such as lc.Fixed(rate=0.04)",
    "mortality": '[mortality], or in Python lc.table("sult") or lc.table([...]) for several',
    "spouse": '[spouse], or in Python lc.table("sult")',
    "pricing": '[pricing] with rate = "4%" under it, or in Python {"rate": 0.04}',
    "contracts": '[contracts.pension], or in Python a dict such as {"pension": lc.LifeAnnuity()}',
    "contract": '[contracts.pension] with type = "life_annuity" under it, or in Python lc.LifeAnnuity()',
}


def as_table(value: Any, key: str) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        example = _EXAMPLES.get(key) or (_EXAMPLES["contract"] if key.startswith("contracts.") else f"[{key}]")
        raise bad_value(key, value, f"expected a section, as in {example}.")
    return {str(name): item for name, item in value.items() if item is not None}


def require_keys(parameters: Collection[Parameter], keys: Collection[str], section: str, owner: str) -> None:
    for parameter in parameters:
        if parameter.required and parameter.name not in keys:
            key = f"{section}.{parameter.name}"
            raise LifecubeError(f"{key} is missing. {owner} needs it: the {parameter.meaning}.", key)


@dataclass
class SectionFields:
    """A section's fields, by the names of their parameters, whose coordinates have the `prefix`.

    `varied` are those that its scenarios set, along the dimension `scenario_axis`. `overridden` are those of them that
    the section itself sets too.
    """

    key: str
    fields: dict[str, Field] = field(default_factory=dict)
    prefix: str = ""
    varied: Set[str] = frozenset()
    overridden: Set[str] = frozenset()
    scenario_axis: str = SCENARIO

    def written(self, axes: Axes) -> dict[str, Any]:
        """The section as plain data."""
        plain = {name: axes.written(each, self.prefix + name) for name, each in self.fields.items()}
        if not self.varied:
            return plain
        scenarios = {
            scenario: as_table({name: plain[name]["values"][n] for name in plain if name in self.varied}, scenario)
            for n, scenario in enumerate(axes.coordinates[self.scenario_axis].field.items())
        }
        # The keys' order is that of the dimensions, so a key that every scenario overrides still holds its place.
        swept = [n for n, (name, each) in enumerate(self.fields.items()) if each.dims and name not in self.varied]
        shared = {
            name: value if name not in self.varied else next(each for each in value["values"] if each is not None)
            for n, (name, value) in enumerate(plain.items())
            if name not in self.varied or (name in self.overridden and n < max(swept, default=0))
        }
        named = {} if self.scenario_axis == SCENARIO else {"scenario_axis": self.scenario_axis}
        return shared | named | {"scenarios": scenarios}


@dataclass(frozen=True)
class NamedScenarios:
    """The keys that each named scenario sets. Without any, the section is one scenario with no name."""

    named: dict[str, dict[str, Any]]
    axis: str = SCENARIO

    @classmethod
    def take(cls, given: dict[str, Any], section: str) -> NamedScenarios:
        """Take them out of a section."""
        key, axis_key, axis = f"{section}.scenarios", f"{section}.scenario_axis", given.pop("scenario_axis", None)
        if axis is not None and not (isinstance(axis, str) and NAME.fullmatch(axis)):
            raise bad_value(axis_key, axis, 'expected a name made of letters, digits and _, such as "sex".')
        if "scenarios" not in given:
            if axis:
                raise bad_value(axis_key, axis, f"this names the dimension of [{key}.<name>], and there are none.")
            return cls({"": {}})
        named = {name: as_table(each, f"{key}.{name}") for name, each in as_table(given.pop("scenarios"), key).items()}
        if not any(named.values()) or not all(name and name.isprintable() for name in named):
            raise LifecubeError(f"{key}: each scenario needs a name, and one at least must set a parameter.", key)
        return cls(named, axis or SCENARIO)


def read_section(
    key: str,
    given: dict[str, Any],
    scenarios: NamedScenarios,
    declarations: Callable[[str, str], list[Parameter]],
    axes: Axes,
    prefix: str = "",
) -> SectionFields:
    """`declarations(scenario, name)` are those that a value must satisfy there: one for each model that uses it."""
    named = scenarios.named
    varied = dict.fromkeys(name for values in named.values() for name in values)
    section = SectionFields(key, {}, prefix, set(varied), varied.keys() & given, scenarios.axis)
    for name in given | varied:
        own_key = f"{key}.{name}"
        parameter = next(each for scenario in named for each in declarations(scenario, name))
        if prefix:
            parameter = replace(parameter, meaning=f"{key}: {parameter.meaning}")

        def check(value: Any, key: str, among: Collection[str] = named, name: str = name) -> Any:
            checks = dict.fromkeys(each for scenario in among for each in declarations(scenario, name))
            return next(iter([each.check(value, key) for each in checks]), None)

        if name not in varied:
            section.fields[name] = axes.read(given[name], parameter, own_key, prefix + name, check)
            continue
        items = []
        for scenario, values in named.items():
            value, place = (
                (values[name], f"{key}.scenarios.{scenario}.{name}") if name in values else (given.get(name), own_key)
            )
            if value is None and key != "pricing":
                defaults = (each.default for each in declarations(scenario, name))
                value = next((each for each in defaults if type(each) in (int, float)), None)
            if is_axis(value, place):
                raise bad_value(place, value, "a parameter that scenarios set takes one value in each.")
            items.append(None if value is None else check(value, place, [scenario]))
        section.fields[name] = Field.of(items, (scenarios.axis,), (len(items),))
        axes.add(prefix + name, own_key, section.fields[name], parameter)
        axes.share(f"{key}.scenarios", section.fields[name], {scenarios.axis: list(named)})
    return section

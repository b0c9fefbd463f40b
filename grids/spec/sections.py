"""Reading the sections of a spec into fields, with their named scenarios."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lifecube.common.errors import LifecubeError, LifecubeWarning, bad_value, suggest
from lifecube.common.fields import Field, evaluate, kinds, sizes_of
from lifecube.common.parameters import Parameter, Section, reject_unknown
from lifecube.common.scenarios import Values, with_defaults
from lifecube.grids.spec.axes import NAME, Axes, is_axis
from lifecube.inputs.curves.curve_file import read_curve
from lifecube.inputs.files import Files
from lifecube.inputs.life_tables import mortality_section
from lifecube.models.contracts import CONTRACTS
from lifecube.models.contracts.base import Contract
from lifecube.models.contracts.options import AGE, TERM
from lifecube.models.interest import MODELS
from lifecube.models.interest.base import InterestModel
from lifecube.models.interest.curve import CURVE_PARAMETERS

MODEL = Parameter("model", "interest model", kind="text", choices=tuple(MODELS), required=True)
GRID_PARAMETERS = (
    AGE,
    TERM,
    Parameter("portfolio_size", "number of like policies", kind="integer", low=1, high=1e15),
)
_SCENARIO = "scenario"
_EXAMPLES = {
    "interest": "[interest], or in Python a model such as lc.Fixed(rate=0.04)",
    "mortality": '[mortality], or in Python lc.table("sult") or lc.table([...]) for several',
    "contracts": '[contracts.pension], or in Python a dict such as {"pension": lc.LifeAnnuity()}',
    "contract": '[contracts.pension] with type = "life_annuity" under it, or in Python lc.LifeAnnuity()',
}


def as_table(value: Any, key: str) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        example = _EXAMPLES.get(key) or (_EXAMPLES["contract"] if key.startswith("contracts.") else f"[{key}]")
        raise bad_value(key, value, f"expected a section, as in {example}.")
    return {str(name): item for name, item in value.items() if item is not None}


def _require(parameters: Collection[Parameter], keys: Collection[str], section: str, owner: str) -> None:
    for parameter in parameters:
        if parameter.required and parameter.name not in keys:
            key = f"{section}.{parameter.name}"
            raise LifecubeError(f"{key} is missing. {owner} needs it: the {parameter.meaning}.", key)


@dataclass
class Part:
    """A section's fields, by the names of their parameters. `varied` are those that its scenarios set."""

    key: str
    fields: dict[str, Field] = field(default_factory=dict)
    varied: set[str] = field(default_factory=set)
    prefix: str = ""

    def written(self, axes: Axes) -> dict[str, Any]:
        """The section as plain data."""
        plain = {name: axes.written(each, self.prefix + name) for name, each in self.fields.items()}
        if not self.varied:
            return plain
        names = axes.coordinates[_SCENARIO].field.items()
        scenarios = {
            scenario: {name: plain[name]["values"][n] for name in plain if name in self.varied}
            for n, scenario in enumerate(names)
        }
        shared = {name: value for name, value in plain.items() if name not in self.varied}
        return shared | {"scenarios": {name: as_table(values, name) for name, values in scenarios.items()}}


def _scenarios(given: dict[str, Any], section: str) -> dict[str, dict[str, Any]]:
    """Take the named scenarios out of a section. Without any, the section is one scenario with no name."""
    if "scenarios" not in given:
        return {"": {}}
    key = f"{section}.scenarios"
    named = {name: as_table(each, f"{key}.{name}") for name, each in as_table(given.pop("scenarios"), key).items()}
    if not any(named.values()) or not all(name and name.isprintable() for name in named):
        raise LifecubeError(f"{key}: each scenario needs a name, and one at least must set a parameter.", key)
    return named


def _read_part(
    section: str,
    given: dict[str, Any],
    scenarios: dict[str, dict[str, Any]],
    declarations: Callable[[str, str], list[Parameter]],
    axes: Axes,
) -> Part:
    """`declarations(scenario, name)` are those that a value must satisfy there: one for each model that uses it."""
    part = Part(section, varied={name for values in scenarios.values() for name in values})
    for name in dict.fromkeys([*given, *(name for values in scenarios.values() for name in values)]):
        key = f"{section}.{name}"
        parameter = next(each for scenario in scenarios for each in declarations(scenario, name))

        def check(value: Any, key: str, among: Collection[str] = scenarios, name: str = name) -> Any:
            checks = dict.fromkeys(each for scenario in among for each in declarations(scenario, name))
            return next(iter([each.check(value, key) for each in checks]), None)

        if name not in part.varied:
            part.fields[name] = axes.read(given[name], parameter, key, name, check)
            continue
        items = []
        for scenario, values in scenarios.items():
            value, place = (
                (values[name], f"{section}.scenarios.{scenario}.{name}") if name in values else (given.get(name), key)
            )
            if value is None:
                defaults = (each.default for each in declarations(scenario, name))
                value = next((each for each in defaults if type(each) in (int, float)), None)
            if is_axis(value, place):
                raise bad_value(place, value, "a parameter that scenarios set takes one value in each.")
            items.append(None if value is None else check(value, place, [scenario]))
        part.fields[name] = Field.of(items, (_SCENARIO,), (len(items),))
        axes.add(name, key, part.fields[name], parameter)
        axes.share(f"{section}.scenarios", part.fields[name], {_SCENARIO: list(scenarios)})
    return part


@dataclass
class Interest:
    """The models by name, and the fields. `files` holds, for each that names a file, what was read from it."""

    part: Part
    models: dict[str, InterestModel]
    loaded: dict[str, Field] = field(default_factory=dict)

    @classmethod
    def read(cls, value: Any, axes: Axes) -> Interest:
        classes = dict(MODELS)
        if isinstance(value, InterestModel):
            classes[value.name], value = type(value), {"model": value.name, **value.given}
        given = as_table(value, "interest")
        functions = {name: each for name, each in given.items() if callable(each)}
        models = {name: model(**functions) for name, model in classes.items()}
        scenarios = _scenarios(given, "interest")
        declared = replace(MODEL, choices=tuple(models))
        uses: dict[str, dict[str, list[Parameter]]] = {}
        for scenario, own in scenarios.items():
            values, uses[scenario] = given | own, {"model": [declared]}
            if "model" not in values:
                raise LifecubeError(f"interest.model is missing. {suggest('', MODELS)}", "interest.model")
            names = dict.fromkeys(Axes().read(values["model"], declared, "interest.model", "model").items())
            for name in names:
                for parameter in models[name].declared(values):
                    uses[scenario].setdefault(parameter.name, []).append(parameter)
            reject_unknown(own, uses[scenario], f"interest.scenarios.{scenario}", f"the model {' or '.join(names)}")
        known = dict.fromkeys(name for each in uses.values() for name in each)
        reject_unknown(given, known, "interest", f"the model {' or '.join(names)}")
        part = _read_part("interest", given, scenarios, lambda scenario, name: uses[scenario].get(name, []), axes)
        return cls(part, {name: models[name] for name in part.fields["model"].objects or ()})

    def finish(self, files: Files) -> None:
        """Once the axes line up: check which keys go together, and read the files."""
        for model, keys in self.variants():
            _require(model.declared(keys), keys, "interest", f"The model {model.name}")
            model.check(keys)
        if "curve" in self.part.fields:
            self.loaded["curve"] = self._curves(files)

    def _curves(self, files: Files) -> Field:
        """The curve of each point of the axes that say which file to read, and how."""
        fields = {each.name: self.part.fields[each.name] for each in CURVE_PARAMETERS if each.name in self.part.fields}
        sizes = sizes_of(fields.values())
        curves = np.full(math.prod(sizes.values()), None)
        for rows, values in kinds(fields, sizes, apart=fields):
            if "curve" in values:
                keys = {name: each.flat[0] if isinstance(each, np.ndarray) else each for name, each in values.items()}
                curves[rows] = read_curve(keys, files)
        return Field.of(curves.tolist(), tuple(sizes), tuple(sizes.values()))

    @property
    def fields(self) -> dict[str, Field]:
        return self.part.fields | self.loaded

    def _variant_field(self) -> tuple[Field, list[tuple[InterestModel, frozenset[str]]]]:
        marks = {"model": self.part.fields["model"]}
        for name in self.part.varied - {"model"}:
            present = [None if item is None else 0.0 for item in self.part.fields[name].items()]
            marks[name] = Field.of(present, (_SCENARIO,), (len(present),))
        found: list[tuple[InterestModel, frozenset[str]]] = []

        def number(values: Values) -> int:
            model, keys = self.models[values["model"]], values.keys() | (self.part.fields.keys() - self.part.varied)
            found.append((model, frozenset(keys & {parameter.name for parameter in model.declared(keys)})))
            return len(found) - 1

        return evaluate(number, marks, int), found

    def variants(self) -> list[tuple[InterestModel, frozenset[str]]]:
        """Each model in use, with the keys that it is given. Scenarios can give one model different keys."""
        return self._variant_field()[1]

    def evaluate(self, variant: int, names: Collection[str], function: Callable[[Values], Any]) -> Field:
        """A function of some parameters where that variant holds, and False elsewhere."""
        which, found = self._variant_field()
        model, keys = found[variant]
        declared = [parameter for parameter in model.declared(keys) if parameter.name in names]

        def where_it_holds(values: Values) -> Any:
            return values[""][0, 0] == 1 and function(with_defaults(declared, values, len(values[""])))

        fields = {name: each for name, each in self.fields.items() if name in names and name in keys}
        holds = Field(which.dims, which.values, tuple(float(n == variant) for n in range(len(found))))
        return evaluate(where_it_holds, fields | {"": holds}, bool)

    def values(self, values: Values, rows: int) -> tuple[InterestModel, Values]:
        """The model of scenarios of one kind, and its parameters."""
        model = self.models[values["model"]]
        # A model of functions alone still needs a column, to tell how many scenarios there are.
        return model, with_defaults(model.declared(values), values, rows) | {"_rows": np.zeros((rows, 1))}


def read_mortality(value: Any, axes: Axes) -> Part:
    given = as_table(value.given if isinstance(value, mortality_section.Mortality) else value, "mortality")
    scenarios = _scenarios(given, "mortality")
    declared = {parameter.name: [parameter] for parameter in mortality_section.PARAMETERS}
    reject_unknown(given, declared, "mortality", "mortality")
    for scenario, own in scenarios.items():
        reject_unknown(own, declared, f"mortality.scenarios.{scenario}", "mortality")
    return _read_part("mortality", given, scenarios, lambda _, name: declared[name], axes)


@dataclass
class NamedContract:
    """`statistics` are those listed under the contract itself, if any."""

    name: str
    contract: Contract
    part: Part
    statistics: Any

    @classmethod
    def read(cls, name: str, value: Any, axes: Axes) -> NamedContract:
        section = f"contracts.{name}"
        if not NAME.fullmatch(name):
            raise LifecubeError(
                f'"{name}" cannot name a contract, because it starts the names of variables. '
                "Use up to 64 letters, digits and _, with a letter first.",
                section,
            )
        given = as_table({"type": value.name, **value.given} if isinstance(value, Section) else value, section)
        if "type" not in given:
            raise LifecubeError(f"{section}.type is missing. {suggest(name, CONTRACTS)}", f"{section}.type")
        kind = Parameter("type", "contract", kind="text", choices=tuple(CONTRACTS))
        contract = CONTRACTS[kind.check(given.pop("type"), f"{section}.type")]()
        declared = {parameter.name: parameter for parameter in contract.parameters}
        for misplaced in given.keys() & {"age", "term", "portfolio_size"}:
            raise LifecubeError(f"{section}.{misplaced}: this key belongs under [grid].", f"{section}.{misplaced}")
        reject_unknown(given, [*declared, "statistics"], section, f"the type {contract.name}")
        statistics = given.pop("statistics", None)
        _require(contract.parameters, given, section, f"The type {contract.name}")
        contract.check(given, section)
        part = Part(section, prefix=f"{name}_")
        for option, each in given.items():
            parameter = replace(declared[option], meaning=f"{name}: {declared[option].meaning}")
            part.fields[option] = axes.read(each, parameter, f"{section}.{option}", part.prefix + option)
        if "schedule" in given and (doubt := contract.doubt(given, part.fields["schedule"].items()[0].values)):
            warnings.warn(f"{section}: {doubt}", LifecubeWarning, stacklevel=2)
        return cls(name, contract, part, statistics)

    def evaluate(
        self, names: Collection[str], function: Callable[[Values], Any], term: Field, dtype: type = bool
    ) -> Field:
        """A function of some options and of the term."""
        declared = [parameter for parameter in self.contract.parameters if parameter.name in names]
        fields = {name: each for name, each in self.part.fields.items() if name in names}

        def filled(values: Values) -> Any:
            return function(with_defaults(declared, values, len(values["term"])) | {"term": values["term"]})

        return evaluate(filled, fields | {"term": term if "term" in names else Field.of([0.0])}, dtype)

    def written(self, axes: Axes) -> dict[str, Any]:
        listed = {} if self.statistics is None else {"statistics": list(self.statistics)}
        return {"type": self.contract.name, **self.part.written(axes), **listed}

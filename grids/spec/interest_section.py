"""The [interest] section: its models, their parameters, and the curves that it names."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from lifecube.common.errors import LifecubeError, suggest
from lifecube.common.fields import Field, evaluate, kinds, sizes_of
from lifecube.common.parameters import Parameter, reject_unknown
from lifecube.common.scenarios import CountedValues, Values, count_rows, with_defaults
from lifecube.grids.spec.axes import Axes
from lifecube.grids.spec.sections import NamedScenarios, SectionFields, as_table, read_section, require_keys
from lifecube.inputs.curves.curve_file import read_curve
from lifecube.inputs.files import Files
from lifecube.models.interest import MODELS
from lifecube.models.interest.base import InterestModel
from lifecube.models.interest.curve import CURVE_PARAMETERS

MODEL = Parameter("model", "interest model", kind="text", choices=tuple(MODELS), required=True)


@dataclass
class Interest:
    """The models by name, and the fields. `loaded` holds, for each that names a file, what was read from it."""

    section: SectionFields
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
        scenarios = NamedScenarios.take(given, "interest")
        declared = replace(MODEL, choices=tuple(models))
        uses: dict[str, dict[str, list[Parameter]]] = {}
        for scenario, own in scenarios.named.items():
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
        section = read_section("interest", given, scenarios, lambda scenario, name: uses[scenario].get(name, []), axes)
        return cls(section, {name: models[name] for name in section.fields["model"].objects or ()})

    def finish(self, files: Files) -> None:
        """Once the axes line up: check which keys go together, and read the files."""
        for model, keys in self.variants():
            require_keys(model.declared(keys), keys, "interest", f"The model {model.name}")
            model.check(keys)
        if "curve" in self.section.fields:
            self.loaded["curve"] = self._curves(files)

    def _curves(self, files: Files) -> Field:
        """The curve of each point of the axes that say which file to read, and how."""
        fields = {
            each.name: self.section.fields[each.name] for each in CURVE_PARAMETERS if each.name in self.section.fields
        }
        sizes = sizes_of(fields.values())
        curves = np.full(math.prod(sizes.values()), None)
        for rows, values in kinds(fields, sizes, apart=fields):
            if "curve" in values:
                keys = {name: each.flat[0] if isinstance(each, np.ndarray) else each for name, each in values.items()}
                curves[rows] = read_curve(keys, files)
        return Field.of(curves.tolist(), tuple(sizes), tuple(sizes.values()))

    @property
    def fields(self) -> dict[str, Field]:
        return self.section.fields | self.loaded

    @cached_property
    def _variants(self) -> tuple[Field, list[tuple[InterestModel, frozenset[str]]]]:
        marks = {"model": self.section.fields["model"]}
        for name in self.section.varied - {"model"}:
            present = [None if item is None else 0.0 for item in self.section.fields[name].items()]
            marks[name] = Field.of(present, (self.section.scenario_axis,), (len(present),))
        found: list[tuple[InterestModel, frozenset[str]]] = []

        def number(values: Values) -> int:
            model = self.models[values["model"]]
            keys = values.keys() | (self.section.fields.keys() - self.section.varied)
            found.append((model, frozenset(keys & {parameter.name for parameter in model.declared(keys)})))
            return len(found) - 1

        return evaluate(number, marks, int), found

    def variants(self) -> list[tuple[InterestModel, frozenset[str]]]:
        """Each model in use, with the keys that it is given. Scenarios can give one model different keys."""
        return self._variants[1]

    def evaluate(
        self, variant: int, names: Collection[str], function: Callable[[Values], Any], dtype: type = bool
    ) -> Field:
        """A function of some parameters where that variant holds, and 0 elsewhere."""
        which, found = self._variants
        model, keys = found[variant]
        declared = [parameter for parameter in model.declared(keys) if parameter.name in names]

        def with_every_parameter(values: Values) -> Any:
            return function(with_defaults(declared, values, count_rows(values)))

        fields = {name: each for name, each in self.fields.items() if name in names and name in keys}
        return evaluate(with_every_parameter, fields, dtype, Field(which.dims, np.asarray(which.values == variant)))

    def values(self, values: Values, rows: int) -> tuple[InterestModel, Values]:
        """The model of scenarios of one kind, and its parameters."""
        model = self.models[values["model"]]
        return model, CountedValues(with_defaults(model.declared(values), values, rows), rows)

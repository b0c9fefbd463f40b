"""A section under [contracts]: its type, its options and its statistics."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import Any

from lifecube.common.errors import LifecubeError, LifecubeWarning, bad_value, suggest
from lifecube.common.fields import Field, evaluate
from lifecube.common.parameters import Parameter, Section, reject_unknown
from lifecube.common.scenarios import Values, with_defaults
from lifecube.grids.spec.axes import NAME, Axes
from lifecube.grids.spec.book_section import BookSection
from lifecube.grids.spec.grid_section import GRID_KEYS, read_statistics
from lifecube.grids.spec.sections import SectionFields, as_table, require_keys
from lifecube.inputs.files import Files
from lifecube.inputs.lapses import with_lapses_read
from lifecube.models.contracts import CONTRACTS
from lifecube.models.contracts.conditions import Conditions, PremiumBasis
from lifecube.models.contracts.contract import Contract, ContractType
from lifecube.models.contracts.options import deferral_until
from lifecube.models.contracts.portfolio import Portfolio
from lifecube.models.statistics.declarations import DEFAULT_STATISTICS, statistics_of

_PREMIUMS = ("net_premium", "gross_premium")


@dataclass
class NamedContract:
    """`section` has the options as they were given, and `options` as the engine takes them, with what other sections
    add. `listed` are the statistics that the section itself lists, if any.
    """

    name: str
    contract: ContractType
    section: SectionFields
    listed: tuple[str, ...] | None
    book: BookSection | None = None
    options: dict[str, Field] = field(default_factory=dict)
    statistics: tuple[str, ...] = ()

    @classmethod
    def read(cls, name: str, value: Any, axes: Axes) -> NamedContract:
        key = f"contracts.{name}"
        if not NAME.fullmatch(name):
            raise LifecubeError(
                f'"{name}" cannot name a contract, because it starts the names of variables. '
                "Use up to 64 letters, digits and _, with a letter first.",
                key,
            )
        given = as_table({"type": value.name, **value.given} if isinstance(value, Section) else value, key)
        if "type" not in given:
            raise LifecubeError(f"{key}.type is missing. {suggest(name, CONTRACTS)}", f"{key}.type")
        kind = Parameter("type", "contract", kind="text", choices=tuple(CONTRACTS))
        contract = CONTRACTS[kind.check(given.pop("type"), f"{key}.type")]()
        declared = {parameter.name: parameter for parameter in contract.parameters}
        for other in (each for each in given if each not in declared):
            if reason := contract.why_not(other):
                raise LifecubeError(
                    f"{key}.{other}: the type {contract.name} takes no {other}: {reason}.", f"{key}.{other}"
                )
            if other in GRID_KEYS:
                raise LifecubeError(f"{key}.{other}: this key belongs under [grid].", f"{key}.{other}")
        reject_unknown(given, [*declared, "statistics"], key, f"the type {contract.name}")
        listed = read_statistics(given.pop("statistics"), f"{key}.statistics") if "statistics" in given else None
        require_keys(contract.parameters, given, key, f"The type {contract.name}")
        contract.check(given, key)
        book = BookSection.take(name, given, declared, axes) if isinstance(contract, Portfolio) else None
        section = SectionFields(key, prefix=f"{name}_")
        for option, each in given.items():
            parameter = replace(declared[option], meaning=f"{name}: {declared[option].meaning}")
            section.fields[option] = axes.read(each, parameter, f"{key}.{option}", section.prefix + option)
            axes.coordinates[section.prefix + option].attributes["contract"] = name
        schedule = section.fields["schedule"].items()[0].values if "schedule" in given else ()
        if schedule and isinstance(contract, Contract) and (warning := contract.schedule_warning(given, schedule)):
            warnings.warn(f"{key}: {warning}", LifecubeWarning, stacklevel=2)
        return cls(name, contract, section, listed, book)

    def finish(self, age: Field | None, files: Files) -> None:
        """Once the axes line up: turn a `start_age` into a deferral, and read tables of lapses."""
        self.options = options = dict(with_lapses_read(self.section.fields, self.section.key, files))
        if age and "start_age" in options:
            ages = {"start_age": options.pop("start_age"), "age": age}
            options["deferral"] = evaluate(lambda given: deferral_until(given["start_age"], given["age"]), ages)

    def solves_premium(self, basis: PremiumBasis) -> Field:
        """Where its premium is solved on that basis."""
        return self.evaluate(["premium"], lambda given: Conditions.of(given).solved is basis)

    def choose_statistics(self, of_grid: tuple[str, ...] | None) -> None:
        key, possible = f"{self.section.key}.statistics", statistics_of(self.contract)
        fitting = possible if self._takes_premiums() else [name for name in possible if name not in _PREMIUMS]
        self.statistics = self.listed or tuple(name for name in of_grid or DEFAULT_STATISTICS if name in fitting)
        if not self.statistics:
            raise LifecubeError(f"No statistic under [grid] fits {self.name}. {suggest('', fitting)}", key)
        for name in self.statistics:
            if name not in fitting:
                without = (
                    " without a deferral, through which premiums are paid, or a premium_term"
                    if name in possible
                    else ""
                )
                raise bad_value(
                    key, name, f"this does not fit the type {self.contract.name}{without}. {suggest('', fitting)}"
                )

    def _takes_premiums(self) -> bool:
        if not isinstance(self.contract, Contract) or "premium_term" in self.options:
            return True
        return bool(self.evaluate(("deferral",), self.contract.premium_term).values.any())

    def evaluate(
        self, names: Collection[str], function: Callable[[Values], Any], term: Field | None = None, dtype: type = bool
    ) -> Field:
        """A function of some options and of the term. It sees the defaults of the other options."""
        fields = {name: each for name, each in self.options.items() if name in names}

        def filled(values: Values) -> Any:
            return function(with_defaults(self.contract.parameters, {}, 1) | values)

        return evaluate(filled, fields | {"term": term if term and "term" in names else Field.of([0.0])}, dtype)

    def written(self, axes: Axes) -> dict[str, Any]:
        listed = {} if self.listed is None else {"statistics": list(self.listed)}
        book = self.book.written(axes) if self.book else {}
        return {"type": self.contract.name, **self.section.written(axes), **book, **listed}

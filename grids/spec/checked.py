"""A whole spec, read and checked."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from lifecube.common.errors import LifecubeError, bad_value, suggest
from lifecube.common.fields import Field, check_combinations, sizes_of
from lifecube.common.parameters import Parameter, reject_unknown
from lifecube.grids.spec.axes import Axes, Coordinate
from lifecube.grids.spec.books import load_books
from lifecube.grids.spec.sections import GRID_PARAMETERS, Interest, NamedContract, Part, as_table, read_mortality
from lifecube.inputs.files import Files
from lifecube.inputs.life_tables.loading import Loader
from lifecube.models.contracts.portfolio import Portfolio
from lifecube.models.statistics import DEFAULT_STATISTICS, STATISTICS

MAX_MORTALITY_SCENARIOS = 100_000
_SECTIONS = ("title", "folder", "interest", "mortality", "grid", "contracts")


class Spec:
    """Every parameter as a field, every file read, and each contract's statistics settled."""

    def __init__(self, given: Mapping[str, Any], files: Files) -> None:
        given = as_table(given, "spec")
        reject_unknown(given, _SECTIONS, "", "a spec")
        self.title = given.get("title", "")
        if not isinstance(self.title, str) or "\0" in self.title or not _encodable(self.title):
            raise bad_value("title", self.title, "expected text in quotes.")
        if "folder" in given:
            files.folder = files.locate(Parameter("folder", "", kind="file").check(given["folder"], "folder"), "folder")
        for section in ("interest", "contracts"):
            if not given.get(section):
                example = "[interest]" if section == "interest" else "[contracts.<name>]"
                raise LifecubeError(f"The spec needs a section {example}. Try: lifecube example", section)
        self.axes = axes = Axes()
        self.interest = Interest.read(given["interest"], axes)
        contracts = as_table(given["contracts"], "contracts")
        self.contracts = [NamedContract.read(name, value, axes) for name, value in contracts.items()]
        self.mortality = read_mortality(given["mortality"], axes) if "mortality" in given else Part("mortality")
        grid = as_table(given.get("grid", {}), "grid")
        reject_unknown(grid, [*(each.name for each in GRID_PARAMETERS), "statistics"], "grid", "[grid]")
        self.grid = Part("grid")
        for parameter in GRID_PARAMETERS:
            if (name := parameter.name) in grid:
                self.grid.fields[name] = axes.read(grid[name], parameter, f"grid.{name}", name)
        axes.finish()
        self.interest.finish(files)
        self._listed = _statistics(grid["statistics"], "grid.statistics") if "statistics" in grid else None
        self.statistics = {each.name: self._statistics_of(each) for each in self.contracts}
        for each in self.contracts:
            self._check_needs(each)
        self._load(files)

    def _statistics_of(self, named: NamedContract) -> tuple[str, ...]:
        contract, key = named.contract, f"contracts.{named.name}.statistics"
        deferral = named.part.fields.get("deferral")
        fitting = list(contract.statistics)
        if contract.stream and "net_premium" in fitting and not (deferral and deferral.values.any()):
            fitting.remove("net_premium")
        if named.statistics is None:
            chosen = tuple(name for name in self._listed or DEFAULT_STATISTICS if name in fitting)
            if not chosen:
                raise LifecubeError(f"No statistic under [grid] fits {named.name}. {suggest('', fitting)}", key)
            return chosen
        named.statistics = _statistics(named.statistics, key)
        for name in named.statistics:
            if name not in fitting:
                without = " without a deferral, through which premiums are paid" if name in contract.statistics else ""
                raise bad_value(
                    key, name, f"this does not fit the type {contract.name}{without}. {suggest('', fitting)}"
                )
        return tuple(named.statistics)

    def _check_needs(self, named: NamedContract) -> None:
        contract, statistics = named.contract, self.statistics[named.name]
        needs = {
            "age": contract.on_life and contract.has_age,
            "term": contract.has_term and not all(name.startswith("long_run") for name in statistics),
            "portfolio_size": "portfolio_std" in statistics,
        }
        for name, needed in needs.items():
            if needed and name not in self.grid.fields:
                raise LifecubeError(f"grid.{name} is missing. The contract {named.name} needs it.", f"grid.{name}")
        if contract.on_life and contract.has_age and not self.mortality.fields:
            message = f'The contract {named.name} needs a section [mortality], with table = "soa:5" for example.'
            raise LifecubeError(message, "mortality")
        for model in self.interest.models.values():
            if contract.needs_risk_neutral and not model.risk_neutral:
                raise LifecubeError(
                    f"contracts.{named.name}: a guarantee has a market value only under the risk-neutral measure, and "
                    f"{model.name} is a real-world model. Use the model hjm or fixed.",
                    "interest.model",
                )
        if "covariance" in statistics:
            self._add_other_term(named)

    def _add_other_term(self, named: NamedContract) -> None:
        """A covariance pairs the terms, so they must be one axis on which nothing else varies."""
        for part in (self.interest.part, named.part):
            for name, each in part.fields.items():
                if "term" in each.dims:
                    problem = "varies with term, so it has no one value for a covariance between terms"
                    raise LifecubeError(f"{part.key}.{name} {problem}.", f"{part.key}.{name}")
        term = self.axes.coordinates["term"]
        if term.field.dims not in ((), ("term",)):
            raise LifecubeError("covariance needs term to be one value, a list or a range.", "grid.term")
        other = Field(("other_term",) * len(term.field.dims), term.field.values)
        attributes = term.attributes | {"long_name": "other term"}
        self.axes.coordinates.setdefault("other_term", Coordinate("grid.term", other, attributes, True))

    def _load(self, files: Files) -> None:
        """Read the tables, and leave one basis for each point of the mortality axes."""
        loader, fields = Loader(files), self.mortality.fields
        sizes = sizes_of(fields.values())
        check_combinations(sizes, MAX_MORTALITY_SCENARIOS)
        count = math.prod(sizes.values())
        columns = {name: each.flat_items(sizes) for name, each in fields.items()}
        scenarios = [{name: items[n] for name, items in columns.items() if items[n] is not None} for n in range(count)]
        dims, shape = tuple(sizes), tuple(sizes.values())
        # A book loads its own bases, which its rows may complete with a table or a column.
        portfolios = [each for each in self.contracts if isinstance(each.contract, Portfolio)]
        ages = any(each.contract.on_life and each.contract.has_age for each in self.contracts)
        skipped = not fields or (portfolios and not ages)
        self.bases = Field.of([None if skipped else loader.load(each) for each in scenarios], dims, shape)
        mortality = Field.of([tuple(each.items()) for each in scenarios], dims, shape)
        self.books = {
            each.name: load_books(each, mortality, loader, files, self.statistics[each.name] != ("mean",))
            for each in portfolios
        }
        loader.check_all_used()
        recorded = {source["label"] for source in loader.sources}
        others = [
            {"name": name, "label": name, "sha256": digest, "note": "; ".join(files.notes.get(name, ()))}
            for name, digest in files.checksums.items()
        ]
        self.sources = loader.sources + [source for source in others if source["label"] not in recorded]
        self.folder = str(files.folder.resolve()) if files.checksums else None

    def written(self) -> dict[str, Any]:
        """The resolved spec as plain data, from which the same cube can be built."""
        sections = {
            "title": self.title,
            "folder": self.folder,
            "interest": self.interest.part.written(self.axes),
            "mortality": self.mortality.written(self.axes),
            "grid": self.grid.written(self.axes) | {"statistics": list(self._listed or DEFAULT_STATISTICS)},
            "contracts": {each.name: each.written(self.axes) for each in self.contracts},
        }
        return {name: section for name, section in sections.items() if section}


def _encodable(text: str) -> bool:
    return not any("\ud800" <= character <= "\udfff" for character in text)


def _statistics(value: Any, key: str) -> tuple[str, ...]:
    names = [value] if isinstance(value, str) else value
    if not isinstance(names, list | tuple) or not names:
        raise bad_value(key, value, 'expected a list, such as ["mean", "std"].')
    declared = Parameter("statistics", "statistics", kind="text", choices=tuple(STATISTICS))
    return tuple(dict.fromkeys(declared.check(name, key) for name in names))

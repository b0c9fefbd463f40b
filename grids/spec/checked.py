"""A whole spec, read and checked."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from lifecube.common.errors import LifecubeError, bad_value
from lifecube.common.parameters import Parameter, reject_unknown
from lifecube.grids.spec.axes import Axes
from lifecube.grids.spec.books import load_books
from lifecube.grids.spec.contract_section import NamedContract
from lifecube.grids.spec.grid_section import read_grid, read_statistics, require_grid_keys
from lifecube.grids.spec.insured_lives import InsuredLives, LifeFields
from lifecube.grids.spec.interest_section import Interest
from lifecube.grids.spec.mortality_sections import MortalitySection, MortalitySections
from lifecube.grids.spec.ranges import check_total_points
from lifecube.grids.spec.sections import as_table
from lifecube.inputs.files import Files
from lifecube.models.contracts.conditions import PremiumBasis
from lifecube.models.contracts.contract import LifeContract
from lifecube.models.contracts.portfolio import Portfolio
from lifecube.models.statistics.declarations import DEFAULT_STATISTICS, STATISTICS

_MORTALITY_SECTIONS = ("mortality", "spouse", "pricing")
_SECTIONS = ("title", "folder", "interest", *_MORTALITY_SECTIONS, "grid", "contracts")


class Spec:
    """Every parameter as a field, every file read, and each contract's statistics settled.

    `lives` has, for each life contract, its first lives, and any spouses and the same on the pricing basis.
    """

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
        check_total_points(given)
        self.axes = axes = Axes()
        self.interest = Interest.read(given["interest"], axes)
        contracts = as_table(given["contracts"], "contracts")
        self.contracts = [NamedContract.read(name, value, axes) for name, value in contracts.items()]
        sections = MortalitySections(
            *(MortalitySection.read(given.get(key), key, axes, files) for key in _MORTALITY_SECTIONS)
        )
        self.mortality_sections = {each.section.key: each.section for each in sections.all}
        grid = as_table(given.get("grid", {}), "grid")
        self.grid = read_grid(grid, axes)
        axes.finish()
        self.interest.finish(files)
        self._listed = read_statistics(grid["statistics"], "grid.statistics") if "statistics" in grid else None
        for each in self.contracts:
            self._complete(each, sections, files)
        self._check_duration_used()
        self._load(sections, files)
        self.sources = sections.sources(files)
        self.folder = str(files.folder.resolve()) if files.checksums else None

    def _complete(self, named: NamedContract, sections: MortalitySections, files: Files) -> None:
        """Give a contract what it needs from the other sections."""
        contract = named.contract
        if isinstance(contract, LifeContract):
            require_grid_keys(self.grid, ["age"], named.name, self.axes)
            sections.mortality.require(named.name, "", 'table = "soa:5" for example')
        named.finish(self.grid.fields.get("age"), files)
        named.choose_statistics(self._listed)
        statistics = [STATISTICS[name] for name in named.statistics]
        needs = ["term"] if contract.has_term and any("term" not in each.without for each in statistics) else []
        needs += [axis.name for each in statistics for axis in each.axes if not axis.points]
        require_grid_keys(self.grid, needs, named.name, self.axes)
        if "duration" in self.grid.fields and not contract.why_not("duration"):
            named.options["duration"] = self.grid.fields["duration"]
        if named.solves_premium(PremiumBasis.PRICING).values.any():
            named.options |= sections.require_pricing(named.name, files)
        for model in self.interest.models.values():
            if contract.needs_risk_neutral and not model.risk_neutral:
                raise LifecubeError(
                    f"contracts.{named.name}: a guarantee has a market value only under the risk-neutral measure, and "
                    f"{model.name} is a real-world model. Use the model hjm or fixed.",
                    "interest.model",
                )

    def _check_duration_used(self) -> None:
        if "duration" in self.grid.fields and not any("duration" in each.options for each in self.contracts):
            first = self.contracts[0]
            reason = first.contract.why_not("duration")
            raise LifecubeError(
                f"grid.duration applies to no contract here. {first.name} takes none: {reason}.", "grid.duration"
            )

    def _load(self, sections: MortalitySections, files: Files) -> None:
        """Read the tables and the books."""
        portfolios = [each for each in self.contracts if isinstance(each.contract, Portfolio)]
        insured = [each for each in self.contracts if isinstance(each.contract, LifeContract)]
        self.lives: dict[str, list[LifeFields]] = {}
        # A book loads its own bases, which its rows may complete with a table or a column.
        if insured or not portfolios:
            lives = InsuredLives(self.grid, sections)
            self.lives = {each.name: lives.of(each) for each in insured}
        self.books = {each.name: load_books(each, sections, files) for each in portfolios}

    def written(self) -> dict[str, Any]:
        """The resolved spec as plain data, from which the same cube can be built."""
        sections = {
            "title": self.title,
            "folder": self.folder,
            "interest": self.interest.section.written(self.axes),
            **{key: each.written(self.axes) for key, each in self.mortality_sections.items()},
            "grid": self.grid.written(self.axes) | {"statistics": list(self._listed or DEFAULT_STATISTICS)},
            "contracts": {each.name: each.written(self.axes) for each in self.contracts},
        }
        return {name: section for name, section in sections.items() if section}


def _encodable(text: str) -> bool:
    return not any("\ud800" <= character <= "\udfff" for character in text)

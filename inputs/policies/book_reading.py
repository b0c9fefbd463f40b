"""From a table of policies to each key's checked value in each row, and a last look at the whole book."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import listing
from lifecube.common.fields import Field
from lifecube.inputs.files import Files
from lifecube.inputs.lapses import loaded_lapses, with_lapses_read
from lifecube.inputs.policies.grouping import Group, group_policies
from lifecube.inputs.policies.policy_columns import BadRows, read_column
from lifecube.inputs.policies.policy_defaults import LEVEL, takes
from lifecube.inputs.policies.policy_headings import check_other_columns, find_columns, missing_keys
from lifecube.inputs.policies.policy_keys import ColumnSource, PolicyValue, policy_keys, policy_types
from lifecube.inputs.tabular.choices import Choices
from lifecube.inputs.tabular.table import Table

_NEEDS = {
    **{name: {"spouse_age", "age_gap"} for name in ("life_status", "survivor_share")},
    **{name: {"lapse"} for name in ("surrender_value", "surrender_refund")},
    "expense_growth": {"renewal_expense"},
}
_FEWEST_TO_JUDGE = 10
_OLDEST_TYPICAL, _LONGEST_TYPICAL = 105, 100
_OUTLIER = 10_000  # Times the typical amount.


@dataclass(frozen=True)
class BookRows:
    """A file's policies before any defaults: the column of each key, its value in each row, and the bad rows."""

    table: Table
    sources: Mapping[str, ColumnSource]
    columns: dict[str, int]
    fields: dict[str, Field]
    bad: BadRows
    choices: Choices
    files: Files

    @classmethod
    def read(cls, table: Table, sources: Mapping[str, ColumnSource], choices: Choices, files: Files) -> BookRows:
        columns, declared, bad = find_columns(table, sources, choices), policy_keys(), BadRows(table)
        fields = {
            name: read_column(table, column, declared[name], sources.get(name), bad, choices)
            for name, column in columns.items()
        }
        for name in (name for name in sources if not table.filled(columns[name])):
            choices.warn(f'{table.name}: the column "{table.label(columns[name])}" is empty, so it gives no {name}.')
        fields = with_lapses_read(fields, choices.key("columns"), files)
        for name in sorted({"increase", "growth"} & fields.keys()):
            level = fields[name].values == 0
            fields[name].values[level] = np.nan
            fields[LEVEL] = Field(("row",), np.where(level, 0, fields[LEVEL].values if LEVEL in fields else np.nan))
        rows = cls(table, sources, columns, fields, bad, choices, files)
        if sources and rows.unused:
            choices.notes.append(f"no use is made of {listing(rows.unused, 100)}")
        return rows

    def groups(self, defaults: Mapping[str, PolicyValue]) -> tuple[list[Group], BadRows]:
        """The good rows in groups of like policies, and what is wrong with the others."""
        self._check_keys(defaults)
        key = self.choices.key("defaults.lapse")
        loaded = {name: loaded_lapses(value, key, self.files) for name, value in defaults.items()}
        bad = self.bad.copy()
        groups = group_policies(self.table, self.fields, loaded, bad)
        if left_out := int(bad.good.sum()) - sum(len(group.rows) for group in groups):
            self.files.note(self.table.name, f"{left_out:,} of {len(self.table):,} rows are left out, as not in force")
        if doubt := self._implausibility():
            self.choices.warn(f"{self.table.name}: as it is read, {doubt}. Check the column and its unit.")
        return groups, bad

    @property
    def unused(self) -> list[str]:
        """The filled columns that feed no key."""
        others = (column for column in self.table.columns if column not in self.columns.values())
        return [self.table.label(column) for column in others if any(self.table.texts(column))]

    def _check_keys(self, defaults: Mapping[str, PolicyValue]) -> None:
        given, known = self.columns.keys() | defaults.keys(), policy_types()
        names = [*((self.fields["type"].objects or ()) if "type" in self.fields else ()), defaults.get("type")]
        types = [known[name] for name in names if name in known]
        if not self.sources and "type" in self.columns:
            check_other_columns(self.table, self.columns, defaults, self.choices)
        needed = {
            "type": True,
            "age": any(contract.on_life for contract in types) or "type" not in given,
            "term": any(contract.has_term for contract in types),
        }
        if missing := [name for name, is_needed in needed.items() if is_needed and name not in given]:
            raise missing_keys(self.table, missing, self.columns, self.sources, self.choices)
        if not self.sources and "type" not in self.columns:
            check_other_columns(self.table, self.columns, defaults, self.choices)
        for name, value in defaults.items():
            if types and not any(takes(contract, name, value) for contract in types):
                key = self.choices.key(f"defaults.{name}")
                self.choices.warn(f"{key} has no effect, because no type of policy in {self.table.name} takes it.")
            elif name in _NEEDS and not given & _NEEDS[name] and value not in (0, "single"):
                others = " or ".join(sorted(_NEEDS[name]))
                self.choices.warn(
                    f"{self.choices.key(f'defaults.{name}')} has no effect without {others} in columns or defaults."
                )

    def _implausibility(self) -> str:
        """What no real book has, with the figure that shows it. Empty for a likely book, and for a small one."""

        def filled(name: str) -> Floats:
            column = self.fields.get(name)
            values = np.abs(column.values) if column and column.objects is None else np.empty(0)
            return values[values > 0] if np.count_nonzero(values > 0) >= _FEWEST_TO_JUDGE else np.zeros(1)

        for name, most in (("age", _OLDEST_TYPICAL), ("term", _LONGEST_TYPICAL)):
            if np.median(filled(name)) > most:
                return f"the typical {name} is {np.median(filled(name)):g} years"
        amounts, typical = filled("amount"), np.median(filled("amount"))
        if amounts.max() > _OUTLIER * typical:
            line = self.table.lines[int(np.nanargmax(np.abs(self.fields["amount"].values)))]
            return f"line {line} has the amount {amounts.max():,.0f}, where the typical one is {typical:,.6g}"
        return ""

"""What a portfolio's section has beside plain options: a DataFrame as its file, `columns` and `defaults`."""

from __future__ import annotations

from dataclasses import dataclass, replace

from lifecube.common.parameters import Parameter, reject_unknown
from lifecube.grids.spec.axes import Axes
from lifecube.grids.spec.sections import SectionFields, as_table
from lifecube.inputs.policies.policy_file import check_file, held
from lifecube.inputs.policies.policy_keys import ColumnSource, check_columns, policy_keys


@dataclass(frozen=True)
class BookSection:
    """Each of the `defaults` has a coordinate, as a contract's option has, and may be an axis."""

    columns: dict[str, ColumnSource]
    defaults: SectionFields

    @classmethod
    def take(cls, name: str, given: dict[str, object], declared: dict[str, Parameter], axes: Axes) -> BookSection:
        """Take the two out of the section, and let its file be a DataFrame."""
        key = f"contracts.{name}"
        given["file"], declared["file"] = held(given["file"]), replace(declared["file"], convert=check_file)
        columns = check_columns(given.pop("columns", {}), f"{key}.columns")
        defaults, keys = SectionFields(f"{key}.defaults", prefix=f"{name}_"), policy_keys()
        values = as_table(given.pop("defaults", {}), defaults.key)
        reject_unknown(values, keys, defaults.key, "a policy")
        for option, value in values.items():
            parameter = replace(keys[option], meaning=f"{name}: {keys[option].meaning}")
            defaults.fields[option] = axes.read(value, parameter, f"{defaults.key}.{option}", defaults.prefix + option)
            axes.coordinates[defaults.prefix + option].attributes["contract"] = name
        return cls(columns, defaults)

    def written(self, axes: Axes) -> dict[str, object]:
        columns = {name: source.to_spec() for name, source in self.columns.items()}
        return {key: each for key, each in (("columns", columns), ("defaults", self.defaults.written(axes))) if each}

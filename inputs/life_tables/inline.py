"""Tables and scales that are held in memory, or written out in a spec."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lifecube.common.errors import LifecubeError, bad_value
from lifecube.common.parameters import parse_number
from lifecube.inputs.life_tables.headings import is_age, quantity_of
from lifecube.inputs.tabular.table import Table

_MAX_CELLS = 1_000_000
_InlineCell = float | str | None


@dataclass(frozen=True)
class InlineTable:
    """Named columns of equal length, in which None is a blank. They are read by the same rules as a file's."""

    columns: tuple[tuple[str, tuple[_InlineCell, ...]], ...]
    name: str = ""

    @cached_property
    def checksum(self) -> str:
        return hashlib.sha256(json.dumps(sorted(self.columns, key=lambda column: column[0])).encode()).hexdigest()

    @property
    def label(self) -> str:
        return self.name or f"inline:{self.checksum[:8]}"

    def as_table(self, key: str) -> Table:
        """The columns as those of a file, in which "line" is a position in the lists."""
        headings = [heading for heading, _ in self.columns]
        rows = [[_text(cell) for cell in row] for row in zip(*(cells for _, cells in self.columns), strict=True)]
        return Table(
            self.label, key, headings, [""] * len(headings), rows, list(range(1, len(rows) + 1)), separator=","
        )

    def to_spec(self) -> Any:
        # Neither TOML nor JSON can hold both None and NaN, so a blank is an empty text.
        columns = {heading: ["" if cell is None else cell for cell in cells] for heading, cells in self.columns}
        return ({"name": self.name} if self.name else {}) | columns


def _text(cell: _InlineCell) -> str:
    if isinstance(cell, str):
        return cell
    return "" if cell is None else repr(cell).removesuffix(".0")


def is_in_memory(source: Any) -> bool:
    """Whether this is a Series, a DataFrame, or a DataArray of numbers, rather than a name or an axis of names."""
    if hasattr(source, "columns") and hasattr(source, "index"):
        return True
    labelled = hasattr(source, "dims") or (hasattr(source, "index") and hasattr(source, "dtype"))
    return labelled and getattr(getattr(source, "dtype", None), "kind", "") in ("f", "i", "u")


def inline_table(source: Any, key: str, quantity: str = "qx") -> InlineTable:
    """From a mapping of columns or a pandas or xarray object. Values that have no name are taken as `quantity`."""
    if isinstance(source, InlineTable):
        return source
    given = dict(source) if isinstance(source, Mapping) else _labelled_columns(source, key, quantity)
    name = given.pop("name", "")
    if not isinstance(name, str):
        raise bad_value(f"{key}.name", name, "expected text in quotes.")
    columns = tuple((str(heading), _cells(cells, f"{key}.{heading}")) for heading, cells in given.items())
    lengths = {len(cells) for _, cells in columns}
    if len(columns) < 2 or len(lengths) > 1 or 0 in lengths:
        found = ", ".join(f"{heading} has {len(cells)} values" for heading, cells in columns[:10]) or "it is empty"
        example = f"{{ age = [40, 41], {quantity} = [0.01, 0.02] }}"
        raise LifecubeError(f"{key}: expected ages and rates of the same length, as in {example}, but {found}.", key)
    return InlineTable(columns, name)


def heading_of(values: Any, default: str) -> str:
    """The name of a Series or a DataArray, if that says what its numbers are."""
    name = str(getattr(values, "name", ""))
    return name if quantity_of(name) else default


def _labelled_columns(source: Any, key: str, quantity: str) -> dict[Any, Any]:
    if hasattr(source, "dims"):
        ages = [dimension for dimension in source.dims if is_age(str(dimension)) and dimension in source.coords]
        if len(ages) != 1 or source.ndim > 2:
            raise LifecubeError(f"{key}: a DataArray of rates needs an age coordinate, and has {source.dims}.", key)
        source = source.transpose(ages[0], ...).to_pandas()
    if hasattr(source, "columns"):
        if not source.columns.is_unique:
            raise LifecubeError(f"{key}: the DataFrame has two columns of the same name.", key)
        columns = {heading: source[heading].to_numpy() for heading in source.columns}
        if any(is_age(str(heading)) for heading in columns) and source.index.nlevels == 1:
            return columns
    else:
        columns = {heading_of(source, quantity): source.to_numpy()}
    index = source.index
    if index.nlevels > 1:  # Such as the age and the duration of pymort's select rates.
        return {str(name): index.get_level_values(level).to_numpy() for level, name in enumerate(index.names)} | columns
    # The index that pandas makes up counts rows, and taking it for ages would shift the whole table.
    if type(index).__name__ == "RangeIndex" and index.start == 0 and not is_age(str(index.name)):
        raise LifecubeError(f'{key}: the index only counts rows. If it is the age, add .rename_axis("age").', key)
    return {"age": index.to_numpy()} | columns


def _cells(values: Any, key: str) -> tuple[_InlineCell, ...]:
    if hasattr(values, "to_numpy") or isinstance(values, np.ndarray):
        values = np.asarray(values).tolist()
    if not isinstance(values, list | tuple | range) or len(values) > _MAX_CELLS:
        raise bad_value(key, values, f"expected a list of up to {_MAX_CELLS:,} numbers.")
    return tuple(_cell(value, key) for value in values)


def _cell(value: Any, key: str) -> _InlineCell:
    """Text that is not a number stays text, such as "110+" or the name of a population."""
    if _is_blank(value):
        return None
    try:
        return parse_number(value, key)
    except LifecubeError:
        if isinstance(value, str) and value.isprintable():
            return value
        raise


def _is_blank(value: Any) -> bool:
    if type(value).__name__ == "NAType":  # The blank of pandas, which is not imported for it.
        return True
    return value is None or (isinstance(value, str) and not value) or (isinstance(value, float) and math.isnan(value))

"""A pandas Series or a sequence as a table, so that it is read by the same rules as a file."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set
from dataclasses import replace

import numpy as np

from lifecube.common.errors import LifecubeError
from lifecube.inputs.histories.history_columns import DateColumns, date_columns
from lifecube.inputs.tabular.table import Table


class InlineHistory(Table):
    """Rates from Python, in the last column. Any columns before it are a Series's index."""

    def dates(self) -> DateColumns | None:
        """The index's dates. One that starts at 0 only counts the rates, even where it passes through years."""
        if self.rows and self.rows[0][:-1] == ["0"]:
            return None
        return date_columns(replace(self, headings=self.headings[:-1], captions=self.captions[:-1]))

    def place(self, row: int) -> str:
        return f"position {self.lines[row]}"


def python_table(rates: Iterable[object]) -> InlineHistory:
    import pandas as pd  # Slow to import, and a file does not need it.

    if hasattr(rates, "to_series") and not isinstance(rates, pd.Index):
        rates = rates.to_series()  # A DataArray, whose coordinate holds the dates.
    ordered = isinstance(rates, Iterable) and not isinstance(rates, Set | bytes)
    if not ordered or getattr(rates, "ndim", 1) != 1:
        problem = "expected a file's name, a pandas Series (one column of a DataFrame) or a sequence of rates"
        raise LifecubeError(f"rates: {problem}, not this {type(rates).__name__}.", "rates")
    series = pd.Series(rates if isinstance(rates, pd.Series | Mapping | np.ndarray) else list(rates))
    levels = [series.index.get_level_values(level) for level in range(series.index.nlevels)]
    # A week's own text is a range of two dates.
    levels = [level.to_timestamp() if str(level.dtype).startswith("period[W") else level for level in levels]
    texts = ["" if blank else str(rate) for rate, blank in zip(series.to_numpy(), series.isna(), strict=True)]
    rows = [[*map(str, labels), text] for *labels, text in zip(*levels, texts, strict=True)]
    headings = [str(name or "") for name in (*series.index.names, series.name)]
    return InlineHistory("rates", "rates", headings, [""] * len(headings), rows, list(range(len(rows))), separator=",")

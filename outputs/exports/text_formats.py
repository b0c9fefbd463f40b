"""A slice as CSV or JSON at full precision, streamed."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

from lifecube.outputs.contents import Label
from lifecube.outputs.exports.records import Rows

# A spreadsheet runs text that starts so. A label such as +100bp or -1% is harmless, and stays as it is.
_FORMULA = re.compile(r"\s*(?:[=@]|[+-](?!\d[\w .%]*\Z))")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def csv_chunks(cube: xr.Dataset) -> Iterator[str]:
    """A header, then one line for each cell. A cell without a value is empty."""
    rows = Rows(cube)
    yield ",".join(map(csv_field, rows.columns)) + "\n"
    # A line with nothing on it would be skipped by a reader.
    for batch in _spelled(rows, csv_field, missing="" if len(rows.columns) > 1 else '""'):
        yield "\n".join(map(",".join, batch)) + "\n"


def json_chunks(cube: xr.Dataset) -> Iterator[str]:
    """A list with one object for each cell. A cell without a value is null."""
    rows = Rows(cube)
    template = "{" + ", ".join(json.dumps(name).replace("%", "%%") + ": %s" for name in rows.columns) + "}"
    before = "[\n"
    for batch in _spelled(rows, _json_field, missing="null"):
        yield before + ",\n".join(template % row for row in batch)
        before = ",\n"
    yield "[]\n" if before == "[\n" else "\n]\n"


def _spelled(rows: Rows, spell: Callable[[Label], str], missing: str) -> Iterator[Iterator[tuple[str, ...]]]:
    labels = [np.array([spell(label) for label in axis], dtype=object) for axis in rows.labels]
    for positions, values in rows.batches():
        columns = [texts[places].tolist() for texts, places in zip(labels, positions, strict=True)]
        for cells in values:
            columns.append(list(map(repr, cells.tolist())))
            for row in np.flatnonzero(~np.isfinite(cells)):
                columns[-1][row] = missing
        yield zip(*columns, strict=True)


def csv_field(label: Label) -> str:
    if not isinstance(label, str):
        return repr(label) if label == label else ""
    text = f"'{label}" if _FORMULA.match(label) else label
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _json_field(label: Label) -> str:
    return json.dumps(label) if label == label else "null"

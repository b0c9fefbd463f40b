"""A slice as CSV or JSON at full precision, streamed."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecube.outputs.contents import Label, plain_labels
from lifecube.outputs.exports.records import Records
from lifecube.outputs.wording import csv_field


def csv_chunks(rows: Records) -> Iterator[str]:
    """A header, then one line for each cell. A cell without a value is empty."""
    yield ",".join(map(csv_field, rows.names)) + "\n"
    # A line with nothing on it would be skipped by a reader.
    for batch in _spelled(rows, csv_field, missing="" if len(rows.names) > 1 else '""'):
        yield "\n".join(map(",".join, batch)) + "\n"


def json_chunks(rows: Records) -> Iterator[str]:
    """A list with one object for each cell. A cell without a value is null."""
    template = "{" + ", ".join(json.dumps(name).replace("%", "%%") + ": %s" for name in rows.names) + "}"
    before = "[\n"
    for batch in _spelled(rows, _json_field, missing="null"):
        yield before + ",\n".join(template % row for row in batch)
        before = ",\n"
    yield "[]\n" if before == "[\n" else "\n]\n"


def _spelled(rows: Records, spell: Callable[[Label], str], missing: str) -> Iterator[Iterator[tuple[str, ...]]]:
    def texts(values: NDArray[Any]) -> list[str]:
        plain = plain_labels(values)
        return plain if values.dtype.kind == "b" else list(map(spell, plain))

    def column(labels: list[str] | None, cells: NDArray[Any]) -> list[str]:
        if labels is not None:
            return labels * len(cells) if len(labels) == 1 else np.array(labels, object)[cells].tolist()
        if cells.dtype.kind != "f":
            return texts(cells)
        return [repr(number) if math.isfinite(number) else missing for number in cells.tolist()]

    every = [None if each.labels is None else texts(each.labels) for each in rows.columns]
    for batch in rows.batches():
        yield zip(*map(column, every, batch), strict=True)


def _json_field(label: Label) -> str:
    if isinstance(label, str):
        return json.dumps(label) if label else "null"
    return repr(label) if math.isfinite(label) else f'"{label}"' if label == label else "null"

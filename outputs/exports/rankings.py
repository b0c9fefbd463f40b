"""A ranking of assumptions as a file."""

from __future__ import annotations

import json
from typing import BinaryIO

import numpy as np

from lifecube.common.errors import require
from lifecube.outputs.contents import NOTES, is_rate, labels_of
from lifecube.outputs.exports.excel import add_assumptions
from lifecube.outputs.exports.sheets import Look, OutputSheet, label_look, new_workbook, value_look
from lifecube.outputs.queries.sensitivities import Sensitivity
from lifecube.outputs.wording import label_texts

RANKING_FORMATS = {".csv": "csv", ".json": "json", ".parquet": "parquet", ".xlsx": "xlsx"}
_LABELS, _SHARES = ("at", "low", "high"), ("first_order", "total")
_VALUES = ("value", "error", "value_at_low", "value_at_high", "swing")


def write_ranking(result: Sensitivity, form: str, file: BinaryIO) -> None:
    if form == "xlsx":
        _write_workbook(result, file)
    elif form == "parquet":
        arrow, parquet = (require(name, "files", "Writing a Parquet file") for name in ("pyarrow", "pyarrow.parquet"))
        header, *rows = result._rows()
        columns = dict(zip(header, zip(*rows, strict=True), strict=True))
        # A column has one type, and labels may be words.
        columns |= {name: tuple(map(str, columns[name])) for name in _LABELS if str in map(type, columns[name])}
        table = arrow.table({name: arrow.array(cells, from_pandas=True) for name, cells in columns.items()})
        parquet.write_table(table.replace_schema_metadata({"lifecube": json.dumps(result.to_dict())}), file)
    else:
        file.write((result.to_csv() if form == "csv" else json.dumps(result.to_dict(), indent=2) + "\n").encode())


def _write_workbook(result: Sensitivity, file: BinaryIO) -> None:
    cube, (header, *rows) = result._cube, result._rows()
    ends = result.table[["value_at_low", "value_at_high"]].to_numpy()
    value = value_look(np.abs(ends[np.isfinite(ends)]).max(initial=0), is_rate(cube, result.variable))
    known = dict.fromkeys(_VALUES, value) | dict.fromkeys(_SHARES, Look("0.00%", 8))
    known["axis"] = Look(width=max(len(str(row[0])) for row in rows))
    looks = [known.get(str(name), Look("#,##0.0000", value.width + 5)) for name in header]
    with new_workbook(file) as workbook:
        sheet = OutputSheet(workbook, "Sensitivity", header, looks, frozen=1)
        for row in rows:
            axis = str(row[0])
            label = label_look(labels_of(cube, axis), label_texts(cube, axis), is_rate(cube, axis))
            formats = [
                (label if name in _LABELS else look).number_format for name, look in zip(header, looks, strict=True)
            ]
            sheet.append(row, formats)
        add_assumptions(workbook, result._at_point().assign_attrs({NOTES: "\n".join(result.notes)}))

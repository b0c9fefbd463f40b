"""A slice as an Excel workbook: its values, in rows or in two-way tables, and its assumptions on a last sheet."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, BinaryIO

import numpy as np
import xarray as xr

from lifecube.outputs.contents import is_rate, labels_of, plain_labels
from lifecube.outputs.exports.records import Records
from lifecube.outputs.exports.sheets import (
    Look,
    OutputSheet,
    SheetValue,
    as_cells,
    check_size,
    label_look,
    new_workbook,
    value_look,
)
from lifecube.outputs.exports.two_way import TwoWay
from lifecube.outputs.queries.describing import describe
from lifecube.outputs.wording import label_texts, labels_summary

if TYPE_CHECKING:
    from openpyxl import Workbook


def write_workbook(cube: xr.Dataset, file: BinaryIO) -> None:
    rows = Records(cube)
    check_size(rows.count, len(rows.names))
    largest = dict.fromkeys(
        (name for name, _, labels in rows.columns if labels is None and cube.variables[name].dtype.kind == "f"), 0.0
    )
    for batch in rows.batches():
        for name, cells in zip(rows.names, batch, strict=True):
            if name in largest:
                largest[name] = np.abs(cells[np.isfinite(cells)]).max(initial=largest[name])
    looks = [
        value_look(largest[name], is_rate(cube, name))
        if name in largest
        else Look(width=12)
        if own is None
        else _look(cube, name)
        for name, _, own in rows.columns
    ]
    labels = [None if column.labels is None else as_cells(column.labels) for column in rows.columns]
    with new_workbook(file) as workbook:
        sheet = OutputSheet(workbook, "Values", rows.names, looks, labels.index(None) if None in labels else 0)
        for batch in rows.batches():
            columns = (
                as_cells(cells) if own is None else [own[place] for place in cells]
                for own, cells in zip(labels, batch, strict=True)
            )
            for row in zip(*columns, strict=True):
                sheet.append(row)
        add_assumptions(workbook, cube)


def write_two_way_workbook(tables: list[TwoWay], file: BinaryIO) -> None:
    """A sheet for each table, named after its variable."""
    for table in tables:
        check_size(table.count, len(table.down) + table.cube.sizes[table.across])
    with new_workbook(file) as workbook:
        for table in tables:
            cube = table.cube
            across, values = _look(cube, table.across), value_look(table.largest(), is_rate(cube, table.name))
            header = [*table.down[:-1], table.corner, *as_cells(labels_of(cube, table.across))]
            looks = [_look(cube, axis) for axis in table.down]
            looks += [values._replace(width=max(values.width, across.width))] * cube.sizes[table.across]
            sheet = OutputSheet(workbook, table.name, header, looks, len(table.down), across.number_format)
            labels = [as_cells(labels_of(cube, axis)) for axis in table.down]
            for positions, row in table.rows():
                sheet.append([*(own[position] for own, position in zip(labels, positions, strict=True)), *row])
        add_assumptions(workbook, tables[0].cube)


def add_assumptions(workbook: Workbook, cube: xr.Dataset) -> None:
    looks = [Look(width=width) for width in (10, 32, 42, 60)]
    sheet = OutputSheet(workbook, "Assumptions", ["kind", "name", "value", "meaning"], looks)
    for row, value_format in _assumptions(cube):
        sheet.append(row, ["General", "General", value_format, "General"])


def _look(cube: xr.Dataset, name: str, *, exact: bool = False) -> Look:
    return label_look(labels_of(cube, name), label_texts(cube, name, exact=exact), is_rate(cube, name))


def _assumptions(cube: xr.Dataset) -> Iterator[tuple[tuple[SheetValue, ...], str]]:
    """Each row, with the number format of its value."""
    about, text = describe(cube), "General"
    yield ("cube", "title", about["title"]), text
    yield ("cube", "lifecube version", about["lifecube_version"]), text
    for each in about["fixed"]:
        look = _look(cube, each["name"], exact=True)
        yield ("fixed", each["name"], each["value"], each["long_name"]), look.number_format
    for each in about["axes"]:
        yield ("axis", each["name"], labels_summary(cube, each["name"], exact=True), each["long_name"]), text
    for each in about["dependent"]:
        axes = [plain_labels(labels_of(cube, axis)) for axis in each["dims"]]
        look = _look(cube, each["name"], exact=True)
        for index, value in np.ndenumerate(np.array(each["values"], dtype=object)):
            place = ", ".join(str(labels[position]) for labels, position in zip(axes, index, strict=True))
            yield ("varying", f"{each['name']} [{place}]", value, each["long_name"]), look.number_format
    for each in about["variables"]:
        yield ("variable", each["name"], each["method"], each["long_name"]), text
    for source in about["sources"]:
        remarks = source.get("sha256") and f"sha256 {source['sha256']}", source.get("note")
        yield ("source", source.get("label"), source.get("name"), ". ".join(filter(None, remarks))), text
    for note in about["notes"]:
        yield ("note", None, note), text

"""What a cube holds, as data and as text. No cell is read."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import xarray as xr

from lifecube.outputs.contents import (
    attrs_of,
    axis_sizes,
    dependent_parameters,
    fixed_parameters,
    independent_of,
    labels_of,
    notes_of,
    plain_labels,
    variable_names,
)
from lifecube.outputs.provenance import NO_SPEC, sources_of, with_true_claims
from lifecube.outputs.wording import (
    aligned,
    counted,
    json_labels,
    json_ready,
    label_text,
    label_texts,
    labels_summary,
    printable,
)

_PARAMETER_ATTRS = ("long_name", "units", "symbol", "display", "contract")
_VARIABLE_ATTRS = ("long_name", "units", "display", "contract", "contract_type", "statistic", "method")


def describe(cube: xr.Dataset) -> dict[str, Any]:
    """Plain data for JSON. `dependent` holds the parameters that vary along another axis, as a scenario's do."""
    cube = with_true_claims(cube)
    remarks = [str(cube.attrs[key]) for key in ("comment", "lifecube_missing") if cube.attrs.get(key)]
    if digits := cube.attrs.get("lifecube_digits"):
        remarks.append(f"The values are rounded to {digits} significant digits.")
    if NO_SPEC in cube.attrs:
        remarks.append(f"This cube cannot be rebuilt from a spec: {cube.attrs[NO_SPEC]}.")
    description = {
        "title": str(cube.attrs.get("title", "")),
        "lifecube_version": cube.attrs.get("lifecube_version"),
        "history": cube.attrs.get("history"),
        "cells": sum(cube.variables[name].size for name in variable_names(cube)),
        "axes": [
            _entry(cube, name, values=json_labels(plain_labels(labels_of(cube, name))), texts=label_texts(cube, name))
            for name in axis_sizes(cube)
        ],
        "fixed": [
            _entry(cube, name, value=json_labels(value), text=label_text(cube, name, value))
            for name, value in fixed_parameters(cube).items()
        ],
        "dependent": [
            _entry(
                cube,
                name,
                dims=cube.variables[name].dims,
                values=json_labels(plain_labels(labels_of(cube, name))),
                texts=label_texts(cube, name),
            )
            for name in dependent_parameters(cube)
        ],
        "variables": [
            _entry(
                cube, name, _VARIABLE_ATTRS, dims=cube.variables[name].dims, independent_of=independent_of(cube, name)
            )
            for name in variable_names(cube)
        ],
        "sources": sources_of(cube),
        "notes": remarks + notes_of(cube),
    }
    return dict(json_ready(description))


def format_description(cube: xr.Dataset) -> str:
    """What `lifecube info` prints."""
    about = describe(cube)
    sections = {
        "Axes": [
            [_named(axis), f"{len(axis['values']):,}", labels_summary(cube, axis["name"])] for axis in about["axes"]
        ],
        "Varying with an axis": [
            [_named(each), f"by {', '.join(each['dims'])}", labels_summary(cube, each["name"])]
            for each in about["dependent"]
        ],
        "Fixed": [
            [_named(each), label_text(cube, each["name"], each["value"], exact=True), each["long_name"] or ""]
            for each in about["fixed"]
        ],
        "Variables": [
            [each["name"], each["contract_type"] or "", each["method"] or "", f"({', '.join(each['dims'])})"]
            for each in about["variables"]
        ],
        "Sources": [[line] for source in about["sources"] for line in _source_lines(source)],
        "Notes": [[line] for note in about["notes"] for line in note.splitlines()],
    }
    cells, variables = about["cells"], len(about["variables"])
    summary = f"{counted(cells, 'value')} ({_size(8 * cells)}) in {counted(variables, 'variable')}"
    version = f", from lifecube {about['lifecube_version']}" if about["lifecube_version"] else ""
    lines = [printable(line) for line in (about["title"], summary + version) if line]
    for heading, rows in sections.items():
        if rows:
            left = (0, 2) if heading == "Axes" else range(4)
            lines += ["", heading, *aligned([list(map(printable, row)) for row in rows], left, "  ")]
    return "\n".join(lines)


def _entry(cube: xr.Dataset, name: str, keys: tuple[str, ...] = _PARAMETER_ATTRS, **more: Any) -> dict[str, Any]:
    return {"name": name} | {key: attrs_of(cube, name).get(key) for key in keys} | more


def _named(parameter: Mapping[str, Any]) -> str:
    return str(parameter["name"]) + (f" ({parameter['symbol']})" if parameter["symbol"] else "")


def _source_lines(source: Mapping[str, Any]) -> list[str]:
    names = ": ".join(dict.fromkeys(str(source[key]) for key in ("label", "name") if source.get(key)))
    checksum = f" (sha256 {source['sha256'][:12]})" if source.get("sha256") else ""
    return [names + checksum, *([f"  {source['note']}"] if source.get("note") else [])]


def _size(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.2f} TB"

"""Lines up two cubes on the labels that they share, and finds the assumptions in which they differ."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
import xarray as xr

from lifecube.outputs.contents import labels_of, plain_labels
from lifecube.outputs.provenance import sources_of, with_true_claims
from lifecube.outputs.queries.rebuilding import narrowed_spec
from lifecube.outputs.stored_spec import spec_sections
from lifecube.outputs.wording import label_texts, labels_summary, printable

ABSENT = "(not given)"


def line_up(a: xr.Dataset, b: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset, list[str]]:
    """Both cubes on their shared labels, with notes. An axis on which they share none is left empty."""
    cubes, notes = [a, b], []
    for name in dict.fromkeys(map(str, (*a.dims, *b.dims))):
        swept = [name in cube.dims and cube.sizes[name] > 1 for cube in cubes]
        labels = [_own_labels(cube, name) for cube in cubes]
        positions = [{label: position for position, label in enumerate(each)} for each in labels]
        shared = [label for label in positions[0] if label in positions[1]]
        if all(swept):
            if labels[0] != labels[1]:
                cubes = [
                    cube.isel({name: np.array([places[label] for label in shared], dtype=int)})
                    for cube, places in zip(cubes, positions, strict=True)
                ]
                notes += [f"Compared on the shared labels {name} = {labels_summary(cubes[0], name)}."] if shared else []
            continue
        for side, cube in enumerate(cubes):
            if name in cube.dims and not swept[side]:
                cubes[side] = cube.isel({name: 0})
            elif swept[side] and shared:
                cubes[side] = cube.isel({name: positions[side][shared[0]]})
                notes.append(f"Compared at the shared label {name} = {labels_summary(cubes[side], name)}.")
            elif swept[side]:
                notes.append(
                    f"Only {'AB'[side]} has the axis {name}, so each of its labels is compared with {'BA'[side]}."
                )
    return cubes[0], cubes[1], notes


def differing_assumptions(a: xr.Dataset, b: xr.Dataset) -> dict[str, tuple[str, str]]:
    """By name, each cube's version of an assumption, in words."""
    first, second = (_assumptions(with_true_claims(cube)) for cube in (a, b))
    differences = {}
    for name in first | second:
        (one, one_text), (other, other_text) = (side.get(name, (None, ABSENT)) for side in (first, second))
        if one != other:
            differences[name] = (one_text, other_text) if one_text != other_text else (str(one), str(other))
    return differences


def _own_labels(cube: xr.Dataset, name: str) -> list[Any]:
    """The labels of an axis or of a fixed parameter. One that varies along another axis has none of its own."""
    if name in cube.dims or (name in cube.coords and not cube.variables[name].ndim):
        return list(plain_labels(labels_of(cube, name).ravel()))
    return []


def _assumptions(cube: xr.Dataset) -> dict[str, tuple[Any, str]]:
    """Everything that shapes the values, each as something to compare and as words."""
    found: dict[str, tuple[Any, str]] = {}
    for name in dict.fromkeys(map(str, (*cube.dims, *cube.coords))):
        texts, summary = label_texts(cube, name, exact=True), labels_summary(cube, name, exact=True)
        if name in cube.dims or not cube.variables[name].ndim:
            found[name] = sorted(texts), summary
        else:
            axes = list(map(str, cube.variables[name].dims))
            keys = [label_texts(cube, axis, exact=True) for axis in axes]
            places = (
                ", ".join(key[at] for key, at in zip(keys, index, strict=True))
                for index in np.ndindex(cube[name].shape)
            )
            found[name] = dict(zip(places, texts, strict=True)), f"by {', '.join(axes)}: {summary}"
    # A contract's type is in the spec alone.
    for section in spec_sections(narrowed_spec(cube)[0]):
        for key, value in section.parameters.items():
            words = printable(value if isinstance(value, str) else json.dumps(value))
            found.setdefault(section.prefix + key, (value, words))
    for source in sources_of(cube):
        found[f"checksum of {source.get('label')}"] = source.get("sha256"), printable(source.get("sha256"))[:12]
    for key, name in (("lifecube_version", "lifecube version"), ("lifecube_digits", "significant digits")):
        if key in cube.attrs:
            found[name] = cube.attrs[key], printable(cube.attrs[key])
    return found

"""A cube as a client sees it: with its files named from the served folder, and no path of any machine."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

import numpy as np
import xarray as xr

from lifecube.common.errors import LifecubeError
from lifecube.common.origin import ORIGIN, Origin
from lifecube.inputs.files import Files
from lifecube.outputs.contents import json_attribute
from lifecube.outputs.provenance import restated, sources_of
from lifecube.outputs.stored_spec import texts_in

_TEXT_ATTRIBUTES = ("lifecube_missing", "lifecube_notes")


def with_local_paths(cube: xr.Dataset, served: Path) -> tuple[xr.Dataset, dict[str, str]]:
    """The cube, and the new name of each file that it had named by a path from outside.

    A file is looked for under the last parts of its old path, since a cube is often copied in with its files.
    """
    spec, sources = json_attribute(cube, "lifecube_spec", dict), json_attribute(cube, "lifecube_sources", list)
    files = list(dict.fromkeys(str(source.get("label")) for source in sources))
    old_folder, given = _parts(str(spec.get("folder", ""))), set(texts_in(spec))
    named_in_spec = [name for name in files if name in given]
    folder = _new_folder(old_folder, [name for name in named_in_spec if not _is_absolute(name)], served)
    renamed: dict[str, str] = {}
    for name in files:
        if _is_absolute(name) or (name in given and _leads_out(folder, name)):
            parts = _parts(name) if _is_absolute(name) else _parts("/".join([*old_folder, name]))
            renamed[name] = _new_name(parts, folder, served, taken={*files, *renamed.values()})
    if not renamed and "folder" not in spec:
        return cube, {}
    spec = {key: value for key, value in spec.items() if key != "folder"}
    spec = ({"folder": "/".join(folder)} if folder else {}) | spec
    stored = {"lifecube_spec": spec, "lifecube_sources": sources}
    attrs = {key: json.dumps(_renamed(stored[key], renamed), ensure_ascii=False) for key in stored if key in cube.attrs}
    attrs |= {key: _renamed(cube.attrs[key], renamed) for key in _TEXT_ATTRIBUTES if key in cube.attrs}
    return _relabelled(restated(cube, attrs), renamed), renamed


def changed_files(cube: xr.Dataset, served: Path) -> list[str]:
    """The files of a cube's spec that lie in the served folder, with other contents than the cube was built from."""
    files = Files(served / json_attribute(cube, "lifecube_spec", dict).get("folder", ""), root=served)

    def differs(source: Mapping[str, str]) -> bool:
        try:
            return hashlib.sha256(files.read(source["label"], "")).hexdigest() != source.get("sha256")
        except LifecubeError:
            return False  # A build says so itself, or this source is no file.

    return list(dict.fromkeys(source["label"] for source in sources_of(cube) if differs(source)))


def _is_absolute(name: str) -> bool:
    return bool(PureWindowsPath(name).anchor or re.match(r"~[\w.-]*[/\\]", name))


def _parts(path: str) -> list[str]:
    """The names in a path of any system, without its root, and with each .. taken out."""
    names: list[str] = []
    for name in PurePosixPath(path[len(PureWindowsPath(path).anchor) :].replace("\\", "/")).parts:
        names = names[:-1] if name == ".." else [*names, name]
    return names


def _leads_out(folder: list[str], name: str) -> bool:
    return _parts("/".join(["served", *folder, name]))[:1] != ["served"]


def _is_served(name: str, served: Path) -> bool:
    try:
        return Files(served, root=served).locate(name, "").is_file()
    except (LifecubeError, OSError):
        return False


def _new_folder(old: list[str], names: Iterable[str], served: Path) -> list[str]:
    """Of the endings of the old folder, the longest one in which most of the files lie."""

    def found(folder: list[str]) -> int:
        return sum(_is_served("/".join([*folder, name]), served) for name in names)

    best = max((old[start:] for start in range(len(old) + 1)), key=found)
    return best if found(best) else []


def _new_name(parts: list[str], folder: list[str], served: Path, taken: set[str]) -> str:
    """Where the file lies, from `folder`. If it is not there, the shortest ending that names no other file."""
    endings = ["/".join(parts[start:]) for start in range(len(parts))]
    found = [
        "/".join([*[".."] * (len(folder) - depth), ending])
        for ending in endings
        for depth in dict.fromkeys((len(folder), 0))
        if _is_served("/".join([*folder[:depth], ending]), served)
    ]
    spare = (f"{'./' * count}{parts[-1] if parts else 'file'}" for count in range(1, len(taken) + 2))
    return next(name for name in (*found, *reversed(endings), *spare) if name not in taken)


def _renamed(value: Any, names: Mapping[str, str]) -> Any:
    if isinstance(value, str) and names:
        return re.sub("|".join(map(re.escape, sorted(names, key=len, reverse=True))), lambda old: names[old[0]], value)
    if isinstance(value, dict):
        return {key: _renamed(each, names) for key, each in value.items()}
    return [_renamed(each, names) for each in value] if isinstance(value, list) else value


def _relabelled(cube: xr.Dataset, names: Mapping[str, str]) -> xr.Dataset:
    for name, old in list(cube.coords.variables.items()):
        if old.dtype.kind in "OU" and not names.keys().isdisjoint(old.values.ravel().tolist()):
            labels = np.array(_renamed(old.values.tolist(), names))
            cube = cube.assign_coords({name: xr.Variable(old.dims, labels, old.attrs, old.encoding)})
            for variable in cube.variables.values():
                if name in variable.dims and ORIGIN in variable.encoding:
                    variable.encoding = variable.encoding | {ORIGIN: Origin()}
    return cube

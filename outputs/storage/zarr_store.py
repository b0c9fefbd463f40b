"""Writing a zarr cube, in which each block is a file of its own that its worker writes."""

from __future__ import annotations

import json
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xxhash

from lifecube.common.errors import LifecubeError, require
from lifecube.outputs.storage.blockwise import Arrays, Attributes, BlockTask
from lifecube.outputs.storage.replacing import exchange, keep_permissions, remove, sync
from lifecube.outputs.storage.store import UNFINISHED, BlockWriter, Store
from lifecube.outputs.storage.stored_attributes import for_zarr

# What a zarr array's folder holds, and what file managers leave in any folder.
_ZARR_FILE = re.compile(r"zarr\.json|c([./]\d+)*")
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")


def _zarr() -> Any:
    return require("zarr", "cluster", "A .zarr cube")


def _global_attrs(folder: Path) -> dict[str, object]:
    try:
        return dict(json.loads((folder / "zarr.json").read_text("utf-8"))["attributes"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _foreign_file(folder: Path) -> Path | None:
    """A file in a cube's folder that is no part of the cube."""
    for path in folder.rglob("*"):
        array, *rest = path.relative_to(folder).parts
        in_array = (folder / array / "zarr.json").exists() and _ZARR_FILE.fullmatch("/".join(rest))
        if not (path.is_dir() or in_array or array == "zarr.json" or path.name in _LITTER):
            return path
    return None


def _chunk_file(folder: Path, name: str, block: BlockTask, chunks: tuple[int, ...]) -> Path:
    index = (str(part.start // step) for part, step in zip(block.region, chunks, strict=True))
    return folder / name / ".".join(["c", *index])


@dataclass(frozen=True)
class _Writer:
    folder: Path
    identity: str

    def __call__(self, block: BlockTask, arrays: Arrays) -> None:
        if _global_attrs(self.folder).get(UNFINISHED) != self.identity:
            raise LifecubeError(
                f"A worker does not see the build at {self.folder}. For a .zarr cube, every worker must reach that "
                "folder by the same path. A .nc cube needs no shared folder."
            )
        for name, values in zip(block.names, arrays, strict=True):
            array = _zarr().open_array(self.folder / name, mode="r+")
            array.with_config({"write_empty_chunks": True})[block.region] = values
            sync(_chunk_file(self.folder, name, block, array.chunks))


class ZarrStore(Store):
    def prepare(self) -> None:
        _zarr()
        super().prepare()
        self._check_replaceable()

    def _check_replaceable(self) -> None:
        if not self.path.exists() or (self.path.is_dir() and not any(self.path.iterdir())):
            return
        if not _global_attrs(self.path).keys() & {"lifecube_format", UNFINISHED}:
            raise LifecubeError(f"{self.path} is there already and is not a cube, so it is not replaced.")
        if foreign := _foreign_file(self.path):
            raise LifecubeError(f"{foreign} is no part of the cube, and replacing the cube would delete it. Move it.")

    def recover(self, scratch: Path) -> None:
        if scratch.exists() and not self.path.exists():
            scratch.rename(self.path)  # The build stopped between the two renames of `publish`.
        remove(scratch)

    def is_marked_unfinished(self) -> bool:
        return UNFINISHED in _global_attrs(self.partial)

    def create(self) -> None:
        zarr = _zarr()
        group = zarr.open_group(self.partial, mode="w", zarr_format=3, attributes=for_zarr(self.unfinished_attrs()))
        # Every chunk is written, so that a missing file always means damage. The reader knows that by the separator.
        options = {"chunk_key_encoding": {"name": "default", "separator": "."}, "config": {"write_empty_chunks": True}}
        for name, (dims, values, attrs) in self.cube.small_variables.items():
            is_text = values.dtype.kind in "OU"
            group.create_array(
                name,
                shape=values.shape,
                chunks=tuple(max(size, 1) for size in values.shape),
                dtype=str if is_text else values.dtype,
                dimension_names=dims,
                attributes=for_zarr(attrs),
                **options,
            )[...] = values.astype(np.dtypes.StringDType()) if is_text else values
        for name, variable in self.cube.variables.items():
            group.create_array(
                name,
                shape=tuple(variable.sizes.values()),
                chunks=variable.chunks,
                dtype=variable.dtype,
                fill_value=np.nan if variable.dtype.kind == "f" else 0,
                compressors=zarr.codecs.GzipCodec(level=1) if self.compress else None,
                dimension_names=list(variable.sizes),
                attributes=for_zarr(self.cube.attrs_of(name)),
                **options,
            )

    def _template_files(self) -> list[Path]:
        files = [path for path in self.partial.iterdir() if path.is_file()]
        for folder in (path for path in self.partial.iterdir() if path.is_dir()):
            files += [folder / "zarr.json"] if folder.name in self.cube.variables else folder.rglob("*")
        return sorted(filter(Path.is_file, files))

    def open(self) -> str:
        return xxhash.xxh3_64_hexdigest(b"".join(path.read_bytes() for path in self._template_files()))

    def _chunk_files(self, block: BlockTask) -> list[Path]:
        return [_chunk_file(self.partial, name, block, self.cube.variables[name].chunks) for name in block.names]

    def read(self, block: BlockTask) -> Arrays:
        for path in self._chunk_files(block):
            path.stat()
        return [_zarr().open_array(self.partial / name, mode="r")[block.region] for name in block.names]

    def worker_writer(self) -> BlockWriter:
        return _Writer(self.partial.absolute(), self.identity)

    def publish(self, attrs: Attributes) -> None:
        expected = {path for block in self.cube.blocks for path in self._chunk_files(block)}
        for path in expected:
            path.stat()
        for name in self.cube.variables:
            for stray in set((self.partial / name).glob("c*")) - expected:
                stray.unlink(missing_ok=True)  # What a killed worker was writing.
        group = _zarr().open_group(self.partial, mode="r+")
        group.attrs.put({name: value for name, value in group.attrs.items() if name != UNFINISHED} | for_zarr(attrs))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Consolidated metadata")  # It is optional, and xarray asks for it.
            _zarr().consolidate_metadata(self.partial)
        for path in (*self._template_files(), *self.partial.iterdir(), self.partial):
            sync(path)
        self._take_name()

    def _take_name(self) -> None:
        self._check_replaceable()
        if not self.path.exists():
            self.partial.rename(self.path)
        else:
            for path in (*self.partial.rglob("*"), self.partial):
                keep_permissions(self.path if path.is_dir() else self.path / "zarr.json", path)
            if not exchange(self.partial, self.path):
                self.path.rename(self.scratch(self.identity))
                try:
                    self.partial.rename(self.path)
                finally:
                    self.recover(self.scratch(self.identity))
        sync(self.path.parent)

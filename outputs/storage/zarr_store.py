"""Writing a zarr cube, in which each block is a file of its own that its worker writes."""

from __future__ import annotations

import json
import shutil
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xxhash

from lifecube.common.errors import LifecubeError, require
from lifecube.outputs.storage.blockwise import Arrays, Piece
from lifecube.outputs.storage.store import UNFINISHED, Store, sync


def _zarr() -> Any:
    return require("zarr", "cluster", "A .zarr cube")


def _plain(attributes: dict[str, Any]) -> dict[str, Any]:
    return {name: np.asarray(value).tolist() for name, value in attributes.items()}


def _chunk_file(folder: Path, name: str, piece: Piece, chunks: tuple[int, ...]) -> Path:
    index = (str(part.start // step) for part, step in zip(piece.region, chunks, strict=True))
    return folder / name / ".".join(["c", *index])


@dataclass(frozen=True)
class _Writer:
    folder: Path
    identity: str

    def __call__(self, piece: Piece, arrays: Arrays) -> None:
        marks = self.folder / "zarr.json"
        if not marks.exists() or json.loads(marks.read_text("utf-8"))["attributes"].get(UNFINISHED) != self.identity:
            raise LifecubeError(
                f"A worker does not see the build at {self.folder}. For a .zarr cube, every worker must reach that "
                "folder by the same path. A .nc cube needs no shared folder."
            )
        for name, values in zip(piece.names, arrays, strict=True):
            # A block of NaN is written too, so that a missing file always means damage.
            array = _zarr().open_array(self.folder / name, mode="r+")
            array.with_config({"write_empty_chunks": True})[piece.region] = values
            sync(_chunk_file(self.folder, name, piece, array.chunks))


class ZarrStore(Store):
    def prepare(self) -> None:
        _zarr()
        if self.beside("old").exists() and not self.path.exists():
            self.beside("old").rename(self.path)  # A kill came between the two renames of `publish`.
        marks = self.path / "zarr.json"
        is_cube = marks.is_file() and b"lifecube_" in marks.read_bytes()
        if self.path.exists() and not is_cube and (not self.path.is_dir() or any(self.path.iterdir())):
            raise LifecubeError(f"{self.path} is there already and is not a cube, so it is not replaced.")

    def create(self) -> None:
        import xarray as xr

        frame = xr.Dataset(self.source.frame.small, self.source.frame.coords, _plain(self.unfinished_attributes()))
        encoding = {name: {"_FillValue": None} for name in frame.coords}
        frame.to_zarr(self.partial, mode="w", zarr_format=3, consolidated=False, encoding=encoding)
        group = _zarr().open_group(self.partial, mode="r+")
        for name, variable in self.source.variables.items():
            group.create_array(
                name,
                shape=tuple(variable.sizes.values()),
                chunks=variable.chunks,
                dtype="f8",
                fill_value=np.nan,
                compressors=_zarr().codecs.GzipCodec(level=1) if self.compress else None,
                chunk_key_encoding={"name": "default", "separator": "."},
                dimension_names=list(variable.sizes),
                attributes=_plain(self.source.attributes_of(name)),
            )

    def _frame_files(self) -> list[Path]:
        files = [path for path in self.partial.iterdir() if path.is_file()]
        for folder in (path for path in self.partial.iterdir() if path.is_dir()):
            files += [folder / "zarr.json"] if folder.name in self.source.variables else folder.rglob("*")
        return sorted(filter(Path.is_file, files))

    def open(self) -> str:
        return xxhash.xxh3_64_hexdigest(b"".join(path.read_bytes() for path in self._frame_files()))

    def _chunk_files(self, piece: Piece) -> list[Path]:
        return [_chunk_file(self.partial, name, piece, self.source.variables[name].chunks) for name in piece.names]

    def read(self, piece: Piece) -> Arrays:
        for path in self._chunk_files(piece):
            path.stat()
        return [_zarr().open_array(self.partial / name, mode="r")[piece.region] for name in piece.names]

    def worker_writer(self) -> Callable[[Piece, Arrays], None]:
        return _Writer(self.partial.absolute(), self.identity)

    def publish(self, attributes: dict[str, Any]) -> None:
        expected = {path for piece in self.source.pieces for path in self._chunk_files(piece)}
        for path in expected:
            path.stat()
        for name in self.source.variables:
            for stray in set((self.partial / name).glob("c*")) - expected:
                stray.unlink(missing_ok=True)  # What a killed worker was writing.
        group = _zarr().open_group(self.partial, mode="r+")
        group.attrs.put({name: value for name, value in group.attrs.items() if name != UNFINISHED} | _plain(attributes))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Consolidated metadata")  # It is optional, and xarray asks for it.
            _zarr().consolidate_metadata(self.partial)
        for path in (*self._frame_files(), *self.partial.iterdir(), self.partial):
            sync(path)
        old = self.beside("old")
        if self.path.exists():
            shutil.rmtree(old, ignore_errors=True)
            self.path.rename(old)
        self.partial.rename(self.path)
        sync(self.path.parent)
        shutil.rmtree(old, ignore_errors=True)

    def discard(self) -> None:
        shutil.rmtree(self.partial, ignore_errors=True)

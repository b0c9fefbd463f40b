"""Streaming a cube to disk, so that its final name only ever holds a whole cube and finished work is not lost."""

from __future__ import annotations

import contextlib
import hashlib
import logging
import os
import shutil
import uuid
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from lifecube.common.errors import LifecubeError, LifecubeWarning, bad_value
from lifecube.common.version import VERSION
from lifecube.outputs.storage.blockwise import Arrays, BlockTask, BlockValues, BlockwiseCube, checksum, keep_digits
from lifecube.outputs.storage.file_lock import only_writer
from lifecube.outputs.storage.journal import Entry
from lifecube.outputs.storage.netcdf_store import NetcdfStore
from lifecube.outputs.storage.pools import Scheduler, Workers, start_workers
from lifecube.outputs.storage.store import BlockWriter, Store
from lifecube.outputs.storage.zarr_store import ZarrStore

if TYPE_CHECKING:
    import xarray as xr

Progress = Callable[[float], object]
_STORES: dict[str, type[Store]] = {".nc": NetcdfStore, ".nc4": NetcdfStore, ".zarr": ZarrStore}
_SLOW_HOURS = 2
_log = logging.getLogger("lifecube")


def save(
    cube: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    compress: bool = False,
    digits: int | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    allow_slow: bool = False,
) -> None:
    """Write a cube to a .nc file or a .zarr folder, block by block. A cube already there stays until this one is whole.

    A lazy cube is computed on the way: on `workers` threads, on the dask cluster at `scheduler` (an address or a
    Client), or on the Client that is open. If that is interrupted, the same call goes on from the finished blocks,
    unless the cube passes through a function of yours. Work of over two hours gets a warning, unless `allow_slow` is
    set. `compress` uses zlib. `digits` keeps that many significant digits, and compresses too.
    """
    if not hasattr(cube, "data_vars") or "lifecube_format" not in cube.attrs:
        raise LifecubeError("save takes a cube: a Dataset with lifecube's attributes. For other data, use to_netcdf.")
    from lifecube.outputs.provenance import with_true_claims
    from lifecube.outputs.storage.from_dataset import blockwise

    blocks, seconds = blockwise(with_true_claims(cube))
    lazy = all(each.chunks is not None for each in cube.data_vars.values())
    with start_workers(workers, scheduler, use_open_client=lazy) as pool:
        if not allow_slow and (hours := seconds / 3600 / max(pool.count(), 1)) > _SLOW_HOURS:
            length = f"{hours:,.0f} hours" if hours < 48 else f"{hours / 24:,.0f} days"
            message = (
                f"Saving this lazy cube computes it, which will take about {length} or more on {pool.count()} cores"
            )
            warnings.warn(f"{message}. Interrupt it and select less, or wait.", LifecubeWarning, stacklevel=2)
        write_cube(blocks, Path(path), pool, compress, digits)


def open_store(cube: BlockwiseCube, path: Path, compress: bool, digits: int | None) -> Store:
    """Check the destination and the options. Nothing is written."""
    path = path.expanduser()
    if path.suffix.lower() not in _STORES:
        raise LifecubeError(f"{path}: a cube's name must end in .nc or .zarr.")
    if digits is not None and not (isinstance(digits, int) and 1 <= digits <= 15):
        raise bad_value("digits", digits, "expected a whole number from 1 to 15.")
    if not path.parent.is_dir():
        raise LifecubeError(f"{path} cannot be written: there is no folder {path.parent}.")
    kind = _STORES[path.suffix.lower()]
    if kind is NetcdfStore and path.is_dir():
        raise LifecubeError(f"{path} cannot be written: it is a folder.")
    compress = compress or digits is not None
    chunks = [variable.chunks for variable in cube.variables.values()]
    described = repr((VERSION, cube.token or uuid.uuid4(), chunks, compress, digits))
    return kind(path.resolve(), cube, compress, hashlib.sha256(described.encode()).hexdigest())


def check_space(store: Store, written: int = 0) -> None:
    needed, free = store.bytes_needed - written, shutil.disk_usage(store.path.parent).free
    if needed > free:
        staging = " A compressed .nc cube is first written plain." if store.bytes_needed > store.cube.bytes else ""
        raise LifecubeError(
            f"The cube needs {needed / 1e9:,.2f} GB of disk at {store.path.parent}, "
            f"and {free / 1e9:,.2f} GB is free.{staging}"
        )


def write_cube(
    cube: BlockwiseCube, path: Path, pool: Workers, compress: bool, digits: int | None, progress: Progress | None = None
) -> tuple[int, ...]:
    """Gives the number of cells that turned out to have no value."""
    store = open_store(cube, path, compress, digits)
    done: dict[int, Entry] = {}
    try:
        with only_writer(store.path):
            store.prepare()
            resumable = bool(cube.token)
            try:
                done = _resume_or_begin(store)
                _write_blocks(store, done, pool, digits, progress)
                missing = tuple(map(sum, zip(*(entry.missing for entry in done.values()), strict=True)))
                attrs = {"lifecube_format": cube.template.attrs["lifecube_format"], **cube.closing_attrs(missing)}
                store.publish(attrs | ({"lifecube_digits": digits} if digits else {}))
                resumable = False
            finally:
                store.close()
                if not (resumable and store.journal.read().entries):
                    store.discard()
    except BrokenPipeError:
        raise
    except OSError as error:
        going_on = " The same command goes on from the finished blocks." if done and cube.token else ""
        cause = error.strerror or f"{error}; is the disk full?"
        raise LifecubeError(f"{path} could not be written ({cause}). Any cube there is untouched.{going_on}") from error
    return missing


def _resume_or_begin(store: Store) -> dict[int, Entry]:
    """The blocks that are already there and sound."""
    (identity, layout, entries), blocks = store.journal.read(), store.cube.blocks
    if store.partial.exists():
        if identity and identity != store.identity:
            _log.info("Starting again: the spec, a table, an option or lifecube changed since the unfinished build.")
        elif not layout or _attempt(store.open) != layout:
            _log.info("Starting again: the unfinished build is damaged.")
        else:
            sound = {
                number: entry
                for number, entry in entries.items()
                if number < len(blocks) and _attempt(lambda n=number: checksum(store.read(blocks[n]))) == entry.checksum  # type: ignore[misc]
            }
            damaged = (
                f" {len(entries) - len(sound)} more were damaged, and are computed again." if sound != entries else ""
            )
            _log.info("Resuming: %d of %d blocks are already finished.%s", len(sound), len(blocks), damaged)
            check_space(store, 8 * sum(blocks[number].cells for number in entries if number < len(blocks)))
            return sound
    store.discard()
    check_space(store)
    store.journal.begin(store.identity)
    store.create()
    store.journal.add_layout(store.open())
    return {}


def _attempt(read: Callable[[], str]) -> str:
    try:
        return read()
    except Exception:  # A damaged file can make its library raise anything.
        return ""


@dataclass(frozen=True)
class _BlockMaker:
    compute: Callable[[BlockTask], BlockValues]
    digits: int | None
    write: BlockWriter | None


def _make(maker: _BlockMaker, item: tuple[int, BlockTask]) -> tuple[int, Entry, Arrays | None]:
    number, block = item
    arrays, missing = maker.compute(block)
    if maker.digits:
        arrays = [keep_digits(array, maker.digits) for array in arrays]
    if maker.write:
        maker.write(block, arrays)
    return number, Entry(checksum(arrays), missing), None if maker.write else arrays


def _write_blocks(
    store: Store, done: dict[int, Entry], pool: Workers, digits: int | None, progress: Progress | None
) -> None:
    cube = store.cube
    maker = _BlockMaker(cube.compute, digits, store.worker_writer())
    left = [item for item in enumerate(cube.blocks) if item[0] not in done]
    cells_left = sum(block.cells for _, block in left)
    with contextlib.closing(pool.run(_make, maker, left)) as results:
        for number, entry, arrays in results:
            if arrays is not None:
                store.write(cube.blocks[number], arrays)
            store.journal.add(number, entry)
            done[number] = entry
            cells_left -= cube.blocks[number].cells
            if progress:
                progress(1 - 8 * cells_left / cube.bytes)

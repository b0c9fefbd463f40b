"""Streaming a cube to disk, so that its final name only ever holds a whole cube and finished work is not lost."""

from __future__ import annotations

import contextlib
import hashlib
import logging
import os
import shutil
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import filelock

from lifecube.common.errors import LifecubeError, bad_value
from lifecube.common.version import VERSION
from lifecube.outputs.storage.blockwise import Arrays, Piece, Source, checksum, keep_digits, source_of
from lifecube.outputs.storage.journal import Entry, Journal
from lifecube.outputs.storage.netcdf_store import NetcdfStore
from lifecube.outputs.storage.pools import Workers, start_workers
from lifecube.outputs.storage.store import Store
from lifecube.outputs.storage.zarr_store import ZarrStore

if TYPE_CHECKING:
    import xarray as xr

Progress = Callable[[float], object]
_STORES: dict[str, type[Store]] = {".nc": NetcdfStore, ".nc4": NetcdfStore, ".zarr": ZarrStore}
_log = logging.getLogger("lifecube")


def save(
    cube: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    compress: bool = False,
    digits: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> None:
    """Write a cube to a .nc file or a .zarr folder, block by block. A cube already there stays until this one is whole.

    A lazy cube is computed on the way: on `workers` threads, on the dask cluster at `scheduler` (an address or a
    Client), or on the Client that is open. If that is interrupted, the same call goes on from the finished blocks.
    `compress` uses zlib. `digits` keeps that many significant digits, and compresses too.
    """
    if not hasattr(cube, "data_vars") or "lifecube_format" not in cube.attrs:
        raise LifecubeError("save takes a cube: a Dataset with lifecube's attributes. For other data, use to_netcdf.")
    lazy = all(each.chunks is not None for each in cube.data_vars.values())
    with start_workers(workers, scheduler, use_open_client=lazy) as pool:
        write_cube(source_of(cube), Path(path), pool, compress, digits)


def open_store(source: Source, path: Path, compress: bool, digits: int | None) -> Store:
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
    chunks = [variable.chunks for variable in source.variables.values()]
    described = repr((VERSION, source.fingerprint or uuid.uuid4(), chunks, compress, digits))
    return kind(path.resolve(), source, compress, hashlib.sha256(described.encode()).hexdigest())


def check_space(store: Store, written: int = 0) -> None:
    needed, free = store.bytes_needed - written, shutil.disk_usage(store.path.parent).free
    if needed > free:
        staging = " A compressed .nc cube is first written plain." * (store.bytes_needed > store.source.bytes)
        raise LifecubeError(
            f"The cube needs {needed / 1e9:,.2f} GB of disk at {store.path.parent}, "
            f"and {free / 1e9:,.2f} GB is free.{staging}"
        )


def write_cube(
    source: Source, path: Path, pool: Workers, compress: bool, digits: int | None, progress: Progress | None = None
) -> int:
    """Gives the number of cells that turned out to have no value."""
    store = open_store(source, path, compress, digits)
    journal, done = Journal(store.beside("journal")), dict[int, Entry]()
    try:
        with _alone_at(store):
            store.prepare()
            resumable = bool(source.fingerprint)
            try:
                done = _resume_or_begin(store, journal)
                _write_pieces(store, journal, done, pool, digits, progress)
                missing = sum(entry.missing for entry in done.values())
                attributes = {
                    "lifecube_format": source.frame.attrs["lifecube_format"],
                    **source.closing_attributes(missing),
                }
                store.publish(attributes | ({"lifecube_digits": digits} if digits else {}))
                resumable = False
            finally:
                store.close()
                if not (resumable and journal.read()[1]):
                    store.discard()
                    journal.path.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        going_on = " The same command goes on from the finished blocks." if done and source.fingerprint else ""
        cause = error.strerror or f"{error}; is the disk full?"
        raise LifecubeError(f"{path} could not be written ({cause}). Any cube there is untouched.{going_on}") from error
    return missing


@contextlib.contextmanager
def _alone_at(store: Store) -> Iterator[None]:
    """The system frees this lock when its process dies, so a killed build does not block the next."""
    path = store.beside("lock")
    lock = filelock.FileLock(path)
    try:
        # A build that ends removes the file, and a lock on the removed one would keep nobody out.
        with path.open("ab") as seen:
            lock.acquire(blocking=False)
            if not path.exists() or not os.path.samestat(os.fstat(seen.fileno()), path.stat()):
                lock.release()
                raise filelock.Timeout(str(path))
    except filelock.Timeout:
        raise LifecubeError(f"Another build is writing {store.path}. Wait for it, or choose another name.") from None
    try:
        yield
    finally:
        with contextlib.suppress(OSError):  # Windows keeps an open file, and filelock removes it there.
            path.unlink()
        lock.release()


def _resume_or_begin(store: Store, journal: Journal) -> dict[int, Entry]:
    """The blocks that are already there and sound."""
    (first_line, entries), pieces = journal.read(), store.source.pieces
    if store.partial.exists():
        if len(first_line) == 2 and first_line[0] != store.identity:
            _log.info("Starting again: the spec, a table, an option or lifecube changed since the unfinished build.")
        elif len(first_line) != 2 or _attempt(store.open) != first_line[1]:
            _log.info("Starting again: the unfinished build is damaged.")
        else:
            sound = {
                number: entry
                for number, entry in entries.items()
                if number < len(pieces) and _attempt(lambda n=number: checksum(store.read(pieces[n]))) == entry.checksum  # type: ignore[misc]
            }
            damaged = f" {len(entries) - len(sound)} more were damaged, and are computed again." * (sound != entries)
            _log.info("Resuming: %d of %d blocks are already finished.%s", len(sound), len(pieces), damaged)
            check_space(store, 8 * sum(pieces[number].cells for number in entries if number < len(pieces)))
            return sound
    store.discard()
    journal.path.unlink(missing_ok=True)
    check_space(store)
    store.create()
    journal.begin(store.identity, store.open())
    return {}


def _attempt(read: Callable[[], str]) -> str:
    try:
        return read()
    except Exception:  # A damaged file can make its library raise anything.
        return ""


@dataclass(frozen=True)
class _Job:
    compute: Callable[[Any, Any], tuple[Arrays, int]]
    context: Any
    digits: int | None
    write: Callable[[Piece, Arrays], None] | None


def _make(job: _Job, item: tuple[int, Piece]) -> tuple[int, Entry, Arrays | None]:
    number, piece = item
    arrays, missing = job.compute(job.context, piece.task)
    if job.digits:
        arrays = [keep_digits(array, job.digits) for array in arrays]
    if job.write:
        job.write(piece, arrays)
    return number, Entry(checksum(arrays), missing), None if job.write else arrays


def _write_pieces(
    store: Store, journal: Journal, done: dict[int, Entry], pool: Workers, digits: int | None, progress: Progress | None
) -> None:
    source = store.source
    job = _Job(source.compute, source.context, digits, store.worker_writer())
    left = [item for item in enumerate(source.pieces) if item[0] not in done]
    cells_left = sum(piece.cells for _, piece in left)
    with contextlib.closing(pool.run(_make, job, left)) as results:
        for number, entry, arrays in results:
            if arrays is not None:
                store.write(source.pieces[number], arrays)
            journal.add(number, entry)
            done[number] = entry
            cells_left -= source.pieces[number].cells
            if progress:
                progress(1 - 8 * cells_left / source.bytes)

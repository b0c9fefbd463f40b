"""Where a query's result goes: to a file or to standard output, with its notes on standard error."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING

from lifecube.common.errors import LifecubeError

if TYPE_CHECKING:
    import xarray as xr

TERMINAL_ROWS = 1_000
PREVIEW_ROWS = 20


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def check_output(output: Path | None, form: Format | None, *cubes: Path) -> None:
    if output and form and output.suffix.lower() != f".{form}":
        raise LifecubeError(f"The extension of {output} sets its format, so leave out --format {form}.")
    for cube in cubes:
        if output and output.resolve() == cube.resolve():
            raise LifecubeError(f"The result would replace the cube {cube} itself. Choose another name for -o.")


def deliver(part: xr.Dataset, output: Path | None, form: Format | None, rows: str | None, columns: str | None) -> None:
    """On a terminal, a long result is cut to its first rows."""
    from lifecube.outputs.chunking import split_regions
    from lifecube.outputs.contents import axis_sizes
    from lifecube.outputs.exports.exporting import export, text_chunks
    from lifecube.outputs.exports.records import count_rows
    from lifecube.outputs.wording import counted

    count, is_two_way, form = count_rows(part), rows is not None or columns is not None, form or Format.TABLE
    advice = f"Select by {', '.join(axis_sizes(part))}, or get them all with -o FILE or a pipe."
    if output:
        export(part, output, rows=rows, columns=columns)
        size = "" if is_two_way or output.suffix == ".nc" else f" ({counted(count, 'row')})"
        print(f"Wrote {output}{size}", file=sys.stderr)
    elif count <= TERMINAL_ROWS or not sys.stdout.isatty():
        sys.stdout.writelines(text_chunks(part, form, rows, columns))
    elif is_two_way:
        lines = text_chunks(part, form, rows, columns)
        sys.stdout.writelines(itertools.islice(lines, TERMINAL_ROWS))
        tell([f"These are only the first rows. {advice}"] if next(lines, None) else [])
    else:
        preview = part.isel(next(split_regions(axis_sizes(part), PREVIEW_ROWS)))
        sys.stdout.writelines(text_chunks(preview, form))
        tell([f"These are the first {count_rows(preview)} of {count:,} cells. {advice}"])
    sys.stdout.flush()


def tell_notes(part: xr.Dataset, cube: xr.Dataset) -> None:
    from lifecube.outputs.contents import notes_of

    # A label from outside the cube has had its warning already.
    tell(note for note in notes_of(part) if note in notes_of(cube) or not note.endswith("outside the cube."))


def tell(notes: Iterable[str]) -> None:
    from lifecube.outputs.wording import printable

    sys.stdout.flush()
    for note in notes:
        print(f"Note: {printable(note)}", file=sys.stderr)

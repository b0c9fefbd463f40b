"""The commands that ask a cube questions."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from lifecube.cli.app import app
from lifecube.common.errors import LifecubeError

TERMINAL_ROWS = 1_000
PREVIEW_ROWS = 20


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


Cube = Annotated[Path, typer.Argument(metavar="CUBE", help="A .nc file or a .zarr folder.", readable=False)]
Selection = Annotated[
    list[str] | None,
    typer.Argument(metavar="[SEL]...", help="Such as theta=6%, age=30,40 or age=30:50 (both ends included)."),
]
OneVariable = Annotated[
    str | None, typer.Option("--var", metavar="NAME", help="The variable. [default: the first mean]")
]


@app.command()
def info(
    cube: Cube, spec: Annotated[bool, typer.Option("--spec", help="Print a spec that rebuilds the cube.")] = False
) -> None:
    """Show a cube's axes, variables and sources."""
    from lifecube.outputs.queries.describing import format_description
    from lifecube.outputs.queries.rebuilding import spec_text
    from lifecube.outputs.storage.opening import open_cube

    with open_cube(cube) as opened:
        text, caveats = spec_text(opened) if spec else (format_description(opened) + "\n", [])
    sys.stdout.write(text)
    _tell(caveats)


@app.command("slice")
def slice_(
    cube: Cube,
    selection: Selection = None,
    var: Annotated[
        list[str] | None,
        typer.Option("--var", metavar="NAME", help="A variable, a contract or a statistic. May be repeated."),
    ] = None,
    form: Annotated[Format | None, typer.Option("--format", help="How to print it. [default: table]")] = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="Write .csv, .json, .parquet, .xlsx or .nc instead."),
    ] = None,
    nearest: Annotated[bool, typer.Option("--nearest", help="Take the nearest label to a value off the grid.")] = False,
    interpolate: Annotated[bool, typer.Option("--interpolate", help="Interpolate a value off the grid.")] = False,
) -> None:
    """Print or export part of a cube."""
    from lifecube.outputs.chunking import split_regions
    from lifecube.outputs.contents import axis_sizes, notes_of
    from lifecube.outputs.exports.exporting import export, text_chunks
    from lifecube.outputs.exports.records import count_rows
    from lifecube.outputs.queries.selection import parse_selection, select
    from lifecube.outputs.storage.opening import open_cube
    from lifecube.outputs.wording import counted

    if output and form and output.suffix.lower() != f".{form}":
        raise LifecubeError(f"The extension of {output} sets its format, so leave out --format {form}.")
    with open_cube(cube) as opened:
        if output and output.resolve() == cube.resolve():
            raise LifecubeError(f"The slice would replace the cube {cube} itself. Choose another name for -o.")
        part = select(opened, var, at=parse_selection(selection or ()), nearest=nearest, interpolate=interpolate)
        # A label from outside the cube has had its warning already.
        _tell(note for note in notes_of(part) if note in notes_of(opened) or not note.endswith("outside the cube."))
        rows = count_rows(part)
        if output:
            export(part, output)
            print(f"Wrote {output}" + f" ({counted(rows, 'row')})" * (output.suffix != ".nc"), file=sys.stderr)
        elif rows > TERMINAL_ROWS and sys.stdout.isatty():
            preview = part.isel(next(split_regions(axis_sizes(part), PREVIEW_ROWS)))
            sys.stdout.writelines(text_chunks(preview, form or Format.TABLE))
            advice = f"Select by {', '.join(axis_sizes(part))}, or get them all with -o FILE or a pipe."
            _tell([f"These are the first {count_rows(preview)} of {rows:,} cells. {advice}"])
        else:
            sys.stdout.writelines(text_chunks(part, form or Format.TABLE))
        sys.stdout.flush()


@app.command()
def sensitivity(
    cube: Cube,
    selection: Selection = None,
    var: OneVariable = None,
    form: Annotated[Format, typer.Option("--format", help="How to print it.")] = Format.TABLE,
) -> None:
    """Rank the assumptions by how much they matter.

    One value places the point on that axis, and the other axes take their middle label. A list or a range narrows an
    axis. Derivatives, elasticities and swings are at the point. Sobol indices cover the whole grid.
    """
    from lifecube.outputs.queries import sensitivities
    from lifecube.outputs.queries.selection import parse_selection
    from lifecube.outputs.storage.opening import open_cube

    with open_cube(cube) as opened:
        result = sensitivities.sensitivity(opened, var, at=parse_selection(selection or ()))
    if form is Format.CSV:
        sys.stdout.write(result.to_csv())
    else:
        print(json.dumps(result.to_dict(), indent=2) if form is Format.JSON else result)
    _tell(result.notes)


@app.command()
def diff(
    a: Annotated[Path, typer.Argument(metavar="A", help="The cube to measure from.", readable=False)],
    b: Annotated[Path, typer.Argument(metavar="B", help="The cube to compare with it.", readable=False)],
) -> None:
    """Compare two cubes' assumptions and values."""
    from lifecube.outputs.queries import comparison
    from lifecube.outputs.storage.opening import open_cube

    with open_cube(a) as first, open_cube(b) as second:
        result = comparison.diff(first, second)
    print(result)
    _tell(result.notes)


@app.command()
def plot(
    cube: Cube,
    selection: Selection = None,
    var: OneVariable = None,
    x: Annotated[str | None, typer.Option("--x", metavar="AXIS", help="The horizontal axis.")] = None,
    y: Annotated[str | None, typer.Option("--y", metavar="AXIS", help="The vertical axis of a heat map.")] = None,
    hue: Annotated[str | None, typer.Option(metavar="AXIS", help="One line for each label.")] = None,
    panel: Annotated[str | None, typer.Option(metavar="AXIS", help="One small chart for each label.")] = None,
    band: Annotated[bool, typer.Option("--band", help="Shade one standard deviation around a mean.")] = False,
    tornado: Annotated[bool, typer.Option("--tornado", help="Draw each axis's swing around a point.")] = False,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="A .png, .svg or .pdf file. [default: CUBE-VAR.png]"),
    ] = None,
) -> None:
    """Draw lines, a heat map or a tornado chart."""
    from lifecube.outputs.contents import find_variable
    from lifecube.outputs.plots import plotting
    from lifecube.outputs.queries.selection import parse_selection
    from lifecube.outputs.storage.opening import open_cube

    with open_cube(cube) as opened:
        name = find_variable(opened, var)
        output = output or Path(f"{cube.stem}-{name}.png")
        at = parse_selection(selection or ())
        plotting.plot(opened, name, x=x, y=y, hue=hue, panel=panel, band=band, tornado=tornado, at=at, path=output)
    print(f"Wrote {output}", file=sys.stderr)


def _tell(notes: Iterable[str]) -> None:
    from lifecube.outputs.wording import printable

    sys.stdout.flush()
    for note in notes:
        print(f"Note: {printable(note)}", file=sys.stderr)

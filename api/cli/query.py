"""The commands that ask a cube questions."""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from lifecube.cli.app import app
from lifecube.cli.results import Format, check_output, deliver, tell, tell_notes
from lifecube.common.errors import LifecubeError

CubeArgument = Annotated[Path, typer.Argument(metavar="CUBE", help="A .nc file or a .zarr folder.", readable=False)]
SelectionArgument = Annotated[
    list[str] | None,
    typer.Argument(metavar="[SEL]...", help="Such as theta=6%, age=30,40 or age=30:50 (both ends included)."),
]
OneVariable = Annotated[
    str | None, typer.Option("--var", metavar="NAME", help="The variable. [default: the first mean]")
]
Variables = Annotated[
    list[str] | None,
    typer.Option("--var", metavar="NAME", help="A variable, a contract or a statistic. May be repeated."),
]
PrintFormat = Annotated[
    Format | None, typer.Option("--format", metavar="FORMAT", help="Print it as table, csv or json. [default: table]")
]
Output = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="FILE", help="Write .csv, .json, .parquet, .xlsx or .nc instead."),
]
RowAxis = Annotated[str | None, typer.Option("--rows", metavar="AXIS", help="The axis down a two-way table.")]
ColumnAxis = Annotated[str | None, typer.Option("--columns", metavar="AXIS", help="The axis across a two-way table.")]
Nearest = Annotated[bool, typer.Option("--nearest", help="Take the nearest label to a value off the grid.")]
Interpolate = Annotated[bool, typer.Option("--interpolate", help="Interpolate a value off the grid.")]
Hold = Annotated[
    list[str] | None,
    typer.Option("--hold", metavar="AXES", help="Axes to keep at the point and out of the ranking, such as age,term."),
]


@app.command()
def info(
    cube: CubeArgument,
    spec: Annotated[bool, typer.Option("--spec", help="Print a spec that rebuilds the cube.")] = False,
) -> None:
    """Show a cube's axes, variables and sources."""
    from lifecube.outputs.queries.describing import format_description
    from lifecube.outputs.queries.rebuilding import spec_text
    from lifecube.outputs.storage.opening import open_cube

    with open_cube(cube) as opened:
        text, caveats = spec_text(opened) if spec else (format_description(opened) + "\n", [])
    sys.stdout.write(text)
    tell(caveats)


@app.command("slice")
def slice_(
    cube: CubeArgument,
    selection: SelectionArgument = None,
    var: Variables = None,
    form: PrintFormat = None,
    output: Output = None,
    rows: RowAxis = None,
    columns: ColumnAxis = None,
    nearest: Nearest = False,
    interpolate: Interpolate = False,
) -> None:
    """Print or export part of a cube."""
    from lifecube.outputs.queries.selection import parse_selection, select
    from lifecube.outputs.storage.opening import open_cube

    check_output(output, form, cube)
    with open_cube(cube) as opened:
        part = select(opened, var, at=parse_selection(selection or ()), nearest=nearest, interpolate=interpolate)
        tell_notes(part, opened)
        deliver(part, output, form, rows, columns)


@app.command()
def solve(
    cube: CubeArgument,
    equals: Annotated[str, typer.Option(metavar="X", help="The level to reach, such as 35 or 4%.")],
    along: Annotated[str, typer.Option(metavar="AXIS", help="The axis to solve for. A range of it limits the search.")],
    selection: SelectionArgument = None,
    var: OneVariable = None,
    form: PrintFormat = None,
    output: Output = None,
    rows: RowAxis = None,
    columns: ColumnAxis = None,
    nearest: Nearest = False,
    interpolate: Interpolate = False,
) -> None:
    """Find where along an axis a variable reaches a level.

    It interpolates between labels, and never extrapolates. Where there is no crossing there is no value. Of several
    crossings it gives the lowest, and says so.
    """
    from lifecube.outputs.queries.selection import parse_selection
    from lifecube.outputs.queries.solving import Search
    from lifecube.outputs.storage.opening import open_cube

    check_output(output, form, cube)
    with open_cube(cube) as opened:
        at = parse_selection(selection or ())
        result = Search(opened, var, equals, along, at, nearest=nearest, interpolate=interpolate).solution()
        if output is None and form in (None, "table"):
            print(f"The {next(iter(result.data_vars.values())).attrs['long_name']}:")
        deliver(result, output, form, rows, columns)
        tell_notes(result, opened)


@app.command()
def sensitivity(
    cube: CubeArgument,
    selection: SelectionArgument = None,
    var: OneVariable = None,
    hold: Hold = None,
    form: PrintFormat = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="Write .csv, .json, .parquet or .xlsx instead."),
    ] = None,
) -> None:
    """Rank the assumptions by how much they matter.

    One value places the point on that axis, and the other axes take their middle label. A list or a range narrows an
    axis. Derivatives, elasticities and swings are at the point. Sobol indices cover every label of the ranked axes.
    """
    from lifecube.outputs.exports.exporting import export
    from lifecube.outputs.queries import sensitivities
    from lifecube.outputs.queries.selection import parse_selection
    from lifecube.outputs.storage.opening import open_cube

    check_output(output, form, cube)
    with open_cube(cube) as opened:
        result = sensitivities.sensitivity(opened, var, at=parse_selection(selection or ()), hold=hold)
        if output:
            export(result, output)
            print(f"Wrote {output}", file=sys.stderr)
        elif form is Format.CSV:
            sys.stdout.write(result.to_csv())
        else:
            print(json.dumps(result.to_dict(), indent=2) if form is Format.JSON else result)
    tell(result.notes)


@app.command()
def diff(
    a: Annotated[Path, typer.Argument(metavar="A", help="The cube to measure from.", readable=False)],
    b: Annotated[Path, typer.Argument(metavar="B", help="The cube to compare with it.", readable=False)],
    selection: SelectionArgument = None,
    var: Variables = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Also write every change, B − A, as .csv, .json, .parquet, .xlsx or .nc.",
        ),
    ] = None,
    relative: Annotated[bool, typer.Option("--relative", help="Divide the changes in that file by |A|.")] = False,
    rows: RowAxis = None,
    columns: ColumnAxis = None,
) -> None:
    """Compare two cubes' assumptions and values.

    A selection applies to both cubes.
    """
    from lifecube.outputs.queries import comparison
    from lifecube.outputs.queries.selection import parse_selection, select
    from lifecube.outputs.storage.opening import open_cube

    if not output and (relative or rows or columns):
        raise LifecubeError("--relative, --rows and --columns shape the file of changes, so name one with -o FILE.")
    check_output(output, None, a, b)
    with open_cube(a) as first, open_cube(b) as second:
        at = parse_selection(selection or ())
        result = comparison.diff(*(select(each, var, at=at) if at or var else each for each in (first, second)))
        if output:
            deliver(result.to_dataset(relative=relative), output, None, rows, columns)
    print(result)
    tell(result.notes)


@app.command()
def plot(
    cube: CubeArgument,
    selection: SelectionArgument = None,
    var: OneVariable = None,
    x: Annotated[str | None, typer.Option("--x", metavar="AXIS", help="The horizontal axis.")] = None,
    y: Annotated[str | None, typer.Option("--y", metavar="AXIS", help="The vertical axis of a heat map.")] = None,
    hue: Annotated[str | None, typer.Option(metavar="AXIS", help="One line for each label.")] = None,
    panel: Annotated[str | None, typer.Option(metavar="AXIS", help="One small chart for each label.")] = None,
    band: Annotated[
        bool, typer.Option("--band", help="Shade a fan of quantiles, or without them one standard deviation.")
    ] = False,
    tornado: Annotated[bool, typer.Option("--tornado", help="Draw each axis's swing around a point.")] = False,
    hold: Hold = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="A title of your own.")] = None,
    log_x: Annotated[bool, typer.Option("--log-x", help="Give the horizontal axis a logarithmic scale.")] = False,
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
        plotting.plot(
            opened,
            name,
            x=x,
            y=y,
            hue=hue,
            panel=panel,
            band=band,
            tornado=tornado,
            hold=hold,
            title=title,
            log_x=log_x,
            at=at,
            path=output,
        )
    print(f"Wrote {output}", file=sys.stderr)

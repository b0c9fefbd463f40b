"""`lifecube build`."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated

import typer

from lifecube.cli.app import app
from lifecube.common.errors import LifecubeError

_QUIET_SECONDS = 1.0
_SECONDS_BETWEEN_LINES = 5.0


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[float], None]]:
    """A bar on a terminal, or a line now and then in a log. A short build shows neither."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    bar = Progress(console=console, transient=True)
    task, shown = bar.add_task("Building", total=1), time.monotonic()

    def report(share: float) -> None:
        nonlocal shown
        bar.update(task, completed=share)
        if console.is_terminal and time.monotonic() > shown + _QUIET_SECONDS:
            bar.start()
        elif not console.is_terminal and time.monotonic() > shown + _SECONDS_BETWEEN_LINES:
            print(f"Building: {share:.0%}", file=sys.stderr)
            shown = time.monotonic()

    try:
        yield report
    finally:
        if console.is_terminal:
            bar.stop()


@app.command()
def build(
    spec: Annotated[Path, typer.Argument(help="A TOML spec.", metavar="SPEC")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A .nc or .zarr cube. By default the spec's name with .nc.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print the size and a time estimate, and stop.")] = False,
    workers: Annotated[int | None, typer.Option(help="Threads to compute on. By default one for each core.")] = None,
    scheduler: Annotated[str | None, typer.Option(help="Address of a dask scheduler to compute on.")] = None,
    compress: Annotated[bool, typer.Option("--compress", help="Compress with zlib.")] = False,
    digits: Annotated[int | None, typer.Option(help="Keep this many significant digits, and compress.")] = None,
    allow_slow: Annotated[bool, typer.Option("--allow-slow", help="Go ahead even if it would take hours.")] = False,
) -> None:
    """Compute a spec's cube. After an interruption, the same command goes on from the finished blocks."""
    from lifecube import building
    from lifecube.grids.grid import Grid

    output = output or Path(spec.with_suffix(".nc").name)
    if output.resolve() == spec.resolve():
        raise LifecubeError(f"The cube would replace the spec {spec}. Choose another name with -o.")
    if dry_run:
        print(building.dry_run(spec, output, compress, digits, workers))
        return
    grid = Grid.from_file(spec)
    try:
        with progress_bar() as report:
            building.build(
                grid,
                output,
                compress=compress,
                digits=digits,
                workers=workers,
                scheduler=scheduler,
                allow_slow=allow_slow,
                progress=report,
            )
    except KeyboardInterrupt:
        print("Interrupted. The same command goes on from the finished blocks.", file=sys.stderr)
        raise typer.Exit(130) from None
    print(f"Wrote {output}: {grid._plan.cells:,} cells.", file=sys.stderr)

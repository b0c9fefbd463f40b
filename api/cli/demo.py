"""`lifecube demo` and `lifecube example`."""

from __future__ import annotations

import tomllib
from typing import Annotated

import typer

from lifecube import examples
from lifecube.cli.app import app

_CUBE, _PLOT = "demo.nc", "demo.png"
_NEXT = f"""
Try next:
  lifecube info {_CUBE}
  lifecube slice {_CUBE} theta=6% sigma=1% phi=0.5 age=30:50 term=20
  lifecube sensitivity {_CUBE} theta=5% sigma=1% phi=0.5 age=40 term=20 --var annuity_mean --hold age,term
  lifecube example demo > my.toml      then edit it, and: lifecube build my.toml -o my.nc"""


@app.command()
def demo() -> None:
    """Build an example cube in this folder, print a slice and save a plot."""
    import lifecube as lc
    from lifecube.cli.build import progress_bar
    from lifecube.outputs.exports.tabulating import format_table

    typer.echo("Building the demo. The first run also compiles the kernels, which takes some seconds.", err=True)
    with progress_bar() as report:
        lc.build(lc.Grid.from_dict(tomllib.loads(examples.text("demo"))), _CUBE, progress=report)
    with lc.open_cube(_CUBE) as cube:
        print(format_table(lc.select(cube, sigma=0.01, phi=0.5, age=40, term=20)))
        lc.plot(lc.select(cube, theta=0.05, sigma=0.02, age=40), "annuity_std", x="term", hue="phi", path=_PLOT)
    print(f"\nWrote the cube {_CUBE} and the plot {_PLOT}.\n{_NEXT}")


@app.command()
def example(name: Annotated[str | None, typer.Argument(help="The example to print.", metavar="[NAME]")] = None) -> None:
    """List the example specs, or print one."""
    if name:
        print(examples.text(name), end="")
        return
    titles = examples.titles()
    for each, title in titles.items():
        print(f"{each:{max(map(len, titles))}}  {title}")
    typer.echo("\nTo start from one: lifecube example demo > my.toml", err=True)

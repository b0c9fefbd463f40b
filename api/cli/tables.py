"""The `tables` command."""

from __future__ import annotations

import sys
from typing import Annotated

import typer

from lifecube.cli.app import app


@app.command()
def tables(
    words: Annotated[
        list[str] | None, typer.Argument(metavar="[WORDS]...", help="Words that a table must have: 2017 cso male")
    ] = None,
) -> None:
    """Search the Society of Actuaries' tables."""
    from lifecube.inputs.soa.catalogue import search

    found = search(" ".join(words or []))
    if not found:
        print("No table has all of these words. Try fewer, such as: lifecube tables cso male", file=sys.stderr)
        return
    rows = [("table", "kind", "ages", "select", "needs", "name")]
    for entry in found:
        rows.append(
            (f"soa:{entry.number}", entry.kind, entry.ages, str(entry.select or "-"), entry.needs or "-", entry.title)
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
    example = f'table = "soa:{found[0].number}"'
    print(f"{len(found):,} found. A spec names one under [mortality], as in {example}.", file=sys.stderr)

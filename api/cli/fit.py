"""The `fit` command."""

from __future__ import annotations

from typing import Annotated

import typer

from lifecube.cli.app import app


@app.command()
def fit(
    rates: Annotated[str, typer.Argument(metavar="RATES", help="A text file or a workbook of dates and rates.")],
    model: Annotated[str, typer.Option("--model", metavar="NAME", help="ar1, ar2, arp, vasicek or cir.")] = "ar1",
    order: Annotated[int | None, typer.Option(metavar="P", help="The number of yearly lags of arp.")] = None,
    ranges: Annotated[
        bool, typer.Option("--ranges", help="Make each estimate an axis of two standard errors either side.")
    ] = False,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="decimal, percent or basis_points, for bare numbers.")
    ] = None,
    column: Annotated[str | None, typer.Option(metavar="NAME", help="The rates' heading, or position from 1.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet's title, or position from 1.")] = None,
    cells: Annotated[
        str | None, typer.Option(metavar="RANGE", help="Read only these, as B5:D120, with the dates first.")
    ] = None,
    dates: Annotated[
        str | None, typer.Option(metavar="ORDER", help="dmy, mdy or ymd, for dates such as 01/02/03.")
    ] = None,
    frequency: Annotated[int | None, typer.Option(metavar="N", help="Rates a year, for a file without dates.")] = None,
) -> None:
    """Estimate an interest model from a history of rates.

    The rates are effective yearly ones, sampled yearly, quarterly, monthly or more often. The result is an [interest]
    block for a spec, with yearly parameters of the force of interest.
    """
    from lifecube import fitting

    fitted = fitting.fit(
        rates,
        model,
        order=order,
        ranges=ranges,
        unit=unit,
        column=column,
        sheet=sheet,
        cells=cells,
        dates=dates,
        frequency=frequency,
    )
    print(fitted)

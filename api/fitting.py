"""Estimates an interest model's yearly parameters from a history of rates."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable

from lifecube.common.errors import LifecubeWarning
from lifecube.inputs.histories.history_file import read_history
from lifecube.inputs.histories.history_options import HistoryOptions
from lifecube.models.fitting import checks, estimators
from lifecube.models.fitting.fit_options import check_model
from lifecube.models.fitting.result import Fit

__all__ = ["fit"]


def fit(
    rates: str | os.PathLike[str] | Iterable[float | str | None],
    model: str = "ar1",
    *,
    order: int | None = None,
    ranges: bool = False,
    unit: str | None = None,
    column: str | int | None = None,
    sheet: str | int | None = None,
    cells: str | None = None,
    dates: str | None = None,
    frequency: int | None = None,
) -> Fit:
    """Fit "ar1", "ar2", "arp" (with its `order`), "vasicek" or "cir" to effective yearly rates.

    `rates` is a file, a pandas Series, or a sequence with the oldest rate first. The result prints as an [interest]
    block, is accepted by `Grid(interest=...)`, and has `estimates` and `standard_errors`.

    ranges: make each estimate an axis of ±2 standard errors.
    unit: "decimal", "percent" or "basis_points", for numbers that do not show their own.
    column, sheet: where in a file the rates are, by name or by position from 1.
    cells: the range to read, such as "B5:D120", with the dates in its first column.
    dates: "dmy", "mdy" or "ymd", for dates such as 01/02/03.
    frequency: rates a year, where they have no dates. A sequence is yearly without it.
    """
    order = check_model(model, order)
    given = {"unit": unit, "column": column, "sheet": sheet, "cells": cells, "dates": dates, "frequency": frequency}
    history = read_history(rates, HistoryOptions(given))
    checks.refuse_unfit(history, model, order)
    estimate = estimators.estimate(history, model, order)
    checks.refuse_out_of_range(history, estimate)
    cautions = checks.cautions(history, estimate)
    for caution in cautions:
        warnings.warn(caution, LifecubeWarning, stacklevel=2)
    return Fit(history, estimate, ranges, cautions)

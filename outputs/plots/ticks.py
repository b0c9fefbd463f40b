"""Where labels and values stand along a picture's axes, and how their ticks read."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axis import Axis
from matplotlib.ticker import Formatter, FuncFormatter, LogLocator, MaxNLocator, NullLocator

from lifecube.common.arrays import Floats
from lifecube.outputs.contents import is_numeric, is_rate, labels_of
from lifecube.outputs.plots.plot_style import label_names, literal
from lifecube.outputs.wording import large_unit, number_text

_MOST_LABELLED_POINTS = 8


def places(cube: xr.Dataset, name: str, *, log: bool = False) -> Floats:
    """Where an axis's labels, in order, stand on the page: numbers to scale, and words evenly.

    No scale reaches inf. On a logarithmic one it stands a step beyond the rest, and otherwise all are spaced evenly.
    """
    labels = labels_of(cube, name)
    if not is_numeric(labels) or not (log or np.isfinite(labels).all()):
        return np.arange(len(labels), dtype=float)
    finite: Floats = labels[np.isfinite(labels)].astype(float)
    if len(finite) == len(labels):
        return finite
    step = max(2, (finite[-1] / finite[0]) ** (1 / min(len(finite) - 1, 4))) if len(finite) > 1 else 10
    return np.append(finite, finite.max(initial=1) * step)


def scale_labels(axis: Axis, cube: xr.Dataset, name: str, most: int = _MOST_LABELLED_POINTS, log: bool = False) -> None:
    """Ticks for one of the cube's axes: its own labels where they fit, else round numbers."""
    labels, at = labels_of(cube, name), places(cube, name, log=log)
    if log:
        axis.set_minor_locator(NullLocator())
    spaced = np.log(at) if log else at
    fits = len(labels) <= most and (np.diff(spaced) >= np.ptp(spaced) / (1.5 * most)).all()
    if not is_numeric(labels) or fits or not np.isfinite(labels).all():
        axis.set_ticks(at, [literal(text, 22) for text in label_names(cube, name)])
    elif log:
        decades = np.log10(at[-1] / at[0])
        steps = (1,) if decades > 3 else (1, 2, 5) if decades > 1 else range(1, 10)
        axis.set_major_locator(LogLocator(subs=tuple(steps)))
        axis.set_major_formatter(FuncFormatter(_Ticks(is_rate(cube, name))))
    else:
        axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], integer=labels.dtype.kind in "iu"))
        scale_values(axis, cube, name)


def scale_values(axis: Axis, cube: xr.Dataset, name: str) -> None:
    axis.set_major_formatter(_Ticks(is_rate(cube, name)))


class _Ticks(Formatter):
    """Whole values with just enough decimals. matplotlib's offsets, such as "+1.2e1", are easily overlooked."""

    def __init__(self, percent: bool) -> None:
        self.factor, self.sign = (100, "%") if percent else (1, "")

    def __call__(self, x: float, pos: int | None = None) -> str:
        return number_text(x * self.factor, 6) + self.sign

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        numbers = np.array(values, dtype=float) * self.factor
        size, word = (1, self.sign) if self.sign else large_unit(np.abs(numbers).max(initial=0))
        numbers /= size
        largest = np.abs(numbers).max(initial=0)
        slack = 1e-3 * np.abs(np.diff(numbers)).min(initial=largest)
        numbers[np.abs(numbers) < slack] = 0
        decimals = next((count for count in range(15) if (np.abs(numbers.round(count) - numbers) <= slack).all()), 15)
        form = ".4g" if largest and not 1e-4 <= largest < 1e12 else f",.{decimals}f"
        return ["0" if size > 1 and not number else format(number, form).replace("-", "−") + word for number in numbers]

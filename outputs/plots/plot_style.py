"""The look that all pictures share: the frame, titles, scales and caption."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, MaxNLocator

from lifecube.common.arrays import Floats
from lifecube.outputs.contents import Label, attrs_of, fixed_parameters, is_numeric, json_attribute, labels_of, notes_of
from lifecube.outputs.wording import is_rate, label_text, label_texts, number_text, printable, wrapped

INK, GREY, FAINT = "#1f2933", "#52606d", "#e4e7eb"
# Okabe and Ito's colours, which people with colour blindness can tell apart, and three more.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#882255", "#999933", "#888888")
DOTS_PER_INCH = 200
_MARGIN, _TITLE_LINE, _SMALL_LINE = 0.15, 0.26, 0.16  # Inches.
_MOST_LABELLED_POINTS = 8


class Picture(Figure):
    """A figure that needs no pyplot, and that a notebook shows all the same."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def literal(text: str, width: int = 0) -> str:
    """Text that matplotlib will not read as mathematics, broken into at most three lines if `width` is given."""
    lines = textwrap.wrap(printable(text), width, max_lines=3, placeholder="…") if width else [printable(text)]
    return "\n".join(lines).replace("$", r"\$")


def short_name(cube: xr.Dataset, name: str) -> str:
    """The symbol, unless there is none or two parameters share it."""
    symbol = attrs_of(cube, name).get("symbol")
    unique = symbol and sum(attrs_of(cube, str(other)).get("symbol") == symbol for other in cube.coords) == 1
    return str(symbol) if unique else name.replace("_", " ")


def setting(cube: xr.Dataset, name: str, label: Label) -> str:
    return f"{short_name(cube, name)} = {label_text(cube, name, label)}"


def axis_title(cube: xr.Dataset, name: str) -> str:
    """Meaning, symbol and unit, as in "Long-run force of interest, θ (per year)"."""
    attrs = attrs_of(cube, name)
    meaning = str(attrs.get("long_name", name))
    if len(meaning) > 48:
        meaning = name.replace("_", " ")
    symbol = f", {attrs['symbol']}" if attrs.get("symbol") else ""
    return _capitalised(meaning) + symbol + _unit(cube, name)


def value_title(cube: xr.Dataset, name: str) -> str:
    statistic = str(attrs_of(cube, name).get("statistic", name))
    words = statistic.replace("stderr", "standard error").replace("std", "standard deviation").replace("_", " ")
    return _capitalised(words) + _unit(cube, name)


def framed(
    cube: xr.Dataset, name: str, size: tuple[float, float], remarks: Iterable[str], hide: Collection[str] = ()
) -> Figure:
    """An empty figure with its title above and the fixed parameters below. `size` is the room between, in inches."""
    width, room = size
    title = literal(_capitalised(str(attrs_of(cube, name).get("long_name", name))), int(width * 9)).splitlines()
    subtitle = literal(str(cube.attrs.get("title", "")), int(width * 12.5)).splitlines()
    columns = int(width * 15)
    titles = {
        each.get("label"): f" ({each.get('name')})"
        for each in json_attribute(cube, "lifecube_sources", list)
        if each.get("name") != each.get("label")
    }
    fixed = [
        setting(cube, key, value) + titles.get(value, "")
        for key, value in fixed_parameters(cube).items()
        if key not in hide and key not in str(attrs_of(cube, name).get("independent_of", "")).split()
    ]
    caption = wrapped((literal(textwrap.shorten(part, columns, placeholder="…")) for part in fixed), columns, ";  ")
    caption += map(literal, textwrap.wrap(" ".join((*remarks, *_cautions(cube, name))), columns))
    top = _MARGIN + _TITLE_LINE * len(title) + 0.19 * len(subtitle)
    bottom = _MARGIN + _SMALL_LINE * len(caption)
    height = top + room + bottom
    figure = Picture(figsize=(width, height), facecolor="white")
    figure.set_layout_engine("constrained", rect=(0.01, bottom / height, 0.975, room / height), w_pad=0.08, h_pad=0.08)
    left = _MARGIN / width
    figure.text(left, 1 - _MARGIN / height, "\n".join(title), size=13, weight="bold", color=INK, va="top")
    figure.text(
        left, 1 - (_MARGIN + _TITLE_LINE * len(title)) / height, "\n".join(subtitle), size=10, color=GREY, va="top"
    )
    figure.text(left, 0.1 / height, "\n".join(caption), size=8, color=GREY, va="bottom", linespacing=1.4)
    return figure


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color("#9aa5b1")
    axes.tick_params(colors="#9aa5b1", labelcolor=INK, labelsize=9, length=3)
    axes.set_axisbelow(True)


def places(cube: xr.Dataset, name: str) -> Floats:
    """Where an axis's labels stand on the page: numbers to scale, words evenly."""
    labels = labels_of(cube, name)
    return np.asarray(labels if is_numeric(labels) else np.arange(len(labels)), dtype=float)


def scale_labels(axis: Axis, cube: xr.Dataset, name: str, most: int = _MOST_LABELLED_POINTS) -> None:
    """Ticks for one of the cube's axes: its own labels where they fit, else round numbers."""
    labels = labels_of(cube, name)
    if not is_numeric(labels):
        texts = label_texts(cube, name)
        slanted = axis.axis_name == "x" and len(texts) * min(max(map(len, texts)), 18) > 9 * most  # type: ignore[attr-defined]
        style: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
        axis.set_ticks(places(cube, name), [literal(text, 28 if slanted else 18) for text in texts], **style)
        return
    short = sum(len(text) for text in label_texts(cube, name)) <= 5 * most if len(labels) <= most else False
    if short and (np.diff(labels) >= np.ptp(labels) / (1.5 * most)).all():
        axis.set_ticks(labels)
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
        largest = np.abs(numbers).max(initial=0)
        slack = 1e-3 * np.abs(np.diff(numbers)).min(initial=largest)
        numbers[np.abs(numbers) < slack] = 0
        decimals = next((count for count in range(15) if (np.abs(numbers.round(count) - numbers) <= slack).all()), 15)
        form = ".4g" if largest and not 1e-4 <= largest < 1e12 else f",.{decimals}f"
        return [format(number, form).replace("-", "−") + self.sign for number in numbers]


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:] if text[:1].isascii() else text


def _unit(cube: xr.Dataset, name: str) -> str:
    unit = str(attrs_of(cube, name).get("units", "1"))
    words = {"1": "", "": "", "year": "years", "year-1": "per year", "year-2": "per year²", "year2": "years²"}
    spelled = words.get(unit, unit)
    return " (" + spelled.replace(" ", "\N{NO-BREAK SPACE}") + ")" if spelled else ""


def _cautions(cube: xr.Dataset, name: str) -> list[str]:
    cautions = notes_of(cube)
    if "simulated" in attrs_of(cube, name).get("method", ""):
        errors = cube.variables[f"{name}_stderr"].values if f"{name}_stderr" in cube.variables else np.array(np.nan)
        errors = errors[np.isfinite(errors)]
        cautions.append(
            f"Simulated, with a standard error of up to {errors.max():.2g}." if errors.size else "Simulated."
        )
    return cautions

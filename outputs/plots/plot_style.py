"""The look that all pictures share: the frame, titles, scales and caption."""

from __future__ import annotations

import io
import re
import textwrap
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from lifecube.common.version import DEFAULT_TITLE
from lifecube.outputs.accuracy import error_note
from lifecube.outputs.contents import (
    Label,
    attrs_of,
    bears_on,
    fixed_parameters,
    json_attribute,
    labels_of,
    notes_of,
    plain_labels,
)
from lifecube.outputs.wording import label_text, label_texts, printable, wrapped

INK, GREY, FAINT = "#1f2933", "#52606d", "#e4e7eb"
# Okabe and Ito's colours, which people with colour blindness can tell apart, and three more.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#882255", "#999933", "#888888")
DOTS_PER_INCH = 200
_MOST_TABLES_NAMED = 4
_MARGIN, _TITLE_LINE, _SMALL_LINE = 0.15, 0.26, 0.16  # Inches.
_STATISTIC_WORDS = {
    "stderr": "standard error",
    "std": "standard deviation",
    "cte": "tail expectation (CTE)",
    "exceedance": "chance of exceeding",
}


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
    """The symbol, unless there is none, two parameters share it, or it would hide whose basis this is."""
    symbol = attrs_of(cube, name).get("symbol")
    unique = symbol and sum(attrs_of(cube, str(other)).get("symbol") == symbol for other in cube.coords) == 1
    return str(symbol) if unique and not name.startswith(("pricing_", "spouse_")) else name.replace("_", " ")


def _source_names(cube: xr.Dataset) -> dict[Label, str]:
    """By label, the names of the tables. One that two tables share would not tell them apart."""
    names = {each.get("label"): each.get("name") for each in json_attribute(cube, "lifecube_sources", list)}
    uses = Counter(names.values())
    return {label: printable(name) for label, name in names.items() if name and name != label and uses[name] == 1}


def label_name(cube: xr.Dataset, name: str, label: Label) -> str:
    """A label for reading, not for typing: a table goes by its name, and an amount has its thousands marked."""
    return _readable(label, label_text(cube, name, label), _source_names(cube))


def label_names(cube: xr.Dataset, name: str) -> list[str]:
    labels, names = plain_labels(labels_of(cube, name).ravel()), _source_names(cube)
    return [_readable(label, text, names) for label, text in zip(labels, label_texts(cube, name), strict=True)]


def _readable(label: Label, text: str, names: dict[Label, str]) -> str:
    if isinstance(label, str):
        return names.get(label, text)
    # Not below 10,000, where the number may be a year.
    return re.sub(r"^-?\d{5,}", lambda whole: f"{int(whole[0]):,}", text).replace("-", "−")


def setting(cube: xr.Dataset, name: str, label: Label) -> str:
    return f"{short_name(cube, name)} = {label_name(cube, name, label)}"


def axis_title(cube: xr.Dataset, name: str) -> str:
    """Meaning, symbol and unit, as in "Long-run force of interest, θ (per year)"."""
    attrs = attrs_of(cube, name)
    meaning = str(attrs.get("long_name", name))
    if len(meaning) > 48:
        meaning = name.replace("_", " ")
    symbol = f", {attrs['symbol']}" if attrs.get("symbol") else ""
    is_said = attrs.get("units") == "year" and re.search(r"\byears?\b", meaning.lower())
    return _capitalised(meaning) + symbol + ("" if is_said else _unit(cube, name))


def value_title(cube: xr.Dataset, name: str) -> str:
    statistic = str(attrs_of(cube, name).get("statistic", name))
    words = " ".join(_STATISTIC_WORDS.get(word, word) for word in statistic.split("_"))
    return _capitalised(words) + _unit(cube, name)


def framed(
    cube: xr.Dataset,
    name: str,
    size: tuple[float, float],
    remarks: Sequence[str],
    own_title: str | None,
    hide: Collection[str] = (),
) -> Figure:
    """An empty figure with its title above and the fixed parameters below. `size` is the room between, in inches."""
    width, room = size
    meaning = _capitalised(str(attrs_of(cube, name).get("long_name", name)))
    given = str(cube.attrs.get("title", ""))
    first, second = (meaning, given * (given != DEFAULT_TITLE)) if own_title is None else (own_title, meaning)
    title, subtitle = _fitted(first, width - 2 * _MARGIN, 13, "bold"), _fitted(second, width - 2 * _MARGIN, 10)
    columns = int(width * 15)
    fixed = [
        _caption_entry(cube, key, value, name)
        for key, value in fixed_parameters(cube).items()
        if key not in hide and bears_on(cube, key, name)
    ]
    # A book's tables, or those of each sex, are no fixed parameter.
    named = {
        *fixed_parameters(cube).values(),
        *(label for dim in cube.dims for label in labels_of(cube, str(dim)).tolist()),
    }
    tables = [f"{label} ({each})" for label, each in _source_names(cube).items() if label not in named]
    if 0 < len(tables) <= _MOST_TABLES_NAMED and "table" not in cube.dims and bears_on(cube, "table", name):
        fixed.append(f"tables: {', '.join(tables)}")
    caption = wrapped((literal(textwrap.shorten(part, columns, placeholder="…")) for part in fixed), columns, ";  ")
    caption += map(literal, textwrap.wrap(" ".join((*remarks, *_cautions(cube, name, remarks))), columns))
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


def _caption_entry(cube: xr.Dataset, parameter: str, value: Label, variable: str) -> str:
    """A table has its label beside its name. An option goes without its contract's name, which the title has."""
    names, option = _source_names(cube), parameter.removeprefix(f"{attrs_of(cube, variable).get('contract')}_")
    word = short_name(cube, parameter) if option in cube.coords else option.replace("_", " ")
    return (
        f"{word} = {printable(value)} ({names[value]})"
        if value in names
        else f"{word} = {label_name(cube, parameter, value)}"
    )


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color("#9aa5b1")
    axes.tick_params(colors="#9aa5b1", labelcolor=INK, labelsize=9, length=3)
    axes.set_axisbelow(True)


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:] if text[:1].isascii() else text


def _unit(cube: xr.Dataset, name: str) -> str:
    unit = str(attrs_of(cube, name).get("units", "1"))
    words = {"1": "", "": "", "year": "years", "year-1": "per year", "year-2": "per year²", "year2": "years²"}
    spelled = words.get(unit, unit)
    return " (" + spelled.replace(" ", "\N{NO-BREAK SPACE}") + ")" if spelled else ""


def _cautions(cube: xr.Dataset, name: str, remarks: Iterable[str]) -> list[str]:
    inexact = error_note(cube, name)
    is_said = not inexact or any(inexact in remark for remark in remarks)
    return notes_of(cube) + ([] if is_said else [f"{_capitalised(str(inexact))}."])


def _fitted(text: str, inches: float, size: float, weight: str = "normal") -> list[str]:
    """Up to three lines, none wider than this in the font."""
    font = FontProperties(size=size, weight=weight)
    for letters in range(int(inches * 160 / size), 10, -2):
        lines = literal(text, letters).splitlines()
        if all(text_to_path.get_text_width_height_descent(line, font, False)[0] <= 72 * inches for line in lines):
            break
    return lines

"""Draws a tornado chart: for each axis, bars from the value at the point to those at its two ends."""

from __future__ import annotations

import textwrap

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.text import Annotation

from lifecube.outputs.contents import is_rate
from lifecube.outputs.plots.plot_style import (
    COLOURS,
    FAINT,
    GREY,
    INK,
    framed,
    label_name,
    literal,
    setting,
    tidy,
    value_title,
)
from lifecube.outputs.plots.spacing import space_ticks
from lifecube.outputs.plots.ticks import scale_values
from lifecube.outputs.queries.sensitivities import Sensitivity
from lifecube.outputs.wording import amount_text


def draw_tornado(result: Sensitivity, title: str | None) -> Figure:
    cube, whole, name = result._at_point(), result._cube, result.variable
    rows = result.table.to_dict("index")
    remarks = ["Each bar moves one assumption to the ends of its range, and holds the others."]
    remarks += [note for note in result.notes if note.startswith(("The swing", "The value turns"))]
    figure = framed(cube, name, (8, 1.3 + 0.55 * len(rows)), remarks, title, hide=rows)
    axes = figure.subplots()
    tidy(axes)
    spell = _AmountSpelling(result, is_rate(cube, name))
    texts = []
    for place, (axis, row) in enumerate(rows.items()):
        ends = [(row[f"value_at_{end}"], row[end]) for end in ("low", "high")]
        one_side = (ends[0][0] - result.value) * (ends[1][0] - result.value) > 0
        leftmost = int(ends[1][0] < ends[0][0])
        for number, (value, label) in enumerate(ends):
            middle, height = (place + 0.32 * number - 0.16, 0.32) if one_side else (place, 0.64)
            axes.barh(middle, value - result.value, height, left=result.value, color=COLOURS[number])
            to_left = value < result.value if one_side else number == leftmost
            where = textwrap.shorten(label_name(whole, axis, label), 30, placeholder="…")
            where = where if where != "…" else label_name(whole, axis, label)[:29] + "…"
            between = "\n" if len(where) > 10 and not one_side else " "
            text = f"{spell(value)}{between}{'for' if isinstance(label, str) else 'at'} {literal(where)}"
            side, offset = ("right", (-4, 0)) if to_left else ("left", (4, 0))
            texts.append(
                axes.annotate(
                    text,
                    (value, middle),
                    offset,
                    textcoords="offset points",
                    ha=side,
                    va="center",
                    size=8.5,
                    color=GREY,
                )
            )
    axes.axvline(result.value, color=INK, linewidth=1)
    axes.annotate(
        spell(result.value), (result.value, 1), (0, 3), ("data", "axes fraction"), "offset points", ha="center", size=9
    )
    axes.set_yticks(range(len(rows)), [literal(setting(whole, axis, row["at"]), 26) for axis, row in rows.items()])
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.spines["left"].set_visible(False)
    axes.tick_params(axis="y", length=0, labelsize=10)
    axes.grid(axis="x", color=FAINT)
    scale_values(axes.xaxis, cube, name)
    axes.set_xlabel(literal(value_title(cube, name), 70), size=10, color=INK)
    handles = [Patch(color=colour) for colour in COLOURS[:2]]
    axes.legend(handles, ["Low end", "High end"], loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    _make_room(figure, axes, texts)
    space_ticks(figure, [axes.xaxis])
    return figure


class _AmountSpelling:
    """With enough digits to show the longest bar to three of its own."""

    def __init__(self, result: Sensitivity, percent: bool) -> None:
        swing = float(result.table.swing.abs().max())
        self.digits = next((digits for digits in range(4, 9) if swing * 10.0 ** (digits - 3) >= abs(result.value)), 4)
        self.percent, self.largest = percent, max(swing, abs(result.value))

    def __call__(self, value: float) -> str:
        value = value if abs(value) > 1e-11 * self.largest else 0  # What rounding leaves of a loss of 0.
        return amount_text(value * 100, self.digits) + "%" if self.percent else amount_text(value, self.digits)


def _make_room(figure: Figure, axes: Axes, texts: list[Annotation]) -> None:
    """Widen the scale until the texts beyond the bars' ends lie within it."""
    for text in texts:
        text.set_in_layout(False)
    figure.draw_without_rendering()
    width = axes.get_window_extent().width
    shares = [
        (text.xy[0], text.get_horizontalalignment(), (text.get_window_extent().width + 12) / width) for text in texts
    ]
    low, high = axes.get_xlim()
    for _ in range(30):
        span = high - low
        low = min([low, *(end - min(share, 0.45) * span for end, side, share in shares if side == "right")])
        high = max([high, *(end + min(share, 0.45) * span for end, side, share in shares if side == "left")])
    axes.set_xlim(low, high)

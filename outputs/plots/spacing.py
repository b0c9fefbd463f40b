"""Measures a picture's texts as they will be drawn, and keeps them clear of each other."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Annotation, Text
from matplotlib.ticker import FixedLocator, MaxNLocator

_GAP_POINTS = 5


def collide(texts: Sequence[Text], gap_points: float = 0) -> bool:
    """Whether a text touches the next, or comes within the gap of it sideways."""
    boxes = [text.get_window_extent().padded(_pixels(text, gap_points) / 2, 0) for text in texts]
    return any(first.overlaps(second) for first, second in itertools.pairwise(boxes))


def space_ticks(figure: Figure, axes: Sequence[Axis], *, are_words: bool = False) -> None:
    """Words slant, and then stand upright. Numbers are thinned out, since those left out can be inferred."""
    for turn in itertools.count():
        figure.draw_without_rendering()
        if not any(collide(_shown_labels(axis), _GAP_POINTS) for axis in axes):
            return
        if are_words:
            _turn(axes)
            return
        ticks = _shown_ticks(axes[0])
        if len(ticks) <= 2 or turn > 6:
            return
        # The last tick stays, because it may be inf.
        kept = list(ticks)[::-2][::-1]
        if isinstance(axes[0].get_major_locator(), FixedLocator):
            axes[0].set_ticks(kept, [ticks[place] for place in kept])
        elif axes[0].get_scale() == "linear":
            axes[0].set_major_locator(MaxNLocator(max(2, len(ticks) - 2), steps=[1, 2, 5, 10]))
        else:
            axes[0].set_ticks(kept)


def spread_out(labels: Sequence[Annotation]) -> None:
    """Lift each label, from the lowest up, just clear of the one below."""
    top = -float("inf")
    for label in sorted(labels, key=lambda each: each.xy[1]):
        box = label.get_window_extent()
        lift = max(0.0, top + 1 - box.y0)
        label.xyann = (label.xyann[0], label.xyann[1] + lift / _pixels(label, 1))
        top = box.y1 + lift


def _turn(axes: Sequence[Axis]) -> None:
    for axis in axes:
        if not (labels := _shown_labels(axis)):
            continue
        texts = [" ".join(label.get_text().split()) for label in labels]
        pitch = axis.axes.get_window_extent().width / len(labels)
        size = min(9, pitch / _pixels(labels[0], 1.25))
        angle = 35 if pitch > _pixels(labels[0], 22) else 90
        axis.set_ticks(axis.get_ticklocs(), texts, rotation=angle, size=size, ha="right", rotation_mode="anchor")
        for label in axis.get_majorticklabels():
            label.set_verticalalignment("center" if angle == 90 else "top")


def _shown_ticks(axis: Axis) -> dict[float, str]:
    low, high = sorted(axis.get_view_interval())
    places = list(axis.get_majorticklocs())
    texts = axis.get_major_formatter().format_ticks(places)
    return {place: text for place, text in zip(places, texts, strict=True) if low <= place <= high}


def _shown_labels(axis: Axis) -> list[Text]:
    shown = _shown_ticks(axis)
    labels = (tick.label2 if tick.label2.get_visible() else tick.label1 for tick in axis.get_major_ticks())
    places = axis.get_majorticklocs()
    return [label for place, label in zip(places, labels, strict=False) if place in shown and label.get_visible()]


def _pixels(text: Text, points: float) -> float:
    assert text.figure is not None
    return points * text.figure.dpi / 72

"""Finds what a user asked for among the labels of one axis."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from lifecube.common.errors import LifecubeError, LifecubeWarning, bad_value, suggest
from lifecube.common.parameters import parse_number
from lifecube.outputs.contents import is_numeric, json_attribute, labels_of, plain_labels
from lifecube.outputs.wording import is_rate, label_text, labels_summary, printable

# Labels are rounded to 12 significant digits, so 0.1 + 0.2 and 1 / 3 must find theirs.
_SAME_LABEL = 6e-12
# Arithmetic that should give 0 leaves this much, relative to the largest label.
_ZERO = 1e-15


@dataclass
class Match:
    """Positions on an axis, or `targets` if some lie between them. With `single` the axis becomes one value."""

    single: bool
    positions: list[int] = field(default_factory=list)
    targets: list[float] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def match(cube: xr.Dataset, name: str, wanted: Any, *, nearest: bool = False, interpolate: bool = False) -> Match:
    """Match one value, a list, a slice with both ends included, or the same written as text."""
    axis = _Axis(cube, name)
    if isinstance(wanted, xr.DataArray | np.ndarray | np.generic):
        wanted = np.asarray(wanted)
        # Dates go by their text, and so does a float32, whose 0.05 would otherwise be 0.0500000007.
        wanted = (wanted.astype(str) if wanted.dtype.kind == "M" or wanted.dtype == np.float32 else wanted).tolist()
    if isinstance(wanted, str):
        wanted = axis.parse(wanted)
    if isinstance(wanted, slice):
        return Match(single=False, positions=axis.within(wanted))
    single = isinstance(wanted, str | bytes | Mapping) or not isinstance(wanted, Iterable)
    values = [wanted] if single else list(wanted)
    if not values:
        raise bad_value(name, values, f"nothing is selected. {axis.offer()}")
    if axis.numeric:
        return axis.match_numbers(values, single, nearest, interpolate)
    return Match(single, list(dict.fromkeys(map(axis.text_position, values))))


class _Axis:
    def __init__(self, cube: xr.Dataset, name: str) -> None:
        self.cube, self.name = cube, name
        self.labels = np.atleast_1d(labels_of(cube, name))
        self.numeric = is_numeric(self.labels)
        self.texts: list[str] = [] if self.numeric else plain_labels(self.labels)
        if not self.labels.size:
            raise LifecubeError(f"The cube's {name} axis is empty.", name)

    def offer(self) -> str:
        only = "only " if len(self.labels) == 1 else ""
        return f"The cube has {only}{self.name} = {labels_summary(self.cube, self.name)}."

    def parse(self, text: str) -> str | list[str] | slice:
        if not self.numeric:
            return self._split_labels(text)
        if ":" not in text:
            return text.split(",") if "," in text else text
        ends = [end.strip() or None for end in text.split(":")]
        if len(ends) > 2 or "," in text:
            raise bad_value(self.name, text, "write one value, a list such as 30,40 or a range such as 30:50.")
        return slice(*ends)

    def within(self, span: slice) -> list[int]:
        spelled = ":".join("" if end is None else str(end) for end in (span.start, span.stop))
        if span.step is not None:
            raise bad_value(self.name, span, "a range takes no step. List the values instead.")
        if self.numeric:
            low = -np.inf if span.start is None else self._snapped(span.start)
            high = np.inf if span.stop is None else self._snapped(span.stop)
            positions: list[int] = np.flatnonzero((self.labels >= low) & (self.labels <= high)).tolist()
        else:
            low = 0 if span.start is None else self.text_position(span.start)
            high = len(self.labels) - 1 if span.stop is None else self.text_position(span.stop)
            positions = list(range(int(low), int(high) + 1))
        if not positions:
            problem = "the lower end comes first" if low > high else "no label lies in this range"
            raise bad_value(self.name, spelled, f"{problem}. {self.offer()}")
        return positions

    def match_numbers(self, values: list[Any], single: bool, nearest: bool, interpolate: bool) -> Match:
        found = Match(single)
        numbers = {self._snapped(value): value for value in values}
        for number, value in numbers.items():
            position = self._nearest(number)
            inside = self.labels.min() <= number <= self.labels.max()
            if self.labels[position] == number:
                pass
            elif nearest and self.labels[position] == self.labels[position]:
                note = f"Took {self.name}={self._text(self.labels[position])}, the nearest to {self._text(number)}"
                found.notes.append(note + ("." if inside else ", which is outside the cube."))
                if not inside:
                    warnings.warn(found.notes[-1], LifecubeWarning, stacklevel=5)
            elif interpolate and inside:
                found.targets = list(numbers)
            else:
                raise self._off_grid(value, number, interpolate)
            found.positions.append(position)
        found.positions = list(dict.fromkeys(found.positions))
        return found

    def text_position(self, value: Any) -> int:
        position = self._find_text(str(value).lower() if isinstance(value, bool | np.bool_) else str(value))
        if position is None:
            advice = self.offer() if len(self.texts) == 1 else suggest(value, map(printable, self.texts))
            raise bad_value(self.name, value, f"not in the cube. {advice}")
        return position

    def _find_text(self, text: str) -> int | None:
        if text in self.texts:
            return self.texts.index(text)
        text = text.strip()
        sources = json_attribute(self.cube, "lifecube_sources", list)
        spellings = {text, *(source.get("label") for source in sources if source.get("name") == text)}
        alike = [place for place, label in enumerate(self.texts) if label in spellings or same_number(label, text)]
        return alike[0] if len(alike) == 1 else None

    def _split_labels(self, text: str) -> str | list[str]:
        """Labels may hold commas themselves, so the longest run of parts that is a label is taken as one."""
        if "," not in text or self._find_text(text) is not None:
            return text
        parts, labels = text.split(","), []
        longest = 1 + max(label.count(",") for label in self.texts)
        while parts:
            counts = range(min(longest, len(parts)), 1, -1)
            count = next((count for count in counts if self._find_text(",".join(parts[:count])) is not None), 1)
            labels.append(",".join(parts[:count]))
            del parts[:count]
        return labels

    def _nearest(self, number: float) -> int:
        return int(np.abs(self.labels - number).argmin())

    def _snapped(self, value: Any) -> float:
        """The number, or the label that differs from it by rounding alone."""
        if isinstance(value, str) and re.fullmatch(r"[\d.]+%?(-|–|\.\.)[\d.]+%?", value):
            raise LifecubeError(f"{self.name}={value}: a range is written with a colon, as in 30:50.", self.name)
        number = parse_number(value, self.name)
        label = float(self.labels[self._nearest(number)])
        if label == number:
            return label
        tolerance = _SAME_LABEL * abs(label) if label else _ZERO * np.abs(self.labels).max()
        return label if abs(label - number) <= tolerance else number

    def _text(self, number: Any) -> str:
        return label_text(self.cube, self.name, float(number))

    def _off_grid(self, value: Any, number: float, interpolate: bool) -> LifecubeError:
        below, above = self.labels[self.labels < number], self.labels[self.labels > number]
        if below.size and above.size:
            problem = (
                f"not on the grid. Its neighbours are {self._text(below.max())} and {self._text(above.min())}. "
                "Choose one, or slice with --nearest or --interpolate (in Python, select with nearest=True or "
                "interpolate=True)."
            )
        else:
            problem = (
                f"outside the cube{', and interpolation never extrapolates' if interpolate else ''}. {self.offer()}"
            )
            if is_rate(self.cube, self.name) and self.labels.min() <= number / 100 <= self.labels.max():
                problem += f" For {number:g} per cent, write {number:g}%."
        return LifecubeError(f"{self.name} = {printable(value)[:200].strip()}: {problem}", self.name)


def same_number(first: str, second: str) -> bool:
    """An axis that mixes numbers with paths by year has text labels, and "4%" must still find "0.04"."""
    with suppress(LifecubeError):
        return parse_number(first, "") == parse_number(second, "")
    return False

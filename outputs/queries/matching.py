"""Finds what a user asked for among the labels of one axis."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lifecube.common.errors import LifecubeError, LifecubeWarning, bad_value, suggest
from lifecube.common.parameters import parse_number
from lifecube.outputs.contents import is_numeric, is_rate, json_attribute, labels_of, plain_labels
from lifecube.outputs.digits import label_shown_as
from lifecube.outputs.stored_spec import same_number
from lifecube.outputs.wording import label_text, labels_summary, printable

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


class AxisLabels:
    """One coordinate's labels, ready to be searched many times."""

    def __init__(self, cube: xr.Dataset, name: str) -> None:
        self.cube, self.name = cube, name
        self.labels = np.atleast_1d(labels_of(cube, name))
        self.numeric = is_numeric(self.labels)
        self.texts: list[str] = [] if self.numeric else plain_labels(self.labels)
        if not self.labels.size:
            raise LifecubeError(f"The cube's {name} axis is empty.", name)
        # A float32 goes by its text, or its 0.05 would be 0.0500000007.
        if self.labels.dtype == np.float32:
            self.labels = self.labels.astype(str).astype(float)
        self._spellings: dict[str, Match] = {}
        self._positions: dict[object, list[int]] = {}
        for position, label in enumerate(self.texts or self.labels.tolist()):
            self._positions.setdefault(label, []).append(position)

    def match(self, wanted: Any, *, nearest: bool = False, interpolate: bool = False) -> Match:
        """Match one value, a list, a slice with both ends included, or the same written as text."""
        if type(wanted) is str and wanted in self._spellings:
            return self._spellings[wanted]
        found = self._match(wanted, nearest, interpolate)
        is_label = found.single and not (found.notes or found.targets)
        if type(wanted) is str and is_label and len(self._spellings) < 4 * len(self.labels):
            self._spellings[wanted] = found
        return found

    def _match(self, wanted: Any, nearest: bool, interpolate: bool) -> Match:
        if isinstance(wanted, xr.DataArray | np.ndarray | np.generic):
            wanted = np.asarray(wanted)
            wanted = plain_labels(wanted.astype(str) if wanted.dtype == np.float32 else wanted)
        if isinstance(wanted, str):
            wanted = self.parse(wanted)
        if isinstance(wanted, slice):
            return Match(single=False, positions=self.within(wanted))
        single = isinstance(wanted, str | bytes | Mapping) or not isinstance(wanted, Iterable)
        values = [wanted] if single else list(wanted)
        if not values:
            raise bad_value(self.name, values, f"nothing is selected. {self.offer()}")
        if self.numeric:
            found = self.match_numbers(values, single, nearest, interpolate)
        else:
            found = Match(single, list(dict.fromkeys(map(self.text_position, values))))
        if len(self._positions) < len(self.labels) and not found.targets:
            # Cubes that were joined can repeat a label, and no one of its positions is the right one.
            labels = self.texts or self.labels.tolist()
            found.positions = [each for at in found.positions for each in self._positions.get(labels[at], [at])]
            found.single &= len(found.positions) == 1
        return found

    def offer(self) -> str:
        only = "only " if len(self.labels) == 1 else ""
        return f"The cube has {only}{self.name} = {labels_summary(self.cube, self.name)}."

    def parse(self, text: str) -> str | list[str] | slice:
        if self.labels.dtype.kind == "M" and re.fullmatch(r"([-\d]{4,10})?:([-\d]{4,10})?", text):
            return slice(*(end or None for end in text.split(":")))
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
        low: Any
        high: Any
        if self.numeric:
            low = -np.inf if span.start is None else self.typed_end(span.start)
            high = np.inf if span.stop is None else self.typed_end(span.stop)
            positions: list[int] = np.flatnonzero((self.labels >= low) & (self.labels <= high)).tolist()
        elif self.labels.dtype.kind == "M":
            low = self.labels.min() if span.start is None else self._date(span.start)
            high = self.labels.max() if span.stop is None else self._date(span.stop)
            positions = np.flatnonzero((self.labels >= low) & (self.labels <= high)).tolist()
        else:
            low = 0 if span.start is None else self.text_position(span.start)
            high = len(self.labels) - 1 if span.stop is None else self.text_position(span.stop)
            positions = list(range(int(low), int(high) + 1))
        if not positions:
            problem = "the lower end comes first" if low > high else "no label lies in this range"
            raise bad_value(self.name, spelled, f"{problem}. {self.offer()}")
        return positions

    def typed_end(self, value: Any) -> float:
        """An end of a range. As text, it may be a long label as that is shown."""
        number = self._snapped(value)
        is_text = isinstance(value, str) and number not in self._positions
        return (label_shown_as(self.cube, self.name, number) if is_text else None) or number

    def match_numbers(self, values: list[Any], single: bool, nearest: bool, interpolate: bool) -> Match:
        found = Match(single)
        numbers = {self._snapped(value): value for value in values}
        for number, value in numbers.items():
            if number in self._positions:
                found.positions.append(self._positions[number][0])
                continue
            position = self._nearest(number)
            inside = self.labels.min() <= number <= self.labels.max()
            if not (interpolate and inside) and (label := label_shown_as(self.cube, self.name, number)):
                position = self._nearest(label)
                found.notes.append(f"Took {self._text(number)} to mean {self.name}={self._text(label, exact=True)}.")
            elif nearest and self.labels[position] == self.labels[position]:
                note = f"Took {self.name}={self._text(self.labels[position])}, the nearest to {self._text(number)}"
                found.notes.append(note + ("." if inside else ", which is outside the cube."))
                if not inside:
                    warnings.warn(found.notes[-1], LifecubeWarning, stacklevel=6)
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
        if self.labels.dtype.kind in "Mm":
            with suppress(ValueError):
                wanted = self._date(text) if self.labels.dtype.kind == "M" else pd.Timedelta(text).to_timedelta64()
                return next(iter(np.flatnonzero(self.labels == wanted).tolist()), None)
        sources = json_attribute(self.cube, "lifecube_sources", list)
        spellings = {text, *(source.get("label") for source in sources if source.get("name") == text)}
        alike = [place for place, label in enumerate(self.texts) if label in spellings or same_number(label, text)]
        return alike[0] if len(alike) == 1 else None

    def _date(self, value: object) -> np.datetime64:
        try:
            return np.datetime64(str(value).strip())
        except ValueError:
            raise bad_value(self.name, value, "expected a date such as 2025-12-31.") from None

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
        number = np.inf if np.inf in self._positions and same_number(value, "inf") else parse_number(value, self.name)
        if number in self._positions:
            return number
        label = float(self.labels[self._nearest(number)])
        tolerance = _SAME_LABEL * abs(label) if label else _ZERO * np.abs(self.labels[np.isfinite(self.labels)]).max()
        return label if abs(label - number) <= tolerance < np.inf else number

    def _text(self, number: Any, exact: bool = False) -> str:
        return label_text(self.cube, self.name, float(number), exact=exact)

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

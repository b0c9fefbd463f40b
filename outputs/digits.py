"""How many digits a label needs. A fitted 3.94732% reads as 3.95%, unless a neighbour would read the same."""

from __future__ import annotations

import bisect
import math
from contextlib import suppress

import numpy as np
import xarray as xr

from lifecube.common.errors import LifecubeError
from lifecube.outputs.contents import is_rate, json_attribute, labels_of
from lifecube.outputs.stored_spec import as_number, given_values

LABEL_DIGITS = 12
_FEWEST_DIGITS, _FEWEST_DECIMALS = 3, 2
_DIGITS_OF_A_CHOSEN_LABEL = 4  # Such as 3.125%, which someone typed and wants to see again.


def rounded(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")


def is_long(label: float) -> bool:
    return math.isfinite(label) and rounded(label, _DIGITS_OF_A_CHOSEN_LABEL) != rounded(label, LABEL_DIGITS)


def shown_digits(cube: xr.Dataset, name: str) -> dict[float, int]:
    """The significant digits to show of each of a coordinate's long labels."""
    labels = labels_of(cube, name) if name in cube.variables else np.empty(0)
    own: list[float] = np.unique(labels[np.isfinite(labels)]).tolist() if labels.dtype.kind == "f" else []
    if not (long := list(filter(is_long, own))):
        return {}
    # A selection shows a label as the whole cube does, or it might read as one that was left out.
    every = sorted({rounded(label, LABEL_DIGITS) for label in (*own, *_labels_in_spec(cube, name))})
    scale, digits = 100 if is_rate(cube, name) else 1, {}
    for label in long:
        place = bisect.bisect_left(every, rounded(label, LABEL_DIGITS))
        digits[label] = _digits(label, every[max(place - 1, 0) : place] + every[place + 1 : place + 2], scale)
    return digits


def label_shown_as(cube: xr.Dataset, name: str, number: float) -> float | None:
    """The label that reads as this number, with the digits that are shown of it or with more."""
    for label, fewest in shown_digits(cube, name).items():
        if any(rounded(label, digits) == rounded(number, 15) for digits in range(fewest, LABEL_DIGITS)):
            return label
    return None


def _digits(label: float, neighbours: list[float], scale: int) -> int:
    whole_digits = math.floor(math.log10(abs(label) * scale)) + 1
    for digits in range(max(_FEWEST_DIGITS, whole_digits + _FEWEST_DECIMALS), LABEL_DIGITS):
        short = rounded(label, digits)
        # 3.99987% must not pass for a round 4%.
        if short != rounded(short, digits - 1) and all(rounded(other, digits) != short for other in neighbours):
            return digits
    return LABEL_DIGITS


def _labels_in_spec(cube: xr.Dataset, name: str) -> list[float]:
    choices, numbers = given_values(json_attribute(cube, "lifecube_spec", dict)).get(name), []
    for choice in choices.values if choices else ():
        with suppress(LifecubeError):
            numbers.append(as_number(choice))
    return numbers

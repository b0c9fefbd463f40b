"""Ranges of numbers, and the limits on the points of one axis and of a whole spec."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sized
from contextlib import suppress
from decimal import Decimal
from typing import Any

from lifecube.common.errors import LifecubeError, bad_value
from lifecube.common.parameters import Section, parse_number, reject_unknown

MAX_POINTS = 100_000
MAX_SPEC_POINTS = 1_000_000
_KEYS = ("start", "stop", "step", "num")
# Sections, contracts, and a book's defaults.
_DEEPEST_AXIS = 4


def is_range(value: Mapping[str, Any]) -> bool:
    return not value.keys().isdisjoint(_KEYS)


def check_size(count: float, key: str) -> None:
    if count < 1:
        raise LifecubeError(f"{key}: the axis is empty. Give at least one value.", key)
    if count > MAX_POINTS:
        raise LifecubeError(f"{key}: the axis has {count:,.0f} points, and the limit is {MAX_POINTS:,}.", key)


def range_points(given: Mapping[str, Any], key: str) -> list[float]:
    """In decimal arithmetic, so that the points are the numbers that one would type."""
    start, width, parts, count = _steps(given, key)
    return [float(start + width * n / parts) for n in range(count)]


def _steps(given: Mapping[str, Any], key: str) -> tuple[Decimal, Decimal, int, int]:
    """The start, a width that so many steps cover, and the number of points."""
    reject_unknown(given, _KEYS, key, "a range")
    if not {"start", "stop"} <= given.keys() or {"step", "num"} <= given.keys():
        raise bad_value(key, dict(given), "a range needs start and stop, and takes either step or num.")
    number = {name: Decimal(repr(parse_number(value, f"{key}.{name}"))) for name, value in given.items()}
    start, width = number["start"], number["stop"] - number["start"]
    if "num" in number:
        count = number["num"]
        if count != count.to_integral_value() or count < (2 if width else 1):
            raise bad_value(f"{key}.num", given["num"], "expected a whole number of points, 2 or more.")
        check_size(float(count), key)
        return start, width, max(int(count) - 1, 1), int(count)
    step = number.get("step", Decimal(1))
    if step == 0 or width / step < 0:
        raise bad_value(key, dict(given), f"steps of {step} do not lead from start to stop.")
    if "step" not in number and 0 < width < 1:
        raise bad_value(key, dict(given), "the step is 1 unless given, which skips this range. Add step or num.")
    steps = int(width / step + Decimal("1e-9"))
    check_size(min(steps + 1, 10**30), key)
    return start, step, 1, steps + 1


def check_total_points(spec: Mapping[str, Any]) -> None:
    """Count the points of all the lists and ranges before any of them is spelled out."""
    if (total := sum(count for count in _counts(spec, 0) if count <= MAX_POINTS)) > MAX_SPEC_POINTS:
        raise LifecubeError(f"The spec's axes have {total:,} points in all, and the limit is {MAX_SPEC_POINTS:,}.")


def _counts(value: Any, depth: int) -> Iterator[int]:
    """What is wrong with one axis is left for its own error."""
    value = value.given if isinstance(value, Section) else value
    if isinstance(value, Mapping) and is_range(value) and depth > 1:
        with suppress(LifecubeError):
            yield _steps(value, "")[3]
    elif isinstance(value, Mapping) and depth < _DEEPEST_AXIS:
        for each in value.values():
            yield from _counts(each, depth + 1)
    elif isinstance(value, list | tuple | range) or (isinstance(value, Sized) and getattr(value, "ndim", 0) == 1):
        yield len(value[: 2**40] if isinstance(value, range) else value)

"""Where curves through rows of values pass a level. The curves are the piecewise cubics of `interpolation`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.outputs.queries.interpolation import CUBIC_POINTS

# A value this near the level, relative to the largest in its row, is on it.
_ROUNDING = 1e-13
_HALVINGS = 60


class Crossings(NamedTuple):
    """For each crossing, its row, its place on the axis and the curve's slope there."""

    row: Indices
    place: Floats
    slope: Floats


def find_crossings(
    labels: Floats, values: Floats, level: float, *, rounding: float = 0, on_labels_only: bool = False
) -> Crossings:
    """Every crossing of each row of `values` over the ascending `labels`. A label that is on the level is one."""
    gaps = np.where(np.isfinite(values), values - level, np.nan)
    largest = np.abs(np.where(np.isfinite(values), values, 0)).max(axis=1, keepdims=True)
    # A row that spans many powers of ten, as a tail probability does, must not have its small end rounded away.
    slack = np.maximum(_ROUNDING * np.minimum(largest, abs(level)), rounding)
    gaps[np.abs(gaps) <= slack] = 0
    cubics, widths = _cubics(labels, gaps), np.diff(labels)

    row, at = np.nonzero(gaps == 0)
    after = np.minimum(at, len(widths) - 1)
    interval = np.where(np.isnan(cubics[0, row, after]), np.maximum(at - 1, 0), after)
    slope = _slope(cubics[:, row, interval], (at > interval).astype(float)) / widths[interval]
    on_labels = Crossings(row, labels[at], slope)
    if on_labels_only:
        return on_labels

    # Between its turning points a cubic is monotone, so each such piece crosses once or not at all.
    ends = np.stack([np.zeros_like(cubics[0]), *_turning_points(cubics), np.ones_like(cubics[0])])
    heights = np.where(ends == 1, gaps[:, 1:], _height(cubics, ends))
    heights[np.abs(heights) <= slack] = 0
    piece, row, interval = np.nonzero(np.sign(heights[:-1]) * np.sign(heights[1:]) < 0)
    cubic, low, high = cubics[:, row, interval], ends[piece, row, interval], ends[piece + 1, row, interval]
    starts_below = heights[piece, row, interval] < 0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_before = (_height(cubic, middle) < 0) == starts_below
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    return Crossings(
        np.append(on_labels.row, row),
        np.append(on_labels.place, labels[interval] + low * widths[interval]),
        np.append(on_labels.slope, _slope(cubic, low) / widths[interval]),
    )


def _cubics(labels: Floats, values: Floats) -> Floats:
    """By power, row and interval, the coefficients in u, which runs from 0 to 1 over the interval.

    Each goes through the four nearest labels, or as many as have a value with no gap between them and the interval.
    """
    count, positions, missing = len(labels), np.arange(len(labels)), np.isnan(values)
    first = np.maximum.accumulate(np.where(missing, positions + 1, 0), axis=1)[:, :-1]
    stop = np.minimum.accumulate(np.where(missing, positions, count)[:, ::-1], axis=1)[:, ::-1][:, :-1]
    start = np.maximum(first, np.minimum(positions[1:] - CUBIC_POINTS // 2, stop - CUBIC_POINTS))
    near = np.minimum(start + np.arange(CUBIC_POINTS)[:, None, None], count - 1)
    nodes = (labels[near] - labels[:-1]) / np.diff(labels)
    differences = values[np.arange(len(values))[:, None], near]
    with np.errstate(all="ignore"):
        for order in range(1, CUBIC_POINTS):  # Newton's divided differences.
            differences[order:] = np.diff(differences[order - 1 :], axis=0) / (nodes[order:] - nodes[:-order])
    cubics = np.zeros_like(differences)
    for order in reversed(range(CUBIC_POINTS)):
        cubics = np.roll(cubics, 1, axis=0) - nodes[order] * cubics
        cubics[0] += np.where(start + order < stop, differences[order], 0)
    cubics[0] = values[:, :-1]
    return np.where(missing[:, :-1] | missing[:, 1:], np.nan, cubics)


def _turning_points(cubics: Floats) -> Floats:
    """The two u, in order, at which the slope is 0. One that is not inside the interval becomes 1."""
    a, b, c = 3 * cubics[3], 2 * cubics[2], cubics[1]
    with np.errstate(all="ignore"):
        half = -(b + np.copysign(np.sqrt(b * b - 4 * a * c), b)) / 2
        roots = np.stack([half / a, c / half])
    return np.sort(np.where((roots > 1e-9) & (roots < 1 - 1e-9), roots, 1), axis=0)


def _height(cubic: Floats, u: Floats) -> Floats:
    return np.asarray(cubic[0] + u * (cubic[1] + u * (cubic[2] + u * cubic[3])))


def _slope(cubic: Floats, u: Floats) -> Floats:
    return np.asarray(cubic[1] + u * (2 * cubic[2] + 3 * u * cubic[3]))

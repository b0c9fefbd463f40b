"""The scale along which an axis's values follow a smooth curve. Most axes are their own."""

from __future__ import annotations

from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from lifecube.common.arrays import Floats

_NORMAL = NormalDist()


class SmoothScale(NamedTuple):
    """A rising function u of the label, its inverse, and du/dlabel as a function of u."""

    of: Callable[[Floats], Floats]
    label_at: Callable[[Floats], Floats]
    slope_at: Callable[[Floats], Floats]
    words: str = ""


def _each(function: Callable[[float], float]) -> Callable[[Floats], Floats]:
    return np.vectorize(function, otypes=[float])


_PLAIN = SmoothScale(np.asarray, np.asarray, np.ones_like)
# A portfolio's spread falls as 1/√N, which also gives inf a place. A cubic in N through 10, 100 and 1,000 is wild.
_SIZE = SmoothScale(lambda size: -(size**-0.5), lambda u: u**-2.0, lambda u: -0.5 * u**3, "1/√portfolio_size")
# The quantiles of a normal law are a straight line in its score.
_SCORE = SmoothScale(
    _each(_NORMAL.inv_cdf), _each(_NORMAL.cdf), _each(lambda z: 1 / _NORMAL.pdf(z)), "the normal score"
)


def smooth_scale(axis: str, labels: Floats) -> SmoothScale:
    if axis == "portfolio_size" and (labels > 0).all():
        return _SIZE
    return _SCORE if axis == "probability" and ((labels > 0) & (labels < 1)).all() else _PLAIN

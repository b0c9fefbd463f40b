"""How long a whole life lasts."""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.parameters import MAX_YEARS
from lifecube.mortality.lives import Lives


def whole_life_span(lives: Lives) -> Floats:
    """The time by which each life has died, to one in 10¹⁵, or inf if that is past the limit of years."""
    limit = MAX_YEARS - 1.0
    if (lives.span <= limit).all():
        return lives.span
    gone = lives.survival(np.array([limit]))[:, 0] < 1e-15
    return np.where(lives.span <= limit, lives.span, np.where(gone, limit, np.inf))

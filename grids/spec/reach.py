"""Whether a life table reaches as far as a policy needs, in a grid and in a book alike.

For each life, survival is `known` for some years, and it has surely died within its `span`.
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Mask
from lifecube.common.parameters import MAX_YEARS
from lifecube.common.scenarios import Values
from lifecube.models.contracts.conditions import Conditions
from lifecube.models.contracts.contract import Contract
from lifecube.models.contracts.legs import Numbers
from lifecube.mortality.lives import Lives

ENDLESS = f"lives go on past the limit of {MAX_YEARS} years"
ALL_DEAD = "the table leaves nobody alive at that duration"


def whole_life_span(lives: Lives) -> Floats:
    """The time by which each life has died, to one in 10¹⁵, or inf if that is past the limit of years."""
    limit = MAX_YEARS - 1.0
    if (lives.span <= limit).all():
        return lives.span
    gone = lives.survival(np.array([limit]))[:, 0] < 1e-15
    return np.where(lives.span <= limit, lives.span, np.where(gone, limit, np.inf))


def years_needed(contract: Contract, keys: Collection[str], options: Values) -> Floats:
    """By a contract that has a term."""
    return np.maximum(contract.years_needed(keys, options), Conditions.of(options).duration)


def stops_short(known: Floats, needed: Numbers) -> Mask:
    return known < needed - INSTANT


def is_endless(known: Floats, span: Floats) -> Mask:
    return np.isinf(known) & np.isinf(span)


def all_dead(span: Floats, duration: Numbers) -> Mask:
    return span < duration + INSTANT

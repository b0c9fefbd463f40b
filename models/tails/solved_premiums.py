"""The tails of a loss whose premium is solved, so that each cell's outcomes have payments of their own.

The cells share the outcomes at a fixed lattice of premiums instead, and a cubic through a cell's answers at the four
nearest gives its own. A cell for which that is not accurate enough has its own outcomes worked out.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lifecube.common.arrays import Floats, batches
from lifecube.models.paths.base import NUMBERS_AT_ONCE, Paths
from lifecube.models.tails.measures import TailMeasures
from lifecube.models.tails.mixtures import Mixture, mixture_answers
from lifecube.models.tails.outcome_payments import OutcomePayments

_RATIO = 2 ** (1 / 4)
_NEAREST = _RATIO ** np.arange(-1, 3)
# An atom is linear in the premium, and any more than this share of it is a change of outcome.
_ROUNDING = 1e-12


class SolvedLoss(NamedTuple):
    """The outgo plus the cells' `premiums` (life, term) times `income`, which is negative."""

    paths: Paths
    outgo: OutcomePayments
    income: OutcomePayments
    premiums: Floats
    mixture: Mixture


def solved_answers(loss: SolvedLoss, deviations: Floats, measures: TailMeasures) -> Floats:
    paths, outgo, income, premiums, mixture = loss
    answers, valued = measures.blank(*deviations.shape), ~np.isnan(deviations + premiums)
    if paths.risky.any():
        answers = _interpolated(loss, deviations, measures)
    left = valued & (measures.shortfall(answers, deviations) > 1)
    for term in np.flatnonzero(left.any(axis=0)).tolist():
        lives, outcomes = np.flatnonzero(left[:, term]), mixture.outcomes_of(term)
        own_outgo, own_income = outgo.take(outcomes), income.take(outcomes)
        for part in batches(len(lives), NUMBERS_AT_ONCE / own_outgo.amounts.size):
            own, payments = lives[part], own_outgo.plus(own_income, premiums[lives[part], term])
            apart = Mixture.of_cells(mixture.chances_of(term)[own])
            answers[:, own, term] = mixture_answers(paths, payments, apart, deviations[None, own, term], measures)[:, 0]
    return answers


def _interpolated(loss: SolvedLoss, deviations: Floats, measures: TailMeasures) -> Floats:
    paths, outgo, income, premiums, mixture = loss
    below = np.where(np.isnan(deviations), np.nan, np.floor(np.log(premiums) / np.log(_RATIO) + 1e-6))
    # A threshold moves with the premium as the survivors' loss does, so that its chance changes little.
    moves = (income.amounts @ paths.mean)[mixture.finals[:, 0], None]
    found = measures.blank(len(_NEAREST), *deviations.shape)
    for node in np.unique(below[np.isfinite(below), None] + np.arange(-1, 3)):
        lives, terms = np.nonzero((node >= below - 1) & (node <= below + 2))
        wanted = np.full(deviations.shape, np.nan)
        wanted[lives, terms] = deviations[lives, terms]
        own = replace(measures, thresholds=measures.thresholds + (_RATIO**node - premiums)[..., None] * moves)
        answers = mixture_answers(paths, outgo.plus(income, np.array([_RATIO**node])), mixture, wanted, own)
        found[:, (node - below[lives, terms] + 1).astype(np.intp), lives, terms] = answers[:, lives, terms]
    (values, errors), place = found, (premiums / _RATIO**below)[..., None]
    weights = [np.prod([(place - x) / (node - x) for x in _NEAREST if x != node], axis=0) for node in _NEAREST]
    cubic = values[1] + sum(weight * (each - values[1]) for weight, each in zip(weights, values, strict=True))
    # A quantile has a kink where it passes to another outcome, so all the change of slope may be at one point.
    # That is doubled, because kinks in opposite directions hide each other.
    slopes = np.diff(values, axis=0) / np.diff(_NEAREST)[:, None, None, None]
    unsure = 2 * np.abs(np.diff(slopes, axis=0)).sum(axis=0) * np.abs((place - 1) * (_RATIO - place)) / (_RATIO - 1)
    unsure[unsure < _ROUNDING * np.abs(values).max(axis=0)] = 0
    unsure[(errors == 0).any(axis=0) & (unsure > 0)] = np.inf
    chances = cubic[..., measures.columns["exceedance"]]
    np.clip(chances, 0, 1, out=chances)
    return np.stack([cubic, np.maximum(errors[1], errors[2]) + unsure])

"""Which risk measures are wanted of a law, and how accurately."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lifecube.common.arrays import Floats, Mask

UPPER_TAIL = 0.9
# Shares of the larger of the value and the standard deviation, in the upper tail and elsewhere.
UPPER_TARGET, OTHER_TARGET = 0.0025, 0.01
# A share of the chance itself, or of LEAST_CHANCE where that is more.
CHANCE_TARGET, LEAST_CHANCE = 0.03, 0.001


class Estimate(NamedTuple):
    """Approximate values, their errors, and which of them miss their accuracy, with one row for each scenario."""

    values: Floats
    errors: Floats
    missed: Mask


@dataclass(frozen=True)
class TailMeasures:
    """Answers are arrays (value or error, ..., column). The columns are the quantiles at the probabilities, then the
    tail expectations there if `cte`, then the chances of exceeding the thresholds.

    One method gives all of a cell's columns, so that they agree with each other. Thresholds may differ by cell.
    """

    probabilities: Floats
    thresholds: Floats
    cte: bool = False

    @cached_property
    def columns(self) -> dict[str, slice]:
        levels = len(self.probabilities)
        end = levels * (1 + self.cte)
        return {
            "quantile": slice(0, levels),
            "cte": slice(levels, end),
            "exceedance": slice(end, end + self.thresholds.shape[-1]),
        }

    @cached_property
    def scores(self) -> Floats:
        from scipy.special import ndtri

        return np.asarray(ndtri(self.probabilities))

    @property
    def width(self) -> int:
        return int(self.columns["exceedance"].stop)

    @cached_property
    def _targets(self) -> Floats:
        return np.tile(np.where(self.probabilities >= UPPER_TAIL, UPPER_TARGET, OTHER_TARGET), 1 + self.cte)

    def blank(self, *shape: int) -> Floats:
        return np.full((2, *shape, self.width), np.nan)

    def of_amounts(self, amounts: Floats) -> Floats:
        """The answers for values that are certain."""
        values = np.hstack([amounts[:, None].repeat(len(self._targets), axis=1), amounts[:, None] > self.thresholds])
        return np.stack([values, 0 * values])

    def allowed(self, values: Floats, deviations: Floats) -> Floats:
        count = len(self._targets)
        amounts = self._targets * np.maximum(np.abs(values[..., :count]), deviations[..., None])
        if count == self.width:
            return np.asarray(amounts)
        return np.concatenate([amounts, CHANCE_TARGET * np.maximum(values[..., count:], LEAST_CHANCE)], axis=-1)

    def shortfall(self, answers: Floats, deviations: Floats) -> Floats:
        """Each cell's worst error as a multiple of what is allowed, and inf where it has no answer."""
        ratios = answers[1] / (self.allowed(answers[0], deviations) + 1e-300)
        return np.asarray(np.fmin(ratios.max(axis=-1) if self.width > 1 else ratios[..., 0], np.inf))

    def estimate(self, name: str, answers: Floats, deviations: Floats) -> Estimate:
        missed = ~(answers[1] <= self.allowed(answers[0], deviations)) & ~np.isnan(deviations)[..., None]
        values, errors = answers[..., self.columns[name]]
        return Estimate(values, errors, missed[..., self.columns[name]])

"""Simulated paths of a CIR force of interest and the factors that it reverts to."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifecube.common.arrays import Floats, years_begun
from lifecube.models.kernels.exponentials import decay_integral
from lifecube.models.kernels.stepping import proportional_step, square_root_step

FASTEST_SPEED = 64
_STEPS_FOR_EACH_UNIT_OF_SPEED = 8


@dataclass(frozen=True)
class Dynamics:
    """One scenario. Factor i follows dX = speeds[i]·(targets[i](t, factors) − X)dt + sigmas[i]·√X dW from starts[i].

    `feedback` says that a target depends on more than the later factors. `rho` correlates the first two.
    """

    speeds: Floats
    sigmas: Floats
    starts: Floats
    targets: list[Callable[[float, list[Floats]], Any]]
    feedback: bool
    rho: float
    proportional_level: bool
    paths: int
    seed: int
    steps: int

    def halvings(self, horizon: float) -> list[int]:
        """How often each year is halved. The first years get finer steps, because short terms feel them most."""
        depth = math.ceil(math.log2(max(self.steps, _STEPS_FOR_EACH_UNIT_OF_SPEED * self.speeds.max())))
        return [depth + (2 if year < 1 else 1 if year < 4 else 0) for year in range(max(1, int(years_begun(horizon))))]


def step_times(halvings: list[int]) -> Floats:
    return np.cumsum([0.0] + [0.5**depth for depth in halvings for _ in range(1 << depth)])


def walk(dynamics: Dynamics, times: Floats, shocks: Floats) -> Iterator[tuple[list[Floats], Floats]]:
    """After each step, the factors and what the step adds to Δ.

    A factor reverts to the average of its target at the step's two ends. The later factors move first, so that this
    is known. With feedback the step is taken twice with the same shocks, the second time to correct the first.
    """
    count = shocks.shape[2]
    factors = [np.full(count, start) for start in dynamics.starts]
    widths = np.diff(times)
    decays, spans = np.exp(-dynamics.speeds[:, None] * widths), decay_integral(dynamics.speeds[:, None], widths)
    target = np.empty(count)
    for step, width in enumerate(widths):
        normals = list(shocks[:, step])
        if dynamics.rho:
            normals[1] = dynamics.rho * normals[0] + math.sqrt(1 - dynamics.rho**2) * normals[1]
        before = [np.maximum(function(times[step], factors), 0) for function in dynamics.targets]
        moved = list(factors)
        for _ in range(1 + dynamics.feedback):
            for i in reversed(range(len(factors))):
                np.add(before[i], np.maximum(dynamics.targets[i](times[step + 1], moved), 0), out=target)
                target /= 2
                scheme = proportional_step if i == 1 and dynamics.proportional_level else square_root_step
                moved[i] = np.empty(count)
                scheme(factors[i], target, normals[i], decays[i, step], spans[i, step], dynamics.sigmas[i], moved[i])
        # The trapezoid rule, with the weights that integrate the pull towards the target exactly.
        weight = spans[0, step] / (1 + decays[0, step])
        yield moved, weight * (factors[0] + moved[0]) + (width - 2 * weight) * target
        factors = moved


class Paths:
    """The force of interest and its integral at every step."""

    def __init__(self, dynamics: Dynamics, times: Floats, shocks: Floats) -> None:
        self._times = times
        self._rates, self._totals = np.zeros((2, len(times), shocks.shape[2]))
        self._rates[0] = dynamics.starts[0]
        for step, (factors, added) in enumerate(walk(dynamics, times, shocks)):
            self._rates[step + 1] = factors[0]
            np.add(self._totals[step], added, out=self._totals[step + 1])

    def accumulated_force(self, times: Floats) -> Floats:
        """Δ as (time, path), with the force taken as linear within a step."""
        step = np.clip(np.searchsorted(self._times, times, side="right") - 1, 0, len(self._times) - 2)
        width = (self._times[step + 1] - self._times[step])[:, None]
        part = (times - self._times[step])[:, None] / width
        straight = self._totals[step] + part * (self._totals[step + 1] - self._totals[step])
        return np.asarray(straight - width * part * (1 - part) / 2 * (self._rates[step + 1] - self._rates[step]))

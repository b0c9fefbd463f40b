"""Simulated paths of a CIR force of interest and the factors that it reverts to."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from lifecube.common.arrays import Floats, batches, years_begun
from lifecube.models.discount.simulation.brownian import Shocks
from lifecube.models.discount.simulation.stepping import proportional_step, square_root_step
from lifecube.models.numerics.exponentials import decay_integral

FASTEST_SPEED = 64
_STEPS_FOR_EACH_UNIT_OF_SPEED = 8
_STEPS_AT_ONCE = 512
_TIMES_AT_ONCE = 128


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


def walk(dynamics: Dynamics, times: Floats, shocks: Shocks) -> Iterator[tuple[list[Floats], Floats]]:
    """After each step, the factors and what the step adds to Δ.

    A factor reverts to the average of its target at the step's two ends. The later factors move first, so that this
    is known. With feedback the step is taken twice with the same shocks, the second time to correct the first.
    """
    count = shocks.paths
    factors = [np.full(count, start) for start in dynamics.starts]
    widths = np.diff(times)
    decays, spans = np.exp(-dynamics.speeds[:, None] * widths), decay_integral(dynamics.speeds[:, None], widths)
    target = np.empty(count)
    for step, (width, drawn) in enumerate(zip(widths, shocks, strict=True)):
        normals = list(drawn)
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


def accumulated_force(
    dynamics: Dynamics, steps: Floats, shocks: Shocks, times: Floats
) -> Iterator[tuple[slice, Floats]]:
    """Δ at sorted times, in slices, as (time, path). The force is taken as linear within a step.

    Only a stretch of steps is held at once, so memory does not grow with their number.
    """
    step_of = np.clip(np.searchsorted(steps, times, side="right") - 1, 0, len(steps) - 2)
    rates, totals = np.zeros((2, min(len(steps), _STEPS_AT_ONCE + 1), shocks.paths))
    rates[-1] = dynamics.starts[0]
    walked = walk(dynamics, steps, shocks)
    for stretch in batches(len(steps) - 1, _STEPS_AT_ONCE):
        rates[0], totals[0] = rates[-1], totals[-1]
        for n, (factors, added) in enumerate(islice(walked, _STEPS_AT_ONCE)):
            rates[n + 1] = factors[0]
            np.add(totals[n], added, out=totals[n + 1])
        first, last = np.searchsorted(step_of, [stretch.start, stretch.stop])
        for start in range(first, last, _TIMES_AT_ONCE):
            chosen = slice(start, min(start + _TIMES_AT_ONCE, last))
            step = step_of[chosen]
            width, n = (steps[step + 1] - steps[step])[:, None], step - stretch.start
            part = (times[chosen] - steps[step])[:, None] / width
            straight = totals[n] + part * (totals[n + 1] - totals[n])
            yield chosen, straight - width * part * (1 - part) / 2 * (rates[n + 1] - rates[n])


def discount_factors(dynamics: Dynamics, steps: Floats, shocks: Shocks, times: Floats) -> Floats:
    """exp(−Δ) as (time, path)."""
    factors, order = np.empty((len(times), shocks.paths)), np.argsort(times)
    for chosen, total in accumulated_force(dynamics, steps, shocks, times[order]):
        factors[order[chosen]] = np.exp(-total)
    return factors

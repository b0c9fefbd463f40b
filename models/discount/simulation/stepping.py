"""One time step of a mean-reverting factor, for many paths. Both schemes keep the factor from going negative."""

from __future__ import annotations

import math

from lifecube.common.arrays import Floats
from lifecube.models.numerics.compiling import kernel


@kernel
def square_root_step(
    old: Floats, target: Floats, normal: Floats, decay: float, span: float, sigma: float, new: Floats
) -> None:
    """dx = κ(target − x)dt + σ√x dB, by Andersen's quadratic-exponential scheme, which matches mean and variance.

    `decay` is exp(−κh), and `span` its integral over the step.
    """
    noise = sigma * sigma * span
    near_zero = 0
    for s in range(len(old)):
        carried, pulled = old[s] * decay, target[s] * (1 - decay)
        mean = carried + pulled
        ratio = noise * (carried + pulled / 2) / (mean * mean + 1e-300)
        near_zero += ratio > 1.5
        ratio = min(ratio, 1.5)
        square = ratio / (2 - ratio + math.sqrt(4 - 2 * ratio))
        new[s] = mean * (1 + math.sqrt(square) * normal[s]) ** 2 / (1 + square)
    if near_zero:
        for s in range(len(old)):
            carried, pulled = old[s] * decay, target[s] * (1 - decay)
            mean = carried + pulled
            ratio = noise * (carried + pulled / 2) / (mean * mean + 1e-300)
            if ratio > 1.5:
                positive, tail = 2 / (ratio + 1), math.erfc(normal[s] / math.sqrt(2)) / 2
                new[s] = mean / positive * math.log(positive / tail) if tail < positive else 0.0


@kernel
def proportional_step(
    old: Floats, target: Floats, normal: Floats, decay: float, span: float, sigma: float, new: Floats
) -> None:
    """dx = κ(target − x)dt + σx dB, by a lognormal with the exact mean, and the variance to second order."""
    noise = math.expm1(sigma * sigma * span * (1 + decay) / 2)
    for s in range(len(old)):
        mean = old[s] * decay + target[s] * (1 - decay)
        middle = (old[s] + mean) / (2 * mean + 1e-300)
        spread = math.log1p(noise * middle * middle)
        new[s] = mean * math.exp(math.sqrt(spread) * normal[s] - spread / 2)

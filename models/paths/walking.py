"""Lines of the one-factor CIR model, in one loop, because it is the model that large grids simulate."""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.models.discount.simulation.stepping import square_root_step
from lifecube.models.numerics.compiling import kernel


@kernel
def one_factor_lines(
    model: Floats,
    steps: Floats,
    spans: Floats,
    rest: Floats,
    direction: Floats,
    scores: Floats,
    times: Floats,
    step_of: Indices,
) -> Floats:
    """Δ at the times, as (time, score and line), with shocks rest[step, line] + direction[step]·score.

    `model` is θ, κ, σ and δ₀. The scheme is that of `walk` and `accumulated_force`.
    """
    theta, kappa, sigma, start = model[0], model[1], model[2], model[3]
    lines, count = rest.shape[1], rest.shape[1] * len(scores)
    out = np.empty((len(times), count))
    old, new, target = np.empty(count), np.empty(count), np.empty(count)
    total, normals, done = np.empty(count), np.empty(count), 0
    for s in range(count):
        old[s], target[s], total[s] = start, theta, 0.0
    for step in range(step_of[-1] + 1):
        width, drawn = steps[step + 1] - steps[step], rest[step]
        for n in range(len(scores)):
            own, shift = normals[n * lines : (n + 1) * lines], direction[step] * scores[n]
            for line in range(lines):
                own[line] = drawn[line] + shift
        decay = np.exp(-kappa * width)
        square_root_step(old, target, normals, decay, spans[step], sigma, new)
        weight = spans[step] / (1 + decay)
        pulled = (width - 2 * weight) * theta
        while done < len(times) and step_of[done] == step:
            part, flat = (times[done] - steps[step]) / width, out[done]
            bend = width * part * (1 - part) / 2
            for s in range(count):
                flat[s] = total[s] + part * (weight * (old[s] + new[s]) + pulled) - bend * (new[s] - old[s])
            done += 1
        for s in range(count):
            total[s] += weight * (old[s] + new[s]) + pulled
        old, new = new, old
    return out

"""Quantiles of a sum of payments under the CIR model, by the saddlepoint of the factor that matters most.

Paths are tilted by exp(−Λ), with Λ = Σ τₜ·Δ(t), and τ is made proportional to the payments' values on the tilted
paths. Barndorff-Nielsen's r* is then the normal score of that level. Under the tilt the force is still affine, so a
pass backwards gives ln E[exp(−Λ)], and a pass forwards the means, variances and covariances with Λ of each Δ(t).
"""

from __future__ import annotations

import math

import numpy as np

from lifecube.common.arrays import Floats, Mask
from lifecube.models.numerics.compiling import inline, kernel

# The power series of sinh √y / √y, which serves for either sign of y.
_SERIES = np.array([1 / math.factorial(2 * n + 1) for n in range(15)])
_LARGEST_ARGUMENT = 25.0
_MOST_PASSES = 24
_SETTLED = 2e-5
_LEAST_TILT = 0.01


@inline
def _sinh_ratio(y: float) -> tuple[float, float, float]:
    """sinh √y / √y and its first two derivatives."""
    value = slope = bend = 0.0
    for n in range(6 if abs(y) < 0.2 else len(_SERIES) - 1, -1, -1):
        bend, slope, value = bend * y + slope, slope * y + value, value * y + _SERIES[n]
    return value, slope, 2 * bend


@kernel
def _tilted(widths: Floats, tilt: Floats, count: int, model: Floats, steps: Floats, moments: Floats) -> float:
    """Fill moments (node, [mean, variance, covariance with Λ]) and return ln E[exp(−Λ)], or NaN if that is infinite.

    Over one step, E[exp(−k∫δ − B·δ_end)] = exp(−A − f·δ_start). The derivatives of A and f in k and B are the moments.
    """
    theta, kappa, sigma, start = model[0], model[1], model[2], model[3]
    noise = sigma * sigma
    shape = 2 * kappa * theta / noise
    k = b = along = elapsed = 0.0
    product = 1.0
    for t in range(count - 1, -1, -1):
        k += tilt[t]
        h = widths[t]
        y, q = h * h * (kappa * kappa + 2 * k * noise) / 4, h * h * noise / 2
        s0, s1, s2 = _sinh_ratio(y)
        c, c_k, c_kk = s0 + 2 * y * s1, q * s0 / 2, q * q * s1 / 2
        g, g_k, g_kk = h * s0 / 2, h * q * s1 / 2, h * q * q * s2 / 2
        pull = kappa + noise * b
        d = c + pull * g
        if not (d > 0 and -9.0 < y < _LARGEST_ARGUMENT):
            return np.nan
        over = 1 / d
        d_k, d_kk = (c_k + pull * g_k) * over, (c_kk + pull * g_kk) * over
        d_b, d_kb = noise * g * over, noise * g_k * over
        f = (b * (c - kappa * g) + 2 * k * g) * over
        f_k = (b * (c_k - kappa * g_k) + 2 * g + 2 * k * g_k) * over - f * d_k
        f_b = (c - kappa * g) * over - f * d_b
        steps[t, 0], steps[t, 1], steps[t, 2], steps[t, 3] = shape * d_k, f_k, shape * d_b, f_b
        steps[t, 4] = shape * (d_kk - d_k * d_k)
        steps[t, 5] = (b * (c_kk - kappa * g_kk) + 4 * g_k + 2 * k * g_kk) * over - 2 * f_k * d_k - f * d_kk
        steps[t, 6] = shape * (d_kb - d_k * d_b)
        steps[t, 7] = (c_k - kappa * g_k) * over - f_k * d_b - f_b * d_k - f * d_kb
        steps[t, 8], steps[t, 9], steps[t, 10], steps[t, 11] = -shape * d_b * d_b, -2 * f_b * d_b, k, along
        along, b, product, elapsed = f_k * k + f_b * along, f, product * d, elapsed + h
    rate = start
    mean = variance = with_tilt = rate_variance = rate_with_total = rate_with_tilt = 0.0
    for t in range(count):
        f_k, f_b, k, along = steps[t, 1], steps[t, 3], steps[t, 10], steps[t, 11]
        of_total, of_both = -steps[t, 4] - steps[t, 5] * rate, -steps[t, 6] - steps[t, 7] * rate
        of_rate = -steps[t, 8] - steps[t, 9] * rate
        mean += steps[t, 0] + f_k * rate
        variance += f_k * (2 * rate_with_total + f_k * rate_variance) + of_total
        with_tilt += f_k * rate_with_tilt + k * of_total + along * of_both
        rate = steps[t, 2] + f_b * rate
        rate_with_total = f_b * (rate_with_total + f_k * rate_variance) + of_both
        rate_variance = f_b * f_b * rate_variance + of_rate
        rate_with_tilt = f_b * rate_with_tilt + k * of_both + along * of_rate
        moments[t, 0], moments[t, 1], moments[t, 2] = mean, variance, with_tilt
    return float(-shape * (math.log(product) - kappa * elapsed / 2) - b * start)


@kernel
def _settle(
    amounts: Floats, widths: Floats, count: int, model: Floats, z: float, state: Floats, work: Floats, moments: Floats
) -> tuple[float, float]:
    """The quantile at score z and its error. state holds the last tilt that worked, and the values on its paths.

    Their last column holds what else is known of that tilt: r*, the factor τ/w, and how fast r* grows with its log.
    """
    known, values, tilt = state[0], state[1], state[2]
    least = most = 0.0
    for t in range(count):
        least, most = min(least, amounts[t]), max(most, amounts[t])
    mixed = least < 0 < most
    share, result = 1.0, np.nan
    for _ in range(_MOST_PASSES):
        score, factor, growth = known[-1], values[-1], tilt[-1]
        step = (z - score) / growth
        if abs(growth) < 0.75 or step < -1:
            # Near the median, the tilt may have to change its sign.
            step = max(1 + step, -_LEAST_TILT * 100 / abs(growth)) if step < 0 else 1 + step
            step = step if abs(step * growth) > _LEAST_TILT else _LEAST_TILT / abs(growth)
        else:
            step = math.exp(min(step, 1.5))
        for t in range(count):
            wanted = 0.7 * factor * values[t] + 0.3 * known[t] if mixed else factor * values[t]
            tilt[t] = known[t] + share * (step * wanted - known[t])
        log_mean = _tilted(widths, tilt, count, model, work, moments)
        spread = centre = 0.0
        for t in range(count):
            spread += tilt[t] * moments[t, 2]
            centre += tilt[t] * moments[t, 0]
        distance = -2 * (centre + log_mean)
        if not 0 < distance < (abs(z) + 3) ** 2 + score * score:
            share /= 2
            continue
        total = slope = curve = 0.0
        for t in range(count):
            known[t], values[t] = tilt[t], 0.0
            if amounts[t] != 0:
                left = moments[t, 1] - moments[t, 2] ** 2 / spread
                values[t] = amounts[t] * math.exp(left / 2 - moments[t, 0])
                total += values[t]
                slope += values[t] * moments[t, 2]
                curve += abs(values[t]) * left
        s, r = math.copysign(math.sqrt(spread), slope), math.copysign(math.sqrt(distance), slope)
        score = r + math.log(s / r) / r
        known[-1], values[-1], tilt[-1] = score, spread / slope, spread / r
        rise = r * slope / spread
        change, result = total + (z - score) * rise - result, total + (z - score) * rise
        share = min(1.0, 2 * share)
        if abs(z - score) < 0.03 and abs(change) < _SETTLED * abs(result) + 100 * _SETTLED * abs(rise):
            # The next term after r* − r, and a share of what the factor leaves, as simulations have shown them.
            neglected = abs(slope / s) * (score - r) ** 2 * min(1.5 * abs(score - r), 0.7)
            return result, neglected + abs(curve) / 16 + abs(change)
    return np.nan, np.inf


@kernel
def _first_state(
    amounts: Floats, widths: Floats, count: int, model: Floats, state: Floats, work: Floats, moments: Floats
) -> None:
    """That of the least tilt, in proportion to the expected present values."""
    known, values, size = state[0], state[1], 0.0
    known.fill(0.0)
    _tilted(widths, known, count, model, work, moments)
    for t in range(count):
        values[t] = amounts[t] * math.exp(moments[t, 1] / 2 - moments[t, 0])
        size += abs(values[t])
    # A tilt too slight to matter gives the variance of Σ wₜ·Δ(t).
    slight, variance = 1e-6 / size, 0.0
    for t in range(count):
        known[t] = slight * values[t]
    _tilted(widths, known, count, model, work, moments)
    for t in range(count):
        variance += values[t] * moments[t, 2] / slight
    factor = _LEAST_TILT / math.sqrt(variance)
    for t in range(count):
        known[t] = factor * values[t]
    known[-1], values[-1], state[2, -1] = _LEAST_TILT, factor, _LEAST_TILT


@kernel
def saddlepoint_quantiles(
    amounts: Floats, times: Floats, needed: Mask, model: Floats, scores: Floats, out: Floats
) -> None:
    """Fill out (quantile or error, sum, score) where it can, for payments (sum, node) after today, and rising scores.

    `model` is θ, κ, σ and δ₀. Steps end at the payments, and at the nodes that `needed` marks.
    """
    size, middle = len(times), 0
    own, widths, work, moments = np.empty(size), np.empty(size), np.empty((size, 12)), np.empty((size, 3))
    state = np.empty((3, size + 1))
    for score in scores:
        middle += score < 0
    for row in range(len(amounts)):
        taken = count = 0
        last = 0.0
        for t in range(size):
            if amounts[row, t] != 0 or needed[t]:
                own[taken], widths[taken], last = amounts[row, t], times[t] - last, times[t]
                taken += 1
                count = taken if amounts[row, t] != 0 else count
        for first, end, direction in ((middle, len(scores), 1), (middle - 1, -1, -1)):
            if count and first != end:
                _first_state(own, widths, count, model, state, work, moments)
                for n in range(first, end, direction):
                    out[0, row, n], out[1, row, n] = _settle(own, widths, count, model, scores[n], state, work, moments)
                    if math.isnan(out[0, row, n]):
                        break

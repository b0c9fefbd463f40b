"""The law of a sum of payments under the CIR model, by induction backwards from its last payment.

Given the force at one date, the value of all later payments has a law of its own. One step back discounts that law,
adds the step's payments, and mixes the results by the chances of the next force. The force takes a few values. The laws
share one grid of amounts, on which each keeps its chance of being exceeded and its density.
"""

from __future__ import annotations

import math

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Indices
from lifecube.models.numerics.compiling import inline, kernel
from lifecube.models.paths.law_tables import normal_above, normal_density

# The scores whose quantiles say where the next grid needs its points.
_MARKS = np.array([-6.5, -5, -3.75, -2.5, -1.25, 0, 1.25, 2.5, 3.75, 5, 6.5])
_ABOVE_MARKS = np.array([math.erfc(z / math.sqrt(2)) / 2 for z in _MARKS])
_MARK_WEIGHTS = np.exp(-(_MARKS**2) / 18)
# The skewness of what the forces at a step's ends leave of its integral, over its coefficient of variation.
_SKEWNESS = 1.2
_ROUNDING = 1e-12
# The columns of a branch, in which an amount x at the end of a step is worth SHIFT + FACTOR·x at its start.
FACTOR, SHIFT, CHANCE = range(3)


@inline
def _span(kappa: float, time: float) -> float:
    return -math.expm1(-kappa * time) / kappa if kappa * abs(time) > 1e-12 else time


@inline
def _lead(kappa: float, step: float) -> float:
    """How long before a step's end its shock must fall, to add to the integral what it does on average."""
    return math.log1p(math.tanh(kappa * step / 2)) / kappa if kappa * step > 1e-12 else step / 2


@kernel
def _discounting(
    model: Floats, forces: Floats, start: float, end: float, times: Floats, amounts: Floats, out: Floats
) -> None:
    """Fill out (force, FACTOR or SHIFT) for the mean paths that pass through each force at time 0."""
    theta, kappa = model[0], model[1]
    before = _span(kappa, start)
    whole = _span(kappa, end) - before
    for j in range(len(forces)):
        out[j, FACTOR], out[j, SHIFT] = math.exp(-theta * (end - start) - (forces[j] - theta) * whole), 0.0
    for n in range(len(times)):
        part = _span(kappa, times[n]) - before
        for j in range(len(forces)):
            out[j, SHIFT] += amounts[n] * math.exp(-theta * (times[n] - start) - (forces[j] - theta) * part)


@kernel
def _noise(model: Floats, forces: Floats, step: float) -> Floats:
    """What the forces at its ends leave open of a step's discount factor, as two branches (force, branch, column)."""
    theta, kappa, sigma = model[0], model[1], model[2]
    y, out = kappa * step / 2, np.zeros((len(forces), 2, 3))
    left = 1 / 3 if y < 1e-4 else (y - math.tanh(y)) / y**3
    for j in range(len(forces)):
        integral = step * (forces[j] + (theta - forces[j]) * left * y * y)
        deviation = sigma * step * math.sqrt(integral * left) / 2
        half = _SKEWNESS * deviation / integral / 2
        high = half + math.sqrt(1 + half * half)
        out[j, 0, FACTOR], out[j, 1, FACTOR] = math.exp(deviation / high), math.exp(-deviation * high)
        out[j, 0, CHANCE], out[j, 1, CHANCE] = 1 / (1 + 1 / (high * high)), 1 / (1 + high * high)
    return out


@kernel
def _next_grid(grid: Floats, laws: Floats, branches: Floats, importance: Floats, out: Floats) -> None:
    """Points that lie close where the discounted laws' quantiles do."""
    count, last = len(_MARKS), len(grid) - 1
    marks = np.empty(len(laws) * count)
    for j in range(len(laws)):
        above, at = laws[j, 0], 0
        for n in range(count):
            while at < last - 1 and above[at + 1] > _ABOVE_MARKS[n]:
                at += 1
            share = (above[at] - _ABOVE_MARKS[n]) / (above[at] - above[at + 1] + 1e-300)
            x = grid[at] + min(max(share, 0.0), 1.0) * (grid[at + 1] - grid[at])
            one = branches[j, 0, SHIFT] + branches[j, 0, FACTOR] * x
            other = branches[j, 1, SHIFT] + branches[j, 1, FACTOR] * x
            mean = one * branches[j, 0, CHANCE] + other * branches[j, 1, CHANCE]
            marks[j * count + n] = min(one, other) if n == 0 else max(one, other) if n == count - 1 else mean
    order, ranks, total = np.argsort(marks), np.empty(len(marks)), 0.0
    for n in range(len(marks)):
        weight = importance[order[n] // count] * _MARK_WEIGHTS[order[n] % count]
        ranks[n], total = total + weight / 2, total + weight
    at = 0
    for m in range(len(out)):
        rank = ranks[0] + (ranks[-1] - ranks[0]) * m / (len(out) - 1)
        while at < len(marks) - 2 and ranks[at + 1] < rank:
            at += 1
        low, high = marks[order[at]], marks[order[at + 1]]
        out[m] = low + (high - low) * (rank - ranks[at]) / (ranks[at + 1] - ranks[at])


@inline
def _cubic(grid: Floats, law: Floats, at: int) -> tuple[float, float, float]:
    """How far the chance falls from a point of the grid to the next, as a rising cubic in the share of the way."""
    width, fall = grid[at + 1] - grid[at], max(law[0, at] - law[0, at + 1], 0.0)
    early, late = min(law[1, at] * width, 3 * fall), min(law[1, at + 1] * width, 3 * fall)
    return early, 3 * fall - 2 * early - late, early + late - 2 * fall


@kernel
def _discounted(grid: Floats, laws: Floats, branches: Floats, points: Floats, out: Floats) -> None:
    """Fill out (force, chance or density, point) with the laws after their branches."""
    last, cubics = len(grid) - 1, np.empty((4, len(grid)))
    for n in range(last):
        cubics[3, n] = 1 / (grid[n + 1] - grid[n] + 1e-300)
    out.fill(0.0)
    for j in range(len(laws)):
        law, above, density = laws[j], out[j, 0], out[j, 1]
        for n in range(last):
            cubics[0, n], cubics[1, n], cubics[2, n] = _cubic(grid, law, n)
        for branch in range(2):
            shift, chance = branches[j, branch, SHIFT], branches[j, branch, CHANCE]
            over, at = 1 / branches[j, branch, FACTOR], np.uintp(0)
            for m in range(len(points)):
                x = (points[m] - shift) * over
                if not x < grid[last]:
                    break
                if x < grid[0]:
                    above[m] += chance
                    continue
                while x >= grid[at + np.uintp(1)]:
                    at += np.uintp(1)
                linear, square, cube, scale = cubics[0, at], cubics[1, at], cubics[2, at], cubics[3, at]
                t = (x - grid[at]) * scale
                above[m] += chance * (law[0, at] - t * (linear + t * (square + t * cube)))
                density[m] += chance * over * scale * max(linear + t * (2 * square + 3 * t * cube), 0.0)


@kernel
def _read_quantiles(grid: Floats, law: Floats, tails: Floats, out: Floats) -> None:
    at = 0
    for n in range(len(tails)):
        while at < len(grid) - 2 and law[0, at + 1] > tails[n]:
            at += 1
        linear, square, cube = _cubic(grid, law, at)
        t, reach = 0.5, 0.25
        for _ in range(30):
            t += reach if t * (linear + t * (square + t * cube)) < law[0, at] - tails[n] else -reach
            reach /= 2
        out[n] = grid[at] + t * (grid[at + 1] - grid[at])


@kernel
def _last_payments(discounting: Floats, noise: Floats, branches: Floats) -> None:
    """Branches that turn a standard normal law into that of the last step's payments."""
    for j in range(len(noise)):
        (low, _, chance), (high, _, other) = noise[j, 0], noise[j, 1]
        deviation = abs(discounting[j, SHIFT] * (high - low)) * math.sqrt(chance * other) + _ROUNDING
        for branch in range(2):
            branches[j, branch, FACTOR], branches[j, branch, CHANCE] = deviation, 0.5
            branches[j, branch, SHIFT] = discounting[j, SHIFT] * (chance * low + other * high)


@kernel
def _earlier_payments(discounting: Floats, noise: Floats, branches: Floats) -> None:
    for j in range(len(noise)):
        for branch in range(2):
            branches[j, branch, FACTOR] = noise[j, branch, FACTOR] * discounting[j, FACTOR]
            branches[j, branch, SHIFT] = noise[j, branch, FACTOR] * discounting[j, SHIFT]
            branches[j, branch, CHANCE] = noise[j, branch, CHANCE]


@kernel
def _backwards(amounts: Floats, dates: Floats, known: Floats, count: int) -> tuple[int, float, float]:
    """Put a sum into known (time from the last payment, or multiple of its size), where another's `count` stood.

    Returns the number of payments, the last one's size, and back to what time the two sums agree.
    """
    taken, size, end, agreed = 0, 0.0, 0.0, np.nan
    for t in range(len(dates) - 1, -1, -1):
        if amounts[t] != 0:
            size, end = (size, end) if taken else (abs(amounts[t]), dates[t])
            time, amount = dates[t] - end, amounts[t] / size
            if math.isnan(agreed) and taken >= count:
                agreed = time
            elif math.isnan(agreed) and (
                abs(time - known[0, taken]) > INSTANT or abs(amount - known[1, taken]) > _ROUNDING * abs(amount)
            ):
                agreed = max(time, known[0, taken])
            known[0, taken], known[1, taken] = time, amount
            taken += 1
    if math.isnan(agreed):
        agreed = known[0, taken] if taken < count else -np.inf
    return taken, size, agreed


@kernel
def induced_quantiles(
    amounts: Floats,
    dates: Floats,
    model: Floats,
    forces: Floats,
    importance: Floats,
    step: float,
    moves: Floats,
    counts: Indices,
    first_steps: Floats,
    first_moves: Floats,
    points: int,
    tails: Floats,
) -> Floats:
    """The quantiles (sum, tail) of payments (sum, date), with falling chances `tails` above them.

    `model` is θ, κ, σ and δ₀. A sum ends after its first step and `counts` more. `moves` (force, force) and
    `first_moves` (sum, force) are the chances of the force at a step's end. A sum that ends as the one before it did
    takes over that one's laws.
    """
    size, lead = len(forces), _lead(model[1], step)
    grids, laws = np.empty((counts.max() + 2, points)), np.empty((counts.max() + 1, size, 2, points))
    moved, today, out = np.empty((size, 2, points)), np.empty((2, points)), np.empty((len(amounts), len(tails)))
    discounting, branches, noise = np.empty((size, 2)), np.empty((size, 2, 3)), _noise(model, forces, step)
    for m in range(points):
        grids[0, m] = z = _MARKS[-1] * (2 * m / (points - 1) - 1)
        for j in range(size):
            laws[0, j, 0, m], laws[0, j, 1, m] = normal_above(z), normal_density(z)
    known, times, count, done = np.empty((2, len(dates))), np.empty(len(dates)), 0, 0
    for row in range(len(amounts)):
        count, scale, agreed = _backwards(amounts[row], dates, known, count)
        done = min(done, counts[row])
        while done and agreed >= -(done - 1) * step - lead - INSTANT:
            done -= 1
        paid = 0
        while done and paid < count and known[0, paid] >= -(done - 1) * step - lead:
            paid += 1
        for k in range(done, counts[row] + 1):
            start, first = -lead if k < counts[row] else -_lead(model[1], first_steps[row]), paid
            while paid < count and known[0, paid] >= start - k * step:
                times[paid], paid = known[0, paid] + k * step, paid + 1
            _discounting(model, forces, start, step - lead, times[first:paid], known[1, first:paid], discounting)
            if k == 0:
                _last_payments(discounting, noise, branches)
            else:
                own = noise if k < counts[row] else _noise(model, forces, first_steps[row])
                _earlier_payments(discounting, own, branches)
            _next_grid(grids[k], laws[k], branches, importance, grids[k + 1])
            _discounted(grids[k], laws[k], branches, grids[k + 1], moved)
            if k < counts[row]:
                np.dot(moves, moved.reshape(size, -1), laws[k + 1].reshape(size, -1))
        done = counts[row]
        np.dot(first_moves[row : row + 1], moved.reshape(size, -1), today.reshape(1, -1))
        _read_quantiles(grids[done + 1], today, tails, out[row])
        for n in range(paid, count):
            times[n] = known[0, n] + done * step + first_steps[row]
        end = first_steps[row] - _lead(model[1], first_steps[row])
        _discounting(model, model[3:], 0.0, end, times[paid:count], known[1, paid:count], discounting)
        for n in range(len(tails)):
            out[row, n] = scale * (discounting[0, SHIFT] + discounting[0, FACTOR] * out[row, n])
    return out

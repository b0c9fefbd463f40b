"""The tails of mixtures of tabulated laws: one policy's value is one outcome's, by the chances of the outcomes."""

from __future__ import annotations

import math

import numpy as np

from lifecube.common.arrays import Floats, Indices, Mask
from lifecube.models.numerics.compiling import inline, kernel
from lifecube.models.paths.law_tables import ABOVE, CUBE, ERROR, EXCESS, EXCESS_ERROR, LINEAR, SCALE, SQUARE, X

# Chances that differ by less are equal, so that rounding does not pass over an atom.
_TIE = 1e-13
_MOST_STEPS = 200
_NEWTON_STEPS, _QUICK_STEPS = 8, 7
# The points in a standard deviation from which a last step may start, and the share of the chance that it may cover.
_GRID, _SMOOTH = 256, 0.02
# The tables reach no further into a tail.
_LEAST_CHANCE = 1e-8


@inline
def _locate(nodes: Floats, at: int, x: float) -> int:
    while x < nodes[np.uintp(at), X]:
        at -= 1
    while x >= nodes[np.uintp(at + 1), X]:
        at += 1
    return at


@inline
def _count_below(atoms: Floats, x: float) -> int:
    first, last = 0, len(atoms)
    while first < last:
        middle = (first + last) // 2
        first, last = (middle + 1, last) if atoms[middle] < x else (first, middle)
    return first


@inline
def _expansion(
    nodes: Floats, ends: Floats, near: Indices, laws: Indices, chances: Floats, count: int, x: float
) -> tuple[float, float, float, float]:
    """P(X > x), the density, the chance's error and half its curvature. `near` is where each table was last read."""
    total = density = error = bend = 0.0
    for n in range(count):
        # Unsigned positions spare the test for negative ones.
        law, chance = np.uintp(laws[n]), chances[n]
        if x >= ends[law, 1]:
            continue
        if x < ends[law, 0]:
            total += chance
            continue
        near[law] = _locate(nodes, near[law], x)
        at = np.uintp(near[law])
        scale, linear, square, cube = nodes[at, SCALE], nodes[at, LINEAR], nodes[at, SQUARE], nodes[at, CUBE]
        t = (x - nodes[at, X]) * scale
        total += chance * (nodes[at, ABOVE] + t * (linear + t * (square + t * cube)))
        density -= chance * scale * (linear + t * (2 * square + 3 * t * cube))
        bend += chance * scale * scale * (square + 3 * t * cube)
        error += chance * (nodes[at, ERROR] + t * (nodes[at + np.uintp(1), ERROR] - nodes[at, ERROR]))
    return total, density, error, bend


@kernel
def _above(
    nodes: Floats, ends: Floats, near: Indices, laws: Indices, chances: Floats, count: int, x: float
) -> tuple[float, float, float]:
    total, density, error, _ = _expansion(nodes, ends, near, laws, chances, count, x)
    return total, density, error


@kernel
def _excess(
    nodes: Floats, spans: Indices, near: Indices, laws: Indices, chances: Floats, count: int, x: float
) -> tuple[float, float]:
    """E[(X − x)₊] and its error."""
    total = error = 0.0
    for n in range(count):
        first, last = spans[laws[n], 0], spans[laws[n], 1]
        if x < nodes[first, X]:
            total += chances[n] * (nodes[first, EXCESS] + nodes[first, X] - x)
            error += chances[n] * nodes[first, EXCESS_ERROR]
        elif x < nodes[last, X]:
            at = _locate(nodes, near[laws[n]], x)
            t = (x - nodes[at, X]) * nodes[at, SCALE]
            passed = nodes[at, ABOVE] + t * (
                nodes[at, LINEAR] / 2 + t * (nodes[at, SQUARE] / 3 + t * nodes[at, CUBE] / 4)
            )
            total += chances[n] * (nodes[at, EXCESS] - passed * (x - nodes[at, X]))
            error += chances[n] * (
                nodes[at, EXCESS_ERROR] + t * (nodes[at + 1, EXCESS_ERROR] - nodes[at, EXCESS_ERROR])
            )
    return total, error


@kernel
def _search(
    nodes: Floats,
    ends: Floats,
    atoms: Floats,
    near: Indices,
    laws: Indices,
    chances: Floats,
    count: int,
    tail: float,
    x: float,
) -> float:
    """The least x with P(X > x) ≤ tail, by bisection among the atoms, and then by Newton's steps within a bracket."""
    low, high = np.inf, -np.inf
    for n in range(count):
        if chances[n] > 0:
            low, high = min(low, ends[laws[n], 0]), max(high, ends[laws[n], 1])
    enough = tail + _TIE * min(1.0, 1e4 * tail)
    if not low < high or _above(nodes, ends, near, laws, chances, count, low)[0] <= enough:
        return low
    first, last = _count_below(atoms, np.nextafter(low, np.inf)), _count_below(atoms, high)
    while first < last:
        middle = (first + last) // 2
        if _above(nodes, ends, near, laws, chances, count, atoms[middle])[0] <= enough:
            high, last = atoms[middle], middle
        else:
            low, first = atoms[middle], middle + 1
    if _above(nodes, ends, near, laws, chances, count, np.nextafter(high, -np.inf))[0] > enough:
        return high
    for step in range(_MOST_STEPS):
        if not low < x < high or (step > _NEWTON_STEPS and step % 2):
            x = (low + high) / 2
            if not low < x < high:
                break
        above, density, _ = _above(nodes, ends, near, laws, chances, count, x)
        if density > 0 and abs(above - tail) < 1e-9 * min(tail, 1 - tail):
            return min(max(x + (above - tail) / density, low), high)
        low, high = (x, high) if above > enough else (low, x)
        x += (above - tail) / density
    return high


@kernel
def _margin(
    nodes: Floats,
    ends: Floats,
    atoms: Floats,
    near: Indices,
    laws: Indices,
    chances: Floats,
    count: int,
    tail: float,
    x: float,
) -> tuple[float, float]:
    """The error of the quantile x where the density is no guide to it, and that of the chance."""
    error = _above(nodes, ends, near, laws, chances, count, x)[2]
    error = max(error, _above(nodes, ends, near, laws, chances, count, np.nextafter(x, -np.inf))[2])
    if error == 0:
        return 0.0, 0.0
    most = _search(nodes, ends, atoms, near, laws, chances, count, max(tail - error, 0.0), x)
    least = _search(nodes, ends, atoms, near, laws, chances, count, min(tail + error, 1.0), x)
    return max(most - x, x - least), error


@inline
def _quantile(
    nodes: Floats,
    ends: Floats,
    atoms: Floats,
    near: Indices,
    laws: Indices,
    chances: Floats,
    count: int,
    tail: float,
    x: float,
    deviation: float,
) -> tuple[float, float, float]:
    """From a guess x, by Halley's steps: the quantile, its error, and the error of the chance there.

    The last step starts from a grid of the cell's own, so that the answer does not depend on the guess.
    """
    grid, lesser, searched = deviation / _GRID, min(tail, 1 - tail), np.nan
    found, density, error, patience = False, 0.0, 0.0, _QUICK_STEPS
    while not found:
        if patience == 0 or not math.isfinite(x / grid):
            if not math.isnan(searched):
                break
            x = searched = _search(nodes, ends, atoms, near, laws, chances, count, tail, x)
            grid, patience = deviation / _GRID, 3
            if not math.isfinite(x / grid):
                break
        x, patience = np.rint(x / grid) * grid, patience - 1
        above, density, error, bend = _expansion(nodes, ends, near, laws, chances, count, x)
        step = (above - tail) / density
        turn = step * bend / density
        step /= 1 - min(max(turn, -2.0), 0.5)
        if abs(step) <= grid / 2:
            next_atom = _count_below(atoms, x - grid)
            clear = next_atom == len(atoms) or atoms[next_atom] > x + grid
            found = clear and abs(turn) < _SMOOTH and abs(above - tail) < _SMOOTH * lesser
            grid /= 16
        x += step
    x, miss = (x, error / density) if found else (searched, 0.0)
    if not found or error > 0.2 * lesser:
        wider, error = _margin(nodes, ends, atoms, near, laws, chances, count, tail, x)
        miss = max(miss, wider)
    return x, max(miss, deviation) if lesser < _LEAST_CHANCE and error > 0 else miss, error


@inline
def _guess(found: Floats, life: int, term: int, level: int) -> float:
    """From the neighbours, or NaN."""
    if life and term:
        return float(found[life - 1, term, level] + found[life, term - 1, level] - found[life - 1, term - 1, level])
    return float(found[max(life - 1, 0), max(term - 1, 0), level])


@kernel
def mixture_tails(
    nodes: Floats,
    spans: Indices,
    atoms: Floats,
    exits: Indices,
    exit_chances: Floats,
    stops: Indices,
    finals: Indices,
    final_chances: Floats,
    deviations: Floats,
    chosen: Mask,
    probabilities: Floats,
    with_cte: bool,
    thresholds: Floats,
    out: Floats,
) -> None:
    """Fill the chosen cells of out (value or error, life, term, [quantiles, tail expectations, exceedances]).

    A cell's laws are exits[:stops[term]] and finals[term]. `atoms` are the sorted places at which a law may jump.
    """
    ends, near = np.empty((len(spans), 2)), np.empty(len(spans), np.intp)
    for law in range(len(spans)):
        ends[law, 0], ends[law, 1], near[law] = nodes[spans[law, 0], X], nodes[spans[law, 1], X], spans[law, 0]
    levels, own, values = len(probabilities), finals.shape[1], out[0]
    laws, chances = np.empty(own + len(exits), np.intp), np.empty(own + len(exits))
    for n in range(len(exits)):
        laws[own + n] = exits[n]
    for term in range(len(stops)):
        count = own + stops[term]
        for n in range(own):
            laws[n] = finals[term, n]
        for life in range(len(exit_chances)):
            if not chosen[life, term]:
                continue
            for n in range(own):
                chances[n] = final_chances[life, term, n]
            for n in range(stops[term]):
                chances[own + n] = exit_chances[life, n]
            for level in range(levels):
                tail, guess = 1 - probabilities[level], _guess(values, life, term, level)
                x, miss, error = _quantile(
                    nodes, ends, atoms, near, laws, chances, count, tail, guess, deviations[life, term]
                )
                out[0, life, term, level], out[1, life, term, level] = x, miss
                if with_cte:
                    excess, unsure = _excess(nodes, spans, near, laws, chances, count, x)
                    out[0, life, term, levels + level] = x + max(excess, 0.0) / tail
                    out[1, life, term, levels + level] = (unsure + miss * min(error, tail) / 2) / tail
            for n in range(thresholds.shape[2]):
                above, _, error = _above(nodes, ends, near, laws, chances, count, thresholds[life, term, n])
                column = out.shape[3] - thresholds.shape[2] + n
                out[0, life, term, column], out[1, life, term, column] = min(max(above, 0.0), 1.0), error

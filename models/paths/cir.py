"""Paths of the CIR family. All can be simulated, and the one-factor model also has a formula and an induction."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Indices, batches, equal_groups
from lifecube.models.discount.simulation.brownian import Shocks
from lifecube.models.discount.simulation.dynamics import Dynamics, accumulated_force, step_times
from lifecube.models.numerics.exponentials import decay_integral
from lifecube.models.paths.base import NUMBERS_AT_ONCE, Paths, shared_shocks
from lifecube.models.paths.induced_laws import POINTS, InducedLaws
from lifecube.models.paths.saddlepoint import saddlepoint_quantiles
from lifecube.models.paths.tabulated_laws import WHOLE_SCORES, spline_matrix
from lifecube.models.paths.thinning import Thinning
from lifecube.models.paths.walking import one_factor_lines

_ONE_FACTOR_STEPS = 8
_MOST_HALVINGS = 9
_LEAST_FELLER_RATIO = 1.5
_YEARS_OF_SHOCKS = 32
_PATHS_AT_ONCE = 4096
# The ends of the standard payments whose main factors sums share.
_ENDS = 2 ** (np.arange(-8, 17) / 2)
_LATEST_END = 1.3
_RESPONSE_STEP = 1 / 8


@dataclass(frozen=True)
class _LineShocks:
    """Stands in for `Shocks`: the shocks rest[step, factor, line] + direction[step, factor]·score."""

    rest: Floats
    direction: Floats
    scores: Floats

    @property
    def paths(self) -> int:
        return int(self.rest.shape[2] * len(self.scores))

    def __iter__(self) -> Iterator[Floats]:
        for rest, direction in zip(self.rest, self.direction, strict=True):
            yield (rest[:, None, :] + direction[:, None, None] * self.scores[:, None]).reshape(len(rest), -1)


class CIRPaths(Paths):
    """The factors X have the drift θb + MX, or one close to it, where `drift` is θ, b and M.

    Without an exact `mean`, a rough one guides the choice of the main factor.
    """

    def __init__(
        self, dynamics: Dynamics, drift: tuple[float, Floats, Floats], dates: Floats, mean: Floats | None = None
    ) -> None:
        self._dynamics, self._drift, self.dates = dynamics, drift, dates
        self.risky = dates > INSTANT
        self.mean = self._rough_mean(dates) if mean is None else mean

    @cached_property
    def _halvings(self) -> tuple[int, ...]:
        years = np.ceil((_LATEST_END * self.dates.max(initial=0) + 1) / _YEARS_OF_SHOCKS) * _YEARS_OF_SHOCKS
        return tuple(min(depth, _MOST_HALVINGS) for depth in self._dynamics.halvings(years))

    @cached_property
    def _steps(self) -> Floats:
        return step_times(list(self._halvings))

    @property
    def shocks_a_year(self) -> int:
        return len(self._dynamics.speeds) << self._halvings[-1]

    @cached_property
    def _linear(self) -> tuple[Floats, Floats, Floats]:
        """Under the linear drift, at even times: the factors' means, and what a unit of each has added to Δ."""
        from scipy.linalg import expm

        theta, constant, matrix = self._drift
        count, times = len(matrix), np.arange(0, self._steps[-1] + 1, _RESPONSE_STEP)
        system = np.zeros((count + 2, count + 2))  # The factors, Δ and 1.
        system[:count, :count], system[:count, -1], system[count, 0] = matrix, constant * theta, 1
        growth = max(np.linalg.eigvals(matrix).real.max(), 0)
        system[:count, :count] -= growth * np.eye(count)
        powers = np.stack([np.eye(count + 2), expm(system * _RESPONSE_STEP)])
        while len(powers) < len(times):
            powers = np.concatenate([powers, powers[1:] @ powers[-1]])
        powers = powers[: len(times)]
        return times, powers @ np.array([*self._dynamics.starts, 0, 1]), powers[:, count, :count]

    def _rough_mean(self, dates: Floats) -> Floats:
        times, means, _ = self._linear
        return np.exp(-np.interp(dates, times, np.maximum(means[:, -2], 0)))

    def _directions(self, dates: Floats, worth: Floats) -> Floats:
        """The main factors of expected present values (sum, date), as unit vectors (sum, step, factor) of shocks."""
        times, means, responses = self._linear
        middles, roots = (self._steps[1:] + self._steps[:-1]) / 2, np.sqrt(np.diff(self._steps))
        reached = np.searchsorted(middles, dates.max(initial=0)) + 1
        result, dynamics = np.zeros((len(worth), len(middles), len(responses.T))), self._dynamics
        for i, sigma in enumerate(dynamics.sigmas):
            level = np.maximum(np.interp(middles[:reached], times, means[:, i]), 1e-6)
            size = sigma * roots[:reached] * (level if i == 1 and dynamics.proportional_level else np.sqrt(level))
            ahead = np.interp(dates[:, None] - middles[:reached], times, responses[:, i])
            result[:, :reached, i] = -(worth @ ahead) * size
        if dynamics.rho:
            result[..., 0] += dynamics.rho * result[..., 1]
            result[..., 1] *= np.sqrt(1 - dynamics.rho**2)
        result[~result.any(axis=(1, 2)), 0, 0] = -1
        return np.asarray(result / np.sqrt((result * result).sum(axis=(1, 2), keepdims=True)))

    @cached_property
    def _standard(self) -> tuple[Floats, Floats]:
        """The ends and main factors of a lump, a level annuity, and a lump paid for by an annuity."""
        ends = _ENDS[: np.searchsorted(_ENDS, _LATEST_END * self.dates.max(), "right") or 1]
        dates = np.append(0, _ENDS[: len(ends)])
        lumps = np.eye(len(dates))[1:]
        areas = np.tri(len(ends)) * np.diff(dates) * self._rough_mean(dates[1:]) / 2
        annuities = np.pad(areas, ((0, 0), (1, 0))) + np.pad(areas, ((0, 0), (0, 1)))
        annuities /= annuities.sum(axis=1, keepdims=True)
        return np.tile(ends, 3), self._directions(dates, np.vstack([lumps, annuities, lumps - annuities]))

    def _force(self, rest: Floats, direction: Floats, scores: Floats, dates: Floats) -> Floats:
        """Δ as (date, score, line)."""
        shocks, total = _LineShocks(rest, direction, scores), np.empty((len(dates), len(scores), rest.shape[2]))
        for part, values in accumulated_force(
            self._dynamics, self._steps[: len(rest) + 1], cast(Shocks, shocks), dates
        ):
            total[part] = values.reshape(len(values), len(scores), -1)
        return total

    @cached_property
    def _walked_scores(self) -> Floats:
        """Δ is smooth in the score, and few need be walked, unless a factor can come close to 0."""
        dynamics, theta = self._dynamics, self._drift[0]
        targets = np.minimum.accumulate(np.append(dynamics.starts[1:], theta)[::-1])[::-1]
        smooth = (2 * dynamics.speeds * targets >= _LEAST_FELLER_RATIO * dynamics.sigmas**2).all()
        return WHOLE_SCORES if smooth and not dynamics.feedback else self.scores

    def _walked(self, direction: Floats, dates: Floats, lines: int) -> Iterator[Floats]:
        """As `paths`, but as (date, score, line)."""
        shocks = shared_shocks(self._dynamics.seed, lines, len(self._dynamics.speeds), self._halvings)
        reached, walked = np.flatnonzero(direction.any(axis=1))[-1] + 1, self._walked_scores
        count = max(1, np.searchsorted(self._steps, dates[-1] - INSTANT))
        at_once = min(_PATHS_AT_ONCE / len(walked), 4 * NUMBERS_AT_ONCE / (len(dates) * len(self.scores)))
        for part in batches(lines, at_once):
            drawn = np.tensordot(direction[:reached], shocks[:reached, :, part])
            rest = shocks[:count, :, part].astype(float) - direction[:count, :, None] * drawn
            total = self._force(rest, direction[:count], walked, dates)
            if len(walked) < len(self.scores):
                total = spline_matrix(len(walked), len(self.scores)) @ total
            yield np.exp(np.negative(total, out=total), out=total)

    def paths(self, guide: Floats, lines: int) -> Iterator[Floats]:
        direction = self._directions(self.dates, (guide * self.mean)[None])[0]
        return (units.swapaxes(1, 2) for units in self._walked(direction, self.dates, lines))

    def lines(self, payments: Floats, lines: int) -> Iterator[tuple[int, Floats]]:
        """Each sum takes the standard factor that is nearest to its own, so that many share one simulation."""
        ends, standard = self._standard
        own = self._directions(self.dates, payments * self.mean)
        likeness = np.abs(own.reshape(len(own), -1) @ standard.reshape(len(standard), -1).T)
        last = np.where(payments != 0, self.dates, 0).max(axis=1)
        nearest = np.where(ends <= np.maximum(_LATEST_END * last[:, None], ends[0]), likeness, -1).argmax(axis=1)
        for group in equal_groups(nearest):
            for part in batches(len(group), 16 * NUMBERS_AT_ONCE / (lines * len(self.scores))):
                rows: Indices = group[part]
                used = np.flatnonzero(payments[rows].any(axis=0))
                walked = self._walked(standard[nearest[rows[0]]], self.dates[used], lines)
                values = [np.tensordot(payments[rows][:, used], units, 1).swapaxes(1, 2) for units in walked]
                yield from zip(rows.tolist(), np.concatenate(values, axis=1), strict=True)


class OneFactorPaths(CIRPaths):
    def __init__(self, numbers: Floats, thinning: Thinning, means: Floats) -> None:
        """`numbers` are θ, κ, σ and δ₀, and `means` are those at the thinning's times."""
        self._numbers, self._thinning, self._means = numbers, thinning, means
        speed, sigma, start = numbers[1:, None]
        dynamics = Dynamics(speed, sigma, start, [], False, 0.0, False, paths=0, seed=0, steps=_ONE_FACTOR_STEPS)
        super().__init__(dynamics, (numbers[0], speed, -speed[None]), thinning.dates, means[thinning.of_date])
        self._induced = InducedLaws(numbers, self.dates, self.mean)

    def _force(self, rest: Floats, direction: Floats, scores: Floats, dates: Floats) -> Floats:
        steps = self._steps[: len(rest) + 1]
        spans = decay_integral(self._numbers[1], np.diff(steps))
        step_of = np.clip(np.searchsorted(steps, dates) - 1, 0, len(rest) - 1)
        own = np.ascontiguousarray(rest[:, 0]), direction[:, 0].copy()
        total = one_factor_lines(self._numbers, steps, spans, *own, scores, dates, step_of)
        return total.reshape(len(dates), len(scores), -1)

    @property
    def attempts(self) -> int:
        return len(POINTS) - 1

    def closer_points(self, payments: Floats, attempt: int) -> Floats:
        """By induction. A sum that it cannot serve is simulated, so `LINES` needs as many entries as `POINTS`."""
        points = self._induced.points(payments, attempt + 1)
        if (left := ~np.isfinite(points).all(axis=(0, 2))).any():
            points[:, left] = super().closer_points(payments[left], attempt + 1)
        return points

    def reach(self, payments: Floats) -> Floats:
        theta, kappa, sigma, start = self._numbers
        spread = sigma * np.sqrt(max(theta, start) * self.dates) * self.dates / (1 + kappa * self.dates)
        return np.asarray(np.abs(payments) @ (self.mean * np.minimum(spread, 1)))

    def quantiles(self, payments: Floats, scores: Floats, with_excess: bool = False) -> Floats:
        worth, times = self._thinning.moved(payments * self.mean), self._thinning.times
        later, order = times > INSTANT, np.argsort(scores)
        whole = np.abs(times - np.round(times)) < INSTANT
        amounts = np.ascontiguousarray((worth / self._means)[:, later])
        found = np.full((2, len(amounts), len(scores)), np.nan)
        saddlepoint_quantiles(amounts, times[later], whole[later], self._numbers, scores[order], found)
        found = found.take(np.argsort(order), axis=2)
        found[0] += (worth @ ~later)[:, None]
        found[1] += self._thinning.error(found[0], worth)
        return found

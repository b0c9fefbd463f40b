"""The tails of a pool of policies, which has the risks of both interest and mortality.

On each path of interest, the present value has an exact mean and variance, and a law from `mortality_risk`. Its
quantile at one mortality score, along a line of paths, is itself a line. Many such scores give the whole law.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifecube.common.arrays import Floats, batches
from lifecube.models.paths.base import NUMBERS_AT_ONCE, Paths
from lifecube.models.paths.tabulated_laws import PARTS, REPLICATES, spline_matrix
from lifecube.models.tails.measures import TailMeasures
from lifecube.models.tails.mortality_risk import Lattice, SumShape, listed
from lifecube.models.tails.policy_pools import Pool
from lifecube.models.tails.pool_laws import DiscreteLaw, ErrorBound, LawOnLines, PoolLaw

# The numbers of lines, and of mortality scores on each, that are tried in turn.
_SAMPLES = ((64, 24), (64, 320), (256, 256), (1024, 128), (4096, 48))
# The points of the lattices that are tried in turn, where 0 is the expansion.
_SIZES, _SIZES_ON_ONE_PATH = (0, 1 << 12, 1 << 14, 1 << 16), (0, 1 << 16, 1 << 20)
_MOST_LATTICE_POINTS = 400_000_000
# With more left out, the expansion is no guide even to its own error.
_MOST_NEGLECTED = 1.0
# On one path, a lattice is cheap for so few kinds, and is used where one policy moves the sum by this much.
_FEW_KINDS, _LEAST_JUMP = 8, 0.02
# The mortality scores at which the shapes of different lines are compared.
_PROBES = np.linspace(-2.5, 2.5, 11)
# What following a line at its scores alone may cost, in standard deviations.
_INTERPOLATION = 2e-4


def pooled_answers(paths: Paths, pool: Pool, deviation: float, measures: TailMeasures) -> Floats:
    """One cell's answers. Whichever is the larger of its two errors is worked on, until they meet the target."""
    total, random = _Total(paths, pool, deviation), paths.risky.any()
    if not random and not pool.sampled and (every := listed(list(pool.members(paths.mean[:, None])))):
        return DiscreteLaw(*every, every[0]).answers(measures, np.zeros_like)[:2]
    lumpy = not random and pool.kinds <= _FEW_KINDS and total.shape.jump.item() > _LEAST_JUMP
    sizes = list(_SIZES if random else _SIZES_ON_ONE_PATH)[lumpy or total.shape.neglected.item() > _MOST_NEGLECTED :]
    samples = [each for each in _SAMPLES if each[0] <= paths.numbers_of_lines()[-1]] if random else [(1, 1)]
    best, least, deviations, size = measures.blank(), np.inf, np.array(deviation), sizes[0]
    points = pool.kinds * (len(paths.scores[::PARTS]) if random else 1)
    while True:
        law, bound = total.on_lines(*samples[0], size) if random else total.on_one_path(size)
        values, sampling, systematic = law.answers(measures, bound)
        answers, allowed = np.stack([values, sampling + systematic]), measures.allowed(values, deviations) + 1e-300
        if measures.shortfall(answers, deviations) <= 1:
            return answers
        if (typical := float(np.log1p(answers[1] / allowed).mean())) < least:
            best, least = answers, typical
        of_sampling, of_method = (sampling / allowed).max(), (systematic / allowed).max()
        finer = [each for each in _affordable(sizes, points * samples[0][0]) if each > size]
        if len(samples) > 1 and of_sampling > (of_method if finer else 0.5):
            samples.pop(0)
            size = min(size, _affordable(sizes, points * samples[0][0])[-1])
        elif finer and of_method > 0.25:
            size = finer[0]
        else:
            return best


def _affordable(sizes: list[int], lattices: int) -> list[int]:
    """A finer lattice than the first is of no use unless each path can have its own."""
    first = next(size for size in sizes if size)
    return [size for size in sizes if size <= first or size * lattices <= _MOST_LATTICE_POINTS]


@dataclass(frozen=True)
class _SampledLines:
    """Lines of paths: the `units` (date, line, score) and `deviation` at every few scores, and the `mean` at all."""

    units: Floats
    mean: Floats
    deviation: Floats


class _Total:
    def __init__(self, paths: Paths, pool: Pool, deviation: float) -> None:
        self._paths, self._pool, self._deviation = paths, pool, deviation + 1e-100
        self._central, self._samples = paths.mean[:, None], dict[int, _SampledLines]()
        self._own = float(np.sqrt(pool.variance(self._central))[0])
        self._share = min(self._own / self._deviation, 1.0)

    @cached_property
    def shape(self) -> SumShape:
        """On the path of the expected discount factors."""
        return SumShape.of(self._pool.members(self._central))

    def _expansion_error(self, smoothing: float) -> ErrorBound:
        """The terms left out, and the steps of a law whose policies all pay the same, unless interest smooths them."""
        jump = self.shape.jump.item() * self._own + 1e-100
        steps = jump / 2 * np.exp(-min(5 * (smoothing / jump) ** 2, 100))
        neglected = self._own * self._share**2 * self.shape.neglected.item()
        return lambda z: steps + neglected * (1 + z**4 / 40) / 3 + self._sample_error(z)

    def _sample_error(self, z: Floats) -> Floats:
        return np.asarray(self._own * self._share**2 * self._pool.skewness_error * (1 + z * z) / 6)

    def on_one_path(self, size: int) -> tuple[PoolLaw, ErrorBound]:
        mean = (self._pool.expected @ self._central).item()
        if not size:
            scores = np.linspace(-6, 6, 24_001)
            values = mean + self._own * self.shape.quantiles(scores)[0]
            order, bound = np.argsort(values), self._expansion_error(0.0)
            law = DiscreteLaw(values[order], np.exp(-(scores[order] ** 2) / 2), np.empty(0))
            return law, lambda z: bound(z) + 5e-4 * self._own
        lattice = Lattice.of(list(self._pool.members(self._central)), size)
        (values, chances), rounding = lattice.law(), (lattice.step + 3 * lattice.noise).item()
        if self._pool.sampled:
            values = mean + (values - lattice.mean) * (self._own / lattice.deviation)
        return DiscreteLaw(values, chances, self._claim_free(lattice)), lambda z: rounding + self._sample_error(z)

    def _claim_free(self, lattice: Lattice) -> Floats:
        """The origin, if most of its chance is that of every policy's likeliest outcome."""
        chance = np.prod([each.chances.max() ** each.count for each in self._pool.members(self._central)])
        return lattice.origin[: int(chance > max(lattice.chances[0, 0] / 2, 1e-9))]

    def _sample(self, lines: int) -> _SampledLines:
        if lines not in self._samples:
            # The factor that moves the upper tail most moves both the mean and the deviation.
            guide = self._pool.expected + 1.5 * self._pool.covariances(self._central)[:, 0] / self._deviation
            units, means = [], []
            for own in self._paths.paths(guide, lines):
                units.append(own[..., ::PARTS].copy())
                means.append(np.tensordot(self._pool.expected, own, 1))
            few = np.concatenate(units, axis=1)
            deviation = np.sqrt(self._pool.variance(few.reshape(len(few), -1))).reshape(lines, -1)
            self._samples = {lines: _SampledLines(few, np.concatenate(means), deviation)}
        return self._samples[lines]

    def on_lines(self, lines: int, count: int, size: int) -> tuple[PoolLaw, ErrorBound]:
        sample, scores, each = self._sample(lines), self._paths.scores, lines // REPLICATES
        # The lines of a replicate take evenly spaced shifts, in an order that has nothing to do with their shocks.
        order = np.argsort(np.argsort(np.arange(each) * 0.618034 % 1))
        shifts = order + (np.arange(REPLICATES)[:, None] + 0.5) / REPLICATES
        mortality = (np.arange(count) + shifts.reshape(lines, 1) / each) * (12 / count) - 6
        # How much one unit of the main factor moves the law, which smooths its steps.
        moves = [
            np.abs(each[:, each.shape[1] * 5 // 12] - each[:, each.shape[1] // 2])
            for each in (sample.mean, sample.deviation)
        ]
        smoothing = float(np.median(moves[0]))
        if size:
            standard, certain, bound = self._from_lattices(
                sample, mortality, size, float(np.median(np.maximum(*moves)))
            )
        else:
            # One line of each replicate gives the shape, so that its error shows in their spread.
            taken = 1 if self._pool.kinds > _FEW_KINDS else REPLICATES
            shape = SumShape.of(self._pool.members(sample.units[:, :: lines // taken].reshape(len(sample.units), -1)))
            parts = (np.repeat(own.reshape(taken, -1), lines // taken, axis=0).ravel() for own in vars(shape).values())
            standard = (
                SumShape(*parts)
                .quantiles(mortality.repeat(sample.deviation.shape[1], axis=0))
                .reshape(lines, -1, count)
            )
            certain, bound = np.full((lines, count), np.nan), self._expansion_error(smoothing)
        gaps = (standard * sample.deviation[..., None]).swapaxes(1, 2).reshape(lines * count, -1)
        values = (gaps @ spline_matrix(gaps.shape[1], len(scores)).T).reshape(lines, count, -1) + sample.mean[:, None]
        values[~np.isnan(certain)] = certain[~np.isnan(certain), None]
        law = LawOnLines(values.reshape(lines * count, -1), np.exp(-mortality * mortality / 2).ravel(), scores)
        return law, lambda z: bound(z) + _INTERPOLATION * self._deviation * (1 + np.abs(z))

    def _from_lattices(
        self, sample: _SampledLines, mortality: Floats, size: int, smoothing: float
    ) -> tuple[Floats, Floats, ErrorBound]:
        """Standardised quantiles (line, score, mortality score), those that interest does not move, and their error.

        Where lattices would cost too much, several lines borrow that of one.
        """
        from scipy.special import ndtr

        (lines, count), few = mortality.shape, sample.deviation.shape[1]
        taken, most = lines, _MOST_LATTICE_POINTS / (1 if self._pool.kinds <= _FEW_KINDS else 4)
        while taken > REPLICATES and taken * few * (size * self._pool.kinds + 4 * self._pool.outcomes) > most:
            taken //= 2
        borrowers = lines // taken
        probes = np.broadcast_to(_PROBES, (taken, len(_PROBES)))
        chances = ndtr(np.hstack([mortality.reshape(taken, -1), probes]))
        units, found = sample.units[:, ::borrowers].reshape(len(sample.units), -1), []
        for part in batches(taken * few, max(few, NUMBERS_AT_ONCE / max(size, 4 * self._pool.outcomes))):
            lattice = Lattice.of(list(self._pool.members(units[:, part])), size)
            quantiles = lattice.quantiles(chances[np.arange(part.start, part.stop) // few])
            found.append((quantiles, lattice.mean, lattice.deviation, lattice.step, lattice.noise))
        values, means, deviations, steps, noise = map(np.concatenate, zip(*found, strict=True))
        standard = ((values - means[:, None]) / (deviations[:, None] + 1e-100)).reshape(taken, few, -1)
        values = values.reshape(taken, few, -1)[..., : -len(_PROBES)]
        certain = np.where(np.ptp(values, axis=1) == 0, values[:, 0], np.nan).reshape(lines, count)
        step, rounding = (float(np.median(each)) for each in (steps, noise))
        # Rounding and borrowing add noise to the values, which moves a smooth law by the square of its size.
        borrowed = (
            float(standard[:, few // 2, -len(_PROBES) :].var(axis=0).max()) * self._own * self._share * (borrowers > 1)
        )
        lumps = (step / 2 + 2 * rounding) * min(1, 0.1 + 1.5 * (step + rounding) / (smoothing + 1e-100))
        standard = (
            standard[..., : -len(_PROBES)]
            .reshape(taken, few, borrowers, count)
            .swapaxes(1, 2)
            .reshape(lines, few, count)
        )
        return standard, certain, lambda z: lumps + borrowed * (1 + np.abs(z)) + self._sample_error(z)

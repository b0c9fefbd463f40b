"""One contract's statistics for many scenarios, lives and terms: interest, outcomes and mixing, in that order."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lifecube.common.arrays import Floats, Indices, batches
from lifecube.common.scenarios import Values, count_rows, take_rows
from lifecube.models.contracts.base import Contract, Outcomes, Scenarios, Setting, Target, as_target
from lifecube.models.contracts.options import Cover
from lifecube.models.fates import Lives
from lifecube.models.interest.base import InterestModel
from lifecube.models.interest.simulated import SimulatedDiscount
from lifecube.models.kernels.mixing import MIXED
from lifecube.models.statistics import STATISTICS, VARIANCE_PARTS
from lifecube.models.timeline import Mesh, splits_for

STDERR = "_stderr"
_NUMBERS_AT_ONCE = 1_500_000
_MOST_SCENARIOS_AT_ONCE = 2048
# Above these, pooling cumulants of order 1 to 4 could overflow.
_LARGEST = np.array([1e75, 1e150, 1e225, 1e300])[:, None, None]


class Valuation:
    """`sizes` are the portfolio sizes, which become the last axis of `portfolio_std`."""

    def __init__(self, contract: Contract, lives: Lives, terms: Floats, sizes: Floats) -> None:
        self._contract, self._lives, self._terms, self._sizes = contract, lives, terms, sizes
        self._settings: dict[tuple[object, ...], Setting] = {}

    def fill(self, model: InterestModel, p: Values, o: Values, targets: Mapping[str, Target]) -> bool:
        """Write the targets, for scenarios that agree in all but numbers that move no date. True if any overflowed.

        A target's name is a statistic's, or that with STDERR after it.
        """
        overflowed = False
        with np.errstate(all="ignore"):
            cover = self._cover(o)
            for rows, mesh, simulated in self._alike(model, p, o, cover):
                setting = self._setting(cover, mesh)
                rows_each = SimulatedDiscount.rows_each if simulated else 1
                at_once = _NUMBERS_AT_ONCE / (rows_each * self._numbers_each(setting, targets, simulated))
                for part in batches(len(rows), min(at_once, _MOST_SCENARIOS_AT_ONCE)):
                    chosen = rows[part]
                    own = take_rows(p, chosen)
                    scenarios = Scenarios(model, own, model.discount(own), take_rows(o, chosen.repeat(rows_each)))
                    places = {name: (flat, offsets[chosen]) for name, (flat, offsets) in targets.items()}
                    overflowed |= self._fill(setting, scenarios, places)
        return overflowed

    def _cover(self, o: Values) -> Cover:
        return self._contract.cover(o, self._terms)

    def _alike(self, model: InterestModel, p: Values, o: Values, cover: Cover) -> Iterator[tuple[Indices, Mesh, bool]]:
        """Scenarios by how finely time is cut and whether they are simulated, sorted so that they share work."""
        count = count_rows(p)
        simulated = np.broadcast_to(model.simulated(p), (count, 1))[:, 0]
        splits = np.ones(count)
        if self._contract.needs_mesh(cover):
            for part in batches(count, _MOST_SCENARIOS_AT_ONCE):
                splits[part] = splits_for(np.ravel(model.pace(take_rows(p, part), cover.end)))
            # Beyond this, each payment is a node already, or the paths are coarser than the cells.
            splits = np.minimum(splits, np.where(simulated, 2, 32 if cover.period else 1024))
        numbers = [name for name, value in p.items() if isinstance(value, np.ndarray)]
        cheap = model.cheap_parameters(p)
        order = np.lexsort([p[name][:, 0] for name in sorted(numbers, key=lambda name: name not in cheap)] or [splits])
        kinds = (2 * splits + simulated).astype(int)[order]
        for kind in np.unique(kinds).tolist():
            for rows, turns in self._contract.turns(cover, model, p, o, order[kinds == kind]):
                yield rows, Mesh(kind // 2, (*model.bends(p), *turns)), bool(kind % 2)

    def _setting(self, cover: Cover, mesh: Mesh) -> Setting:
        key = (cover.start, cover.period, cover.in_advance, cover.guaranteed, cover.on_death, mesh)
        setting = self._settings.get(key) or Setting(self._contract, cover, mesh, self._lives)
        self._settings = {key: setting}
        return setting

    def _numbers_each(self, setting: Setting, targets: Mapping[str, Target], simulated: bool) -> int:
        """About how many numbers one scenario needs at once."""
        lives, terms = setting.shape
        numbers = 4 * (len(setting.fates.times) + terms) + int(setting.cover.end + 1) ** 2 // 8
        if self._contract.stream:
            numbers += 4 * len(setting.timeline)
        if simulated or targets.keys() - MIXED:
            numbers += lives * terms * (terms if "covariance" in targets else len(self._sizes))
        if targets.keys() & {"covariance", *VARIANCE_PARTS} and (self._contract.stream or setting.cover.on_death):
            numbers += len(setting.flow_timeline) ** 2
        return numbers

    def _mix(
        self, setting: Setting, scenarios: Scenarios, targets: Mapping[str, Target]
    ) -> tuple[set[str], dict[str, Floats], bool]:
        """The targets that it wrote, the values that the others need, and whether any overflowed."""
        direct = {name: targets[name] for name in targets if name in MIXED and scenarios.discount.rows_each == 1}
        needed = {"mean"} if "net_premium" in targets else set()
        needed |= {"variance"} if targets.keys() & VARIANCE_PARTS else set()
        needed |= (targets.keys() & MIXED) - direct.keys()
        direct = {name: target for name, target in direct.items() if name not in needed}
        values = {name: np.empty((len(scenarios), *setting.shape)) for name in needed}
        overflowed = False
        if direct or values:
            order = max(STATISTICS[name].order for name in (*direct, *values))
            outcomes = self._contract.outcomes(setting, scenarios, order)
            overflowed = _blank_overflow(outcomes)
            setting.mix(outcomes, direct | {name: as_target(array) for name, array in values.items()})
        return set(direct), values, overflowed

    def _fill(self, setting: Setting, scenarios: Scenarios, targets: Mapping[str, Target]) -> bool:
        wanted, rows_each = [name for name in targets if name in STATISTICS], scenarios.discount.rows_each
        direct, values, overflowed = self._mix(setting, scenarios, targets)
        for name in wanted:
            if name not in direct:
                estimates = self._statistic(name, setting, scenarios, values).reshape(
                    len(scenarios) // rows_each, rows_each, -1
                )
                if np.isinf(estimates).any():
                    estimates, overflowed = np.where(np.isinf(estimates), np.nan, estimates), True
                _put(targets[name], estimates[:, 0])
                if rows_each > 1:
                    spread = (estimates[:, 1:] - estimates[:, :1]).std(axis=1, ddof=1)
                    _put(targets[name + STDERR], spread / np.sqrt(rows_each - 1))
        return overflowed

    def _statistic(self, name: str, setting: Setting, scenarios: Scenarios, values: dict[str, Floats]) -> Floats:
        def get(other: str) -> Floats:
            return self._statistic(other, setting, scenarios, values)

        if name in values:
            return values[name]
        if name == "net_premium":
            premiums = get("premium_annuity")
            values[name] = values["mean"] / np.where(premiums > 0, premiums, np.nan)
        elif name == "investment_variance":
            # Where deaths make no difference, the two variances differ by rounding alone.
            part, whole = self._contract.derived(name, setting, scenarios), values["variance"]
            values[name] = np.where(part > whole * (1 - 1e-13), whole, part)
        elif name == "insurance_variance":
            values[name] = values["variance"] - get("investment_variance")
        elif name == "portfolio_std":
            investment, insurance = (get(part)[..., None] for part in VARIANCE_PARTS[:2])
            values[name] = np.sqrt(investment + insurance / self._sizes)
        else:
            values[name] = self._contract.derived(name, setting, scenarios)
        return values[name]


def _blank_overflow(outcomes: Outcomes) -> bool:
    overflowed = False
    for cumulants in (outcomes.dying, outcomes.surviving):
        if not max(cumulants.max(initial=0), -cumulants.min(initial=0)) < _LARGEST[0]:
            too_large = ~(np.abs(cumulants) < _LARGEST[: len(cumulants)])
            cumulants[too_large] = np.nan
            overflowed |= bool(too_large.any())
    return overflowed


def _put(target: Target, values: Floats) -> None:
    flat, offsets = target
    sliding_window_view(flat, values.shape[1], writeable=True)[offsets] = values

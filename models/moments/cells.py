"""The cells of one batch of scenarios, from which each statistic takes what it needs."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifecube.common.arrays import Floats, Indices, Mask
from lifecube.common.scenarios import Values, count_rows, each_row, take_rows
from lifecube.models.contracts.legs import Fund
from lifecube.models.discount.factors import Discount, PaymentUnit
from lifecube.models.interest.base import InterestModel
from lifecube.models.moments.pooling import Target, no_exits, pool
from lifecube.models.paths.base import Paths
from lifecube.models.paths.linked import LinkedPaths

OVERFLOW = "the moments are too large for floating point; the volatility is too high for so long a term"
UNSOLVED = "no premium can pay for the policy, because commission and refunds take all of it"
ORDERS = {"mean": 1, "variance": 2, "std": 2, "moment2": 2, "skewness": 3, "moment3": 3, "kurtosis": 4, "moment4": 4}


@dataclass(frozen=True)
class ScenarioBatch:
    """Scenarios of one kind: an interest model's parameters, their discount factors, and the contract's options.

    An option has a row for each row of the discount factors, or one for all.
    """

    model: InterestModel
    params: Values
    discount: Discount
    options: Values

    def __len__(self) -> int:
        return count_rows(self.params) * self.discount.rows_each

    def unit(self, fund: Fund | None) -> PaymentUnit:
        """The present values of one unit of money, or of the fund."""
        return self.model.linked_benefit(self.params, fund) if fund else self.discount

    def is_random(self, horizon: float) -> Mask:
        return self.model.is_random(self.params, self.discount, horizon)

    def paths(self, rows: Indices, dates: Floats, dates_a_year: int, fund: Fund | None = None) -> Iterator[Paths]:
        """Those of `unit`, for each of some scenarios."""
        params = take_rows(self.params, rows)
        if fund is None:
            return self.model.paths(params, dates, dates_a_year)
        benefits = map(self.model.linked_benefit, each_row(params), map(fund.of_row, rows.tolist()))
        return (LinkedPaths(each, dates, dates_a_year) for each in benefits)

    def certain_discount(self, row: int) -> Callable[[Floats], Floats]:
        """For a scenario whose interest is certain, the present values of 1 at some times, as a column."""
        discount = self.model.discount(take_rows(self.params, slice(row, row + 1)))
        return lambda times: discount.mean(times)[0, :, None]


class Cells(ABC):
    """Results are (row, life, term), and may then have some of the `axes`, such as `portfolio_size`.

    `problems` gathers the reasons for which some results are NaN.
    """

    def __init__(self, scenarios: ScenarioBatch, lives: int, terms: int, axes: Mapping[str, Floats]) -> None:
        self.scenarios, self.axes = scenarios, axes
        self.shape = (len(scenarios), lives, terms)
        self.problems: set[str] = set()
        self._moments: dict[str, Floats] = {}

    @abstractmethod
    def _write_moments(self, targets: Mapping[str, Target], order: int) -> None: ...

    def work_out(self, kept: Collection[str], targets: Mapping[str, Target]) -> None:
        """Pool the outcomes once for several moments: those to keep at hand, and those to write to their targets."""
        arrays = {name: np.empty(self.shape) for name in kept}
        if wanted := {**targets, **{name: Target.of(array) for name, array in arrays.items()}}:
            self._write_moments(wanted, max(ORDERS[name] for name in wanted))
        self._moments |= arrays

    def moment(self, name: str) -> Floats:
        if name not in self._moments:
            self.work_out([name], {})
        return self._moments[name]


class PaymentCells(Cells):
    """Those of a policy or of a book."""

    @abstractmethod
    def cash_flow(self) -> Floats:
        """Expected outgo less premiums in each `payment_year`."""

    @abstractmethod
    def _variance_of_expected_payments(self) -> Floats: ...

    @cached_property
    def investment_variance(self) -> Floats:
        """Var(E[present value | interest])."""
        part, whole = self._variance_of_expected_payments(), self.moment("variance")
        # Where deaths make no difference, the two variances differ by rounding alone.
        return np.where(part > whole * (1 - 1e-13), whole, part)

    @property
    def insurance_variance(self) -> Floats:
        """E[Var(present value | interest)]."""
        return self.moment("variance") - self.investment_variance


class ForceCells(Cells):
    """Those of the average force of interest."""

    def __init__(self, scenarios: ScenarioBatch, terms: Floats, axes: Mapping[str, Floats]) -> None:
        super().__init__(scenarios, 1, len(terms), axes)
        self._terms = terms

    def _write_moments(self, targets: Mapping[str, Target], order: int) -> None:
        mean, variance = self.scenarios.discount.force(self._terms)
        years = np.where(self._terms > 0, self._terms, 1)
        cumulants = np.stack([mean / years, np.maximum(variance, 0) / years**2])[:order]
        pool(cumulants[..., :0], cumulants, no_exits(len(years)), targets)

    def for_each_row(self, limit: Floats | float) -> Floats:
        column = np.reshape(limit, (-1, 1))
        return np.repeat(column, len(self.scenarios) // len(column), axis=0)

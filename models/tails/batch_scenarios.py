"""The scenarios of a batch, one at a time, each in the form that its interest model needs."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from lifecube.common.arrays import Floats, Indices, Mask
from lifecube.common.scenarios import count_rows, take_rows
from lifecube.models.contracts.legs import Fund
from lifecube.models.interest.cir import CIR
from lifecube.models.interest.gaussian import GaussianDiscount, GaussianModel
from lifecube.models.tails.cir_scenario import cir_scenarios, moves_at_random
from lifecube.models.tails.gaussian_scenario import LEAST_VARIANCE, gaussian_scenarios
from lifecube.models.tails.linked_scenario import LinkedScenario, fund_of_row
from lifecube.models.tails.scenario import Scenario
from lifecube.models.valuation.batch_cells import Scenarios


def random_interest(batch: Scenarios, end: float) -> Mask:
    """Which scenarios' discount factors are not certain."""
    if isinstance(batch.model, CIR):
        return moves_at_random(batch.model, batch.params)
    assert isinstance(batch.discount, GaussianDiscount)
    times = np.arange(1.0, max(end, 2) + 1)
    return np.asarray((batch.discount.covariance(times, times) > LEAST_VARIANCE).any(axis=1))


def scenarios_on(
    batch: Scenarios, rows: Indices, dates: Floats, dates_a_year: int, fund: Fund | None = None
) -> Iterator[Scenario]:
    model, params = batch.model, take_rows(batch.params, rows)
    if isinstance(model, CIR):
        return cir_scenarios(model, params, dates, dates_a_year)
    assert isinstance(model, GaussianModel)
    if fund is None:
        return gaussian_scenarios(model, params, dates, dates_a_year)
    each = ((take_rows(params, slice(n, n + 1)), fund_of_row(fund, rows[n])) for n in range(count_rows(params)))
    return (LinkedScenario(model, own, own_fund, dates, dates_a_year) for own, own_fund in each)


def certain_discount(batch: Scenarios, row: int) -> Callable[[Floats], Floats]:
    """For a scenario whose interest is certain, the present values of 1 at some times, as a column."""
    discount = batch.model.discount(take_rows(batch.params, slice(row, row + 1)))
    return lambda times: discount.mean(times)[0, :, None]

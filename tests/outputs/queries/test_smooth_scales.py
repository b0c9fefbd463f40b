"""Sizes and probabilities are swept in leaps, along which a cubic in the label itself would be wild."""

import numpy as np
import pytest
import xarray as xr
from scipy.stats import lognorm

import lifecube as lc

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def spread(size):
    return np.sqrt(4500**2 + 11_000**2 / size)


@pytest.mark.parametrize("sizes", [[10, 100, 1000, np.inf], [1, 10, 100, 1000, 10_000]])
def test_a_portfolios_spread_between_its_sizes(sizes):
    cube = xr.Dataset({"v": ("portfolio_size", spread(np.array(sizes)))}, {"portfolio_size": sizes})
    between = np.array([300, 500, 5000])
    np.testing.assert_allclose(lc.select(cube, portfolio_size=between, interpolate=True).v, spread(between), rtol=1e-3)
    assert float(lc.solve(cube, equals=spread(300), along="portfolio_size")) == pytest.approx(300, rel=0.02)
    assert float(lc.solve(cube, equals=spread(1000), along="portfolio_size")) == 1000
    slope = lc.sensitivity(cube, portfolio_size=100).table.derivative.item()
    assert slope == pytest.approx(-(11_000**2) / (2 * 100**2 * spread(100)), rel=0.03)


def test_quantiles_between_their_probabilities():
    law, levels = lognorm(0.2), [0.5, 0.9, 0.95, 0.995]
    cube = xr.Dataset({"v": ("probability", law.ppf(levels))}, {"probability": levels})
    cube["v_error"] = 0 * cube.v + 0.001
    assert float(lc.select(cube, probability="99%", interpolate=True).v) == pytest.approx(law.ppf(0.99), rel=1e-4)
    found = lc.solve(cube, "v", equals=1.5, along="probability")
    assert float(found) == pytest.approx(law.cdf(1.5), abs=1e-4)
    assert float(found.probability_error) == pytest.approx(0.001 * law.pdf(1.5), rel=0.01)

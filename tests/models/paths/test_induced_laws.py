"""Tails under CIR models that are too volatile for the formula, against exact laws and moments."""

import numpy as np
import pytest
from helpers import compute
from reference.cir_law import chance_above
from reference.sampling import MAKEHAM
from scipy import stats

import lifecube as lc

LEVELS = np.array([0.005, 0.05, 0.5, 0.9, 0.995])
BOND = {"type": "zero_coupon_bond"}


def cir(theta, kappa, sigma, delta0):
    return {"model": "cir", "theta": theta, "kappa": kappa, "sigma": sigma, "delta0": delta0}


def assert_bracketed(cube, interest, term):
    for p, x, error in zip(LEVELS, cube.x_quantile.values, cube.x_quantile_error.values, strict=True):
        assert chance_above(interest, term, x + error) <= 1 - p <= chance_above(interest, term, x - error)


@pytest.mark.parametrize(
    ("interest", "term"),
    [
        (cir(0.03, 0.05, 0.11, 0.04), 40),
        (cir(0.08, 0.23, 0.2, 0.06), 17.3),
        (cir(0.05, 0.1, 0.2, 0), 15),
        (cir(0, 0.1, 0.15, 0.08), 20),
        (cir(0.05, 0, 0.1, 0.05), 20),
        (cir(0.05, 1.5, 0.6, 0.02), 2.5),
    ],
)
def test_one_payment_has_its_exact_law(interest, term):
    cube = compute(interest, BOND, None, ["quantile"], term=term, probability=list(LEVELS))
    assert_bracketed(cube, interest, term)
    thresholds = list(cube.x_quantile.values[1:3])
    chances = compute(interest, BOND, None, ["exceedance"], term=term, threshold=thresholds)
    exact = [chance_above(interest, term, x) for x in thresholds]
    assert (np.abs(chances.x_exceedance - exact) <= chances.x_exceedance_error).all()


@pytest.mark.filterwarnings("ignore:.*above its target")
def test_a_law_over_hundreds_of_powers_of_ten_keeps_an_honest_error():
    interest = cir(0.05, 0, 0.4, 0.03)
    cube = compute(interest, BOND, None, ["quantile"], term=70, probability=0.5)
    x, error = float(cube.x_quantile), float(cube.x_quantile_error)
    assert error < 0.02
    assert chance_above(interest, 70, x + error) <= 0.5 <= chance_above(interest, 70, x - error)


@pytest.mark.filterwarnings("ignore:.*above its target")
@pytest.mark.parametrize(
    "contract",
    [
        {"type": "life_annuity", "frequency": 12, "deferral": 3, "growth": 0.02},
        {"type": "endowment", "premium": "equivalence"},
        {"type": "life_annuity", "timing": "continuous"},
    ],
)
def test_the_quantiles_of_a_sum_have_its_exact_moments(contract):
    """In the limit of many policies the law is smooth, so that even scores integrate over its quantiles."""
    scores = np.linspace(-4.5, 4.5, 19)
    weights, statistics = stats.norm.pdf(scores), ["portfolio_quantile", "mean", "portfolio_std"]
    grid = {"age": 60, "term": 25, "portfolio_size": "inf", "probability": list(stats.norm.cdf(scores))}
    cube = compute(cir(0.05, 0.2, 0.18, 0.04), contract, MAKEHAM, statistics, **grid)
    x, error = cube.x_portfolio_quantile.values, np.average(cube.x_portfolio_quantile_error**2, weights=weights) ** 0.5
    assert error < 0.01 * cube.x_portfolio_std
    assert np.average(x, weights=weights) == pytest.approx(float(cube.x_mean), abs=error)
    assert np.sqrt(np.cov(x, aweights=weights, ddof=0)) == pytest.approx(float(cube.x_portfolio_std), abs=error)


def test_chunks_change_nothing():
    interest, annuity = cir([0.03, 0.06], 0.05, [0.05, 0.11], 0.04), {"type": "life_annuity"}
    grid = lc.Grid(
        interest=interest,
        mortality=MAKEHAM,
        contracts={"x": annuity},
        statistics=["quantile", "cte"],
        age=[40, 70],
        term=[5, 12, 20, 35],
    )
    whole, chunked = grid.compute(), grid.compute(chunks={"theta": 1, "age": 1, "term": 3})
    for name in whole.data_vars:
        assert chunked[name].values == pytest.approx(whole[name].values, rel=1e-7, abs=1e-9)

import math

import mpmath
import numpy as np
import pytest
from helpers import compute, values
from reference import catalogue, valuing

import lifecube as lc

EXACT = catalogue.MODELS | catalogue.FACTOR_MODELS
NO_LIMIT = {"ar1 unit root", "vasicek, no reversion"}


@pytest.mark.parametrize("name", sorted(catalogue.MODELS.keys() - {"cir", "cir at zero"}))
def test_gaussian_moments_follow_from_the_bond_s(name):
    product, t = valuing.expected_product(EXACT[name]), mpmath.mpf(7.5)
    variance = mpmath.log(product((t, t)) / product((t,)) ** 2)
    found = values(EXACT[name], lc.AverageForce(), term=7.5)
    assert found["mean"] == pytest.approx(float((variance / 2 - mpmath.log(product((t,)))) / t), rel=1e-10)
    assert found["variance"] == pytest.approx(float(variance / t**2), rel=1e-10, abs=1e-60)


def test_cir_moments_are_the_integrals_of_its_own():
    theta, kappa, sigma, start, term = 0.06, 0.3, 0.2, 0.03, 12

    def expected_rate(t):
        return theta + (start - theta) * mpmath.exp(-kappa * t)

    variance = mpmath.quad(
        lambda t: expected_rate(t) * (sigma * mpmath.expm1(-kappa * (term - t)) / kappa) ** 2, [0, term]
    )
    found = values(EXACT["cir"], lc.AverageForce(), term=term)
    assert found["mean"] == pytest.approx(float(mpmath.quad(expected_rate, [0, term])) / term, rel=1e-12)
    assert found["variance"] == pytest.approx(float(variance) / term**2, rel=1e-12)


@pytest.mark.parametrize("name", sorted(EXACT.keys() - NO_LIMIT))
def test_long_run_limits_are_the_slopes_at_long_terms(name):
    statistics = ["mean", "variance", "long_run_mean", "long_run_variance"]
    cube = compute(EXACT[name], lc.AverageForce(), statistics=statistics, term=[148, 150])
    slowest = 0.01 if name == "dynamic_mean" else 1e-6
    assert float(cube.x_long_run_mean) == pytest.approx(np.diff(cube.x_mean * cube.term).item() / 2, rel=slowest)
    assert float(cube.x_long_run_variance) == pytest.approx(
        np.diff(cube.x_variance * cube.term**2).item() / 2, rel=5 * slowest
    )


def test_a_model_without_limits_says_so():
    with pytest.raises(lc.LifecubeError, match="no long-run limits without mean reversion"):
        compute(EXACT["vasicek, no reversion"], lc.AverageForce(), statistics=["long_run_variance"])
    with pytest.warns(lc.LifecubeWarning, match="1 of 4 cells"):
        interest = EXACT["cir"] | {"kappa": [0, 0.3]}
        cube = compute(interest, lc.AverageForce(), statistics=["mean", "long_run_mean"], term=1)
    assert cube.x_long_run_mean.values == pytest.approx([math.nan, 0.06], nan_ok=True)


def test_equivalent_force_is_per_unit():
    found = values(EXACT["independent"], lc.ZeroCouponBond(amount=50), statistics=["equivalent_force"], term=9)
    assert found["equivalent_force"] == pytest.approx(0.05 - 0.1**2 / 2, rel=1e-13)

"""Models from the user's functions give the values of the built-in models that they describe."""

import math

import numpy as np
import pytest
import xarray as xr

import lifecube as lc


def cube(interest, **contracts):
    contracts = contracts or {
        "yearly": lc.LifeAnnuity(),
        "flow": lc.LifeAnnuity(timing="continuous"),
        "cover": lc.Endowment(frequency=4),
    }
    statistics = ["mean", "variance", "skewness", "investment_variance"]
    grid = lc.Grid(
        interest=interest, mortality=lc.table("sult"), contracts=contracts, age=60, term=[1, 6], statistics=statistics
    )
    return grid.compute().reset_coords(drop=True)


def assert_same(own, built_in):
    xr.testing.assert_allclose(own.transpose(*built_in.dims), built_in, rtol=1e-8, atol=0)


def test_stationary_model_from_an_autocorrelation():
    numbers = {"theta": [0.03, 0.05], "sigma": 0.04, "phi": [0.1, 0.8]}
    assert_same(cube(lc.Stationary(autocorrelation=lambda lag, phi: phi**lag, **numbers)), cube(lc.CAR1(**numbers)))


def test_a_function_written_for_single_numbers_works():
    own = lc.Stationary(theta=0.05, sigma=0.04, autocorrelation=lambda lag: math.exp(-lag) * (1 + lag))
    assert_same(cube(own), cube(lc.CAR2(theta=0.05, sigma=0.04, a1=-2, a2=-1)))


def test_gaussian_model_from_a_mean_and_a_covariance():
    numbers = {"theta": [0.03, 0.05], "sigma": [0.01, 0.1]}
    own = lc.Gaussian(
        mean=lambda t, theta: theta * t, covariance=lambda s, t, sigma: sigma**2 * np.minimum(s, t), **numbers
    )
    assert_same(cube(own), cube(lc.Independent(**numbers)))


def test_hjm_with_a_volatility_function():
    contracts = {
        "annuity": lc.LifeAnnuity(frequency=4),
        "fund": lc.UnitLinked(pays_on="both", guarantee=1, sigma1=0.1, sigma2=0.1),
    }
    numbers = {"theta": 0.04, "sigma": [0.01, 0.03]}
    own = lc.HJM(volatility=lambda t, u, sigma, decay: sigma * np.exp(-decay * (u - t)), decay=0.3, **numbers)
    assert_same(cube(own, **contracts), cube(lc.HJM(kappa=0.3, **numbers), **contracts))


@pytest.mark.parametrize(
    ("interest", "message"),
    [
        (lc.Stationary(theta=0.05, sigma=0.1, autocorrelation=lambda lag: 0.5 + 0 * lag), "must be 1 at lag 0"),
        (lc.Stationary(theta=0.05, sigma=0.1, autocorrelation=lambda lag: 1 - lag), "negative variance"),
        (lc.Gaussian(mean=lambda t: t * np.nan, covariance=lambda s, t: s), "not finite"),
        (lc.Gaussian(mean=lambda t, drift: t, covariance=lambda s, t: s), "drift"),
        (lc.Gaussian(mean=lambda t: t, covariance=lambda s, t: s, spare=1), "takes no such key"),
        (lc.HJM(theta=0.03, sigma=0.02, volatility=lambda t, u: 0.01), "sigma has no effect"),
    ],
)
def test_a_function_that_cannot_be_meant_is_refused(interest, message):
    with pytest.raises(lc.LifecubeError, match=message):
        cube(interest)

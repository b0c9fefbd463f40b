"""Agreement with statsmodels on its US Treasury bill series."""

import numpy as np
import pytest
from statsmodels.regression.linear_model import OLS, WLS
from statsmodels.tools import add_constant
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.stattools import adfuller

import lifecube as lc

pytestmark = pytest.mark.filterwarnings("ignore:The series may not revert")


def forces(percents):
    return np.log(1 + percents.to_numpy() / 100)


@pytest.mark.parametrize(("model", "order"), [("ar1", 1), ("ar2", 2), ("arp", 1), ("arp", 4)])
@pytest.mark.parametrize("frequency", [1, 4])
def test_autoregressions_are_autoreg_at_lags_of_whole_years(bills, model, order, frequency):
    rates = bills if frequency == 4 else bills.xs(3, level="quarter")
    expected = AutoReg(forces(rates), lags=[frequency * lag for lag in range(1, order + 1)]).fit()
    constant, *phis = expected.params
    names = ["phi"] if model == "ar1" else [f"phi{lag}" for lag in range(1, order + 1)]
    sigma = np.sqrt(arma_acovf([1, *np.negative(phis)], [1], 1, expected.sigma2)[0])
    theta = constant / (1 - sum(phis))

    fitted = lc.fit(rates, model, order=order)

    assert fitted.estimates == pytest.approx(
        {"theta": theta, "sigma": sigma} | dict(zip(names, phis, strict=True)), 1e-9
    )
    # Overlapping years count once.
    assert [fitted.standard_errors[name] for name in names] == pytest.approx(expected.bse[1:] * frequency**0.5, 1e-9)
    gradient = np.array([1, *[theta] * order]) / (1 - sum(phis))
    variance = frequency * gradient @ expected.cov_params() @ gradient
    assert fitted.standard_errors["theta"] == pytest.approx(variance**0.5, 1e-9)


def test_the_start_is_the_latest_force_and_those_whole_years_before_it(bills):
    fitted = lc.fit(bills, "arp", order=3)
    start = [fitted[name] for name in ("delta0", "delta_lag1", "delta_lag2")]
    assert start == pytest.approx(forces(bills.loc[[(2009, 3), (2008, 3), (2007, 3)]]), 5e-6)


def test_vasicek_is_the_quarterly_autoregression_in_yearly_terms(bills):
    expected = AutoReg(forces(bills), lags=1).fit()
    constant, slope = expected.params
    fitted = lc.fit(bills, "vasicek")
    theta, kappa, sigma = (fitted.estimates[name] for name in ("theta", "kappa", "sigma"))

    assert np.exp(-kappa / 4) == pytest.approx(slope, 1e-9)
    assert theta * (1 - np.exp(-kappa / 4)) == pytest.approx(constant, 1e-9)
    assert sigma**2 * (1 - np.exp(-kappa / 2)) / (2 * kappa) == pytest.approx(expected.sigma2, 1e-9)
    assert fitted.standard_errors["kappa"] == pytest.approx(4 * expected.bse[1] / slope, 1e-9)


def test_cir_is_least_squares_weighted_by_its_own_variance(bills):
    now, later = forces(bills)[:-1], forces(bills)[1:]

    def moments(regression):
        """θ, κ and the variance at σ = 1, from Cox, Ingersoll and Ross (1985)."""
        constant, slope = regression.params
        theta, kappa = constant / (1 - slope), -4 * np.log(slope)
        return theta, kappa, now * (slope - slope**2) / kappa + theta * (1 - slope) ** 2 / (2 * kappa)

    first = OLS(later, add_constant(now)).fit()
    second = WLS(later, add_constant(now), weights=1 / moments(first)[2]).fit(cov_type="HC0")
    theta, kappa, variance = moments(second)
    sigma = np.sqrt(np.mean(second.resid**2 / variance))

    fitted = lc.fit(bills, "cir")

    assert fitted.estimates == pytest.approx({"theta": theta, "kappa": kappa, "sigma": sigma}, 1e-9)
    assert fitted.standard_errors["kappa"] == pytest.approx(4 * second.bse[1] / second.params[1], 1e-9)


@pytest.mark.filterwarnings("ignore:adfuller currently returns")
def test_the_doubt_about_reversion_is_the_dickey_fuller_test(bills):
    ratio, _, _, steps, *_ = adfuller(forces(bills), maxlag=0, autolag=None)
    ratio *= np.sqrt(steps / (steps - 2))  # adfuller divides the squared errors by n − 2, and the likelihood by n.
    with pytest.warns(lc.LifecubeWarning, match=f"random walk is not ruled out .*t = {ratio:.2f}"):
        assert "# Warning: The series may not revert" in str(lc.fit(bills, "vasicek"))

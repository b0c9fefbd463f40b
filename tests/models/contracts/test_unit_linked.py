import math

import numpy as np
import pytest
import QuantLib as ql
import xarray as xr
from helpers import MOMENTS, compute, rates, values
from scipy.integrate import quad
from scipy.stats import norm

import lifecube as lc

HJM = {"model": "hjm", "theta": 0.04, "sigma": 0.03, "kappa": 0.2}
NO_DEATHS = rates(60, *[0] * 30, 1)
DEATHS = [0.05, 0.1, 0.15, 0.2, 0.3]
TABLE = rates(60, *DEATHS, 1)
PARTS = [*MOMENTS, "investment_variance"]


def linked(interest=HJM, mortality=TABLE, statistics=PARTS, term=5, **options):
    return values(interest, lc.UnitLinked(**options), mortality, statistics, age=60, term=term)


def simulate(sigma1, sigma2, paths=200_000, steps=12):
    """The discount factor and the fund at the end of each of five years, from the short rate of Hull and White."""
    generator, dt = np.random.default_rng(5), 1 / steps
    x, total, noise = np.zeros((3, paths))
    for step in range(5 * steps):
        shared, own = generator.standard_normal((2, paths)) * math.sqrt(dt)
        moved = x * math.exp(-0.2 * dt) + 0.03 * math.exp(-0.1 * dt) * shared
        total += ((x + moved) / 2 + 0.04 + (0.15 * math.expm1(-0.2 * (step + 0.5) * dt)) ** 2 / 2) * dt
        x, noise = moved, noise + sigma1 * shared + sigma2 * own - (sigma1**2 + sigma2**2) * dt / 2
        if (step + 1) % steps == 0:
            yield np.exp(-total), np.exp(total + noise)


@pytest.mark.parametrize("sigma1", [-0.12, 0.12])
def test_a_simulation_of_rates_and_fund_confirms_the_moments(sigma1):
    caps = [1.3, 1.4, 1.6, 1.6, 1.6]
    paid = np.array(
        [v * np.clip(1.1 * fund, 1.02 ** (n + 1), caps[n]) for n, (v, fund) in enumerate(simulate(sigma1, 0.1))]
    )
    alive = np.cumprod([1, *(1 - q for q in DEATHS)])
    chances = np.append(-np.diff(alive)[:-1], alive[-2])
    found = linked(
        pays_on="both",
        fund=1.1,
        guarantee=1,
        guarantee_growth=0.02,
        cap={"by_year": caps[:3]},
        sigma1=sigma1,
        sigma2=0.1,
    )
    gaps, expected = paid - found["mean"], chances @ paid
    samples = {
        "mean": expected,
        "variance": chances @ gaps**2,
        "skewness": chances @ gaps**3 / found["variance"] ** 1.5,
        "investment_variance": (expected - found["mean"]) ** 2,
    }
    for name, sample in samples.items():
        assert found[name] == pytest.approx(sample.mean(), abs=4 * sample.std() / math.sqrt(len(sample))), name


def black_scholes_put(strike, rate, volatility, t):
    d = (math.log(1 / strike) + (rate + volatility**2 / 2) * t) / (volatility * math.sqrt(t))
    return strike * math.exp(-rate * t) * norm.cdf(volatility * math.sqrt(t) - d) - norm.cdf(-d), norm.cdf(d)


@pytest.mark.parametrize("interest", [HJM | {"sigma": 0}, lc.Fixed(theta=0.04)], ids=["hjm", "fixed"])
def test_black_scholes_without_interest_risk(interest):
    found = linked(
        interest, NO_DEATHS, ["mean", "guarantee_cost", "hedge_units"], guarantee=1.2, sigma1=-0.12, sigma2=0.16
    )
    put, delta = black_scholes_put(1.2, 0.04, 0.2, 5)
    assert list(found.values()) == pytest.approx([1 + put, put, delta], rel=1e-12)


def test_a_guarantee_at_the_moment_of_death_is_an_integral_of_puts():
    law = lc.Makeham(A=0.05, B=0, c=1)
    found = linked(
        lc.Fixed(theta=0.04), law, ["guarantee_cost"], pays_on="death", timing="continuous", guarantee=1, sigma2=0.2
    )
    expected = quad(lambda t: 0.05 * math.exp(-0.05 * t) * black_scholes_put(1, 0.04, 0.2, t)[0], 0, 5, epsabs=1e-13)[0]
    assert found["guarantee_cost"] == pytest.approx(expected, rel=1e-8)


def test_without_a_guarantee_it_is_the_bare_fund():
    found = linked(
        mortality=NO_DEATHS, statistics=[*PARTS, "guarantee_cost", "hedge_units"], fund=3, sigma1=0.12, sigma2=0.16
    )
    u = math.expm1(0.2**2 * 5)
    assert list(found.values()) == pytest.approx([3, 9 * u, (u + 3) * math.sqrt(u), 9 * u, 0, 1], rel=1e-11)


@pytest.mark.parametrize(
    ("pays_on", "ordinary"), [("survival", "pure_endowment"), ("death", "term_insurance"), ("both", "endowment")]
)
@pytest.mark.parametrize("dates", [{}, {"frequency": 4, "deferral": 0.5}, {"timing": "continuous"}], ids=str)
def test_with_the_cap_at_the_guarantee_it_is_the_ordinary_contract(pays_on, ordinary, dates):
    dates = {} if pays_on == "survival" else dates
    statistics = [*PARTS, "kurtosis", "net_premium"]
    found = linked(statistics=statistics, term=3, pays_on=pays_on, guarantee=2, cap=2, sigma1=0.1, sigma2=0.2, **dates)
    expected = values(HJM, {"type": ordinary, "amount": 2, **dates}, TABLE, statistics, age=60, term=3)
    assert found == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(("guarantee", "expected"), [(1, 1), (math.exp(0.2), 1), (2, 2 * math.exp(-0.2))])
def test_without_any_volatility_the_amount_is_certain(guarantee, expected):
    found = linked(HJM | {"sigma": 0}, NO_DEATHS, guarantee=guarantee)
    assert list(found.values()) == pytest.approx([expected, 0, math.nan, 0], rel=1e-14, abs=0, nan_ok=True)


def test_tiny_volatility_at_the_money_gives_the_moments_of_half_a_normal():
    found = linked(lc.Fixed(theta=0), NO_DEATHS, term=1, guarantee=1, sigma2=1e-7)
    mean, second, third = 1 / math.sqrt(2 * math.pi), 1 / 2, math.sqrt(2 / math.pi)
    variance = second - mean**2
    assert found["variance"] == pytest.approx(1e-14 * variance, rel=1e-6, abs=0)
    assert found["skewness"] == pytest.approx((third - 3 * mean * variance - mean**3) / variance**1.5, rel=1e-6)


def test_hedge_units_are_the_derivative_in_the_fund():
    contract = lc.UnitLinked(
        pays_on="both", fund=[0.9999, 1, 1.0001], guarantee=1, cap=1.5, sigma1=-0.1, sigma2=0.1, amount=3
    )
    cube = compute(HJM, contract, TABLE, ["mean", "hedge_units"], age=60, term=4)
    assert float(cube.x_hedge_units[1]) == pytest.approx(float(cube.x_mean[2] - cube.x_mean[0]) / 0.0002, rel=1e-7)


@pytest.mark.parametrize("sigma1", [-0.12, 0.12])
def test_quantlib_s_black_scholes_hull_white_engine(sigma1):
    today, count = ql.Date(1, 1, 2025), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    curve, dividends = (ql.YieldTermStructureHandle(ql.FlatForward(today, rate, count)) for rate in (0.04, 0.0))
    volatility = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.2, count))
    process = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(1)), dividends, curve, volatility)
    put = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 1.2), ql.EuropeanExercise(today + 3650))
    put.setPricingEngine(ql.AnalyticBSMHullWhiteEngine(sigma1 / 0.2, process, ql.HullWhite(curve, 0.2, 0.03)))
    found = linked(HJM, NO_DEATHS, ["guarantee_cost"], term=10, guarantee=1.2, sigma1=sigma1, sigma2=0.16)
    assert found["guarantee_cost"] == pytest.approx(put.NPV(), rel=1e-10)


def test_options_can_be_axes_and_a_cap_below_the_guarantee_has_no_value():
    contract = lc.UnitLinked(guarantee=[1, 2], cap=[1.5, 3], sigma2=0.2)
    with pytest.warns(lc.LifecubeWarning, match="3 of 12 cells .* the cap is below the guarantee"):
        cube = compute(HJM, contract, TABLE, age=60, term=3)
    xr.testing.assert_equal(cube.x_mean.isnull(), cube.x_guarantee > cube.x_cap)
    assert float(cube.x_mean.sel(x_guarantee=2, x_cap=3)) == linked(term=3, guarantee=2, cap=3, sigma2=0.2)["mean"]
    assert "risk-neutral" in cube.attrs["comment"]
    assert cube.x_variance.attrs["measure"] == "risk-neutral"


def test_a_real_world_model_is_refused():
    with pytest.raises(lc.LifecubeError, match="ar1 is a real-world model"):
        linked(lc.AR1(theta=0.05, sigma=0.01, phi=0.5), guarantee=1)

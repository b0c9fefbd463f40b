"""Answers worked out apart from lifecube, of kinds that are easy to get wrong."""

import math

import pytest
from helpers import rates, values

import lifecube as lc

U = {"table": {"age": list(range(11)), "lx": list(range(100, -1, -10))}}
Q = rates(40, 0.25, 1)
CSO = lc.table("soa:5")
AR1 = {"model": "ar1", "theta": 0.06, "sigma": 0.01, "phi": 0.5, "delta0": 0.04}
FIVE, ZERO = lc.Fixed(rate=0.05), lc.Fixed(rate=0)
IN_ARREARS = lc.AnnuityCertain(timing="immediate")
BOND = lc.ZeroCouponBond()
HJM = lc.HJM(theta=0.04, sigma=0.02, kappa=0.1)
FUND = {"sigma1": 0.1, "sigma2": 0.15, "guarantee": 1.2}
NO_DEATHS = rates(0, *[0] * 20, 1)
# Interest, contract, mortality, age, term; then mean, variance, skewness and kurtosis, as far as they are known.
CASES = {
    "annuity": (AR1, lc.LifeAnnuity(), CSO, 40, 20, [11.68073347811, 3.060982130546, -3.595238708490, 14.24880104390]),
    "endowment": (
        AR1,
        lc.Endowment(),
        CSO,
        40,
        20,
        [0.3391077758293, 0.01030613454945, 3.597020534396, 14.13337363161],
    ),
    "tiny sigma": (
        AR1 | {"sigma": 1e-6},
        IN_ARREARS,
        None,
        0,
        10,
        [7.425780168243, 4.049286366566e-10, 1.016395516615e-5],
    ),
    "variance": (FIVE, lc.WholeLifeInsurance(), Q, 40, 1, [0.9183673469388, 0.0003856417850587, 1.154700538379]),
    "term outlasts the table": (FIVE, lc.LifeAnnuity(), U, 7, 10, [1.937263794407]),
    "deferred past the table": (FIVE, lc.LifeAnnuity(deferral=1), U, 7, 10, [0.937263794407]),
    "last year's deaths": (ZERO, lc.WholeLifeInsurance(frequency=2), U, 7, 1, [1]),
    "monthly": (FIVE, lc.WholeLifeAnnuity(frequency=12), U, 7, 1, [1.471137437487, 0.6483006084847]),
    "deferred monthly": (ZERO, lc.WholeLifeAnnuity(frequency=12, deferral=2), U, 7, 1, [0.1805555555556]),
    "repeated root": (
        lc.AR2(theta=0.05, sigma=0.02, phi1=1, phi2=-0.25, delta0=0.03, delta_lag1=0.04),
        *(IN_ARREARS, None, 0, 10, [8.017045201550, 0.2518675124911, 0.2519428361550]),
    ),
    "no reversion": (lc.Vasicek(theta=0.05, kappa=0, sigma=0.01, delta0=0.05), BOND, None, 0, 10, [0.616724214369]),
    "cir, tiny sigma": (lc.CIR(theta=0.05, kappa=0.1, sigma=1e-10, delta0=0.03), BOND, None, 0, 10, [0.688268752814]),
    "cir without Feller": (lc.CIR(theta=0.042, kappa=0.1, sigma=0.3, delta0=0.02), BOND, None, 0, 10, [0.830955995331]),
    "cir, joint moments": (
        lc.CIR(theta=0.0808, kappa=0.23394, sigma=0.0854, delta0=0.07),
        *(lc.LifeAnnuity(), CSO, 40, 20, [10.36178466615, 3.581218495096, -1.524794178933]),
    ),
    "guarantee": (HJM, lc.UnitLinked(**FUND), NO_DEATHS, 0, 10, [1.171429588751]),
    "guarantee and cap": (HJM, lc.UnitLinked(**FUND, cap=2), NO_DEATHS, 0, 10, [0.981426974472]),
}


@pytest.mark.parametrize("name", CASES)
def test_known_moments(name):
    interest, contract, mortality, age, term, expected = CASES[name]
    statistics = ["mean", "variance", "skewness", "kurtosis"][: len(expected)]
    found = values(interest, contract, mortality, statistics, age=age, term=term)
    assert list(found.values()) == pytest.approx(expected, rel=1e-11, abs=0)


def test_investment_variance():
    found = values(AR1, lc.LifeAnnuity(), CSO, ["investment_variance"], age=40, term=20)
    assert found["investment_variance"] == pytest.approx(0.1407578630826, rel=1e-11)


def test_a_certain_amount_has_no_variance_and_no_skewness():
    found = values(AR1 | {"sigma": 0}, lc.Endowment(), CSO, age=40, term=1)
    assert found["variance"] == 0
    assert math.isnan(found["skewness"])


@pytest.mark.parametrize(
    ("first_year", "expected"), [("random", [4.03189631, 0.13093194]), ("known", [4.00004844, 0.08162954])]
)
def test_first_year(first_year, expected):
    interest = lc.AR1(theta=0.05, shock_sigma=0.01, phi=0.9, delta0=0.08, first_year=first_year)
    found = values(interest, IN_ARREARS, statistics=["mean", "std"], term=5)
    assert list(found.values()) == pytest.approx(expected, abs=5e-9)

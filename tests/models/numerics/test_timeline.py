"""Payments and deaths that change too abruptly for a plain Gauss rule."""

import math

import numpy as np
import pytest
from helpers import compute, rates, values
from reference import valuing
from scipy.integrate import quad
from scipy.stats import norm

import lifecube as lc

BROWNIAN = {"model": "independent", "theta": 0, "sigma": 0.1}
AT_DEATH = {"type": "whole_life_insurance", "timing": "continuous"}
PARTS = ["variance", "investment_variance"]


def book(tmp_path, *ages):
    rows = "".join(f"whole_life_insurance,continuous,{age}\n" for age in ages)
    (tmp_path / "book.csv").write_text(f"type,timing,age\n{rows}", "utf-8")
    return lc.Portfolio(file=tmp_path / "book.csv")


@pytest.mark.parametrize("fractional", ["constant_force", "balducci"])
@pytest.mark.parametrize("age", [40, 40.84])
def test_a_death_at_a_certain_moment_has_only_investment_risk(fractional, age, tmp_path):
    mortality, spread = rates(40, 0, 1) | {"fractional": fractional}, 0.01 * (41 - age)
    expected = [math.exp(spread) * math.expm1(spread)] * 2
    assert list(values(BROWNIAN, AT_DEATH, mortality, PARTS, age=age).values()) == pytest.approx(expected, rel=1e-7)
    assert list(values(BROWNIAN, book(tmp_path, age), mortality, PARTS).values()) == pytest.approx(expected, rel=1e-7)


def test_many_birthdays_at_the_end_of_a_table(tmp_path):
    mortality, ages = rates(97, 0.5, 0.7, 1), [98.5, 99.1, 99.23, 99.37, 99.61, 99.84]
    alone = [valuing.continuous(BROWNIAN, mortality, AT_DEATH, age, 2, order=2) for age in ages]
    found = values(BROWNIAN, book(tmp_path, *ages), mortality, ["insurance_variance"])["insurance_variance"]
    assert found == pytest.approx(sum(each["insurance_variance"] for each in alone), rel=1e-7)
    mortality = rates(30, *[0.01] * 67, 0.5, 0.7, 1)
    cube = compute(BROWNIAN, AT_DEATH, mortality, PARTS, age=[*ages, *(30 + np.arange(1, 12) / 13)])
    expected = [each["investment_variance"] for each in alone]
    assert cube.x_investment_variance.sel(age=ages).values == pytest.approx(expected, rel=1e-7)


def test_a_short_policy_with_a_small_jump_at_its_birthday(tmp_path):
    (tmp_path / "book.csv").write_text("type,timing,age,term\nterm_insurance,continuous,50.587,1.5\n", "utf-8")
    mortality, contract = rates(50, 0.002, 0.004, 0.005, 1), AT_DEATH | {"type": "term_insurance"}
    expected = valuing.continuous(BROWNIAN, mortality, contract, 50.587, 1.5, order=2)["investment_variance"]
    found = values(BROWNIAN, lc.Portfolio(file=tmp_path / "book.csv"), mortality, PARTS)
    assert found["investment_variance"] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("model", ["vasicek", "cir"])
def test_a_continuous_annuity_where_kappa_times_the_term_is_1000(model):
    """The reference needs fine cells only near s = t and near the start."""
    interest = {"model": model, "theta": 0.04, "kappa": 25, "sigma": 0.3, "delta0": 0.04}
    product = valuing.expected_product(interest, valuing.mpmath.mp)

    def covariance(s, t):
        return float(product((s, t)) - product((s,)) * product((t,)))

    def graded(end):
        marks = [0, 0.04, 0.12, 0.3, 0.8]
        return valuing.quadrature(
            sorted({mark for each in marks for mark in (each, end - each) if 0 <= mark < end} | {end / 2}), end
        )

    expected = 2 * sum(w * u * covariance(s, t) for t, w in graded(40) for s, u in graded(t))
    found = values(interest, lc.AnnuityCertain(timing="continuous"), statistics=["variance"], term=40)
    assert found["variance"] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("sigma2", [0, 1e-4, 1e-3, 4e-3])
def test_a_quiet_fund_that_passes_its_guarantee(sigma2):
    contract = lc.UnitLinked(pays_on="death", timing="continuous", guarantee=[1.2, 1.3], sigma2=sigma2)
    cube = compute(lc.Fixed(theta=0.04), contract, lc.Makeham(A=0.05, B=0, c=1), ["hedge_units"], age=50, term=10)
    for guarantee, found in zip((1.2, 1.3), cube.x_hedge_units.values, strict=True):
        moment = math.log(guarantee) / 0.04

        def units(t, moment=moment):
            spread = sigma2 * math.sqrt(t)
            return (
                0.05
                * math.exp(-0.05 * t)
                * (norm.cdf(0.04 * (t - moment) / spread + spread / 2) if spread else t > moment)
            )

        points = moment + np.array([-0.3, -0.03, 0, 0.03, 0.3])
        assert found == pytest.approx(quad(units, 0, 10, points=points, epsabs=1e-13)[0], rel=1e-7)

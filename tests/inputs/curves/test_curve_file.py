"""Yield curves in the forms in which they are published."""

import math

import numpy as np
import openpyxl
import pytest
from helpers import compute, values

import lifecube as lc

MATURITIES = np.array([0.5, 1, 2, 5, 10])
SPOTS = np.array([0.031, 0.0295, 0.027, 0.0281, 0.033])
PRICES = (1 + SPOTS) ** -MATURITIES
FORWARDS = (np.append(1, PRICES[:-1]) / PRICES) ** (1 / np.diff(MATURITIES, prepend=0)) - 1
SPELLED = ["6M", "1Y", "2Y", "5Y", "10Y"]
ANNUAL = {"compounding": "annual"}


def lines(pattern, numbers, maturities=MATURITIES):
    return "".join(pattern.format(t, number) + "\n" for t, number in zip(maturities, numbers.tolist(), strict=True))


FORMS = {
    "spot": ("maturity,spot\n" + lines("{},{}", SPOTS), ANNUAL),
    "no headings": (lines("{} {}", SPOTS), ANNUAL),
    "rate first, longest first": ("rate,maturity\n" + lines("{1},{0}", SPOTS[::-1], MATURITIES[::-1]), ANNUAL),
    "percent signs": ("Term,Zero rate\n" + lines("{},{:.2%}", SPOTS), ANNUAL),
    "percent in the heading": ("Laufzeit;Zins (%)\n" + lines("{};{:.2f}", 100 * SPOTS).replace(".", ","), ANNUAL),
    "percent in the title": ("Zero curve, in percent\n\nyears,rate\n" + lines("{},{:.2f}", 100 * SPOTS), ANNUAL),
    "percent by key": ("years,rate\n" + lines("{},{:.2f}", 100 * SPOTS), ANNUAL | {"unit": "percent"}),
    "basis points": ("years,rate (bp)\n" + lines("{},{:.0f}", 1e4 * SPOTS), ANNUAL),
    "months": ("Maturity (months),spot\n" + lines("{:.0f},{}", SPOTS, 12 * MATURITIES), ANNUAL),
    "spelled": ("tenor,spot\n" + lines("{},{}", SPOTS, SPELLED), ANNUAL),
    "series codes": ("KEY,DATE,OBS_VALUE\n" + lines("SR_{},2024-06-28,{}", SPOTS, SPELLED), ANNUAL),
    "continuous": ("t,yield\n" + lines("{},{}", np.log1p(SPOTS)), {"compounding": "continuous"}),
    "semiannual": ("t,yield\n" + lines("{},{}", 2 * np.sqrt(1 + SPOTS) - 2), {"compounding": "semiannual"}),
    "simple": ("t,yield\n" + lines("{},{}", (1 / PRICES - 1) / MATURITIES), {"compounding": "simple"}),
    "forward": ("maturity,forward_rate\n" + lines("{},{}", FORWARDS), ANNUAL),
    "forward by key": (lines("{},{}", FORWARDS), ANNUAL | {"quotes": "forward"}),
    "discount": ("maturity,discount_factor\n0,1\n" + lines("{},{}", PRICES), {}),
    "prices per 100": ("maturity,zero-coupon price\n" + lines("{},{}", 100 * PRICES), {}),
    "row numbers": (
        ",maturity,spot\n" + "".join(f"{n},{line}\n" for n, line in enumerate(lines("{},{}", SPOTS).split())),
        ANNUAL,
    ),
    "one of several": ("year,Euro,Norway\n" + lines("{},0.01,{}", SPOTS), ANNUAL | {"column": "Norway"}),
    "maturities along the top": (
        f"Date,{','.join(SPELLED)}\n2024-06-27{',0.01' * 5}\n2024-06-28,{','.join(map(str, SPOTS))}\n",
        ANNUAL | {"column": "2024-06-28"},
    ),
    "years along the top": (f"Spot curve\nyears:,0.5,1,2,5,10\n28 Jun 2024,{','.join(map(str, SPOTS))}\n", ANNUAL),
}


def prices(path, terms=MATURITIES, **keys):
    interest = lc.HJM(curve=path, sigma=0.02, kappa=0.1, **keys)
    return compute(interest, lc.ZeroCouponBond(), statistics=["mean"], term=terms).x_mean.values


@pytest.fixture
def saved(tmp_path):
    def save(text, name="curve.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return save


@pytest.mark.filterwarnings("ignore:.*assumed to be spot")
@pytest.mark.parametrize("form", FORMS)
def test_bond_prices_return_the_curve(form, saved):
    text, keys = FORMS[form]
    assert prices(saved(text), **keys) == pytest.approx(PRICES, rel=1e-13)


def test_a_workbook_laid_out_like_eiopa_s(tmp_path):
    book = openpyxl.Workbook()
    for title, shift in (("RFR_spot_no_VA", 0), ("RFR_spot_with_VA", 0.002)):
        sheet = book.create_sheet(title)
        rows = [
            [],
            [None, "Main menu", "Euro", "Austria"],
            [None, None, "EUR_30_06_2024_SWP_LLP_20", "AT_30_06_2024_SWP_LLP_20"],
        ]
        rows += [
            [None, name, value, value]
            for name, value in (("Coupon_freq", 1), ("LLP", 20), ("UFR", 3.3), ("alpha", 0.11), ("CRA", 10))
        ]
        rows += [[None, "VA", None, None]] + [[None, t, 0.02 + t / 1000 + shift, 0.05] for t in range(1, 31)]
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "rfr.xlsx")
    found = prices(tmp_path / "rfr.xlsx", [1, 20, 30], sheet="RFR_spot_no_VA", column="Euro", **ANNUAL)
    assert found == pytest.approx([1.021**-1, 1.04**-20, 1.05**-30], rel=1e-13)


def test_the_forward_force_is_constant_between_maturities_and_after_the_last(saved):
    found = prices(saved(FORMS["spot"][0]), [0.25, 3.5, 30], shift=[0, 0.01], **ANNUAL)
    expected = np.array([PRICES[0] ** 0.5, math.sqrt(PRICES[2] * PRICES[3]), PRICES[4] * (PRICES[4] / PRICES[3]) ** 4])
    assert found[0] == pytest.approx(expected, rel=1e-13)
    assert found[1] == pytest.approx(expected * np.exp(-0.01 * np.array([0.25, 3.5, 30])), rel=1e-13)


def test_instantaneous_forwards_are_joined_by_straight_lines(saved):
    path = saved("years,instantaneous forward\n1,0.02\n3,0.04\n")
    assert -np.log(prices(path, [1, 2, 3, 5], compounding="continuous")) == pytest.approx(
        [0.02, 0.045, 0.08, 0.16], rel=1e-13
    )


def test_a_continuous_annuity_follows_the_curve_s_bends(saved):
    interest = lc.HJM(curve=saved("t,forward\n0.3,0.01\n2,0.15\n"), compounding="continuous", sigma=0.01)
    found = values(interest, lc.AnnuityCertain(timing="continuous"), term=1)["mean"]
    assert found == pytest.approx(-math.expm1(-0.003) / 0.01 - math.exp(-0.003) * math.expm1(-0.105) / 0.15, rel=1e-12)


def test_a_blank_rate_at_an_end_does_not_pass_in_silence(saved):
    with pytest.warns(lc.LifecubeWarning, match="no rate at maturity 3"):
        assert prices(saved("t,spot\n1,0.03\n2,0.03\n3,\n"), 3, **ANNUAL) == pytest.approx(1.03**-3)


@pytest.mark.parametrize(
    ("rows", "message"), [("1,0.031\n10,0.028", "decimals despite the heading"), ("3,2.8\n5,27\n10,2.8", "slipped")]
)
def test_an_unlikely_curve_gets_a_warning(rows, message, saved):
    with pytest.warns(lc.LifecubeWarning, match=message):
        prices(saved(f"Term,Spot (%)\n{rows}\n"), **ANNUAL)


def test_curves_can_be_an_axis(saved):
    paths = [saved(f"t,spot\n1,{rate}\n2,{rate}\n", f"{rate}.csv") for rate in (0.02, 0.05)]
    assert prices(paths, 3, **ANNUAL) == pytest.approx([1.02**-3, 1.05**-3], rel=1e-13)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (FORMS["spot"][0], {}, "compounding"),
        (FORMS["percent by key"][0], ANNUAL, "unit"),
        ("t,rate\n1,-0.12\n2,-0.1\n5,0.05\n", ANNUAL, "unit"),
        ("t,rate\n1,3%\n2,3.1\n", ANNUAL, "unit"),
        (FORMS["one of several"][0], ANNUAL, 'several curves: "Euro", "Norway"'),
        (lines("{},{}", PRICES), ANNUAL, "rates or discount factors"),
        ("t,par yield\n1,0.03\n2,0.04\n", ANNUAL, "bootstrapped"),
        ("t,spot\n1,0.03\n2,0.03\n2,0.04\n", ANNUAL, "line 4: the maturity 2 is there twice"),
        ("t,forward\n1,0.03\n2,\n3,0.04\n", ANNUAL, "line 3: the maturity 2 has no rate"),
        ("t,spot\n1,0.03\n2,0.0x\n3,0.04\n", ANNUAL, "line 3"),
        ("t,spot\nabout 1,0.03\n2,0.03\n3,0.04\n", ANNUAL, "line 2: .* is no maturity"),
        ("t,Spot continuously compounded\n1,0.03\n2,0.04\n", ANNUAL, "says continuous"),
        ("t,Yield to maturity (%)\n1,3\n2,4\n", ANNUAL, "bootstrapped"),
        ("t,spot\n2030,0.03\n2031,0.04\n", ANNUAL, "line 2: .* is no maturity"),
        ("t,discount factor\n1,0.9\n2,-0.8\n", {}, "line 3: .* beyond ±100%"),
        ("t,forward\n0,0.03\n1,0.04\n", ANNUAL, "period that ends at its maturity"),
        (FORMS["spot"][0], ANNUAL | {"theta": 0.03}, "only one of theta and curve"),
    ],
)
def test_what_is_unclear_or_wrong_is_named(text, keys, message, saved):
    with pytest.raises(lc.LifecubeError, match=message):
        prices(saved(text), **keys)


TREASURY = "Date,1 Mo,2 Mo,6 Mo,1 Yr,2 Yr,5 Yr\n3/5/2030,0.5,0.55,0.7,1,1.5,2.5\n3/4/2030,0.5,,0.7,1,1.5,2.5\n"
IN_PERCENT = {"unit": "percent", "compounding": "semiannual"}


def test_par_yields_price_their_bonds_at_one(saved):
    dates = np.arange(1, 11) / 2
    found = prices(saved(TREASURY), [1 / 12, *dates], column="3/5/2030", quotes="par", **IN_PERCENT)
    coupons = np.interp(dates, [0.5, 1, 2, 5], [0.007, 0.01, 0.015, 0.025]) / 2
    assert coupons * np.cumsum(found[1:]) + found[1:] == pytest.approx(1, rel=1e-14)
    assert found[0] == pytest.approx(1.0025 ** (-1 / 6), rel=1e-14)


def test_a_curve_that_does_not_say_is_spot_with_a_warning(saved):
    with pytest.warns(lc.LifecubeWarning, match="assumed to be spot.*usually mean par.*quotes = "):
        assert prices(saved(TREASURY), 5, column="3/5/2030", **IN_PERCENT) == pytest.approx(1.0125**-10)


def test_a_maturity_that_is_not_quoted_is_skipped(saved):
    with pytest.warns(lc.LifecubeWarning, match="no rate at maturity 2 Mo"):
        assert prices(saved(TREASURY), 5, column="03/04/2030", quotes="spot", **IN_PERCENT) == pytest.approx(
            1.0125**-10
        )


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        (",CMT_6M,CMT_1Y,CMT_2Y\n3/6/2030,1,2,3\n6/3/2030,4,5,6\n", {"column": "3/6/2030", "quotes": "spot"}, 0.06),
        (",Instantaneous forward curve,,\nMaturity,,,\nyears:,1,2,3\n\n2030-03-05,2,3,4\n", {}, 0.045),
        ("Spot curve\nmonths:,12,24,36\nyears:,1,2,3\n5 Mar 30,2,3,4\n", {}, 0.06),
        ("Instantaneous forward rates\nt,forward\n1,2\n2,3\n", {}, 0.045),
        ("Date,ZC025YR,ZC200YR,ZC1000YR\n2030-03-05,1,2,3\n", {}, 0.04),
        ("Date,SVENF01,SVENF02,SVENY01,SVENY02\n2030-03-05,1,2,3,4\n", {"quotes": "spot"}, 0.08),
        ("t,spot\n1,(0.5)\n2,(0.25)\n", {}, -0.005),
        ("maturity,EUR 3M,EUR 6M,EUR 12M\n1,1,2,3\n2,1,2,3\n", {"column": "EUR 6M", "quotes": "spot"}, 0.04),
        ("t,spot\n1,9\n2,9\nStressed\nt,spot\n1,2\n2,3\n", {"cells": "A5:B7"}, 0.06),
        ("1,1,2,3\n2,1,2,3\n", {"column": 2, "quotes": "spot"}, 0.04),
        ("1,1,2,3\n2,1,2,3\n", {"column": "column C", "quotes": "spot"}, 0.04),
    ],
)
def test_more_layouts(text, keys, expected, saved):
    assert -np.log(prices(saved(text), 2, unit="percent", compounding="continuous", **keys)) == pytest.approx(expected)


def test_no_label_reads_like_another_curves_position(saved):
    with pytest.raises(lc.LifecubeError, match='"column B", "column C", "column D"'):
        prices(saved("1,0.01,0.02,0.03\n2,0.01,0.02,0.03\n"), **ANNUAL)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,spot (%)\n1,45\n2,46\n", "a zero rate of 45.00% at 1 years"),
        ("t,spot\n12,0.02\n120,0.03\n360,0.03\n", "Are they months"),
        ("In per cent\nt,spot\n1,0.02\n2,0.05\n", "taken as decimals"),
        ("t,spot\n1,0.01\n2,0.05\n5,0.12\n", "taken as decimals, from 1.00% to 12.00%"),
    ],
)
def test_a_curve_that_no_real_one_could_be_gets_a_warning(text, message, saved):
    with pytest.warns(lc.LifecubeWarning, match=message):
        prices(saved(text), **ANNUAL)

"""The forms in which life tables are published, and the keys that give a way through any of them."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from helpers import compute

import lifecube as lc

RATES = {40: 0.1, 41: 0.25, 42: 1}
WITH_SCALES = """\
Table Z,,,,,,
,Loaded Male,,Loaded Female,,Basic,
Age,qx2030,AAx,qy2030,AAy,Male,Female
96,0.20,0.02,0.15,0.04,0.25,0.19
97,1,0,1,0,1,1
"""
FORECASTS = [
    "age,2025,2026,2027\n70,0.020,0.018,0.016\n71,0.030,0.027,0.024\n72,0.040,0.036,0.032\n73,0.05,0.045,0.04\n",
    "age,70,71,72,73\n2025,0.020,0.030,0.040,0.05\n2026,0.018,0.027,0.036,0.045\n2027,0.016,0.024,0.032,0.04\n",
    "year,age,qx\n"
    + "".join(f"{2025 + k},{age},{(age - 68) * (10 - k) / 1000}\n" for k in range(3) for age in range(70, 74)),
]


@pytest.fixture
def survival(saved):
    def chance(table, age, term, **keys):
        mortality = lc.table(saved(table) if isinstance(table, str) and "\n" in table else table, **keys)
        return compute(lc.Fixed(rate=0), lc.PureEndowment(), mortality, ["mean"], age=age, term=term).x_mean.values

    return chance


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("age,40,41,42\nqx,0.1,0.25,1\n", {}),
        ("40 41 42\n0.1 0.25 1\n", {}),
        ("Rates of death (‰)\n\nYear;40;41;42+\n2029;110;260;1000\n2030;100;250;1000\n", {"year": 2030}),
        ("Sex,Age 40,Age 41,Age 42\nMen,0.2,0.3,1\nWomen,0.1,0.25,1\n", {"column": "Women"}),
        ("age,40,41,42,43\nlx,1000,900,675,0\n", {}),
        ("age,male,qx\n40,0,0.2\n41,0,1\n40,1,0.1\n41,1,0.25\n42,1,1\n", {"part": "1"}),
        ("Age,1960,1961\n38,0,0\n39,0,1000\n40,1000,900\n41,900,500\n42,675,9\n43,0,0\n", {"column": "1960"}),
        ('age,qx\n40,0.1\n41,0.25\n42,1\n\nFootnotes:\n1,"A first remark."\n2,"A second remark."\n', {}),
        ("Men\nage,qx\n40,0.2\n41,1\nWomen\nage,qx\n40,0.1\n41,0.25\n42,1\n", {"cells": "A7:B9"}),
        ("n,m,v\n1,40,0.1\n2,41,0.25\n3,42,1\n", {"cells": "B2:C"}),
        ("n,m,v (%)\n1,40,10\n2,41,25\n3,42,100\n", {"cells": "b2:c4"}),
        ("age,survival probability\n40,1\n41,0.9\n42,0.675\n43,0\n", {"holds": "lx"}),
        ("age,qx\n40,0.9\n41,0.75\n42,0\n", {"holds": "px"}),
        ("age,lapse\n40,0.1\n41,0.25\n42,1\n", {"holds": "qx"}),
        ("age,lx,deaths,lapse rate\n40,1000,100,0.1\n41,900,225,0.1\n42,675,675,0.1\n43,0,0,0.1\n", {}),
        ("age,mu,own\n40,0.105,0.1\n41,0.288,0.25\n42,5,1\n", {}),
    ],
)
def test_more_forms_of_one_table(read, text, keys):
    assert read(text, **keys) == pytest.approx(RATES, abs=1e-15)


@pytest.mark.parametrize("top", ["age,mu", "age,μx", "age,Force of mortality", "Force of mortality, men\nage,rate"])
def test_a_force_is_constant_over_its_year(read, top):
    assert read(f"{top}\n70,0.02\n71,0.03\n") == pytest.approx({70: 1 - math.exp(-0.02), 71: 1 - math.exp(-0.03)})


def test_a_title_says_what_a_vague_heading_holds(read):
    assert read("Table 2: central death rates\nage,death rate\n109,0.5\n110,2\n") == pytest.approx({109: 0.4, 110: 1})


def test_observed_rates_end_at_a_gap_among_the_oldest(read):
    assert read("age,mx\n105,0.5\n106,2\n107,.\n108,3\n") == pytest.approx({105: 0.4, 106: 1})
    assert read("age,mx\n105,0.5\n106,0.1\n107,.\n") == pytest.approx({105: 0.4, 106: 0.1 / 1.05, 107: 1})


def test_a_column_is_known_by_all_the_headings_above_it(read):
    assert read(WITH_SCALES, column="Loaded Male")[96] == 0.2
    assert read(WITH_SCALES, column="Basic Male")[96] == 0.25
    with pytest.warns(lc.LifecubeWarning, match='takes "Basic Male", but also fits "Loaded Male qx2030"'):
        assert read(WITH_SCALES, column="Male")[96] == 0.25


def test_a_title_over_each_block_tells_its_columns_apart(read):
    text = "Männer,,Frauen,\n\nAlter,qx,Alter,qx\n40,0.2,40,0.1\n41,0.3,41,0.25\n42,1,42,1\n"
    assert read(text, column="Frauen") == RATES


@pytest.mark.parametrize(
    ("keys", "expected"),
    [({"column": "qx2030", "improvement_column": "AAy"}, 0.2 * 0.96), ({"column": "Loaded Female"}, 0.15 * 0.96)],
)
def test_a_scale_beside_its_table(survival, saved, keys, expected):
    path = saved(WITH_SCALES)
    assert survival(path, 96, 1, improvement=path, base_year=2030, valuation_year=2031, **keys) == 1 - expected


def test_a_scale_has_its_own_range_and_unit(survival, saved):
    path = saved("age,qx\n96,0.2\n97,1\n\nage,fall\n96,2\n97,0\n")
    scale = {"improvement": path, "improvement_cells": "A5:B7", "improvement_unit": "percent"}
    assert survival(path, 96, 1, cells="A1:B3", base_year=2030, valuation_year=2031, **scale) == 1 - 0.2 * 0.98


def test_a_scale_is_neither_taken_nor_offered_as_a_table(read):
    text = ",Table Y,,Projection Scale Q\nAge,Males,Females,\n96,0.2,0.15,0.012\n97,1,1,0.011\n"
    with pytest.raises(lc.LifecubeError, match="several columns") as refusal:
        read(text)
    assert "Scale" not in str(refusal.value)
    with pytest.raises(lc.LifecubeError, match="does not hold q_x"):
        read(text, column="Projection Scale Q")


@pytest.mark.parametrize("other", ["withdrawals", "Abgang"])
def test_a_second_decrement_is_not_counted_as_deaths(read, other):
    with pytest.raises(lc.LifecubeError, match=f'second decrement: l_x falls by "{other}"'):
        read(f"age,lx,deaths,{other}\n60,1000,10,90\n61,900,12,80\n62,808,14,70\n")


def test_a_decrement_that_the_counts_do_not_show_gets_a_warning(read):
    with pytest.warns(lc.LifecubeWarning, match='also has "lapses"'):
        read("age,lx,lapses\n60,1000,90\n61,900,80\n62,808,70\n")


def test_select_by_says_what_the_rows_are(survival):
    text = "Age x,Duration 0,Duration 1,Durations 2+\n95,0.1,0.14,0.2\n96,0.11,0.16,0.25\n97,0.12,0.18,0.3\n"
    with pytest.raises(lc.LifecubeError, match='select_by = "entry_age" or "attained_age"'):
        survival(text, 95, 3)
    assert survival(text, 95, 3, select_by="entry_age") == pytest.approx(0.9 * 0.86 * 0.8)
    assert survival(text, 95, 3, select_by="attained_age") == pytest.approx(0.9 * 0.84 * 0.7)
    assert survival(f"Values of q[x-t]+t\n{text}", 95, 3) == pytest.approx(0.9 * 0.84 * 0.7)
    assert survival(text, 95, 3, select_by="attained_age", cells="A2:D4") == pytest.approx(0.9 * 0.84 * 0.7)


def test_select_rates_in_long_form(survival):
    rows = "60,1,0.01\n60,2,0.03\n60,ult,0.05\n61,1,0.02\n61,2,0.04\n61,ult,0.06\n"
    assert survival(f"issue_age,duration,qx\n{rows}", 60, 4) == pytest.approx(0.99 * 0.97 * 0.95 * 0.94)
    assert survival(f"attained age,policy year,qx\n{rows}", 60, 2) == pytest.approx(0.99 * 0.96)
    with pytest.warns(lc.LifecubeWarning, match="could be the attained age"):
        assert survival(f"age,duration,qx\n{rows}", 60, 2) == pytest.approx(0.99 * 0.97)


def test_a_dataframe_indexed_by_age_and_duration(survival):
    index = pd.MultiIndex.from_product([[0, 1], [1, 2, 3]], names=["Age", "Duration"])
    frame = pd.DataFrame({"vals": [0.01, 0.03, 0.05, 0.02, 0.04, 0.06]}, index)
    assert survival(frame, 1, 3) == pytest.approx(0.98 * 0.96 * 0.94)


def test_am92_has_the_cmis_last_select_rate(survival):
    assert survival("AM92", 90, 2) == pytest.approx((1 - 0.103990) * (1 - 0.110052), rel=1e-14)


@pytest.mark.parametrize("text", FORECASTS)
def test_a_forecast_is_followed_along_the_diagonal_and_its_last_year_goes_on(survival, text):
    found = survival(text, 70, 4, cohort=True, valuation_year=[2025, 2026, 2040])
    expected = [[0.02, 0.027, 0.032, 0.04], [0.018, 0.024, 0.032, 0.04], [0.016, 0.024, 0.032, 0.04]]
    assert found == pytest.approx(np.prod(1 - np.array(expected), axis=1))


@pytest.mark.parametrize(
    ("text", "keys", "problem"),
    [
        (FORECASTS[0], {}, "valuation_year: missing"),
        (FORECASTS[0], {"valuation_year": 2024}, "starts in 2025"),
        (FORECASTS[0], {"valuation_year": 2025, "improvement": 0.01, "base_year": 2025}, "its own improvement"),
        (f"Rates by year of birth\n{FORECASTS[0]}", {"valuation_year": 2025}, "a cohort already"),
        (FORECASTS[0].replace("2027", "2030"), {"valuation_year": 2025}, "2030 follows 2026"),
        ("age,qx\n70,0.1\n71,1\n", {"valuation_year": 2025}, "no rates by calendar year"),
    ],
)
def test_a_cohort_that_cannot_be_followed(survival, text, keys, problem):
    with pytest.raises(lc.LifecubeError, match=problem):
        survival(text, 70, 1, cohort=True, **keys)


@pytest.mark.parametrize(
    "text",
    [
        "age,qx\n60-64,0.2\n65-69,0.5\n",
        "age,qx\n60-65,0.2\n65-70,0.5\n70+,1\n",
        "age,5qx\n60,0.2\n65,0.5\n70,1\n",
        "age,lx\n60,1000\n65,800\n70,400\n",
    ],
)
@pytest.mark.parametrize(
    ("rule", "inside"), [("udd", 0.9), ("constant_force", 0.8**0.5), ("balducci", 2 / (1 + 1 / 0.8))]
)
def test_groups_of_ages_follow_the_rule_for_fractional_ages(survival, text, rule, inside):
    assert survival(text, 60, [2.5, 5, 10], fractional=rule) == pytest.approx([inside, 0.8, 0.4])


@pytest.mark.parametrize("rule", ["udd", "constant_force", "balducci"])
def test_a_groups_central_rate_is_its_deaths_over_its_years_lived(survival, rule):
    times = np.linspace(0, 5, 501)[1:]
    alive = np.append(1, survival("age,mx\n60-64,0.04\n65-69,0.06\n", 60, times, fractional=rule))
    assert (1 - alive[-1]) / np.trapezoid(alive, dx=0.01) == pytest.approx(0.04, rel=1e-6)


def test_groups_do_not_hide_missing_rows_or_a_sample_of_ages(read):
    for text, age in [("60,0.1\n61,0.1\n63,0.2\n64,0.3\n", 62), ("50-54,0.1\n60-64,0.2\n", 55)]:
        with pytest.raises(lc.LifecubeError, match=f"age {age} is missing"):
            read(f"age,qx\n{text}", fractional="udd")
    with pytest.warns(lc.LifecubeWarning, match="not for one year"):
        read("age,qx\n60,0.01\n65,0.02\n70,0.03\n", fractional="udd")


@pytest.mark.parametrize(
    ("rate", "doubt"),
    [
        (lambda age: 3e-7 * 1.1**age, "far below that of any real table"),
        (lambda age: min(5e-3 * 1.1**age, 1), "expectation of life at 40 is"),
        (lambda age: 0.05 - age / 4000, "the rates fall"),
        (lambda age: 3e-5 * 1.1**age * (10 if age == 60 else 1), "the rate at age 60 is 0.09"),
    ],
)
def test_a_full_table_that_no_real_one_could_be_gets_a_warning(read, rate, doubt):
    with pytest.warns(lc.LifecubeWarning, match=doubt):
        read("age,qx\n" + "".join(f"{age},{rate(age):.8f}\n" for age in range(101)))


@pytest.mark.parametrize("text", ["age,qx\n40,100\n41,250\n42,1000\n", "n;v\n40;50\n41;45\n42;33.75\n43;0\n"])
def test_the_first_advice_of_an_error_leads_to_the_table(read, text):
    with pytest.raises(lc.LifecubeError, match="lifecube read ") as refusal:
        read(text, cells="A1:B9")
    key, answer = re.search(r'(\w+) = "(\w+)"', str(refusal.value)).groups()
    assert read(text, cells="A1:B9", **{key: answer}) == pytest.approx(RATES)

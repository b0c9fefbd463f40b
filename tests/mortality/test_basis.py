"""Laws and adjustments, against sums and products written out from their definitions."""

import itertools
import json
import math

import numpy as np
import pytest
import xarray as xr
from helpers import compute, rates, values

import lifecube as lc

NO_INTEREST = lc.Fixed(rate=0)
QX = [0.1, 0.2, 0.3, 0.5, 1]
TABLE = rates(60, *QX)["table"]
WITHIN_A_YEAR = {
    "udd": lambda q, u: 1 - u * q,
    "constant_force": lambda q, u: (1 - q) ** u,
    "balducci": lambda q, u: (1 - q) / (1 - (1 - u) * q),
}
IMPROVING = {"base_year": 2020, "valuation_year": 2022}


def survival(mortality, age, term):
    return compute(NO_INTEREST, lc.PureEndowment(), mortality, ["mean"], age=age, term=term).x_mean


def curtate_annuity(qx):
    """At no interest: the sum of the chances of being alive at each birthday."""
    return sum(math.prod(1 - q for q in qx[:year]) for year in range(len(qx) + 1))


def makeham_survival(age, years, A, B, c):
    return math.exp(-A * years - B * c**age * (c**years - 1) / math.log(c))


@pytest.mark.parametrize(("age", "expected"), [(20, 19.9664), (40, 18.4578), (65, 13.5498)])
def test_the_standard_ultimate_life_table_at_five_per_cent(annuity, age, expected):
    assert annuity("sult", age, 0.05) == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize(("age", "term"), [(0, 80), (62.5, 0.25), (40.3, 31.5), (100, 20)])
def test_laws_are_exact_at_any_age(age, term):
    makeham, gompertz = lc.Makeham(A=7e-4, B=5e-5, c=1.1), lc.Gompertz(B=5e-5, c=1.1)
    assert survival(makeham, age, term) == pytest.approx(makeham_survival(age, term, 7e-4, 5e-5, 1.1), rel=1e-11, abs=0)
    assert survival(gompertz, age, term) == pytest.approx(makeham_survival(age, term, 0, 5e-5, 1.1), rel=1e-11, abs=0)


def test_a_multiplier_scales_the_yearly_rates_of_a_law():
    qx = [1 - makeham_survival(age, 1, 7e-4, 5e-5, 1.1) for age in range(62, 72)]
    law = lc.Makeham(A=7e-4, B=5e-5, c=1.1, multiplier=1.5, age_shift=2)
    assert survival(law, 60, 10) == pytest.approx(math.prod(1 - 1.5 * q for q in qx), rel=1e-12)


@pytest.mark.parametrize(("multiplier", "expected"), [(1.5, 1.625), ("50%", 1 + 0.875 + 0.875 * 0.6), (0, 3)])
def test_a_multiplier_is_capped_at_one_and_leaves_a_rate_of_one(annuity, multiplier, expected):
    assert annuity(**rates(40, 0.25, 0.8, 1), rate=0, multiplier=multiplier) == pytest.approx(expected)


@pytest.mark.parametrize("table", ["soa:5", "soa:2360", "sult"])
@pytest.mark.parametrize("shift", [2, -3, 0.5])
def test_an_age_shift_gives_the_value_of_another_age(annuity, table, shift):
    assert annuity(table, 50, age_shift=shift) == pytest.approx(annuity(table, 50 + shift), rel=1e-13)


def test_flat_improvement_runs_along_the_cohort(annuity):
    improved = [q * 0.98 ** (2 + year) for year, q in enumerate(QX[:-1])]
    assert annuity(TABLE, 60, 0, improvement="2%", **IMPROVING) == pytest.approx(curtate_annuity(improved), rel=1e-13)


def test_a_scale_by_age_goes_on_past_its_edges(annuity, saved):
    improved = [0.1 * 0.99**2, 0.2 * 0.99**3, 0.3 * 0.97**4, 0.5 * 0.97**5]
    for scale in [saved("age;improvement (%)\n61;1\n62;3\n"), {"age": [61, 62], "rate": [0.01, 0.03]}]:
        assert annuity(TABLE, 60, 0, improvement=scale, **IMPROVING) == pytest.approx(curtate_annuity(improved))


@pytest.mark.parametrize("base_year", [2018, 2021, 2025])
def test_a_scale_by_age_and_year(annuity, saved, xtbml, base_year):
    scale = {60: {2021: 0.01, 2022: 0.02, 2023: 0.03}, 61: {2021: 0.04, 2022: -0.05, 2023: 0.06}}

    def factor(age, first, last):
        return math.prod(1 - scale[min(age, 61)][min(max(year, 2021), 2023)] for year in range(first + 1, last + 1))

    improved = [
        q * factor(60 + k, base_year, 2022 + k) / factor(60 + k, 2022 + k, base_year) for k, q in enumerate(QX[:-1])
    ]
    wide = "age,2021,2022,2023\n60,0.01,0.02,0.03\n61,0.04,-0.05,0.06\n"
    long = "age,year,rate\n" + "".join(f"{age},{year},{s}\n" for age, row in scale.items() for year, s in row.items())
    for text in [wide, long, xtbml(("", scale), kind="Projection Scale", second_axis="Year")]:
        found = annuity(TABLE, 60, 0, improvement=saved(text), base_year=base_year, valuation_year=2022)
        assert found == pytest.approx(curtate_annuity(improved), rel=1e-13)


def test_a_scale_of_the_soa():
    """Scale G2 for men is 1.5% at ages 65 and 66."""
    mortality = rates(65, 0.01, 0.02, 1) | {"improvement": "soa:2583", "base_year": 2012, "valuation_year": 2022}
    assert survival(mortality, 65, 2) == pytest.approx((1 - 0.01 * 0.985**10) * (1 - 0.02 * 0.985**11), rel=1e-13)


def test_select_rates_are_adjusted_too(annuity):
    table = {"age": [40, 41, 42], "q[x]": [0.1, 0.2, 0.3], "qx": [0.4, 0.5, 1]}
    found = annuity(table, 40, 0, multiplier=1.2, improvement=0.1, **IMPROVING)
    assert found == pytest.approx(curtate_annuity([0.12 * 0.9**2, 0.6 * 0.9**3]))


@pytest.mark.parametrize("rule", WITHIN_A_YEAR)
def test_fractional_ages_and_terms(rule):
    def alive(age):
        years, part = divmod(age - 60, 1)
        return math.prod(1 - q for q in QX[: int(years)]) * WITHIN_A_YEAR[rule](QX[int(years)], part)

    ages, terms = [60, 60.25, 62.5], [0.25, 1, 1.25]
    found = survival(lc.table(TABLE, fractional=rule), ages, terms).transpose("age", "term")
    np.testing.assert_allclose(found, [[alive(age + term) / alive(age) for term in terms] for age in ages], rtol=1e-13)


def test_a_table_that_is_cut_short_has_values_only_as_far_as_it_goes(annuity):
    short = rates(40, 0.1, 0.1)
    with pytest.warns(lc.LifecubeWarning, match=r"1 of 4 cells.*close = true"):
        np.testing.assert_allclose(survival(short, [40, 41], [1, 2]), [[0.9, 0.81], [0.9, np.nan]])
    with pytest.raises(lc.LifecubeError, match=r"stops at age 41.*close = true"):
        annuity(**short)
    assert annuity(**short, rate=0, close=True) == pytest.approx(2.71)


def test_the_cube_records_that_a_table_was_closed():
    cube = compute(NO_INTEREST, lc.WholeLifeInsurance(), rates(40, 0.25, 0.5), ["mean"], age=40)
    assert cube.x_mean == pytest.approx(1)
    assert "those left die in the next year" in json.loads(cube.attrs["lifecube_sources"])[0]["note"]


@pytest.mark.parametrize(
    ("fixed", "axes"),
    [
        ({"table": "soa:2360"}, {"multiplier": [0.8, 1.2], "age_shift": [-1, 2], "select": [False, True]}),
        ({"table": TABLE}, {"fractional": list(WITHIN_A_YEAR), "close": [False, True]}),
        ({"table": "soa:5", "base_year": 2012}, {"improvement": [0.01, 0.015], "valuation_year": [2020, 2030]}),
        ({"table": "soa:5"} | IMPROVING, {"improvement": ["soa:2583", "soa:3135"]}),
        ({"close": True}, {"table": ["soa:5", "sult", "soa:2319"]}),
        ({"table": "soa:3123"}, {"part": ["Disabled Retiree-Male", "Healthy Annuitant-Male"]}),
        ({"law": "makeham"}, {"A": [0, 0.001], "B": [1e-5, 2e-5], "c": [1.09, 1.1]}),
    ],
)
def test_each_point_of_an_axis_is_the_value_of_its_own_basis(fixed, axes):
    given = (lc.Fixed(rate=0.04), lc.WholeLifeAnnuity(frequency=2))
    cube = compute(*given, fixed | axes, ["mean"], age=62.5).x_mean
    assert set(cube.dims) == set(axes)
    assert len(np.unique(cube)) == cube.size // len(axes.get("close", [0]))
    for point in itertools.product(*(enumerate(axis) for axis in axes.values())):
        positions, chosen = (dict(zip(axes, each, strict=True)) for each in zip(*point, strict=True))
        alone = values(*given, fixed | chosen, ["mean"], age=62.5)["mean"]
        assert float(cube.isel(positions)) == pytest.approx(alone, rel=1e-13)


def test_an_age_outside_one_of_several_tables_has_no_value(saved):
    tables = lc.table([saved("age,qx\n40,0.25\n41,1\n", "a.csv"), saved("age,qx\n41,0.5\n42,1\n", "b.csv")])
    with pytest.warns(lc.LifecubeWarning, match="covers ages 41 to 42"):
        found = survival(tables, [40, 41], 1).transpose("table", "age")
    np.testing.assert_allclose(found, [[0.75, 0], [np.nan, 0.5]])


def test_a_multiplier_broadcasts_by_its_own_dimension():
    multiplier = xr.DataArray([1, 2], coords={"health": ["good", "poor"]})
    assert survival(lc.table(TABLE, multiplier=multiplier), 60, 1).sel(health="poor") == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("mortality", "problem"),
    [
        ({"table": "soa:5", "law": "makeham"}, "not both"),
        ({"law": "makeham", "B": 1e-5, "c": 1.1}, "mortality.A: missing"),
        ({"law": "gompertz", "A": 0.01, "B": 1e-5, "c": 1.1}, "has no A"),
        ({"law": "makeham", "A": -0.01, "B": 1e-5, "c": 1.1}, "negative"),
        ({"table": "soa:5", "multiplier": 120}, '"120%"'),
        ({"table": "soa:5", "improvement": 0.01}, "base_year: missing"),
        ({"table": "soa:5", "base_year": 2000}, "no effect without improvement"),
        ({"table": "soa:5", "improvement": 1.5} | IMPROVING, '"1.5%"'),
        ({"table": "soa:5", "improvement": "soa:17"} | IMPROVING, "is a life table, not an improvement scale"),
        ({"table": "soa:5", "improvement": {"age": [1, 2], "rate": [1.5, 1]}} | IMPROVING, "too large"),
        ({"table": "soa:5", "fractional": "balduci"}, "Did you mean balducci"),
    ],
)
def test_keys_that_do_not_go_together(mortality, problem):
    with pytest.raises(lc.LifecubeError, match=problem):
        survival(mortality, 40, 1)

"""Books of policies, and the two parts of a variance."""

import math
import random
from collections import Counter

import mpmath
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import assert_agrees, compute, values
from reference import valuing
from reference.catalogue import CONTINUOUS, DISCRETE, FACTOR_MODELS, LAW, MODELS, TABLE

import lifecube as lc
from lifecube.models.contracts import CONTRACTS

STATISTICS = ["mean", "variance", "std", "investment_variance", "insurance_variance"]
AR1 = MODELS["ar1"]


@pytest.fixture
def book(tmp_path):
    def save(policies, name="book.csv", **how):
        if isinstance(policies, str):
            (tmp_path / name).write_text(policies, "utf-8")
        else:
            rows = [
                {key: " ".join(map(str, value)) if key == "schedule" else value for key, value in each.items()}
                for each in policies
            ]
            pd.DataFrame(rows).to_csv(tmp_path / name, index=False, **how)
        return lc.Portfolio(file=tmp_path / name)

    return save


def policy(contract, age, term, **more):
    return contract | {"age": age, **({"term": term} if CONTRACTS[contract["type"]].has_term else {}), **more}


def reference_book(interest, policies):
    product, expected, insurance = valuing.expected_product(interest), Counter(), 0
    for each in policies:
        life = valuing.Life(TABLE if CONTRACTS[each["type"]].on_life else None, each["age"], mpmath.mp)
        outcomes, own = valuing.outcomes(each, life, each.get("term", 5), mpmath.mp), Counter()
        for chance, flows in outcomes:
            for time, amount in flows.items():
                own[time] += chance * amount
                expected[time] += each["count"] * chance * amount
        square = sum(chance * valuing.raw_moment(product, flows, 2) for chance, flows in outcomes)
        insurance += each["count"] * (square - valuing.raw_moment(product, own, 2))
    mean = valuing.raw_moment(product, expected, 1)
    investment = valuing.raw_moment(product, expected, 2) - mean**2
    variance = investment + insurance
    return dict(
        zip(STATISTICS, map(float, (mean, variance, mpmath.sqrt(variance), investment, insurance)), strict=True)
    )


@pytest.mark.parametrize("model", ["fixed", "by_year", "ar1", "car2 complex", "hjm", "cir"])
@pytest.mark.filterwarnings("ignore:.*amount is blank")
def test_a_mixed_book_agrees_with_the_reference(model, book):
    draw = random.Random(model)
    policies = [
        policy(each, draw.choice([60, 61, 60.25]), draw.choice([1, 2, 3]), count=draw.randint(1, 900))
        for each in 2 * DISCRETE
    ]
    policies += [policy({"type": "endowment", "amount": amount}, 60, 3, count=2.5) for amount in (10, -3, 0, 10)]
    assert_agrees(values(MODELS[model], book(policies), TABLE, STATISTICS), reference_book(MODELS[model], policies))


@pytest.mark.parametrize("model", ["independent", "vasicek", "cir"])
@pytest.mark.parametrize(("mortality", "age"), [(TABLE, 61), (TABLE, 61.5), (LAW, 70)], ids=["whole", "half", "law"])
def test_like_continuous_policies_have_the_parts_of_one(model, mortality, age, book):
    for contract in (each | {"timing": "continuous"} for each in CONTINUOUS):
        one = values(MODELS[model], contract, mortality, STATISTICS, age=age, term=2)
        found = values(MODELS[model], book([policy(contract, age, 2, count=30)]), mortality, STATISTICS)
        assert found["mean"] == pytest.approx(30 * one["mean"], rel=1e-9)
        assert found["investment_variance"] == pytest.approx(
            900 * one.get("investment_variance", one["variance"]), rel=1e-7
        )
        assert found["insurance_variance"] == pytest.approx(30 * one.get("insurance_variance", 0), rel=1e-7)


@pytest.mark.parametrize("model", ["independent", "ar1", "cir"])
def test_continuous_and_discrete_payments_covary(model, book):
    """Many birthdays and monthly dates cut the cells of the flow, and must not change any policy's own share."""
    flows = [
        policy({"type": kind, "timing": "continuous"}, 60 + n / 7, 2)
        for n, kind in enumerate(3 * ["life_annuity", "endowment"])
    ]
    policies = [*flows, policy({"type": "life_annuity", "frequency": 12}, 61, 2)]
    found = values(MODELS[model], book(policies), TABLE, STATISTICS)
    alone = [values(MODELS[model], book([each]), TABLE, STATISTICS) for each in policies]
    for name in ("mean", "insurance_variance"):
        assert found[name] == pytest.approx(sum(each[name] for each in alone), rel=1e-7)

    flow, bond = (
        {"type": "annuity_certain", "timing": "continuous", "term": 2},
        {"type": "zero_coupon_bond", "term": 0.7},
    )
    product = valuing.expected_product(MODELS[model], mpmath.fp)
    cross = sum(
        w * (product(tuple(sorted((t, 0.7)))) - product((t,)) * product((0.7,)))
        for t, w in valuing.quadrature([0, 0.7, 1], 2)
    )
    variances = [values(MODELS[model], book(each))["variance"] for each in ([flow, bond], [flow], [bond])]
    assert variances[0] == pytest.approx(variances[1] + variances[2] + 2 * cross, rel=1e-7)


@pytest.mark.filterwarnings("ignore:.*amount is blank")
def test_a_simulated_book_agrees_with_the_exact_one(book):
    interest = FACTOR_MODELS["cir2"] | {"solver": ["auto", "simulate"], "paths": 4096}
    cube = compute(
        interest, book([policy(each, 60, 3, count=9) for each in DISCRETE[3:5] + DISCRETE[11:]]), TABLE, STATISTICS
    )
    for name in STATISTICS:
        exact, simulated = cube[f"x_{name}"].values
        assert 0 < abs(simulated - exact) < 4 * cube[f"x_{name}_stderr"].values[1]


def test_a_row_s_table_replaces_the_spec_s_and_its_multiplier_comes_on_top(book, tmp_path):
    (tmp_path / "own.csv").write_text("age,qx\n40,0.1\n41,0.2\n42,1\n", "utf-8")
    contract = book("type,age,term,table,multiplier\nterm_insurance,40,1,own.csv,1.5\nterm_insurance,40,1,,\n")
    mortality = lc.Makeham(A=-math.log(0.99), B=0, c=1, multiplier=[1, 2])
    assert compute(lc.Fixed(rate=0), contract, mortality).x_mean.values == pytest.approx([0.16, 0.32], rel=1e-12)
    contract = book("type,age,term,table\nterm_insurance,40,1,own.csv\n")
    assert values(lc.Fixed(rate=0), contract)["mean"] == pytest.approx(0.1)
    assert compute(lc.Fixed(rate=0), contract, {"multiplier": [1, 3]}).x_mean.values == pytest.approx([0.1, 0.3])


def test_a_book_has_the_interest_and_mortality_axes_only(book):
    files = [book([policy({"type": "endowment"}, 40, term)], f"{term}.csv").given["file"] for term in (5, 10)]
    grid = lc.Grid(
        interest=AR1 | {"theta": [0.03, 0.05]},
        mortality=lc.table(["soa:5", "sult"]),
        contracts={"book": lc.Portfolio(file=files), "one": lc.Endowment()},
        age=40,
        term=[5, 10],
    )
    cube = grid.compute()
    assert cube.book_variance.dims == ("theta", "book_file", "table")
    assert cube.book_variance.values == pytest.approx(
        cube.one_variance.transpose("theta", "term", "table").values, rel=1e-10
    )
    xr.testing.assert_allclose(grid.compute(chunks=1).compute(), cube, rtol=1e-13)


def test_a_table_that_lacks_a_policy_s_age_leaves_its_cells_without_a_value(book):
    contract = book([policy({"type": "endowment"}, 60, 2)])
    with pytest.warns(lc.LifecubeWarning, match="2 of 8 cells .* line 2"):
        cube = compute(AR1, contract, lc.table(["sult", TABLE["table"]], age_shift=[-1, 0]))
    assert cube.x_mean.isnull().values.tolist() == [[False, False], [True, False]]


def test_a_file_as_a_spreadsheet_saves_it(book):
    clean = "type,age,term,amount,growth,count\nlife_annuity,60.5,3,1200.5,0.02,4\nwhole_life_insurance,61,,50000,,1\n"
    messy = (
        "\ufeffIn force at year end;;;;;;;\n\nPolicy ID;Type;Age;Term;Amount;Growth (%);Count;Maturity amount\n"
        "A-1;Life Annuity;60,5;3;1.200,50;2;4;0\n;;;;;;;\nA-2; whole-life insurance ;61;0;50.000,00;0;1;0\n"
    )
    assert values(AR1, book(messy), TABLE) == values(AR1, book(clean), TABLE)


def test_bad_rows_are_reported_together_by_line(book):
    rows = {
        "endowmnt,60,2,,,": "Did you mean endowment",
        "endowment,sixty,2,,,": "expected a number",
        "endowment,60,,,,": "term is missing",
        "endowment,60,2.5,,,": "not a whole number of periods",
        "endowment,60,2,,,-1": "count = -1",
        "endowment,60,2,,,": None,
        "endowment,30,2,,,": "covers ages 60 to 64",
        "endowment,60,2,due,,": "timing",
        "term_insurance,60,2,,5,": "takes no maturity_amount",
        "whole_life_annuity,60,2,,,": "takes no term",
        "unit_linked,60,2,,,": "depend on its fund",
        ",60,2,,,": "type is missing",
    }
    with pytest.raises(lc.LifecubeError, match="11 bad rows") as caught:
        compute(AR1, book("type,age,term,timing,maturity_amount,count\n" + "\n".join(rows)), TABLE)
    reported = dict(line.strip().split(": ", 1) for line in str(caught.value).splitlines()[1:])
    for line, problem in enumerate(rows.values(), 2):
        assert problem in reported[f"line {line}"] if problem else f"line {line}" not in reported


def test_no_policy_passes_for_a_heading_or_a_note(book):
    with pytest.raises(lc.LifecubeError, match=r"(?s)line 2: age.*line 5: age is missing"):
        compute(AR1, book("type,age,term\nendowment,sixty,two\nendowment,60,2\nendowment,61,2\nendowment\n"), TABLE)
    odd = book(
        "id,type,age,term\n,pure_endowment,1,2\n2002,pure_endowment,3,2\n2003,pure_endowment,3,2\n*4,pure_endowment,5,1"
    )
    assert values(lc.Fixed(rate=0), odd, lc.Makeham(A=0, B=0, c=1))["mean"] == 4


@pytest.mark.parametrize(
    "heading", ["term (months)", "term [m]", "amount (£'000)", "amount (per month)", "age (at entry)"]
)
def test_a_unit_in_a_heading_is_not_passed_over(heading, book):
    others = ",".join(name for name in ("age", "term", "amount") if not heading.startswith(name))
    with pytest.raises(lc.LifecubeError, match="If the column is so, head it"):
        compute(AR1, book(f"type,{others},{heading}\nendowment,60,60,60\n"), LAW)


@pytest.mark.parametrize(
    "text",
    [
        'type,age (years),term,amount (EUR)\nterm_insurance,60,2,"100,000"\n',
        "type,age,term,schedule\nterm_insurance,60,2,100000 100000 5\n",
        "type,age,term,schedule\nterm_insurance,60,2,100000;100000;5\n",
        'type;age;term;schedule\nterm_insurance;60;2;"[100000, 100000]"\n',
    ],
)
def test_spellings_of_amounts(text, book):
    assert values(lc.Fixed(rate=0), book(text), TABLE)["mean"] == pytest.approx(1e5 * (1 - 0.98 * 0.89))


def test_a_percentage_is_no_amount(book):
    with pytest.raises(lc.LifecubeError, match=r"line 2: increase.* use growth"):
        compute(AR1, book("type,age,amount,increase\nwhole_life_annuity,60,1000,3%\n"), TABLE)


def test_a_blank_among_large_amounts_gets_a_warning(book):
    with pytest.warns(lc.LifecubeWarning, match="amount is blank, and so 1, on line 3"):
        compute(AR1, book("type,age,term,amount\nendowment,60,2,5000\nendowment,60,2,\n"), TABLE)


def test_select_rates_must_be_meant(book):
    contract = book("type,age,term\nterm_insurance,60,5\n")
    with pytest.warns(lc.LifecubeWarning, match="counts as selected today"):
        selected = values(AR1, contract, lc.table("soa:2360"))
    assert values(AR1, contract, lc.table("soa:2360", select=True)) == selected


def test_a_row_can_pick_its_column_of_the_table(book, tmp_path):
    (tmp_path / "both.csv").write_text("age,Male,Female\n40,0.3,0.1\n41,1,1\n", "utf-8")
    contract = book("type,age,term,column,count\nterm_insurance,40,1,Male,10\nterm_insurance,40,1,Female,1\n")
    assert values(lc.Fixed(rate=0), contract, lc.table(tmp_path / "both.csv"))["mean"] == pytest.approx(3.1)


def test_a_column_that_is_not_used_does_not_pass_in_silence(book):
    with pytest.raises(lc.LifecubeError, match="Did you mean amount"):
        compute(AR1, book("type,age,term,ammount\nendowment,60,2,100\n"), TABLE)
    with pytest.warns(lc.LifecubeWarning, match='no use is made of "sum_assured"'):
        compute(AR1, book("type,age,term,sum_assured\nendowment,60,2,100\n"), TABLE)


def test_a_book_with_very_many_dates_keeps_its_mean_and_nearly_its_variance(book):
    contract = book([policy({"type": "life_annuity", "frequency": 365}, 40, 30)])
    statistics = ["mean", "investment_variance", "insurance_variance"]
    expected = values(AR1, lc.LifeAnnuity(frequency=365), LAW, statistics, age=40, term=30)
    assert values(AR1, contract, LAW, statistics) == pytest.approx(expected, rel=1e-5)
    assert values(AR1, contract, LAW, ["mean"]) == pytest.approx({"mean": expected["mean"]}, rel=1e-11)


def test_portfolio_std_falls_to_the_investment_part():
    statistics = ["std", "variance", "investment_variance", "insurance_variance", "portfolio_std"]
    cube = compute(AR1, lc.LifeAnnuity(), LAW, statistics, age=[40, 70], term=[1, 20], portfolio_size=[1, 50, 1e15])
    expected = valuing.discrete(AR1, LAW, {"type": "life_annuity"}, 70, 20, order=2)
    per_policy = [
        math.sqrt(expected["investment_variance"] + expected["insurance_variance"] / size) for size in (1, 50, 1e15)
    ]
    assert cube.x_portfolio_std.sel(age=70, term=20).values == pytest.approx(per_policy, rel=1e-9)
    np.testing.assert_allclose(cube.x_investment_variance + cube.x_insurance_variance, cube.x_variance, rtol=1e-14)
    assert "portfolio_size" not in cube.x_std.dims

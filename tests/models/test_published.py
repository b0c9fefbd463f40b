"""Published figures, from the example specs where there is one."""

import tomllib

import pandas as pd
import pytest
from helpers import PUBLISHED, compute, values

import lifecube as lc
from lifecube import examples


def example(name):
    return lc.Grid.from_dict(tomllib.loads(examples.text(name))).compute()


def misses(table, count, find):
    """The rows that the cube does not reproduce."""
    rows = pd.read_csv(PUBLISHED / f"{table}.csv")
    assert len(rows) == count
    target = rows["corrected"].fillna(rows["printed"]) if "corrected" in rows else rows["printed"]
    rows["found"] = [float(find(row)) for row in rows.itertuples()]
    return rows[~((rows["found"] - target).abs() <= rows["tolerance"])].to_dict("records")


def at(variable, row):
    return variable.sel({dim: getattr(row, dim) for dim in variable.dims})


def test_bellhouse_and_panjer():
    cube = example("bellhouse-panjer")
    names = {1: "annuity_certain_mean", 2: "annuity_mean", 3: "insurance_mean", 4: "insurance_net_premium"}
    assert misses("bellhouse-panjer", 650, lambda row: at(cube[names[row.table]], row)) == []


def test_borowiak():
    cube = example("borowiak")
    assert misses("borowiak", 20, lambda row: at(cube[f"{row.contract.split('_')[-1]}_{row.statistic}"], row)) == []


def test_deelstra():
    cube = example("deelstra")
    assert misses("deelstra", 108, lambda row: at(cube[f"{row.contract.split('_')[-1]}_{row.statistic}"], row)) == []


def test_parker_1992_table_4_1():
    cube = example("parker")
    printed = {
        20: (0.051187, 0.090805, 5.411855),
        60: (0.303412, 0.200298, 1.100983),
        100: (0.883526, 0.041424, -1.502273),
    }
    for age, figures in printed.items():
        found = [float(cube[f"insurance_{name}"].sel(age=age)) for name in ("mean", "std", "skewness")]
        assert found == pytest.approx(figures, abs=5e-7)


def test_parker_1997_table_6():
    found = values(
        lc.Vasicek(theta=0.06, kappa=0.1, sigma=0.01, delta0=0.08),
        lc.Portfolio(file=PUBLISHED / "parker-portfolio.csv"),
        lc.table("soa:528"),
        ["mean", "std", "investment_variance", "insurance_variance"],
    )
    assert found["mean"] / 13_500 == pytest.approx(12.64324, abs=5e-6)
    assert found["std"] / 13_500 == pytest.approx(0.9890085, abs=5e-8)
    assert found["investment_variance"] / 13_500**2 == pytest.approx(0.9675637, abs=5e-8)
    assert found["insurance_variance"] / 13_500**2 == pytest.approx(0.01057409, abs=5e-9)


@pytest.mark.parametrize("mortality", [lc.table("sult"), lc.Makeham(A=0.00022, B=2.7e-6, c=1.124)], ids=["sult", "law"])
def test_standard_ultimate_life_table(mortality):
    """Dickson, Hardy and Waters, Actuarial Mathematics for Life Contingent Risks, at 5%."""
    interest = lc.Fixed(rate=0.05)
    assert values(interest, lc.WholeLifeAnnuity(), mortality, age=40)["mean"] == pytest.approx(18.4578, abs=5e-5)
    assert values(interest, lc.WholeLifeInsurance(), mortality, age=40)["mean"] == pytest.approx(0.12106, abs=5e-6)
    quarterly = compute(interest, lc.LifeAnnuity(frequency=4), mortality, age=[20, 80], term=10)
    assert quarterly.x_mean.values == pytest.approx([7.952, 6.539], abs=5e-4)


def test_the_convergence_example_shows_both_kinds():
    variance = example("convergence").average_variance.sel(term=[50, 100, 150])
    strong, weak = (variance.sel(scenario=name).values for name in ("strong", "weak"))
    assert strong[2] < strong[0] / 2.5
    assert weak[0] < weak[1] < weak[2]


@pytest.mark.parametrize("name", examples.titles())
def test_each_example_runs_as_it_is(name):
    means = [each for variable, each in example(name).data_vars.items() if variable.endswith("_mean")]
    assert means
    assert all(bool((each > 0).all()) for each in means)

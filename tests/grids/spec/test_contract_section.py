"""The keys for premiums, policy values and two lives: their dimensions, their other spellings and their errors."""

import json
import tracemalloc

import numpy as np
import pytest
import xarray as xr
from helpers import compute, rates, stored, values

import lifecube as lc

FIXED, SULT = lc.Fixed(rate=0.04), {"table": "sult"}
SEXES = {"scenario_axis": "sex", "scenarios": {"male": {"multiplier": 1.2}, "female": {"multiplier": 0.8}}}


def rebuilt(cube):
    return lc.Grid.from_dict(json.loads(cube.attrs["lifecube_spec"])).compute()


def test_each_statistic_has_only_its_own_dimensions(tmp_path):
    grid = lc.Grid(
        interest=lc.Fixed(rate=[0.03, 0.04]),
        mortality=SULT,
        spouse=lc.table("sult", multiplier=[0.7, 1]),
        pricing={"rate": [0.02, 0.03], "multiplier": [1, 1.1]},
        contracts={
            "a": lc.Endowment(premium="pricing"),
            "b": lc.LifeAnnuity(survivor_share=0.5),
            "c": lc.TermInsurance(premium="equivalence"),
            "d": lc.ZeroCouponBond(),
        },
        age=50,
        age_gap=[-2, 0],
        term=4,
        duration=[0, 2],
        statistics=["mean", "gross_premium", "cash_flow"],
    )
    cube = grid.compute()
    assert {name: " ".join(each.dims) for name, each in cube.data_vars.items()} == {
        "a_mean": "rate duration pricing_rate pricing_multiplier",
        "a_gross_premium": "rate pricing_rate pricing_multiplier",
        "a_cash_flow": "duration pricing_rate pricing_multiplier payment_year",
        "b_mean": "rate duration spouse_multiplier age_gap",
        "b_cash_flow": "duration spouse_multiplier age_gap payment_year",
        "c_mean": "rate duration",
        "c_gross_premium": "rate",
        "c_cash_flow": "rate duration payment_year",
        "d_mean": "rate",
        "d_cash_flow": "payment_year",
    }
    assert cube.d_cash_flow.values.tolist() == [0, 0, 0, 0, 1]
    assert cube.a_mean.attrs["long_name"] == "a: mean of the loss"
    lc.build(grid, tmp_path / "cube.nc")
    xr.testing.assert_allclose(stored(tmp_path / "cube.nc"), cube)
    xr.testing.assert_identical(rebuilt(cube), cube)


def test_sex_is_an_axis_of_its_own_along_which_both_lives_move():
    interest = {"model": "fixed", "scenarios": {"base": {"rate": 0.04}, "low": {"rate": 0.01}}}
    wives = SULT | SEXES | {"scenarios": {"female": {"multiplier": 1.2}, "male": {"multiplier": 0.8}}}
    contract = lc.WholeLifeAnnuity(survivor_share=0.5)
    cube = compute(interest, contract, SULT | SEXES, ["mean"], spouse=wives, age=65, age_gap=0)
    assert cube.x_mean.dims == ("scenario", "sex")
    man = values(
        FIXED, contract, SULT | {"multiplier": 1.2}, ["mean"], spouse=SULT | {"multiplier": 0.8}, age=65, age_gap=0
    )
    assert cube.x_mean.sel(scenario="base", sex="male").item() == pytest.approx(man["mean"], rel=1e-13)
    xr.testing.assert_identical(rebuilt(cube), cube)


def test_a_rebuild_keeps_scenarios_before_a_later_sweep():
    interest = {"model": "independent", "theta": 0.04, "sigma": [0, 0.01], "scenarios": {"a": {}, "b": {"theta": 0.02}}}
    cube = compute(interest, lc.ZeroCouponBond(), statistics=["mean"], term=5)
    assert cube.x_mean.dims == rebuilt(cube).x_mean.dims == ("scenario", "sigma")


def test_a_pension_starts_at_start_age_or_at_once():
    cube = compute(
        FIXED, lc.WholeLifeAnnuity(start_age=65, frequency="monthly", timing="arrears"), SULT, age=[40.5, 70]
    )
    for age, deferral in ((40.5, 24.5), (70, 0)):
        same = values(FIXED, lc.WholeLifeAnnuity(deferral=deferral, frequency=12, timing="immediate"), SULT, age=age)
        assert {name: cube[f"x_{name}"].sel(age=age).item() for name in same} == pytest.approx(same, rel=1e-11)


def test_naming_a_table_under_pricing_replaces_the_whole_basis():
    contract, grid = lc.TermInsurance(premium="pricing"), {"statistics": ["gross_premium"], "age": 50, "term": 10}
    priced = values(
        lc.Fixed(rate=0), contract, {"table": "soa:5", "multiplier": 2}, pricing=SULT | {"rate": 0.04}, **grid
    )
    assert priced == pytest.approx(values(FIXED, lc.TermInsurance(), SULT, **grid), rel=1e-13)


def test_lapses_come_from_a_file_or_from_the_soa(tmp_path):
    (tmp_path / "lapses.csv").write_text("year,lapse rate (%)\n1,10\n2,5\n", "utf-8")
    sources = [{"file": str(tmp_path / "lapses.csv")}, {"by_year": [0.1, 0.05]}, "soa:750", "5%"]
    cube = compute(lc.Fixed(rate=0), lc.PureEndowment(lapse=sources), rates(40, 0, 0, 0, 0), ["mean"], age=40, term=4)
    assert cube.x_mean.values[[0, 1, 3]] == pytest.approx([0.9 * 0.95**2] * 2 + [0.95**3])
    assert 0.5 < cube.x_mean[2] < 1
    xr.testing.assert_identical(rebuilt(cube), cube)


@pytest.mark.parametrize(
    ("contract", "grid", "blank", "reason"),
    [
        (lc.Endowment(), {"term": [5, 10], "duration": [0, 7]}, [0, 0, 1, 0], "past the end of the cover"),
        (lc.Endowment(frequency=[1, 2]), {"term": 5, "duration": [0, 0.5]}, [0, 1, 0, 0], "benefit period"),
        (lc.WholeLifeAnnuity(), {"age": [60, 90], "duration": [0, 20]}, [0, 0, 0, 1], "nobody alive"),
        (lc.WholeLifeAnnuity(survivor_share=[0, 0.5]), {"age_gap": [0, 50]}, [0, 0, 0, 1], "the spouse: "),
        (lc.WholeLifeAnnuity(life_status="joint"), {"age": [2, 60], "age_gap": [-3, 0]}, [1, 0, 0, 0], "below 0"),
        (
            lc.Endowment(premium="equivalence", initial_commission=[0, 1.5]),
            {"term": [1, 10]},
            [0, 0, 1, 0],
            "no premium can pay",
        ),
    ],
)
def test_cells_without_a_value_are_counted(contract, grid, blank, reason):
    with pytest.warns(lc.LifecubeWarning, match=f"1 of 4 cells have no value.*{reason}"):
        cube = compute(FIXED, contract, {"table": "soa:5"}, ["mean"], **{"age": 60} | grid)
    assert np.isnan(cube.x_mean).values.ravel().tolist() == blank


@pytest.mark.parametrize(
    ("contract", "more", "message"),
    [
        (lc.UnitLinked(premium=5), {}, "unit_linked takes no premium: it values units that are already bought"),
        (lc.UnitLinked(), {"duration": 1}, "duration applies to no contract.*count from today"),
        (lc.AnnuityCertain(lapse=0.1), {}, "depends on no life"),
        (lc.Endowment(survivor_share=0.5), {}, "only an annuity"),
        (lc.Endowment(premium="pricing"), {}, r"needs a section \[pricing\]"),
        (lc.Endowment(premium="pricing"), {"pricing": {"multiplier": 1}}, "pricing.rate is missing"),
        (lc.Endowment(premium="pricing"), {"pricing": {"rate": 0, "column": "female"}}, "pricing.column"),
        (lc.Endowment(premium="priced"), {}, "Did you mean pricing"),
        (lc.Endowment(surrender_value=5), {}, "no effect without lapse"),
        (lc.Endowment(lapse=5), {}, 'write "5%"'),
        (lc.Endowment(lapse="soa:5"), {}, "lapse"),
        (lc.Endowment(deferral=1, start_age=65), {}, "exclude each other"),
        (lc.Endowment(life_status="joint"), {}, "needs spouse_age or age_gap"),
        (lc.Endowment(life_status="joint"), {"spouse_age": 60, "age_gap": 0}, "not both"),
        (lc.Endowment(life_status="joint"), {"spouse_age": 120}, "grid.spouse_age = 120 yields no valid cell"),
        (lc.Endowment(life_status="joint"), {"age_gap": 0, "spouse": {"table": "soa:999999"}}, "spouse.table"),
        (lc.LifeAnnuity(premium=5), {}, "give premium_term"),
        (lc.LifeAnnuity(life_status="last_survivor", survivor_share=0.5), {"age_gap": 0}, "single or a joint"),
        (lc.LifeAnnuity(life_status="reversionary", guaranteed_years=5), {"age_gap": 0}, "no guaranteed years"),
        (lc.Endowment(duration=5), {}, r"belongs under \[grid\]"),
        (lc.Endowment(statistics=["premium"]), {}, "gross_premium"),
    ],
)
def test_keys_that_do_not_go_together_say_why(contract, more, message):
    with pytest.raises(lc.LifecubeError, match=message):
        compute(FIXED, contract, {"table": "soa:5"}, age=60, term=10, **more)


@pytest.mark.parametrize(
    ("wrong", "meant"),
    [
        ("increase_rate", "growth"),
        ("retirement_age", "start_age"),
        ("Sum Assured", "amount"),
        ("frequncy", "frequency"),
        ("premium_rate", None),
        ("expense", None),
        ("start", None),
    ],
)
def test_a_suggestion_never_leads_to_a_key_with_another_meaning(wrong, meant):
    with pytest.raises(lc.LifecubeError, match=f"no such key. {f'Did you mean {meant}' if meant else 'Choose from'}"):
        compute(FIXED, {"type": "endowment", wrong: 1}, SULT, age=60, term=10)


def test_too_many_points_in_all_are_refused_before_they_are_listed():
    contracts = {f"c{n}": lc.ZeroCouponBond(amount={"start": 1, "stop": 100_000}) for n in range(100)}
    with pytest.raises(lc.LifecubeError, match="10,000,000 points in all"):
        lc.Grid(interest=FIXED, contracts=contracts, term=1)


def test_the_attributes_of_many_contracts_grow_in_proportion():
    contracts = {f"c{n}": lc.ZeroCouponBond(amount=n) for n in range(150)}
    cube = lc.Grid(interest=FIXED, contracts=contracts, term=1, statistics=["mean"]).compute()
    assert len(str(cube.c7_mean.attrs)) < 300
    assert cube.c7_amount.attrs["contract"] == "c7"


def test_a_covariance_needs_little_memory_beside_its_cube():
    interest = lc.Vasicek(theta=0.04, kappa=0.2, sigma=0.01, delta0=0.03)
    grid = lc.Grid(
        interest=interest, contracts={"x": lc.ZeroCouponBond()}, term=np.arange(2400) / 24, statistics=["covariance"]
    )
    tracemalloc.start()
    size = grid.compute().x_covariance.nbytes
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3.5 * size

"""From a spec to a cube's dimensions, labels and attributes."""

import inspect
import json
import tomllib

import numpy as np
import pytest
import xarray as xr
from helpers import compute, rates, values

import lifecube as lc

AR1 = {"model": "ar1", "theta": 0.06, "sigma": 0.01, "phi": 0.5, "delta0": 0.04}
SPEC = """
title = "Annuity and endowment"

[interest]
model = "ar1"
theta = { start = 0.02, stop = 0.08, step = 0.01 }
sigma = [0.02, 0.01]
phi = { start = 0, stop = 0.9, num = 10 }
delta0 = "4%"

[mortality]
table = "soa:5"

[grid]
age = { start = 20, stop = 22 }
term = [10, 20]

[contracts.pension]
type = "life_annuity"
timing = "immediate"
deferral = [0, 5]

[contracts.savings]
type = "endowment"
statistics = ["mean", "std", "net_premium"]
"""


def bond(interest, **grid):
    return compute(interest, lc.ZeroCouponBond(), statistics=["mean"], **{"term": 10} | grid).x_mean


@pytest.fixture(scope="module")
def cube():
    return lc.Grid.from_dict(tomllib.loads(SPEC)).compute()


def test_each_variable_has_only_the_dimensions_that_it_depends_on(cube):
    assert list(cube.data_vars) == [
        *("pension_mean", "pension_variance", "pension_skewness", "savings_mean", "savings_std", "savings_net_premium")
    ]
    assert cube.pension_mean.dims == ("theta", "sigma", "phi", "pension_deferral", "age", "term")
    assert cube.savings_std.dims == ("theta", "sigma", "phi", "age", "term")
    assert all(each.dtype == np.float64 for each in cube.data_vars.values())


def test_labels_are_sorted_and_are_the_numbers_that_one_would_type(cube):
    assert cube.theta.values.tolist() == [0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08]
    assert cube.sigma.values.tolist() == [0.01, 0.02]
    assert cube.phi.values.tolist() == [n / 10 for n in range(10)]
    assert cube.delta0.item() == 0.04
    assert bond(AR1 | {"theta": np.arange(-0.03, 0.031, 0.01)}).theta.values.tolist() == [n / 100 for n in range(-3, 4)]


def test_a_cell_is_the_value_of_its_own_parameters(cube):
    point = {"theta": 0.03, "sigma": 0.02, "phi": 0.7}
    alone = values(AR1 | point, lc.LifeAnnuity(timing="immediate", deferral=5), lc.table("soa:5"), age=21, term=20)
    cell = cube.sel(**point, pension_deferral=5, age=21, term=20)
    assert {name: cell[f"pension_{name}"].item() for name in alone} == alone


def test_python_objects_give_the_cube_of_the_spec(cube):
    grid = lc.Grid(
        title="Annuity and endowment",
        interest=lc.AR1(theta=np.linspace(0.02, 0.08, 7), sigma=(0.01, 0.02), phi=np.arange(10) / 10, delta0=0.04),
        mortality=lc.table("soa:5"),
        contracts={
            "pension": lc.LifeAnnuity(timing="immediate", deferral=[0, 5]),
            "savings": lc.Endowment(statistics=["mean", "std", "net_premium"]),
        },
        age=range(20, 23),
        term=[10, 20],
    )
    xr.testing.assert_identical(grid.compute(), cube)


def test_attributes_record_what_was_computed(cube):
    assert cube.attrs["lifecube_format"] == 1
    assert cube.attrs["lifecube_version"] == lc.__version__
    (source,) = json.loads(cube.attrs["lifecube_sources"])
    assert "1958 CSO" in source["name"]
    assert len(source["sha256"]) == 64
    assert all({"long_name", "units"} <= each.attrs.keys() for each in cube.data_vars.values())
    xr.testing.assert_identical(lc.Grid.from_dict(json.loads(cube.attrs["lifecube_spec"])).compute(), cube)


def test_file_names_are_relative_to_the_spec(tmp_path):
    (tmp_path / "q.csv").write_text("age,qx\n40,0.25\n41,1\n", "utf-8")
    spec = '[interest]\nmodel="fixed"\nrate=0\n[mortality]\ntable="q.csv"\n'
    spec += '[grid]\nage=40\n[contracts.a]\ntype="whole_life_annuity"'
    (tmp_path / "spec.toml").write_text(spec, "utf-8")
    assert lc.Grid.from_file(tmp_path / "spec.toml").compute().a_mean.item() == 1.75


def test_named_scenarios_move_parameters_together():
    scenarios = {"base": {}, "stress": {"theta": 0.02, "sigma": 0.03}, "other": {"model": "car1"}}
    found = bond(AR1 | {"phi": [0.2, 0.5], "scenarios": scenarios})
    assert found.scenario.values.tolist() == list(scenarios)
    assert found.theta.values.tolist() == [0.06, 0.02, 0.06]
    for name, changes in scenarios.items():
        assert found.sel(scenario=name, phi=0.5).item() == bond(AR1 | changes).item()


def test_interest_and_mortality_scenarios_share_their_dimension():
    interest = {"model": "fixed", "scenarios": {"base": {"rate": 0}, "stress": {"rate": 0.25}}}
    mortality = rates(40, 0.25, 1) | {"scenarios": {"stress": {"multiplier": 2}, "base": {"multiplier": 1}}}
    found = compute(interest, lc.WholeLifeAnnuity(), mortality, age=40).x_mean
    assert found.to_series().to_dict() == pytest.approx({"base": 1.75, "stress": 1.4})


def test_text_can_be_an_axis():
    interest = {"model": ["ar1", "fixed"], "theta": 0.05, "sigma": 0.1, "phi": 0}
    assert bond(interest).values == pytest.approx(np.exp([-0.45, -0.5]))


def test_data_arrays_broadcast_by_their_own_dimensions():
    theta = xr.DataArray([[0.01, 0.02], [0.03, 0.04]], {"region": ["north", "south"], "year": [2030, 2040]})
    sigma = xr.DataArray([0.2, 0.1], {"region": ["south", "north"]})
    found = bond(lc.Independent(theta=theta, sigma=sigma))
    expected = np.exp(10 * (sigma.sortby("region") ** 2 / 2 - theta))
    assert found.dims == ("region", "year")
    assert found.values == pytest.approx(expected.values)


def test_an_array_without_labels_follows_its_axis_as_that_was_given():
    found = bond(lc.Independent(theta=[0.06, 0.02], sigma=xr.DataArray([0.3, 0.1], dims="theta")))
    assert found.theta.values.tolist() == [0.02, 0.06]
    assert found.values == pytest.approx(np.exp([0.05 - 0.2, 0.45 - 0.6]))


def test_a_scenario_that_leaves_a_number_out_shows_its_default():
    mortality = {"table": "sult", "scenarios": {"base": {}, "light": {"multiplier": 0.8}}}
    assert compute(AR1, lc.WholeLifeAnnuity(), mortality, age=40).multiplier.values.tolist() == [1, 0.8]


def test_a_schedule_does_not_leave_a_maturity_of_1_in_silence():
    with pytest.warns(lc.LifecubeWarning, match="just 1 at maturity"):
        compute(AR1, lc.Endowment(schedule=[1000] * 3), lc.table("sult"), age=40, term=3)


def test_help_shows_the_keywords():
    assert inspect.signature(lc.LifeAnnuity).parameters["frequency"].default == 1
    assert "first_year: whether" in lc.AR1.__doc__
    with pytest.raises(TypeError, match="Fixed takes keywords only: theta, rate"):
        lc.Fixed(0.04)


def test_a_variable_names_the_fixed_parameters_that_do_not_bear_on_it():
    contracts = {"bond": lc.ZeroCouponBond(amount=2), "life": lc.WholeLifeAnnuity()}
    cube = lc.Grid(interest=AR1, mortality=lc.table("sult"), contracts=contracts, age=40, term=5).compute()
    assert cube.bond_mean.attrs["independent_of"] == "age table"
    assert cube.life_mean.attrs["independent_of"] == "term bond_amount"


def test_an_option_can_depend_on_age():
    ages = xr.DataArray([40, 50, 60], {"age": [40, 50, 60]})
    found = compute(AR1, lc.WholeLifeAnnuity(deferral=65 - ages), lc.table("sult"), age=[40, 60]).x_variance
    assert found.dims == ("age",)
    for age in (40, 60):
        alone = values(AR1, lc.WholeLifeAnnuity(deferral=65 - age), lc.table("sult"), age=age)
        assert found.sel(age=age).item() == pytest.approx(alone["variance"], rel=1e-13)


def test_a_term_can_depend_on_age():
    terms = xr.DataArray([25, 5], {"age": [40, 60]})
    found = compute(AR1, lc.Endowment(), lc.table("sult"), age=[40, 60], term=terms).x_mean
    assert found.values.tolist() == [
        values(AR1, lc.Endowment(), lc.table("sult"), age=x, term=65 - x)["mean"] for x in (40, 60)
    ]


def test_a_statistic_under_grid_is_left_out_where_it_does_not_fit():
    contracts = {"bond": lc.ZeroCouponBond(), "cover": lc.Endowment()}
    grid = lc.Grid(
        interest=AR1,
        mortality=lc.table("sult"),
        contracts=contracts,
        age=40,
        term=5,
        statistics=["net_premium", "equivalent_force"],
    )
    assert list(grid.compute().data_vars) == ["bond_equivalent_force", "cover_net_premium"]


def test_non_stationary_corners_are_nan_with_one_warning():
    with pytest.warns(lc.LifecubeWarning, match="1 of 4 cells .* not stationary") as caught:
        found = bond(lc.AR2(theta=0.05, sigma=0.01, phi1=[0.2, 0.8], phi2=[0, 0.3]))
    assert len(caught) == 1
    assert found.isnull().values.tolist() == [[False, False], [False, True]]


def test_an_age_outside_one_of_several_tables_is_nan():
    tables = [rates(40, 0.1, 0.2, 1)["table"], rates(41, 0.2, 1)["table"]]
    with pytest.warns(lc.LifecubeWarning, match="3 of 12 cells .* covers ages 41 to 42"):
        found = compute(AR1, lc.WholeLifeAnnuity(), lc.table(tables), age=[40, 41])
    assert found.x_mean.isnull().values.tolist() == [[False, False], [True, False]]


def test_moments_too_large_for_floating_point_are_nan_with_a_warning():
    with pytest.warns(lc.LifecubeWarning, match="too large for floating point"):
        cube = compute(lc.Vasicek(theta=0, kappa=0, sigma=[0.001, 1], delta0=0), lc.AnnuityCertain(), term=[2, 100])
    assert cube.x_variance.isnull().values.tolist() == [[False, False], [False, True]]
    assert not np.isinf(cube.to_dataarray()).any()

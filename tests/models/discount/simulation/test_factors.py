"""Simulated models: their errors are honest, and their values depend on the spec alone."""

import json

import numpy as np
import pytest
import xarray as xr
from helpers import compute, values

import lifecube as lc

LEVEL = {"theta": 0.06, "kappa": 0.3, "sigma": 0.15, "delta0": 0.04, "level0": 0.08, "level_kappa": 0.2}
STATE = {"state0": 0.05, "state_kappa": 0.25, "state_sigma": 0.1}
CIR2 = {"model": "cir2", **LEVEL, "level_sigma": 0.1}
AFFINE = {
    "cir2": CIR2,
    "cir2 without Feller": CIR2 | {"sigma": 0.35, "delta0": 0},
    "cir3": {"model": "cir3", **LEVEL, **STATE},
    "dynamic_mean": CIR2 | {"model": "dynamic_mean", **STATE, "level_on_rate": 0.3, "level_on_state": 0.5},
}


@pytest.mark.parametrize("name", AFFINE)
def test_simulation_agrees_with_exact_values_within_its_errors(name):
    cube = lc.Grid(
        interest=AFFINE[name] | {"solver": ["auto", "simulate"], "paths": 8192},
        mortality=lc.table("sult"),
        contracts={
            "bond": lc.ZeroCouponBond(),
            "annuity": lc.LifeAnnuity(frequency=2),
            "cover": lc.Endowment(timing="continuous"),
            "force": lc.AverageForce(),
        },
        age=70,
        term=[2, 10],
        statistics=["mean", "variance", "skewness", "investment_variance", "net_premium"],
    ).compute()
    exact, simulated = (cube.sel(solver=solver) for solver in ("auto", "simulate"))
    for variable in (each for each in cube.data_vars if not each.endswith("_stderr")):
        error = simulated[f"{variable}_stderr"]
        assert (exact[f"{variable}_stderr"] == 0).all()
        assert (abs(simulated[variable] - exact[variable]) < 4 * error).all(), variable
        assert (error < 0.15 * abs(exact[variable])).all(), variable


def test_default_paths_hold_a_ten_year_bond_s_error_under_a_twentieth_of_a_percent():
    found = values(CIR2 | {"rho": 0.5}, lc.ZeroCouponBond(), statistics=["mean"], term=10)
    assert 0 < found["mean_stderr"] < 0.0005 * found["mean"]


def test_the_standard_error_is_the_spread_over_seeds():
    cube = compute(
        CIR2 | {"rho": 0.5, "paths": 512, "seed": range(40)}, lc.ZeroCouponBond(), statistics=["mean"], term=5
    )
    assert float(cube.x_mean.std()) == pytest.approx(float(cube.x_mean_stderr.mean()), rel=0.35)


def test_values_do_not_depend_on_chunks_workers_or_the_rest_of_the_grid():
    def grid(rho):
        interest = CIR2 | {"rho": rho, "theta": [0.04, 0.06], "paths": 256}
        return lc.Grid(interest=interest, contracts={"x": lc.AnnuityCertain()}, term=[3, 5])

    whole = grid([-0.5, 0.2, 0.5]).compute(workers=1)
    xr.testing.assert_equal(whole, grid([-0.5, 0.2, 0.5]).compute(workers=2))
    xr.testing.assert_equal(whole, grid([-0.5, 0.2, 0.5]).compute(chunks={"rho": 1, "term": 1}).compute())
    xr.testing.assert_equal(whole.sel(rho=0.2), grid(0.2).compute())


def test_shared_random_numbers_make_slices_smooth():
    interest = CIR2 | {"rho": np.linspace(0.1, 0.5, 5), "paths": 256}
    cube = compute(interest, lc.ZeroCouponBond(), statistics=["mean"], term=10)
    assert np.abs(np.diff(cube.x_mean, 2)).max() < 0.1 * float(cube.x_mean_stderr.min())


def test_a_cube_says_which_variables_are_exact():
    exact = compute(CIR2, lc.ZeroCouponBond(), statistics=["mean"], term=1)
    assert list(exact.data_vars) == ["x_mean"]
    assert exact.x_mean.attrs["method"] == "exact"
    simulated = compute(CIR2 | {"level": "courtadon", "paths": 64}, lc.ZeroCouponBond(), statistics=["mean"], term=1)
    assert simulated.x_mean.attrs["method"] == "simulated"
    assert simulated.x_mean.attrs["ancillary_variables"] == "x_mean_stderr"


def test_a_cube_rebuilt_from_its_spec_is_the_same():
    cube = compute(CIR2 | {"rho": 0.5, "paths": 64}, lc.ZeroCouponBond(), term=1)
    xr.testing.assert_identical(lc.Grid.from_dict(json.loads(cube.attrs["lifecube_spec"])).compute(), cube)


def test_rates_stay_non_negative_far_from_feller_s_condition():
    interest = CIR2 | {"theta": 0, "delta0": 1e-4, "level0": 0, "sigma": 1, "rho": 0.5, "paths": 2048, "seed": range(4)}
    cube = compute(interest, lc.ZeroCouponBond(), statistics=["mean", "moment4"], term=[0.25, 5])
    assert (cube.x_moment4 <= cube.x_mean).all()
    assert (cube.x_mean <= 1).all()


def test_long_run_variance_with_correlation_is_the_slope_of_the_variance():
    interest = CIR2 | {"kappa": 1, "level_kappa": 0.8, "level_sigma": 0.2, "rho": 0.7, "paths": 8192}
    cube = compute(interest, lc.AverageForce(), statistics=["variance", "long_run_variance"], term=[10, 30])
    slope = float((cube.x_variance * cube.term**2).diff("term").item()) / 20
    assert float(cube.x_long_run_variance) == pytest.approx(slope, rel=0.03)

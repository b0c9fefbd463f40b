"""Questions put to cubes that lifecube has built, checked against building the answer directly."""

import tomllib

import numpy as np
import pytest
import xarray as xr

import lifecube as lc
from lifecube.outputs.queries.rebuilding import spec_text

AR1 = {"model": "ar1", "theta": [0.03, 0.04, 0.05, 0.06], "sigma": 0.01, "phi": 0.5, "delta0": 0.04}


def build(interest=AR1, mortality=None, contracts=None, **grid):
    contracts = contracts or {"pension": {"type": "life_annuity"}, "bond": {"type": "zero_coupon_bond"}}
    grid = {"age": [40, 50], "term": [10, 20], "statistics": ["mean", "net_premium", "std"]} | grid
    return lc.Grid(interest=interest, mortality=mortality or {"table": "sult"}, contracts=contracts, **grid).compute()


def rebuilt(cube):
    text, caveats = spec_text(cube)
    return lc.Grid.from_dict(tomllib.loads(text)).compute(), " ".join(caveats)


def assert_same_values(first, second):
    first, second = (cube.squeeze().reset_coords(drop=True) for cube in (first, second))
    xr.testing.assert_allclose(first, second.transpose(*first.dims), rtol=1e-12, atol=0, check_dim_order=False)


@pytest.mark.parametrize("theta", [0.035, 0.045, 0.055])
def test_interpolating_a_20_year_annuity_is_as_good_as_computing_it(theta):
    between = lc.select(build(), "pension_mean", theta=theta, term=20, interpolate=True)
    direct, caveats = rebuilt(between)
    assert direct.theta == theta
    np.testing.assert_allclose(between.pension_mean, direct.pension_mean, rtol=1e-4)
    assert "Interpolated at theta" in caveats


@pytest.mark.parametrize("name", ["cube.nc", "cube.zarr"])
def test_a_saved_cube_and_its_spec_give_the_same_cube(tmp_path, name):
    cube = build(
        mortality={"table": ["sult", "soa:5"]},
        contracts={"z": lc.Endowment(schedule=[2] * 20), "a": lc.ZeroCouponBond()},
    )
    lc.save(cube, tmp_path / name)
    with lc.open_cube(tmp_path / name) as opened:
        assert list(opened) == list(cube)
        xr.testing.assert_identical(opened, cube)
        again, caveats = rebuilt(opened)
    xr.testing.assert_identical(again, cube)
    assert not caveats


STRESSES = {"base": {}, "low": {"sigma": 0.02, "phi": 0.1}, "high": {"sigma": 0.03}}
CASES = xr.DataArray([[0.01, 0.02], [0.03, 0.04], [0.05, 0.06]], {"case": [3, 1, 2], "view": ["x", "y"]})
PATHS = {"model": "independent", "theta": [0.04, {"by_year": [0.01, 0.02]}], "sigma": 0.01}


@pytest.mark.parametrize(
    ("grid", "selection"),
    [
        ({}, {"theta": "4%:5%", "age": 50}),
        ({}, {"var": "bond_std", "term": 10}),
        ({"mortality": {"table": ["sult", "soa:5", "soa:6"]}}, {"table": "soa:6,sult"}),
        ({"mortality": {"table": "soa:5", "close": [True, False]}}, {"close": False}),
        ({"interest": AR1 | {"scenarios": STRESSES}}, {"scenario": "high,low"}),
        ({"interest": AR1 | {"scenarios": STRESSES}}, {"scenario": "base"}),
        ({"interest": AR1 | {"sigma": CASES}}, {"case": [1, 2], "view": "y"}),
        ({"interest": AR1 | {"sigma": CASES}}, {"case": 3, "view": "y"}),
        ({"interest": PATHS}, {"theta": "by year: 0.01, 0.02"}),
        ({"interest": PATHS}, {"theta": "4%"}),
        (
            {"contracts": {"a": lc.LifeAnnuity(deferral=[0, 5], timing=["due", "immediate"])}},
            {"a_timing": "due", "a_deferral": 0},
        ),
    ],
)
def test_the_spec_of_an_exported_part_rebuilds_just_that_part(tmp_path, grid, selection):
    part = lc.select(build(**grid, statistics=["mean", "std"]), **selection)
    lc.export(part, tmp_path / "part.nc")
    with lc.open_cube(tmp_path / "part.nc") as opened:
        again, caveats = rebuilt(opened)
    assert_same_values(part, again)
    assert not caveats


def test_a_spec_that_cannot_be_narrowed_says_so():
    cube = build(AR1 | {"model": ["ar1", "fixed"]})
    again, caveats = rebuilt(lc.select(cube, model="fixed"))
    assert caveats == "The spec covers more than this cube, which has only model = fixed."
    xr.testing.assert_equal(again, cube)


def test_a_covariance_keeps_both_of_its_terms():
    cube = build(contracts={"bond": lc.ZeroCouponBond()}, term=[5, 10, 20], statistics=["covariance"])
    again, caveats = rebuilt(lc.select(cube, term=5, other_term=20))
    assert again.term.values.tolist() == [5, 20]
    assert "share one list" in caveats


def test_a_python_function_is_beyond_a_spec(cube):
    spec = cube.lifecube_spec.replace('"model"', '"mean": {"python_function": "my_curve"}, "model"')
    text, _ = spec_text(cube.assign_attrs(lifecube_spec=spec))
    assert text.startswith("# This cube cannot be rebuilt from a spec: it uses the Python function my_curve.")


def test_a_lazy_cube_answers_as_a_computed_one_does():
    grid = lc.Grid(interest=AR1, contracts={"a": lc.AnnuityCertain()}, term=[10, 20])
    lazy, cube = grid.compute(chunks={"theta": 1}), grid.compute()
    assert not lc.diff(lazy, cube).changes.changed.any()
    assert lc.sensitivity(lazy).to_dict() == lc.sensitivity(cube).to_dict()
    xr.testing.assert_identical(*(lc.select(each, theta=0.045, interpolate=True) for each in (lazy, cube)))


def test_the_duration_of_an_annuity_certain_is_its_mean_payment_time():
    cube = lc.Grid(
        interest=lc.Fixed(theta=np.arange(48, 53) / 1000), contracts={"a": lc.AnnuityCertain()}, term=20
    ).compute()
    times = np.arange(20)
    result = lc.sensitivity(cube, theta=0.05)
    assert result.duration == pytest.approx(np.average(times, weights=np.exp(-0.05 * times)), rel=1e-7)
    assert result.convexity == pytest.approx(np.average(times**2, weights=np.exp(-0.05 * times)), rel=1e-7)


def test_part_of_a_simulated_cube_keeps_its_errors_and_says_how_it_may_differ(tmp_path):
    levels = {"level0": 0.05, "level_kappa": 0.1, "level_sigma": 0.03, "level": "courtadon"}
    interest = lc.CIR2(theta=[0.04, 0.05], kappa=0.3, sigma=0.1, delta0=0.04, paths=500, **levels)
    cube = lc.Grid(interest=interest, contracts={"bond": lc.ZeroCouponBond()}, term=[1, 2]).compute()
    assert not spec_text(cube)[1]
    lc.export(lc.select(cube, "bond_mean", term=1), tmp_path / "part.nc")
    with lc.open_cube(tmp_path / "part.nc") as part:
        again, caveats = rebuilt(part)
        assert list(part) == list(again) == ["bond_mean", "bond_mean_stderr"]
    assert "within its standard errors" in caveats


def test_a_rebuilt_cube_has_its_dimensions_in_the_same_order():
    sigma = xr.DataArray([0.01, 0.02], {"market": ["calm", 'very "wild"']})
    interest = {
        "model": "ar1",
        "sigma": sigma,
        "phi": [0.2, 0.5],
        "scenarios": {"a": {"theta": 0.02}, "b c": {"theta": 0.05}},
    }
    cube = build(interest, contracts={"a": lc.LifeAnnuity(amount=sigma.rename(market="plan"), frequency=[1, 2])})
    xr.testing.assert_allclose(rebuilt(cube)[0], cube, rtol=1e-12)

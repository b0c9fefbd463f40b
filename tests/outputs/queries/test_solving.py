import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import stored

import lifecube as lc

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def curve(x, values, **more):
    variables = {"v": values} | more
    return xr.Dataset({name: ("x", np.array(each, float)) for name, each in variables.items()}, {"x": x})


def test_the_force_that_halves_a_bond(cube):
    found = lc.solve(cube, "bond_mean", equals=0.5, along="θ")
    assert (found.name, found.dims, found.display) == ("theta", ("term",), "percent")
    # A cubic through labels h apart errs by up to h⁴·f⁗/24, which moves the root by h⁴·term³/24.
    assert (abs(found - np.log(2) / cube.term) <= 0.01**4 * cube.term**3 / 24).all()


def test_a_slice_at_the_answer_gives_the_level(cube):
    found = lc.solve(cube.isel(theta=[3, 0, 6, 1, 5, 2]), "pension_mean", equals=12, along="theta", term=20)
    assert found.dims == ("sigma", "age")
    for cell in found.stack(cell=found.dims):
        at = {"theta": float(cell), "sigma": float(cell.sigma), "age": int(cell.age), "term": 20}
        part = lc.select(cube.isel(theta=[3, 0, 6, 1, 5, 2]), at=at, interpolate=True)
        assert float(part.pension_mean) == pytest.approx(12, rel=1e-12)


@pytest.mark.parametrize("count", [2, 3, 4, 9])
def test_it_finds_every_crossing_of_the_curve_that_slice_follows(count):
    random = np.random.default_rng(count)
    x = np.cumsum(random.uniform(0.2, 2, count))
    cube = xr.Dataset({"v": (("row", "x"), random.normal(size=(150, count)))}, {"x": x})
    fine = np.union1d(np.linspace(x[0], x[-1], 2001), x)
    passes = np.diff(np.sign(lc.select(cube, x=fine, interpolate=True).v.values - 0.3)) != 0
    with pytest.warns(lc.LifecubeWarning) if count > 2 else np.errstate():
        found = lc.solve(cube, equals=0.3, along="x")
    expected = np.where(passes.any(axis=1), fine[passes.argmax(axis=1)], np.nan)
    np.testing.assert_allclose(found, expected, atol=np.diff(fine).max())
    np.testing.assert_array_equal(found.coords.get("crossings", found.notnull()), passes.sum(axis=1))


def test_it_never_extrapolates_and_an_export_says_so(cube, tmp_path):
    found = lc.solve(cube, "bond_mean", equals=0.7, along="theta")
    assert found.notnull().values.tolist() == [True, False, False]
    assert "does not reach 0.7 for theta from 2% to 8% at 2 of 3 points" in found.lifecube_notes
    lc.export(found, tmp_path / "solved.nc")
    assert stored(tmp_path / "solved.nc").lifecube_notes == found.lifecube_notes


def test_of_several_crossings_it_gives_the_lowest_and_a_range_picks_another():
    parabola = curve([0, 1, 2, 3], [(x - 1.5) ** 2 for x in range(4)])
    with pytest.warns(lc.LifecubeWarning, match="at several values of x"):
        found = lc.solve(parabola, equals=0.04, along="x")  # Both lie between the same two labels.
    assert (float(found), int(found.crossings)) == (pytest.approx(1.3), 2)
    assert float(lc.solve(parabola, equals=0.04, along="x", x="1.5:")) == pytest.approx(1.7)


@pytest.mark.parametrize("place", [1, 2, 4])
def test_a_label_on_the_level_is_one_crossing(place):
    assert float(lc.solve(curve([1, 2, 3, 4], [0.1, 0.2, 0.3, 0.4]), equals=0.3 * place / 3, along="x")) == place


def test_a_crossing_beside_a_gap_is_found_and_none_within_it():
    cube = curve(range(7), [0, 1, 8, 27, np.nan, 125, 216])
    found = [float(lc.solve(cube, equals=level, along="x")) for level in (2.5**3, 64, 170.5)]
    np.testing.assert_allclose(found, [2.5, np.nan, 5.5])


def test_the_label_inf_is_left_out():
    cube = curve([1, 2, 3, np.inf], [9, 7, 5, 0])
    assert float(lc.solve(cube, equals=6, along="x")) == pytest.approx(2.5)
    assert "from 1 to 3" in lc.solve(cube, equals=1, along="x").lifecube_notes


@pytest.mark.parametrize("suffix", ["_error", "_stderr"])
def test_errors_come_along_in_the_units_of_the_axis(suffix):
    cube = curve([0, 1, 2], [10, 6, 2], **{f"v{suffix}": [0.1, 0.2, 0.4]})
    assert float(lc.solve(cube, "v", equals=7, along="x")[f"x{suffix}"]) == pytest.approx(0.2 / 4)


def test_a_large_cube_is_solved_in_pieces():
    slopes = np.linspace(1, 2, 60_000).reshape(200, 300)
    cube = xr.Dataset({"v": (("a", "x", "b"), slopes[:, None] * np.arange(4)[:, None])}, {"x": range(4)})
    np.testing.assert_allclose(lc.solve(cube, equals=2.5, along="x"), 2.5 / slopes, rtol=1e-13)


def test_the_command_prints_and_writes_the_same_answers(run, cube, cube_file):
    words = ("solve", cube_file, "--var", "bond_mean", "--equals", "70%", "--along", "theta")
    expected = lc.solve(cube, "bond_mean", equals=0.7, along="theta")
    result = run(*words)
    assert f"10 {100 * float(expected[0]):.4f}% 20 n/a" in " ".join(result.out.split())
    assert "does not reach" in result.err
    table = pd.read_csv(io.StringIO(run(*words, "--format", "csv").out), engine="pyarrow")
    np.testing.assert_array_equal(table.theta, expected)
    assert run(*words, "-o", "solved.nc").code == 0
    with lc.open_cube("solved.nc") as solved:
        np.testing.assert_array_equal(solved.theta, expected)
    assert "cannot be rebuilt" in run("info", "solved.nc", "--spec").err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"along": "age"}, "not an axis of bond_mean, which varies with theta, term"),
        ({"along": "thta"}, "Did you mean theta"),
        ({"theta": 0.05}, "give it a range"),
        ({"theta": "9%:"}, "leaves nothing to search"),
        ({"equals": "lots"}, "expected a number"),
    ],
)
def test_bad_requests_say_what_would_work(cube, options, message):
    with pytest.raises(lc.LifecubeError, match=message):
        lc.solve(cube, "bond_mean", **{"equals": 0.5, "along": "theta"} | options)


def test_there_is_nothing_between_words(scenarios):
    with pytest.raises(lc.LifecubeError, match="its labels are words"):
        lc.solve(scenarios, equals=1, along="scenario")

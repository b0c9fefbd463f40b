import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import stored

import lifecube as lc


@pytest.mark.parametrize("suffix", [".csv", ".json", ".parquet", ".xlsx"])
def test_diff_writes_every_change(run, cube, cube_file, doubled, tmp_path, suffix):
    doubled.to_netcdf(tmp_path / "b.nc")
    assert "pension_amount" in run("diff", cube_file, "b.nc", "-o", f"d{suffix}").out
    readers = {".csv": pd.read_csv, ".json": pd.read_json, ".parquet": pd.read_parquet, ".xlsx": pd.read_excel}
    table = readers[suffix](tmp_path / f"d{suffix}")
    np.testing.assert_allclose(table.pension_mean, cube.pension_mean.values.ravel(), rtol=1e-13)
    assert (table.bond_mean == 0).all()


def test_the_cube_of_changes_claims_no_spec_and_says_what_differs(run, cube_file, doubled, tmp_path):
    doubled.to_netcdf(tmp_path / "b.nc")
    assert run("diff", cube_file, "b.nc", "age=40", "--var", "pension", "--relative", "-o", "d.nc").code == 0
    changes = stored(tmp_path / "d.nc")
    np.testing.assert_allclose(changes.pension_variance, 3)
    assert (changes.age, changes.table, changes.pension_mean.display) == (40, "soa:5", "percent")
    assert "pension_amount" not in changes.coords
    assert "bond_mean" not in changes
    assert "pension_amount is 1 in A, and 2 in B" in run("info", "d.nc").out
    assert "cannot be rebuilt" in run("info", "d.nc", "--spec").err


def test_a_relative_change_keeps_its_sign_below_zero_and_has_no_size_from_zero():
    a, b = (xr.Dataset({"v": ("x", values)}) for values in ([-2.0, 0, 0, 4], [-1.0, 0, 3, np.nan]))
    np.testing.assert_array_equal(lc.diff(a, b).to_dataset(relative=True).v, [0.5, 0, np.nan, np.nan])


def test_a_loss_that_is_zero_but_for_rounding_has_no_relative_change():
    attrs, coords = {"contract": "c", "statistic": "mean"}, {"c_premium": "pricing", "c_amount": 1e5}
    a, b = (xr.Dataset({"c_mean": ("x", values, attrs)}, coords) for values in ([3e-11, 10], [50.0, 11]))
    result = lc.diff(a, b)
    assert result.changes.loc["c_mean", ["relative", "from_zero"]].tolist() == [0.1, 1]
    np.testing.assert_array_equal(result.to_dataset(relative=True).c_mean, [np.nan, 0.1])


def test_an_axis_of_one_cube_alone_is_an_axis_of_the_changes(cube):
    changes = lc.diff(lc.select(cube, theta=0.02), lc.select(cube, theta="3%:")).to_dataset()
    expected = cube.pension_mean.isel(theta=slice(1, None)) - cube.pension_mean.isel(theta=0, drop=True)
    np.testing.assert_array_equal(changes.pension_mean.transpose(*expected.dims), expected)
    point = {"theta": [0.08, 0.04], "age": 40, "term": [30, 10], "sigma": 0.05}
    np.testing.assert_array_equal(lc.select(changes, at=point).pension_mean.T, expected.sel(point))


@pytest.mark.parametrize("suffix", ["_error", "_stderr"])
def test_errors_add_and_are_never_subtracted(suffix):
    a, b = (xr.Dataset({"v": ("x", [value]), f"v{suffix}": ("x", [0.3])}) for value in (10.0, 10.5))
    result = lc.diff(a, b)
    assert result.to_dataset()[f"v{suffix}"] == 0.6
    assert result.to_dataset(relative=True)[f"v{suffix}"].item() == pytest.approx(0.03 + 0.03 * 1.05)
    assert "within the sum of the two" in result.notes[0]
    assert lc.diff(a[["v"]], b).to_dataset()[f"v{suffix}"] == 0.3


@pytest.mark.parametrize(("words", "message"), [("--relative", "-o FILE"), ("-o cube.nc", "would replace the cube")])
def test_bad_requests_exit_with_2(run, cube_file, words, message):
    result = run("diff", "cube.nc", "cube.nc", *words.split())
    assert (result.code, message in result.err) == (2, True)

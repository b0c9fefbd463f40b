import io
import itertools
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lifecube as lc
from lifecube.outputs.queries.sobol import sobol_indices


def grid_of(function, **axes):
    cube = xr.Dataset(coords=axes)
    return cube.assign(y=function(*(cube[name] for name in axes)))


def test_a_bonds_duration_is_its_term_and_its_convexity_the_square(cube):
    result = lc.sensitivity(cube, "bond_mean", theta=0.05, term=10)
    assert result.value == pytest.approx(np.exp(-0.5), rel=1e-15)
    # Five-point differences err by (0.01 × 10)⁴ / 30 and / 90.
    assert result.duration == pytest.approx(10, rel=4e-6)
    assert result.convexity == pytest.approx(100, rel=2e-6)
    assert result.table.elasticity["theta"] == pytest.approx(-0.5, rel=4e-6)
    assert result.table.swing["theta"] == pytest.approx(np.exp(-0.8) - np.exp(-0.2))
    assert list(result.table.index) == ["term", "theta"]


@pytest.mark.parametrize("x", [1, 2, 4.5, 7, 8, 11])
def test_a_quartics_slope_is_exact_anywhere_on_an_uneven_unsorted_axis(x):
    result = lc.sensitivity(grid_of(lambda x: x**4, theta=[7, 1, 11, 2, 8, 4.5]), theta=x)
    row = result.table.loc["theta"]
    assert (row.derivative, row.elasticity, row.swing) == pytest.approx((4 * x**3, 4, 11**4 - 1))
    assert (result.duration, result.convexity) == pytest.approx((-4 / x, 12 / x**2))


def test_two_labels_give_a_slope_but_no_convexity():
    result = lc.sensitivity(grid_of(np.square, theta=[1, 3]))
    assert result.table.derivative["theta"] == pytest.approx(4)
    assert np.isnan(result.convexity)
    assert "only the slope between two labels" in " ".join(result.notes)


def test_sobol_indices_of_the_ishigami_function():
    """Against its closed form. Evenly spaced midpoints are exact for the sines, and z⁴ needs many."""
    a, b = 7, 0.1
    x, z = (np.pi * (2 * np.arange(count) + 1 - count) / count for count in (16, 2000))
    cube = grid_of(lambda x, w, z: np.sin(x) + a * np.sin(w) ** 2 + b * z**4 * np.sin(x), x=x, w=x, z=z)
    of_x, of_w, of_both = (1 + b * np.pi**4 / 5) ** 2 / 2, a**2 / 8, 8 * b**2 * np.pi**8 / 225
    whole = of_x + of_w + of_both
    table = lc.sensitivity(cube).table
    assert list(table.index) == ["x", "w", "z"]
    np.testing.assert_allclose(table.first_order, np.array([of_x, of_w, 0]) / whole, atol=1e-5)
    np.testing.assert_allclose(table.total, np.array([of_x + of_both, of_w, of_both]) / whole, atol=1e-5)


@pytest.mark.parametrize(("limit", "offset"), list(itertools.product([1, 7, 30, 1000], [0, 2**30])))
def test_sobol_indices_in_pieces_equal_their_definition(limit, offset):
    values = xr.Variable(tuple("abcd"), np.random.default_rng(1).integers(0, 99, (3, 4, 1, 5)) / 64)
    indices = sobol_indices(values + offset, limit)
    for axis in "abcd":
        others = [other for other in "abcd" if other != axis]
        assert indices.first_order[axis] == pytest.approx(float(values.mean(others).var() / values.var()), abs=1e-13)
        assert indices.total[axis] == pytest.approx(float(values.var(axis).mean() / values.var()), abs=1e-13)


def test_gaps_are_stepped_around_and_reported():
    cube = grid_of(lambda x: (x**2).where(x < 5), x=np.arange(1, 7))
    result = lc.sensitivity(cube, x=4)
    assert (result.table.derivative["x"], result.table.swing["x"]) == pytest.approx((8, 15))
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["axes"][0]["total"] is None
    assert "leaves out 2 labels" in result.notes[0]
    assert "no Sobol indices" in result.notes[1]
    assert lc.sensitivity(cube, x="1:4").table.total["x"] == pytest.approx(1)
    with pytest.raises(lc.LifecubeError, match="no value at x=5"):
        lc.sensitivity(cube, x=5)


def test_a_swing_that_hides_a_turn_says_so():
    assert "turns along x: it spans 4" in lc.sensitivity(grid_of(np.square, x=[-2, 0, 2]), x=0).notes[0]


def test_a_constant_has_no_shares_of_variance():
    result = lc.sensitivity(grid_of(lambda x: 0 * x + 0.1, x=[1, 2, 3]), x=2)
    assert result.table.derivative["x"] == 0
    assert result.notes == ["There are no Sobol indices, because the value is the same in every cell."]


def test_a_text_axis_swings_from_its_least_value_to_its_greatest(scenarios):
    row = lc.sensitivity(scenarios.isel(scenario=[1, 3, 0]), age=30).table.loc["scenario"]
    assert (row.low, row.high) == ("base", "+100bp")
    assert row.swing == pytest.approx(6 / 7)
    assert np.isnan(row.derivative)


def test_without_sobol_indices_only_lines_are_read(watched):
    cube, reads = watched
    result = lc.sensitivity(cube, sobol=False, age=30)
    assert sum(reads) == 1 + 7 + 3 + 4 + 3
    assert result.notes[0] == "Took the middle label where none was given: theta=5%, sigma=5%, term=20."


def test_held_axes_stay_at_the_point_and_out_of_the_ranking(cube):
    held = lc.sensitivity(cube, "pension_mean", age=50, term=20, hold=["age", "term"])
    narrowed = lc.sensitivity(cube.sel(age=50, term=20), "pension_mean")
    pd.testing.assert_frame_equal(held.table, narrowed.table)
    assert (list(held.table.index), held.point["age"]) == (["theta", "sigma"], 50)
    assert lc.sensitivity(cube, "bond_mean", term=10, hold="θ").duration == pytest.approx(10, rel=4e-6)
    with pytest.raises(lc.LifecubeError, match="Every axis of bond_mean is held"):
        lc.sensitivity(cube, "bond_mean", hold="theta,term")
    with pytest.raises(lc.LifecubeError, match="Did you mean term"):
        lc.sensitivity(cube, hold="trem")


def test_duration_is_in_the_variable_of_its_axis_and_theta_wins():
    cube = xr.Dataset(coords={"rate": np.linspace(0.038, 0.042, 5), "shift": np.linspace(-0.002, 0.002, 5)})
    cube["v"] = (1 + cube.rate) ** -10 * np.exp(-7 * cube["shift"])
    in_rate, in_shift = lc.sensitivity(cube), lc.sensitivity(cube.isel(rate=0))
    assert (in_rate.rate_axis, in_shift.rate_axis) == ("rate", "shift")
    assert (in_rate.duration, in_rate.convexity) == pytest.approx((10 / 1.04, 110 / 1.04**2))
    assert (in_shift.duration, in_shift.convexity) == pytest.approx((7, 49))
    assert "In rate: duration 9.6154" in repr(in_rate)
    assert pd.read_csv(io.StringIO(in_rate.to_csv()), index_col="axis").duration.dropna().index == ["rate"]
    assert lc.sensitivity(cube.rename(shift="theta")).duration == pytest.approx(7)


def test_a_policys_duration_is_an_axis_like_any_other_and_a_zero_loss_has_no_ratios():
    cube = xr.Dataset(coords={"theta": [0.03, 0.04, 0.05], "duration": [0, 5, 10], "c_premium": "pricing"})
    loss = 1e5 * (0.04 - cube.theta) + 200 * cube.duration + 2e-11
    cube["c_mean"] = loss.assign_attrs(contract="c", statistic="mean")
    later, at_issue = (lc.sensitivity(cube, duration=years) for years in (5, 0))
    assert (later.duration, later.table.derivative["duration"]) == pytest.approx((100, 200))
    assert "In theta: interest duration 100" in repr(later)
    assert np.isnan([at_issue.duration, at_issue.convexity, *at_issue.table.elasticity]).all()
    assert "is 0 at the point" in " ".join(at_issue.notes)


def test_the_label_inf_is_an_end_of_the_swing_but_gives_no_slope():
    cube = xr.Dataset({"v": ("n", [1.0, 9, 7, 5])}, {"n": [np.inf, 1, 2, 3]})
    row = lc.sensitivity(cube, n=2).to_dict()["axes"][0]
    assert (row["high"], row["swing"], row["derivative"]) == ("inf", -8, pytest.approx(-2))
    at_the_limit = lc.sensitivity(cube, n="inf").to_dict()
    assert (at_the_limit["point"], at_the_limit["axes"][0]["derivative"]) == ({"n": "inf"}, None)


@pytest.mark.parametrize(("suffix", "words"), [("_error", "an estimated error"), ("_stderr", "a standard error")])
def test_errors_come_along(cube, suffix, words):
    cube[f"bond_mean{suffix}"] = cube.theta * cube.term / 100
    result = lc.sensitivity(cube, "bond_mean", theta=0.03, term=10)
    assert result.error == pytest.approx(0.003)
    assert f"{words} of up to 0.009" in result.notes[0]


@pytest.mark.parametrize("suffix", [".csv", ".json", ".parquet", ".xlsx"])
def test_the_command_writes_the_ranking(run, scenarios, tmp_path, suffix):
    scenarios.to_netcdf(tmp_path / "s.nc")
    assert run("sensitivity", "s.nc", "-o", f"r{suffix}").out == ""
    readers = {".csv": pd.read_csv, ".parquet": pd.read_parquet, ".xlsx": pd.read_excel}
    read = readers.get(suffix, lambda path: pd.DataFrame(json.loads(path.read_text())["axes"]))
    assert read(tmp_path / f"r{suffix}").set_index("axis").swing.to_dict() == pytest.approx(
        {"scenario": 8 / 7, "age": 1 / 7}
    )
    assert "scenario" not in run("sensitivity", "s.nc", "--hold", "scenario", "--format", "csv").out

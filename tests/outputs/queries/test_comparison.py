import json

import numpy as np
import pytest
import xarray as xr

import lifecube as lc


def test_a_cube_equals_itself(cube):
    result = lc.diff(cube, cube.isel(theta=slice(None, None, -1)).transpose())
    assert result.assumptions.empty
    assert not result.changes[["absolute", "relative", "changed"]].any(axis=None)


def test_cubes_that_differ_in_a_fixed_parameter(cube, doubled):
    result = lc.diff(cube, doubled)
    assert result.assumptions.to_dict("index") == {"pension_amount": {"a": "1", "b": "2"}}
    mean = result.changes.loc["pension_mean"]
    assert mean.absolute == cube.pension_mean.max()
    assert mean.absolute_at == {"theta": 0.02, "sigma": 0.1, "age": 30, "term": 30}
    assert result.changes.relative.tolist() == pytest.approx([1, 3, 0, 0])
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["changes"][3]["absolute_at"] is None


def test_the_largest_changes_are_found_across_pieces(monkeypatch):
    monkeypatch.setattr("lifecube.outputs.queries.comparison.REGION_CELLS", 2)
    a, b = (
        xr.Dataset({"v": ("x", values)}, {"x": np.arange(7) * 10})
        for values in ([np.nan, np.nan, 100, -1, 0, 5, 7], [np.nan, 1, 90, -0.5, 2, np.nan, 7])
    )
    row = lc.diff(a, b).changes.loc["v"]
    assert (row.absolute, row.absolute_at, row.relative, row.relative_at) == (-10, {"x": 20}, 0.5, {"x": 30})
    assert (row.changed, row.from_zero, row.only_in_a, row.only_in_b) == (5, 1, 1, 1)


def test_only_shared_labels_are_compared(cube):
    result = lc.diff(cube.sel(age=[30, 40, 50]), cube.sel(age=[60, 50, 40], theta=0.05))
    assert result.changes.cells["pension_mean"] == 3 * 2 * 3
    assert not result.changes.changed.any()
    assert set(result.assumptions.index) == {"theta", "age"}


def test_a_fixed_value_off_the_axis_is_compared_with_every_label(cube):
    row = lc.diff(cube.sel(theta=0.02), cube.sel(theta=[0.03, 0.04])).changes.loc["bond_mean"]
    assert row.relative == pytest.approx(np.expm1(-0.02 * 30))
    assert row.relative_at == {"term": 30, "theta": 0.04}


def test_cubes_with_nothing_in_common_are_refused(cube):
    with pytest.raises(lc.LifecubeError, match="share no label of term"):
        lc.diff(cube.sel(term=[10, 20]), cube.assign_coords(term=[1, 2, 3]))
    with pytest.raises(lc.LifecubeError, match="share no variable"):
        lc.diff(cube[["bond_mean"]], cube[["pension_mean"]])
    result = lc.diff(cube.sel(age=[30, 40]), cube.sel(age=[50, 60]))
    assert list(result.changes.index) == ["bond_mean"]
    assert "pension_mean is not compared" in result.notes[0]


def test_differences_that_no_coordinate_shows(cube):
    spec = json.loads(cube.lifecube_spec)
    spec["contracts"]["pension"]["schedule"] = [1, 2]
    other = cube.assign_attrs(
        lifecube_spec=json.dumps(spec), lifecube_sources=cube.lifecube_sources.replace("abab", "cdcd")
    )
    assert set(lc.diff(cube, other).assumptions.index) == {"pension_schedule", "checksum of soa:5"}


def test_scenarios_are_compared_by_name(scenarios):
    assert lc.diff(scenarios, scenarios.isel(scenario=[4, 3, 2, 1, 0])).assumptions.empty
    moved = scenarios.assign_coords(theta=scenarios.theta.copy(data=scenarios.theta + 0.01))
    assert list(lc.diff(scenarios, moved).assumptions.index) == ["theta"]

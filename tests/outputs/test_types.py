"""Whatever xarray can save and open again, lifecube can save, export, slice and plot."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import stored

import lifecube as lc

DATES = pd.to_datetime(["2024-12-31", "2025-12-31"])
CHANGES = {
    "booleans": lambda c: c.assign(dear=c.bond_mean > 0.5).assign_coords(audited=True, long=c.term > 15),
    "attributes": lambda c: c.assign_attrs(checked=True, by=["a", "b"], one=[1], review={"passed": False}),
    "dates": lambda c: c.expand_dims(valued=DATES).assign_coords(run=np.datetime64("2026-01-02T03:04:05", "ns")),
    "durations": lambda c: c.assign_coords(wait=("term", pd.to_timedelta([1, 2, 36], "h"))),
    "date cells": lambda c: c.assign(due=("term", pd.to_datetime(["2030-01-01", None, "2050-01-01"]))),
    "stacked": lambda c: c.stack(point=["theta", "term"]),
    "whole numbers": lambda c: c.assign(count=(c.bond_mean * 100).astype("int16"), single=c.bond_mean.astype("f4")),
    "text": lambda c: c.assign(grade=("term", ["A", "", "åäö"])).assign_coords(code=("age", [b"a", b"bc", b"d", b"e"])),
    "no labels": lambda c: c.drop_vars("age"),
    "nothing": lambda c: c.isel(age=slice(0, 0)),
}


@pytest.mark.parametrize("name", ["c.nc", "c.zarr"])
@pytest.mark.parametrize("change", CHANGES)
def test_it_comes_back_as_it_was_saved(cube, tmp_path, change, name):
    changed = CHANGES[change](cube)
    lc.save(changed.chunk() if name == "c.zarr" and change != "nothing" else changed, tmp_path / name)
    opened = stored(tmp_path / name)
    xr.testing.assert_equal(opened, changed)
    for key, each in changed.variables.items():
        assert opened[key].dtype.kind in ("OU" if each.dtype.kind == "U" else each.dtype.kind), key
    for key in changed.attrs.keys() - cube.attrs.keys():
        assert (type(opened.attrs[key]), opened.attrs[key]) == (type(changed.attrs[key]), changed.attrs[key])


@pytest.mark.filterwarnings("ignore:The plot holds")
@pytest.mark.parametrize("change", [each for each in CHANGES if each != "nothing"])
def test_every_command_takes_it(cube, run, tmp_path, change):
    lc.save(CHANGES[change](cube), tmp_path / "c.nc")
    outputs = [f"slice c.nc -o part.{extension}" for extension in ("csv", "json", "parquet", "xlsx", "nc")]
    for command in ("info c.nc", "slice c.nc theta=4%", *outputs, "diff c.nc part.nc", "plot c.nc --var bond -o p.svg"):
        result = run(*command.split())
        assert result.code == 0, (command, result.err)


def test_booleans_and_dates_are_exported_and_selected_as_such(cube, tmp_path):
    changed = CHANGES["dates"](CHANGES["booleans"](cube))
    part = lc.select(changed, "dear", valued="2025-12-31", theta=0.05)
    for name in ("p.json", "p.parquet"):
        lc.export(part, tmp_path / name)
    first, second, _ = json.loads((tmp_path / "p.json").read_text("utf-8"))
    assert first == {"valued": "2025-12-31", "theta": 0.05, "term": 10, "dear": True, "long": False}
    assert (second["dear"] is False, second["long"] is True) == (True, True)
    table = pd.read_parquet(tmp_path / "p.parquet")
    assert (table.dear.dtype, table.valued[0]) == (bool, DATES[1])


def test_a_stacked_dimension_is_exported_as_its_parameters(cube, tmp_path):
    lc.export(lc.select(CHANGES["stacked"](cube), "bond", term=20), tmp_path / "p.csv")
    table = pd.read_csv(tmp_path / "p.csv")
    assert (list(table), set(table.term), len(table)) == (["theta", "term", "bond_mean"], {20}, 7)
    np.testing.assert_allclose(table.bond_mean, np.exp(-20 * table.theta))

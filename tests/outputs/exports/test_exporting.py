import io
import json
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import lifecube as lc
from lifecube.outputs.exports.exporting import FORMATS, export_bytes, text_chunks
from lifecube.outputs.exports.tabulating import format_table, table_chunks
from lifecube.outputs.lazy import lazy_variable

READERS = {
    ".csv": lambda file: pd.read_csv(file, engine="pyarrow"),
    ".json": lambda file: pd.read_json(file, precise_float=True),
    ".parquet": pd.read_parquet,
    ".xlsx": pd.read_excel,
}


def expected_rows(cube, axes):
    return cube.to_dataframe(axes).reset_index()[[*axes, *cube.data_vars]]


@pytest.mark.parametrize("suffix", READERS)
def test_rows_read_back_to_the_last_bit(cube, tmp_path, suffix):
    part = lc.select(cube, sigma=0.1)
    expected = expected_rows(cube.sel(sigma=[0.1]), ["theta", "sigma", "age", "term"])
    assert expected.pension_skewness.isna().any()
    lc.export(part, tmp_path / f"part{suffix}")
    for file in (tmp_path / f"part{suffix}", io.BytesIO(export_bytes(part, FORMATS[suffix]))):
        pd.testing.assert_frame_equal(READERS[suffix](file), expected, check_exact=True, check_dtype=False)


@pytest.mark.parametrize("suffix", [".csv", ".json", ".parquet"])
def test_a_large_slice_streams(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr("lifecube.outputs.exports.exporting._ROW_GROUP", 20_000)
    values, reads = np.random.default_rng(0).normal(size=(3, 110, 200)), []

    def fetch(key):
        reads.append(values[key].size)
        return values[key]

    cube = xr.Dataset({"v": lazy_variable({"a": 3, "b": 110, "c": 200}, fetch, {})})
    lc.export(cube, tmp_path / f"large{suffix}")
    assert max(reads) <= 20_000
    assert sum(reads) == values.size
    rows = READERS[suffix](tmp_path / f"large{suffix}")
    np.testing.assert_array_equal(rows.v, values.ravel())
    np.testing.assert_array_equal(rows.v, values[rows.a, rows.b, rows.c])


def test_netcdf_is_a_cube_in_its_own_right(cube, tmp_path):
    lc.export(lc.select(cube, "pension", theta=0.06, age=[50, 30]), tmp_path / "part.nc")
    with lc.open_cube(tmp_path / "part.nc") as part:
        xr.testing.assert_equal(part, cube.drop_vars("bond_mean").sel(theta=0.06, age=[30, 50]))
        assert json.loads(part.lifecube_spec)["grid"]["age"] == [30, 50]
    (tmp_path / "sent.nc").write_bytes(export_bytes(cube, "netcdf"))
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "sent.nc"), cube)


def test_json_has_null_for_no_value_and_keeps_text(scenarios):
    text = "".join(text_chunks(scenarios.where(scenarios.age == 30), "json"))
    rows = json.loads(text, parse_constant=pytest.fail)
    assert rows[1] == {"scenario": "base", "age": 40, "a_mean": None, "theta": 0.04}
    assert [row["scenario"] for row in rows[::2]] == list(scenarios.scenario.values)


def test_text_stays_text_in_a_spreadsheet(scenarios, tmp_path):
    lc.export(scenarios, tmp_path / "s.xlsx")
    workbook = openpyxl.load_workbook(tmp_path / "s.xlsx")
    assert workbook.sheetnames == ["Values", "Assumptions"]
    assert {cell.data_type for sheet in workbook for row in sheet for cell in row} == {"s", "n"}
    assert workbook["Values"]["A4"].value == "=1+1"
    assumptions = {row[1]: row[2] for row in workbook["Assumptions"].values}
    assert (assumptions["title"], assumptions["theta [base]"]) == ("=2+2 $^$", 0.04)
    labels = pd.read_csv(io.BytesIO(export_bytes(scenarios, "csv"))).scenario
    assert list(labels[:8:2]) == ["base", "'=1+1", 'low, "flat"', "+100bp"]


def test_more_rows_than_excel_holds_are_refused(tmp_path):
    cube = xr.Dataset({"v": (("a", "b"), np.broadcast_to(1.0, (1024, 1024)))})
    with pytest.raises(lc.LifecubeError, match="1,048,576 rows, and an Excel sheet holds 1,048,575"):
        lc.export(cube, tmp_path / "large.xlsx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", READERS)
def test_a_failed_export_leaves_the_old_file(tmp_path, suffix):
    def fail(key):
        raise KeyboardInterrupt

    path = tmp_path / f"old{suffix}"
    path.write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt):
        lc.export(xr.Dataset({"v": lazy_variable({"a": 3}, fail, {})}), path)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == b"old"


def test_bad_destinations(cube, tmp_path, monkeypatch):
    (tmp_path / "folder.csv").mkdir()
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    messages = {
        "a.txt": "one of .csv",
        "no/a.csv": "no folder",
        "folder.csv": "cannot be written",
        "a.parquet": "files",
    }
    for name, message in messages.items():
        with pytest.raises(lc.LifecubeError, match=message):
            lc.export(cube, tmp_path / name)


def test_a_lone_variable_is_laid_out_across(cube):
    assert format_table(lc.select(cube, "bond_mean", theta=[0.02, 0.05], term=[10, 20])).splitlines() == [
        "table=soa:5",
        "",
        "bond_mean",
        "theta    term=10    term=20",
        "-----  ---------  ---------",
        f"   2%  {np.exp(-0.2):.7f}  {np.exp(-0.4):.7f}",
        f"   5%  {np.exp(-0.5):.7f}  {np.exp(-1.0):.7f}",
    ]


def test_a_table_never_rounds_a_small_value_to_zero():
    cube = xr.Dataset({"v": ("x", [1234.5, 1.25e-9, 0, np.nan])})
    assert [line.split()[1] for line in format_table(cube).splitlines()[2:]] == [
        "1,234.500",
        "1.250e-09",
        "0.000",
        "n/a",
    ]


def test_a_table_in_parts_has_every_row_once(cube):
    lines = "".join(table_chunks(cube, batch=7)).splitlines()[4:]
    np.testing.assert_allclose([float(line.split()[4]) for line in lines], cube.pension_mean.values.ravel(), rtol=1e-6)

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import lifecube as lc

TABLE = ("sigma=5%", "term=20", "--var", "pension_mean", "--rows", "age", "--columns", "θ")


def test_text_and_csv_have_one_axis_down_and_one_across(run, cube, cube_file):
    expected = cube.pension_mean.sel(sigma=0.05, term=20).transpose("age", "theta")
    *_, header, _, first, _, _, _ = run("slice", cube_file, *TABLE).out.splitlines()
    assert header.split() == ["age", "\\", "theta", *(f"{rate}%" for rate in range(2, 9))]
    assert first.split() == ["30", *(f"{value:.5f}" for value in expected[0].values)]
    text = run("slice", cube_file, *TABLE, "--format", "csv").out
    table = pd.read_csv(io.StringIO(text), index_col="age", engine="pyarrow")
    np.testing.assert_array_equal(table, expected)
    assert (list(table.index), list(map(float, table))) == ([30, 40, 50, 60], list(cube.theta.values))


def test_other_axes_and_variables_go_down_the_side(cube, tmp_path):
    lc.export(lc.select(cube, "mean", sigma=0.1), tmp_path / "t.csv", rows="term", columns="theta")
    table = pd.read_csv(tmp_path / "t.csv", engine="pyarrow")
    assert list(table)[:4] == ["variable", "age", "term", "0.02"]
    pension, bond = (table[table.variable == name].iloc[:, 3:] for name in ("pension_mean", "bond_mean"))
    np.testing.assert_array_equal(pension, cube.pension_mean.sel(sigma=0.1).stack(row=("age", "term")).T)
    np.testing.assert_array_equal(bond, cube.bond_mean.T)


def test_a_workbook_is_ready_to_read_with_every_digit_underneath(cube, tmp_path):
    cube["pension_mean"] = cube.pension_mean * 1e6
    cube["pension_mean_error"] = cube.pension_mean / 1e5
    lc.export(lc.select(cube, "pension_mean", sigma=0.05, term=20), tmp_path / "t.xlsx", rows="age")
    workbook = openpyxl.load_workbook(tmp_path / "t.xlsx")
    assert workbook.sheetnames == ["pension_mean", "pension_mean_error", "Assumptions"]
    sheet, values = workbook.active, cube.pension_mean.sel(sigma=0.05, term=20)
    np.testing.assert_array_equal([row[1:] for row in list(sheet.values)[1:]], values.T)
    assert (sheet["A1"].value, sheet["B1"].value, sheet["A2"].value) == ("age \\ theta", 0.02, 30)
    assert [sheet[cell].number_format for cell in ("B1", "A2", "B2")] == ["0%", "0", "#,##0"]
    assert sheet.freeze_panes == "B2"
    assert len("14,000,000") < sheet.column_dimensions["B"].width < 20
    assert workbook["pension_mean_error"]["B2"].number_format == "#,##0.00"
    (sigma,) = (row[2] for row in workbook["Assumptions"] if row[1].value == "sigma")
    assert (sigma.value, sigma.number_format) == (0.05, "0%")


def test_a_workbook_of_rows_is_formatted_too(tmp_path):
    coords = {"theta": ("theta", [0.025, 0.03], {"display": "percent"}), "year": [2025], "size": [25_000, np.inf]}
    cube = xr.Dataset({"v": (tuple(coords), [[[0.5, -1234.5]], [[np.nan, 3]]])}, coords)
    lc.export(cube, tmp_path / "t.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "t.xlsx")["Values"]
    assert [cell.number_format for cell in sheet[2]] == ["0.0%", "0", "#,##0", "#,##0.00"]
    assert ([cell.value for cell in sheet[3]], sheet.freeze_panes) == ([0.025, 2025, "inf", -1234.5], "D2")


def test_labels_stay_text_and_any_name_gets_a_sheet(scenarios, tmp_path):
    names = [f"a_very_long_name_of_a_contract_{n}_that_goes_on_and_on[mean]" for n in (1, 2)]
    cube = xr.Dataset(dict.fromkeys(names, scenarios.a_mean))
    for suffix in (".xlsx", ".csv"):
        lc.export(cube, tmp_path / f"t{suffix}", rows="age", columns="scenario")
    workbook = openpyxl.load_workbook(tmp_path / "t.xlsx")
    assert [len(name) <= 31 for name in set(workbook.sheetnames)] == [True] * 3
    assert (workbook.active["C1"].value, workbook.active["C1"].data_type) == ("=1+1", "s")
    assert list(pd.read_csv(tmp_path / "t.csv"))[3:5] == ["'=1+1", 'low, "flat"']


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--rows age --columns age", "both down and across"),
        ("age=40 --rows age --columns term", "not an axis here"),
        ("--rows age", "Choose from: theta, sigma, term"),
        ("--rows age --columns term --format json", "text, CSV or Excel"),
        ("--rows age --columns term -o t.nc", "text, CSV or Excel"),
    ],
)
def test_bad_requests_say_what_would_work(run, cube_file, tmp_path, words, message):
    result = run("slice", cube_file, *words.split())
    assert (result.code, result.out, message in result.err) == (2, "", True)
    assert list(tmp_path.iterdir()) == [cube_file]

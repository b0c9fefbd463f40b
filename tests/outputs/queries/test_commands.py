import io
import json
import os
import sys
import tomllib

import helpers
import numpy as np
import pandas as pd
import pytest
import xarray as xr


def test_info_lists_axes_fixed_parameters_variables_and_sources(run, cube, cube_file):
    words = " ".join(run("info", cube_file).out.split())
    assert "theta (θ) 7 2% to 8% in steps of 1%" in words
    assert "table soa:5" in words
    assert "bond_mean zero_coupon_bond exact (theta, term)" in words
    assert "soa:5: 1958 CSO" in words
    assert "age = [30, 40, 50, 60]" in run("info", cube_file, "--spec").out
    assert tomllib.loads(run("info", cube_file, "--spec").out) == json.loads(cube.lifecube_spec)


def test_slice_keeps_notes_apart_from_results(run, cube_file):
    result = run("slice", cube_file, "θ=5.1%", "term=20", "--var", "bond_mean", "--format", "csv", "--nearest")
    assert result.out == f"theta,term,bond_mean\n0.05,20,{float(np.exp(-1.0))!r}\n"
    assert result.err == "Note: Took theta=5%, the nearest to 5.1%.\n"


def test_a_huge_slice_is_previewed_on_a_terminal_and_whole_in_a_pipe(run, tmp_path, monkeypatch):
    xr.Dataset({"v": ("x", np.arange(1001.0))}, attrs={"lifecube_format": 1}).to_netcdf(tmp_path / "long.nc")
    assert len(run("slice", "long.nc").out.splitlines()) == 2 + 1001
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    result = run("slice", "long.nc")
    assert len(result.out.splitlines()) == 2 + 20
    assert "first 20 of 1,001 cells" in result.err


def test_sensitivity_gives_the_same_figures_in_each_format(run, cube_file):
    words = ("sensitivity", cube_file, "term=10", "--var", "bond_mean", "--format")
    data = json.loads(run(*words, "json").out)
    table = pd.read_csv(io.StringIO(run(*words, "csv").out), index_col="axis", engine="pyarrow")
    assert table.total.to_dict() == {row["axis"]: row["total"] for row in data["axes"]}
    assert table.duration["theta"] == data["duration"] == pytest.approx(10, rel=4e-6)
    assert "duration 10, convexity 100" in run(*words, "table").out


def test_diff_names_the_assumption_and_the_place(run, cube_file, doubled, tmp_path):
    doubled.to_netcdf(tmp_path / "doubled.nc")
    words = " ".join(run("diff", cube_file, "doubled.nc").out.split())
    assert "pension_amount 1 2" in words
    assert "at theta=2%, sigma=10%, age=30, term=30" in words
    assert "bond_mean: the same in 21 cells" in words


def test_plot_names_its_own_file(run, cube_file, tmp_path):
    assert run("plot", cube_file, "--var", "bond").err == "Wrote cube-bond_mean.png\n"
    assert (tmp_path / "cube-bond_mean.png").read_bytes().startswith(b"\x89PNG")


def test_a_cubes_text_cannot_drive_the_terminal(run, scenarios, tmp_path):
    scenarios.to_netcdf(tmp_path / "s.nc")
    for command in ("info", "slice", "sensitivity"):
        result = run(command, "s.nc")
        assert r"\x1b[2J" in result.out
        assert "\x1b" not in result.out + result.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("info missing.nc", "no cube at missing.nc"),
        ("slice cube.nc theta=5.5%", "neighbours are 5% and 6%"),
        ("slice cube.nc --nearest --interpolate", "not both"),
        ("slice cube.nc -o a.csv --format json", "leave out --format"),
        ("slice cube.nc age=30 -o cube.nc", "would replace the cube"),
        ("sensitivity cube.nc --var nothing", "no variable"),
    ],
)
def test_bad_input_exits_with_2(run, cube_file, words, message):
    result = run(*words.split())
    assert (result.code, result.out) == (2, "")
    assert message in result.err


def test_a_slice_imports_neither_dask_nor_the_kernels(cube_file):
    done = helpers.run(
        "slice", cube_file, "age=40.5", "--interpolate", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    )
    packages = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert (done.returncode, "xarray" in packages) == (0, True)
    assert not packages & {"dask.array", "numba", "scipy", "matplotlib"}

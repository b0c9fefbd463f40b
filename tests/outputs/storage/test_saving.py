"""What is written, and who else can read it."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import ROOT, program, run, stored

import lifecube as lc

WITHOUT_NETCDF4 = """
import sys, h5netcdf
with h5netcdf.File(sys.argv[1]) as file:
    print(repr(float(file["annuity_mean"][1, 2, 3, 4, 5])), file.attrs["lifecube_format"], "netCDF4" in sys.modules)
"""


@pytest.mark.parametrize("name", ["cube.nc", "cube.zarr"])
@pytest.mark.parametrize("chunks", [None, "auto", {"sigma": 3, "age": 25}], ids=str)
def test_a_saved_cube_comes_back_whole(name, chunks, spec, expected):
    lc.save(lc.Grid.from_file(spec).compute(chunks), spec.with_name(name))
    xr.testing.assert_identical(stored(spec.with_name(name)), expected)
    with xr.open_dataset(spec.with_name(name), engine="zarr" if "zarr" in name else None) as plain:
        xr.testing.assert_equal(plain.load(), expected)


def test_a_cube_can_be_saved_over_its_own_open_file(spec, expected):
    lc.build(spec, path := spec.with_name("cube.nc"))
    with lc.open_cube(path) as cube:
        lc.save(lc.select(cube, phi=0.5), path)
    xr.testing.assert_equal(stored(path), expected.sel(phi=0.5))


def test_compression_keeps_every_bit_and_digits_keep_as_many(spec, expected):
    sizes = []
    for name, options in (("plain.nc", {}), ("packed.nc", {"compress": True}), ("rounded.nc", {"digits": 5})):
        lc.build(spec, spec.with_name(name), **options)
        sizes.append(spec.with_name(name).stat().st_size)
    assert sizes[0] > sizes[1] > 1.5 * sizes[2]
    xr.testing.assert_identical(stored(spec.with_name("packed.nc")), expected)
    errors = abs(stored(spec.with_name("rounded.nc")) / expected - 1).to_dataarray()
    assert 0 < float(errors.max()) < 5e-6


@pytest.mark.parametrize("options", [{}, {"digits": 12}], ids=str)
def test_ncdump_and_h5netcdf_read_it(options, spec, expected):
    lc.build(spec, path := spec.with_name("cube.nc"), **options)
    command = [sys.executable, "-c", WITHOUT_NETCDF4, path]
    value, *rest = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert float(value) == pytest.approx(float(expected.annuity_mean[1, 2, 3, 4, 5]), rel=1e-12)
    assert rest == ["1", "False"]
    dump = subprocess.run(
        [program("ncdump"), "-v", "savings_mean", path], capture_output=True, encoding="utf-8", check=True
    )
    numbers = np.array(dump.stdout.rpartition("savings_mean =")[2].strip("\n ;}").split(","), float)
    assert numbers == pytest.approx(expected.savings_mean.values.ravel(), rel=1e-11)


def test_it_passes_the_cf_checker(spec):
    lc.build(spec, path := spec.with_name("cube.nc"))
    checker = Path(sys.executable).with_name("compliance-checker")
    result = subprocess.run([checker, "--test", "cf:1.11", path], capture_output=True, encoding="utf-8", check=False)
    assert "All tests passed" in result.stdout, result.stdout + result.stderr


def test_a_dry_run_writes_nothing(spec):
    result = run("build", "spec.toml", "-o", "cube.nc", "--dry-run", cwd=spec.parent)
    assert "theta 7, sigma 4, phi 4, age 40, term 20" in result.stdout
    assert "537,600" in result.stdout
    assert "4,300,800" in result.stdout
    assert "Time" in result.stdout
    assert not list(spec.parent.glob("cube*"))


@pytest.mark.parametrize(("name", "message"), [("cube.csv", "end in .nc or .zarr"), ("no/cube.nc", "no folder")])
def test_a_bad_destination_is_named(name, message, spec):
    with pytest.raises(lc.LifecubeError, match=message):
        lc.build(spec, spec.parent / name)


def test_a_folder_that_is_no_cube_is_not_replaced(spec):
    (folder := spec.with_name("mine.zarr")).mkdir()
    (folder / "notes.txt").write_text("Keep this.", "utf-8")
    with pytest.raises(lc.LifecubeError, match="not a cube"):
        lc.build(spec, folder)
    assert (folder / "notes.txt").exists()


@pytest.mark.parametrize("name", ["format-1.nc", "format-1.zarr"])
def test_a_cube_of_format_1_opens_whole(name):
    cube = stored(ROOT / "tests" / "cubes" / name)
    assert cube.attrs["lifecube_format"] == 1
    assert dict(cube.sizes) == {"theta": 2, "table": 2, "term": 2}
    assert list(cube.data_vars) == ["annuity_mean", "annuity_variance"]
    cell = lc.select(cube, theta="6%", table="soa:5", term=20)
    assert [cell.annuity_mean.item(), cell.annuity_variance.item()] == pytest.approx(
        [11.68073347811, 3.060982130546], rel=1e-11
    )
    xr.testing.assert_allclose(lc.Grid.from_dict(json.loads(cube.attrs["lifecube_spec"])).compute(), cube, rtol=1e-12)

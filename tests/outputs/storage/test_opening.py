import errno
import gc
import pickle
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from helpers import ROOT, stored

import lifecube as lc
from lifecube.outputs.queries.describing import describe
from lifecube.outputs.storage.netcdf_lock import NETCDF_LOCK


def write(cube, path):
    if path.suffix == ".zarr":
        cube.to_zarr(path, zarr_format=2, write_empty_chunks=True)
    else:
        cube.to_netcdf(path)
    return path


@pytest.mark.parametrize("name", ["cube.nc", "cube.zarr"])
def test_an_opened_cube_is_the_one_that_was_written(cube, scenarios, tmp_path, name):
    for number, original in enumerate([cube, scenarios]):
        with lc.open_cube(write(original, tmp_path / f"{number}{name}")) as opened:
            picked = {"age": [1, 0, 1], "term": slice(None, None, -2)}
            xr.testing.assert_equal(*(each.isel(picked, missing_dims="ignore") for each in (opened, original)))
            xr.testing.assert_identical(opened, original)


def test_an_open_cube_keeps_its_version_when_a_rebuild_replaces_it(cube, doubled, cube_file):
    old = lc.open_cube(cube_file)
    shipped = pickle.dumps(old)
    write(doubled, cube_file.with_name("new.nc")).replace(cube_file)
    with lc.open_cube(cube_file) as new:
        xr.testing.assert_equal(new, doubled)
    xr.testing.assert_equal(old.copy(deep=True), cube)
    with pytest.raises(lc.LifecubeError, match="replaced since it was opened"):
        pickle.loads(shipped).load()


def test_a_replaced_zarr_cube_is_never_mixed_with_its_successor(cube, doubled, tmp_path):
    old = lc.open_cube(write(cube, tmp_path / "cube.zarr"))
    (tmp_path / "cube.zarr").rename(tmp_path / "old.zarr")
    write(doubled, tmp_path / "cube.zarr")
    with pytest.raises(lc.LifecubeError, match="replaced since it was opened"):
        old.load()


@pytest.mark.parametrize("lost", ["bond_mean/0.0", "age/0"])
def test_a_zarr_cube_that_lost_a_chunk_is_damaged(cube, tmp_path, lost):
    path = write(cube, tmp_path / "cube.zarr")
    (path / lost).unlink()
    with pytest.raises(lc.LifecubeError, match="damaged"):
        lc.open_cube(path).load()


def test_a_selection_outlives_closing_and_pickling(cube, cube_file):
    with lc.open_cube(cube_file) as opened:
        part = lc.select(opened, age=40)
    xr.testing.assert_equal(pickle.loads(pickle.dumps(part)), cube.sel(age=40))
    xr.testing.assert_equal(part.chunk(theta=2).compute(), cube.sel(age=40))


@pytest.mark.parametrize("name", ["cube.nc", "cube.zarr"])
@pytest.mark.parametrize(
    ("attrs", "message"),
    [
        ({}, "not a cube"),
        ({"lifecube_unfinished": "yes"}, "unfinished"),
        ({"lifecube_format": 2, "lifecube_version": "7.0"}, "format 2, from lifecube 7.0"),
    ],
)
def test_foreign_unfinished_and_newer_files_are_refused(tmp_path, name, attrs, message):
    with pytest.raises(lc.LifecubeError, match=message):
        lc.open_cube(write(xr.Dataset({"a": ("x", [1.0])}, attrs=attrs), tmp_path / name))


def test_files_that_are_not_cubes_are_named_for_what_they_are(cube, cube_file, tmp_path):
    (tmp_path / "short.nc").write_bytes(cube_file.read_bytes()[:-500])
    (tmp_path / "spec.toml").write_text("[grid]", encoding="utf-8")
    (tmp_path / "empty.nc").touch()
    messages = {
        "cub.nc": "Did you mean cube.nc",
        "short.nc": "damaged",
        "spec.toml": "lifecube build",
        "empty.nc": "not a netCDF file",
        ".": "not a zarr cube",
    }
    for name, message in messages.items():
        with pytest.raises(lc.LifecubeError, match=message):
            lc.open_cube(tmp_path / name)


def test_threads_can_open_read_and_drop_one_file_at_once(cube, cube_file):
    def read(number):
        return lc.open_cube(cube_file).bond_mean[number % 7].values

    with lc.open_cube(cube_file), ThreadPoolExecutor(8) as pool:
        lines = list(pool.map(read, range(70)))
    np.testing.assert_array_equal(lines, np.tile(cube.bond_mean, (10, 1)))


def test_the_lock_is_reentrant_and_holds_back_xarray(cube_file):
    with xr.open_dataset(cube_file) as plain:
        reader = threading.Thread(target=plain.load)
        with NETCDF_LOCK:
            with NETCDF_LOCK:
                reader.start()
            reader.join(0.2)
            assert reader.is_alive()
        reader.join(10)
        assert not reader.is_alive()


def test_a_dropped_cube_lets_go_of_its_file(cube, cube_file):
    lc.open_cube(cube_file)
    gc.collect()
    cube.to_netcdf(cube_file)  # HDF5 refuses to write to a file that the process still has open.


def test_every_lost_file_of_a_zarr_cube_is_noticed(spec, expected):
    lc.save(expected.isel(theta=[0, 1], sigma=0, phi=0, age=[0], term=9), path := spec.with_name("cube.zarr"))
    for file in (each for each in path.glob("*/c*") if each.is_file()):
        file.rename(aside := spec.with_name("aside"))
        with pytest.raises(lc.LifecubeError, match=f"damaged.*{file.parent.name}"):
            stored(path)
        aside.rename(file)
    assert stored(path).term == 10


def test_a_zarr_cube_of_format_1_that_lost_a_label_is_damaged(tmp_path):
    original = ROOT / "tests" / "cubes" / "format-1.zarr"
    for name in ("term", "age", "sigma", "model", "table"):
        shutil.copytree(original, path := tmp_path / f"{name}.zarr")
        next(each for each in (path / name).rglob("*") if each.is_file() and each.name != "zarr.json").unlink()
        with pytest.raises(lc.LifecubeError, match="damaged"):
            stored(path)


OPENED_TWICE = """
import sys, xarray as xr, lifecube as lc
for path in sys.argv[1:]:
    with lc.open_cube(path) as cube:
        for _ in range(3):
            with xr.open_dataset(path) as plain:
                expected = plain.load()
            lc.open_cube(path).close()
        xr.testing.assert_equal(cube.load(), expected)
"""


def test_plain_xarray_can_open_and_close_an_open_cube(cube, tmp_path):
    """A scalar of text, such as the table's name, is what makes HDF5 crash."""
    lc.save(cube, tmp_path / "new.nc")
    paths = [tmp_path / "new.nc", ROOT / "tests" / "cubes" / "format-1.nc"]
    subprocess.run([sys.executable, "-c", OPENED_TWICE, *paths], check=True)


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF4_CLASSIC"])
def test_a_copy_in_an_older_netcdf_format_opens_unless_it_is_cut_short(cube, scenarios, tmp_path, form):
    for number, original in enumerate([cube, scenarios]):
        original.to_netcdf(path := tmp_path / f"{number}.nc", format=form)
        xr.testing.assert_equal(stored(path), original)
        (tmp_path / "short.nc").write_bytes(path.read_bytes()[:-4])
        with pytest.raises(lc.LifecubeError, match="damaged"):
            stored(tmp_path / "short.nc")


def test_a_copy_with_packed_values_is_decoded_and_not_called_exact(cube, tmp_path):
    packing = {"bond_mean": {"dtype": "int16", "scale_factor": 1e-4, "_FillValue": -1}}
    cube.to_netcdf(tmp_path / "c.nc", encoding=packing | {"pension_skewness": {"_FillValue": -9999.0}})
    opened = stored(tmp_path / "c.nc")
    xr.testing.assert_equal(opened.pension_skewness, cube.pension_skewness)
    xr.testing.assert_allclose(opened.bond_mean, cube.bond_mean, atol=5e-5)
    assert [each["method"] for each in describe(opened)["variables"]] == ["exact", "exact", "exact", "derived"]


def test_describing_and_saving_leave_the_cells_out_of_memory(cube_file):
    with lc.open_cube(cube_file) as opened:
        describe(opened)
        lc.save(opened, cube_file.with_name("again.nc"))
        assert not any(each.variable._in_memory for each in opened.data_vars.values())


@pytest.mark.parametrize("can_be_mapped", [True, False])
def test_a_file_too_large_to_copy_into_memory_opens(cube, cube_file, monkeypatch, can_be_mapped):
    def no_map(*_, **__):
        raise OSError(errno.ENOMEM, "Cannot allocate memory")

    monkeypatch.setattr("lifecube.outputs.storage.netcdf_reader._MOST_BYTES_COPIED", 0)
    if not can_be_mapped:
        monkeypatch.setattr("mmap.mmap", no_map)
    xr.testing.assert_identical(stored(cube_file), cube)

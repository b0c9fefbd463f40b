"""A build deletes only what it can prove it made, and changes no permission."""

import errno
import os
import shutil

import pytest
import xarray as xr
from helpers import stored

import lifecube as lc
from lifecube.outputs.storage import zarr_store
from lifecube.outputs.storage.file_lock import only_writer

BOTH = pytest.mark.parametrize("name", ["c.nc", "c.zarr"])
POSIX = pytest.mark.skipif(os.name == "nt", reason="Windows has neither flock nor these permissions")


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize("can_exchange", [True, False])
def test_a_backup_named_old_stays(cube, doubled, tmp_path, monkeypatch, can_exchange):
    if not can_exchange:
        monkeypatch.setattr(zarr_store, "exchange", lambda *_: False)
    lc.save(cube, tmp_path / "c.zarr")
    (tmp_path / "c.zarr").rename(tmp_path / "c.zarr.old")
    for _ in range(2):
        lc.save(doubled, tmp_path / "c.zarr")
    assert names_in(tmp_path) == ["c.zarr", "c.zarr.old"]
    xr.testing.assert_equal(stored(tmp_path / "c.zarr.old"), cube)
    xr.testing.assert_equal(stored(tmp_path / "c.zarr"), doubled)


def test_a_stop_between_the_two_renames_loses_nothing(cube, doubled, tmp_path, monkeypatch):
    path, rename = tmp_path / "c.zarr", type(tmp_path).rename
    lc.save(cube, path)
    monkeypatch.setattr(zarr_store, "exchange", lambda *_: False)

    def rename_until_the_second(source, target):
        if source.suffix == ".partial":
            raise KeyboardInterrupt
        return rename(source, target)

    monkeypatch.setattr(type(tmp_path), "rename", rename_until_the_second)
    for new in (doubled, doubled.chunk()):  # Only the second can be resumed, and keeps its work.
        with pytest.raises(KeyboardInterrupt):
            lc.save(new, path)
        xr.testing.assert_equal(stored(path), cube)


@BOTH
@pytest.mark.parametrize("suffix", [".partial", ".journal"])
@pytest.mark.parametrize("is_folder", [False, True])
def test_a_users_file_under_a_working_name_stays(cube, tmp_path, name, suffix, is_folder):
    theirs = tmp_path / f"{name}{suffix}"
    if is_folder:
        theirs.mkdir()
        theirs /= "notes.txt"
    theirs.write_text("Keep this.", "utf-8")
    with pytest.raises(lc.LifecubeError, match="not known to be from an earlier build"):
        lc.save(cube, tmp_path / name)
    assert theirs.read_text("utf-8") == "Keep this."


def test_a_users_file_under_the_locks_name_stays(cube, tmp_path):
    (tmp_path / "c.nc.lock").write_text("Keep this.", "utf-8")
    lc.save(cube, tmp_path / "c.nc")
    assert (tmp_path / "c.nc.lock").read_text("utf-8") == "Keep this."


def test_a_users_file_inside_a_zarr_cube_stays(cube, tmp_path):
    lc.save(cube, tmp_path / "c.zarr")
    (tmp_path / "c.zarr" / "age" / "notes.txt").write_text("Keep this.", "utf-8")
    with pytest.raises(lc.LifecubeError, match=r"notes\.txt is no part of the cube"):
        lc.save(cube, tmp_path / "c.zarr")
    assert (tmp_path / "c.zarr" / "age" / "notes.txt").exists()


def test_somebody_elses_zarr_group_is_not_replaced(cube, tmp_path):
    xr.Dataset({"a": ("x", [1.0])}).to_zarr(tmp_path / "c.zarr", consolidated=False)
    with pytest.raises(lc.LifecubeError, match="not a cube"):
        lc.save(cube, tmp_path / "c.zarr")


@POSIX
@pytest.mark.parametrize("name", ["c.nc", "c.zarr", "c.csv"])
def test_what_was_read_only_stays_so(cube, doubled, tmp_path, name):
    path, write = tmp_path / name, lc.export if name == "c.csv" else lc.save
    write(cube, path)
    (file := path / "zarr.json" if path.is_dir() else path).chmod(0o440)
    write(doubled, path)
    assert file.stat().st_mode & 0o777 == 0o440
    assert names_in(tmp_path) == [name]


@POSIX
@BOTH
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_without_flock_one_build_runs_and_a_second_is_refused(cube, tmp_path, monkeypatch, name, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", flock)
    lc.save(cube, tmp_path / name)
    with only_writer(tmp_path / name), pytest.raises(lc.LifecubeError, match="Another build"):
        lc.save(cube, tmp_path / name)
    assert names_in(tmp_path) == [name]


@pytest.mark.parametrize("copy", [shutil.copy, shutil.copy2])
def test_an_open_cube_never_shows_what_is_copied_over_it(cube, doubled, tmp_path, copy):
    other = doubled.assign_coords(age=doubled.age + 1)
    lc.save(cube, tmp_path / "c.nc")
    lc.save(other, tmp_path / "other.nc")
    with lc.open_cube(tmp_path / "c.nc") as old:
        for term in range(3):
            assert old.bond_mean[0, term] == cube.bond_mean[0, term]
        copy(tmp_path / "other.nc", tmp_path / "c.nc")
        for name in ("bond_mean", "pension_mean"):
            with pytest.raises(lc.LifecubeError, match="replaced since it was opened"):
                old[name].load()
        xr.testing.assert_equal(stored(tmp_path / "c.nc"), other)

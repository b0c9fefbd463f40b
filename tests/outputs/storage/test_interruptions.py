"""Whatever stops a build, an older cube stays whole and finished blocks are not lost."""

import errno
import logging
import multiprocessing
import os
import random
import shutil
import threading
import time

import pytest
import xarray as xr
from doomed_build import build_and_report
from helpers import ROOT, stored

import lifecube as lc
from lifecube.outputs.storage.netcdf_store import NetcdfStore

pytestmark = pytest.mark.usefixtures("small_blocks")
BOTH = pytest.mark.parametrize("name", ["cube.nc", "cube.zarr"])


def stop_half_way(done):
    if done >= 0.5:
        raise KeyboardInterrupt


def interrupted(spec, path):
    with pytest.raises(KeyboardInterrupt):
        lc.build(spec, path, progress=stop_half_way)


def finish(spec, path, caplog, **options):
    """What the build said, and the share that was done after its first block."""
    shares = []
    with caplog.at_level(logging.INFO, "lifecube"):
        lc.build(spec, path, progress=shares.append, **options)
    assert [each.name for each in path.parent.glob(f"{path.name}*")] == [path.name]
    return caplog.text, min(shares, default=1)


@pytest.fixture
def older(expected):
    return expected.isel(age=[0], term=[0])


def test_twenty_kills_at_random_moments(spec, expected, older, caplog, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests"), prepend=os.pathsep)
    method = "forkserver" if "forkserver" in multiprocessing.get_all_start_methods() else "spawn"
    context, draw = multiprocessing.get_context(method), random.Random(7)
    context.set_forkserver_preload(["doomed_build"])
    for attempt in range(20):
        path, compress = spec.with_name("cube.zarr" if attempt % 4 == 3 else "cube.nc"), attempt % 5 == 4
        lc.save(older, path)
        ours, theirs = context.Pipe()
        share = draw.choice([0, 1, *(draw.random() for _ in range(4))])
        child = context.Process(target=build_and_report, args=(spec, path, compress, share, theirs))
        child.start()
        assert ours.poll(120)
        time.sleep(draw.uniform(0, 0.01 if share else 0.1))
        child.kill()
        child.join()
        # Where a folder cannot be replaced in one step, the older zarr cube has another name for an instant.
        there = stored(path if path.exists() else next(path.parent.glob("cube.zarr." + "?" * 16)))
        xr.testing.assert_equal(there, older if there.sizes["age"] == 1 else expected)
        finish(spec, path, caplog, compress=compress)
        xr.testing.assert_identical(stored(path), expected)
    assert caplog.text.count("Resuming") >= 8


@pytest.mark.parametrize("seed", range(20))
def test_a_write_that_fails_at_a_random_moment(seed, spec, expected, older, caplog, monkeypatch):
    path, write, left = spec.with_name("cube.nc"), NetcdfStore.write, [random.Random(seed).randrange(32)]
    blocks_written = left[0]
    lc.save(older, path)

    def write_until_full(store, piece, arrays):
        left[0] -= 1
        write(store, piece, arrays if left[0] >= 0 else [arrays[0], *(0 * each for each in arrays[1:])])
        if left[0] < 0:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(NetcdfStore, "write", write_until_full)
        with pytest.raises(lc.LifecubeError, match=r"No space left.* untouched"):
            lc.build(spec, path)
    xr.testing.assert_equal(stored(path), older)
    said, _ = finish(spec, path, caplog)
    assert (f"Resuming: {blocks_written} of 32 blocks" in said) == bool(blocks_written)
    xr.testing.assert_identical(stored(path), expected)


@BOTH
def test_a_build_goes_on_from_the_finished_blocks(name, spec, expected, caplog):
    path = spec.with_name(name)
    interrupted(spec, path)
    assert not path.exists()
    with pytest.raises(lc.LifecubeError, match="unfinished"):
        lc.open_cube(f"{path}.partial")
    said, first = finish(spec, path, caplog)
    assert "Resuming: 16 of 32" in said
    assert first > 0.5
    xr.testing.assert_identical(stored(path), expected)


def test_saving_a_lazy_cube_goes_on_too(spec, expected, caplog, monkeypatch):
    path, write, count = spec.with_name("cube.nc"), NetcdfStore.write, iter(range(99))
    with monkeypatch.context() as patch:
        patch.setattr(NetcdfStore, "write", lambda *each: stop_half_way(next(count) / 6) or write(*each))
        with pytest.raises(KeyboardInterrupt):
            lc.save(lc.Grid.from_file(spec).compute(chunks={"sigma": 1}), path)
    with caplog.at_level(logging.INFO, "lifecube"):
        lc.save(lc.Grid.from_file(spec).compute(chunks={"sigma": 1}), path)
    assert "Resuming: 3 of" in caplog.text
    xr.testing.assert_identical(stored(path), expected)


@pytest.mark.parametrize("changed", ["spec.toml", "rates.csv", "version"])
def test_a_change_starts_it_again(changed, spec, caplog, monkeypatch):
    path = spec.with_name("cube.nc")
    interrupted(spec, path)
    if changed == "version":
        monkeypatch.setattr("lifecube.outputs.storage.saving.VERSION", "99")
    else:
        text = spec.with_name(changed).read_text("utf-8")
        spec.with_name(changed).write_text(text.replace("= 0.04", "= 0.05").replace("30,0.001", "30,0.002"), "utf-8")
    assert "Starting again" in finish(spec, path, caplog)[0]
    xr.testing.assert_identical(stored(path), lc.Grid.from_file(spec).compute())


@pytest.mark.parametrize("damage", ["a block", "the head", "cut short", "the journal"])
def test_a_damaged_partial_cube_is_noticed(damage, spec, expected, caplog):
    path = spec.with_name("cube.nc")
    interrupted(spec, path)
    with spec.with_name("cube.nc.journal" if damage == "the journal" else "cube.nc.partial").open("r+b") as file:
        if damage == "cut short":
            file.truncate(500_000)
        else:
            file.seek(400_000 if damage == "a block" else 0)
            file.write(b"\1" * 200)
    said = finish(spec, path, caplog)[0]
    assert "damaged" in said or "Starting again" in said
    xr.testing.assert_identical(stored(path), expected)


@BOTH
def test_a_second_build_to_the_same_path_is_refused(name, spec, expected):
    path, refusals = spec.with_name(name), []

    def second():
        with pytest.raises(lc.LifecubeError, match="Another build") as caught:
            lc.build(spec, path)
        refusals.append(caught)

    def meanwhile(done):
        if done > 0.5 and not refusals:
            (thread := threading.Thread(target=second)).start()
            thread.join()

    lc.build(spec, path, progress=meanwhile)
    assert refusals
    xr.testing.assert_identical(stored(path), expected)


def test_a_cube_that_cannot_fit_on_the_disk_is_refused_before_any_work(spec, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: type("Usage", (), {"free": 1000}))
    with pytest.raises(lc.LifecubeError, match="GB of disk"):
        lc.build(spec, spec.with_name("cube.nc"), progress=pytest.fail)
    assert not list(spec.parent.glob("cube*"))


FACTOR = {"now": 1.0, "calls_left": 0}


def scaled(cells):
    FACTOR["calls_left"] -= 1
    if FACTOR["calls_left"] == 0:
        raise ZeroDivisionError
    return cells * FACTOR["now"]


@BOTH
def test_a_save_through_a_users_function_starts_again(name, spec, expected):
    def lazy():
        cube = lc.Grid.from_file(spec).compute(chunks={"sigma": 1})[["annuity_mean"]]
        mean = cube.annuity_mean
        return cube.assign(annuity_mean=mean.copy(data=mean.data.map_blocks(scaled, meta=mean.data._meta, name="same")))

    FACTOR.update(now=1.0, calls_left=4)
    with pytest.raises(ZeroDivisionError):
        lc.save(lazy(), spec.with_name(name), workers=1)
    FACTOR.update(now=2.0)
    lc.save(lazy(), spec.with_name(name))
    xr.testing.assert_equal(stored(spec.with_name(name)).annuity_mean, 2 * expected.annuity_mean)


def test_saving_days_of_work_warns_first(tmp_path):
    theta = {"start": 0.01, "stop": 0.08, "num": 10_000}
    level = {"level0": 0.04, "level_kappa": 0.1, "level_sigma": 0.05, "rho": 0.5}
    interest = lc.CIR2(theta=theta, kappa=0.3, sigma=0.05, delta0=0.03, paths=10_000_000, **level)
    lazy = lc.Grid(interest=interest, contracts={"b": lc.ZeroCouponBond()}, term=60).compute(chunks={"theta": 1000})
    with pytest.raises(lc.LifecubeWarning, match=r"will take about \d+ days"):
        lc.save(lazy, tmp_path / "cube.nc", workers=1)
    assert not list(tmp_path.iterdir())

"""Builds on a real cluster, on loopback."""

import distributed
import psutil
import pytest
import xarray as xr
from helpers import run, stored

import lifecube as lc


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("name", ["cube.nc", "cube.zarr"])
def test_losing_a_worker_changes_nothing(name, client, spec, expected):
    client.wait_for_workers(2)
    grid, victims = lc.Grid.from_file(spec), [next(iter(client.run(lambda: psutil.Process().pid).values()))]
    spec.with_name("rates.csv").unlink()  # Workers need none of the client's files.

    def kill_one(done):
        if done > 0.3 and victims:
            psutil.Process(victims.pop()).kill()

    lc.build(grid, spec.with_name(name), scheduler=client.scheduler.address, progress=kill_one)
    assert not victims
    xr.testing.assert_identical(stored(spec.with_name(name)), expected)


@pytest.mark.parametrize("name", ["cube.nc", "cube.zarr"])
def test_saving_a_lazy_cube(name, client, spec, expected):
    lc.save(lc.Grid.from_file(spec).compute(chunks={"phi": 1}), spec.with_name(name), scheduler=client)
    xr.testing.assert_identical(stored(spec.with_name(name)), expected)


def test_computing_a_lazy_cube(client, spec, expected):
    xr.testing.assert_identical(client.compute(lc.Grid.from_file(spec).compute(chunks={"phi": 1})).result(), expected)


def test_the_command(client, spec, expected):
    result = run("build", "spec.toml", "-o", "cube.zarr", "--scheduler", client.scheduler.address, cwd=spec.parent)
    assert result.returncode == 0, result.stderr
    xr.testing.assert_identical(stored(spec.with_name("cube.zarr")), expected)


@pytest.mark.usefixtures("small_blocks")
def test_losing_every_worker_ends_the_build_with_a_message(spec, expected, monkeypatch, caplog):
    monkeypatch.setattr("lifecube.outputs.storage.pools._PATIENCE_SECONDS", 0.5)
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(processes=False, protocol="tcp", **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):

        def lose_it(done):
            if done > 0.3 and cluster.workers:
                cluster.sync(cluster.workers.pop(0).close)
                cluster.worker_spec.clear()

        with pytest.raises(lc.LifecubeError, match="no workers left"):
            lc.build(spec, spec.with_name("cube.nc"), scheduler=client, progress=lose_it)
    assert "lost all its workers" in caplog.text
    lc.build(spec, spec.with_name("cube.nc"))
    xr.testing.assert_identical(stored(spec.with_name("cube.nc")), expected)

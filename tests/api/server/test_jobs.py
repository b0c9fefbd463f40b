import json
import math
import os
import shutil

import pytest
import tomli_w
import xarray as xr
from serving import SLOW, WITH_GAPS, Service, bond, has_ended, refusal, wait_for

import lifecube as lc
from lifecube.outputs.storage.file_lock import only_writer
from lifecube.server.staging import clear_abandoned, staging


def amount(service, name):
    return service.rows(name, "theta=0.02&term=5")[0]["bond_mean"] / math.exp(-0.1)


def start_slow_job(service, name, **options):
    """Once it has begun to write."""
    id = service.submit(name, SLOW, **options)
    wait_for(lambda: list(service.folder.glob(f".*{id}/*.partial")))
    return id


def test_builds_the_cube_that_the_command_would(service, demo):
    reply = service.post("/cubes/posted", content=demo.lifecube_spec, headers={"Content-Type": "application/json"})
    assert reply.status_code == 202
    assert reply.headers["Location"] == f"/jobs/{reply.json()['id']}"
    job = service.outcome(reply.json()["id"])
    assert (job["state"], job["progress"], job["cube"], job["error"]) == ("done", 1, "posted", None)
    assert job["cells"] == service.listed()["posted"]["cells"]
    xr.testing.assert_allclose(xr.load_dataset(service.folder / "posted.nc"), demo, rtol=1e-13)


def test_takes_toml(service):
    reply = service.post("/cubes/toml", content=tomli_w.dumps(bond(3)), headers={"Content-Type": "application/toml"})
    service.outcome(reply.json()["id"])
    assert amount(service, "toml") == pytest.approx(3)


@pytest.mark.parametrize("interest", [{"thetta": 0.06}, {"theta": 6}, {"theta": "\ud800"}])
def test_a_bad_spec_gets_the_commands_message_at_once(service, interest):
    spec = bond(interest={"model": "fixed"} | interest)
    with pytest.raises(lc.LifecubeError) as expected:
        lc.Grid.from_dict(spec)
    body = json.dumps(spec)
    reply = service.post("/cubes/bad", content=body, headers={"Content-Type": "application/json"})
    assert (reply.status_code, reply.json()) == (422, {"detail": str(expected.value), "key": expected.value.key})


@pytest.mark.parametrize("body", [b"", b"{", b"[1, 2]", b"null", b"\xff\xfe\x00", b'{"a":' * 100_000], ids=len)
def test_a_body_that_is_no_spec(service, body):
    refusal(service.post("/cubes/bad", content=body, headers={"Content-Type": "application/json"}), 422)


def test_warnings_reach_the_client(service):
    accepted = service.post("/cubes/gaps", json=bond(interest=WITH_GAPS)).json()
    (warning,) = service.outcome(accepted["id"])["warnings"]
    assert "stationary" in warning
    assert accepted["warnings"] == [warning]
    assert [row["bond_mean"] is None for row in service.rows("gaps", "term=5&phi2=0.5")] == [False, True]


def test_replaces_only_when_asked(service):
    service.build("kept", bond(1))
    for query in ("", "?replace=false"):
        assert "replace=true" in refusal(service.post(f"/cubes/kept{query}", json=bond(2)), 409)
    assert "Did you mean replace?" in refusal(service.post("/cubes/kept?replac=true", json=bond(2)), 422)
    assert amount(service, "kept") == pytest.approx(1)
    service.build("kept", bond(2), replace=True)
    assert amount(service, "kept") == pytest.approx(2)


def test_progress_cancelling_and_the_queue(service, stock):
    shutil.copy(stock / "one.nc", service.folder / "old.nc")
    running = start_slow_job(service, "old", replace=True)
    unwanted, overtaken, last = (service.submit(name, bond(3)) for name in ("unwanted", "overtaken", "last"))
    assert "already building" in refusal(service.post("/cubes/last", json=bond()), 409)
    assert 0 < wait_for(lambda: service.job(running)["progress"]) < 1
    assert [service.job(id)["state"] for id in (running, unwanted)] == ["running", "queued"]
    assert amount(service, "old") == pytest.approx(1)
    assert list(service.listed()) == ["demo", "old"]
    shutil.copy(stock / "two.nc", service.folder / "overtaken.nc")

    for id in (unwanted, running):
        assert service.delete(f"/jobs/{id}").json()["state"] == "cancelled"
    assert service.outcome(last)["state"] == "done"
    assert service.delete(f"/jobs/{last}").json()["state"] == "done"
    assert [service.job(id)["state"] for id in (running, unwanted, overtaken)] == ["cancelled", "cancelled", "failed"]
    assert "already a cube" in service.job(overtaken)["error"]
    amounts = {name: amount(service, name) for name in service.listed() if name != "demo"}
    assert amounts == pytest.approx({"last": 3, "old": 1, "overtaken": 2})


def test_a_build_whose_process_dies_has_failed(service):
    id = start_slow_job(service, "doomed")

    def builders():
        return [each for each in service.family() if any(".partial" in file.path for file in each.open_files())]

    wait_for(builders)[0].kill()
    assert "ended without a result" in service.outcome(id)["error"]
    assert list(service.listed()) == ["demo"]


def test_a_restart_leaves_no_job_no_process_and_no_partial_cube(tmp_path):
    (folder := tmp_path / "served").mkdir()
    with Service(folder, tmp_path / "log") as first:
        id = start_slow_job(first, "interrupted")
        family = first.family()
        first.process.kill()
        wait_for(lambda: all(map(has_ended, family)))
        assert first.leftovers()
    with Service(folder, tmp_path / "log") as second:
        refusal(second.get(f"/jobs/{id}"), 404)
        assert second.listed() == {}
        assert list(folder.iterdir()) == []


def test_a_second_service_leaves_the_first_ones_job_alone(tmp_path):
    with staging(tmp_path / "x.nc", "1" * 16) as place:
        clear_abandoned(tmp_path)
        assert place.is_dir()
    assert list(tmp_path.iterdir()) == []


def test_a_job_and_a_build_exclude_each_other(service):
    with only_writer(service.folder / "shared.nc"):
        error = service.outcome(service.submit("shared", bond()))["error"]
    assert error.startswith("Another build is writing shared.nc.")
    id = start_slow_job(service, "shared")
    with pytest.raises(lc.LifecubeError, match="Another build"):
        lc.build(lc.Grid.from_dict(bond()), service.folder / "shared.nc")
    service.delete(f"/jobs/{id}")


@pytest.mark.skipif(os.name == "nt", reason="Windows replaces no read-only file")
def test_a_job_leaves_a_read_only_cube_read_only(service):
    service.build("fixed", bond(1))
    (service.folder / "fixed.nc").chmod(0o440)
    service.build("fixed", bond(2), replace=True)
    assert amount(service, "fixed") == pytest.approx(2)
    assert (service.folder / "fixed.nc").stat().st_mode & 0o777 == 0o440

import http.client
import json
import select
from contextlib import closing

import netCDF4
import numpy as np
import pytest
from serving import PATIENCE_SECONDS, SLOW, bond, refusal, wait_for

import lifecube as lc
from lifecube.server import limits
from lifecube.server.checking import Checker
from lifecube.server.folder import Folder
from lifecube.server.jobs import Jobs

JSON = {"Content-Type": "application/json"}


def hollow_cube(path, **labels):
    """A cube of any size in a small file. Only the cell at the first labels has a value."""
    with netCDF4.Dataset(path, "w") as file:
        file.lifecube_format = 1
        for axis, values in labels.items():
            values = np.array(values, object if isinstance(values[0], str) else float)
            file.createDimension(axis, len(values))
            file.createVariable(axis, str if values.dtype == object else float, [axis])[:] = values
        chunks = [min(len(values), 100) for values in labels.values()]
        file.createVariable("x", float, list(labels), fill_value=np.nan, chunksizes=chunks)[(0,) * len(labels)] = 1


def test_body_size(service):
    at_limit = json.dumps(bond()).ljust(limits.BODY_BYTES).encode()
    assert service.outcome(service.post("/cubes/x", content=at_limit, headers=JSON).json()["id"])["state"] == "done"
    for unannounced in (False, True):
        body = iter([at_limit, b" "]) if unannounced else at_limit + b" "
        assert "1 MB" in refusal(service.post("/cubes/y", content=body, headers=JSON), 413)


def test_a_large_body_is_refused_before_it_is_sent(service):
    with closing(
        http.client.HTTPConnection("127.0.0.1", service.base_url.port, timeout=PATIENCE_SECONDS)
    ) as connection:
        connection.request("POST", "/cubes/x", headers=JSON | {"Content-Length": str(10**12)})
        assert connection.getresponse().status == 413


def test_cells_in_a_slice(service):
    hollow_cube(service.folder / "large.nc", a=range(1000), b=range(1000))
    assert "501,000 cells, and the limit is 500,000" in refusal(service.get("/cubes/large/slice?a=:500"), 422)
    assert service.get("/cubes/large/slice?a=:499&format=parquet").status_code == 200
    assert "for a workbook is 50,000" in refusal(service.get("/cubes/large/slice?a=:50&format=xlsx"), 422)


def test_labels_in_a_slice(service):
    hollow_cube(service.folder / "wordy.nc", a=["long" * 1000, "short"], b=range(50_000))
    assert "400 MB of labels in its rows, and the limit is 200 MB" in refusal(service.get("/cubes/wordy/slice"), 422)
    assert len(service.rows("wordy", "b=0")) == 2


def test_cells_for_sobol_indices_and_for_solving(service):
    hollow_cube(service.folder / "vast.nc", a=range(10_000), b=range(10_000))
    assert "the limit is 5,000,000" in refusal(service.get("/cubes/vast/solve?equals=1&along=a"), 422)
    assert service.get("/cubes/vast/sensitivity?a=0&b=0&hold=b").status_code == 200
    assert "the limit is 50,000,000" in refusal(service.get("/cubes/vast/sensitivity?a=0&b=0"), 422)
    for query in ("a=0&b=0&sobol=false", "a=0:1&b=0"):
        assert service.get(f"/cubes/vast/sensitivity?{query}").json()["value"] == 1


def test_a_jobs_size(service):
    interest = {"model": "fixed", "theta": {"start": 0, "stop": 0.1, "num": 10_000}}
    spec = bond({"start": 1, "stop": 1000}, interest=interest, grid={"term": list(range(1, 61)), "statistics": "mean"})
    assert "600,000,000 cells, and a job's limit is 500,000,000" in refusal(service.post("/cubes/x", json=spec), 422)


def test_a_jobs_work(service):
    spec = SLOW | {"interest": SLOW["interest"] | {"theta": {"start": 0, "stop": 0.1, "num": 500}}}
    assert "limit is 60 minutes of work" in refusal(service.post("/cubes/x", json=spec), 422)


def test_queue_length(service):
    ids = [service.submit(f"slow{n}", SLOW) for n in range(limits.QUEUE_LENGTH)]
    try:
        reply = service.post("/cubes/more", json=SLOW)
        assert "limit is 8 jobs" in refusal(reply, 429)
        assert "Retry-After" in reply.headers
        service.delete(f"/jobs/{ids.pop()}")
        ids.append(service.submit("more", SLOW))
        wait_for(lambda: service.job(ids[0])["state"] == "running")
    finally:
        for id in reversed(ids):
            service.delete(f"/jobs/{id}")


@pytest.mark.parametrize(("limit", "words"), [("CHECK_SECONDS", "limit of 0 s"), ("CHECK_BYTES", "0 GB of memory")])
def test_the_time_and_memory_of_a_check(tmp_path, monkeypatch, limit, words):
    monkeypatch.setattr(limits, limit, 0)
    checker = Checker(tmp_path)
    try:
        with pytest.raises(lc.LifecubeError, match=words):
            checker.check(json.dumps(bond()).encode())
    finally:
        checker.stop()


def test_slices_do_not_wait_for_a_check(service):
    children = service.family()[1:]
    with closing(
        http.client.HTTPConnection("127.0.0.1", service.base_url.port, timeout=PATIENCE_SECONDS)
    ) as connection:
        try:
            for child in children:
                child.suspend()
            connection.request("POST", "/cubes/x", json.dumps(bond("much")), JSON)
            for age in (20, 30, 40):
                assert service.rows("demo", f"age={age}")
            assert not select.select([connection.sock], [], [], 0)[0]
        finally:
            for child in children:
                child.resume()
        assert connection.getresponse().status == 422


@pytest.mark.parametrize(("limit", "words"), [("JOB_RUNNING_SECONDS", "0 s"), ("JOB_BYTES", "0 GB of memory")])
def test_the_time_and_memory_of_a_running_job(tmp_path, monkeypatch, limit, words):
    monkeypatch.setattr(limits, limit, 0)
    monkeypatch.setattr(Checker, "check", lambda *_: (4, []))
    jobs = Jobs(Folder(tmp_path))
    try:
        job = jobs.submit("x", json.dumps(bond()).encode(), replace=False)
        wait_for(lambda: job.state not in ("queued", "running"))
    finally:
        jobs.stop()
    assert (job.state, list(tmp_path.iterdir())) == ("failed", [])
    assert f"This job passed the limit of {words}" in job.error

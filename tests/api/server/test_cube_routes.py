import csv
import io
import json
import math
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
import xarray as xr
from serving import bond, refusal, wait_for
from typer.testing import CliRunner

import lifecube as lc
from lifecube.cli import app
from lifecube.server.folder import Folder
from lifecube.server.refusal import Refusal

POINT = "theta=0.06&sigma=0.01&phi=0.5&age=40&term=20"
AT = {"theta": 0.06, "sigma": 0.01, "phi": 0.5, "age": 40, "term": 20}


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)))


def amounts(rows):
    return {round(row["bond_mean"] * math.exp(row["theta"] * row["term"]), 9) for row in rows}


def test_lists_and_describes(service, demo):
    assert service.url.startswith("http://127.0.0.1:")
    (entry,) = service.get("/cubes").json()
    assert (entry["name"], entry["title"], entry["error"]) == ("demo", demo.title, None)
    assert entry["cells"] == sum(each.size for each in demo.data_vars.values())
    about = service.get("/cubes/demo").json()
    assert {axis["name"]: axis["values"] for axis in about["axes"]} == {dim: list(demo[dim]) for dim in demo.dims}
    assert [each["name"] for each in about["variables"]] == list(demo.data_vars)


@pytest.mark.parametrize("query", [POINT, POINT.replace("0.06", "6%"), POINT.replace("theta=0.06", "θ=6%25")])
def test_a_point_is_the_cubes_own(service, demo, query):
    assert service.rows("demo", query) == [AT | {name: float(each) for name, each in demo.sel(AT).data_vars.items()}]


@pytest.mark.parametrize("form", ["json", "csv", "parquet", "netcdf"])
@pytest.mark.parametrize("age", ["30:50", ":"], ids=["small", "large"])
def test_every_format_has_full_precision(service, demo, form, age, tmp_path):
    body = service.get(f"/cubes/demo/slice?age={age}&term=10,20,30&var=annuity&var=savings_std&format={form}").content
    if form == "netcdf":
        (tmp_path / "slice.nc").write_bytes(body)
        found = xr.load_dataset(tmp_path / "slice.nc")
    else:
        read = {
            "json": lambda: pd.DataFrame(json.loads(body)),
            "csv": lambda: pd.DataFrame(csv.DictReader(body.decode().splitlines())).map(float),
            "parquet": lambda: pd.read_parquet(io.BytesIO(body)),
        }
        found = read[form]().set_index(list(AT)).to_xarray()
    names = ["annuity_mean", "annuity_std", "annuity_skewness", "savings_std"]
    expected = demo[names].sel(age=slice(30, 50) if age == "30:50" else slice(None), term=[10, 20, 30])
    xr.testing.assert_equal(found.reset_coords(drop=True), expected.reset_coords(drop=True))


@pytest.mark.parametrize("route", ["slice", "sensitivity"])
@pytest.mark.parametrize("form", ["json", "csv"])
def test_answers_as_the_command_does(service, stock, route, form):
    printed = command(
        route, stock / "demo.nc", "theta=6%", "age=30:50", "--var", "savings_std", "--format", form
    ).stdout
    reply = service.get(f"/cubes/demo/{route}?theta=6%25&age=30:50&var=savings_std&format={form}")
    assert reply.json() == json.loads(printed) if form == "json" else reply.text == printed


@pytest.mark.parametrize("route", ["slice", "sensitivity"])
@pytest.mark.parametrize("words", ["thetta=0.06", "theta=0.061", "age=50:30", "age=", "age=30 age=40"])
def test_a_bad_selection_gets_the_commands_message(service, stock, route, words):
    error = command(route, stock / "demo.nc", *words.split()).exception
    reply = service.get(f"/cubes/demo/{route}?{words.replace(' ', '&')}")
    assert (reply.status_code, reply.json()) == (422, {"detail": str(error), "key": error.key})


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/cubes/dem", 404, "Did you mean demo?"),
        ("/cubes/dem/slice", 404, "Did you mean demo?"),
        ("/jobs/0", 404, "no job"),
        ("/cube", 404, "/openapi.json"),
        ("/cubes/demo/slice?format=cvs", 422, "Did you mean csv?"),
        ("/cubes/demo/slice?format=csv&format=json", 422, "twice"),
        ("/cubes/demo/slice?nearest=perhaps", 422, "true"),
        ("/cubes/demo/slice?var=annuity_man", 422, "Did you mean annuity_mean?"),
    ],
)
def test_says_what_is_wrong(service, path, status, words):
    assert words in refusal(service.get(path), status)


@pytest.mark.parametrize("option", ["nearest", "interpolate"])
def test_a_value_off_the_grid_comes_with_a_note(service, demo, option):
    reply = service.get(f"/cubes/demo/slice?{POINT.replace('0.06', '0.062')}&{option}=true")
    expected = lc.select(demo, at=AT | {"theta": 0.062}, **{option: True})
    assert reply.json()[0]["annuity_mean"] == float(expected.annuity_mean)
    assert json.loads(reply.headers["Lifecube-Notes"]) == [expected.lifecube_notes]


def test_many_notes_do_not_swell_the_header(service):
    ages = ",".join(str(20 + n / 7) for n in range(300))
    notes = service.get(f"/cubes/demo/slice?age={ages}&term=5&nearest=true").headers["Lifecube-Notes"]
    assert len(notes) < 2_100
    assert "more notes" in json.loads(notes)[-1]


def test_an_axis_with_the_name_of_an_option(service):
    theta = {"dims": ["format"], "coords": {"format": ["csv", "json"]}, "values": [0.02, 0.04]}
    lc.build(lc.Grid.from_dict(bond(interest={"model": "fixed", "theta": theta})), service.folder / "odd.nc")
    assert service.rows("odd", "at.format=csv&term=5")[0]["bond_mean"] == pytest.approx(math.exp(-0.1))


def test_follows_the_folder_without_a_restart(service, stock):
    path = service.folder / "new.nc"
    shutil.copy(stock / "one.nc", path)
    assert service.listed()["new"]["cells"] == 4
    assert amounts(service.rows("new")) == {1}
    before = service.get("/cubes/new/slice").headers["ETag"]
    assert service.get("/cubes/new").headers["ETag"] == before

    lc.build(lc.Grid.from_dict(bond(2, title="Rebuilt")), path)
    assert amounts(service.rows("new")) == {2}
    assert service.get("/cubes/new/slice").headers["ETag"] != before
    assert service.listed()["new"]["title"] == "Rebuilt"

    path.unlink()
    refusal(service.get("/cubes/new/slice"), 404)
    assert "new" not in service.listed()


def test_a_copy_over_an_open_cube_is_read_afresh(service, stock, demo):
    shutil.copy(stock / "one.nc", service.folder / "copy.nc")
    service.rows("copy")
    shutil.copy(stock / "demo.nc", service.folder / "copy.nc")
    assert service.rows("copy", POINT)[0]["annuity_mean"] == float(demo.annuity_mean.sel(AT))


def test_a_copy_in_the_middle_of_a_reply_is_refused(stock, tmp_path):
    shutil.copy(stock / "one.nc", tmp_path / "cube.nc")
    folder = Folder(tmp_path)
    with pytest.raises(Refusal, match="written over"):
        folder.read("cube", lambda _: shutil.copy(stock / "demo.nc", tmp_path / "cube.nc"))
    folder.open_cubes.close_idle(0)


def test_no_reply_mixes_two_versions(service):
    service.build("changing", bond(1))
    seen, stop = {}, threading.Event()

    def read():
        while not stop.is_set():
            reply = service.get("/cubes/changing/slice")
            (amount,) = amounts(reply.json())
            assert seen.setdefault(reply.headers["ETag"], amount) == amount

    with ThreadPoolExecutor(3) as pool:
        readers = [pool.submit(read) for _ in range(3)]
        try:
            for amount in range(2, 5):
                service.build("changing", bond(amount), replace=True)
                wait_for(lambda amount=amount: amount in list(seen.values()) or any(each.done() for each in readers))
        finally:
            stop.set()
    for reader in readers:
        reader.result()
    assert set(seen.values()) >= {2, 3, 4}


def test_plotly_is_sent_only_once(service):
    tag = service.get("/static/plotly.min.js").headers["ETag"]
    assert service.get("/static/plotly.min.js", headers={"If-None-Match": tag}).status_code == 304


def test_lets_go_of_a_cube_that_is_not_in_use(service, stock):
    shutil.copy(stock / "one.nc", service.folder / "idle.nc")
    service.rows("idle")
    wait_for(lambda: not any(file.path.endswith("idle.nc") for each in service.family() for file in each.open_files()))


def test_a_damaged_file_hides_no_other(service, stock):
    whole = (stock / "demo.nc").read_bytes()
    for name, content in {"cut": whole[: len(whole) // 2], "empty": b"", "text": b"age,qx"}.items():
        (service.folder / f"{name}.nc").write_bytes(content)
    xr.Dataset({"x": 1}).to_netcdf(service.folder / "foreign.nc")
    (service.folder / "building.nc.partial").write_bytes(whole)
    errors = {name: entry["error"] for name, entry in service.listed().items()}
    assert errors.pop("demo") is None
    assert list(errors) == ["cut", "empty", "foreign", "text"]
    for name, error in errors.items():
        assert error.startswith(f"{name}.nc ")
        assert refusal(service.get(f"/cubes/{name}/slice"), 422) == error


@pytest.mark.parametrize("path", ["/cubes/demo", f"/cubes/demo/slice?{POINT}", "/cubes/demo/sensitivity", "/"])
def test_a_client_that_has_the_reply_is_told_so(service, path):
    etag = service.get(path).headers["ETag"]
    for known in (etag, f'"other", W/{etag}', "*"):
        reply = service.get(path, headers={"If-None-Match": known})
        assert (reply.status_code, reply.content, reply.headers["ETag"]) == (304, b"", etag)
    assert service.get(path, headers={"If-None-Match": '"other"'}).status_code == 200


def test_an_etag_covers_neither_a_rebuild_nor_a_bad_request(service):
    service.build("tagged", bond(1))
    known = {"If-None-Match": service.get("/cubes/tagged/slice").headers["ETag"]}
    refusal(service.get("/cubes/tagged/slice?term=7", headers=known), 422)
    service.build("tagged", bond(2), replace=True)
    assert amounts(service.get("/cubes/tagged/slice", headers=known).json()) == {2}


@pytest.mark.parametrize("path", ["/health", "/", "/cubes", f"/cubes/demo/slice?{POINT}&format=csv", "/cubes/absent"])
def test_head_is_get_without_the_body(service, path):
    head, get = service.head(path), service.get(path)
    del head.headers["date"], get.headers["date"]
    assert (head.status_code, head.headers, head.content) == (get.status_code, get.headers, b"")


def test_asking_again_and_again_changes_no_answer(service, demo):
    """What is asked for often is answered from memory."""
    for age in [*demo.age.values.tolist()] * 2:
        (row,) = service.rows("demo", POINT.replace("age=40", f"age={age}"))
        assert row["savings_std"] == float(demo.savings_std.sel(AT | {"age": age}))
    assert service.rows("demo", POINT.replace("age=40", "age=40.4&nearest=true"))[0]["age"] == 40
    refusal(service.get(f"/cubes/demo/slice?{POINT.replace('age=40', 'age=40.4')}"), 422)

import json
import shutil
import tomllib

import pytest
import xarray as xr

import lifecube as lc
from lifecube.server.local_paths import with_local_paths


def write_rates(path, level):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("age,qx\n" + "".join(f"{age},{level * 1.05**age}\n" for age in range(100)), "utf-8")


def spec(table):
    return {
        "interest": {"model": "fixed", "theta": 0.04},
        "mortality": {"table": table},
        "grid": {"age": 40, "term": 10, "statistics": ["mean"]},
        "contracts": {"a": {"type": "life_annuity"}},
    }


def test_a_cube_copied_in_with_its_files_shows_no_path_and_builds_again(service, tmp_path):
    home = tmp_path / "private"
    write_rates(home / "near.csv", 0.001)
    write_rates(home / "elsewhere" / "far.csv", 0.002)
    far = str(home / "elsewhere" / "far.csv")
    lc.build(lc.Grid.from_dict(spec(["near.csv", far]), home), home / "moved.nc")
    for path in (home / "moved.nc", home / "near.csv", far):
        shutil.copy(path, service.folder)
    shutil.rmtree(home)

    slices = [f"/cubes/moved/slice?format={form}" for form in ("json", "netcdf", "parquet")]
    for path in ("/cubes/moved", "/explorer/specs/moved", *slices):
        reply = service.get(path)
        assert reply.status_code == 200
        assert b"private" not in reply.content, path
    assert service.get("/cubes/moved").json()["variables"][0]["method"] == "exact"
    assert service.get("/cubes/moved/slice", params={"table": far}).json()[0]["table"] == "far.csv"

    service.build("again", tomllib.loads(service.get("/explorer/specs/moved").json()["text"]))
    assert service.rows("again") == service.rows("moved")
    assert service.folder.name not in service.get("/explorer/specs/again").text
    write_rates(service.folder / "near.csv", 0.003)
    assert service.get("/explorer/specs/moved").json()["text"].startswith("# near.csv is not the file")


@pytest.mark.parametrize(
    ("folder", "names", "present", "new_folder", "new_names"),
    [
        ("/home/a/work/specs", ["q.csv"], ["specs/q.csv"], "specs", ["q.csv"]),
        ("/home/a/work/specs", ["../tables/q.csv"], ["tables/q.csv", "specs/x"], "specs", ["../tables/q.csv"]),
        ("/home/a/work/specs", ["../tables/q.csv"], ["q.csv"], None, ["q.csv"]),
        ("/home/a/specs", ["q.csv", "/data/r.csv"], ["specs/q.csv", "r.csv"], "specs", ["q.csv", "../r.csv"]),
        ("C:\\Users\\a", ["D:\\men\\q.csv", "~/women/q.csv"], [], None, ["q.csv", "women/q.csv"]),
    ],
)
def test_files_are_found_by_the_ends_of_their_paths_in_any_section(
    tmp_path, folder, names, present, new_folder, new_names
):
    for name in present:
        write_rates(tmp_path / name, 0.001)
    stored = {"folder": folder, "spouse": {"table": names}, "contracts": {"a": {"lapse": {"file": names[0]}}}}
    sources = [{"name": name, "label": name} for name in names]
    cube = xr.Dataset(attrs={"lifecube_spec": json.dumps(stored), "lifecube_sources": json.dumps(sources)})
    found = json.loads(with_local_paths(cube, tmp_path)[0].lifecube_spec)
    assert (found.get("folder"), found["spouse"]["table"]) == (new_folder, new_names)
    assert found["contracts"]["a"]["lapse"]["file"] == new_names[0]

import json
import os
import shutil
import socket
import subprocess
import sys
from urllib.parse import quote, unquote

import httpx
import pytest
from serving import TOKEN, bond, refusal

import lifecube as lc
from lifecube.server.listening import serve

RATES = "age,qx\n40,0.01\n41,0.02\n42,1\n"
BAD_NAMES = ["..", ".", "../outside", "..\\outside", "a/b", "a\\b", "/outside", "C:outside", ".hidden", "a\0b", "NUL"]


def on_table(table, **more):
    return bond(mortality={"table": table}, grid={"age": 40}, contracts={"a": {"type": "whole_life_annuity"}}, **more)


def in_url(name):
    """A client would resolve plain dots before sending."""
    return quote(name, safe="").replace(".", "%2E")


def link(path, target):
    try:
        path.symlink_to(target)
    except OSError:
        pytest.skip("this user may not make links")


@pytest.fixture
def busy_port():
    """Even a broken check then cannot start a service."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener.getsockname()[1]


@pytest.mark.parametrize(
    ("host", "token", "words"),
    [
        ("0.0.0.0", None, "needs a token"),
        ("", None, "needs a token"),
        ("0.0.0.0", "", "must fit in a header"),
        ("127.0.0.1", "two words", "must fit in a header"),
        ("127.0.0.1", None, "Try another --port"),
    ],
)
def test_will_not_start(tmp_path, busy_port, host, token, words):
    with pytest.raises(lc.LifecubeError, match=words):
        serve(tmp_path, host, busy_port, token)


def test_needs_a_folder_and_the_extra(stock, busy_port, monkeypatch):
    for path, words in {stock / "demo.nc": "the folder that holds it", stock / "absent": "no folder"}.items():
        with pytest.raises(lc.LifecubeError, match=words):
            serve(path, "127.0.0.1", busy_port, None)
    monkeypatch.setitem(sys.modules, "fastapi", None)
    with pytest.raises(lc.LifecubeError, match=r"pip install .*serve"):
        serve(stock, "127.0.0.1", busy_port, None)


def test_the_command_line_loads_no_server():
    code = "import sys, lifecube.cli; print({'fastapi', 'uvicorn', 'xarray', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], encoding="utf-8").strip() == "set()"


def test_every_route_with_data_needs_the_token(guarded):
    paths = guarded.get("/openapi.json").json()["paths"]
    routes = [(method, path) for path, methods in paths.items() for method in methods if path != "/health"]
    assert len(routes) == 8
    with httpx.Client(base_url=guarded.url, trust_env=False, timeout=guarded.timeout) as stranger:
        for method, path in [*routes, ("get", "/explorer/specs/x"), ("get", "/static/%2E%2E/cubes")]:
            for wrong in ({}, {"params": {"token": "é"}}, {"headers": {"Authorization": f"Bearer {TOKEN[:-1]}"}}):
                reply = stranger.request(method, path, **wrong)
                assert (reply.status_code, reply.headers["WWW-Authenticate"]) == (401, "Bearer")
        for path in ("/", "/health", "/static/main.js", f"/cubes?token={TOKEN}"):
            assert stranger.get(path).status_code == 200
    assert guarded.get("/cubes", headers={"Host": "cubes.example"}).status_code == 200
    assert TOKEN not in guarded.log.read_text("utf-8")


def test_a_token_in_the_url_is_no_selection(service):
    assert service.rows("demo", "age=40&token=x") == service.rows("demo", "age=40")


def test_answers_only_to_loopback_names(service):
    for host in ("rebound.example", "localhost.example:8000", "127.0.0.1.example", "localhost:80@example", ""):
        assert "--token" in refusal(service.get("/cubes", headers={"Host": host}), 403)
    for host in ("localhost:9000", "LOCALHOST", "127.0.0.1", "[::1]:8000"):
        assert service.get("/cubes", headers={"Host": host}).status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "iframe"},
    ],
    ids=str,
)
def test_another_origin_can_neither_read_nor_build(service, guarded, headers):
    for server in (service, guarded):
        for method, path in [("GET", "/cubes"), ("POST", "/cubes/x"), ("OPTIONS", "/cubes/x"), ("DELETE", "/jobs/1")]:
            reply = server.request(method, path, headers=headers, json=bond())
            assert "another origin" in refusal(reply, 403)
            assert "Access-Control-Allow-Origin" not in reply.headers


def test_a_link_from_elsewhere_works_but_a_form_does_not(service):
    navigation = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert "frame-ancestors 'none'" in service.get("/", headers=navigation).headers["Content-Security-Policy"]
    refusal(service.post("/cubes/x", json=bond(), headers=navigation), 403)
    assert service.get("/cubes", headers={"Origin": service.url}).status_code == 200


@pytest.mark.parametrize("kind", [None, "text/plain; application/json", "application/x-www-form-urlencoded"])
def test_a_post_that_needs_no_preflight_is_refused(service, kind):
    reply = service.post("/cubes/x", content=json.dumps(bond()), headers={"Content-Type": kind} if kind else {})
    assert "application/json" in refusal(reply, 415)


@pytest.mark.parametrize("name", [*BAD_NAMES, "a\r\nb", "x" * 300], ids=lambda name: ascii(name[:12]))
def test_a_name_cannot_leave_the_folder(service, stock, name):
    home = service.folder.parent
    shutil.copy(stock / "one.nc", home / "outside.nc")
    before = set(home.rglob("*"))
    for route in ("/cubes/{}", "/cubes/{}/slice", "/explorer/specs/{}", "/static/{}"):
        refusal(service.get(route.format(in_url(name))), 404)
    refusal(service.post(f"/cubes/{in_url(name)}?replace=true", json=bond(2)), 404 if "/" in name else 422)
    assert set(home.rglob("*")) == before


def test_links_are_followed_only_inside_the_folder(service, stock, tmp_path):
    outside = shutil.copy(stock / "one.nc", tmp_path / "outside.nc")
    link(service.folder / "inside.nc", "demo.nc")
    link(service.folder / "escape.nc", outside)
    link(service.folder / "loop.nc", "loop.nc")
    assert service.rows("inside", "age=40") == service.rows("demo", "age=40")
    assert "out of the served folder" in refusal(service.get("/cubes/escape/slice"), 404)
    assert [name for name, entry in service.listed().items() if entry["title"]] == ["demo", "inside"]
    service.build("escape", bond(2), replace=True)
    assert outside.read_bytes() == (stock / "one.nc").read_bytes()


def test_a_spec_reads_only_files_inside_the_folder(service, tmp_path):
    for folder in (service.folder, service.folder.parent, tmp_path):
        (folder / "rates.csv").write_text(RATES, "utf-8")
    service.build("inside", on_table("rates.csv"))
    link(service.folder / "linked.csv", tmp_path / "rates.csv")
    outside = str(tmp_path / "rates.csv")
    for spec in (
        *map(on_table, ["../rates.csv", "..\\rates.csv", outside, "linked.csv", "../absent.csv", "\\\\localhost\\a"]),
        on_table("rates.csv", folder=".."),
        on_table("rates.csv", folder=str(tmp_path)),
        bond(interest={"model": "hjm", "curve": outside, "compounding": "continuous", "sigma": 0.01, "kappa": 0.1}),
        bond(contracts={"book": {"type": "portfolio", "file": outside}}, mortality={"table": "soa:5"}),
    ):
        assert "inside the served folder" in refusal(service.post("/cubes/outside", json=spec), 422), spec


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no quotation mark in a file's name")
def test_titles_labels_and_names_stay_text_in_headers(service):
    name, label = 'θ"; x=1', "a\r\nSet-Cookie: θ=1"
    theta = {"dims": ["case"], "coords": {"case": [label, "b"]}, "values": [0.02, 0.04]}
    spec = bond(title=label, interest={"model": "fixed", "theta": theta})
    lc.build(lc.Grid.from_dict(spec), service.folder / f"{name}.nc")
    reply = service.get(f"/cubes/{in_url(name)}/sensitivity?format=csv")
    assert "Set-Cookie" not in reply.headers
    assert "Set-Cookie: θ=1" in json.loads(reply.headers["Lifecube-Notes"])[0]
    kind, plain, full = reply.headers["Content-Disposition"].split("; ")
    assert (kind, plain) == ("attachment", 'filename="____x_1-sensitivity.csv"')
    assert unquote(full) == f"filename*=UTF-8''{name}-sensitivity.csv"
    assert reply.headers["X-Content-Type-Options"] == "nosniff"

"""The explorer in headless Chromium."""

import csv
import functools
import http.server
import json
import math
import re
import shutil
import threading
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
import tomli_w
import xarray as xr
from helpers import program
from playwright.sync_api import expect, sync_playwright
from serving import PATIENCE_SECONDS, SLOW, TOKEN, WITH_GAPS, bond

import lifecube as lc

MIDDLE = {"theta": 0.05, "sigma": 0.01, "phi": 0.25, "age": 45, "term": 15}
OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
expect.set_options(timeout=1000 * PATIENCE_SECONDS)


@pytest.fixture(scope="module")
def window():
    """The tests share its cache, which spares each the loading of plotly. A tab has its own token and drafts."""
    path = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path, args=OFFLINE) as browser:
        window = browser.new_context(permissions=["clipboard-read", "clipboard-write"])
        window.set_default_timeout(1000 * PATIENCE_SECONDS)
        yield window


@pytest.fixture
def page(window):
    """It must raise no error, break no rule of its content policy, and ask nothing of the internet."""
    faults = []
    with window.new_page() as page:
        page.on("pageerror", faults.append)
        page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
        page.on("request", lambda each: "http://127.0.0.1:" in each.url or faults.append(each.url))
        yield page
    assert not faults


def settle(page):
    page.wait_for_selector('#results[aria-busy="false"]')


def visit(page, service, fragment=""):
    page.goto(f"{service.url}/#{fragment}")
    settle(page)


def assert_shows(page, value):
    """The headline, to the seven digits that it has."""
    settle(page)
    text = page.inner_text('#figures [aria-pressed="true"] strong')
    assert float(text.replace(",", "")) == pytest.approx(float(value), rel=5e-7)


def traces(page, field):
    return page.evaluate("field => document.getElementById('chart').data.map(trace => trace[field])", field)


def table(page):
    rows = page.eval_on_selector_all("#numbers tr", "rows => rows.map(row => [...row.cells].map(c => c.textContent))")
    return {row[0]: dict(zip(rows[0][1:], row[1:], strict=True)) for row in rows[1:]}


def download(page, button):
    with page.expect_download() as started:
        page.get_by_role("button", name=button, exact=True).click()
    return started.value


def test_from_an_empty_folder_to_a_download(page, guarded):
    page.goto(guarded.url)
    page.get_by_label("Token").fill("wrong")
    page.keyboard.press("Enter")
    expect(page.get_by_text("That token is wrong")).to_be_visible()
    page.get_by_label("Token").fill(TOKEN)
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Build the demo").click()
    expect(page.get_by_role("progressbar")).to_be_visible()
    settle(page)
    cube = xr.load_dataset(guarded.folder / "demo.nc")
    assert_shows(page, cube.annuity_mean.sel(MIDDLE))

    page.get_by_role("slider", name="age").press("ArrowRight")
    page.keyboard.press("ArrowRight")
    assert_shows(page, cube.annuity_mean.sel(MIDDLE | {"age": 55}))
    expect(page.get_by_role("slider", name="age")).to_be_focused()
    plane = cube.annuity_mean.sel(sigma=0.01, phi=0.25, age=55)
    assert traces(page, "y")[:-1] == plane.values.tolist()
    assert float(table(page)["30"]["θ = 2%"]) == pytest.approx(float(plane.sel(term=30, theta=0.02)), abs=5e-6)

    saved = download(page, "CSV")
    assert saved.suggested_filename == "demo-annuity_mean.csv"
    rows = list(csv.DictReader(saved.path().read_text("utf-8").splitlines()))
    assert [float(row["annuity_mean"]) for row in rows] == plane.values.ravel().tolist()
    assert TOKEN not in page.url


def test_views_and_sharing(page, service, demo):
    visit(page, service)
    page.get_by_label("Contract").select_option("savings")
    page.get_by_role("combobox", name="Statistic").select_option(label="Net premium")
    page.get_by_role("button", name="Heat map").press("Enter")
    page.get_by_label("x axis").select_option("age")  # It trades places with term.
    page.get_by_role("slider", name="theta").press("End")
    point = MIDDLE | {"theta": 0.08}
    assert_shows(page, demo.savings_net_premium.sel(point))
    plane = demo.savings_net_premium.sel(theta=0.08, sigma=0.01, phi=0.25).transpose("term", "age")
    assert traces(page, "z") == [plane.values.tolist()]
    assert float(table(page)["10"]["age = 70"]) == pytest.approx(float(plane.sel(term=10, age=70)), abs=5e-5)

    page.locator("#chart .nsewdrag").click(position={"x": 5, "y": 5}, force=True)
    point |= {"age": 20, "term": 30}
    expect(page.locator("#point")).to_contain_text("age = 20, term = 30")
    assert_shows(page, demo.savings_net_premium.sel(point))

    page.get_by_role("button", name="Copy data URL").click()
    expect(page.locator("#toast")).to_contain_text("as CSV")
    pulled = service.get(page.evaluate("navigator.clipboard.readText()")).content
    assert pulled == download(page, "CSV").path().read_bytes()
    page.get_by_role("button", name="Copy link").click()
    expect(page.locator("#toast")).to_contain_text("link")
    link = page.evaluate("navigator.clipboard.readText()")
    assert link == page.url

    page.get_by_role("button", name="Tornado").click()
    settle(page)
    ranking = lc.sensitivity(demo, "savings_net_premium", at=point)
    assert traces(page, "x")[1] == list(ranking.table.value_at_high - ranking.value)
    assert float(table(page)["θ"]["Slope"].split()[0]) == pytest.approx(ranking.table.derivative.theta / 100, rel=1e-4)
    assert json.loads(download(page, "JSON").path().read_bytes()) == ranking.to_dict()

    page.goto("about:blank")
    page.goto(link)
    assert_shows(page, demo.savings_net_premium.sel(point))
    assert traces(page, "z") == [plane.values.tolist()]


def test_a_late_reply_does_not_cover_a_newer_one(page, service, demo):
    visit(page, service)
    held = []
    page.route("**/slice?*age=50*", lambda route: held.append(route))
    page.get_by_role("slider", name="age").press("ArrowRight")
    while len(held) < 2:
        page.evaluate("fetch('health').then(() => {})")
    page.keyboard.press("ArrowRight")
    for route in held:
        route.continue_()
    assert_shows(page, demo.annuity_mean.sel(MIDDLE | {"age": 55}))


def test_follows_a_rebuild_and_owns_up_to_what_is_gone(page, service, stock):
    shutil.copy(stock / "one.nc", service.folder / "bond.nc")
    visit(page, service, "cube=bond&at.theta=0.04&at.term=5")
    assert_shows(page, math.exp(-0.2))
    service.build("bond", bond(2, interest={"model": "fixed", "theta": [0.01, 0.03]}), replace=True)
    page.get_by_role("slider", name="term").press("ArrowRight")
    assert_shows(page, 2 * math.exp(-0.1))
    expect(page.get_by_role("alert")).to_contain_text("no theta = 0.04, so this is theta = 1%")

    page.evaluate("location.hash = 'cube=gone'")
    expect(page.get_by_role("alert")).to_contain_text('There is no cube "gone"')
    expect(page.locator("#results")).to_be_hidden()


def test_edits_submits_cancels_and_opens(page, service):
    page.goto(f"{service.url}/#page=build")
    spec, name, alert = page.locator("#spec"), page.get_by_label("Name of the cube"), page.get_by_role("alert")
    expect(name).to_have_value("demo-2")
    text = spec.input_value().replace("amount = 1000", 'amount = "lots"')
    spec.fill(text)
    spec.press("Control+Enter")
    line = text.splitlines().index('amount = "lots"') + 1
    expect(alert).to_contain_text(f"contracts.savings.amount, line {line}")
    expect(page.locator("#lines .wrong")).to_have_text(str(line))
    spec.fill("title = 'x'\n[interest\n")
    spec.press("Control+Enter")
    expect(page.locator("#lines .wrong")).to_have_text("2")

    spec.fill(tomli_w.dumps(SLOW))
    spec.press("Control+Enter")
    expect(page.locator("#job-state")).to_contain_text("Building 12,000 values")
    page.reload()
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#job-state")).to_contain_text("Cancelled")
    expect(spec).to_have_value(tomli_w.dumps(SLOW))

    spec.fill(tomli_w.dumps(bond(7)))
    name.fill("demo")
    name.press("Enter")
    expect(alert).to_contain_text("already a cube demo")
    name.fill("Prämie 1")
    name.press("Enter")
    assert_shows(page, 7 * math.exp(-0.1))
    questions = []
    page.on("dialog", lambda dialog: (questions.append(dialog.message), dialog.dismiss()))
    page.get_by_role("link", name="Edit this cube").click()
    expect(name).to_have_value("Prämie 1-2")
    assert "amount = 7" in spec.input_value()
    assert questions == []
    spec.fill("title = 'Not built yet'")
    page.get_by_label("Start from").select_option("demo")
    assert questions == ["Discard your changes to the spec?"]


def test_titles_and_labels_stay_text_and_fit_a_narrow_window(page, service):
    labels = ['<a href="/">a, b</a>', "<img src=x onerror=alert(1)> &amp; %{x}"]
    scenarios = {label: {"theta": theta} for label, theta in zip(labels, (0.02, 0.04), strict=True)}
    spec = bond(title=labels[1], interest={"model": "fixed", "scenarios": scenarios})
    lc.build(lc.Grid.from_dict(spec), service.folder / "marked.nc")
    page.set_viewport_size({"width": 360, "height": 700})
    visit(page, service, "cube=marked")
    expect(page.locator("#title")).to_have_text(labels[1])
    for view in ("Tornado", "Heat map", "Lines"):
        page.get_by_role("button", name=view).click()
        assert_shows(page, math.exp(-0.1))
        assert "<a href" in page.text_content("#chart")
        assert page.locator("main img, #chart a").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.get_by_role("combobox", name="scenario", exact=True).select_option(label=labels[1])
    assert_shows(page, math.exp(-0.2))


@pytest.fixture
def scheme(service):
    """Large amounts on two tables at a fitted θ, beside a bond that needs no table."""
    grid = lc.Grid(
        interest=lc.AR1(theta=[0.03, 0.0394732, 0.05], sigma=0.01, phi=0.5, delta0=0.04),
        mortality=lc.table(["soa:5", "soa:17"], multiplier=0.9),
        contracts={"pensions": lc.LifeAnnuity(amount=3.2e6), "bond": lc.ZeroCouponBond(amount=7)},
        age=60,
        term=[10, 20, 30],
        statistics=["mean", "std"],
    )
    lc.build(grid, service.folder / "scheme.nc")
    return xr.load_dataset(service.folder / "scheme.nc")


def test_money_tables_and_the_basis_read_as_an_actuary_writes_them(page, service, scheme):
    visit(page, service, "cube=scheme&colour=table")
    mean = scheme.pensions_mean.sel(theta=0.0394732, term=20)
    expect(page.locator("#figures strong").first).to_have_text(f"{float(mean[0]) / 1e6:.1f} million")
    expect(page.locator("#chart .ytick").first).to_have_text(re.compile(r"^\d+ million$"))
    expect(page.locator("#point")).to_contain_text("θ = 3.95%")
    names = [source["name"] for source in json.loads(scheme.lifecube_sources)]
    assert traces(page, "name")[:2] == names
    page.get_by_role("combobox", name="table", exact=True).select_option(label=names[1])
    expect(page.locator("#figures button").first).to_contain_text(f"{float(mean[1]):,.0f}")

    assert {"60", "90%", "3,200,000"} <= set(page.locator("#basis dd").all_inner_texts())
    page.get_by_label("Contract").select_option("bond")
    settle(page)
    assert {"60", "90%", "3,200,000", "7"} & set(page.locator("#basis dd").all_inner_texts()) == {"7"}


def test_the_chart_and_its_table_can_be_saved(page, service, demo):
    visit(page, service)
    picture = download(page, "PNG")
    assert (picture.suggested_filename, picture.path().read_bytes()[:4]) == ("demo-annuity_mean.png", b"\x89PNG")
    words = " ".join(ElementTree.parse(download(page, "SVG").path()).getroot().itertext())
    assert all(text in words for text in ("Annuity: mean", "With σ = 1%, φ = 0.25, age = 45", "1958 CSO", "8%"))

    expected = demo.annuity_mean.sel(sigma=0.01, phi=0.25, age=45).T
    with download(page, "Excel").path().open("rb") as file:
        header, *rows = openpyxl.load_workbook(file).active.values
    assert header == ("term \\ theta", *demo.theta.values)
    np.testing.assert_array_equal([row[1:] for row in rows], expected)
    np.testing.assert_array_equal(
        np.loadtxt(download(page, "Two-way CSV").path(), delimiter=",", skiprows=1)[:, 1:], expected
    )


def test_axes_can_be_held_out_of_the_tornado(page, service, demo):
    visit(page, service, "view=tornado")
    for axis in ("term", "age"):
        page.get_by_role("checkbox", name=axis).uncheck()
    settle(page)
    page.reload()
    settle(page)
    assert set(table(page)) == {"θ", "σ", "φ"}
    ends = demo.annuity_mean.sel(MIDDLE | {"theta": [0.02, 0.08]}).values
    assert page.locator("#chart .annotation-text").all_text_contents()[:2] == [f"{end:#.4g}" for end in ends]
    expect(page.get_by_role("checkbox", name="age")).not_to_be_checked()


def test_on_a_phone_the_chart_stays_in_view_while_a_slider_moves(page, service, demo):
    page.set_viewport_size({"width": 360, "height": 480})
    visit(page, service)
    slider = page.get_by_role("slider", name="term")
    slider.evaluate("slider => slider.scrollIntoView({block: 'end'})")
    slider.press("ArrowRight")
    assert_shows(page, demo.annuity_mean.sel(MIDDLE | {"term": 20}))
    expect(page.locator("#chart")).to_be_in_viewport(ratio=0.99)
    expect(slider).to_be_in_viewport(ratio=0.9)
    chart = page.locator("#chart").bounding_box()
    assert slider.bounding_box()["y"] > chart["y"] + chart["height"]
    expect(page.locator("#readout strong")).to_have_text(page.inner_text("#figures strong"))


def test_a_fan_of_quantiles_up_to_the_limit_of_a_large_portfolio(page, service):
    sizes, levels = np.array([np.inf, 100, 10_000]), [0.05, 0.995]
    values = -50 + np.outer(1 + 10 / np.sqrt(sizes), [-1.6, 2.6])
    dims, attrs = ("portfolio_size", "probability"), {"contract": "x", "method": "approximate"}
    variables = {"portfolio_quantile": values, "portfolio_quantile_error": np.full((3, 2), 0.012)}
    cube = xr.Dataset(
        {f"x_{name}": (dims, cells, attrs | {"statistic": name}) for name, cells in variables.items()},
        {"portfolio_size": sizes, "probability": ("probability", levels, {"display": "percent"})},
        {"lifecube_format": 1},
    )
    cube.to_netcdf(service.folder / "tails.nc")
    visit(page, service, "cube=tails&colour=")
    page.get_by_role("slider", name="portfolio size").press("End")
    assert_shows(page, -47.4)
    expect(page.locator("#point")).to_have_text("At portfolio size = inf, probability = 99.5%")
    expect(page.locator("#figures button")).to_contain_text("estimated error 0.012")
    curves = dict(zip(traces(page, "name"), traces(page, "y"), strict=True))
    assert [curves["5% quantile"], curves["99.5% quantile"]] == values[[1, 2, 0]].T.tolist()
    assert page.locator("#chart .xtick text").all_text_contents() == ["100", "10,000", "inf"]
    page.get_by_role("checkbox", name="Fan of quantiles").uncheck()
    settle(page)
    assert "5% quantile" not in traces(page, "name")


def test_cubes_with_gaps_or_without_axes(page, service):
    service.build("point", bond(interest={"model": "fixed", "theta": 0.02}, grid={"term": 5, "statistics": "mean"}))
    service.build("gaps", bond(interest=WITH_GAPS))
    visit(page, service, "cube=gaps&at.phi1=0.9&at.phi2=0.5&view=tornado")
    expect(page.locator("#figures strong")).to_have_text("n/a")
    expect(page.locator("#chart-notes")).to_contain_text("has no value at")
    expect(page.locator("#cube-notes")).to_contain_text("stationary")
    page.get_by_role("combobox", name="Cube").select_option("point")
    assert_shows(page, math.exp(-0.1))
    assert float(download(page, "CSV").path().read_text("utf-8").split()[1]) == pytest.approx(math.exp(-0.1))


def test_a_page_of_another_origin_gets_nowhere(page, service, tmp_path):
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    attempts = """async ([url, body]) => {
        const attempt = (path, options) => fetch(url + path, options).then((reply) => reply.text(), () => "");
        return [
            await attempt("/cubes"),
            await attempt("/cubes/planted", { method: "POST", mode: "no-cors", body }),
            await attempt("/cubes/planted", { method: "POST", headers: { "Content-Type": "application/json" }, body }),
        ];
    }"""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as other:
        threading.Thread(target=other.serve_forever, daemon=True).start()
        page.goto(f"http://127.0.0.1:{other.server_port}/")
        other.shutdown()
    assert page.evaluate(attempts, [service.url, json.dumps(bond())]) == ["", "", ""]
    service.build("planted", bond())  # Which would be refused if the name were taken.

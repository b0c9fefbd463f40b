"""Titles, scales, names and fans, and texts that keep clear of each other."""

import itertools
import json

import numpy as np
import pytest
import xarray as xr
from matplotlib.text import Text
from scipy.stats import norm

import lifecube as lc

POINT = {"sigma": 0.05, "term": 20}
TABLES = {f"soa:{n}": f"2017 Loaded CSO Composite, Smoker Distinct, No. {n}" for n in range(10)}
LEVELS = [0.005, 0.25, 0.75, 0.99, 0.995]


def words(figure):
    return " ".join(" ".join(text.get_text() for text in figure.texts).split())


@pytest.fixture
def book():
    """Large amounts of both signs, long names, a fitted axis and the limit of a large portfolio."""
    theta = ("theta", 0.0394732 + 0.00412345 * np.arange(-4, 5), {"display": "percent", "symbol": "θ"})
    cube = xr.Dataset(coords={"table": list(TABLES), "theta": theta, "size": [10, 100, 1000, 25_000, np.inf]})
    table = xr.DataArray(np.arange(10), {"table": cube.table})
    cube["v"] = (43e6 + 1e5 * table) * (1 - 70 * (cube.theta - 0.0394732)) + 1e7 / cube["size"]
    cube["v"].attrs = {}
    return cube.assign_attrs(lifecube_sources=json.dumps([{"label": k, "name": v} for k, v in TABLES.items()]))


@pytest.fixture
def tails(cube):
    cube = cube.assign_coords(probability=("probability", LEVELS, {"display": "percent"}))
    quantile = cube.pension_mean + cube.pension_variance**0.5 * cube.probability.copy(data=norm.ppf(LEVELS))
    attrs = {"contract": "pension", "statistic": "quantile", "method": "approximate"}
    cube["pension_quantile"] = quantile.dims, quantile.values, attrs
    cube["pension_quantile_error"] = (
        quantile.dims,
        np.full(quantile.shape, 0.004),
        attrs | {"statistic": "quantile_error"},
    )
    return cube


def drawn_texts(figure):
    """Only drawing tells which tick labels are in use."""
    drawn, draw = [], Text.draw
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", lambda text, renderer: (drawn.append(text), draw(text, renderer)))
        figure.draw_without_rendering()
    return [text for text in dict.fromkeys(drawn) if text.get_visible() and text.get_text().strip()]


def assert_clear(figure):
    boxes = {text: text.get_window_extent().padded(-0.5) for text in drawn_texts(figure)}
    for text, box in boxes.items():
        assert figure.bbox.contains(*box.min), text
        assert figure.bbox.contains(*box.max), text
    for first, second in itertools.combinations(boxes, 2):
        if 0 < first.get_rotation() == second.get_rotation() < 90:  # Slanted, so their boxes overlap if they do not.
            apart = abs(boxes[first].x1 - boxes[second].x1) * np.sin(np.radians(first.get_rotation()))
            assert apart * 72 / figure.dpi > first.get_size() or not boxes[first].overlaps(boxes[second])
        else:
            assert not boxes[first].overlaps(boxes[second]), (first, second)


@pytest.mark.parametrize(
    "options",
    [
        {"x": "theta", "hue": "table", "size": 10, "title": "WHAT THE WHOLE BOOK WOULD COST " * 4},
        {"x": "table", "hue": "size", "theta": "3.95%"},
        {"x": "theta", "y": "table", "size": 10},
        {"x": "size", "hue": "theta", "panel": "table", "table": "soa:1,soa:2,soa:3", "log_x": True},
        {"x": "table", "y": "theta", "panel": "size"},
        {"tornado": True},
    ],
    ids=lambda options: "-".join(options),
)
def test_no_labels_collide(book, options):
    assert_clear(lc.plot(book, **options))


def test_tables_go_by_name_and_amounts_in_millions(book):
    (axes,) = lc.plot(book, x="theta", hue="table", size="inf").axes
    assert [" ".join(text.get_text().split()) for text in axes.get_legend().texts] == list(TABLES.values())
    assert "40 million" in [label.get_text() for label in axes.get_yticklabels()]
    assert "3.95%" in [label.get_text() for label in axes.get_xticklabels()]


def test_a_title_of_ones_own_and_a_log_axis(run, cube, cube_file, tmp_path):
    figure = lc.plot(cube, x="sigma", hue="age", theta=0.05, term=20, title="Cost in $ of $1", log_x=True)
    assert (figure.texts[0].get_text(), figure.axes[0].get_xscale()) == (r"Cost in \$ of \$1", "log")
    run("plot", cube_file, "--var", "bond", "--x", "term", "--log-x", "--title", "For the board", "-o", "p.svg")
    assert "For the board" in (tmp_path / "p.svg").read_text("utf-8")
    with pytest.raises(lc.LifecubeError, match="no place for age=0"):
        lc.plot(cube.assign_coords(age=[0, 1, 2, 3]), x="age", log_x=True, **POINT)


@pytest.mark.parametrize("log_x", [False, True])
def test_the_label_inf_comes_last_on_a_line(book, log_x):
    (axes,) = lc.plot(book, x="size", table="soa:0", theta="3.95%", log_x=log_x).axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["10", "100", "1000", "25,000", "inf"]
    assert np.isfinite(axes.lines[0].get_xdata()).all()
    assert axes.lines[0].get_ydata()[-1] == pytest.approx(43e6)


def test_the_tornado_has_amounts_on_its_bars_and_leaves_out_held_axes(cube):
    figure = lc.plot(cube, "bond_mean", tornado=True, theta=0.05, term=10, hold="term")
    assert [text.get_text() for text in figure.axes[0].texts] == ["0.8187 at 2%", "0.4493 at 8%", "0.6065"]
    assert "term = 10" in words(figure)


def test_the_band_is_a_fan_where_the_cube_has_quantiles(tails):
    figure = lc.plot(tails, band=True, x="theta", age=40, **POINT)
    mean, *edges = (line.get_ydata() for line in figure.axes[0].lines)
    np.testing.assert_array_equal(mean, tails.pension_mean.sel(age=40, **POINT))
    np.testing.assert_array_equal(edges, tails.pension_quantile.sel(age=40, **POINT).T)
    assert len(figure.axes[0].collections) == 4
    assert "0.5%, 25%, 75%, 99% and 99.5% quantiles (approximate, with an estimated error of up to 0.004)" in words(
        figure
    )
    assert_clear(figure)


def test_a_fan_that_closes_is_named_at_its_open_end(tails):
    closing = tails.assign(pension_quantile=tails.pension_quantile.where(tails.theta < 0.08, tails.pension_mean))
    closing.pension_quantile.attrs = tails.pension_quantile.attrs
    figure = lc.plot(closing, band=True, x="theta", age=40, **POINT)
    assert {text.xy[0] for text in figure.axes[0].texts} == {0.02}
    assert_clear(figure)


def test_a_lone_quantile_is_shaded_from_the_mean_and_fans_go_side_by_side(tails):
    panels = lc.plot(tails, "pension_quantile", band=True, x="theta", probability="99.5%", **POINT).axes
    assert [axes.get_title("left") for axes in panels] == [f"age = {age}" for age in (30, 40, 50, 60)]
    at = POINT | {"age": 30}
    expected = [*tails.pension_mean.sel(at), *tails.pension_quantile.sel(at | {"probability": 0.995})]
    np.testing.assert_array_equal(np.unique(panels[0].collections[0].get_paths()[0].vertices[:, 1]), np.sort(expected))

import numpy as np
import pytest

import lifecube as lc

POINT = {"sigma": 0.05, "term": 20}


def texts(figure):
    return "\n".join(text.get_text() for text in figure.texts)


def test_lines_hold_the_cubes_values_under_readable_labels(cube):
    figure = lc.plot(cube, x="θ", hue="age", **POINT)
    (axes,) = figure.axes
    np.testing.assert_array_equal([line.get_ydata() for line in axes.lines], cube.pension_mean.sel(POINT).T)
    assert [text.get_text() for text in axes.get_legend().texts] == ["30", "40", "50", "60"]
    assert axes.get_xlabel().split() == "Force of interest, θ (per year)".split()  # noqa: SIM905
    assert [label.get_text() for label in axes.get_xticklabels()] == [f"{rate}%" for rate in range(2, 9)]
    assert "σ = 5%;  term = 20;  table = soa:5 (1958 CSO)" in texts(figure)


def test_the_band_is_one_standard_deviation(cube):
    (axes,) = lc.plot(cube, band=True, age=40, **POINT).axes
    mean = cube.pension_mean.sel(age=40, **POINT).values
    edges = np.unique(axes.collections[0].get_paths()[0].vertices[:, 1])
    np.testing.assert_allclose(edges, np.sort([*0.85 * mean, *1.15 * mean]))


def test_heat_maps_in_panels_share_one_scale(cube):
    *panels, _ = lc.plot(cube, x="theta", y="age", panel="term", sigma=0.05, age=[60, 30, 40, 50]).axes
    values = cube.pension_mean.sel(sigma=0.05)
    for axes, term in zip(panels, [10, 20, 30], strict=True):
        assert axes.get_title("left") == f"term = {term}"
        np.testing.assert_array_equal(axes.collections[0].get_array(), values.sel(term=term).T)
        assert axes.collections[0].get_clim() == (values.min(), values.max())


def test_tornado_bars_reach_the_ends_of_each_axis(cube):
    (axes,) = lc.plot(cube, "bond_mean", tornado=True, theta=0.05, term=10).axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["term = 10", "θ = 5%"]
    ends = [bar.get_x() + bar.get_width() for bar in axes.patches]
    np.testing.assert_allclose(ends, np.exp([-0.5, -1.5, -0.2, -0.8]))


def test_axes_left_over_are_held_and_named(watched):
    cube, reads = watched
    with pytest.warns(lc.LifecubeWarning, match="holds sigma=5%, age=40"):
        figure = lc.plot(cube, term=[10, 30])
    assert "σ = 5%;  age = 40" in texts(figure)
    assert reads == [7 * 2]


def test_the_caption_owns_up_to_interpolation_and_simulation(cube):
    cube["bond_mean"].attrs["method"] = "simulated"
    cube["bond_mean_stderr"] = 0 * cube.bond_mean + 0.002
    caption = " ".join(texts(lc.plot(lc.select(cube, theta=0.055, interpolate=True), "bond_mean")).split())
    assert "Interpolated at theta=5.5%" in caption
    assert "standard error of up to 0.002" in caption


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_users_text_is_not_typeset_in_any_format(scenarios, tmp_path, suffix, start):
    lc.plot(scenarios, path=tmp_path / f"plot.{suffix}")
    assert (tmp_path / f"plot.{suffix}").read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": "agee"}, "Did you mean age"),
        ({"x": "age", "age": 40}, "not an axis of pension_mean here"),
        ({"var": "bond_mean", "x": "age"}, "varies with theta, term"),
        ({"x": "age", "hue": "age"}, "two roles"),
        ({"y": "age", "hue": "term"}, "takes no hue"),
        ({"var": "pension_variance", "band": True}, "goes around a mean"),
        ({"var": "bond_mean", "band": True}, 'needs "std" or "variance"'),
        ({"tornado": True, "x": "age"}, "takes no x"),
        ({"var": "mean"}, "several variables"),
        ({"theta": 0.05, "age": 40} | POINT, "no axis left"),
        ({"x": "theta", "y": "age", "sigma": [0.01, 0.1], "term": [10, 20]}, "no room for several values of term"),
        ({"path": "plot.gif"}, "one of .png, .svg, .pdf"),
    ],
)
def test_bad_requests_say_what_would_work(cube, options, message):
    with pytest.raises(lc.LifecubeError, match=message):
        lc.plot(cube, **options)


def test_a_gap_at_the_end_of_a_line_shows(cube):
    figure = lc.plot(cube.where(cube.age < 60), theta=0.05, **POINT)
    assert figure.axes[0].get_xlim()[1] > 60
    assert "Gaps are cells without a value" in texts(figure)

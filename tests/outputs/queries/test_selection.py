import numpy as np
import pytest
import xarray as xr
from scipy.interpolate import BarycentricInterpolator

import lifecube as lc
from lifecube.outputs.queries.selection import parse_selection


@pytest.mark.parametrize(
    ("word", "labels"),
    [
        ("theta=0.06", {"theta": 0.06}),
        ("theta=6%", {"theta": 0.06}),
        ("θ=0.06", {"theta": 0.06}),
        ("theta=3%:5%", {"theta": [0.03, 0.04, 0.05]}),
        ("age=50,30", {"age": [50, 30]}),
        ("age=30:50", {"age": [30, 40, 50]}),
        ("age=:45", {"age": [30, 40]}),
        ("age=60:", {"age": [60]}),
        ("table=soa:5", {}),
        ("table=1958 CSO", {}),
        ("pension_amount=1", {}),
    ],
)
def test_selection_syntax(cube, word, labels):
    xr.testing.assert_identical(lc.select(cube, at=parse_selection([word])), cube.sel(labels))


def test_python_values_find_their_labels(cube):
    part = lc.select(
        cube,
        theta=0.1 - 0.03 - 1e-17,
        sigma=np.array([0.01, 0.1], "float32"),
        age=range(30, 50, 10),
        term=slice(20, 30),
    )
    xr.testing.assert_identical(part, cube.sel(theta=0.07, sigma=[0.01, 0.1], age=[30, 40], term=[20, 30]))


def test_a_tiny_label_is_not_mistaken_for_zero():
    cube = xr.Dataset({"a": ("sigma", [1.0, 2.0, 3.0])}, {"sigma": [0, 1e-7, 0.1]})
    assert lc.select(cube, sigma=1e-7).a == 2
    assert lc.select(cube, sigma=0.1 + 0.2 - 0.3).a == 1
    with pytest.raises(lc.LifecubeError, match="neighbours are 0 and 1e-07"):
        lc.select(cube, sigma=1e-10)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("theta=0.065", "neighbours are 6% and 7%"),
        ("theta=6", "write 6%"),
        ("thetta=6%", "Did you mean theta"),
        ("amount=1", "Did you mean pension_amount"),
        ("theta=abc", "expected a number"),
        ("theta=nan", "finite"),
        ("age=50:30", "lower end comes first"),
        ("age=31:39", "no label lies in this range"),
        ("age=30:50:10", "a range such as 30:50"),
        ("table=soa:6", "only table = soa:5"),
        ("pension_amount=2", "only pension_amount = 1"),
        ("theta=6% θ=5%", "selected twice"),
        ("age=30 age=40", "selected twice"),
        ("age", "NAME=VALUE"),
    ],
)
def test_bad_selections_say_what_would_work(cube, words, message):
    with pytest.raises(lc.LifecubeError, match=message):
        lc.select(cube, at=parse_selection(words.split()))


def test_text_labels_may_hold_commas(scenarios):
    assert lc.select(scenarios, scenario='low, "flat"').scenario == 'low, "flat"'
    assert list(lc.select(scenarios, scenario='low, "flat", base').scenario) == ['low, "flat"', "base"]


def test_a_parameter_of_the_scenarios_points_to_them(scenarios):
    with pytest.raises(lc.LifecubeError, match="Select by scenario"):
        lc.select(scenarios, theta=0.05)


def test_variables_by_name_contract_or_statistic(cube):
    assert list(lc.select(cube, "mean")) == ["pension_mean", "bond_mean"]
    assert list(lc.select(cube, ["bond", "pension_variance"])) == ["bond_mean", "pension_variance"]
    assert set(lc.select(cube, "bond_mean", age=[30, 40]).coords) == {"theta", "term", "table"}
    assert list(lc.select(cube.assign(bond_mean_stderr=cube.bond_mean), "bond_mean")) == [
        "bond_mean",
        "bond_mean_stderr",
    ]
    with pytest.raises(lc.LifecubeError, match="Did you mean pension_mean"):
        lc.select(cube, "pension_maen")


def test_nearest_says_what_it_took(cube):
    part = lc.select(cube, theta=0.063, nearest=True)
    xr.testing.assert_equal(part, cube.sel(theta=0.06))
    assert part.lifecube_notes == "Took theta=6%, the nearest to 6.3%."
    assert "lifecube_notes" not in cube.attrs
    with pytest.warns(lc.LifecubeWarning, match="Took theta=8%, the nearest to 600%, which is outside"):
        lc.select(cube, theta=6, nearest=True)


@pytest.mark.parametrize("theta", [0.025, 0.035, 0.045, 0.055, 0.065, 0.075])
def test_a_20_year_annuity_half_way_between_rates(cube, theta):
    part = lc.select(cube, theta=theta, sigma=0.01, age=40, term=20, interpolate=True)
    payments = np.exp(-(theta + 40 / 2000 - 0.01**2) * np.arange(20))
    assert float(part.pension_mean) == pytest.approx(payments.sum(), rel=1e-4)
    assert part.pension_mean.method == "interpolated"
    assert cube.pension_mean.method == "exact"


@pytest.mark.parametrize("points", [2, 3, 4, 9])
def test_polynomials_are_reproduced_on_uneven_unsorted_axes(points):
    random = np.random.default_rng(points)
    curve = np.polynomial.Polynomial(random.normal(size=min(points, 4)))
    x, y = (xr.DataArray(random.permutation([0, 1, *random.random(points - 2)]), dims=name) for name in "xy")
    cube = xr.Dataset({"a": xr.apply_ufunc(curve, x) * xr.apply_ufunc(curve, y)}, {"x": x, "y": y})
    targets = [0.9, 0, 0.3]
    part = lc.select(cube, x=targets, y=0.41, interpolate=True)
    np.testing.assert_allclose(part.a[1:].values, curve(np.array(targets[1:])) * curve(0.41), rtol=1e-10)
    np.testing.assert_allclose(part.a[0].values, curve(0.9) * curve(0.41), rtol=1e-10)


def test_the_cubic_runs_through_two_labels_on_each_side(cube):
    near = cube.bond_mean.sel(theta=slice(0.04, 0.07))
    expected = BarycentricInterpolator(near.theta.values, near.values)(0.052)
    np.testing.assert_allclose(lc.select(cube, theta=0.052, interpolate=True).bond_mean, expected, rtol=1e-13)


def test_interpolation_never_extrapolates(cube):
    for labels in ({"theta": 0.0801}, {"theta": [0.055, 0.01]}, {"pension_amount": 1.5}):
        with pytest.raises(lc.LifecubeError, match="never extrapolates"):
            lc.select(cube, at=labels, interpolate=True)


def test_a_gap_spoils_only_the_values_that_draw_on_it():
    cube = xr.Dataset({"a": ("x", [np.nan, 1, 2, 3, 4, 5])}, {"x": np.arange(6)})
    np.testing.assert_allclose(lc.select(cube, x=[1, 1.5, 3.5], interpolate=True).a, [1, np.nan, 3.5])


def test_an_interpolated_variance_is_never_negative():
    cube = xr.Dataset({"a": ("x", [9, 0.1, 0.3, 9], {"statistic": "variance"})}, {"x": np.arange(4.0)})
    assert float(lc.select(cube, x=1.5, interpolate=True).a) == pytest.approx(0.2)


def test_only_the_cells_that_are_needed_are_read(watched):
    cube, reads = watched
    part = lc.select(cube, "pension_mean", theta=0.055, age=40, interpolate=True)
    assert not reads
    part.isel(sigma=0, term=0).load()
    assert reads == [4]

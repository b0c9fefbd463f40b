import itertools
import json

import numpy as np
import pytest
import xarray as xr

import lifecube as lc
from lifecube.outputs.queries.sobol import sobol_indices


def grid_of(function, **axes):
    cube = xr.Dataset(coords=axes)
    return cube.assign(y=function(*(cube[name] for name in axes)))


def test_a_bonds_duration_is_its_term_and_its_convexity_the_square(cube):
    result = lc.sensitivity(cube, "bond_mean", theta=0.05, term=10)
    assert result.value == pytest.approx(np.exp(-0.5), rel=1e-15)
    # Five-point differences err by (0.01 × 10)⁴ / 30 and / 90.
    assert result.duration == pytest.approx(10, rel=4e-6)
    assert result.convexity == pytest.approx(100, rel=2e-6)
    assert result.table.elasticity["theta"] == pytest.approx(-0.5, rel=4e-6)
    assert result.table.swing["theta"] == pytest.approx(np.exp(-0.8) - np.exp(-0.2))
    assert list(result.table.index) == ["term", "theta"]


@pytest.mark.parametrize("x", [1, 2, 4.5, 7, 8, 11])
def test_a_quartics_slope_is_exact_anywhere_on_an_uneven_unsorted_axis(x):
    result = lc.sensitivity(grid_of(lambda x: x**4, theta=[7, 1, 11, 2, 8, 4.5]), theta=x)
    row = result.table.loc["theta"]
    assert (row.derivative, row.elasticity, row.swing) == pytest.approx((4 * x**3, 4, 11**4 - 1))
    assert (result.duration, result.convexity) == pytest.approx((-4 / x, 12 / x**2))


def test_two_labels_give_a_slope_but_no_convexity():
    result = lc.sensitivity(grid_of(np.square, theta=[1, 3]))
    assert result.table.derivative["theta"] == pytest.approx(4)
    assert np.isnan(result.convexity)
    assert "only the slope between two labels" in " ".join(result.notes)


def test_sobol_indices_of_the_ishigami_function():
    """Against its closed form. Evenly spaced midpoints are exact for the sines, and z⁴ needs many."""
    a, b = 7, 0.1
    x, z = (np.pi * (2 * np.arange(count) + 1 - count) / count for count in (16, 2000))
    cube = grid_of(lambda x, w, z: np.sin(x) + a * np.sin(w) ** 2 + b * z**4 * np.sin(x), x=x, w=x, z=z)
    of_x, of_w, of_both = (1 + b * np.pi**4 / 5) ** 2 / 2, a**2 / 8, 8 * b**2 * np.pi**8 / 225
    whole = of_x + of_w + of_both
    table = lc.sensitivity(cube).table
    assert list(table.index) == ["x", "w", "z"]
    np.testing.assert_allclose(table.first_order, np.array([of_x, of_w, 0]) / whole, atol=1e-5)
    np.testing.assert_allclose(table.total, np.array([of_x + of_both, of_w, of_both]) / whole, atol=1e-5)


@pytest.mark.parametrize(("limit", "offset"), list(itertools.product([1, 7, 30, 1000], [0, 2**30])))
def test_sobol_indices_in_pieces_equal_their_definition(limit, offset):
    values = xr.Variable(tuple("abcd"), np.random.default_rng(1).integers(0, 99, (3, 4, 1, 5)) / 64)
    indices = sobol_indices(values + offset, limit)
    for axis in "abcd":
        others = [other for other in "abcd" if other != axis]
        assert indices.first_order[axis] == pytest.approx(float(values.mean(others).var() / values.var()), abs=1e-13)
        assert indices.total[axis] == pytest.approx(float(values.var(axis).mean() / values.var()), abs=1e-13)


def test_gaps_are_stepped_around_and_reported():
    cube = grid_of(lambda x: (x**2).where(x < 5), x=np.arange(1, 7))
    result = lc.sensitivity(cube, x=4)
    assert (result.table.derivative["x"], result.table.swing["x"]) == pytest.approx((8, 15))
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["axes"][0]["total"] is None
    assert "leaves out 2 labels" in result.notes[0]
    assert "no Sobol indices" in result.notes[1]
    assert lc.sensitivity(cube, x="1:4").table.total["x"] == pytest.approx(1)
    with pytest.raises(lc.LifecubeError, match="no value at x=5"):
        lc.sensitivity(cube, x=5)


def test_a_swing_that_hides_a_turn_says_so():
    assert "turns along x: it spans 4" in lc.sensitivity(grid_of(np.square, x=[-2, 0, 2]), x=0).notes[0]


def test_a_constant_has_no_shares_of_variance():
    result = lc.sensitivity(grid_of(lambda x: 0 * x + 0.1, x=[1, 2, 3]), x=2)
    assert result.table.derivative["x"] == 0
    assert result.notes == ["There are no Sobol indices, because the value is the same in every cell."]


def test_a_text_axis_swings_from_its_least_value_to_its_greatest(scenarios):
    row = lc.sensitivity(scenarios.isel(scenario=[1, 3, 0]), age=30).table.loc["scenario"]
    assert (row.low, row.high) == ("base", "+100bp")
    assert row.swing == pytest.approx(6 / 7)
    assert np.isnan(row.derivative)


def test_without_sobol_indices_only_lines_are_read(watched):
    cube, reads = watched
    result = lc.sensitivity(cube, sobol=False, age=30)
    assert sum(reads) == 1 + 7 + 3 + 4 + 3
    assert result.notes[0] == "Took the middle label where none was given: theta=5%, sigma=5%, term=20."

"""A cube claims a source, a spec or a method only where that is true of its cells."""

import random
import tomllib
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import stored

import lifecube as lc
from lifecube.outputs.queries.describing import describe
from lifecube.outputs.queries.rebuilding import spec_text

JOINING = {"data_vars": "all", "coords": "different", "compat": "equals", "join": "outer"}


@cache
def grid(table="sult", sigma=0.01, contract=lc.LifeAnnuity):
    return lc.Grid(
        interest=lc.AR1(theta=[0.03, 0.04, 0.05], sigma=sigma, phi=[0.2, 0.5]),
        mortality=lc.table(table),
        contracts={"a": contract()},
        age=[40, 50, 60],
        term=[5, 10],
        statistics=["mean", "std"],
    )


@pytest.fixture(params=["computed", "lazy", "opened"])
def make(request, tmp_path):
    """Gives a cube in each of the three ways that a user can come by one."""

    def cube(**changes):
        made = grid(**changes).compute({"theta": 2} if request.param == "lazy" else None)
        if request.param != "opened":
            return made
        lc.save(made, path := tmp_path / f"made-{len(list(tmp_path.iterdir()))}.nc")
        return lc.open_cube(path)

    return cube


def exported(cube, tmp_path):
    lc.export(cube, tmp_path / "part.nc")
    return stored(tmp_path / "part.nc")


@pytest.mark.parametrize(("name", "label"), [("table", "soa:5"), ("sigma", 0.02)])
def test_the_second_of_two_joined_cubes_does_not_pass_for_the_first(make, tmp_path, name, label):
    second = make(**{name: label})
    part = exported(lc.select(xr.concat([make(), second], name, **JOINING), at={name: label}), tmp_path)
    np.testing.assert_array_equal(part.a_mean, second.a_mean)
    assert ("sult" in str(describe(part))) == (name != "table")
    with pytest.raises(lc.LifecubeError, match=f"cannot be rebuilt.*along {name}"):
        spec_text(part)


def test_cubes_joined_along_their_own_axis_keep_the_spec_only_if_it_is_true(make, tmp_path):
    first = make()
    for second, is_same in ((first, True), (make(contract=lc.Endowment), False)):
        joined = xr.concat([first.isel(age=[0]), second.isel(age=[1, 2])], "age", **JOINING).compute()
        part = exported(joined.isel(age=[1, 2]), tmp_path)
        assert ("lifecube_spec" in part.attrs) == is_same


def test_a_variable_from_another_cube_does_not_take_this_ones_spec(make, tmp_path):
    part = exported(make().assign(a_std=make(sigma=0.02).a_std.reset_coords(drop=True)), tmp_path)
    assert (part.a_mean.method, part.a_std.method) == ("exact", "derived")


@pytest.mark.parametrize("name", ["a_mean", "loaded"])
@pytest.mark.parametrize(("keep_attrs", "attrs"), [(True, {"method": "derived"}), (False, {})])
def test_a_derived_variable_is_not_called_exact(make, tmp_path, name, keep_attrs, attrs):
    cube = make()
    with xr.set_options(keep_attrs=keep_attrs):
        loaded = cube.a_mean * 1.1
    part = exported(cube.assign({name: loaded}), tmp_path)
    assert part[name].attrs == attrs
    assert part.a_std.method == "exact"
    assert f"cannot rebuild {name}" in spec_text(part)[1][0]


def test_a_long_name_that_the_user_gave_stays(make, tmp_path):
    cube = make()
    loaded = (cube.a_mean * 1.1).assign_attrs(cube.a_mean.attrs, long_name="with a margin")
    part = exported(cube.assign(loaded=loaded), tmp_path)
    assert (part.loaded.long_name, part.loaded.method) == ("with a margin", "derived")


def test_a_cell_changed_in_place_is_noticed(make):
    cube = make().load()
    cube.a_mean.values[1, 1, 1, 1] = 0
    assert [each["method"] for each in describe(cube)["variables"]] == ["derived", "exact"]


def test_a_selection_names_only_its_own_table(tmp_path):
    part = exported(lc.select(grid(table=("sult", "soa:5")).compute(), table="soa:5"), tmp_path)
    assert [source["label"] for source in describe(part)["sources"]] == ["soa:5"]


def test_rows_end_with_the_parameters_that_vary_along_an_axis(tmp_path):
    scenarios = {"low": {"theta": 0.02}, "high": {"theta": 0.06}}
    amount = xr.DataArray([1, 2], {"plan": ["basic", "plus"]})
    cube = lc.Grid(
        interest={"model": "fixed", "scenarios": scenarios},
        contracts={"b": lc.ZeroCouponBond(amount=amount)},
        term=[5, 10],
        statistics=["mean"],
    ).compute()
    for part in (cube, lc.select(cube, scenario="high", plan="plus")):
        lc.export(part, tmp_path / "rows.csv")
        rows = pd.read_csv(tmp_path / "rows.csv")
        assert list(rows) == ["scenario", "plan", "term", "b_mean", "theta", "b_amount"]
        np.testing.assert_allclose(rows.b_mean, rows.b_amount * np.exp(-rows.theta * rows.term))


def random_step(cube, make, chance):
    """One ordinary xarray step, and its name."""
    dims = [dim for dim in cube.dims if dim != "point"]
    if not dims:
        return cube, "nothing"
    dim, name = chance.choice(dims), chance.choice(list(cube.data_vars))
    size = cube.sizes[dim]
    some = chance.sample(range(size), chance.randint(1, size))

    def like_it(other):
        return other.sel({axis: cube[axis] for axis in other.dims}, drop=False).transpose(
            *cube.dims, missing_dims="ignore"
        )

    def joined(along, **changes):
        return xr.concat([cube, like_it(make(**changes))], along, **JOINING)

    def spliced(**changes):
        parts = [cube.isel({dim: [0]}), like_it(make(**changes)).isel({dim: slice(1, None)})]
        return xr.concat(parts, dim, **JOINING)

    steps = {
        "one label": lambda: cube.isel({dim: some[0]}),
        "some labels": lambda: cube.isel({dim: some}),
        "one variable": lambda: cube[[name]],
        "transpose": lambda: cube.transpose(*chance.sample(list(cube.dims), len(cube.dims))),
        "stack": lambda: cube.stack(point=chance.sample(dims, min(2, len(dims)))),
        "new variable": lambda: cube.assign(own=cube[name] + 1),
        "overwrite": lambda: cube.assign({name: cube[name] * 2}),
        "another's variable": lambda: cube.assign(a_std=like_it(make(sigma=0.02)).a_std.reset_coords(drop=True)),
        "new cells": lambda: cube.assign({name: cube[name].copy(data=cube[name].data + 1)}),
        "mask": lambda: cube.where(cube[dim] != cube[dim].values[0]),
        "relabel": lambda: cube.assign_coords({dim: cube[dim].values[::-1]}),
        "roll": lambda: cube.roll({dim: 1}),
        "average": lambda: cube.mean(dim, keep_attrs=True),
        "load": lambda: cube.compute(),
        "join tables": lambda: joined("table", table="soa:5"),
        "join sigmas": lambda: joined("sigma", sigma=0.02),
        "join runs": lambda: joined("run", contract=lc.Endowment),
        "splice its own": spliced,
        "splice another": lambda: spliced(contract=lc.Endowment),
    }
    step = chance.choice([*steps, "one label", "some labels", "some labels", "transpose"])
    try:
        return steps[step](), step
    except (ValueError, KeyError, NotImplementedError, TypeError):  # xarray does not allow it on this cube.
        return cube, "nothing"


@pytest.mark.parametrize("seed", range(15))
def test_after_any_steps_the_spec_rebuilds_the_cube_or_says_that_it_cannot(make, tmp_path, seed, request):
    chance, cube, steps = random.Random(request.node.name), make(), []
    for _ in range(chance.randint(1, 4)):
        cube, step = random_step(cube, make, chance)
        steps.append(step)
    lc.save(cube, path := tmp_path / ("saved.nc" if seed % 5 else "saved.zarr"))
    opened = stored(path)
    xr.testing.assert_equal(opened, cube.compute())
    only_moved = {*steps} <= {"one label", "some labels", "one variable", "transpose", "stack", "load", "nothing"}
    try:
        text, caveats = spec_text(opened)
    except lc.LifecubeError as error:
        assert "cannot be rebuilt" in str(error)
        assert not only_moved, steps
        assert "exact" not in [each.attrs.get("method") for each in opened.data_vars.values()], steps
        return
    rebuilt = lc.Grid.from_dict(tomllib.loads(text)).compute()
    for name, variable in opened.data_vars.items():
        if any("cannot rebuild" in each and name in each for each in caveats):
            assert variable.attrs.get("method") != "exact" and not only_moved, steps
        else:
            at = {dim: xr.Variable(opened[dim].dims, opened[dim].values) for dim in rebuilt[name].dims}
            found, expected = xr.broadcast(*(xr.DataArray(each.variable) for each in (variable, rebuilt[name].sel(at))))
            np.testing.assert_allclose(found, expected.transpose(*found.dims), rtol=1e-12, err_msg=str(steps))

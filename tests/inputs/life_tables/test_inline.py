"""Tables that are given from Python."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import compute

import lifecube as lc

AGES, QX = [40, 41, 42], [0.1, 0.25, 1]
EXPECTED = 1 + 0.9 + 0.9 * 0.75


def annuities(mortality):
    return compute(lc.Fixed(rate=0), lc.WholeLifeAnnuity(), mortality, ["mean"], age=40)


@pytest.mark.parametrize(
    ("source", "keys"),
    [
        (QX, {"age": 40}),
        (np.array(QX), {"age": range(40, 43)}),
        (np.array(QX), {"age": np.int64(40)}),
        (np.array(QX), {"age": np.array(AGES)}),
        (np.array([100, 250, 1000]), {"age": 40, "unit": "per_mille"}),
        (pd.Series(QX, index=AGES), {}),
        (pd.Series([*QX, None], index=[*AGES, 43], dtype="Float64"), {}),
        (pd.Series([1000, 900, 675, 0], index=[*AGES, 43], name="lx"), {}),
        (pd.Series([1000, 900, 675, 0], name="lx"), {"age": 40}),
        (pd.DataFrame({"age": AGES, "qx": QX}), {}),
        (pd.DataFrame({"sex": "F", "age": AGES, "qx": QX}), {}),
        (pd.DataFrame({"sex": list("FFMMM"), "age": [40, 41, *AGES], "qx": [0.5, 1, *QX]}), {"part": "M"}),
        (pd.DataFrame({"men": QX, "women": [0.1, 0.2, 1]}, index=AGES), {"column": "men"}),
        (xr.DataArray(QX, coords={"age": AGES}), {}),
        (xr.DataArray([QX, [0.1, 0.2, 1]], coords={"sex": ["men", "women"], "age": AGES}), {"column": "men"}),
        ({"age": AGES, "qx": ["10%", "25%", 1]}, {}),
    ],
)
def test_each_form_gives_the_value_and_a_spec_that_rebuilds_it(source, keys):
    cube = annuities(lc.table(source, **keys))
    assert float(cube.x_mean) == pytest.approx(EXPECTED)
    assert lc.Grid.from_dict(json.loads(cube.attrs["lifecube_spec"])).compute().x_mean == cube.x_mean


def test_tables_in_memory_and_by_name_share_an_axis():
    own = {"name": "own", "age": AGES, "qx": QX}
    cube = annuities(lc.table([own, pd.Series([0.5, 1], index=[40, 41]), "soa:5"]))
    assert cube.x_mean.sel(table="own") == pytest.approx(EXPECTED)
    assert cube.x_mean.isel(table=1) == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("source", "keys", "problem"),
    [
        (QX, {}, "needs its ages"),
        (QX, {"age": [40, 41]}, "same length"),
        ("soa:5", {"age": 40}, "Entry ages belong to the Grid"),
        (pd.Series(QX), {}, "only counts rows"),
        (pd.Series([0.1, np.nan, 1], index=AGES), {}, "age 41 has no value"),
        (pd.Series(QX, index=[40, 41, 43]), {}, "age 42 is missing"),
        (pd.Series([0.1, 0.08, 0.05], index=AGES, name="lapse"), {}, "only lapse"),
        (xr.DataArray(QX, dims="age"), {}, "needs an age coordinate"),
    ],
)
def test_what_cannot_be_read_is_refused(source, keys, problem):
    with pytest.raises(lc.LifecubeError, match=problem):
        annuities(lc.table(source, **keys))


def test_tables_with_names_of_their_own_are_scenarios():
    with pytest.raises(lc.LifecubeError, match=r'named scenarios: .+scenario_axis="sex"'):
        annuities(lc.table({"male": "soa:5", "female": "soa:17"}))
    scenarios = {"male": {"table": pd.Series([0.5, 1], index=[40, 41])}, "female": {"table": pd.Series(QX, index=AGES)}}
    cube = annuities(lc.table(scenario_axis="sex", scenarios=scenarios))
    assert cube.x_mean.sel(sex=["male", "female"]).values == pytest.approx([1.5, EXPECTED])

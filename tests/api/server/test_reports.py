"""Solutions, two-way tables and workbooks over HTTP."""

import io
import json

import numpy as np
import openpyxl
import pytest
from serving import refusal

import lifecube as lc

BASIS = "sigma=0.01&phi=0.5&term=20"


def test_solve_gives_a_row_for_each_point_and_its_notes(service, demo):
    reply = service.get(f"/cubes/demo/solve?{BASIS}&var=savings_net_premium&equals=35&along=theta")
    expected = lc.solve(demo, "savings_net_premium", equals=35, along="theta", sigma=0.01, phi=0.5, term=20)
    assert 0 < expected.isnull().sum() < expected.size
    np.testing.assert_array_equal(np.array([row["theta"] for row in reply.json()], float), expected)
    assert list(reply.json()[0]) == ["sigma", "phi", "age", "term", "theta"]
    assert "does not reach 35" in json.loads(reply.headers["Lifecube-Notes"])[0]


def test_a_two_way_table_comes_as_a_workbook_or_as_csv(service, demo):
    path = f"/cubes/demo/slice?{BASIS}&var=annuity_mean&rows=age&columns=theta&format="
    expected = demo.annuity_mean.sel(sigma=0.01, phi=0.5, term=20).T
    reply = service.get(path + "xlsx")
    assert "demo-slice.xlsx" in reply.headers["Content-Disposition"]
    np.testing.assert_array_equal(
        [row[1:] for row in openpyxl.load_workbook(io.BytesIO(reply.content)).active.values][1:], expected
    )
    np.testing.assert_array_equal(
        np.loadtxt(io.StringIO(service.get(path + "csv").text), delimiter=",", skiprows=1)[:, 1:], expected
    )


def test_held_axes_stay_out_of_the_ranking(service, demo):
    path = "/cubes/demo/sensitivity?age=40&hold=age,term&hold=phi"
    assert service.get(path).json() == lc.sensitivity(demo, age=40, hold=["age", "term", "phi"]).to_dict()
    sheet = openpyxl.load_workbook(io.BytesIO(service.get(path + "&format=xlsx").content)).active
    assert [row[0] for row in sheet.values] == ["axis", "theta", "sigma"]


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("solve?along=theta", "equals is missing"),
        ("solve?equals=1&along=table", "not an axis"),
        ("slice?rows=age&columns=term", "text, CSV or Excel"),
        ("sensitivity?hold=agee", "Did you mean age"),
    ],
)
def test_bad_requests_are_refused(service, query, message):
    assert message in refusal(service.get(f"/cubes/demo/{query}"), 422)

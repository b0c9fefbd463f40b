"""Rates of lapse by policy year."""

import pytest

from lifecube import LifecubeError
from lifecube.inputs.files import Files
from lifecube.inputs.lapses import read_lapse_rates


@pytest.fixture
def read(tmp_path):
    def rates_in(text, **keys):
        (tmp_path / "lapses.csv").write_text(text, "utf-8")
        return read_lapse_rates({"file": "lapses.csv", **keys}, "contracts.a.lapse", Files(tmp_path))

    return rates_in


def test_lintons_table_a():
    rates = read_lapse_rates("soa:750", "lapse", Files())
    assert (rates[:3], len(rates)) == ((0.1, 0.06, 0.05), 19)


@pytest.mark.parametrize(
    ("source", "reason"),
    [("soa:5", "is a life table, not a lapse table"), ("soa:1926", "by age"), ("soa:1505", "part = ")],
)
def test_another_kind_of_table_is_refused(source, reason):
    with pytest.raises(LifecubeError, match=reason):
        read_lapse_rates(source, "lapse", Files())


def test_a_column_of_a_file(read):
    assert read("year;term (%);savings (%)\n1;10;8\n2;7,5;6\n", column="term") == (0.1, 0.075)
    assert read("year,lapse\n1,10\n2,5\n", unit="percent") == (0.1, 0.05)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("duration,rate\n0,0.1\n1,0.05\n2,0.05\n3,0.02\n", {}),
        ("Policy year,In force,Lapse rate\n1,1000,10%\n2-3,900,5%\n4+,812,2%\nAverage,,5.5%\n", {}),
        ("year,lapse\n0,\nYear 4,0.02\nYear 1,0.1\nYear 2,0.05\nYear 3,0.05\n", {}),
        ("id,n,w\n7,1,0.1\n8,2,0.05\n9,3,0.05\n10,4,0.02\n", {"cells": "B2:C5"}),
    ],
)
def test_forms_of_one_column(read, text, keys):
    assert read(text, **keys) == (0.1, 0.05, 0.05, 0.02)


@pytest.mark.parametrize(
    ("text", "keys", "problem"),
    [
        ("year,lapse\n1,10\n2,5\n", {}, 'unit = "percent"'),
        ("year,lapse\n0,0\n1,0.1\n", {}, "year 0 could be the moment of issue"),
        ("year,lapse\n2,0.1\n3,0.1\n", {}, "start in year 2"),
        ("year,lapse\n1,0.1\n3,0.1\n", {}, "expected year 2"),
        ("year,lapse\n1,0.1\n2,\n3,0.1\n", {}, "line 3: .* a blank"),
        ("age,lapse\n1,0.1\n2,0.1\n", {}, "not by policy year"),
        ("month,lapse\n1,0.1\n2,0.1\n", {}, "not by policy year"),
        ("lapse\n0.1\n0.05\n", {}, "needs a column of policy years"),
        ("year,a,b\n1,0.1,0.2\n2,0.1,0.2\n", {}, "several columns"),
        ("year,lapse\n1,0.1\n2,0.1\n", {"sheet": "a"}, "nothing for it to choose"),
    ],
)
def test_what_is_open_is_not_guessed(read, text, keys, problem):
    with pytest.raises(LifecubeError, match=problem):
        read(text, **keys)

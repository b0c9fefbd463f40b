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

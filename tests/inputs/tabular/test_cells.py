"""Numbers and units as people spell them."""

import pytest

from lifecube.inputs.tabular import cells


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("0,25", 0.25),
        (".5", 0.5),
        ("1,5E-03", 0.0015),
        ("4.1%", 0.041),
        ("%4,1", 0.041),
        ("2,5 ‰", 0.0025),
        ("−0.5", -0.5),
        ("１２", 12),
        ("1,234,567.5", 1234567.5),
        ("1.234.567,5", 1234567.5),
        ("1\u202f234,5", 1234.5),
        ("1’234", 1234),
        ("1,00,000", 100000),
        ("€ 250", 250),
    ],
)
def test_spellings_of_a_number(text, number):
    assert cells.parse(text) == number


@pytest.mark.parametrize("text", ["", "nan", "inf", "1e999", "1_000", "1.2.3", "1,23,4", "12 34", "0.2¹", "½", "5,"])
def test_what_is_not_a_number(text):
    assert cells.parse(text) is None


def test_only_a_number_that_reads_either_way_follows_the_decimal_mark():
    assert [cells.parse(text, ",") for text in ("1,234", "1.234", "0.234", "1.23")] == [1.234, 1234, 0.234, 1.23]
    assert [cells.parse(text, ".") for text in ("1,234", "1.234", "0,234", "1,23")] == [1234, 1.234, 0.234, 1.23]


@pytest.mark.parametrize(
    ("power", "headings"),
    [
        (2, ["qx (%)", "in Prozent", "100 qx", "per cent"]),
        (3, ["1000qx", "qx ‰", "per mille", "Promille", "per 1,000", "qx × 10³", "qx (10⁻³)", "qx, промилле"]),
        (4, ["per 10 000", "qx (bp)", "‱"]),
        (5, ["pour 100 000", "je 100.000", "qx x 10^-5", "per hundred thousand"]),
        (6, ["per million", "per 1,000,000"]),
        (None, ["qx", "80% male", "Table 1000", "radix 100,000", "2020/22"]),
    ],
)
def test_the_unit_that_a_heading_states(power, headings):
    assert {heading: cells.stated_scale(heading) for heading in headings} == dict.fromkeys(headings, power)


def test_a_failed_value_is_not_a_label():
    assert cells.is_label("Total")
    assert not any(map(cells.is_label, ["#REF!", "#DIV/0!", "NaN", "inf", "110+", "Jan 2020"]))

"""A history that cannot be read surely, or cannot be fitted, gets a message that says why."""

import numpy as np
import pandas as pd
import pytest

import lifecube as lc


@pytest.fixture
def lines(percents):
    """A heading on line 1, and then 1950 on line 2 to 2021 on line 73."""
    return ["year,rate", *(f"{1950 + row},{rate}" for row, rate in enumerate(percents))]


def refuses(message, rates, *arguments, **options):
    with pytest.raises(lc.LifecubeError, match=message):
        lc.fit(rates, *arguments, **options)


@pytest.mark.parametrize(
    ("line", "text", "message"),
    [
        (12, "", "line 13: the yearly series has a gap between 1959 and 1961"),
        (12, "1960,", "line 13: the yearly series has a gap between 1959 and 1961"),
        (12, "1960,n/a", "gap between 1959 and 1961"),
        (12, "1959,5", "line 12: the date 1959 is there twice"),
        (12, "196O,5", 'line 12: "196O" is not a date'),
        (12, ",5", 'line 12: "" is not a date'),
        (73, "2O21,5", 'line 73: "2O21" is not a date'),
        (73, "2020-07,5", "line 73: 2020 and 2020-07 are too close for a yearly series"),
        (12, "1960,5.x", 'line 12: "5.x" under rate is not a number'),
        (12, "1960,512", "line 12: 512 is read as 512% a year"),
        (12, "1960,-100", "line 12: -100 is read as -100% a year"),
        (12, "1960,5%", "line 2: other rates have a % sign.*--unit"),
    ],
)
def test_a_bad_row_is_named_by_its_line(write, lines, line, text, message):
    lines[line - 1] = text
    refuses(message, write(*lines))


def test_numbers_that_do_not_show_their_unit(percents):
    refuses("could be decimals or percentages.*--unit decimal or --unit percent", percents / 100)
    refuses("could be decimals or percentages", [5.2, *percents / 100])
    refuses("could be percentages or basis points", percents * 10)
    refuses(r"could be percentages or factors 1 \+ i", 1 + percents / 100)
    refuses("position 0: .* is read as .*--unit percent", percents, unit="decimal")


def test_a_heading_that_names_a_coupon_states_no_unit(write, percents):
    for heading in ("2.5% Consols", "2.5 per cent Consols"):
        rows = [f"{1950 + row},{rate / 100}" for row, rate in enumerate(percents)]
        refuses("could be decimals or percentages", write(f"year,{heading}", *rows))


def test_dates_that_spacing_does_not_settle(write, percents):
    months = pd.date_range("2000", periods=73, freq="MS").delete(30)
    path = write(*(f"{day:%d/%m/%Y},{rate}" for day, rate in zip(months, percents, strict=True)))
    refuses("line 2: the date 01/02/2000 can be read in more than one way.*--dates dmy or --dates mdy", path)
    refuses("monthly series has a gap between 01/06/2002 and 01/08/2002", path, dates="dmy")
    refuses("line 1: 01/01/2000 is not a date in the order ymd", path, dates="ymd")
    refuses("line 2: the date 02/29/2000 is not written in the same way", write("31/01/2000,5", "02/29/2000,4"))
    refuses('line 2: "2001-02-29" is not a date', write("2001-01-31,5", "2001-02-29,4", "2001-03-31,4"))


def test_spacings_that_do_not_fit(percents):
    refuses("1700 and 1705 are 60 months apart", pd.Series(percents, range(1700, 2060, 5)))
    refuses("frequency = 12: the dates are yearly", pd.Series(percents, range(1950, 2022)), frequency=12)
    days = pd.date_range("2000", "2009").delete(range(100, 130))
    refuses("daily or weekly series has a gap", pd.Series(np.resize(percents, len(days)), days))


def test_rates_without_dates(write, percents):
    refuses("has no dates.*--frequency 12", write("rate", *map(str, percents)))
    refuses("line 5: .* gap", write("rate", "5.1", "4.2", "", *map(str, percents)), frequency=1)
    refuses("position 31: .* gap", [*percents[:30], np.nan, *percents[30:]])
    refuses("position 30: .* gap", pd.Series(percents).drop(30))
    refuses("not in order from the oldest", pd.Series(percents)[::-1])
    refuses(r'has no dates.*"week 0" is not one', pd.Series(percents, [f"week {n}" for n in range(72)]))
    with pytest.warns(lc.LifecubeWarning, match="216 rates have no dates, and were taken to be yearly"):
        lc.fit(np.tile(percents, 3))


def test_too_short(write, lines, percents):
    refuses("too short: ar1 needs at least 10 yearly rates, and it has 9", write(*lines[:10]))
    refuses("too short: ar2 needs at least 96 monthly rates, and it has 72", percents, "ar2", frequency=12)
    refuses("too short", write(*lines[:2]))
    refuses("too short", [])
    refuses("too short", pd.Series(percents, pd.date_range("2000", periods=72)))


@pytest.mark.parametrize("model", ["ar1", "ar2", "vasicek", "cir"])
def test_series_without_reversion_or_randomness(percents, model):
    refuses("does not revert", 2 * 1.04 ** np.arange(72) + percents / 100, model)
    refuses("no randomness", [4.0] * 30, model)


def test_series_that_one_model_cannot_describe(write, lines, percents):
    lines[11] = "1960,0"
    refuses("line 12: cir needs rates above 0, and this one is 0%", write(*lines), "cir")
    zigzag = percents + 2 * (-1) ** np.arange(72)
    refuses("continuous model cannot.*Fit ar1", zigzag, "vasicek")
    refuses("continuous model cannot.*Fit ar1", zigzag, "cir")
    sinking = np.round(-2 + 12 * 0.97 ** np.arange(50) + percents[:50] / 100, 3)
    refuses("does not revert to a mean that cir allows: theta comes out as -", sinking, "cir")
    with pytest.warns(lc.LifecubeWarning, match="theta lies outside all the forces"):
        lc.fit(sinking, "vasicek")


def test_decimals_under_a_heading_that_says_per_cent_are_pointed_out(write, percents):
    path = write("year,rate (%)", *(f"{1950 + row},{rate / 100}" for row, rate in enumerate(percents)))
    with pytest.warns(lc.LifecubeWarning, match="--unit decimal"):
        lc.fit(path)
    assert lc.fit(path, unit="decimal")["delta0"] == pytest.approx(np.log(1 + percents[-1] / 100), 5e-6)


def test_a_row_without_its_quarter(write):
    refuses('line 2: "2000 Q" is not a date', write("year,quarter,rate", "2000,,4.1", "2000,2,4.5", "2000,3,4.2"))


def test_a_slipped_decimal_point_is_pointed_out(write, lines):
    lines[11] = "1960,51.2"
    with pytest.warns(lc.LifecubeWarning, match="line 12: the move to 51.2% makes up over half"):
        lc.fit(write(*lines))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "vasicec"}, "Did you mean vasicek"),
        ({"model": ["ar1"]}, "Choose from: ar1, ar2, arp, vasicek, cir"),
        ({"model": "arp"}, "--order 3"),
        ({"model": "arp", "order": 0}, "order = 0"),
        ({"model": "arp", "order": 2.5}, "order = 2.5"),
        ({"model": "ar1", "order": 2}, "the model ar1 has order 1"),
        ({"unit": "percents"}, "Did you mean percent"),
        ({"dates": "uk"}, "Choose from: dmy, mdy, ymd"),
        ({"frequency": 5}, "frequency = 5"),
        ({"column": "yield"}, "not among the columns"),
        ({"column": "year"}, "holds the dates"),
        ({"sheet": "Rates"}, "has no sheets"),
    ],
)
def test_bad_options(write, lines, options, message):
    refuses(message, write(*lines), **options)


def test_bad_sources(write, lines, percents, tmp_path):
    refuses("there is no file", tmp_path / "absent.csv")
    refuses("holds no table", write(""))
    refuses('several columns of numbers: "rate", "long".*--column', write("year,rate,long", "1950,4.1,5.2"))
    refuses("only for a file", percents, column=1)
    for rates in (0.05, None, {4.0, 5.0}, np.ones((20, 2)), pd.DataFrame({"rate": percents})):
        refuses("expected a file's name, a pandas Series", rates)
    refuses('position 1: "inf" .* is not a number', [4, np.inf, *percents])

"""Each layout of the SOA's documents: on the bundled tables, and on small files of the same form."""

import json

import pytest
from helpers import compute, values

import lifecube as lc

SELECT = {40: {1: 0.1, 2: 0.2}, 41: {1: 0.15, 2: 0.3}}
ULTIMATE = {40: 0.25, 41: 0.35, 42: 0.5, 43: 1}
ON_SELECT = 1 + 0.9 + 0.9 * 0.8 + 0.9 * 0.8 * 0.5
ON_ULTIMATE = 1 + 0.75 + 0.75 * 0.65 + 0.75 * 0.65 * 0.5
DOWNLOAD = """\
Table Name:,"Own Table – Male, ANB",
Content Type:,Insured Lives Mortality,
Comments:,"From “a report”, p. 12,
in two lines",
,,
Table # ,1,
Scaling Factor:,0,
"Row, Column (if applicable)->id:",Age,Duration
"Row, Column (if applicable)->MinScaleValue:",40,1
,,
Row\\Column,1,2
40,0.1,0.2
41,0.15,0.3
,,
Table # ,2,
Scaling Factor:,0,
"Row, Column (if applicable)->id:",Age,
,,
Row\\Column,1,
40,0.25,
41,0.35,
42,0.5,
43,1.00000,
"""


@pytest.mark.parametrize(
    ("table", "keys", "age", "expected"),
    [
        ("soa:2360", {}, 40, 20.009221),
        ("soa:2360", {"select": False}, 40, 20.005447),
        ("AM92", {}, 40, 20.009221),
        ("soa:2319", {}, 67, 12.322020),
        ("soa:17", {}, 40, 20.126259),
        ("1980 cso basic table - female, anb", {}, 40, 20.126259),
        ("soa:428", {}, 40, 19.714358),
        ("soa:428", {"select": False}, 40, 19.576032),
    ],
)
def test_known_annuities_at_four_per_cent(annuity, table, keys, age, expected):
    assert annuity(table, age, **keys) == pytest.approx(expected, abs=5e-7)


@pytest.mark.parametrize("first_year", [0, 1])
def test_select_rates_by_entry_age(annuity, saved, xtbml, first_year):
    select = {age: dict(enumerate(row.values(), first_year)) for age, row in SELECT.items()}
    table = saved(xtbml(("Select", select), ("Ultimate", ULTIMATE)))
    assert annuity(table, rate=0) == pytest.approx(ON_SELECT)
    assert annuity(table, rate=0, select=False) == pytest.approx(ON_ULTIMATE)


def test_select_rates_by_attained_age(annuity, saved, xtbml):
    table = saved(xtbml(("Values of q[x-t]+t", SELECT), ("Ultimate", ULTIMATE)))
    assert annuity(table, rate=0) == pytest.approx(1 + 0.9 + 0.9 * 0.7 + 0.9 * 0.7 * 0.5)


def test_select_and_ultimate_rates_as_two_tables_by_age(annuity, saved, xtbml):
    table = saved(xtbml(("Select", {40: 0.1, 41: 0.15}), ("Ultimate", ULTIMATE)))
    assert annuity(table, rate=0) == pytest.approx(1 + 0.9 + 0.9 * 0.65 + 0.9 * 0.65 * 0.5)


def test_zeros_that_fill_a_select_row_are_not_years_without_deaths(annuity, saved, xtbml):
    select = {42: {1: 0.4, 2: 0.9, 3: 0, 4: 0}}
    table = saved(xtbml(("Select", select), ("Ultimate", {42: 0.5, 43: 0.9, 44: 0, 45: 0})))
    assert annuity(table, 42, rate=0) == pytest.approx(1 + 0.6 + 0.06)


def test_select_rates_for_every_fifth_age_are_refused_but_the_ultimate_ones_serve(annuity, saved, xtbml):
    select = {age: {1: 0.1, 2: 0.2} for age in range(25, 45, 5)}
    table = saved(xtbml(("Select", select), ("Ultimate", ULTIMATE)))
    with pytest.raises(lc.LifecubeError, match=r"groups of entry ages.*select = false"):
        annuity(table)
    assert annuity(table, rate=0, select=False) == pytest.approx(ON_ULTIMATE)


def test_an_entry_age_without_select_rates_does_not_fall_back_on_the_ultimate_ones(annuity, saved, xtbml):
    with pytest.raises(lc.LifecubeError, match="select rates for entry ages 40 to 41"):
        annuity(saved(xtbml(("Select", SELECT), ("Ultimate", ULTIMATE))), 42)


def test_survivors_in_place_of_rates(annuity, saved, xtbml):
    assert annuity(saved(xtbml(("", {40: 1000, 41: 800, 42: 300, 43: 0}))), rate=0) == pytest.approx(2.1)


def test_a_table_that_reaches_one_early(annuity, saved, xtbml):
    table = saved(xtbml(("", {40: 0.25, 41: 1, 42: 1, 43: 1})))
    assert annuity(table, rate=0) == pytest.approx(1.75)
    assert annuity(table, 42, rate=0) == 1


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("Own Abridged Table", {40: 0.1, 45: 0.2, 50: 0.5, 55: 1}),
        ("Own Table", {40: 1000, 45: 900, 50: 720, 55: 360}),
    ],
)
def test_an_abridged_table_has_a_constant_force_in_each_group(saved, xtbml, name, rows):
    table = lc.table(saved(xtbml(("", rows), name=name)))
    cube = compute(lc.Fixed(rate=0), lc.PureEndowment(), table, ["mean"], age=40, term=[2, 5, 6, 10, 15])
    assert cube.x_mean.values.ravel() == pytest.approx([0.9**0.4, 0.9, 0.9 * 0.8**0.2, 0.72, 0.36])


def test_rates_for_some_ages_that_may_be_yearly_are_refused(read, xtbml):
    with pytest.raises(lc.LifecubeError, match="for one year or for a group of ages"):
        read(xtbml(("", {40: 0.1, 45: 0.2, 50: 0.5, 55: 1})))


def test_several_populations(read, xtbml):
    text = xtbml(("Own Employee", {40: 0.1, 41: 0.15}), ("Own Healthy Annuitant", {41: 0.3, 42: 1}))
    with pytest.raises(lc.LifecubeError, match=r'"Employee", "Healthy Annuitant".*part = '):
        read(text)
    assert read(text, part="annuitant") == read(text, part=2.0) == {41: 0.3, 42: 1}
    with pytest.raises(lc.LifecubeError, match="Did you mean Employee"):
        read(text, part="employe")


def test_rates_by_calendar_year(read, xtbml):
    text = xtbml(("", {40: {2000: 0.2, 2001: 0.1}, 41: {2000: 1, 2001: 1}}), second_axis="Year")
    with pytest.raises(lc.LifecubeError, match="year = 2001"):
        read(text)
    assert read(text, year=2000) == {40: 0.2, 41: 1}


@pytest.mark.parametrize(
    ("kind", "named"), [("Termination Voluntary", "a lapse table"), ("Projection Scale", "an improvement scale")]
)
def test_other_kinds_are_refused_as_what_they_are(read, xtbml, kind, named):
    with pytest.raises(lc.LifecubeError, match=f"is {named}, not a life table"):
        read(xtbml(("", {40: 0.01, 41: 0.02}), kind=kind))


@pytest.mark.parametrize(
    ("encoding", "form"),
    [
        ("cp1252", str),
        ("utf-16", str),
        ("utf-8-sig", lambda text: text.replace(",", ";").replace("0.", "0,").replace("\n", "\r\n")),
    ],
)
def test_the_csv_download(annuity, saved, encoding, form):
    table = saved(form(DOWNLOAD), encoding=encoding)
    assert annuity(table, rate=0) == pytest.approx(ON_SELECT)
    assert annuity(table, rate=0, select=False) == pytest.approx(ON_ULTIMATE)


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("", "line 22: age 41 is missing"),
        ("40,0.35,", "line 21: age 40 is repeated"),
        ("41,1.35,", "line 21: the rate 1.35 at age 41 is outside 0 to 1"),
        ("41,O.35,", 'line 21: "O.35" is not a number'),
    ],
)
def test_a_fault_in_a_download_is_named_with_its_line(read, row, problem):
    with pytest.raises(lc.LifecubeError, match=problem):
        read(DOWNLOAD.replace("41,0.35,", row))


def test_the_cube_records_the_name_the_checksum_and_how_the_table_was_read():
    cube = compute(lc.Fixed(rate=0.04), lc.WholeLifeAnnuity(), lc.table("soa:2360"), ["mean"], age=40)
    (source,) = json.loads(cube.attrs["lifecube_sources"])
    assert (source["name"], len(source["sha256"])) == ("AM92", 64)
    assert "by attained age" in source["note"]


@pytest.mark.parametrize(
    ("table", "problem"),
    [
        ("soa:999999", "has no table 999999"),
        ("2017 cso male", "Did you mean one of these"),
        ("92 Series Mortality Tables for Assured Lives, Annuitants and Pensioners", "several SOA tables"),
        ("absent.csv", "there is no file"),
        (5, 'write "soa:5"'),
    ],
)
def test_a_table_that_is_not_found(table, problem):
    with pytest.raises(lc.LifecubeError, match=problem):
        values(lc.Fixed(rate=0.04), lc.WholeLifeAnnuity(), {"table": table}, age=40)

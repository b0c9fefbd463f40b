"""Policy files with their own headings, read through `columns` and `defaults`."""

import json
import tomllib

import pandas as pd
import pytest
from helpers import compute, rates, values
from typer.testing import CliRunner

import lifecube as lc
from lifecube.cli import app

NO_INTEREST = lc.Fixed(rate=0)
TABLE = rates(60, 0.1, 0.2, 0.3, 0.5, 1)
IN_FORCE = """\
policy_id,age_at_entry,sex,policy_term,policy_count,sum_assured,duration_mth
1,60,M,3,2,1000,12
2,61,F,2,5,400,0
"""
COLUMNS = {
    "age": "age_at_entry",
    "term": "policy_term",
    "amount": "sum_assured",
    "count": "policy_count",
    "duration": {"column": "duration_mth", "unit": "months"},
    "multiplier": {"column": "sex", "values": {"M": 1, "F": "50%"}},
}
TERM = {"type": "term_insurance"}
CLAIMS = 2000 * (1 - 0.8 * 0.7) + 2000 * (1 - 0.9 * 0.85)


@pytest.fixture
def mean(saved):
    def of(text, mortality=TABLE, **keys):
        book = lc.Portfolio(file=saved(text, "book.csv") if isinstance(text, str) else text, **keys)
        return values(NO_INTEREST, book, mortality, ["mean"])["mean"]

    return of


def rebuilt(cube):
    return lc.Grid.from_dict(json.loads(cube.attrs["lifecube_spec"])).compute()


def test_columns_units_and_codes(mean):
    assert mean(IN_FORCE, columns=COLUMNS, defaults=TERM) == pytest.approx(CLAIMS)
    assert mean(f"Extract\n{IN_FORCE}Total,,,,7,,\n", columns=COLUMNS, defaults=TERM, cells="A2:G4") == pytest.approx(
        CLAIMS
    )


def test_a_total_is_no_policy(mean):
    assert mean(f"{IN_FORCE}Total,121,,5,7,1400,12\n", columns=COLUMNS, defaults=TERM) == pytest.approx(CLAIMS)


def test_a_dataframe_is_read_like_its_file_and_its_cube_rebuilds(saved):
    frame = pd.read_csv(saved(IN_FORCE)).set_index("age_at_entry")
    cube = compute(NO_INTEREST, lc.Portfolio(file=frame, columns=COLUMNS, defaults=TERM), TABLE, ["mean"])
    assert float(cube.x_mean) == pytest.approx(CLAIMS)
    assert rebuilt(cube).x_mean == cube.x_mean


def test_a_default_can_be_an_axis(saved):
    book = lc.Portfolio(file=saved(IN_FORCE), columns=COLUMNS, defaults=TERM | {"lapse": [0, 0.5]})
    cube = compute(NO_INTEREST, book, TABLE, ["mean"])
    lapsing = 2000 * (0.2 + 0.4 * 0.3) + 2000 * (0.1 + 0.45 * 0.15)
    assert cube.x_mean.sel(x_lapse=[0, 0.5]).values == pytest.approx([CLAIMS, lapsing])
    assert rebuilt(cube).x_mean.equals(cube.x_mean)


def test_a_default_fills_only_blanks_that_it_suits(mean):
    text = (
        "type,age,term,growth\nannuity_certain,,2,\nannuity_certain,,2,0\npure_endowment,60,1,\nterm_insurance,60,1,\n"
    )
    defaults = {"amount": 10, "growth": 0.5, "timing": "arrears", "claim_expense": 2}
    assert mean(text, defaults=defaults) == pytest.approx(25 + 20 + 0.9 * 12 + 0.1 * 12)


def test_a_row_without_a_spouses_age_is_a_single_life(mean):
    text, columns = "age,partner,share_pct\n63,,\n63,63,\n", {"spouse_age": "partner"}
    defaults = {"type": "whole_life_annuity", "survivor_share": 0.5, "age_gap": -3}
    assert mean(text, columns=columns, defaults=defaults) == pytest.approx(1.5 + 1.5 + 0.5 * 0.25)
    columns["survivor_share"] = "share_pct"
    assert mean("age,partner,share_pct\n63,63,0.8\n", columns=columns, defaults=defaults) == pytest.approx(1.7)
    assert mean("age,partner,share_pct\n63,63,80\n", columns=columns, defaults=defaults) == pytest.approx(1.7)
    with pytest.raises(lc.LifecubeError, match=r"line 2: .*needs a spouse"):
        mean("age,partner,share_pct\n63,,0.5\n63,63,0.5\n", columns=columns, defaults=defaults)


def test_words_stand_for_frequencies_and_timings(mean):
    text = "term,frequency,timing\n1,Half-yearly,In arrears\n1,1,advance\n"
    book = {"defaults": {"type": "life_annuity", "age": 60}}
    assert mean(text, **book) == pytest.approx((0.95 + 0.9) / 2 + 1)


def test_a_row_in_force_follows_the_forecast_from_today(mean):
    forecast = {"age": [60, 61, 62], "2030": [0.1, 0.2, 0.3], "2031": [0.05, 0.1, 0.15]}
    mortality = lc.table(forecast, cohort=True, valuation_year=2030)
    found = mean("age,term,years\n60,3,1\n", mortality, columns={"duration": "years"}, defaults=TERM)
    assert found == pytest.approx(1 - 0.8 * 0.85)


def test_a_missing_key_comes_with_the_headings_and_a_block_to_start_from(mean):
    with pytest.raises(lc.LifecubeError, match=r'type and age are missing.*"policy_id", "age_at_entry"') as refusal:
        mean(IN_FORCE)
    block = tomllib.loads(str(refusal.value).partition("\n\n")[2])["contracts"]["x"]
    assert block["columns"] == {name: source for name, source in COLUMNS.items() if name != "multiplier"}


def test_a_new_key_is_read_only_once_the_warnings_line_is_added(mean):
    text = "type,age,term,premium\nterm_insurance,60,1,0.04\n"
    with pytest.warns(lc.LifecubeWarning, match='no use is made of "premium"') as caught:
        assert mean(text) == pytest.approx(0.1)
    assert mean(text, **tomllib.loads(str(caught[0].message).rpartition(": ")[2])) == pytest.approx(0.06)


@pytest.mark.parametrize(
    ("columns", "problem"),
    [
        ({"age": "age"}, "columns.age.*not among the columns"),
        ({"multiplier": {"column": "sex", "values": {"M": 1}}}, 'line 3: multiplier: the code "F" is not among'),
        ({"duration": "duration_mth"}, 'duration = { column = "duration_mth", unit = '),
        ({"duration": {"column": "duration_mth", "unit": "percent"}}, "not a unit of duration"),
        ({"ammount": "sum_assured"}, "Did you mean amount"),
    ],
)
def test_columns_that_do_not_fit(mean, columns, problem):
    with pytest.raises(lc.LifecubeError, match=problem):
        mean(IN_FORCE, columns=COLUMNS | columns, defaults=TERM)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("age,term,count\n60,1,50\n60,1,\n", "count is blank, and so 1, on line 3"),
        ("age,term,amount\n60,1,50\n60,1,\n", "amount is blank, and so 1, on line 3"),
        ("age,term,amount\n" + "60,1,500\n" * 10 + "60,1,19650301\n", "line 12 has the amount 19,650,301"),
        ("age,term\n" + "60,120\n" * 10, "the typical term is 120 years"),
    ],
)
def test_a_likely_gap_or_slip_gets_a_warning(mean, text, doubt):
    with pytest.warns(lc.LifecubeWarning, match=doubt):
        mean(text, defaults=TERM)


def test_read_shows_the_totals_and_lines_that_build(saved):
    path = saved(IN_FORCE)
    assert "columns]" in lc.read(path).problem
    reading = lc.read(path, columns=COLUMNS, defaults=TERM)
    assert reading.values[["policies", "amount", "duration"]].tolist() == pytest.approx([7, 4000, 2 / 7])
    book = tomllib.loads(reading.spec)["contracts"]["book"]
    assert values(NO_INTEREST, book, TABLE, ["mean"])["mean"] == pytest.approx(CLAIMS)
    keys = ["defaults.type=endowment", "columns.age=age_at_entry", "columns.term=4", "columns.amount=sum_assured"]
    assert "Total amount: 1,400.00" in CliRunner().invoke(app, ["read", path, *keys]).stdout

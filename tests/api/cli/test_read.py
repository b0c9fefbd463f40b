"""`lifecube read` and `lc.read`."""

import tomllib

import openpyxl
import pytest
from helpers import values
from typer.testing import CliRunner

import lifecube as lc
from lifecube.cli import app

TWO_SEXES = "Own table,,\n,Men,Women\nage,qx (%),qx (%)\n40,20,10\n41,50,25\n42,100,100\n"


def command(*arguments):
    result = CliRunner().invoke(app, ["read", *arguments], catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


def test_it_shows_the_columns_what_is_taken_and_a_figure(saved):
    path = saved(TWO_SEXES)
    shown = command(path, "column=Women")
    assert "C  Women qx (%)  10   25   100" in shown
    assert "Women qx (%) (column C): q_x, per cent" in shown
    assert "Expectation of life at 40: 2.08 years" in shown  # 0.9 + 0.675 + 0.5
    assert shown == f"{lc.read(path, column='Women')}\n"


def test_its_last_lines_build_what_it_shows(saved):
    reading = lc.read(saved(TWO_SEXES), column=3)
    assert str(reading).endswith(reading.spec)
    assert reading.values.to_dict() == {40: 0.1, 41: 0.25, 42: 1}
    found = values(lc.Fixed(rate=0), lc.WholeLifeAnnuity(), tomllib.loads(reading.spec)["mortality"], age=40)
    assert found["mean"] == pytest.approx(2.575)


def test_it_works_on_a_file_that_a_build_refuses_and_pastes_no_guess(saved):
    reading = lc.read(saved(TWO_SEXES))
    assert "several columns" in reading.problem and reading.values is None
    assert "B  Men qx (%)" in str(reading)
    assert tomllib.loads(reading.spec)["mortality"].keys() == {"table"}
    assert "1  only words" in command(saved("only words\nand more\n"))


def test_it_lists_the_sheets(tmp_path):
    book = openpyxl.Workbook()
    for title in ("base", "up"):
        sheet = book.create_sheet(title)
        for row in [["years", "spot"], [1, 0.02], [10, 0.03], [30, 0.04]]:
            sheet.append(row)
    book.save(path := str(tmp_path / "curves.xlsx"))
    assert "3  up" in command(path)
    shown = command(path, "sheet=3")
    assert "2.000% at 1, 3.000% at 10, 4.000% at 30 years" in shown
    assert "# compounding = " in shown


@pytest.mark.parametrize(
    ("text", "keys", "kind"),
    [
        ("40,0.1\n41,1\n", {}, "table"),
        ("age,40,41,42\nqx,0.1,0.2,1\n", {}, "table"),
        ("age,improvement\n40,0.01\n41,0.02\n", {}, "improvement"),
        ("year,lapse\n1,0.1\n2,0.05\n", {}, "lapses"),
        ("1,0.01\n2,0.02\n", {}, "curve"),
        ("year,rate (%)\n2001,4\n2002,5\n", {}, "history"),
        ("date,1Y,2Y,5Y\n2001-01-31,1,2,3\n2001-02-28,2,3,4\n", {"column": "2001-01-31"}, "curve"),
        ("date,1Y,2Y,5Y\n2001-01-31,1,2,3\n2001-02-28,2,3,4\n", {"column": "2Y"}, "history"),
    ],
)
def test_it_tells_the_kind_of_file(saved, text, keys, kind):
    assert lc.read(saved(text), **keys).kind == kind


def test_a_builds_warnings_are_part_of_the_report(saved):
    assert "Warning: " in command(saved("years,rate\n1,0.01\n2,0.02\n"), "compounding=annual")


def test_a_key_that_is_not_known_is_refused(saved):
    with pytest.raises(lc.LifecubeError, match="Did you mean column"):
        lc.read(saved(TWO_SEXES), colum="Men")

"""Finding the table in a file, whatever its columns mean."""

import datetime
import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest

import lifecube as lc
from lifecube.inputs.tabular import table_file, workbook
from lifecube.inputs.tabular.choices import Choices
from lifecube.inputs.tabular.choosing import choose


def read_table(data, name, **keys):
    return table_file.read_table(data, name, Choices(keys, "", "key"))


def table(text):
    return read_table(text.encode(), "file")


def xlsx(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("term,spot rate\n1,0.5\n2,1250.25\n", [2, 3]),
        ('term,spot rate\n1,"0,5"\n2,"1.250,25"\n', [2, 3]),
        ("sep=;\nterm;spot rate\n1;0,5\n2;1 250,25\n", [3, 4]),
        ("Curve of 2024\t\n\t\nterm\tspot rate\n1\t0.5\n\t\n2\t1,250.25\n\nSource: own, 2024\n", [4, 6]),
        ("term   spot rate\n----   ---------\n   1        0.50\n   2    1\xa0250.25\n", [3, 4]),
        ('term,"spot\nrate"\n1,0.5\n# checked\nterm,"spot\nrate"\n2,1250.25\n', [3, 7]),
    ],
)
def test_headings_numbers_and_their_lines(text, lines):
    found = table(text)
    assert (found.headings, found.lines) == (["term", "spot rate"], lines)
    assert found.numbers(found.find("Spot-Rate")).tolist() == [0.5, 1250.25]


def test_titles_notes_and_further_headings_are_kept_apart():
    found = table("Own curve\n\n,bid,ask\nterm,rate,rate\n1,2,3\n2,3,4\nNote: provisional\n")
    assert [found.label(column) for column in range(3)] == ["term", "bid rate", "ask rate"]
    assert found.remarks == ["Own curve", "Note: provisional"]


def test_a_blank_in_text_columns_stays_in_its_column():
    found = table("term    a      b\n   1    0.1    0.2\n   2           0.4\n")
    np.testing.assert_array_equal([found.numbers(1), found.numbers(2)], [[0.1, np.nan], [0.2, 0.4]])


def test_other_numbers_show_what_a_mark_means():
    assert table("n;a\n1;1,234\n2;0,5\n").numbers(1).tolist() == [1.234, 0.5]
    assert table("n;a;b\n1;1,234;0.5\n2;2,345;0.75\n").numbers(1).tolist() == [1234, 2345]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("", "holds no table of numbers"),
        ("n;a\n1;1,234\n2;2,345\n", "line 2: 1,234 under a could have decimals or thousands"),
        ("n,a\n1,2\n2,#DIV/0!\n3,4\n", 'line 3: "#DIV/0!" under a is not a number'),
        ("n,a\n1,2\n2,1,500\n", "line 3: 3 cells stand under 2 headings"),
        ("n a b\n1 2 3\n2 4\n3 4 5\n", "line 3: 2 cells, but line 2 has 3"),
        ("1," * 20_000, "more than 16,384 columns"),
        ("\n" * 2_000_001, "more than 2,000,000 lines"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_unclear_is_refused(text, problem):
    with pytest.raises(lc.LifecubeError, match=re.escape(problem)) as refusal:
        table(text).numbers(1)
    assert refusal.value.key == "key"


def test_a_workbook_gives_dates_as_text_and_numbers_as_they_are():
    rows = [["date", "rate"], [datetime.datetime(2024, 1, 31), 1.234], [datetime.datetime(2024, 2, 29), 2.345]]
    found = read_table(xlsx(cover=[["Rates"], ["Own office"]], hidden=[[1, 2]], rates=rows), "file")
    assert (found.texts(0), found.numbers(1).tolist()) == (["2024-01-31", "2024-02-29"], [1.234, 2.345])


def test_workbooks_that_cannot_be_read(monkeypatch):
    with pytest.raises(lc.LifecubeError, match="damaged"):
        read_table(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "file")
    with pytest.raises(lc.LifecubeError, match="damaged"):
        read_table(xlsx(rates=[[1, 2]])[:-100], "file")
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", bytes(2_000_000))
    monkeypatch.setattr(workbook, "_MAX_UNPACKED_BYTES", 1_000_000)
    with pytest.raises(lc.LifecubeError, match="unpacks to more than 1 MB"):
        read_table(file.getvalue(), "file")


def test_choosing_by_name_words_or_position():
    names = ["Male smoker", "Female smoker", "2"]
    assert [choose(wanted, names, "key", "these") for wanted in ("male", "FEMALE-SMOKER", "2", 1.0)] == [0, 1, 2, 0]
    with pytest.raises(lc.LifecubeError, match="fits several"):
        choose("smoker", names, "key", "these")

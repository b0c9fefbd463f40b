"""What a workbook's cells do not show on their own: formulas, merged ranges and number formats."""

import io
import zipfile
from pathlib import Path

import openpyxl
import pytest
from helpers import values

import lifecube as lc

RATES = {40: 0.1, 41: 0.25, 42: 1}
HEADINGS = ["type", "age", "term", "amount", "count"]


def xlsx(rows, merged=(), formats=None, edits=()):
    """`edits` are replacements in the XML, for what openpyxl cannot write."""
    book, file, edited = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for area in merged:
        book.active.merge_cells(area)
    for cell, pattern in (formats or {}).items():
        book.active[cell].number_format = pattern
    book.save(file)
    with zipfile.ZipFile(file) as sound, zipfile.ZipFile(edited, "w") as archive:
        for name in sound.namelist():
            text = sound.read(name).decode().replace("<v />", "<v></v>").replace("<v/>", "<v></v>")
            for old, new in edits:
                text = text.replace(old, new)
            archive.writestr(name, text)
    return edited.getvalue()


def ods(*rows):
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))

    def cell(value):
        if isinstance(value, str) and value.startswith("="):
            return f'<table:table-cell table:formula="of:{value}"/>'
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        kind, number = value if isinstance(value, tuple) else ("float", value)
        return f'<table:table-cell office:value-type="{kind}" office:value="{number}"/>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    sheet = f'<office:spreadsheet><table:table table:name="Rates">{body}</table:table></office:spreadsheet>'
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        content = f"<office:document-content {spaces}><office:body>{sheet}</office:body></office:document-content>"
        archive.writestr("content.xml", content)
    return file.getvalue()


def book_value(path):
    return values(lc.Fixed(rate=0), lc.Portfolio(file=path), lc.table("sult"), ["mean"])["mean"]


def test_a_formula_without_a_result_is_no_blank(saved):
    rows = [HEADINGS, ["endowment", 40, 20, 1000, 5], ["endowment", 50, 10, "=2*D2", 5]]
    with pytest.raises(lc.LifecubeError, match=r"cell D3 holds a formula with no stored result\. Open .* save"):
        book_value(saved(xlsx(rows), "book.xlsx"))


def test_results_count_unless_the_workbook_marks_them_as_stale(read):
    rows, result = [["age", "qx"], [40, 0.1], [41, "=2.5*B2"], [42, 1]], ("<v></v>", "<v>0.25</v>")
    with pytest.raises(lc.LifecubeError, match=r"cell B3 .* out of date"):
        read(xlsx(rows, edits=[result]))
    assert read(xlsx(rows, edits=[result, ('fullCalcOnLoad="1"', "")])) == RATES


def test_formulas_outside_what_is_read_do_no_harm(read):
    assert read(xlsx([["age", "qx", "px"], *([age, q, "=1-B2"] for age, q in RATES.items())])) == RATES


def test_a_merged_cell_counts_in_each_of_its_rows(saved):
    rows = [HEADINGS, ["endowment", 40, 20, 1000, 5], ["endowment", 50, 10, 2000]]
    assert book_value(saved(xlsx(rows, merged=["E2:E3"]), "book.xlsx")) == pytest.approx(15_000)


@pytest.mark.parametrize(("pattern", "expected"), [("0.00_%", 0.0025), ('0.00"%"', 0.0025), ("0.00%", 0.25)])
def test_only_a_true_percent_format_shows_a_hundred_times_the_number(read, pattern, expected):
    data = xlsx([["age", "qx (%)"], [40, 0.25], [41, 0.5]], formats={"B2": pattern, "B3": pattern})
    assert read(data)[40] == expected


def test_an_xls_workbook(read):
    data = Path(__file__).with_name("rates.xls").read_bytes()
    assert read(data) == RATES
    with pytest.raises(lc.LifecubeError, match='unit = "decimal" or "percent"'):
        read(data, column="shown")
    assert read(data, column="shown", unit="decimal") == RATES


def test_an_ods_workbook(read):
    assert read(ods(["age", "qx"], *RATES.items())) == RATES
    assert read(ods(["age", "qx (%)"], *((age, ("percentage", q)) for age, q in RATES.items()))) == RATES
    with pytest.raises(lc.LifecubeError, match="cell B4 holds a formula"):
        read(ods(["age", "qx"], [40, 0.1], [41, 0.25], [42, "=1"]))

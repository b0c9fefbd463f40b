"""Seeded random tables, saved as people save them, and then mangled."""

import contextlib
import io
import random
import time
import zipfile
from decimal import Decimal

import openpyxl
import pytest

import lifecube as lc

AGE_HEADINGS = ["age", "Age", "AGE", "x", "Alter", "Âge", "Edad", "Age (years)", "Leeftijd"]
RATE_HEADINGS = ["qx", "q(x)", "Q_X", "Mortality rate", "Sterbewahrscheinlichkeit", "Probabilité de décès", "Own"]
SURVIVOR_HEADINGS = ["lx", "l(x)", "Survivors", "Überlebende"]
UNITS = [(0, "", ""), (0, "", ""), (2, "", "%"), (2, "", " %"), (2, " (%)", ""), (3, " ‰", ""), (3, " per 1000", "")]
TITLES = ["Life table 2018/20", "Männer, Österreich", "Source: own experience, 2021", "Table 3. Annuitants"]
NOTES = ["Source: own experience", "* provisional", "© 2024 Own Office", "Printed on 3 May 2024"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


def random_rates(rng):
    first, count = rng.randrange(70), rng.randrange(3, 50)
    low, high = rng.uniform(1e-4, 0.02), rng.uniform(0.05, 0.7)
    rates = [low * (high / low) ** (k / count) * rng.uniform(0.8, 1.2) for k in range(count)]
    digits = rng.randrange(5, 9)
    return dict(enumerate([Decimal(f"{rate:.{digits}f}") for rate in rates] + [Decimal(1)] * rng.randrange(2), first))


def random_columns(rng, decimal, groupings):
    """The headings, the rows, and the q_x that they stand for."""
    rates = random_rates(rng)
    if rng.random() < 0.3:
        alive = {min(rates): 1_000_000}
        for age, rate in rates.items():
            alive[age + 1] = round(alive[age] * (1 - rate))
        grouping = rng.choice(groupings)
        rows = [[str(age), f"{count:,}".replace(",", grouping)] for age, count in alive.items()]
        expected = {age: 1 - alive[age + 1] / alive[age] for age in rates if alive[age]}
        return [rng.choice(AGE_HEADINGS), rng.choice(SURVIVOR_HEADINGS)], rows, expected
    power, stated, sign = rng.choice(UNITS)
    spelling = rng.choice(["f", "f", "f", "E"]) if not power else "f"
    rows = [[str(age), format(q.scaleb(power), spelling).replace(".", decimal) + sign] for age, q in rates.items()]
    expected = {age: float(rate) for age, rate in rates.items()}
    return [rng.choice(AGE_HEADINGS), rng.choice(RATE_HEADINGS) + stated], rows, expected


def random_sheet(rng, decimal=".", groupings=("",)):
    headings, rows, expected = random_columns(rng, decimal, groupings)
    if rng.random() < 0.15:
        rows.reverse()
    if rng.random() < 0.2 and "‰" not in headings[1] and "%" not in headings[1] and "1000" not in headings[1]:
        sheet = rows
    else:
        sheet = [headings, *rows]
        if rng.random() < 0.3:
            sheet = [[*row, str(90 - k) if k else "ex"] for k, row in enumerate(sheet)]
        if rng.random() < 0.2:
            sheet = [row[::-1] for row in sheet]
    for _ in range(rng.choice([0, 0, 2])):
        sheet.insert(rng.randrange(len(sheet) + 1), [""] * len(sheet[0]))
    titles, notes = ([[text] for text in rng.sample(texts, rng.randrange(3))] for texts in (TITLES, NOTES))
    return [*titles, *[[""]] * rng.randrange(2), *sheet, *[[""]] * rng.randrange(2), *notes], expected


def random_text_file(rng):
    separator, decimal = rng.choice([",", ";", "\t", "|", "  "]), rng.choice(".,")
    sheet, expected = random_sheet(rng, decimal, ["", "'", "\xa0", " ", "," if decimal == "." else "."])
    quote_all, padding = rng.random() < 0.2, rng.choice(["", "", " "])
    width = max(map(len, sheet)) if rng.random() < 0.5 else 0

    def cell(text):
        if separator == "  ":
            return text.rjust(36)
        return f'"{text}"' if quote_all or separator in text else padding + text

    lines = [separator.join(map(cell, row + [""] * (width - len(row)))) for row in sheet]
    return rng.choice(["\n", "\r\n", "\r"]).join([*lines, ""]).encode(rng.choice(ENCODINGS)), expected


def random_workbook(rng):
    def cell(text):
        with contextlib.suppress(ValueError):
            return float(text)
        return text or None

    sheet, expected = random_sheet(rng)
    book, margin, file = openpyxl.Workbook(), [None] * rng.randrange(3), io.BytesIO()
    for row in sheet:
        book.active.append(margin + [cell(text) for text in row])
    book.save(file)
    return file.getvalue(), expected


def mangled(rng, data):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 3, 20])):
        start = rng.randrange(len(data) + 1)
        end = start + rng.choice([0, 1, 1, 5, 60, len(data)])
        junk = [b"", rng.randbytes(3), data[start:end] * 2, b'"', b"\n", b",", b";", b" ", b"-", b"1e999", b"nan", b"%"]
        data[start:end] = rng.choice(junk)
    return bytes(data)


@pytest.mark.parametrize(("make", "count"), [(random_text_file, 500), (random_workbook, 60)])
def test_a_table_in_any_ordinary_form_reads_back_the_same(read, make, count):
    for seed in range(count):
        data, expected = make(random.Random(seed))
        assert read(data) == pytest.approx(expected, abs=1e-15), seed


def test_a_mangled_file_is_read_or_refused_but_never_crashes(read, xtbml):
    select = xtbml(("Select", {40: {1: 0.1, 2: 0.2}, 41: {1: 0.1, 2: 0.3}}), ("Ultimate", {42: 0.5, 43: 1}))
    fixed = [
        select,
        'Table Name:,Own\nTable # ,1\n"Row, Column (if applicable)->id:",Age\nRow\\Column,1\n40,0.1\n41,0.5\n42,1\n',
        "Title\n\n  Year   Age     mx     qx\n  2020   109    0.5    0.4\n  2020   110+   0.8    1.0\n",
        "Iss. Age,1,2,Ult.,Att. Age\n40,0.1,0.2,0.5,42\n41,0.15,0.3,1,43\n",
        "x,q[x],q[x-1]+1,qx\n40,0.1,,0.25\n41,0.15,0.2,0.35\n42,,0.3,1\n",
        "age,qx,,age,qx\n40,0.1,,42,0.5\n41,0.25,,43,1\n",
    ]
    for seed in range(1500):
        rng = random.Random(seed)
        make = random_workbook if seed % 50 == 0 else random_text_file
        data = rng.choice(fixed).encode() if seed % 3 else make(rng)[0]
        with contextlib.suppress(lc.LifecubeError):
            assert all(0 <= rate <= 1 for rate in read(mangled(rng, data)).values()), seed


def test_an_oversized_file_is_refused_before_it_is_read(annuity, tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(50_000_001)
    with pytest.raises(lc.LifecubeError, match="the limit is 50 MB"):
        annuity(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_xml_with_entities_is_refused_at_once(read, encoding):
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    text = f'<?xml version="1.0"?><!DOCTYPE XTbML [<!ENTITY e0 "0">{entities}]><XTbML>&e9;</XTbML>'
    started = time.process_time()
    with pytest.raises(lc.LifecubeError, match="entity declarations"):
        read(text.encode(encoding))
    assert time.process_time() - started < 1


def test_a_workbook_with_entities_is_refused(read):
    sound, file = zipfile.ZipFile(io.BytesIO(random_workbook(random.Random(0))[0])), io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name in sound.namelist():
            declaration = b'<!DOCTYPE worksheet [<!ENTITY e "0">]>' if name.endswith("sheet1.xml") else b""
            archive.writestr(name, declaration + sound.read(name))
    with pytest.raises(lc.LifecubeError, match="damaged"):
        read(file.getvalue())

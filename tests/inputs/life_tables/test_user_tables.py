"""Users' own files: what is read from them, and what is asked for rather than guessed."""

import re

import openpyxl
import pytest

import lifecube as lc

RATES = {40: 0.1, 41: 0.25, 42: 1}
MEN_AND_WOMEN = """\
National life tables

Males,,,,,Females,,,
age,mx,qx,lx,,age,mx,qx,lx
40,0.105,0.1,1000,,40,0.051,0.05,1000
41,0.286,0.25,900,,41,0.222,0.2,950
42,2,1,675,,42,2,1,760
"""
HMD = """\
Utopia, Life tables (period 1x1), Males\tLast modified: 01 Jan 2020;  Methods Protocol: v6 (2017)

  Year          Age         mx       qx    ax      lx      dx      Lx       Tx     ex
  2019         108      0.66667  0.50000  0.50      40      20      30       48   1.20
  2019         109      0.85714  0.60000  0.50      20      12      14       18   0.90
  2019         110+     0.90000  1.00000  1.11       8       8       9        9   1.11
  2020         108      0.50000  0.40000  0.50      50      20      40       70   1.40
  2020         109      0.66667  0.50000  0.50      30      15      22       30   1.00
  2020         110+     0.80000  1.00000  1.25      15      15      19       19   1.25
"""


def test_a_table_that_does_not_end_in_one_keeps_its_last_rate(annuity, saved):
    assert annuity(saved("age,qx\n40,0.25\n41,0.5\n"), rate=0) == pytest.approx(2.125)


def test_blank_rows_at_the_end(annuity, saved):
    assert annuity(saved("age,qx\n40,0.25\n41,1\n42,\n,\n\n"), rate=0) == pytest.approx(1.75)


@pytest.mark.parametrize(
    "text",
    [
        "40,0.1\n41,0.25\n42,1",
        "Alter,Ausscheidewahrscheinlichkeit,Erlebenserwartung\n40,0.1,42.0\n41,0.25,42.2\n42,1,42.5\n",
        "Возраст;Число доживающих;Вероятность смерти\n40;1000;0,1\n41;900;0,25\n42;675;1\n",
        "qx,age\n0.1,40\n0.25,41\n1,42\n",
        "age,qx\n42,1\n41,0.25\n40,0.1\n",
        ",age,qx\n0,40,0.1\n1,41,0.25\n2,42,1\n",
        "age,q[x],lx\n40,0.1,9\n41,0.25,8\n42,1,7\n",
        "age,mx,lx,qx\n40,0.5,9,0.1\n41,0.5,8,0.25\n42,0.5,7,1\n",
        "age,mx,lx,Lx\n40,0.5,1000,950\n41,0.5,900,787\n42,0.5,675,337\n43,0.5,0,0\n",
        'age,lx\n40,"100,000"\n41,"90,000"\n42,"67,500"\n43,0\n',
        "Alter;lx\n40;1.000\n41;900\n42;675\n43;0\n",
        "age,lx\n40,1.000.000\n41,900.000\n42,675.000\n43,0\n",
        "40 1000\n41 900\n42 675\n43 0\n",
        "age,px\n40,0.9\n41,0.75\n42,0\n",
        "age,qx\n40,10%\n41,25 %\n42,1\n",
        "age,1000 qx\n40,100\n41,250\n42,1000\n",
        "Âge;Quotient de mortalité pour 100 000\n40;10 000\n41;25 000\n42;100 000\n",
        "age,qx\n,(‰)\n40,100\n41,250\n42,1000\n",
        "Rates per 1,000\nage,qx\n40,100\n41,250\n42,1000\n",
        "Age,Probability of dying between ages x and x + 1\n40–41,0.1\n41–42,0.25\n42 and over,1\nSource: own\n",
        "age from,age to,qx\n40,41,0.1\n41,42,0.25\n42,43,1\n",
        "age,qx,,age,qx\n40,0.1,,42,1\n41,0.25,,,\n",
        "age,qx\n40,0.1\n41,0.25\n42,1\n43,0\n44,0\nTotal,1.35\n",
        "| age | qx |\n|---|---|\n| 40 | 0.1 |\n| 41 | 0.25 |\n| 42 | 1 |\n",
    ],
)
def test_forms_of_one_table(read, text):
    assert read(text) == pytest.approx(RATES, abs=1e-15)


@pytest.mark.parametrize(
    "text",
    [
        "age,mx\n109,0.5\n110+,2\n",
        "Utopia, Death rates (period 1x1)\n\n  Year   Age   Male\n  2020   109   0.5\n  2020   110+  2.0\n",
    ],
)
def test_central_rates(read, text):
    assert read(text) == pytest.approx({109: 0.4, 110: 1})


def test_titles_above_ragged_columns(read):
    text = "Census tables,,\nSource: own,,\n,,\nx,1868/71,2020/22\n40,0.3,0.1\n41,0.6,0.25\n42,,1\n"
    with pytest.raises(lc.LifecubeError, match=r'"1868/71", "2020/22".*column = '):
        read(text)
    assert read(text, column="2020/22") == read(text, column=3.0) == RATES
    assert read(text, column="1868/71") == {40: 0.3, 41: 0.6}


def test_populations_side_by_side(read):
    assert read(MEN_AND_WOMEN, column="males") == RATES
    assert read(MEN_AND_WOMEN, column="Females") == {40: 0.05, 41: 0.2, 42: 1}
    assert read(MEN_AND_WOMEN, column="males lx") == pytest.approx({40: 0.1, 41: 0.25})


def test_populations_under_each_other(read):
    assert read("sex,age,qx\nF,40,0.05\nF,41,1\nM,40,0.1\nM,41,0.25\nM,42,1\n", part="M") == RATES


@pytest.mark.parametrize("form", [str, lambda text: re.sub(" {2,}", lambda run: "\xa0" * len(run[0]), text)])
def test_the_human_mortality_database(read, form):
    with pytest.raises(lc.LifecubeError, match=r"2019, 2020.*year = 2020"):
        read(form(HMD))
    assert read(form(HMD), year=2019) == {108: 0.5, 109: 0.6, 110: 1}
    assert read(form(HMD), year=2020) == {108: 0.4, 109: 0.5, 110: 1}


@pytest.mark.parametrize("text", ["age,qx\n83,0.08\n84,0.09\n85+,1\n", "age,mx\n83,0.08\n84,0.09\n85+,0.25\n"])
def test_an_early_open_group_is_not_one_year(read, text):
    assert list(read(text)) == [83, 84]


def test_zeros_that_fill_a_table_of_working_ages_are_left_out(read):
    assert read("age,qx\n63,0.01\n64,0.02\n65,0\n66,0\n67,0\n") == {63: 0.01, 64: 0.02}
    assert read("age,qx\n63,0\n64,0\n65,0\n66,0.02\n") == {63: 0, 64: 0, 65: 0, 66: 0.02}


@pytest.mark.parametrize(
    "text",
    [
        "x,q[x],q[x]+1,qx+2,x+2\n38,,,0.25,40\n39,,,0.35,41\n40,0.1,0.2,0.5,42\n41,0.15,0.3,1,43\n",
        "x,q_[x],q_[x−1]+1,q_x\n40,0.1,,0.25\n41,0.15,0.2,0.35\n42,,0.3,0.5\n43,,,1\n",
        "Iss. Age,1,2,Ult.,Att. Age\n38,,,0.25,40\n39,,,0.35,41\n40,0.1,0.2,0.5,42\n41,0.15,0.3,1,43\n",
        "Per 1000\nIssue age,Year 1,Year 2,Ultimate\n38,,,250\n39,,,350\n40,100,200,500\n41,150,300,1000\n",
    ],
)
def test_select_rates_in_columns(annuity, saved, text):
    table = saved(text)
    assert annuity(table, rate=0) == pytest.approx(1 + 0.9 + 0.9 * 0.8 + 0.9 * 0.8 * 0.5)
    assert annuity(table, 41, rate=0) == pytest.approx(1 + 0.85 + 0.85 * 0.7)
    assert annuity(table, rate=0, select=False) == pytest.approx(1 + 0.75 + 0.75 * 0.65 + 0.75 * 0.65 * 0.5)


def test_a_workbook_with_several_sheets(annuity, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Prepared for the board"])
    for title, rate in [("Men", 0.25), ("Women", 0.125)]:
        sheet = book.create_sheet(title)
        for row in [["age", "qx (%)"], [40, rate], [41, 1]]:
            sheet.append(row)
        sheet["B2"].number_format = sheet["B3"].number_format = "0.0%"
    book.save(path := tmp_path / "book.xlsx")
    with pytest.raises(lc.LifecubeError, match=r"Men, Women.*mortality\.sheet"):
        annuity(path)
    assert annuity(path, rate=0, sheet="men") == pytest.approx(1.75)
    assert annuity(path, rate=0, sheet=3) == pytest.approx(1.875)


@pytest.mark.parametrize(
    ("text", "key", "answer"),
    [
        ("age,qx\n40,100\n41,250\n42,1000\n", "unit", "per_mille"),
        ("age,qx\n40,10%\n41,25\n42,100\n", "unit", "percent"),
        ("age,qx,qy\n40,0.1,0.2\n41,0.25,0.3\n42,1,1\n", "column", "qx"),
        ("age,male qx,female lx\n40,0.1,1000\n41,0.25,900\n42,1,800\n", "column", "male"),
        ("age,a,weight\n40,1000,0.5\n41,900,0.5\n42,675,0.5\n43,0,0.5\n", "column", "a"),
        ("age,2019,2020\n40,0.2,0.1\n41,0.3,0.25\n42,1,1\n", "column", "2020"),
        ("age,qx,age,qx\n40,0.2,40,0.1\n41,0.3,41,0.25\n42,1,42,1\n", "column", "qx (column 4)"),
    ],
)
def test_what_is_open_is_asked_for_by_its_key(read, text, key, answer):
    with pytest.raises(lc.LifecubeError, match=f"{key} = "):
        read(text)
    assert read(text, **{key: answer}) == pytest.approx(RATES, abs=1e-15)


def test_a_unit_does_not_pick_the_column_with_the_smaller_numbers(read):
    with pytest.raises(lc.LifecubeError, match="several columns"):
        read("age,a,b\n40,1.2,0.6\n41,1.4,0.8\n42,1.6,1.1\n", unit="per_mille")


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("age,qx\n40,0.1\n42,0.25\n43,1\n", "line 3: age 41 is missing"),
        ("age,qx\n40,0.1\n\n40,0.25\n41,1\n", "line 4: age 40 is repeated from line 2"),
        ("age,qx\n40,0.1\n41,1.25\n42,1\n", "line 3: the rate 1.25 at age 41 is outside 0 to 1"),
        ("age,qx\n40,-0.1\n41,1\n", "line 2: the rate -0.1 at age 40"),
        ("age,qx\n40,0.1\n41,\n42,1\n", "line 3: age 41 has no value"),
        ("age,qx\n40,0.1\n41,0.25\n,0.5\n", "line 4: a blank is not an age"),
        ("age,qx\n,0.1\n41,0.25\n42,0.5\n", "line 2: a blank is not an age"),
        ("age,qx\n40,0.1\n41,0.25\n#REF!,0.5\n", 'line 4: "#REF!" is not an age'),
        ("age,qx\n40,0.1\n40.5,0.25\n41,1\n", 'line 3: "40.5" is not an age'),
        ("age,qx\n40,0.1\n41,0.25\n42,O.5\n", 'line 4: "O.5" under qx is not a number'),
        ("age,qx\n40,0.1\n41,0.2¹\n", 'line 3: "0.2¹" under qx is not a number'),
        ("age,lx\n40,100\n41,101\n42,0\n", "line 3: l_x rises"),
        ("age,qx\n40,0,1\n41,0,25\n", "line 2: 3 cells stand under 2 headings"),
        ("40,0,11\n41,0,25\n42,1\n", "several columns"),
        ("age,qx\n0,0.1\n1-4,0.2\n5-9,0.3\n", "line 3: 1-4 is a group of ages"),
        ("age,qx\n0,0.1\n5,0.2\n10,0.3\n15,1\n", "An abridged table"),
        ("qx\n0.1\n0.25\n1\n", "no column holds ages"),
        ('"","qx"\n"1",0.1\n"2",0.25\n"3",1\n', "could only count the rows"),
        ("male age,female age,qx\n40,43,0.1\n41,44,1\n", "could be the ages"),
        ("age,lapse rate\n40,0.1\n41,0.08\n", "only lapse rate"),
        ("Mortality improvement scale\nage,rate\n40,0.01\n41,0.02\n", "under the title"),
        ("age,survival probability\n40,1\n41,0.9\n42,0.6\n", 'holds = "px" or "lx"'),
        ("age,lx+1\n40,100\n41,90\n", "not for the age in its row"),
        ("age,1,2,ult\n40,0.1,0.2,0.3\n41,0.2,0.3,1\n", "by entry age or by attained age"),
        ("x,l[x],l[x]+1,lx+2\n40,100,90,80\n41,85,70,0\n", "one column of q for each year"),
    ],
)
def test_faults_are_named(read, text, problem):
    with pytest.raises(lc.LifecubeError, match=re.escape(problem)):
        read(text)


@pytest.mark.parametrize(
    ("text", "keys", "problem"),
    [
        ("age,qx\n40,0.1\n41,1\n", {"unit": "percent"}, "decimals already"),
        ("age,qx (‰)\n40,0.1\n41,0.2\n", {"unit": "percent"}, "states another unit"),
        ("age,qx\n40,0.1\n41,1\n", {"part": "male"}, "nothing to choose"),
        ("age,qx\n40,0.1\n41,1\n", {"select": True}, "no select rates"),
        ("age,qx,ex\n40,0.1,1.4\n41,1,0.5\n", {"column": "ex"}, "does not hold q_x"),
        (HMD, {"year": 1999}, "only for 2019, 2020"),
    ],
)
def test_a_key_that_does_not_fit_the_file_is_refused(read, text, keys, problem):
    with pytest.raises(lc.LifecubeError, match=problem):
        read(text, **keys)


def test_an_empty_column_of_qx_does_not_pass_the_choice_to_another(tmp_path):
    (tmp_path / "q.csv").write_text("age,base,qx\n40,0.1,\n41,0.2,\n42,1,\n", "utf-8")
    with pytest.raises(lc.LifecubeError, match='"qx" holds no numbers'):
        lc.Grid(
            interest=lc.Fixed(rate=0),
            mortality=lc.table(tmp_path / "q.csv"),
            contracts={"a": lc.WholeLifeAnnuity()},
            age=40,
        )

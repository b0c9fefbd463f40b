import math
from xml.etree import ElementTree

import lifecube as lc


def tables(result):
    page = ElementTree.fromstring(f"<div>{result._repr_html_()}</div>")
    assert {each.tag for each in page.iter()} <= {"div", "p", "span", "table", "thead", "tbody", "tr", "th", "td"}
    return [[["".join(cell.itertext()) for cell in row] for row in table.iter("tr")] for table in page.iter("table")]


def test_a_ranking_is_a_table(cube):
    ((header, first, second),) = tables(lc.sensitivity(cube, "bond_mean", theta=0.05, term=10))
    assert (header[:2], first[0], second[0]) == (["axis", "derivative"], "term", "theta")
    assert second[2:5] == ["-0.5", "2%", "8%"]


def test_a_difference_is_two_tables_in_which_text_stays_text(cube, doubled):
    assumptions, changes = tables(lc.diff(cube, doubled.assign_coords(table="<b>$x$</b> & co")))
    assert ["table", "soa:5", "<b>$x$</b> & co"] in assumptions
    assert ["pension_mean", "252 of 252", "relative", "+100%"] in [row[:4] for row in changes]


def test_a_fit_is_a_table():
    fit = lc.fit([0.04 + 0.01 * math.sin(year) for year in range(60)], unit="decimal")
    (rows,) = tables(fit)
    assert ["theta", str(fit.theta), f"standard error {fit.standard_errors['theta']:.3g}"] in rows

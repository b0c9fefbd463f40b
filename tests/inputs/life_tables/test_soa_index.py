"""All 3,012 tables of the SOA's set, and the index that describes them."""

import re
from collections import Counter

import numpy as np
import pytest
from helpers import ROOT, run

import lifecube as lc
from lifecube.inputs.life_tables import scales, soa_index, soa_tables
from lifecube.inputs.soa import catalogue, errata
from lifecube.inputs.tabular.choices import Choices
from lifecube.mortality.basis import Basis
from lifecube.mortality.fractional import RULES


@pytest.fixture(scope="module")
def documents():
    return dict(soa_index.documents())


def readings(document, needs):
    """The table under each value of the key that the index says it needs."""
    if "part" in needs:
        options = [{"part": part + 1.0} for part in range(len(document.blocks))]
    elif "year" in needs:
        options = [{"year": year} for year in document.blocks[0].columns[[0, -1]]]
    else:
        options = [{"select": False}] if "select" in needs else [{}, {"select": False}]
    return [soa_tables.life_table(document, Choices(given, "mortality", "table")) for given in options]


def assert_valid_curves(table, close, name):
    first, last = table.entry_ages
    lives = Basis(name, table, RULES["udd"], close=close).lives(np.arange(first, last + 1))
    alive = lives.survival(np.arange(151.0))
    complete = np.isfinite(alive).all(axis=1)
    assert complete.any(), name
    assert [bool(reason) for reason in lives.reasons] == (~complete).tolist(), name
    alive = alive[complete]
    assert (alive[:, 0] == 1).all() and (np.diff(alive) <= 0).all() and (alive[:, -1] == 0).all(), name


def test_each_table_gives_a_survival_curve_or_a_clear_refusal(documents):
    outcomes = Counter()
    for entry in catalogue.entries():
        document = documents[entry.number]
        if entry.kind == errata.LIVES and entry.needs != "not usable":
            for table in readings(document, entry.needs):
                assert_valid_curves(table, bool(entry.needs), document.label)
            outcomes[entry.needs] += 1
        else:
            with pytest.raises(lc.LifecubeError, match=rf"^soa:{entry.number} .{{30}}") as refusal:
                soa_tables.life_table(document, Choices({}, "mortality", "table"))
            assert entry.kind in (errata.LIVES, *re.findall("is an? (.*), not a life table", str(refusal.value)))
    filed_as_lives = sum(bool(re.search("Mortality|CSO|Life", document.kind)) for document in documents.values())
    assert (len(documents), filed_as_lives) == (3012, 1845)
    assert outcomes.total() >= 1750

    page = (ROOT / "docs" / "mortality.md").read_text(encoding="utf-8")
    for needs, count in outcomes.items():
        assert re.search(rf"\| Values{f' with `{needs}`' if needs else ' as they are'} \| {count:,} \|", page)


def test_each_scale_is_read_or_refused(documents):
    for entry in catalogue.entries():
        if entry.kind == errata.SCALE and not entry.needs:
            assert np.isfinite(scales.from_document(documents[entry.number]).rates).all()
        elif entry.needs == "not usable" or entry.number == 5:
            with pytest.raises(lc.LifecubeError, match=f"soa:{entry.number}"):
                scales.from_document(documents[entry.number])


def test_the_index_matches_the_set(documents):
    assert soa_index.index(list(documents.items())) == list(catalogue.entries()), soa_index.__doc__


def test_the_cmi_tables_by_attained_age_are_those_of_the_92_series(documents):
    by_attained_age = [
        number
        for number, document in documents.items()
        if errata.is_by_attained_age(document) and len(document.blocks[0].columns) > 1
    ]
    assert by_attained_age == [2360, 2361, 2362, 2363]


@pytest.mark.parametrize("number", [*range(2319, 2331), *range(2360, 2364)])
def test_cmi_select_rates_approach_the_ultimate_ones_from_below(documents, number):
    """Read the other way, the last select year's rates would be for an older or a much younger life."""
    table = soa_tables.life_table(documents[number], Choices({}, "mortality", "table"))
    ages, last = np.arange(50, 76), table.select.shape[1] - 1
    assert 0.65 < np.median(table.select[ages, last] / table.ultimate[ages + last]) <= 1


def test_the_command_lists_kind_ages_and_select_period():
    result = run("tables", "2017", "cso", "male")
    heading, *rows = (re.split(" {2,}", line) for line in result.stdout.splitlines())
    assert heading == ["table", "kind", "ages", "select", "needs", "name"]
    assert ["soa:3287", "life table", "0-120", "25", "-", "2017 Loaded CSO Composite Male ANB"] in rows
    assert f"{len(rows)} found" in result.stderr


def test_the_command_says_when_nothing_fits():
    result = run("tables", "nosuchword")
    assert (result.returncode, result.stdout) == (0, "")
    assert "No table has all of these words" in result.stderr


def test_a_search_opens_no_table(monkeypatch):
    monkeypatch.setattr(catalogue, "folder", None)
    assert lc.tables("soa:3123").needs.tolist() == ["part"]
    assert lc.tables("AM92").loc["soa:2360", "select"] == 2
    assert not lc.tables("2017 loaded cso composite male").name.str.contains("Female").any()
    assert len(lc.tables()) == 3012

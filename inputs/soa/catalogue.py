"""The Society of Actuaries' tables, as pymort ships them: where each one is, and a search through their names."""

from __future__ import annotations

import csv
import functools
import importlib.util
import re
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from lifecube.common.errors import LifecubeError
from lifecube.inputs.tabular.cells import words as split_words

if TYPE_CHECKING:
    import pandas as pd

INDEX = Path(__file__).with_name("catalogue.tsv")


class CatalogueEntry(NamedTuple):
    """A line of the index. `detail` tells apart tables of one name, and `keywords` only serves the search."""

    number: int
    name: str
    kind: str
    ages: str
    select: int
    needs: str
    detail: str
    keywords: str

    @property
    def title(self) -> str:
        return f"{self.name} ({self.detail})" if self.detail else self.name


def folder() -> Path:
    """Found without importing pymort, which would load pandas."""
    package = importlib.util.find_spec("pymort")
    if package is None or not package.submodule_search_locations:
        raise LifecubeError("The SOA's tables come with pymort, which is missing. Run: pip install pymort")
    return Path(package.submodule_search_locations[0], "table_xml")


def read(number: int) -> bytes:
    """The XTbML of the table with this number."""
    path = folder() / f"t{number}.xml"
    if not path.is_file():
        raise LifecubeError(f"the SOA's set has no table {number}. Search it with: lifecube tables WORDS")
    return path.read_bytes()


@functools.cache
def entries() -> tuple[CatalogueEntry, ...]:
    with INDEX.open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file, delimiter="\t"))[1:]
    return tuple(
        CatalogueEntry(int(row[0]), row[1], row[2], row[3], int(row[4]), row[5], row[6], row[7]) for row in rows
    )


def named(name: str) -> list[CatalogueEntry]:
    """The tables of exactly this name, but for case and punctuation."""
    wanted = _terms(name)
    alike = [entry for entry in entries() if _terms(entry.name) == wanted]
    return [entry for entry in alike if entry.name == name] or alike


def search(query: str) -> list[CatalogueEntry]:
    """The tables that have every word. A word may be the start of one, so "male" does not find "female"."""
    if number := re.fullmatch(r"\s*soa\W*(\d{1,9})\s*", query, re.IGNORECASE):
        return [entry for entry in entries() if entry.number == int(number[1])]
    wanted = _terms(query)

    def has_all(entry: CatalogueEntry) -> bool:
        held = _terms(f"{entry.number} {entry.title} {entry.kind} {entry.keywords}")
        return all(
            term in held or (not term.isdigit() and any(word.startswith(term) for word in held)) for term in wanted
        )

    return [entry for entry in entries() if has_all(entry)]


def _terms(text: str) -> list[str]:
    return re.sub(r"\bnon ", "non", " ".join(split_words(text))).split()  # The set has Non-Smoker and Nonsmoker.


def tables(*words: str | int) -> pd.DataFrame:
    """The SOA's tables that have all these words, as in `tables("2017 cso male")`.

    The index is what `table` takes, such as "soa:3287". The columns are `name`, `kind`, `ages`, `select` (the select
    period in years, 0 for none) and `needs` (a key that the table needs, such as `part`).
    """
    import pandas as pd

    found = search(" ".join(map(str, words)))
    return pd.DataFrame(
        [(entry.title, entry.kind, entry.ages, entry.select, entry.needs) for entry in found],
        index=pd.Index([f"soa:{entry.number}" for entry in found], name="table"),
        columns=["name", "kind", "ages", "select", "needs"],
    )

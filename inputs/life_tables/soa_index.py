"""Writes the index that the catalogue searches. After a change to how tables are read, run:

python -m lifecube.inputs.life_tables.soa_index
"""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator

from lifecube.common.errors import LifecubeError
from lifecube.inputs.life_tables import scales, soa_tables
from lifecube.inputs.soa import catalogue, errata
from lifecube.inputs.soa.catalogue import CatalogueEntry
from lifecube.inputs.soa.documents import Document, read_xtbml
from lifecube.inputs.tabular.choices import Choice, Choices
from lifecube.inputs.tabular.text import decode
from lifecube.mortality.life_table import LifeTable, extent


def documents() -> Iterator[tuple[int, Document]]:
    """Every table of the SOA's set, by number."""
    for number in sorted(int(path.stem[1:]) for path in catalogue.folder().glob("t*.xml")):
        label = f"soa:{number}"
        yield number, read_xtbml(decode(catalogue.read(number), label), label)


def entry(number: int, document: Document, shares_name: bool) -> CatalogueEntry:
    """A table's line in the index."""
    kind = errata.kind_of(document)
    is_select = kind == errata.LIVES and soa_tables.layout_of(document) == "select"
    period = len(document.blocks[0].columns) if is_select else 0
    needs, table = _needs(document, kind)
    by_age = [block.rows for block in document.blocks if block.axes[:1] == ("age",) or "year" in needs]
    ages = f"{min(rows[0] for rows in by_age):g}-{max(rows[-1] for rows in by_age):g}" if by_age else ""
    if table and "part" not in needs and "year" not in needs:
        ages = f"{table.entry_ages[0]}-{extent(table.ultimate)[1]}"
    first_description = document.blocks[0].description
    detail = first_description.removeprefix(document.name).strip(" ,.-–")[:160] if shares_name else ""
    sexes = re.findall(r"\b(?:fe)?male", f"{document.description} {first_description}".casefold())
    named_sex = re.search(r"(?i)male", document.name)
    keywords = " ".join(dict.fromkeys([*document.keywords[-1:], *([] if named_sex else sexes)]))
    return CatalogueEntry(number, document.name, kind, ages, period, ", ".join(needs), detail, keywords)


def _needs(document: Document, kind: str) -> tuple[list[str], LifeTable | None]:
    """The keys without which a table is refused or is cut short, found by trying it."""
    answers: dict[str, Choice] = {
        "mortality.part": 1.0,
        "mortality.year": document.blocks[0].columns[-1],
        "mortality.select": False,
    }
    given: dict[str, Choice] = {}
    while kind in (errata.LIVES, errata.SCALE):
        try:
            if kind == errata.SCALE:
                scales.from_document(document)
                break
            table = soa_tables.life_table(document, Choices(given, "mortality", "table"))
        except LifecubeError as error:
            name = (error.key or "").removeprefix("mortality.")
            if error.key not in answers or name in given:
                return ["not usable"], None
            given[name] = answers[error.key]
        else:
            needs = ["select = false" if name == "select" else name for name in given]
            return needs + (["close"] if table.is_cut_short and "part" not in given else []), table
    return [], None


def index(found: list[tuple[int, Document]]) -> list[CatalogueEntry]:
    names = Counter(document.name for _, document in found)
    return [entry(number, document, names[document.name] > 1) for number, document in found]


if __name__ == "__main__":
    with catalogue.INDEX.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter="\t", lineterminator="\n").writerows(
            [CatalogueEntry._fields, *index(list(documents()))]
        )

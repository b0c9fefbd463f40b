"""The two formats in which the SOA publishes a table, XTbML and its CSV download, read into one form."""

from __future__ import annotations

import re
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError, shown
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.rows import Rows

_MAX_CELLS = 1_000_000

# A value's place on the first axis and on the second, the value, and the line that it stands in (0 if unknown).
_RateCell = tuple[str, str, str, int]


@dataclass(frozen=True, eq=False)
class DocumentTable:
    """One table of a document: `values[row, column]`, NaN where blank. One with a single axis has the one column 0."""

    description: str
    axes: tuple[str, ...]
    rows: Floats
    columns: Floats
    values: Floats
    lines: dict[float, int]
    scaling: str


@dataclass(frozen=True, eq=False)
class Document:
    """`label` is what the user called it, and `kind` is the SOA's content type."""

    label: str
    name: str
    kind: str
    description: str
    keywords: tuple[str, ...]
    blocks: tuple[DocumentTable, ...]


def read_xtbml(text: str, label: str) -> Document:
    # Entities can only be declared in a DOCTYPE, which XTbML never has.
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise LifecubeError(f"{label} has a DOCTYPE or entity declarations, which XTbML does not use. Remove them.")
    if "Values" not in text:  # Before the cost of parsing a long web page.
        raise LifecubeError(f"{label} is XML or a web page, but not an XTbML table.")
    try:
        # The text is decoded already, and an editor may have saved it in another encoding than it declares.
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text, count=1))
    except (ElementTree.ParseError, ValueError) as error:
        raise LifecubeError(f"{label} is not well-formed XML ({error}).") from error
    blocks = tuple(_xml_block(table, label) for table in root.iterfind("{*}Table"))
    if not blocks:
        raise LifecubeError(f"{label} is XML, but not an XTbML table.")
    about = "{*}ContentClassification/{*}"
    name, kind, description = (
        _tidy(root.findtext(about + tag)) for tag in ("TableName", "ContentType", "TableDescription")
    )
    keywords = tuple(_tidy(keyword.text) for keyword in root.iterfind(about + "KeyWord"))
    return Document(label, name, kind, description, keywords, blocks)


def _xml_block(table: ElementTree.Element, label: str) -> DocumentTable:
    found: list[_RateCell] = []
    for axis in table.iterfind("{*}Values/{*}Axis"):
        outer = axis.get("t")
        for value in axis.iter(axis.tag.removesuffix("Axis") + "Y"):  # In the same namespace, if there is one.
            inner, text = value.get("t", ""), (value.text or "").strip()
            found.append((inner, "0", text, 0) if outer is None else (outer, inner, text, 0))
    about = "{*}MetaData/{*}"
    axes = [axis.get("id") or axis.findtext("{*}AxisName") or "" for axis in table.iterfind(about + "AxisDef")]
    return _block(
        label, table.findtext(about + "TableDescription"), axes, found, table.findtext(about + "ScalingFactor")
    )


def is_download(rows: Rows) -> bool:
    return any(_field(row) == "row column" for row in rows.cells[:60])


def read_download(rows: Rows, label: str) -> Document:
    """Rows of "field:, value" describe the document, and then each block, whose values follow "Row\\Column"."""
    sections: list[tuple[dict[str, list[str]], list[_RateCell]]] = [({}, [])]
    for untrimmed, line in zip(rows.cells, rows.lines, strict=True):
        row = [cell.strip() for cell in untrimmed]
        fields, found = sections[-1]
        if _field(row) == "table":
            sections.append(({}, []))
        elif "row column" not in fields:
            fields[_field(row)] = row[1:]
        elif not cells.is_label(row[0]):
            columns = fields["row column"]
            if any(row[len(columns) + 1 :]):
                raise LifecubeError(f"{label}, line {line}: there are more values than columns.")
            found += [(row[0], column, text, line) for column, text in zip(columns, row[1:], strict=False)]

    def first(fields: dict[str, list[str]], name: str) -> str:
        return _tidy(", ".join(filter(None, fields.get(name, []))))

    blocks = []
    for fields, found in sections:
        if "row column" in fields:
            axes = [axis for axis in fields.get("row column if applicable id", []) if axis]
            blocks.append(
                _block(label, first(fields, "table description"), axes, found, first(fields, "scaling factor"))
            )
    name, kind, description = (
        first(sections[0][0], field) for field in ("table name", "content type", "table description")
    )
    return Document(label, name, kind, description, (), tuple(blocks))


def _field(row: list[str]) -> str:
    return " ".join(cells.words(row[0][:100]))


def _tidy(text: str | None) -> str:
    return " ".join((text or "").split())


def _block(
    label: str, description: str | None, axes: list[str], found: list[_RateCell], scaling: str | None
) -> DocumentTable:
    found = [cell for cell in found if cell[2]]
    if not found:
        raise LifecubeError(f"{label} has a table without values.")
    places, others, values = (_numbers(label, found, position) for position in range(3))
    rows, row = np.unique(places, return_inverse=True)
    columns, column = np.unique(others, return_inverse=True)
    if len(rows) * len(columns) > _MAX_CELLS:
        raise LifecubeError(f"{label} has more than {_MAX_CELLS:,} values in one table, which is the limit.")
    grid = np.full((len(rows), len(columns)), np.nan)
    grid[row, column] = values
    if np.count_nonzero(~np.isnan(grid)) < len(found):
        firsts = np.unique(row * len(columns) + column, return_index=True)[1]
        repeated = found[np.setdiff1d(np.arange(len(found)), firsts)[0]]
        raise LifecubeError(f"{place(label, repeated[3])}: age {repeated[0]} is repeated.")
    lines = {age: cell[3] for age, cell in zip(places.tolist(), found, strict=True) if cell[3]}
    names = tuple(axis.strip().casefold() for axis in axes)
    return DocumentTable(_tidy(description), names, rows, columns, grid, lines, _tidy(scaling))


def _numbers(label: str, found: list[_RateCell], position: int) -> Floats:
    texts = [str(cell[position]) for cell in found]
    try:
        values = np.array(texts, dtype=np.float64)
    except ValueError:
        values = np.array([cells.parse(text, "," if "," in text else ".") for text in texts], dtype=np.float64)
    for index in np.flatnonzero(~np.isfinite(values))[:1]:
        raise LifecubeError(f"{place(label, found[index][3])}: {shown(texts[index])} is not a number.")
    return values


def place(label: str, line: int | None) -> str:
    """A file's name, with the line if it is known."""
    return f"{label}, line {line}" if line else label

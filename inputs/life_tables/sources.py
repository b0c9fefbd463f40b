"""Finds and reads the tables and scales that a spec names, each only once, and keeps a record of them."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from lifecube.common.errors import LifecubeError, bad_value
from lifecube.inputs.files import Files
from lifecube.inputs.life_tables import scales, user_tables
from lifecube.inputs.life_tables.choices import KEYS, Choices
from lifecube.inputs.life_tables.inline import InlineTable
from lifecube.inputs.soa import catalogue, documents, soa_tables
from lifecube.inputs.soa.documents import Document
from lifecube.inputs.tabular.table import Table, read_rows, table_of
from lifecube.inputs.tabular.text import decode
from lifecube.inputs.tabular.workbook import is_workbook
from lifecube.mortality.improvement import Scale
from lifecube.mortality.laws import SULT, Law
from lifecube.mortality.life_table import LifeTable

_Rates = TypeVar("_Rates", LifeTable, Scale)
_Source = str | InlineTable


@dataclass
class _Record:
    name: str
    sha256: str
    notes: dict[str, None] = field(default_factory=dict)  # An ordered set.


class Sources:
    def __init__(self, files: Files) -> None:
        self._files = files
        self._contents: dict[tuple[_Source, Any], tuple[Document | Table, str, bool]] = {}
        self._rates: dict[tuple[Any, ...], Any] = {}
        self._records: dict[tuple[str, str], _Record] = {}
        self._inline: dict[str, InlineTable] = {}
        self._given: dict[str, Any] = {}
        self._used: set[str] = set()

    @property
    def records(self) -> list[dict[str, str]]:
        return [
            {"name": record.name, "label": label, "sha256": record.sha256, "note": "; ".join(record.notes)}
            for (_, label), record in self._records.items()
        ]

    def check_all_used(self) -> None:
        labels = ", ".join(label for (key, label) in self._records if key == "mortality.table")
        for name, value in self._given.items():
            if name not in self._used:
                lack = {"select": "no select rates", "unit": "no rates of an unclear unit"}.get(name, f"no such {name}")
                raise bad_value(f"mortality.{name}", value, f"there is nothing to choose: {labels} has {lack}.")

    def table(self, values: Mapping[str, Any]) -> tuple[str, LifeTable | Law]:
        """The label and the rates of the scenario's table."""
        source, key = values["table"], "mortality.table"
        label = _label(source)
        # Any table can do without select rates.
        self._given |= {name: values[name] for name in KEYS if values.get(name, False) is not False}
        if isinstance(source, str) and source.strip().casefold() == "sult":
            checksum = hashlib.sha256(repr((SULT.A, SULT.B, SULT.c)).encode()).hexdigest()
            note = f"Makeham's law with A = {SULT.A:g}, B = {SULT.B:g}, c = {SULT.c:g}"
            self._records[key, label] = _Record("Standard Ultimate Life Table", checksum, {note: None})
            return label, SULT
        table = self._load(source, key, values, soa_tables.life_table, user_tables.life_table)
        if note := table.closing_note(values.get("close", False)):
            self._records[key, label].notes[note] = None
        return label, table

    def scale(self, values: Mapping[str, Any]) -> Scale:
        """The scenario's improvement."""
        source = values["improvement"]
        if isinstance(source, int | float):
            return Scale(np.array([[float(source)]]))
        return self._load(
            source, "mortality.improvement", values, lambda found, _: scales.from_document(found), scales.from_table
        )

    def _load(
        self,
        source: _Source,
        key: str,
        values: Mapping[str, Any],
        from_document: Callable[[Document, Choices], _Rates],
        from_table: Callable[[Table, Choices], _Rates],
    ) -> _Rates:
        choices: Choices = Choices(values)
        identity = (key, source, *choices.given.items())
        if identity not in self._rates:
            try:
                content, checksum = self._content(source, key, choices)
                is_document = isinstance(content, Document)
                rates = (
                    from_document(content, choices) if isinstance(content, Document) else from_table(content, choices)
                )
            except LifecubeError as error:
                error.key = error.key or key
                raise
            label = _label(source)
            record = self._records.setdefault((key, label), _Record((is_document and content.name) or label, checksum))
            if key == "mortality.table":
                passed_over = [name for name in choices.given if name not in choices.used and name != "select"]
                choices.notes.extend(f"{name} does not apply" for name in passed_over)
            record.notes |= dict.fromkeys(choices.notes)
            self._used |= choices.used
            self._rates[identity] = rates
        found: _Rates = self._rates[identity]
        return found

    def _content(self, source: _Source, key: str, choices: Choices) -> tuple[Document | Table, str]:
        if isinstance(source, InlineTable):
            if self._inline.setdefault(source.label, source) != source:
                raise bad_value(f"{key}.name", source.label, "two different tables have this name.")
            return source.as_table(key), source.checksum
        sheet = choices.given.get("sheet")
        if (source, sheet) not in self._contents:
            data = self._bytes(source, key)
            self._contents[source, sheet] = (
                _parse(data, source, key, sheet),
                hashlib.sha256(data).hexdigest(),
                is_workbook(data),
            )
        content, checksum, has_sheets = self._contents[source, sheet]
        if has_sheets and choices.take("sheet") is not None:
            choices.notes.append(f"sheet {sheet if isinstance(sheet, str) else format(sheet, 'g')}")
        return content, checksum

    def _bytes(self, source: str, key: str) -> bytes:
        """A table by its number, a file, or else a table by its name."""
        prefixed = re.fullmatch(r"\s*soa\s*:\s*(.*?)\s*", source, re.IGNORECASE)
        if prefixed and re.fullmatch(r"[0-9]{1,9}", prefixed[1]):
            try:
                return catalogue.read(int(prefixed[1]))
            except LifecubeError as error:
                raise bad_value(key, source, str(error)) from None
        if not prefixed and self._is_file(source, key):
            return self._files.read(source, key)
        name = prefixed[1] if prefixed else source
        found = catalogue.named(name)
        if len(found) == 1:
            return catalogue.read(found[0].number)
        if not found and not prefixed and re.search(r"\.[A-Za-z]\w{1,4}$|\\|^[~./]", source):
            return self._files.read(source, key)  # Which says where the file was looked for.
        near = found or catalogue.search(name)
        listed = "".join(f'\n  "soa:{entry.number}"  {entry.title}' for entry in near[:10])
        problem = "several SOA tables have this name." if found else "this is neither a file nor an SOA table's name."
        advice = f" Did you mean one of these?{listed}\n" if near else " "
        raise bad_value(key, source, f"{problem}{advice}Search the SOA's set with: lifecube tables WORDS")

    def _is_file(self, source: str, key: str) -> bool:
        try:
            return self._files.locate(source, key).is_file()
        except OSError:  # Too long for a file's name, or holding a character that none may.
            return False


def _label(source: _Source) -> str:
    return source if isinstance(source, str) else source.label


def _parse(data: bytes, name: str, key: str, sheet: str | float | None) -> Document | Table:
    """The format is told by the content, since a file's ending often misleads."""
    if not is_workbook(data) and re.match(r"\s*<[?!A-Za-z]", text := decode(data, name)):
        return documents.read_xtbml(text, name)
    rows = read_rows(data, name, key, sheet, "mortality.sheet")
    return documents.read_download(rows, name) if documents.is_download(rows) else table_of(rows, key)

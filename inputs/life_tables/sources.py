"""Finds and reads the tables and scales that a spec names, each only once, and keeps a record of them."""

from __future__ import annotations

import contextlib
import hashlib
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from lifecube.common.errors import bad_value
from lifecube.inputs.files import Files
from lifecube.inputs.life_tables import scales, soa_tables, user_tables
from lifecube.inputs.life_tables.inline import InlineTable
from lifecube.inputs.life_tables.mortality_section import SCALE_KEYS, TABLE_KEYS
from lifecube.inputs.soa.documents import Document
from lifecube.inputs.soa.finding import document_or_table, find_bytes
from lifecube.inputs.tabular.choices import Choice, Choices
from lifecube.inputs.tabular.table import Table
from lifecube.inputs.tabular.table_file import blamed_on, pointing_to_read
from lifecube.mortality.improvement import Scale
from lifecube.mortality.laws import SULT, Law
from lifecube.mortality.life_table import LifeTable

_Rates = TypeVar("_Rates", LifeTable, Scale)
_TableSource = str | InlineTable
_LACKS = {
    "select": "no select rates",
    "select_by": "no select rates",
    "unit": "no rates of an unclear unit",
    "cohort": "no rates by calendar year",
    "cells": "no cells to pick from",
    "holds": "no column of an unclear meaning",
}


@dataclass
class _SourceRecord:
    name: str
    sha256: str
    notes: dict[str, None] = field(default_factory=dict)  # An ordered set.


@dataclass(frozen=True)
class _Content:
    """A file as it was parsed, and the keys and notes of that step."""

    found: Document | Table
    checksum: str
    used: frozenset[str] = frozenset()
    notes: tuple[str, ...] = ()


@dataclass
class _RatesReader(Generic[_Rates]):
    from_document: Callable[[Document, Choices], _Rates]
    from_table: Callable[[Table, Choices], _Rates]
    known: dict[Hashable, _Rates] = field(default_factory=dict)


def table_choices(values: Mapping[str, object], section: str) -> Choices:
    """The keys of a scenario that say how to read its table. `fractional` is one, for groups of ages."""
    names = [name for name in (*TABLE_KEYS, "fractional") if name != "close"]
    return Choices(_given(values, {name: name for name in names}), section, "table")


def scale_choices(values: Mapping[str, object], section: str) -> Choices:
    """The table's `column` and `sheet` serve the scale too, unless it has its own."""
    spelled = {key.removeprefix("improvement_"): key for key in SCALE_KEYS}
    spelled |= {name: name for name in ("column", "sheet") if spelled[name] not in values and name in values}
    return Choices(_given(values, spelled), section, "improvement", spelled)


def _given(values: Mapping[str, object], spelled: Mapping[str, str]) -> dict[str, Choice]:
    return {name: value for name, key in spelled.items() if isinstance(value := values.get(key), str | int | float)}


class Sources:
    def __init__(self, files: Files, section: str) -> None:
        self._files, self._section = files, section
        self._tables = _RatesReader(soa_tables.life_table, user_tables.life_table)
        self._scales = _RatesReader(lambda document, _: scales.from_document(document), scales.from_table)
        self._contents: dict[tuple[_TableSource, Choice | None, Choice | None], _Content] = {}
        self._records: dict[tuple[str, str], _SourceRecord] = {}
        self._inline: dict[str, InlineTable] = {}
        self._given: dict[str, object] = {}
        self._used: set[str] = {"close"}

    @property
    def records(self) -> list[dict[str, str]]:
        return [
            {"name": record.name, "label": label, "sha256": record.sha256, "note": "; ".join(record.notes)}
            for (_, label), record in self._records.items()
        ]

    def check_all_used(self) -> None:
        for name, value in self._given.items():
            if name not in self._used:
                owner = "improvement" if name in SCALE_KEYS else "table"
                labels = ", ".join(label for key, label in self._records if key == owner) or "a flat improvement"
                plain = name.removeprefix("improvement_")
                lack = _LACKS.get(plain, f"no such {plain}")
                raise bad_value(f"{self._section}.{name}", value, f"there is nothing to choose: {labels} has {lack}.")

    def table(self, source: _TableSource, values: Mapping[str, object]) -> tuple[str, LifeTable | Law]:
        """The label and the rates of a scenario's table."""
        label = _label(source)
        # Any table can do without select rates, and without a cohort.
        self._given |= {name: values[name] for name in TABLE_KEYS + SCALE_KEYS if values.get(name, False) is not False}
        if isinstance(source, str) and source.strip().casefold() == "sult":
            checksum = hashlib.sha256(repr((SULT.A, SULT.B, SULT.c)).encode()).hexdigest()
            note = f"Makeham's law with A = {SULT.A:g}, B = {SULT.B:g}, c = {SULT.c:g}"
            self._records["table", label] = _SourceRecord("Standard Ultimate Life Table", checksum, {note: None})
            return label, SULT
        choices = table_choices(values, self._section)
        table = self._load(source, "table", choices, self._tables)
        if note := table.closing_note(bool(values.get("close"))):
            self._records["table", label].notes[note] = None
        return label, table

    def scale(self, source: _TableSource | float, values: Mapping[str, object]) -> Scale:
        """A scenario's improvement."""
        self._given |= {name: values[name] for name in SCALE_KEYS if name in values}
        if isinstance(source, int | float):
            return Scale(np.array([[float(source)]]))
        return self._load(source, "improvement", scale_choices(values, self._section), self._scales)

    def _load(self, source: _TableSource, role: str, choices: Choices, reader: _RatesReader[_Rates]) -> _Rates:
        identity = (source, *((choices.spelling(name), value) for name, value in choices.given.items()))
        if identity in reader.known:
            return reader.known[identity]
        with blamed_on(choices.file_key):
            content = self._content(source, choices)
            with self._pointing(source, choices):
                if isinstance(content.found, Document):
                    name, rates = content.found.name, reader.from_document(content.found, choices)
                else:
                    name, rates = "", reader.from_table(content.found, choices)
        label = _label(source)
        if role == "table":
            idle = choices.given.keys() - choices.used - {"select", "fractional"}
            choices.notes.extend(f"{key} does not apply" for key in sorted(idle) if choices.given[key] is not False)
        self._records.setdefault((role, label), _SourceRecord(name or label, content.checksum)).notes |= dict.fromkeys(
            choices.notes
        )
        self._used |= set(map(choices.spelling, choices.used))
        reader.known[identity] = rates
        return rates

    def _pointing(self, source: _TableSource, choices: Choices) -> contextlib.AbstractContextManager[None]:
        is_file = isinstance(source, str) and source in self._files.checksums
        return pointing_to_read(str(source), choices) if is_file else contextlib.nullcontext()

    def _content(self, source: _TableSource, choices: Choices) -> _Content:
        if isinstance(source, InlineTable):
            if self._inline.setdefault(source.label, source) != source:
                raise bad_value(f"{choices.file_key}.name", source.label, "two different tables have this name.")
            return _Content(source.as_table(choices.file_key), source.checksum)
        place = (source, choices.given.get("sheet"), choices.given.get("cells"))
        if place not in self._contents:
            data = find_bytes(source, choices.file_key, self._files)
            with self._pointing(source, choices):
                found = document_or_table(data, source, choices)
            checksum = hashlib.sha256(data).hexdigest()
            self._contents[place] = _Content(found, checksum, frozenset(choices.used), tuple(choices.notes))
        content = self._contents[place]
        choices.used |= content.used
        choices.notes.extend(content.notes)
        return content


def _label(source: _TableSource) -> str:
    return source if isinstance(source, str) else source.label

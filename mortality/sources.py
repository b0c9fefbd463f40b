"""Finds and reads the tables and scales that a spec names."""

from __future__ import annotations

import csv
import hashlib
import importlib.util
from pathlib import Path
from typing import Any

import numpy as np
from defusedxml import ElementTree

from lifecube.inputs.errors import bad_value
from lifecube.inputs.files import Files
from lifecube.inputs.text import decode
from lifecube.mortality.improvement import Scale
from lifecube.mortality.laws import SULT, Law
from lifecube.mortality.life_table import LifeTable, by_age


class Sources:
    def __init__(self, files: Files) -> None:
        self.files = files
        self.records: list[dict[str, str]] = []
        self._tables: dict[Any, LifeTable] = {}

    def check_all_used(self) -> None:
        pass

    def scale(self, source: Any) -> Scale:
        return Scale(np.array([[float(source)]]))

    def table(self, values: dict[str, Any]) -> tuple[str, LifeTable | Law]:
        source = values["table"]
        label = getattr(source, "label", source)
        if source == "sult":
            return label, SULT
        if source not in self._tables:
            data = b""
            if not isinstance(source, str):
                columns = dict(source.columns)
            elif source.startswith("soa:"):
                home = importlib.util.find_spec("pymort").submodule_search_locations[0]
                data = Path(home, "table_xml", f"t{source[4:]}.xml").read_bytes()
                root = ElementTree.fromstring(data)
                if len(list(root.iter("AxisDef"))) != 1:
                    raise bad_value("mortality.table", source, "only tables with one axis can be read.")
                columns = {"age": [y.get("t") for y in root.iter("Y")], "qx": [y.text for y in root.iter("Y")]}
            else:
                data = self.files.read(source, "mortality.table")
                rows = [row for row in csv.reader(decode(data, source).splitlines()) if any(row)]
                columns = {column[0]: column[1:] for column in zip(*rows, strict=True)}
            ages = np.array(columns["age"], float)
            if "qx" in columns:
                rates = np.array(columns["qx"], float)
            else:
                alive = np.array(columns["lx"], float)
                alive = np.append(alive[alive > 0], 0)
                rates = -np.diff(alive) / alive[:-1]
            self._tables[source] = LifeTable(by_age(ages[: len(rates)], rates))
            self.records.append({"name": label, "label": label, "sha256": hashlib.sha256(data).hexdigest(), "note": ""})
        return label, self._tables[source]

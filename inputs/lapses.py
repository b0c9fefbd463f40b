"""Yearly rates of lapse by policy year, from one of the SOA's tables or from a column of a user's file."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from lifecube.common.errors import LifecubeError, bad_value
from lifecube.common.parameters import name_or_position, reject_unknown
from lifecube.inputs.files import Files
from lifecube.inputs.life_tables.choices import UNITS
from lifecube.inputs.soa import catalogue, documents, errata, soa_tables
from lifecube.inputs.tabular.choosing import choose
from lifecube.inputs.tabular.table import read_table
from lifecube.inputs.tabular.text import decode


def read_lapse_rates(source: str | Mapping[str, object], key: str, files: Files) -> tuple[float, ...]:
    """The rates in policy years 1, 2, and so on. `source` is "soa:750", a file, or a mapping with `file`."""
    given = {"file": source} if isinstance(source, str) else dict(source)
    reject_unknown(given, ("file", "column", "sheet", "part", "unit"), key, "a table of lapses")
    if not isinstance(name := given.get("file"), str):
        raise bad_value(key, source, 'expected "soa:<number>", or { file = "lapses.csv" }.')
    picks = {each: name_or_position(given[each], f"{key}.{each}") for each in given.keys() - {"file"}}
    if number := re.fullmatch(r"soa:(\d{1,9})", name):
        document = documents.read_xtbml(decode(catalogue.read(int(number[1])), name), name)
        soa_tables.refuse_other_kinds(document, "lapse table" if "persist" not in errata.kind_of(document) else "")
        names = soa_tables.part_names(document)
        if len(names) > 1 and "part" not in picks:
            raise bad_value(key, name, f'has several parts. Choose one, as with {{ file = "{name}", part = 1 }}.')
        block = document.blocks[choose(picks.get("part", 1), names, f"{key}.part", f"the parts of {name}")]
        if block.axes[0][:2] != "du" or "Attained Age" in block.description:
            raise bad_value(key, name, "its rates are by age, not by policy year.")
        years, rates = block.rows, block.values[:, 0]
    else:
        table = read_table(files.read(name, key), name, key, picks.get("sheet"), f"{key}.sheet")
        labels = [table.label(column) for column in range(len(table.headings))]
        if len(labels) != 2 and "column" not in picks:
            raise LifecubeError(f"{name} needs a column of policy years and one of rates, or the key column.", key)
        column = choose(picks.get("column", 2), labels, f"{key}.column", f"the columns of {name}")
        scale = UNITS.get(str(picks.get("unit")), table.scale(column) or 0)
        years, rates = table.numbers(0), table.numbers(column, scale)
    if not np.array_equal(years, np.arange(len(years)) + 1):
        raise LifecubeError(f"{name}: the policy years must count up by one from 1.", key)
    if not ((rates >= 0) & (rates <= 1)).all():
        raise LifecubeError(f"{name}: each rate must be from 0 to 1. If they are not decimals, give unit.", key)
    return tuple(rates.tolist())

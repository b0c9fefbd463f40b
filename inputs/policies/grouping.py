"""Checks the rows of a book against their contracts, and merges them into groups of one type and the same dates."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifecube.common.arrays import Floats, Indices
from lifecube.common.errors import LifecubeError, LifecubeWarning, listing
from lifecube.common.fields import Field, kinds
from lifecube.common.parameters import Parameter
from lifecube.common.scenarios import Values, take_rows, with_defaults
from lifecube.inputs.life_tables.mortality_section import PARAMETERS as MORTALITY_PARAMETERS
from lifecube.inputs.policies.policy_columns import BadRows, as_choice, as_list, find_columns, read_numbers, read_texts
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.table import Table
from lifecube.models.contracts import CONTRACTS
from lifecube.models.contracts.base import Contract
from lifecube.models.contracts.options import AGE, DATE_OPTIONS, LARGE_AMOUNT, TERM

_NOT_IN_A_BOOK = {
    "unit_linked": "its payments depend on its fund, so they do not add to a book's; value it as a contract of its own",
    "average_force": "it pays nothing",
    "portfolio": "a book holds policies, not other books",
}
_TYPES = {name: kind() for name, kind in CONTRACTS.items() if name not in _NOT_IN_A_BOOK}
_OPTIONS = {parameter.name: parameter for contract in _TYPES.values() for parameter in contract.parameters}
_TYPE = Parameter("type", "contract", kind="text", choices=tuple(_TYPES))
_TIMING = replace(_OPTIONS["timing"], choices=("due", "immediate", "end", "continuous"))
_NUMBERS = (
    AGE,
    TERM,
    Parameter("count", "number of like policies", low=0, high=1e15),
    *(parameter for parameter in MORTALITY_PARAMETERS if parameter.name == "multiplier"),
    *(parameter for name, parameter in _OPTIONS.items() if name not in ("timing", "schedule")),
)
# A spreadsheet has a 0 or a default in these where they do not apply.
_IDLE = {"maturity_amount": 0, "term": 0, "frequency": 1, "guaranteed_years": 0, "increase": 0, "growth": 0}
_BASIS_KEYS = ("table", "column", "part")
_MONEY = ("amount", "maturity_amount", "increase")


@dataclass(frozen=True)
class Group:
    """Policies of one type, mortality `basis` and dates. Those that differ only in size are merged: row `merged[n]`
    of `o` and of `sizes` stands for row `rows[n]` of the file. `o` has the options, and age, term and multiplier.
    """

    contract: Contract
    basis: dict[str, str]
    o: Values
    sizes: Floats
    rows: Indices
    merged: Indices


def read_policies(table: Table, bad: BadRows) -> list[Group]:
    """The groups of the rows that are good so far."""
    converters = {
        "type": _type,
        "timing": as_choice(_TIMING),
        "schedule": as_list(_OPTIONS["schedule"]),
        **dict.fromkeys(_BASIS_KEYS, str),
    }
    columns = find_columns(table, ["type", *(each.name for each in _NUMBERS), "timing", "schedule", *_BASIS_KEYS])
    fields = {name: read_texts(table, columns[name], converters[name], bad) for name in converters if name in columns}
    for parameter in _NUMBERS:
        if parameter.name in columns:
            numbers = read_numbers(table, columns[parameter.name], parameter, bad)
            if parameter.name in ("increase", "growth"):
                numbers[numbers == 0] = np.nan
            fields[parameter.name] = Field(("row",), numbers)
    like = list(kinds(fields, {"row": len(table)}, DATE_OPTIONS, bad.good))
    _warn_of_unit_amounts(table, like)
    return [group for rows, values in like for group in _checked(rows, values, bad)]


def _type(text: str) -> Any:
    if reason := _NOT_IN_A_BOOK.get("_".join(cells.words(text))):
        raise LifecubeError(f"a book cannot hold the type {text}: {reason}.")
    return as_choice(_TYPE)(text)


def _warn_of_unit_amounts(table: Table, like: list[tuple[Indices, Values]]) -> None:
    """A blank amount is 1. Among large amounts, it is more likely a gap in the data."""
    large = any("amount" in given and np.abs(given["amount"]).max() >= LARGE_AMOUNT for _, given in like)
    lines = []
    for rows, given in like:
        if "amount" not in given and (contract := _TYPES.get(given.get("type", ""))):
            idle = contract.name == "pure_endowment" and "maturity_amount" in given
            if contract.doubt(given, given["schedule"].values) if "schedule" in given else large and not idle:
                lines += [table.lines[row] for row in rows]
    if lines:
        listed = listing(sorted(lines), 20)
        warnings.warn(f"{table.name}: amount is blank, and so 1, on line {listed}.", LifecubeWarning, stacklevel=2)


def _checked(rows: Indices, given: Values, bad: BadRows) -> Iterator[Group]:
    if not (name := given.pop("type", None)):
        bad.add(rows, "type is missing.")
        return
    contract, basis = _TYPES[name], {key: given.pop(key) for key in _BASIS_KEYS if key in given}
    declared = {parameter.name: parameter for parameter in contract.parameters}
    needed = ["age"] * contract.on_life + ["term"] * contract.has_term
    for key in needed:
        bad.add(rows if key not in given else [], f"{key} is missing.")
    for key in sorted(given.keys() - {*declared, *needed, "age", "count", "multiplier"}):
        idle = np.broadcast_to(given[key] == _IDLE.get(key), (len(rows), 1))[:, 0]
        bad.add(rows[~idle], f"the type {name} takes no {key}; leave it blank.")
    try:
        contract.check(given, name)
        if "timing" in given.keys() & declared:
            declared["timing"].check(given["timing"], "timing")
    except LifecubeError as error:
        bad.add(rows, str(error))
    if not (good := bad.good[rows]).any():
        return
    rows, given = rows[good], take_rows(given, np.flatnonzero(good))
    one = np.ones((len(rows), 1))
    o = with_defaults(contract.parameters, given, len(rows)) | {key: given[key] for key in needed}
    if contract.on_life:
        o["multiplier"] = given.get("multiplier", one)
    if contract.has_term:
        mark_broken(contract, o, rows, bad)
    if (good := bad.good[rows]).any():
        o, count = take_rows(o, np.flatnonzero(good)), given.get("count", one)[good, 0]
        yield _merged(contract, basis, o, count, rows[good])


def mark_broken(contract: Contract, o: Values, rows: Indices, bad: BadRows, merged: Any = slice(None)) -> None:
    """Apply the rules that the contract has in a spec."""
    for rule in contract.rules(o):
        if not rule.statistics:
            broken = np.broadcast_to(rule.broken(o), o["amount"].shape)[:, 0]
            bad.add(rows[broken[merged]], f"{rule.reason}.")


def _merged(contract: Contract, basis: dict[str, str], o: Values, count: Floats, rows: Indices) -> Group:
    size = np.ones_like(o["amount"]) if "schedule" in o else np.where(o["amount"] == 0, 1, o["amount"])
    o = o | {name: o[name] / size for name in _MONEY if name in o}
    varying = [value[:, 0] for value in o.values() if isinstance(value, np.ndarray) and np.ptp(value)]
    # Sorted by multiplier first, so that lives on one basis lie together.
    order = np.lexsort([*varying, o.get("multiplier", size * 0)[:, 0]])
    new = np.zeros(len(rows), bool)
    new[0] = True
    for column in varying:
        new[1:] |= np.diff(column[order]) != 0
    merged = np.cumsum(new) - 1
    sizes = np.stack([np.bincount(merged, (count * size[:, 0] ** power)[order]) for power in (1, 2)], axis=1)
    return Group(contract, basis, take_rows(o, order[new]), sizes.astype(float), rows[order], merged)

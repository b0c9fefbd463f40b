"""Fills what a book's rows leave blank from the spec's `defaults`."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from lifecube.common.scenarios import Values
from lifecube.inputs.policies.policy_keys import PolicyValue
from lifecube.models.contracts.contract import Contract

# Marks a row whose own increase or growth is 0, which no default may then replace.
LEVEL = "level"
_SPOUSE_AGES = {"spouse_age", "age_gap"}
_ALTERNATIVES = ({"increase", "growth", "schedule", LEVEL}, {"deferral", "start_age"}, _SPOUSE_AGES)
_OF_A_LIFE = {"age", "multiplier", "table", "column", "part", "spouse_table", "spouse_multiplier", *_SPOUSE_AGES}
_NEEDS = {
    "surrender_value": {"lapse"},
    "surrender_refund": {"lapse"},
    "expense_growth": {"renewal_expense"},
    "life_status": _SPOUSE_AGES,
    "survivor_share": _SPOUSE_AGES,
}


def takes(contract: Contract, name: str, value: PolicyValue) -> bool:
    """Whether a default means anything for this type. One book may hold several."""
    declared = {parameter.name: parameter for parameter in contract.parameters}
    if name in declared:
        return declared[name].kind != "text" or value in declared[name].choices
    return (
        contract.on_life
        if name in _OF_A_LIFE
        else contract.has_term
        if name == "term"
        else name in ("type", "count", "duration")
    )


def with_book_defaults(
    contract: Contract, given: Values, count: int, defaults: Mapping[str, PolicyValue], columns: Collection[str]
) -> Values:
    """The values of `count` rows that have the same keys. Where the file has spouses' ages, a blank means no spouse."""
    closed = {name for group in _ALTERNATIVES if group & given.keys() for name in group}
    closed |= _SPOUSE_AGES if _SPOUSE_AGES & {*columns} else set()
    usable = {name: each for name, each in defaults.items() if name not in closed and takes(contract, name, each)}
    keys = usable.keys() | given.keys()
    filled = {
        name: np.full((count, 1), value) if isinstance(value, float) else value
        for name, value in usable.items()
        if name not in _NEEDS or _NEEDS[name] & keys
    }
    return filled | {name: value for name, value in given.items() if name != LEVEL}

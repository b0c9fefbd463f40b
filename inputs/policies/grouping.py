"""Checks the rows of a book against their contracts, and sorts them into groups of one type and the same keys."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifecube.common.arrays import INSTANT, Indices
from lifecube.common.errors import LifecubeError, LifecubeWarning, listing
from lifecube.common.fields import Field, kinds
from lifecube.common.parameters import Parameter
from lifecube.common.scenarios import Values, take_rows, with_defaults
from lifecube.inputs.life_tables.mortality_section import PARAMETERS as MORTALITY_PARAMETERS
from lifecube.inputs.policies.policy_columns import BadRows, as_choice, as_list, find_columns, read_numbers, read_texts
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.table import Table
from lifecube.models.contracts import CONTRACTS
from lifecube.models.contracts.contract import Contract, two_lives
from lifecube.models.contracts.options import (
    AGE,
    AMOUNT,
    ANNUITY_TIMING,
    DEFERRAL,
    FREQUENCY,
    GUARANTEED_YEARS,
    LARGE_AMOUNT,
    MATURITY_AMOUNT,
    PATTERNS,
    SPOUSE_AGE,
    TERM,
    deferral_until,
)
from lifecube.models.contracts.premiums import PREMIUM_KEYS
from lifecube.models.valuation.books.rows import PolicyRows

_NOT_IN_A_BOOK = {
    "unit_linked": "its payments depend on its fund, so they do not add to a book's; value it as a contract of its own",
    "average_force": "it pays nothing",
    "portfolio": "a book holds policies, not other books",
}
_TIMING = replace(ANNUITY_TIMING, choices=("due", "immediate", "end", "continuous"))
_MULTIPLIER = next(parameter for parameter in MORTALITY_PARAMETERS if parameter.name == "multiplier")
# The columns of numbers that are found by their headings alone.
_NUMBERS = (
    AGE,
    TERM,
    Parameter("count", "number of like policies", low=0, high=1e15),
    _MULTIPLIER,
    DEFERRAL,
    AMOUNT,
    FREQUENCY,
    *PATTERNS[:2],
    GUARANTEED_YEARS,
    MATURITY_AMOUNT,
)
# A spreadsheet has a 0 or a default in these where they do not apply.
_IDLE: dict[str, object] = dict.fromkeys(
    ("maturity_amount", "term", "guaranteed_years", "increase", "growth", "survivor_share"), 0
)
_IDLE |= dict.fromkeys(PREMIUM_KEYS, 0) | {"frequency": 1, "premium_frequency": 1, "life_status": "single"}
_BASIS_KEYS = ("table", "column", "part")
_NO_SPOUSE = "its life_status or survivor_share needs a spouse, so give spouse_age or age_gap."
_LIFE_KEYS = ("age", "multiplier", "spouse_age", "spouse_multiplier")


def policy_types() -> dict[str, Contract]:
    subjects = {name: kind() for name, kind in CONTRACTS.items() if name not in _NOT_IN_A_BOOK}
    return {name: each for name, each in subjects.items() if isinstance(each, Contract)}


@dataclass(frozen=True)
class Group:
    """The file's `rows` that have one type and the same keys, and the same `basis` for each life."""

    policies: PolicyRows
    rows: Indices
    basis: dict[str, str]
    spouse_basis: dict[str, str]

    @property
    def two_lives(self) -> bool:
        return "spouse_age" in self.policies.options

    @property
    def priced(self) -> bool:
        return isinstance(self.policies.options.get("premium"), str)


def read_policies(table: Table, bad: BadRows) -> list[Group]:
    """The groups of the rows that are good so far."""
    converters = {
        "type": _type,
        "timing": as_choice(_TIMING),
        "schedule": as_list(PATTERNS[2]),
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
    return group_policies(table, fields, bad)


def group_policies(table: Table, fields: dict[str, Field], bad: BadRows) -> list[Group]:
    """`fields` has each key's value in each row. A `lapse` is a number or ByYear, and a `premium` may be "pricing"."""
    like = list(kinds(fields, {"row": len(table)}, ("frequency", "premium_frequency"), bad.good))
    _warn_of_unit_amounts(table, like)
    left_out: dict[str, list[int]] = {}
    groups = [group for rows, values in like for group in _checked(rows, values, bad, left_out)]
    for reason, rows in left_out.items():
        lines = listing(sorted(table.lines[row] for row in rows), 20)
        message = f"{table.name}: {len(rows):,} of {len(table):,} rows are left out, as {reason}: line {lines}."
        warnings.warn(message, LifecubeWarning, stacklevel=2)
    return groups


def _type(text: str) -> Any:
    if reason := _NOT_IN_A_BOOK.get("_".join(cells.words(text))):
        raise LifecubeError(f"a book cannot hold the type {text}: {reason}.")
    return as_choice(Parameter("type", "contract", kind="text", choices=tuple(policy_types())))(text)


def _warn_of_unit_amounts(table: Table, like: list[tuple[Indices, Values]]) -> None:
    """A blank amount is 1. Among large amounts, it is more likely a gap in the data."""
    large = any("amount" in given and np.abs(given["amount"]).max() >= LARGE_AMOUNT for _, given in like)
    lines = []
    for rows, given in like:
        if "amount" not in given and (contract := policy_types().get(given.get("type", ""))):
            idle = contract.name == "pure_endowment" and "maturity_amount" in given
            if (
                contract.schedule_warning(given, given["schedule"].values)
                if "schedule" in given
                else large and not idle
            ):
                lines += [table.lines[row] for row in rows]
    if lines:
        listed = listing(sorted(lines), 20)
        warnings.warn(f"{table.name}: amount is blank, and so 1, on line {listed}.", LifecubeWarning, stacklevel=2)


def _checked(rows: Indices, given: Values, bad: BadRows, left_out: dict[str, list[int]]) -> Iterator[Group]:
    if not (name := given.pop("type", None)):
        bad.add(rows, "type is missing.")
        return
    contract, basis = policy_types()[name], {key: given.pop(key) for key in _BASIS_KEYS if key in given}
    spouse_basis = {"table": given.pop("spouse_table")} if "spouse_table" in given else {}
    needed = ["age"] * contract.on_life + ["term"] * contract.has_term
    _check_keys(contract, rows, given, needed, bad)
    if not (good := bad.good[rows]).any():
        return
    rows, given = rows[good], take_rows(given, np.flatnonzero(good))
    options = _options(contract, given, needed, len(rows))
    if "spouse_age" in options:
        bad.add(rows[~SPOUSE_AGE.holds(options["spouse_age"][:, 0])], f"the spouse's age must be {SPOUSE_AGE.range}.")
    elif contract.on_life:
        bad.add(rows[np.broadcast_to(two_lives(options), (len(rows), 1))[:, 0]], _NO_SPOUSE)
    if contract.has_term:
        mark_broken(contract, options, rows, bad)
    kept = bad.good[rows]
    if "duration" in options:
        duration = options["duration"][:, 0]
        end = contract.ends(options, options["term"])[:, 0] if contract.has_term else np.inf
        for reason, gone in (("not yet issued", duration < 0), ("past their end", duration > end + INSTANT)):
            if (gone & kept).any():
                left_out.setdefault(reason, []).extend(rows[gone & kept].tolist())
                kept = kept & ~gone
    counts, couples = (
        given.get("count", np.ones((len(rows), 1)))[:, 0],
        np.broadcast_to(two_lives(options), (len(rows), 1)),
    )
    # A spouse to whom nothing is due need not be in any table.
    single = {key: value for key, value in options.items() if not key.startswith("spouse_")}
    for own, chosen in ((options, kept & couples[:, 0]), (single, kept & ~couples[:, 0])):
        if chosen.any():
            policies = PolicyRows(contract, take_rows(own, np.flatnonzero(chosen)), counts[chosen])
            yield Group(policies, rows[chosen], basis, spouse_basis)


def _check_keys(contract: Contract, rows: Indices, given: Values, needed: list[str], bad: BadRows) -> None:
    declared = {parameter.name: parameter for parameter in contract.parameters}
    for key in needed:
        bad.add(rows if key not in given else [], f"{key} is missing.")
    for key in sorted(given.keys() - {*declared, *needed, *_LIFE_KEYS, "age_gap", "count", "duration"}):
        idle = np.broadcast_to(given[key] == _IDLE.get(key), (len(rows), 1))[:, 0]
        bad.add(rows[~idle], f"the type {contract.name} takes no {key}; leave it blank.")
    try:
        contract.check(given.keys() & declared, contract.name)
        if given.keys() >= {"spouse_age", "age_gap"}:
            raise LifecubeError("give spouse_age or age_gap, not both.")
        if isinstance(premium := given.get("premium"), str) and premium != "pricing":
            raise LifecubeError('a book\'s premium is a number or "pricing".')
        for key in given.keys() & declared & {"timing", "life_status"}:
            declared[key].check(given[key], key)
    except LifecubeError as error:
        bad.add(rows, str(error))


def _options(contract: Contract, given: Values, needed: list[str], count: int) -> Values:
    """All that a policy's value depends on, as the engine takes it."""
    options = with_defaults(contract.parameters, given, count)
    options |= {key: given[key] for key in (*needed, "duration") if key in given}
    if "start_age" in options:
        options["deferral"] = deferral_until(options.pop("start_age"), given["age"])
    if contract.on_life:
        options["multiplier"] = given.get("multiplier", np.ones((count, 1)))
        if given.keys() & {"spouse_age", "age_gap"}:
            options["spouse_age"] = given["spouse_age"] if "spouse_age" in given else given["age"] + given["age_gap"]
            options["spouse_multiplier"] = given.get("spouse_multiplier", np.ones((count, 1)))
    return options


def mark_broken(contract: Contract, options: Values, rows: Indices, bad: BadRows, kinds: Any = slice(None)) -> None:
    """Apply the rules that the contract has in a spec. Row n has the options of kinds[n]."""
    for rule in contract.rules(options):
        if not rule.statistics:
            broken = np.broadcast_to(rule.broken(options), options["term"].shape)[:, 0]
            bad.add(rows[broken[kinds]], f"{rule.reason}.")

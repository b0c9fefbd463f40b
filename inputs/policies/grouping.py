"""Checks the rows of a book against their contracts, and sorts them into groups of one type and the same keys."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifecube.common.arrays import INSTANT, Indices
from lifecube.common.errors import LifecubeError, LifecubeWarning, listing
from lifecube.common.fields import Field, kinds
from lifecube.common.scenarios import Values, take_rows, with_defaults
from lifecube.inputs.policies.policy_columns import BadRows
from lifecube.inputs.policies.policy_defaults import with_book_defaults
from lifecube.inputs.policies.policy_keys import PolicyValue, policy_types
from lifecube.inputs.tabular.table import Table
from lifecube.models.cashflows.books.policy_rows import PolicyRows
from lifecube.models.contracts.conditions import Conditions, PremiumBasis
from lifecube.models.contracts.contract import Contract
from lifecube.models.contracts.options import SPOUSE_AGE, deferral_until
from lifecube.models.contracts.premiums import PREMIUM_KEYS

# A spreadsheet has a 0 or a default in these where they do not apply.
_IDLE: dict[str, object] = dict.fromkeys(
    ("maturity_amount", "term", "guaranteed_years", "increase", "growth", "survivor_share"), 0
)
_IDLE |= dict.fromkeys(PREMIUM_KEYS, 0) | {"frequency": 1, "premium_frequency": 1, "life_status": "single"}
_BASIS_KEYS = ("table", "column", "part")
_NO_SPOUSE = "its life_status or survivor_share needs a spouse, so give spouse_age or age_gap."
_LIFE_KEYS = ("age", "multiplier", "spouse_age", "spouse_multiplier")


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
        return Conditions.of(self.policies.options).solved is PremiumBasis.PRICING


def group_policies(
    table: Table, fields: dict[str, Field], defaults: Mapping[str, PolicyValue], bad: BadRows
) -> list[Group]:
    """`fields` has each key's value in each row. A `lapse` is a number or ByYear, and a `premium` may be "pricing"."""
    like, types = [], policy_types()
    for rows, given in kinds(fields, {"row": len(table)}, ("frequency", "premium_frequency"), bad.good):
        if contract := types.get(given.get("type", defaults.get("type", ""))):
            like.append((rows, with_book_defaults(contract, given, len(rows), defaults, fields)))
        else:
            bad.add(rows, "type is missing.")
    _warn_of_blanks(table, like)
    left_out: dict[str, list[int]] = {}
    groups = [group for rows, values in like for group in _checked(rows, values, bad, left_out)]
    for reason, gone in left_out.items():
        lines = listing(sorted(table.lines[row] for row in gone), 20)
        message = f"{table.name}: {len(gone):,} of {len(table):,} rows are left out, as {reason}: line {lines}."
        warnings.warn(message, LifecubeWarning, stacklevel=2)
    return groups


def _warn_of_blanks(table: Table, like: list[tuple[Indices, Values]]) -> None:
    """A blank amount or count is 1. Among others that are filled, it is more likely a gap in the data."""
    types = policy_types()
    for name in ("amount", "count"):
        filled = any(name in given and (given[name] != 1).any() for _, given in like)
        lines = []
        for rows, given in like:
            contract, suspect = types[given["type"]], filled
            if name == "amount" and "schedule" in given:
                suspect = bool(contract.schedule_warning(given, given["schedule"].values))
            elif name == "amount" and contract.name == "pure_endowment" and "maturity_amount" in given:
                suspect = False
            if suspect and name not in given:
                lines += [table.lines[row] for row in rows]
        if lines:
            message = f"{table.name}: {name} is blank, and so 1, on line {listing(sorted(lines), 20)}."
            warnings.warn(
                f"{message} If that is meant, add defaults = {{ {name} = 1 }}.", LifecubeWarning, stacklevel=2
            )


def _checked(rows: Indices, given: Values, bad: BadRows, left_out: dict[str, list[int]]) -> Iterator[Group]:
    name = given.pop("type")
    contract, basis = policy_types()[name], {key: given.pop(key) for key in _BASIS_KEYS if key in given}
    spouse_basis = {"table": given.pop("spouse_table")} if "spouse_table" in given else {}
    needed = [key for key, needs in {"age": contract.on_life, "term": contract.has_term}.items() if needs]
    _check_keys(contract, rows, given, needed, bad)
    if not (good := bad.good[rows]).any():
        return
    rows, given = rows[good], take_rows(given, np.flatnonzero(good))
    options = _options(contract, given, needed, len(rows))
    couples = np.broadcast_to(Conditions.of(options).two_lives, (len(rows), 1))[:, 0]
    if "spouse_age" in options:
        bad.add(rows[~SPOUSE_AGE.holds(options["spouse_age"][:, 0])], f"the spouse's age must be {SPOUSE_AGE.range}.")
    elif contract.on_life:
        bad.add(rows[couples], _NO_SPOUSE)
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
    counts = given.get("count", np.ones((len(rows), 1)))[:, 0]
    # A spouse to whom nothing is due need not be in any table.
    single = {key: value for key, value in options.items() if not key.startswith("spouse_")}
    for own, chosen in ((options, kept & couples), (single, kept & ~couples)):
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
        if Conditions.of(given).solved is PremiumBasis.EQUIVALENCE:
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

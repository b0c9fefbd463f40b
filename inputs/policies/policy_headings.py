"""Which column of a policy file feeds each key, and what to tell the user where that is open."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Mapping

from lifecube.common.errors import LifecubeError, bad_value, listing, shown, suggest
from lifecube.inputs.policies.policy_keys import BY_HEADING, ColumnSource, policy_keys
from lifecube.inputs.tabular import cells
from lifecube.inputs.tabular.choices import Choices, as_written
from lifecube.inputs.tabular.choosing import is_alike, name_and_position
from lifecube.inputs.tabular.columns import matching
from lifecube.inputs.tabular.table import Table

_LABELS = re.compile(
    r"(policy|contract|model ?point|mp|row) ?(id|no|nr|number|name|ref)?|id|name|ref|index|notes?|comments?|"
)
# How offices head these keys. They only fill the block that an error offers.
_USUALLY = {
    "spouse_age": r"(spouse|dependant|dependent|partner).*\bage\b",
    "survivor_share": r"(spouse|dependant|dependent|survivor|reversion\w*) (pct|percent\w*|share)",
    "age": r"\bage\b|alter$",
    "duration": r"\bduration\b|in force (months|years)",
    "term": r"(?<!premium )\bterm\b|laufzeit",
    "amount": r"sum (as|in)sured|\b(amount|face|benefit|income|pension)\b|summe",
    "growth": r"\b(escalation|indexation)( rate| pct)?$",
    "guaranteed_years": r"\bguarantee[d]? (months|years|period)\b",
    "frequency": r"^(payment )?freq(uency)?$",
    "count": r"\b(count|pols|policies|lives|anzahl)\b",
    "premium": r"^(annual |gross )?premium$",
}
_TIME_UNITS = {"months": r"\b(months?|mths?|mos?|monate?)\b", "days": r"\bdays?\b", "weeks": r"\bweeks?\b"}


def time_unit_in(heading: str) -> str:
    """The unit other than years that a heading such as "duration_mth" names, or ""."""
    text = " ".join(cells.words(heading))
    return next((unit for unit, pattern in _TIME_UNITS.items() if re.search(pattern, text)), "")


def find_columns(table: Table, sources: Mapping[str, ColumnSource], choices: Choices) -> dict[str, int]:
    """Each key's column: the one that `columns` names, or else one that is headed with the key."""
    found = {name: _named(table, source.column, choices.key(f"columns.{name}")) for name, source in sources.items()}
    for name in (name for name in BY_HEADING if name not in sources):
        if (column := table.find(name)) is not None and column not in found.values():
            found[name] = column
    for name, column in found.items():
        others = (other for other in table.columns if other not in found.values())
        if name not in sources and any(is_alike(table.headings[each], name) and table.filled(each) for each in others):
            raise LifecubeError(f"{table.name} has two columns called {table.headings[column]}.", table.key)
    table.refuse_uncomputed(found.values())
    return found


def _named(table: Table, wanted: str | float, key: str) -> int:
    """Some words of a heading are not enough here: "age" must not find "spouse_age" in a file that lacks the age."""
    text, position = name_and_position(wanted, len(table.columns))

    def is_whole(column: int) -> bool:
        names = (table.headings[column], re.sub(r"[(\[].*", "", table.headings[column]), table.name_of(column))
        return column in position or table.address(column) in text or any(is_alike(text, name) for name in names)

    found = list(filter(is_whole, matching(table, wanted, table.columns)))
    labels = [table.label(column) for column in found or table.columns]
    if not found:
        raise bad_value(key, wanted, f"not among the columns of {table.name}. {suggest(wanted, labels)}")
    if len(found) > 1:
        raise bad_value(key, wanted, f"fits several columns of {table.name}: {listing(map(shown, labels))}.")
    return found[0]


def check_other_columns(table: Table, found: Mapping[str, int], defaults: Collection[str], choices: Choices) -> None:
    """In a book without `columns`, a heading that is close to a key is an error, and any other gets a warning."""
    keys = {name.replace("_", ""): name for name in policy_keys()}
    unused, unmapped = [], {}
    for column, heading in enumerate(table.headings):
        words = cells.words(heading)
        if column in found.values() or _LABELS.fullmatch(" ".join(words)) or not any(table.texts(column)):
            continue
        if name := keys.get("".join(cells.words(re.sub(r"[(\[].*", "", heading)))):
            unmapped[name] = column
            continue
        for near in difflib.get_close_matches("_".join(words), [n for n in BY_HEADING if n not in found], 1, 0.75):
            line = f"columns = {{ {_entry(table, near, column)} }}"
            problem = f"has a column {shown(heading)}. Did you mean {near}? If so, add {line}. If not, rename it"
            raise LifecubeError(f"{table.name} {problem}.", table.key)
        unused.append(shown(heading))
    if unmapped:
        line = ", ".join(_entry(table, name, column) for name, column in unmapped.items())
        choices.warn(
            f"{table.name}: no use is made of {listing(shown(table.headings[each]) for each in unmapped.values())}. "
            f"To use {'them' if len(unmapped) > 1 else 'it'}, add under [{choices.section}]: columns = {{ {line} }}"
        )
    if unused:
        ones = "".join(f" Each {name} is 1." for name in ("amount", "count") if name not in {*found, *defaults})
        choices.warn(
            f"{table.name}: no use is made of {', '.join(unused)}.{ones} The headings that are read are "
            f"{', '.join(BY_HEADING)}. Name any other in columns."
        )


def missing_keys(
    table: Table, missing: list[str], found: Mapping[str, int], sources: Mapping[str, ColumnSource], choices: Choices
) -> LifecubeError:
    """The error for a file that lacks needed keys, with its headings and a block to start from."""
    guessed: dict[str, int] = {}
    for name, pattern in _USUALLY.items():
        free = [column for column in table.columns if column not in {*found.values(), *guessed.values()}]
        fitting = [column for column in free if re.search(pattern, " ".join(cells.words(table.name_of(column))))]
        if name not in found and fitting:
            guessed[name] = fitting[0]
    lines = [f"[{choices.section}.columns]" + ("  # Beside the keys that it has" if sources else "")]
    lines += [_entry(table, name, column) for name, column in guessed.items()]
    lines += [f'{name} = "..."' for name in missing if name not in guessed and name != "type"]
    others = [column for column in table.columns if column not in {*found.values(), *guessed.values()}]
    for column in [each for each in others if {"sex", "gender"} & {*cells.words(table.name_of(each))}][:1]:
        codes = ", ".join(f'{as_written(code)} = "..."' for code in sorted(set(table.filled(column)))[:4])
        lines.append(f"# table = {{ column = {as_written(table.label(column))}, values = {{ {codes} }} }}")
    if others:
        lines.append(f"# Not used so far: {listing(map(table.label, others), 100)}")
    if "type" in missing:
        lines += [
            "",
            f"[{choices.section}.defaults]",
            'type = "..."  # Such as "term_insurance" or "whole_life_annuity"',
        ]
    headings = listing((shown(table.label(column)) for column in table.columns if table.name_of(column)), 100)
    has = f"Its headings are {headings}" if headings else "It needs a row of headings, such as: type, age, term, amount"
    return LifecubeError(
        f"{table.name}: {' and '.join(missing)} {'are' if len(missing) > 1 else 'is'} missing. {has}. Say which column "
        "feeds each key, or give one value for all rows in defaults. Check this, and start from it:\n\n"
        + "\n".join(lines)
        + "\n",
        table.key,
    )


def _entry(table: Table, name: str, column: int) -> str:
    heading = as_written(table.label(column))
    if policy_keys()[name].unit == "year" and (unit := time_unit_in(table.name_of(column))):
        return f'{name} = {{ column = {heading}, unit = "{unit}" }}'
    return f"{name} = {heading}"

"""Shows what would be read from a file, and ends with the lines for a spec."""

from __future__ import annotations

import contextlib
import os
import shlex
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from lifecube.common.errors import LifecubeError, LifecubeWarning, bad_value, listing, suggest
from lifecube.common.parameters import reject_unknown
from lifecube.inputs.files import Files
from lifecube.inputs.previews import contents
from lifecube.inputs.previews.kinds import KINDS, kind_by_content, kind_by_keys
from lifecube.inputs.previews.readings import Outcome, book_outcome, outcome_of
from lifecube.inputs.soa.documents import Document
from lifecube.inputs.soa.finding import content_of, document_or_table, find_bytes, is_xml
from lifecube.inputs.tabular.choices import Choice, Choices, Undecided, as_written
from lifecube.inputs.tabular.table import Table
from lifecube.inputs.tabular.table_file import read_rows
from lifecube.inputs.tabular.workbook import Workbook, is_workbook

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["read"]
_MOST_TAKEN = 6


@dataclass(repr=False)
class Reading:
    """What a file holds, and what would be taken from it. It prints as the report of `lifecube read`.

    kind: "table", "curve", "history", "improvement", "lapses" or "book". Empty if no table was found.
    values: a pandas Series, such as q_x by age or effective yearly zero rates by maturity. None if it is refused.
    problem: why a build would refuse the file, or "".
    warnings: those that a build would give.
    spec: the lines to paste into a spec.
    """

    kind: str = ""
    values: pd.Series | None = None
    problem: str = ""
    warnings: list[str] = field(default_factory=list)
    spec: str = ""
    _paragraphs: list[list[str]] = field(default_factory=list)

    def __repr__(self) -> str:
        paragraphs = [*self._paragraphs, [f"Warning: {warning}" for warning in self.warnings]]
        if self.problem:
            paragraphs.append([f"A build would refuse this: {self.problem}"])
        paragraphs.append(self.spec.splitlines())
        text = "\n\n".join("\n".join(lines) for lines in paragraphs if lines)
        # A file's own text must not steer the terminal.
        return "".join(character if character.isprintable() or character == "\n" else " " for character in text)


def read(
    file: str | os.PathLike[str], *, kind: str | None = None, **keys: Choice | Mapping[str, object] | None
) -> Reading:
    """What lifecube would read from a file, or from one of the SOA's tables such as "soa:2360". Print the result.

    It lists the sheets and the columns, says what would be taken and in which unit, gives figures to judge it by, and
    ends with the lines for a spec. A file that a build would refuse raises no error: the result's `problem` says why.

    kind: "table", "curve", "history", "improvement", "lapses" or "book". By default, what the file looks like.
    keys: those that a spec takes for such a file, as `sheet`, `cells`, `column`, `unit`, `holds` and `quotes`.
    """
    name = os.fspath(file)
    given: dict[str, object] = {key: value for key, value in keys.items() if value is not None}
    if kind is not None and kind not in KINDS:
        raise bad_value("kind", kind, f"not known. {suggest(kind, KINDS)}")
    if "type" in given:
        raise bad_value("type", given["type"], f"for a book's type of policy, write defaults.type={given['type']}.")
    if name.lower().endswith(".toml"):
        raise bad_value(
            "file", name, "this reads the files that a spec names. To check a spec: lifecube build --dry-run"
        )
    reject_unknown(given, dict.fromkeys(each.name for one in KINDS.values() for each in one.parameters), "", "read")
    data = find_bytes(name, "file", Files())
    reading, refusal = Reading(kind or kind_by_keys(given)), None
    places = Choices(_checked(_plain(given), "lapses", ("sheet", "cells")), "", "file")
    try:
        content = _list_contents(data, name, places, reading)
    except LifecubeError as error:
        reading.problem = str(error)
        reading.spec = _spec(reading.kind, name, given, error) if reading.kind else ""
        return reading
    column = _checked(_plain(given), "lapses", ("column",)).get("column")
    reading.kind = reading.kind or kind_by_content(content, column)
    if reading.kind == "improvement":
        given = {f"improvement_{key}": value for key, value in _plain(given).items()}
    reject_unknown(given, [each.name for each in KINDS[reading.kind].parameters], "", KINDS[reading.kind].noun)
    checked = _checked(given, reading.kind)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", LifecubeWarning)
        refusal = _take(content, data, name, checked, places, reading)
    reading.warnings = list(dict.fromkeys(str(each.message) for each in caught if each.category is LifecubeWarning))
    reading.problem = str(refusal or "")
    reading.spec = _spec(reading.kind, name, checked, refusal)
    return reading


def _plain(given: Mapping[str, object]) -> dict[str, object]:
    return {key.removeprefix("improvement_"): value for key, value in given.items()}


def _checked(given: Mapping[str, object], kind: str, only: tuple[str, ...] = ()) -> dict[str, Choice]:
    declared = {each.name: each for each in KINDS[kind].parameters if not only or each.name in only}
    return {key: declared[key].check(value, key) for key, value in given.items() if key in declared}


def _list_contents(data: bytes, name: str, places: Choices, reading: Reading) -> Document | Table:
    if is_workbook(data):
        reading._paragraphs.append(contents.sheets_of(Workbook(data, name)))
    if is_xml(data):
        content = document_or_table(data, name, places)
    else:
        rows = read_rows(data, name, places)
        try:
            content = content_of(rows, name, places)
        except LifecubeError:
            reading._paragraphs.append(contents.rows_of(rows))
            raise
    listed = contents.blocks_of(content) if isinstance(content, Document) else contents.columns_of(content)
    reading._paragraphs.append(listed)
    return content


def _take(
    content: Document | Table, data: bytes, name: str, given: dict[str, Choice], places: Choices, reading: Reading
) -> LifecubeError | None:
    """Add what would be taken to the report, and give the refusal if there is one."""
    kind, choices = KINDS[reading.kind], KINDS[reading.kind].choices(given)
    choices.used |= places.used
    outcome, refusal, figures = None, None, []
    try:
        if reading.kind == "book":
            outcome = book_outcome(data, name, given, choices)
        else:
            outcome = outcome_of(reading.kind, content, choices, given)
        for key in sorted(choices.given.keys() - choices.used - {"fractional", "close", "columns", "defaults"}):
            if reading.kind not in ("curve", "history") and choices.given[key] is not False:
                raise choices.refuse(key, "there is nothing for it to choose in this file.")
        figures, reading.values = outcome.figures, _series(outcome)
    except LifecubeError as error:
        refusal = error
        if isinstance(error, Undecided) and error.key == "interest.compounding":
            trial = given | {"compounding": error.options[0]}
            with contextlib.suppress(LifecubeError):
                figures = outcome_of("curve", content, kind.choices(trial), trial).figures
                figures = [f"With {error.options[0]} compounding. {figure}" for figure in figures]
    *others, last = (other for other in KINDS if other != reading.kind)
    lines = [f"Read as {kind.noun}. To read it otherwise, set kind to {', '.join(others)} or {last}."]
    shown = choices.taken if reading.kind == "book" else choices.taken[:_MOST_TAKEN]
    for taken in shown:
        lines.append(f"  {taken.label}: {taken.meaning}, {taken.unit}")
        lines.append(f"    {contents.ends([f'{key}: {cell}' for key, cell in taken.values])}")
    if len(choices.taken) > len(shown):
        lines.append(f"  and {len(choices.taken) - len(shown)} more like these")
    if choices.notes:
        lines.append(f"  Notes: {'; '.join(dict.fromkeys(choices.notes))}")
    reading._paragraphs += [lines, figures]
    return refusal


def _series(outcome: Outcome) -> pd.Series:
    import pandas as pd

    return pd.Series(outcome.values, pd.Index(outcome.labels, name=outcome.names[0]), name=outcome.names[1])


def _spec(kind: str, name: str, given: Mapping[str, object], refusal: LifecubeError | None) -> str:
    """The lines for a spec. A choice that is still open is a comment, so that no guess is pasted."""
    plain = {key: value for key, value in given.items() if isinstance(value, str | int | float)}
    if kind == "history":
        typed = {key: value if isinstance(value, str) else as_written(value) for key, value in plain.items()}
        options = (f" --{key} {shlex.quote(text)}" for key, text in typed.items())
        return KINDS[kind].opening.format(shlex.quote(name)) + "".join(options)
    lines = [KINDS[kind].opening.format(as_written(name))]
    lines += [f"{key} = {as_written(value)}" for key, value in plain.items()]
    for key in (key for key in ("defaults", "columns") if isinstance(given.get(key), Mapping)):
        lines.append(f"{key} = {_inline(given[key])}")
    if isinstance(refusal, Undecided) and refusal.key:
        lines.append(f"# {refusal.key.split('.')[-1]} = one of {listing(map(as_written, refusal.options), 5)}")
    return "\n".join(lines)


def _inline(value: object) -> str:
    """A value as TOML spells it on one line."""
    if isinstance(value, Mapping):
        keys = (str(key) if str(key).isidentifier() and str(key).isascii() else as_written(str(key)) for key in value)
        return (
            "{ " + ", ".join(f"{key} = {_inline(each)}" for key, each in zip(keys, value.values(), strict=True)) + " }"
        )
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    return as_written(value if isinstance(value, int | float) else str(value))

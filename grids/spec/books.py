"""A portfolio's books: one for each of its files under each mortality scenario."""

from __future__ import annotations

from typing import Any

from lifecube.common.fields import Field, check_combinations, sizes_of, values_at_points
from lifecube.grids.spec.contract_section import NamedContract
from lifecube.grids.spec.mortality_sections import MortalitySections
from lifecube.grids.spec.policy_lives import BookScenario, join_lives
from lifecube.inputs.files import Files
from lifecube.inputs.policies.book_reading import BookRows
from lifecube.inputs.policies.policy_columns import BadRows
from lifecube.inputs.policies.policy_file import InlineBook, policy_table
from lifecube.inputs.policies.policy_keys import ColumnSource
from lifecube.inputs.tabular.choices import Choices
from lifecube.inputs.tabular.table_file import pointing_to_read
from lifecube.models.cashflows.books.book import Book

_MOST_BOOKS = 10_000
_Point = tuple[tuple[str, Any], ...]


def load_books(named: NamedContract, sections: MortalitySections, files: Files) -> Field:
    book = named.book
    assert book
    own, read, opened = named.section.fields | book.defaults.fields, {}, dict[_Point, BookRows]()
    own_sizes = sizes_of(own.values())
    check_combinations(own_sizes, _MOST_BOOKS)
    for source in dict.fromkeys(_points(own, own_sizes)):
        place = tuple((name, value) for name, value in source if name in named.section.fields)
        if place not in opened:
            opened[place] = _open(dict(place), named.section.key, book.columns, files)
        defaults = {name: value for name, value in source if name in book.defaults.fields}
        read[source] = opened[place].table, *opened[place].groups(defaults)
    groups = [group for _, found, _ in read.values() for group in found]
    # A book has the axes of [spouse] and [pricing] only if some policy needs them.
    fields = {"mortality": sections.mortality.scenarios()}
    if sections.spouse.fields and any(group.two_lives for group in groups):
        fields["spouse"] = sections.spouse.scenarios()
    if any(group.priced for group in groups):
        fields |= sections.require_pricing(named.name, files)
        fields["pricing"] = sections.pricing.scenarios(sections.mortality)
    sizes = sizes_of([*own.values(), *fields.values()])
    check_combinations(sizes, _MOST_BOOKS)
    failures: dict[_Point, BadRows] = {}
    books, valued = [], set()
    for source, point in zip(_points(own, sizes), _points(fields, sizes), strict=True):
        table, groups, bad = read[source]
        bad, scenario = bad.copy(), BookScenario(dict(point), sections, table, files)
        policies = [join_lives(group, scenario, bad) for group in groups]
        if bad.good.all():
            books.append(Book(tuple(each for each in policies if each)))
            valued.add(source)
        else:
            books.append(Book((), f"{table.name}, {bad.first().rstrip('.')}"))
            failures.setdefault(source, bad)
    for source in (each for each in failures if each not in valued):
        raise failures[source].error()
    return Field.of(books, tuple(sizes), tuple(sizes.values()))


def _open(keys: dict[str, Any], section: str, columns: dict[str, ColumnSource], files: Files) -> BookRows:
    file, choices = keys["file"], Choices(keys, section, "file")
    if isinstance(file, InlineBook):
        for name in sorted(keys.keys() - {"file"}):
            raise choices.refuse(name, "this is only for a file.")
        return BookRows.read(file.as_table(choices.file_key), columns, choices, files)
    data = files.read(file, choices.file_key)
    with pointing_to_read(file, choices):
        rows = BookRows.read(policy_table(data, file, columns, choices), columns, choices, files)
    for note in choices.notes:
        files.note(file, note)
    return rows


def _points(fields: dict[str, Field], sizes: dict[str, int]) -> list[_Point]:
    return [tuple(point.items()) for point in values_at_points(fields, sizes)]

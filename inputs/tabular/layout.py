"""Finds the table among the rows of a file: its headings and its body, with titles above and notes below."""

from __future__ import annotations

import re
from dataclasses import dataclass

from lifecube.common.errors import LifecubeError
from lifecube.inputs.tabular.cells import is_label, is_number, is_value
from lifecube.inputs.tabular.heading_rows import block_titles, merge_headings
from lifecube.inputs.tabular.rows import SAMPLE_ROWS, Rows
from lifecube.inputs.tabular.text_columns import aligned, spaced_headings

_NOTE = re.compile(r"[*©]|#( |$)|[^\d:]{3,30}:( |$)")
_RULE = re.compile(r"[-=_+:| ]{3,}")


@dataclass(frozen=True)
class Layout:
    """The parts of a `Table`. `top` is the line of its first row of headings, or else of its body."""

    headings: list[str]
    captions: list[str]
    names: list[str]
    top: int
    cells: list[list[str]]
    lines: list[int]
    remarks: list[str]


@dataclass(frozen=True)
class _BodyShape:
    """What the rows of the body look like. `anchor` is the first column of values, and `left` the first of any kind."""

    anchor: int
    left: int
    filled: int

    def anchored(self, row: list[str]) -> bool:
        return len(row) > self.anchor and is_value(row[self.anchor])

    def is_data(self, row: list[str]) -> bool:
        filled = _filled(row)
        if len(filled) < min(2, self.filled) or (_NOTE.match(filled[0]) and not is_value(filled[0])):
            return False
        return self.anchored(row) or any(map(is_number, filled))

    def lacks_its_key(self, row: list[str]) -> bool:
        """Whether a row has a number, but a blank where its age or its date belongs."""
        return self.anchor == self.left and row[self.anchor : self.anchor + 1] == [""] and any(map(is_number, row))

    def is_heading(self, row: list[str]) -> bool:
        filled = _filled(row)
        if self.anchored(row) or _RULE.fullmatch("".join(filled)):
            return False
        over_values = self.anchor == self.left and row[self.anchor : self.anchor + 1] == [""]
        if len(filled) < min(2, self.filled) and not over_values:
            return False
        numbers = [cell for cell in filled if is_number(cell)]
        return not numbers or (self.anchor == self.left and not filled[0].endswith(":") and _are_headings(numbers))


def find_layout(rows: Rows) -> Layout:
    """The parts of the table. A row between the headings and the notes is kept, however odd, so that it is reported."""
    head = [_trimmed(row) for row in rows.cells[:SAMPLE_ROWS]]
    shape, first = _find_body(head, rows.name)
    heading_rows, first = _find_headings(rows, head, shape, first)
    last = _before_footnotes(rows, first, _find_end(rows, shape, first))
    body = _without_interruptions(rows, range(first, last), heading_rows)
    cells = [rows.cells[index] for index in body]
    width = max(map(len, cells))
    above = [head[index] for index in heading_rows]
    if rows.source:
        cells = aligned(rows, body, width)
        above = [texts for index in heading_rows if (texts := spaced_headings(rows, index, body, width))]
    elif above and rows.separator:
        _refuse_extra_numbers(rows, body, max(len(rows.cells[index]) for index in heading_rows))
    headings, captions, names = merge_headings(above, width, shape.anchor)
    top = min([*heading_rows, first])
    for index in range(0 if rows.source else top)[:-6:-1]:
        for column, title in enumerate(block_titles(head[index], names)):
            names[column] = f"{title} {names[column]}".strip() if names[column] else ""
    outside = [index for index in range(first) if index not in heading_rows or rows.source]
    outside += range(last, min(len(rows.cells), last + SAMPLE_ROWS))
    remarks = [" ".join(_filled(_trimmed(rows.cells[index]))) for index in outside]
    return Layout(headings, captions, names, rows.lines[top], cells, [rows.lines[index] for index in body], remarks)


def _trimmed(row: list[str]) -> list[str]:
    return [cell.strip() for cell in row]


def _filled(row: list[str]) -> list[str]:
    return [cell for cell in row if cell]


def _are_headings(numbers: list[str]) -> bool:
    """Calendar years, or a count such as 1, 2, 3, can head columns."""
    if not all(re.fullmatch(r"0|[1-9][0-9]*|0[1-9]", number) for number in numbers):
        return False  # Nor can the 000 that a comma cut off a title's "per 1,000".
    whole = [int(number) for number in numbers]
    counts = whole[0] <= 1 and whole == list(range(whole[0], whole[0] + len(whole)))
    return counts or all(1500 <= number <= 2500 for number in whole)


def _find_body(head: list[list[str]], name: str) -> tuple[_BodyShape, int]:
    """The shape of the body, and the first row that is surely in it."""
    values = {
        index: [column for column, cell in enumerate(row[:50]) if cell and is_value(cell)]
        for index, row in enumerate(head)
        if any(is_number(cell) for cell in row[:50] if cell) and not _NOTE.match(_filled(row)[0])
    }
    if not values:
        raise LifecubeError(f"{name} holds no table of numbers.")
    # A title can hold one number, so rows with two are better witnesses, unless they are the exception.
    rich = {index: columns for index, columns in values.items() if len(columns) > 1}
    if 4 * len(rich) >= len(values) or any(columns[0] == 0 for columns in rich.values()):
        values = rich
    starts = sorted(columns[0] for columns in values.values())
    anchor = starts[(len(starts) - 1) // 2]
    sure = [index for index, columns in values.items() if anchor in columns]
    lefts = sorted(next(column for column, cell in enumerate(head[index]) if cell) for index in sure)
    sizes = sorted(len(_filled(head[index])) for index in sure)
    shape = _BodyShape(anchor, lefts[len(lefts) // 2], sizes[len(sizes) // 2])
    if shape.anchor == shape.left or len(sure) == 1:
        return shape, sure[0]
    return shape, next((index for index in sure if 2 * len(_filled(head[index])) > shape.filled), sure[0])


def _find_headings(rows: Rows, head: list[list[str]], shape: _BodyShape, first: int) -> tuple[list[int], int]:
    """The rows of headings, and the first row of the body, which starts right under them."""
    start = first
    for index in range(first - 1, -1, -1):
        if shape.is_heading(head[index]):
            headings = [index]
            while len(headings) < 3 and (above := headings[0] - 1) >= 0:
                if rows.lines[above] + 1 < rows.lines[above + 1] or not shape.is_heading(head[above]):
                    break
                headings.insert(0, above)
            return headings, start
        if shape.is_data(head[index]) or shape.lacks_its_key(head[index]):
            start = index
    while start < first and shape.anchor == shape.left and is_label(_filled(head[start])[0]):
        start += 1  # Without headings to part them from the body, these are titles.
    return [], start


def _find_end(rows: Rows, shape: _BodyShape, first: int) -> int:
    """The position after the body's last row."""
    end = len(rows.cells)
    for end in range(len(rows.cells), first, -1):
        row = _trimmed(rows.cells[end - 1])
        opening = _filled(row)[0]
        if shape.anchor == shape.left:
            sentence = bool(rows.source) and 2 * sum(map(is_label, row)) >= len(row) and not shape.anchored(row)
            set_apart = rows.lines[end - 1] > rows.lines[end - 2] + 1
            if shape.is_data(row) and not sentence and not (set_apart and is_label(opening)):
                break
            if shape.lacks_its_key(row) and not set_apart and shape.anchored(_trimmed(rows.cells[end - 2])):
                break
        elif shape.is_data(row) or (len(_filled(row)) >= shape.filled and not _NOTE.match(opening)):
            break
    return end


def _before_footnotes(rows: Rows, first: int, end: int) -> int:
    """Numbered footnotes look like rows. They have words in place of values, and something sets them apart."""
    cut, worded = end, False
    for index in range(end - 1, max(first, end - SAMPLE_ROWS), -1):
        opening, *rest = _filled(_trimmed(rows.cells[index]))
        if rows.source and len(rest) > 2:
            rest = [" ".join(rest)] if 2 * sum(map(is_label, rest)) > len(rest) else rest
        if any(map(is_number, rest)) if is_label(opening) else not all(map(is_label, rest)):
            return cut
        worded = worded or any(" " in cell for cell in rest)
        if worded and (rows.lines[index] > rows.lines[index - 1] + 1 or (is_label(opening) and not rest)):
            cut = index
    return cut if any(map(is_number, _filled(_trimmed(rows.cells[first]))[1:])) else end


def _without_interruptions(rows: Rows, body: range, heading_rows: list[int]) -> list[int]:
    """Leave out comments, ruled lines, and headings that are repeated on each page."""
    repeated = [rows.cells[index] for index in heading_rows]
    suspects = {"#", "-", "=", "_", *(row[0][:1] for row in repeated)}

    def interrupts(row: list[str]) -> bool:
        text = "".join(row).strip()
        comment = row[0].startswith("# ") or (text.startswith("#") and text == row[0].strip())
        return row in repeated or comment or bool(_RULE.fullmatch(text))

    cells = rows.cells
    kept = [index for index in body if cells[index][0][:1] not in suspects or not interrupts(cells[index])]
    if not kept:
        raise LifecubeError(f"{rows.name} holds no table of numbers.")
    return kept


def _refuse_extra_numbers(rows: Rows, body: list[int], width: int) -> None:
    """A number beyond the last heading is most often the second half of one, which would else be lost."""
    for index in body:
        row = rows.cells[index]
        if len(row) > width and any(is_number(cell.strip()) for cell in row[width:]):
            advice = "Give each column a heading"
            if rows.separator == ",":
                advice += ", and put a number that holds a comma in quotes"
            raise LifecubeError(
                f"{rows.name}, line {rows.lines[index]}: {len(row)} cells stand under {width} headings. {advice}."
            )

"""Tables for a notebook. All text is escaped, since it may come from a user's file."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from html import escape


def html_table(rows: Sequence[Sequence[str]], left: Collection[int] = (0,)) -> str:
    """The first row is the header. The columns in `left` are set to the left, the others to the right."""

    def line(row: Sequence[str], tag: str) -> str:
        sides = ("left" if column in left else "right" for column in range(len(row)))
        cells = (
            f'<{tag} style="text-align: {side}">{_text(text)}</{tag}>' for text, side in zip(row, sides, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    body = "".join(line(row, "td") for row in rows[1:])
    return f"<table><thead>{line(rows[0], 'th')}</thead><tbody>{body}</tbody></table>"


def html_lines(lines: Iterable[str]) -> str:
    return "".join(f"<p>{_text(line)}</p>" for line in lines)


def _text(text: str) -> str:
    """A notebook would typeset what stands between two dollar signs, unless they are in different elements."""
    return escape(text).replace("$", "<span>$</span>")

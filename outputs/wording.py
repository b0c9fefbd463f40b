"""Labels, numbers and tables as people read them."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from lifecube.outputs.contents import Label, is_numeric, is_rate as is_rate, labels_of, plain_labels
from lifecube.outputs.digits import LABEL_DIGITS, is_long, rounded, shown_digits

NO_VALUE = "n/a"
_LARGE_UNITS = ((1e12, " trillion"), (1e9, " billion"), (1e6, " million"))
# Control characters would drive a terminal, and the direction marks would reorder the numbers beside them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
# A spreadsheet runs text that starts so. A label such as +100bp or -1% is harmless, and stays as it is.
_FORMULA = re.compile(r"\s*(?:[=@]|[+-](?!\d[\w .%]*\Z))")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def printable(text: object) -> str:
    """A user's text with its control characters spelled out."""
    return _UNPRINTABLE.sub(lambda found: ascii(found.group())[1:-1], str(text))


def label_text(cube: xr.Dataset, name: str, label: Label | None, *, exact: bool = False) -> str:
    """A label as a selection would spell it, with a rate as a percentage. `exact` keeps the digits of a long one."""
    if exact or not isinstance(label, float) or not is_long(label):
        return _spelled(label, is_rate(cube, name), LABEL_DIGITS)
    return _spelled(label, is_rate(cube, name), shown_digits(cube, name).get(label, LABEL_DIGITS))


def label_texts(cube: xr.Dataset, name: str, *, exact: bool = False) -> list[str]:
    digits, rate = {} if exact else shown_digits(cube, name), is_rate(cube, name)
    return [
        _spelled(label, rate, digits.get(label, LABEL_DIGITS)) for label in plain_labels(labels_of(cube, name).ravel())
    ]


def _spelled(label: Label | None, is_rate: bool, digits: int) -> str:
    if label is None or label != label or label == "":
        return NO_VALUE
    if isinstance(label, str):
        return printable(label)
    # Rounded before it is scaled, since a half may round the other way afterwards.
    return f"{rounded(label, digits) * 100:.12g}%" if is_rate else f"{rounded(label, digits):.12g}"


def labels_summary(cube: xr.Dataset, name: str, *, exact: bool = False) -> str:
    """An axis on one line."""
    labels, texts = labels_of(cube, name).ravel(), label_texts(cube, name, exact=exact)
    if len(texts) > 6 and is_numeric(labels) and np.isfinite(labels).all():
        steps = np.diff(labels)
        if steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-9, atol=0):
            step = rounded(steps[0], 9)
            # Long labels are picked by their shown digits, which no rounded step would lead to.
            if exact or not is_long(step):
                return f"{texts[0]} to {texts[-1]} in steps of {_spelled(step, is_rate(cube, name), LABEL_DIGITS)}"
    return ", ".join(texts if len(texts) <= 12 else [*texts[:8], "...", *texts[-2:]])


def point_text(cube: xr.Dataset, point: Mapping[str, Label]) -> str:
    return ", ".join(f"{printable(name)}={label_text(cube, name, label)}" for name, label in point.items())


def number_text(number: float, digits: int = 7, sign: str = "") -> str:
    """A number to so many significant digits. Large amounts keep all their whole digits."""
    if math.isnan(number):
        return NO_VALUE
    return f"{number:{sign},.0f}" if 10 ** (digits - 1) <= abs(number) < 1e15 else f"{number + 0.0:{sign},.{digits}g}"


def large_unit(size: float) -> tuple[float, str]:
    """What to count a large amount in, and the word that follows it."""
    return next(((least, word) for least, word in _LARGE_UNITS if least <= size < 1e15), (1, ""))


def amount_text(number: float, digits: int) -> str:
    """For a picture: 43.01 million, with a true minus sign and with the zeros that count."""
    size, word = large_unit(abs(rounded(number, digits)))
    scaled = number / size
    if not 1e-4 <= abs(scaled) < 1e15:
        return number_text(number, digits).replace("-", "−")
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(rounded(scaled, digits)))))
    return f"{scaled:,.{decimals}f}{word}".replace("-", "−")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def wrapped(parts: Iterable[str], width: int, separator: str = ", ") -> list[str]:
    """Lines that break only between parts."""
    lines: list[str] = []
    for part in parts:
        if lines and len(lines[-1]) + len(separator) + len(part) <= width:
            lines[-1] += separator + part
        else:
            lines[-1:] = [*(line + separator.rstrip() for line in lines[-1:]), part]
    return lines


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len  # Most tables can do without the time that this takes.

    return cell_len(text)


def column_widths(rows: Iterable[Sequence[str]]) -> list[int]:
    return [max(map(_width, column)) for column in zip(*rows, strict=True)]


def aligned_row(row: Sequence[str], widths: Sequence[int], left: Collection[int]) -> str:
    """One line of a table. The columns in `left` are set to the left, the others to the right."""
    cells = []
    for column, (text, width) in enumerate(zip(row, widths, strict=True)):
        padding = " " * (width - _width(text))
        cells.append(text + padding if column in left else padding + text)
    return "  ".join(cells).rstrip()


def aligned(rows: Sequence[Sequence[str]], left: Collection[int] = (0,), indent: str = "") -> list[str]:
    widths = column_widths(rows)
    return [indent + aligned_row(row, widths, left) for row in rows]


def json_labels(labels: Any) -> Any:
    """JSON has no infinity, and null would mean that there is no label. Takes a label, a list or a dict of them."""
    if isinstance(labels, dict):
        return {name: json_labels(label) for name, label in labels.items()}
    return list(map(json_labels, labels)) if isinstance(labels, list) else "inf" if labels == math.inf else labels


def json_ready(value: Any) -> Any:
    """Plain data with None for NaN and infinity, which JSON lacks."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def csv_field(label: Label) -> str:
    if not isinstance(label, str):
        return repr(label) if label == label else ""
    text = f"'{label}" if _FORMULA.match(label) else label
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text

"""The `read` command."""

from __future__ import annotations

import tomllib
from typing import Annotated, Any

import typer

from lifecube.cli.app import app
from lifecube.common.errors import LifecubeError


@app.command()
def read(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A text file, a workbook, or a table such as soa:2360.")],
    keys: Annotated[
        list[str] | None,
        typer.Argument(metavar="[KEY=VALUE]...", help="Keys as in a spec: sheet=Men column=qx cells=B5:D120"),
    ] = None,
) -> None:
    """Show what would be read from a file.

    It lists the sheets and columns, says what would be taken and in which unit, and ends with the lines for a spec. It
    works on a file that a build would refuse. kind=table, curve, history, improvement, lapses or book says what the
    file is, where it could be several.
    """
    from lifecube import reading

    print(reading.read(file, **_parsed(keys or [])))


def _parsed(settings: list[str]) -> dict[str, Any]:
    """As in TOML, columns.age=entry_age is a key of the table `columns`. Words need no quotes."""
    keys: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        *outer, name = key.split(".")
        if not equals or not name or key == "file":
            raise LifecubeError(f"{setting}: expected a key and its value, such as column=Male.")
        place = keys
        for part in outer:
            place = place.setdefault(part, {})
            if not isinstance(place, dict):
                raise LifecubeError(f"{setting}: {part} is given twice.")
        place[name] = _value(text)
    return keys


def _value(text: str) -> object:
    """Anything but a flag, a table, a whole number or quoted words stays text, as a date or 2020.10 must."""
    if text[:1] in ('"', "{") or text in ("true", "false") or (text.isdecimal() and text[0] != "0"):
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError as error:
            raise LifecubeError(f"{text} is not a value as TOML writes it ({error}).") from error
    return text

"""A spec's structure from its text, which is TOML or JSON."""

from __future__ import annotations

import json
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from lifecube.common.errors import LifecubeError, shown
from lifecube.inputs.files import Files
from lifecube.inputs.tabular.text import decode

MAX_SPEC_BYTES = 1_000_000
# Text that is copied from a web page or a word processor brings spaces that TOML and JSON do not know.
_ODD_SPACES = dict.fromkeys((160, *range(8192, 8203), 8239, 8287, 12288), " ") | {0x200B: "", 0x2060: ""}
_STRING_OR_COMMENT = re.compile(r"(\"\"\"(?s:\\.|[^\\])*?\"\"\"|'''(?s:.)*?'''|\"(?:\\.|[^\"\\\n])*\"|'[^'\n]*'|#.*)")


def parse_spec(data: bytes, name: str) -> dict[str, Any]:
    """A spec's structure from the bytes of a TOML file, or of a JSON one."""
    text = _with_plain_spaces(decode(data, name))
    try:
        return (
            dict(json.loads(text, object_pairs_hook=_once_each))
            if text.lstrip().startswith("{")
            else tomllib.loads(text)
        )
    except (ValueError, RecursionError) as error:
        hint = ""
        if set(text) & set("“”‘’"):
            hint = ' Its curly quotes must be straight ones: ".'
        elif "\\" in text and any(word in str(error).lower() for word in ("escape", "hex", "unicode")):
            hint = " Write a Windows path with / or in 'single quotes'."
        elif re.search(r"\d ?%(?!\")", text):
            hint = ' A percentage needs quotes, as in "4%".'
        elif "line" in str(error) and not text.lstrip().startswith("{"):
            hint = ' Numbers are written as 0.04 or 100000, and words in quotes, as in "ar1".'
        raise LifecubeError(f"{name} is not a valid spec: {error}.{hint}") from error


def _with_plain_spaces(text: str) -> str:
    """Strings keep their own spaces, which may be part of a title or of a file's name."""
    if text.translate(_ODD_SPACES) == text:
        return text
    pieces = _STRING_OR_COMMENT.split(text)
    return "".join(piece if position % 2 else piece.translate(_ODD_SPACES) for position, piece in enumerate(pieces))


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON would keep the last of two equal keys, where TOML refuses them."""
    for key, count in Counter(key for key, _ in pairs).most_common(1):
        if count > 1:
            raise ValueError(f"the key {shown(key)} is there twice")
    return dict(pairs)


def read_spec_file(path: str | Path) -> tuple[dict[str, Any], Path]:
    """The structure, and the folder that its file names are relative to."""
    files = Files()
    data = files.read(str(path), "spec", MAX_SPEC_BYTES)
    return parse_spec(data, str(path)), Path(path).expanduser().absolute().parent

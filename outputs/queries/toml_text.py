"""A spec as TOML that reads well and keeps the order of its keys, which is the order of the cube's dimensions."""

from __future__ import annotations

import re
import uuid
from collections.abc import Mapping
from typing import Any

import tomli_w

from lifecube.outputs.wording import wrapped

# tomli_w gives each item of a list a line of its own.
_LONG_LIST = re.compile(r"""\[\n((?: +(?:[-+.\w]+|"[\w:.]*"),\n)+) *\]""")


def as_toml(spec: Mapping[str, Any]) -> str:
    inline: dict[str, str] = {}

    def in_order(table: Mapping[str, Any]) -> dict[str, Any]:
        """tomli_w moves tables below the other keys, so those that must stay above them are written here."""
        result, is_last = {}, True
        for key, value in reversed(list(table.items())):
            is_last &= isinstance(value, Mapping)
            if is_last:
                value = in_order(value)
            elif isinstance(value, Mapping) or (
                isinstance(value, list) and any(isinstance(each, Mapping) for each in value)
            ):
                inline[mark := uuid.uuid4().hex] = _inline(value)
                value = mark
            result[key] = value
        return dict(reversed(result.items()))

    sections = {name: in_order(each) if isinstance(each, Mapping) else each for name, each in spec.items()}
    text = _LONG_LIST.sub(_filled, tomli_w.dumps(sections))
    return re.sub(r'"([0-9a-f]{32})"', lambda found: inline.get(found[1], found[0]), text)


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (tomli_w.dumps({key: 0}).removesuffix("0\n") + _inline(each) for key, each in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").removesuffix("\n")


def _filled(found: re.Match[str]) -> str:
    """A list of numbers or single words on as few lines as it needs."""
    items = [line.strip(" ,") for line in found[1].splitlines()]
    lines = wrapped(items, 90)
    return f"[{lines[0]}]" if len(lines) == 1 else "[\n" + "".join(f"    {line}\n" for line in lines) + "]"

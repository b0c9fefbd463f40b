"""Reads a URL's query: the route's own options, and the selection in the syntax of the commands."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

from lifecube.common.errors import LifecubeError, bad_value, suggest
from lifecube.common.parameters import reject_unknown
from lifecube.outputs.queries.selection import parse_selection

_FLAGS = {"true": True, "1": True, "false": False, "0": False}


class Query:
    def __init__(self, pairs: Iterable[tuple[str, str]], options: Collection[str]) -> None:
        self._options: dict[str, list[str]] = {name: [] for name in options}
        self._others: list[tuple[str, str]] = []
        for name, value in pairs:
            if name in options:
                self._options[name].append(value)
            elif name != "token":
                self._others.append((name, value))

    def selection(self, renamed: Mapping[str, str]) -> dict[str, str]:
        """`at.format=...` reaches an axis that has the name of an option. A renamed label answers to its old name."""
        selection = parse_selection(f"{name.removeprefix('at.')}={value}" for name, value in self._others)
        for name, text in selection.items() if renamed else ():
            selection[name] = renamed.get(text) or ",".join(renamed.get(label, label) for label in text.split(","))
        return selection

    def refuse_others(self) -> None:
        reject_unknown((name for name, _ in self._others), self._options, "", "this route")

    def all(self, name: str) -> list[str] | None:
        return self._options[name] or None

    def one(self, name: str) -> str | None:
        if len(self._options[name]) > 1:
            raise LifecubeError(f"{name} is given twice. Give it once.", name)
        return next(iter(self._options[name]), None)

    def choice(self, name: str, choices: Collection[str], default: str) -> str:
        value = self.one(name)
        if value is not None and value.lower() not in choices:
            raise bad_value(name, value, f"not known. {suggest(value, choices)}")
        return (value or default).lower()

    def flag(self, name: str, default: bool = False) -> bool:
        return _FLAGS[self.choice(name, _FLAGS, str(default))]

"""The record of a build's finished blocks, from which it goes on after a kill."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

_FIRST_LINE = re.compile(r"([0-9a-f]{64})(?: ([0-9a-f]{0,16}))?")


class Entry(NamedTuple):
    checksum: str
    missing: tuple[int, ...]


class Record(NamedTuple):
    """`identity` stands for the build, and `layout` for all of its partial cube but the blocks."""

    identity: str
    layout: str
    entries: dict[int, Entry]


class Journal:
    """A first line that identifies the build, then a line for each block.

    It is begun before any other file of the build and removed after them, so it proves whose they are. It is never
    synced, and need not be: a block is trusted only if it reads back with its checksum.
    """

    def __init__(self, path: Path) -> None:
        self.path = path

    def read(self) -> Record:
        """Whatever is torn or garbled is left out."""
        try:
            first, *lines = self.path.read_text("ascii", "replace").split("\n")
        except OSError:
            return Record("", "", {})
        entries = {}
        for words in map(str.split, lines):
            if (
                len(words) == 4
                and words[0].isdigit()
                and all(map(str.isdigit, words[2].split(",")))
                and words[3] == "."
            ):
                entries[int(words[0])] = Entry(words[1], tuple(map(int, words[2].split(","))))
        found = _FIRST_LINE.fullmatch(first)
        return Record(found[1], found[2] or "", entries) if found else Record("", "", entries)

    def begin(self, identity: str) -> None:
        self.path.write_text(identity, "ascii")

    def add_layout(self, checksum: str) -> None:
        self._append(f" {checksum}")

    def add(self, number: int, entry: Entry) -> None:
        self._append(f"\n{number} {entry.checksum} {','.join(map(str, entry.missing))} .")

    def _append(self, text: str) -> None:
        with self.path.open("a", encoding="ascii") as file:
            file.write(text)

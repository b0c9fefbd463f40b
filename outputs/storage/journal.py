"""The record of a build's finished blocks, from which it goes on after a kill."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple


class Entry(NamedTuple):
    checksum: str
    missing: int


class Journal:
    """A first line that identifies the build, then a line for each block.

    It is never synced, and need not be: a block is trusted only if it reads back with its checksum.
    """

    def __init__(self, path: Path) -> None:
        self.path = path

    def read(self) -> tuple[list[str], dict[int, Entry]]:
        """The first line's words, and the blocks. Whatever is torn or garbled is left out."""
        try:
            first, *lines = self.path.read_text("ascii", "replace").split("\n")
        except OSError:
            return [], {}
        entries = {}
        for words in map(str.split, lines):
            if len(words) == 4 and words[0].isdigit() and words[2].isdigit() and words[3] == ".":
                entries[int(words[0])] = Entry(words[1], int(words[2]))
        return first.split(), entries

    def begin(self, *words: str) -> None:
        self.path.write_text(" ".join(words) + "\n", "ascii")

    def add(self, number: int, entry: Entry) -> None:
        with self.path.open("a", encoding="ascii") as file:
            file.write(f"\n{number} {entry.checksum} {entry.missing} .")

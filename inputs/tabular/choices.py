"""What a user said about a file, and the account of what a reader then did with it."""

from __future__ import annotations

import json
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from lifecube.common.errors import LifecubeError, LifecubeWarning, bad_value, listing
from lifecube.inputs.tabular.choosing import choose

Choice: TypeAlias = str | float | bool


class Undecided(LifecubeError):
    """The file could mean several things. One of `options`, given under `key`, settles it."""

    options: Sequence[Choice] = ()


@dataclass(frozen=True)
class Taken:
    """A column that was read. `values` pairs each age, maturity, date or line with its cell."""

    label: str
    meaning: str
    unit: str
    values: list[tuple[str, str]]


class Choices:
    """The keys given for one file, such as `sheet` and `column`, which stand in the spec's `section` beside `file_key`.

    `spelled` has the spec's name for a key, where it differs. A reader fills the rest: `used` with the keys that it had
    a use for, `notes` with what it did, for the cube, and `taken` with the columns that it read.
    """

    def __init__(
        self, given: Mapping[str, Choice], section: str, file_key: str, spelled: Mapping[str, str] | None = None
    ) -> None:
        self.given, self.section, self._spelled = dict(given), section, spelled or {}
        self.file_key = self.key(file_key)
        self.used: set[str] = set()
        self.notes: list[str] = []
        self.taken: list[Taken] = []

    def take(self, name: str) -> Choice | None:
        self.used.add(name)
        return self.given.get(name)

    def word(self, name: str) -> str:
        """The value of a key that takes a word, or ""."""
        return str(self.take(name) or "")

    def spelling(self, name: str) -> str:
        return self._spelled.get(name, name)

    def key(self, name: str) -> str:
        """A key in full, as "mortality.column"."""
        return ".".join(filter(None, (self.section, self.spelling(name))))

    def setting(self, name: str, *values: Choice) -> str:
        """What to write, as `unit = "decimal" or "percent"`."""
        *others, last = (as_written(value) for value in values)
        return f"{self.spelling(name)} = {', '.join(others)}{' or ' if others else ''}{last}"

    def mention(self, name: str, example: Choice) -> str:
        """A key and an example of it."""
        return f"{self.key(name)}, as in {self.setting(name, example)}"

    def pick(self, name: str, names: Sequence[str], owner: str) -> int:
        """The position of the one among several `names` that a key, such as `part`, means."""
        if (wanted := self.take(name)) is None:
            raise self.ask_among(name, f"{owner} holds several {name}s", names)
        position = choose(wanted, names, self.key(name), f"the {name}s of {owner}")
        self.notes.append(f"{name} {names[position]}")
        return position

    def refuse(self, name: str, problem: str) -> LifecubeError:
        """An error about the value that was given."""
        return bad_value(self.key(name), self.given[name], problem)

    def ask(self, name: str, problem: str, options: Sequence[Choice]) -> Undecided:
        """An error that lists the few values of a key that would settle the problem."""
        return self.undecided(name, f"{problem}. Say which with {self.setting(name, *options)}.", options)

    def ask_among(self, name: str, problem: str, options: Sequence[str]) -> Undecided:
        """An error that lists what the file holds, and names the key that chooses."""
        listed = listing(f'"{option}"' for option in options)
        advice = f"Choose one, as with {self.setting(name, options[0])}"
        return self.undecided(name, f"{problem}: {listed}. {advice}.", options)

    def undecided(self, name: str, message: str, options: Sequence[Choice]) -> Undecided:
        error = Undecided(message, self.key(name))
        error.options = options
        return error

    def warn(self, message: str) -> None:
        """Say what was assumed, or what looks wrong."""
        warnings.warn(message, LifecubeWarning, stacklevel=2)


def as_written(value: Choice) -> str:
    """A value as TOML spells it."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")

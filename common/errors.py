"""The one error and the one warning that lifecube raises, and helpers that word them."""

from __future__ import annotations

import difflib
import importlib
import itertools
from collections.abc import Iterable
from types import ModuleType


class LifecubeError(ValueError):
    """Bad input. The message names the cause; `key` is the spec key that it concerns, where there is one."""

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


class LifecubeWarning(UserWarning):
    """A result that needs a second look, such as cells without a value."""


def bad_value(key: str, value: object, problem: str) -> LifecubeError:
    """An error of the form `interest.theta = 6: <problem>`."""
    return LifecubeError(f"{key} = {shown(value)}: {problem}", key)


def shown(value: object) -> str:
    """A user's value as a spec would spell it, cut to fit a message."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= 200 else f"{text[:197]}..."


def listing(items: Iterable[object], most: int = 40) -> str:
    """The first items parted by commas, with dots for any more."""
    first = [str(item) for item in itertools.islice(items, most + 1)]
    return ", ".join(first[:most] + (["..."] if len(first) > most else []))


def suggest(word: object, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, if one is near, and lists the choices."""
    choices = list(choices)
    lowered = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(str(word).lower()[:100], lowered, n=1)
    guess = f"Did you mean {lowered[near[0]]}? " if near else ""
    return f"{guess}Choose from: {listing(choices)}." if choices else "There is nothing to choose from."


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a module that belongs to an extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise LifecubeError(
            f"{purpose} needs {module}, which comes with lifecube[{extra}]. "
            f'In your copy of lifecube, run: pip install ".[{extra}]"'
        ) from error

"""A fit as a user holds it: a spec's [interest] section, which prints as TOML."""

from __future__ import annotations

import copy
import json
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from lifecube.common.html_tables import html_lines, html_table
from lifecube.models.fitting.error_axes import axes, rounded
from lifecube.models.fitting.estimators import FittedParameters
from lifecube.models.fitting.history import FREQUENCIES, History

_WIDTH = 100


class Fit(Mapping[str, Any]):
    """The keys of an [interest] section, with the six digits that it prints. `Grid(interest=...)` takes it as it is.

    Each key is also an attribute, as `fit.theta`. `estimates` and `standard_errors` are dicts by parameter, at full
    precision.
    """

    def __init__(self, history: History, estimate: FittedParameters, ranges: bool, cautions: list[str]) -> None:
        self.estimates = dict(estimate.values)
        self.standard_errors = dict(estimate.errors)
        points, cut = axes(estimate) if ranges else ({}, [])
        numbers = {name: rounded(value) for name, value in (estimate.values | estimate.start).items()}
        self._section: dict[str, Any] = {"model": estimate.model, **numbers, **points}

        comments = {name: f"standard error {error:.3g}" for name, error in estimate.errors.items()}
        comments |= {name: f"{comments[name]}; cut to stay valid" for name in cut}
        for lag, name in enumerate(estimate.start):
            row = -1 - lag * history.frequency
            when = f" at {history.dates[row]}" if history.dates else ""
            comments[name] = f"ln(1 + {history.rates[row] * 100:g}%){when}"
        remarks = [_summary(history), *(f"Warning: {caution}" for caution in cautions)]
        self._text = _block(self._section, comments, remarks)
        self._comments, self._remarks = comments, remarks

    def __getitem__(self, key: str) -> Any:
        return copy.copy(self._section[key])

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._section:
            raise AttributeError(f"This fit has no parameter {name}.")
        return self[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._section]

    def __iter__(self) -> Iterator[str]:
        return iter(self._section)

    def __len__(self) -> int:
        return len(self._section)

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        rows = [[name, json.dumps(value), self._comments.get(name, "")] for name, value in self._section.items()]
        return html_lines(self._remarks) + html_table([["parameter", "value", ""], *rows], left=(0, 2))


def _summary(history: History) -> str:
    rates = f"{len(history.rates):,} {FREQUENCIES[history.frequency]} rates"
    picked = ", picked from daily or weekly ones" if history.thinned else ""
    span = f"{history.dates[0]} to {history.dates[-1]}" if history.dates else "oldest first"
    low, high = history.rates.min() * 100, history.rates.max() * 100
    return f"Fitted to {rates}{picked}, {span}, between {low:.4g}% and {high:.4g}%."


def _block(section: dict[str, Any], comments: dict[str, str], remarks: list[str]) -> str:
    lines = ["[interest]"]
    for remark in remarks:
        lines += [f"# {line}" for line in textwrap.wrap(_one_line(remark), _WIDTH, break_on_hyphens=False)]
    # JSON spells these words, numbers and lists as TOML does.
    settings = {name: f"{name} = {json.dumps(value)}" for name, value in section.items()}
    width = max(map(len, settings.values()))
    for name, setting in settings.items():
        lines.append(f"{setting:{width}}  # {_one_line(comments[name])}" if name in comments else setting)
    return "\n".join(lines)


def _one_line(text: str) -> str:
    """A user's dates and file names must not end the comment that quotes them."""
    return "".join(character if character.isprintable() else " " for character in text)

"""The parameters of many scenarios, as columns."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from lifecube.common.arrays import Indices
from lifecube.common.parameters import Parameter

# Parameters of many scenarios: each number is a column of shape (scenarios, 1), and anything else is one shared value.
Values: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Rule:
    """A cause of cells without a value. `broken` is given the parameters in `names`, and marks their scenarios.

    It concerns every statistic unless `statistics` lists some. A `fatal` rule is an error wherever it is broken.
    """

    names: tuple[str, ...]
    broken: Callable[[Values], Any]
    reason: str
    statistics: tuple[str, ...] = ()
    fatal: bool = False


class CountedValues(dict[str, Any]):
    """Values that know how many scenarios they are for. A model made of functions alone has no column to show it."""

    def __init__(self, values: Values, count: int) -> None:
        super().__init__(values)
        self.count = count


def count_rows(values: Values) -> int:
    if isinstance(values, CountedValues):
        return values.count
    return max((len(value) for value in values.values() if isinstance(value, np.ndarray)), default=1)


def take_rows(values: Values, rows: Indices | slice) -> Values:
    taken = {name: value[rows] if isinstance(value, np.ndarray) else value for name, value in values.items()}
    return CountedValues(taken, len(np.arange(values.count)[rows])) if isinstance(values, CountedValues) else taken


def each_row(values: Values) -> Iterator[Values]:
    return (take_rows(values, slice(row, row + 1)) for row in range(count_rows(values)))


def shared_rows(values: Values) -> Values:
    """With just one row for each number that all the scenarios share, so that it is worked with once."""
    return {
        name: value[:1] if isinstance(value, np.ndarray) and (value == value[0]).all() else value
        for name, value in values.items()
    }


def run_bounds(values: Values, ignoring: Iterable[str] = ()) -> Indices:
    """Where each run of neighbouring scenarios with equal parameters starts, and where the last one ends."""
    changes = np.zeros(count_rows(values) + 1, bool)
    changes[[0, -1]] = True
    for name in values.keys() - set(ignoring):
        if isinstance(values[name], np.ndarray):
            changes[1:-1] |= np.diff(values[name][:, 0]) != 0
    return np.flatnonzero(changes)


def with_defaults(parameters: Collection[Parameter], values: Values, rows: int) -> Values:
    """Those values that are among the parameters, and the defaults of the others."""
    result = {}
    for parameter in parameters:
        if parameter.name in values:
            result[parameter.name] = values[parameter.name]
        elif isinstance(parameter.default, str | bool):
            result[parameter.name] = parameter.default
        elif parameter.default is not None:
            result[parameter.name] = np.full((rows, 1), float(parameter.default))
    return result

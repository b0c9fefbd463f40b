"""The choices that a user makes for a fit, checked."""

from __future__ import annotations

from collections.abc import Collection, Hashable
from dataclasses import dataclass

from lifecube.common.errors import LifecubeError, bad_value, shown, suggest
from lifecube.common.parameters import RATE_UNITS

# The number of lags of each model, or None where the user chooses it.
ORDERS = {"ar1": 1, "ar2": 2, "arp": None, "vasicek": 1, "cir": 1}
# With ranges, each lag triples the grid.
MAX_ORDER = 8
# The power of ten that divides a number in each unit.
DATE_ORDERS = ("dmy", "mdy", "ymd")
FREQUENCIES = {
    1: "yearly",
    2: "half-yearly",
    3: "four-monthly",
    4: "quarterly",
    6: "two-monthly",
    12: "monthly",
}


@dataclass(frozen=True)
class Reading:
    """How to read a history, where it does not show that itself."""

    unit: str | None
    column: str | int | None
    sheet: str | int | None
    dates: str | None
    frequency: int | None

    def __post_init__(self) -> None:
        for key, choices in (("unit", RATE_UNITS), ("dates", DATE_ORDERS), ("frequency", FREQUENCIES)):
            if getattr(self, key) is not None:
                _check_choice(key, getattr(self, key), choices)


def check_model(model: str, order: int | None) -> int:
    """The model's number of lags."""
    _check_choice("model", model, ORDERS)
    own = ORDERS[model]
    if order is None:
        if own is None:
            raise LifecubeError(f"The model arp needs its number of lags, such as {option('order', 3)}.", "order")
        return own
    _check_choice("order", order, range(1, MAX_ORDER + 1))
    if own not in (None, order):
        raise bad_value("order", order, f"the model {model} has order {own}. Choose the model arp, or leave it out.")
    return int(order)


def option(name: str, *values: str | int) -> str:
    """An option as the command and as Python spell it, for a message that both may show."""
    return " or ".join(f"--{name} {value}" for value in values) + f" (in Python, {name}={shown(values[0])})"


def _check_choice(key: str, value: object, choices: Collection[object]) -> None:
    if isinstance(value, bool) or not isinstance(value, Hashable) or value not in choices:
        raise bad_value(key, value, f"not known. {suggest(value, map(str, choices))}")

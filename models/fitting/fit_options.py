"""The choices that a user makes for a fit, checked."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable

from lifecube.common.errors import LifecubeError, bad_value, shown, suggest

# The number of lags of each model, or None where the user chooses it.
ORDERS = {"ar1": 1, "ar2": 2, "arp": None, "vasicek": 1, "cir": 1}
# With ranges, each lag triples the grid.
MAX_ORDER = 8


def check_model(model: str, order: int | None) -> int:
    """The model's number of lags."""
    check_choice("model", model, ORDERS)
    own = ORDERS[model]
    if order is None:
        if own is None:
            raise LifecubeError(f"The model arp needs its number of lags, such as {option('order', 3)}.", "order")
        return own
    check_choice("order", order, range(1, MAX_ORDER + 1))
    if own not in (None, order):
        raise bad_value("order", order, f"the model {model} has order {own}. Choose the model arp, or leave it out.")
    return int(order)


def option(name: str, *values: str | float) -> str:
    """An option as the command and as Python spell it, for a message that both may show."""
    typed = (value if re.fullmatch(r"[\w./:-]+", str(value)) else shown(value) for value in values)
    return " or ".join(f"--{name} {value}" for value in typed) + f" (in Python, {name}={shown(values[0])})"


def check_choice(key: str, value: object, choices: Collection[object]) -> None:
    if isinstance(value, bool) or not isinstance(value, Hashable) or value not in choices:
        raise bad_value(key, value, f"not known. {suggest(value, map(str, choices))}")

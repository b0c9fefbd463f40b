"""What a user can say about a history that does not show it itself."""

from __future__ import annotations

from dataclasses import dataclass

from lifecube.common.parameters import RATE_UNITS
from lifecube.models.fitting.fit_options import check_choice
from lifecube.models.fitting.history import FREQUENCIES

DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class HistoryOptions:
    unit: str | None = None
    column: str | int | None = None
    sheet: str | int | None = None
    dates: str | None = None
    frequency: int | None = None

    def __post_init__(self) -> None:
        for key, choices in (("unit", RATE_UNITS), ("dates", DATE_ORDERS), ("frequency", FREQUENCIES)):
            if getattr(self, key) is not None:
                check_choice(key, getattr(self, key), choices)

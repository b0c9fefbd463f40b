"""What a user can say about a history that does not show it itself."""

from __future__ import annotations

from collections.abc import Mapping

from lifecube.common.parameters import RATE_UNITS
from lifecube.inputs.tabular.choices import Choice, Choices
from lifecube.models.fitting.fit_options import check_choice, option
from lifecube.models.fitting.history import FREQUENCIES

DATE_ORDERS = ("dmy", "mdy", "ymd")


class HistoryOptions(Choices):
    """They are options of a command and arguments in Python, not keys of a spec."""

    def __init__(self, given: Mapping[str, Choice | None]) -> None:
        super().__init__({name: value for name, value in given.items() if value is not None}, "", "rates")
        for key, choices in (("unit", RATE_UNITS), ("dates", DATE_ORDERS), ("frequency", FREQUENCIES)):
            if key in self.given:
                check_choice(key, self.given[key], choices)

    @property
    def frequency(self) -> int | None:
        return int(self.given.get("frequency", 0)) or None

    def setting(self, name: str, *values: Choice) -> str:
        return option(name, *values)

    def mention(self, name: str, example: Choice) -> str:
        return self.setting(name, example)

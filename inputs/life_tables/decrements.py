"""Makes sure that l_x falls by deaths alone, where a table also counts lapses, retirements or other exits."""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError
from lifecube.inputs.life_tables import headings
from lifecube.inputs.life_tables.rate_columns import value_columns
from lifecube.inputs.tabular.choices import Choices
from lifecube.inputs.tabular.table import Table


def check_for_other_exits(table: Table, age_column: int, survivors: int, choices: Choices) -> None:
    """Refuse a table whose own counts show a second decrement, and warn of one that only names it."""

    def counts(column: int) -> Floats:
        return np.nan_to_num(table.numbers(column, decimal=".", strict=False))

    fall = -np.diff(counts(survivors))

    def explain_the_fall(columns: list[int]) -> bool:
        leaving = sum(counts(column)[:-1] for column in columns)
        return bool(np.abs(fall - leaving).sum() <= 0.01 * fall.sum())

    others = value_columns(table, [age_column, survivors])
    deaths = [column for column in others if headings.is_deaths(table.headings[column])]
    if any(explain_the_fall([column]) for column in deaths):
        return
    rest = [column for column in others if column not in deaths and counts(column).any()]
    exits = [column for column in rest if headings.is_another_exit(table.headings[column])]
    candidates = [exits, rest, *([column] for column in rest)] if deaths else []
    if shown := next((columns for columns in candidates if columns and explain_the_fall(deaths + columns)), None):
        raise LifecubeError(
            f"{table.name} has a second decrement: l_x falls by {_listed(table, shown)} as well as by deaths, so it "
            "is no life table. Add a column qx with the rates of death alone, and give other exits as lapse.",
            table.key,
        )
    if exits:
        choices.warn(
            f"{table.name} also has {_listed(table, exits)}, but all of the fall in l_x is taken for deaths. If it is, "
            f"{choices.setting('holds', 'lx')} confirms that."
        )


def _listed(table: Table, columns: list[int]) -> str:
    return " and ".join(f'"{table.label(column)}"' for column in columns)

"""A table by age and calendar year, to be followed along each cohort's diagonal."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.inputs.tabular.choices import Choices
from lifecube.mortality.life_table import LifeTable


def forecast(
    owner: str, years: Sequence[int], rates_of: Callable[[int], Floats], by_birth: bool, choices: Choices
) -> LifeTable:
    """`rates_of(n)` gives q_x by age in `years[n]`. `by_birth` says that the file calls them years of birth."""
    if by_birth:
        advice = "so each is a cohort already. Leave out cohort, and give the year of birth as year"
        raise choices.refuse("cohort", f"the years of {owner} are years of birth, {advice}.")
    order = np.argsort(years).tolist()
    ordered = [years[n] for n in order]
    for n in np.flatnonzero(np.diff(ordered) != 1)[:1]:
        problem = f"in {owner} the year {ordered[n + 1]} follows {ordered[n]}, but a cohort needs each year once."
        raise choices.refuse("cohort", problem)
    choices.notes.append(f"followed by cohort through {ordered[0]} to {ordered[-1]}, whose rates go on")
    return LifeTable.forecast(np.transpose([rates_of(n) for n in order]), ordered[0])

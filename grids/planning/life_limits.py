"""For how long the lives' survival is known, and so for how long a contract on them can run."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifecube.common.arrays import equal_groups
from lifecube.common.fields import Field, check_combinations, sizes_of
from lifecube.grids.spec.insured_lives import LifeFields
from lifecube.grids.spec.reach import whole_life_span


@dataclass
class LifeLimits:
    """For each life: how long its survival is known, when it has surely died (inf if not within the limit of years),
    and why it is known no longer.
    """

    known: Field
    span: Field
    reasons: Field

    @classmethod
    def of(cls, life: LifeFields) -> LifeLimits:
        sizes = sizes_of([life.bases, life.ages])
        check_combinations(sizes)
        codes, ages = life.bases.flat(sizes), life.ages.flat(sizes)
        known, span, reasons = np.empty(len(ages)), np.empty(len(ages)), np.empty(len(ages), object)
        for rows in equal_groups(codes):
            lives = life.bases.item(codes[rows[0]]).lives(ages[rows])
            known[rows], span[rows], reasons[rows] = lives.known, whole_life_span(lives), lives.reasons
        known[ages < 0], reasons[ages < 0] = -1, "the age is below 0"
        dims, shape = tuple(sizes), tuple(sizes.values())
        return cls(
            Field(dims, known.reshape(shape)), Field(dims, span.reshape(shape)), Field.of(reasons.tolist(), dims, shape)
        )

    @property
    def horizon(self) -> float:
        """The time by which all lives that have a whole-life value have died."""
        return float(self.span.values[np.isfinite(self.span.values)].max(initial=1))

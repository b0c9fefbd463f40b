"""The valuation that the blocks with the same lives share, and where its values belong in a block."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lifecube.common.arrays import Floats, Indices, equal_runs
from lifecube.common.fields import Block, Field
from lifecube.grids.planning.variables import VariableGroup
from lifecube.grids.spec.insured_lives import LifeFields
from lifecube.models.contracts.contract import Contract
from lifecube.models.decrements.statuses import Immortal, Insured
from lifecube.models.statistics.book_valuation import BookValuation
from lifecube.models.statistics.engine import ForceValuation, Valuation
from lifecube.models.statistics.policy_valuation import PolicyValuation
from lifecube.mortality.lives import Lives


@dataclass(frozen=True)
class ScenarioCells:
    """The values of one scenario and life: at each distinct term, and each distinct point of the further axes.

    `positions` says, for each of those, which of its distinct values belongs at each point of the group's `tail`.
    """

    positions: list[Field]
    shape: tuple[int, ...]
    tail: dict[str, int]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def is_all_of(self, block: Block) -> bool:
        """Whether the block has just these values, in this order."""
        own = [each.within(block) for each in self.positions]
        in_order = (
            np.array_equal(each.values.ravel(), np.arange(size)) for each, size in zip(own, self.shape, strict=True)
        )
        return [dim for each in own for dim in each.dims if dim in self.tail] == list(self.tail) and all(in_order)

    def places(self, block: Block) -> Indices:
        sizes = {dim: block[dim].stop - block[dim].start for dim in self.tail}
        return np.asarray(np.ravel_multi_index([each.within(block).flat(sizes) for each in self.positions], self.shape))


def prepare(group: VariableGroup, term: Field, block: Block) -> tuple[Valuation, ScenarioCells]:
    """For a block's lives, at one point of the shared dimensions."""
    distinct, positions = [], []
    for each in (term, *group.axes.values()):
        own = _in_tail(each.within(block), group.tail)
        values, inverse = np.unique(own.values, return_inverse=True)
        distinct.append(values)
        positions.append(Field(own.dims, inverse.reshape(own.values.shape)))
    valuation = _valuation(group, block, distinct[0], dict(zip(group.axes, distinct[1:], strict=True)))
    return valuation, ScenarioCells(positions, tuple(map(len, distinct)), group.tail)


def _in_tail(values: Field, tail: Mapping[str, int]) -> Field:
    """Without its other dimensions, which have one point each."""
    sizes = {dim: size for dim, size in tail.items() if dim in values.dims}
    return Field(tuple(sizes), values.flat(sizes).reshape(tuple(sizes.values())))


def _valuation(group: VariableGroup, block: Block, terms: Floats, axes: Mapping[str, Floats]) -> Valuation:
    sizes, contract = {dim: block[dim].stop - block[dim].start for dim in group.lives}, group.named.contract
    if group.books:
        return BookValuation(group.books.within(block).flat_items(sizes), axes)
    if not isinstance(contract, Contract):
        return ForceValuation(1, terms, axes)

    def lives(life: LifeFields) -> Lives:
        codes, ages = (each.within(block).flat(sizes) for each in (life.bases, life.ages))
        return Lives.join([life.bases.item(codes[run[0]]).lives(ages[run]) for run in equal_runs(codes)])

    actual, priced = ([lives(each) for each in group.insured if each.priced == basis] for basis in (False, True))
    insured = Insured(*actual) if actual else Insured(Immortal())
    return PolicyValuation(contract, insured, Insured(*priced) if priced else insured, terms, axes)

"""A book under one mortality scenario: its policies joined to their lives, and taken a batch at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from lifecube.common.arrays import Floats, Indices, batches, equal_groups
from lifecube.common.scenarios import Values, shared_rows, take_rows
from lifecube.models.cashflows.books.policy_rows import PolicyRows, Weighted
from lifecube.models.cashflows.pricing import Legs, Loss
from lifecube.models.contracts.conditions import Conditions
from lifecube.models.contracts.legs import Numbers
from lifecube.models.contracts.policy import Policy
from lifecube.models.contracts.premiums import as_priced
from lifecube.models.decrements.statuses import Immortal, Insured

_PAYMENTS_AT_ONCE = 100_000


@dataclass(frozen=True)
class PolicyBatch:
    """Some `rows` of policies as seen today, with a row of the legs' numbers, of `ends` and of the lives for each."""

    rows: Indices
    policy: Policy
    ends: Floats
    sizes: Floats
    lives: Callable[[], Insured]


@dataclass(frozen=True)
class Policies:
    """Rows of policies, with their lives at entry as a function of their options, and the same on the pricing basis.

    `pricing` has that basis's rate, and the options that it overrides. `terms` has one for each kind of policy: for a
    whole life, the time by which it has ended.
    """

    rows: PolicyRows
    weighted: Weighted
    terms: Floats
    insured: Callable[[Values], Insured] | None = None
    priced: Callable[[Values], Insured] | None = None
    pricing: Values = field(default_factory=dict)
    seen_at_issue: bool = False

    def __len__(self) -> int:
        return len(self.weighted.sizes)

    def unmerged(self) -> Policies:
        """With a row for each line of the file, whose size is its count."""
        return replace(self, weighted=self.rows.each)

    def thinned(self, step: float) -> Policies:
        """With one row for each `step` of them."""
        (options, sizes, kinds), rows = self.weighted, np.arange(0, len(self), step).astype(np.intp)
        return replace(self, weighted=Weighted(take_rows(options, rows), sizes[rows] * step, kinds[rows]))

    def with_options(self, **options: Floats) -> Policies:
        return replace(self, weighted=self.weighted._replace(options=self.weighted.options | options))

    def at_issue(self) -> Policies:
        """On the pricing basis."""
        own = {
            name: np.full((len(self), 1), each) if isinstance(each, float) else each
            for name, each in self.pricing.items()
        }
        return replace(self.with_options(**as_priced(own)), insured=self.priced, seen_at_issue=True)

    @cached_property
    def ends(self) -> Floats:
        """When each row's cover ends, in years from today, as a column."""
        ends = self.rows.contract.ends(self.weighted.options, self.terms[self.weighted.kinds, None])
        return np.asarray(np.maximum(ends - self._elapsed(self.weighted.options), 0))

    def _elapsed(self, options: Values) -> Numbers:
        return 0.0 if self.seen_at_issue else Conditions.of(options).duration

    def loss(self, options: Values) -> Policy:
        return Loss.of(self.rows.contract, options | {"duration": self._elapsed(options)}).combined()

    @cached_property
    def pattern(self) -> Policy:
        """The legs of all the rows."""
        return self.loss(shared_rows(self.weighted.options))

    def lives(self, rows: Indices) -> Insured:
        if self.insured is None:
            return Insured(Immortal(len(rows)))
        options = take_rows(self.weighted.options, rows)
        return self.insured(options).after(self._elapsed(shared_rows(options)))

    def batches(self, each_year: float, by_birthday: bool = False, legs: Legs | None = None) -> Iterator[PolicyBatch]:
        """Rows of like length, for about that many numbers a year each. They may have to share their birthdays."""
        everyone = np.arange(len(self))
        for group in equal_groups(self.lives(everyone).alike_birthdays()) if by_birthday else [everyone]:
            by_length = group[np.argsort(self.ends[group, 0], kind="stable")]
            numbers = each_year * (self.ends[group].max() + 1)
            for part in batches(len(group), max(_PAYMENTS_AT_ONCE / (numbers + 1), 32)):
                rows = np.sort(by_length[part])
                policy = (legs or self.loss)(shared_rows(take_rows(self.weighted.options, rows)))
                yield PolicyBatch(rows, policy, self.ends[rows], self.weighted.sizes[rows], partial(self.lives, rows))


@dataclass(frozen=True, eq=False)
class Book:
    """A file's policies under one mortality scenario. Without any, `unknown` says why it has no value.

    A sample has the timeline of the book that it was `drawn_from`.
    """

    policies: tuple[Policies, ...]
    unknown: str = ""
    drawn_from: Book | None = None

    @property
    def rows(self) -> int:
        return sum(map(len, self.policies))

    def sample(self, rows: int) -> Book:
        """About that many rows, which stand for all."""
        step = self.rows / rows if rows else 1
        return replace(self, policies=tuple(each.thinned(step) for each in self.policies), drawn_from=self)

    @property
    def end(self) -> float:
        return max((float(each.ends.max()) for each in self.policies), default=0.0)

"""A book's totals as they would be read."""

from __future__ import annotations

from collections import Counter

import numpy as np

from lifecube.inputs.policies.grouping import Group

_SUMMED = {"amount": "Total amount", "premium": "Total yearly premium"}
_AVERAGED = ("age", "term", "duration", "spouse_age")


def book_totals(groups: list[Group]) -> tuple[dict[str, float], list[str]]:
    """The figures by name, and in words. Each row weighs as much as its count."""
    policies: Counter[str] = Counter()
    for group in groups:
        policies[group.policies.contract.name] += group.policies.counts.sum()
    totals = {"rows": float(sum(len(group.rows) for group in groups)), "policies": float(policies.total())}
    types = ", ".join(f"{count:,.10g} {name}" for name, count in policies.items())
    lines = [f"{totals['rows']:,.0f} rows with {totals['policies']:,.10g} policies: {types}"]
    for name in (*_SUMMED, *_AVERAGED):
        having = [group.policies for group in groups if isinstance(group.policies.options.get(name), np.ndarray)]
        if not having:
            continue
        values = np.concatenate([each.options[name][:, 0] for each in having])
        counts = np.concatenate([each.counts for each in having])
        totals[name] = float(values @ counts / (1 if name in _SUMMED else counts.sum() or 1))
        if name in _SUMMED:
            lines.append(f"{_SUMMED[name]}: {totals[name]:,.2f}, from {values.min():,.2f} to {values.max():,.2f} each")
        else:
            lines.append(f"Average {name}: {totals[name]:.2f} years, from {values.min():.4g} to {values.max():.4g}")
    return totals, lines

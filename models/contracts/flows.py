"""The cash flows of many like policies, in a form that adds up over a book."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Indices
from lifecube.common.scenarios import Values
from lifecube.models.contracts.annuities import alive_for
from lifecube.models.contracts.base import Contract
from lifecube.models.contracts.insurances import TermInsurance
from lifecube.models.contracts.options import Cover, yearly_amounts
from lifecube.models.fates import Fates, Lives
from lifecube.models.timeline import Timeline


class Flows(NamedTuple):
    """Payments C(t) as (policy, node), at some `nodes` of a timeline.

    Over mortality, E[C(t)] is `mean`, and Cov(C(s), C(t)) is early(s)·mean(t) for s ≤ t, plus `own` where s = t.
    """

    nodes: Indices
    mean: Floats
    early: Floats
    own: Floats | None = None


def payment_dates(contract: Contract, cover: Cover) -> Floats:
    """The dates on which policies with this cover can pay, apart from what they pay continuously."""
    regular = cover.dates if cover.period and (contract.stream or cover.on_death) else np.empty(0)
    return np.append(regular, [] if contract.stream else cover.ends)


def policy_flows(contract: Contract, cover: Cover, o: Values, lives: Lives, timeline: Timeline) -> Flows:
    """`cover.terms`, the options and the lives each have a row for each policy."""
    last = cover.position(cover.terms)[:, None]
    if cover.period:
        times = cover.dates if contract.stream or cover.on_death else np.empty(0)
        nodes = timeline.atoms_at(times)
    else:
        nodes = np.flatnonzero((timeline.weights > 0) & (timeline.times > cover.start) & (timeline.times < cover.end))
        times = timeline.times[nodes]
    amounts = yearly_amounts(o, cover.year_of(times)) * (times < last)
    if contract.stream:
        certain = amounts * (cover.period or timeline.weights[nodes])
        mean = _paid(certain, _alive(cover, lives, timeline, nodes))
        return Flows(nodes, mean, certain - mean)
    mean = _paid(amounts, _dying(cover, lives, timeline, nodes))
    own = mean * amounts
    maturity = contract.on_survival(o) if isinstance(contract, TermInsurance) else o["amount"]
    if maturity is None:
        return Flows(nodes, mean, -mean, own)
    ends, end_of = np.unique(cover.ends, return_inverse=True)
    policies, end_nodes = np.arange(len(mean)), timeline.atoms_at(ends)
    survivors = _paid(maturity[:, 0], lives.survival(ends)[policies, end_of])
    every = np.union1d(nodes, end_nodes)
    both = np.zeros((2, len(mean), len(every)))
    both[:, :, np.searchsorted(every, nodes)] = mean, own
    both[:, policies, np.searchsorted(every, end_nodes)[end_of]] += survivors, survivors * maturity[:, 0]
    return Flows(every, both[0], -both[0], both[1])


def _paid(amounts: Floats, chances: Floats) -> Floats:
    """Past a policy's own term its chances may be unknown, and do not matter."""
    return np.where(amounts == 0, 0.0, amounts * chances)


def _alive(cover: Cover, lives: Lives, timeline: Timeline, nodes: Indices) -> Floats:
    """The chance of an annuity's payment at each node. For a flow: the cell's survivors, and those who die in it."""
    if cover.period:
        return lives.survival(alive_for(cover, timeline.times[nodes]))
    ends = timeline.ends[timeline.cell_of[nodes]]
    lived = _deaths_in_cells(lives, timeline, nodes, cumulative=True) * (
        ends > cover.start + cover.guaranteed + INSTANT
    )
    return np.asarray(lives.survival(alive_for(cover, ends)) + np.nan_to_num(lived))


def _dying(cover: Cover, lives: Lives, timeline: Timeline, nodes: Indices) -> Floats:
    if not len(nodes):
        return np.zeros((len(lives.birthday), 0))
    if cover.period:
        return lives.deaths(cover.boundaries[:-1], cover.boundaries[1:])
    return _deaths_in_cells(lives, timeline, nodes, cumulative=False)


def _deaths_in_cells(lives: Lives, timeline: Timeline, nodes: Indices, cumulative: bool) -> Floats:
    cells = np.unique(timeline.cell_of[nodes])
    if not len(cells):
        return np.zeros((len(lives.birthday), 0))
    edges = np.append(timeline.starts[cells], timeline.ends[cells[-1]])
    fates = Fates(lives, np.append(0, edges), edges[-1:], exact_from=edges[0])
    return timeline.project(fates.chances[:, 1:], fates.times[1:], cumulative)[:, nodes]

"""How a policy can end, by death or by lapse, and how likely each exit is. None of this depends on interest."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Indices, distinct_times
from lifecube.models.decrements.persistency import Persistency
from lifecube.models.decrements.statuses import Lifetimes
from lifecube.models.numerics.cumulants import pool_runs
from lifecube.models.numerics.quadrature import FLOW_NODES, panel_rule
from lifecube.models.numerics.timeline import Timeline

NODES_FOR_BIRTHDAYS = 2500
_MOST_HALVINGS = 24
# A panel across a jump of this size in the density costs a variance about one part in 10⁸, unless the term is short.
_SMALL_JUMP = 0.01
_SMALL_JUMPS_FOLLOWED = 100
_MOMENT = 10 * INSTANT


class Shares(NamedTuple):
    """What the mixing kernel takes. `kept` and `added` (exit, life) are the shares of the earlier exits and of each new
    one, and `dead` and `alive` (life, term) those of all exits and of the survivors. A term takes its first `stops`.
    """

    kept: Floats
    added: Floats
    dead: Floats
    alive: Floats
    stops: Indices


def birthdays(lives: Lifetimes, end: float) -> Floats:
    """The times up to `end` at which any of the lives has a birthday."""
    return distinct_times(distinct_times(np.nan_to_num(lives.birthdays))[:, None] + np.arange(end + 1))


class Exits:
    """Death in each interval between `edges`, or survival to each term's time in `last`.

    From `exact_from` on, the moment of death matters, and an interval becomes several exits at Gauss nodes. An exit
    has the `starts` of its interval, and `times`: its moment, or the interval's end. The status `lived` until the
    moment, or the interval's start.

    Where deaths are uniform over each year for all the lives, a year's exits are pooled before age comes in, so that
    monthly payments cost no more for each age than yearly ones. `pooling` allows that.
    """

    def __init__(
        self, lives: Lifetimes, edges: Floats, last: Floats, exact_from: float = np.inf, pooling: bool = True
    ) -> None:
        self.survival = lives.survival(last)
        uniform = bool(pooling and lives.uniform.all() and not np.nan_to_num(lives.birthdays).any())
        plain = max(1, int(np.searchsorted(edges, exact_from + INSTANT))) - 1
        self.starts, self.times, ends = edges[:plain], edges[1 : plain + 1], edges[1 : plain + 1]
        widths = self.times - self.starts
        chances = np.empty((len(self.survival), 0)) if uniform else lives.deaths(self.starts, self.times)
        if plain + 1 < len(edges):
            panels = edges[plain:] if uniform else follow_deaths(lives, edges[plain:])
            rule = panel_rule(FLOW_NODES)
            times, weights = _nodes(panels), np.diff(panels)[:, None] * rule.weights
            if not uniform:
                times, exact = _chances_at_nodes(lives, panels)
                chances = np.hstack([chances, exact.reshape(len(exact), -1)])
            self.starts = np.append(self.starts, np.repeat(panels[:-1], times.shape[1]))
            ends = np.append(ends, np.repeat(panels[1:], times.shape[1]))
            self.times, widths = np.append(self.times, times), np.append(widths, weights)
        self.lived = np.append(self.starts[:plain], self.times[plain:])
        self.lapsed = np.zeros(len(ends), bool)
        self.stops: Indices = np.searchsorted(ends, last + INSTANT)
        self._ends = ends
        self._runs: Indices | None = None
        if uniform:
            runs = self._yearly_runs(ends)
            chances = lives.deaths(self.starts[runs], ends[np.append(runs[1:], len(ends))[: len(runs)] - 1])
            if len(runs) < len(ends):
                self._runs, self._lengths = runs, np.diff(runs, append=len(ends))
                totals = np.repeat(np.add.reduceat(widths, runs), self._lengths)
                self._shares = np.divide(widths, totals, np.ones_like(widths), where=totals > 0)
        self._chances = chances

    def add_lapses(self, lives: Lifetimes, persistency: Persistency, ends: Floats) -> None:
        """Make each lapse an exit after the deaths up to its date, which must be an edge. Nobody lapses at `ends`."""
        dates = persistency.dates[0]
        places = np.searchsorted(self._ends, dates + INSTANT)
        deaths = self.chances * persistency.staying(self.starts, inclusive=True)
        self._chances, self._runs = np.insert(deaths, places, persistency.lapsing(lives), axis=1), None
        self.starts, self.times, self.lived = (
            np.insert(each, places, dates) for each in (self.starts, self.times, self.lived)
        )
        self.lapsed = np.insert(self.lapsed, places, True)
        self.survival = self.survival * persistency.staying(ends, inclusive=False)
        self.stops = self.stops + np.searchsorted(dates, ends - INSTANT)

    def _yearly_runs(self, ends: Floats) -> Indices:
        """The first of each run of exits that lie in one year, with no term's end between them."""
        year = np.floor(self.starts + INSTANT)
        inside = ends < year + 1 + INSTANT
        begins = np.ones(len(ends) + 1, bool)
        begins[1:-1] = (np.diff(year) != 0) | ~inside[1:] | ~inside[:-1]
        begins[self.stops] = True
        return np.flatnonzero(begins[:-1])

    @property
    def chances(self) -> Floats:
        """Each exit's probability, as (life, exit)."""
        return self._chances if self._runs is None else np.repeat(self._chances, self._lengths, axis=1) * self._shares

    def pooled(self, dying: Floats) -> Floats:
        """The exits' cumulants, as the mixing kernel takes them."""
        return dying if self._runs is None else pool_runs(dying, self._shares, self._runs)

    @cached_property
    def shares(self) -> Shares:
        stops = self.stops if self._runs is None else np.searchsorted(self._runs, self.stops)
        totals = np.cumsum(np.pad(self._chances, ((0, 0), (1, 0))), axis=1)
        some = totals[:, 1:] != 0
        kept = np.divide(totals[:, :-1], totals[:, 1:], np.ones_like(self._chances), where=some)
        added = np.divide(self._chances, totals[:, 1:], np.zeros_like(self._chances), where=some)
        with np.errstate(invalid="ignore"):
            everyone = totals[:, stops] + self.survival
            dead, alive = totals[:, stops] / everyone, self.survival / everyone
        kept, added, dead, alive = map(np.ascontiguousarray, (kept.T, added.T, dead, alive))
        return Shares(kept, added, dead, alive, stops)


def _nodes(edges: Floats) -> Floats:
    return np.asarray(edges[:-1, None] + np.diff(edges)[:, None] * (panel_rule(FLOW_NODES).nodes + 1) / 2)


def _gauss_masses(lives: Lifetimes, edges: Floats) -> Floats:
    """Probabilities by the Gauss rule, as (life, panel, node)."""
    density = lives.density(_nodes(edges).ravel()).reshape(-1, len(edges) - 1, FLOW_NODES)
    return np.asarray(density * (np.diff(edges)[:, None] * panel_rule(FLOW_NODES).weights))


def follow_deaths(lives: Lifetimes, edges: Floats) -> Floats:
    """Add the birthdays, and halve the panels in which the density of death is too steep for the rule.

    Lives that die all at once get a panel of their own, so thin that its nodes are as good as one time.
    """
    more = birthdays(lives, edges[-1])
    edges = distinct_times(edges, more[(more > edges[0] + INSTANT) & (more < edges[-1] - INSTANT)])
    for _ in range(_MOST_HALVINGS):
        estimate, exact = _gauss_masses(lives, edges).sum(axis=2), lives.deaths(edges[:-1], edges[1:])
        steep = ((np.abs(estimate - exact) > 1e-10) & (estimate > 0)).any(axis=0)
        sudden = ((exact > 0) & (estimate == 0)).any(axis=0) & (np.diff(edges) > 2 * _MOMENT)
        if not (steep | sudden).any():
            break
        edges = distinct_times(edges, (edges[:-1] + np.diff(edges) / 2)[steep], edges[:-1][sudden] + _MOMENT)
    return edges


def density_jumps(lives: Lifetimes, edges: Floats) -> tuple[Floats, Floats]:
    """The times between the edges at which deaths change their pace, and the largest change, per year, at each."""
    panels = follow_deaths(lives, edges)
    paces = np.nan_to_num(lives.deaths(panels[:-1], panels[1:])) / np.diff(panels)
    inner = ~np.isin(panels[1:-1].round(9), edges.round(9))
    return panels[1:-1][inner], np.abs(np.diff(paces)).max(axis=0)[inner]


def sharpest(times: Floats, jumps: Floats, nodes: int) -> Floats:
    """The times of the largest jumps, as many as that many more nodes can follow. Small ones get only a few."""
    order = np.argsort(-jumps, kind="stable")
    order = order[np.sort(np.unique(times[order].round(9), return_index=True)[1])][: max(nodes // FLOW_NODES, 0)]
    return times[order[: max(int((jumps[order] > _SMALL_JUMP).sum()), _SMALL_JUMPS_FOLLOWED)]]


def _chances_at_nodes(lives: Lifetimes, edges: Floats) -> tuple[Floats, Floats]:
    """Times (panel, node) and probabilities (life, panel, node) that add up to each panel's exact probability."""
    masses, exact = _gauss_masses(lives, edges), lives.deaths(edges[:-1], edges[1:])[..., None]
    estimate = masses.sum(axis=2, keepdims=True)
    chances = exact * np.divide(masses, estimate, np.zeros_like(masses), where=estimate > 0)
    # A rate of 1 under a constant force has no density: those lives die as the year begins.
    sudden = np.where(estimate > 0, 0, exact)
    if not (sudden > 0).any():
        return _nodes(edges), chances
    return np.hstack([edges[:-1, None], _nodes(edges)]), np.concatenate([sudden, chances], axis=2)


def deaths_at_nodes(lives: Lifetimes, timeline: Timeline, cumulative: bool = False) -> Floats:
    """The deaths in a flow's panels, moved to the nodes. `cumulative` gives the share of each node that they live."""
    panels = np.flatnonzero(timeline.ends > timeline.starts)
    if not len(panels):
        return np.zeros((len(lives.uniform), len(timeline)))
    edges = np.append(timeline.starts[panels], timeline.ends[panels[-1]])
    exits = Exits(lives, edges, edges[-1:], exact_from=edges[0])
    return timeline.project(exits.chances, exits.times, cumulative)


def survival_at_nodes(lives: Lifetimes, timeline: Timeline) -> Floats:
    """Survival as a flow's nodes must weigh it: the survivors of the panel, and those who die in it for a while.

    This is exact even where survival has a kink within a panel.
    """
    return lives.survival(timeline.ends)[:, timeline.panel_of] + deaths_at_nodes(lives, timeline, cumulative=True)

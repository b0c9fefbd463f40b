"""When a status fails: the chance of each interval, and of Gauss nodes where the moment of death matters."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from lifecube.common.arrays import INSTANT, Floats, Indices, distinct_times
from lifecube.models.contracts.events import Events, Rank
from lifecube.models.decrements.statuses import Lifetimes
from lifecube.models.numerics.quadrature import FLOW_NODES, panel_rule
from lifecube.models.numerics.timeline import Timeline

NODES_FOR_BIRTHDAYS = 2500
_MOST_HALVINGS = 24
# A panel across a jump of this size in the density costs a variance about one part in 10⁸, unless the term is short.
_SMALL_JUMP = 0.01
_SMALL_JUMPS_FOLLOWED = 100
_THINNEST_PANEL = 10 * INSTANT


class YearlyRuns(NamedTuple):
    """Runs of deaths that begin at `firsts` and have `chances` (life, run), of which each death has its share."""

    firsts: Indices
    shares: Floats
    chances: Floats


class Deaths:
    """Death in each interval between `edges`, or survival to each term's time in `last`. A term has its first `stops`.

    From `exact_from` on, the moment of death matters, and an interval becomes several deaths at Gauss nodes. A death
    has the `starts` and `ends` of its interval. The status `lived` until the node, or else the interval's start.

    Where deaths are uniform over each year for all the lives, those of a year are pooled before age comes in, so that
    monthly payments cost no more for each age than yearly ones. `pooling` allows that.
    """

    def __init__(
        self, lives: Lifetimes, edges: Floats, last: Floats, exact_from: float = np.inf, pooling: bool = False
    ) -> None:
        self.lives, self.edges, self._last = lives, edges, last
        self._uniform = bool(pooling and lives.uniform.all() and not np.nan_to_num(lives.birthdays).any())
        self._plain = plain = max(1, int(np.searchsorted(edges, exact_from + INSTANT))) - 1
        self.starts, self.ends = edges[:plain], edges[1 : plain + 1]
        self.lived, self._widths = self.starts, self.ends - self.starts
        self._at_nodes = np.empty((len(lives.uniform), 0))
        if plain + 1 < len(edges):
            panels = edges[plain:] if self._uniform else follow_deaths(lives, edges[plain:])
            if self._uniform:
                times = _nodes(panels)
                self._widths = np.append(self._widths, np.diff(panels)[:, None] * panel_rule(FLOW_NODES).weights)
            else:
                times, chances = _chances_at_nodes(lives, panels)
                self._at_nodes = chances.reshape(len(chances), -1)
            self.starts = np.append(self.starts, np.repeat(panels[:-1], times.shape[1]))
            self.ends = np.append(self.ends, np.repeat(panels[1:], times.shape[1]))
            self.lived = np.append(self.lived, times)
        self.stops = Events.after(last).count(self.ends, Rank.DEATH)

    def __len__(self) -> int:
        return len(self.lived)

    @cached_property
    def survival(self) -> Floats:
        """As (life, term)."""
        return self.lives.survival(self._last)

    @cached_property
    def yearly(self) -> YearlyRuns | None:
        """Where deaths can be pooled: the runs that lie in one year, with no term's end inside."""
        if not self._uniform:
            return None
        year = np.floor(self.starts + INSTANT)
        inside = self.ends < year + 1 + INSTANT
        begins = np.ones(len(self) + 1, bool)
        begins[1:-1] = (np.diff(year) != 0) | ~inside[1:] | ~inside[:-1]
        begins[self.stops] = True
        bounds = np.flatnonzero(begins)
        firsts = bounds[:-1]
        if len(firsts) == len(self):
            return None
        totals = np.repeat(np.add.reduceat(self._widths, firsts), np.diff(bounds))
        shares = np.divide(self._widths, totals, np.ones(len(self)), where=totals > 0)
        return YearlyRuns(firsts, shares, self.lives.deaths(self.starts[firsts], self.ends[bounds[1:] - 1]))

    @cached_property
    def chances(self) -> Floats:
        """As (life, death)."""
        if runs := self.yearly:
            return np.repeat(runs.chances, np.diff(runs.firsts, append=len(self)), axis=1) * runs.shares
        in_intervals = self.lives.deaths(self.starts[: self._plain], self.ends[: self._plain])
        return np.hstack([in_intervals, self._at_nodes]) if self._at_nodes.size else in_intervals


def birthdays(lives: Lifetimes, end: float) -> Floats:
    """The times up to `end` at which any of the lives has a birthday."""
    return distinct_times(distinct_times(np.nan_to_num(lives.birthdays))[:, None] + np.arange(end + 1))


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
        sudden = ((exact > 0) & (estimate == 0)).any(axis=0) & (np.diff(edges) > 2 * _THINNEST_PANEL)
        if not (steep | sudden).any():
            break
        edges = distinct_times(edges, (edges[:-1] + np.diff(edges) / 2)[steep], edges[:-1][sudden] + _THINNEST_PANEL)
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
    deaths = Deaths(lives, edges, edges[-1:], exact_from=edges[0], pooling=True)
    return timeline.project(deaths.chances, deaths.lived, cumulative)


def survival_at_nodes(lives: Lifetimes, timeline: Timeline) -> Floats:
    """Survival as a flow's nodes must weigh it: the survivors of the panel, and those who die in it for a while.

    This is exact even where survival has a kink within a panel.
    """
    return lives.survival(timeline.ends)[:, timeline.panel_of] + deaths_at_nodes(lives, timeline, cumulative=True)

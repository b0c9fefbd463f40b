"""The chance that a stream's payment is made, for one policy and for the policies of a book alike."""

from __future__ import annotations

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.models.contracts.legs import Stream
from lifecube.models.contracts.policy import Policy
from lifecube.models.decrements.exits import survival_at_nodes
from lifecube.models.decrements.persistency import Persistency
from lifecube.models.decrements.statuses import Insured, Joint
from lifecube.models.numerics.timeline import Timeline


class PaymentChances:
    """Results are (life, payment)."""

    def __init__(self, policy: Policy, insured: Insured, persistency: Persistency) -> None:
        self._insured, self._persistency = insured, persistency
        self.status = insured.status(policy.status)

    def on_dates(self, leg: Stream, dates: Floats) -> Floats:
        decided = leg.decided(dates)
        if leg.survivor is None:
            return self.status.survival(decided) * self._persistency.staying(decided, inclusive=leg.in_advance)
        life, partner = self._insured.couple(leg.survivor)
        return life.survival(dates) * self._persistency.died_in_force(partner, decided)

    def of_flow(self, leg: Stream, timeline: Timeline) -> Floats:
        """At every node of a timeline whose panels hold no lapse, and no end of a guarantee."""
        times, starts = timeline.times[None], timeline.starts[None, timeline.panel_of]
        decided, staying = leg.decided(times), self._persistency.staying(starts, inclusive=True)
        if leg.survivor is None:
            found = survival_at_nodes(self.status, timeline) * staying
            return np.where(decided < times, self.on_dates(leg, times), found) if np.any(leg.guaranteed) else found
        life, partner = self._insured.couple(leg.survivor)
        alive = survival_at_nodes(life, timeline)
        earlier = alive * self._persistency.died_in_force(partner, np.minimum(decided, starts))
        lately = staying * (alive * partner.survival(starts) - survival_at_nodes(Joint(life, partner), timeline))
        return earlier + np.where(decided < times, 0, lately)

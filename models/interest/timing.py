"""How long the sums over a stream of payments take for one scenario, on one core of a current server."""

from __future__ import annotations

from lifecube.models.interest.affine_discount import MOST_TRIPLE_NODES
from lifecube.models.interest.base import InterestModel
from lifecube.models.interest.cir import CIR


def stream_seconds(
    model: InterestModel,
    nodes: float,
    plain: bool,
    order: int,
    sharing: int,
    speed: float,
    streams: int = 1,
    lumps: int = 0,
) -> float:
    """The time of an exact `accumulated`, for that many streams of payments and positions with a lump.

    `sharing` scenarios share the model's costly work, and `speed` is that of its fastest reversion.
    """
    pairs, triples, quadruples = nodes**2 / 2, nodes**3 / 6, nodes**4 / 24
    sharing *= streams
    if isinstance(model, CIR):
        # Riccati equations take shorter steps the faster the reversion.
        alone = max(1, speed / 2) * len(model.factors) / sharing
        direct = plain and nodes <= MOST_TRIPLE_NODES
        third = triples * (1.5 + 150 * alone) if direct else 1e7 + 600 * pairs + 2e8 * alone
        alike = [pairs * (1 + 200 / sharing) + 1e4 * nodes * alone, third, quadruples * (120 + 3000 * alone)]
        each_lump = 30 + 300 * alone
    else:
        alike = [pairs * (0.2 + 40 / sharing), triples * (0.1 + 1.5 / sharing), quadruples * (0.1 + 30 / sharing)]
        each_lump = 0.1 + 20 / sharing
    with_lumps = lumps * each_lump * sum([nodes, pairs, triples][: order - 1])
    return 1e-9 * streams * (20 * nodes * order + sum(alike[: order - 1]) + with_lumps)


def switched_seconds(
    model: InterestModel, nodes: float, plain: bool, order: int, sharing: int, speed: float, switches: int
) -> float:
    """The time of an exact `switched`, with about as many positions as switches."""
    return stream_seconds(model, nodes, plain, order, sharing, speed, streams=switches)

"""How long the sums over a stream of payments take for one scenario, on one core of a current server.

In each function, `sharing` scenarios share the model's costly work, and `speed` is that of its fastest reversion.
"""

from __future__ import annotations

from lifecube.models.discount.affine.factors import MOST_TRIPLE_NODES
from lifecube.models.discount.exact import MOST_DIRECT_FLOWS
from lifecube.models.discount.running_sums.sums import running_pays
from lifecube.models.interest.autoregressive import AR1, AR2, ARp
from lifecube.models.interest.base import InterestModel
from lifecube.models.interest.cir import CIR
from lifecube.models.interest.custom import Gaussian, Stationary
from lifecube.models.interest.stationary import CAR2


def _factors(model: InterestModel) -> int:
    """The size of its Markov state, or 0 if it has none."""
    if isinstance(model, CIR):
        return len(model.factors)
    if isinstance(model, Gaussian | Stationary) or "volatility" in model.given:
        return 0
    if isinstance(model, AR2 | CAR2):
        return 2
    if isinstance(model, ARp) and not isinstance(model, AR1):
        return sum(key.startswith("phi") for key in model.given) or 3
    return 1


def _runs(model: InterestModel, nodes: float, order: int, lumps: bool) -> bool:
    return _factors(model) > 0 and running_pays(nodes, order, lumps, _factors(model), isinstance(model, CIR))


def _running_nanoseconds(model: InterestModel, nodes: float, order: int, lanes: float, speed: float) -> float:
    """For one of so many lanes that share their grids and tables."""
    factors, third = _factors(model), order > 2
    grids = 1.5e6 if factors == 1 else 6e6 * factors if third else 3e6
    each_node: float = 130 + 60 * factors**2 if third else 50 + 30 * factors
    shared = grids + 10 * each_node * nodes
    if isinstance(model, CIR):
        each_node *= 1.7
        shared += (2.5e6 * max(1, speed / 2) + (4000 if third else 2000) * nodes) * factors**2
    return shared / lanes + each_node * nodes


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
    """The time of an exact `accumulated`, for that many streams of payments and positions with a lump."""
    pairs, triples, quadruples = nodes**2 / 2, nodes**3 / 6, nodes**4 / 24
    sharing *= streams
    if _runs(model, nodes, order, lumps > 0):
        return 1e-9 * streams * (_running_nanoseconds(model, nodes, order, sharing, speed) + 300 * lumps)
    if isinstance(model, CIR):
        # Riccati equations take shorter steps the faster the reversion.
        alone = max(1, speed / 2) * len(model.factors) / sharing
        direct = plain and nodes <= MOST_TRIPLE_NODES
        third = triples * (1.5 + 400 * alone) if direct else 1e7 + 600 * pairs + 2e8 * alone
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
    if isinstance(model, CIR) or order > 3 or (nodes > 280 and _runs(model, nodes, order, False)):
        # Running sums take the streams as one until they switch.
        saving = 0.7 if _runs(model, nodes, order, False) else 1
        return saving * stream_seconds(model, nodes, plain, order, sharing, speed, streams=switches)
    return 1e-9 * (8 * order * nodes * switches + (order > 2) * nodes**3 / 6 * (1 + 8 / min(sharing, 8)))


def flows_seconds(model: InterestModel, nodes: float, lives: int, sharing: int, speed: float) -> float:
    """The time of an exact `variance_of_flows`."""
    if nodes > MOST_DIRECT_FLOWS and _runs(model, nodes, 2, False):
        return 1e-9 * lives * _running_nanoseconds(model, nodes, 2, sharing * lives, speed)
    each_pair = 8 + 200 / sharing if isinstance(model, CIR) else 1 + 60 / sharing
    return 1e-9 * nodes**2 / 2 * (each_pair + 0.2 * lives)

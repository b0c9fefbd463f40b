"""How long a plan will take, and the refusal of one that would take hours."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from lifecube.common.errors import LifecubeError
from lifecube.common.fields import sizes_of
from lifecube.common.scenarios import Values, with_defaults
from lifecube.grids.planning.plan import Plan
from lifecube.grids.planning.variables import VariableGroup
from lifecube.models.cashflows.pricing import Loss
from lifecube.models.contracts.contract import Contract
from lifecube.models.contracts.policy import Policy
from lifecube.models.interest.fixed import Fixed
from lifecube.models.statistics.cost import Demand, Dynamics, book_cost, policy_cost, setup_seconds
from lifecube.models.statistics.declarations import STATISTICS
from lifecube.models.statistics.policy_valuation import dated_options

MAX_SECONDS = 2 * 3600
_DEMANDING = ("continuous", "death", "both", "equivalence", "reversionary", "joint")


def cheap_dims(plan: Plan, group: VariableGroup) -> set[str]:
    """The dimensions along which scenarios share their costly work."""
    interest = plan.spec.interest
    samples = {name: each.item(each.values.flat[0]) for name, each in interest.fields.items()}
    costly, dated = {"model"}, dated_options(group.named.contract)
    for model, keys in interest.variants():
        functions = {name: next(filter(None, interest.fields[name].objects or [samples[name]]), None) for name in keys}
        costly |= keys - set(model.cheap_parameters(functions))
    fields = [each for name, each in interest.fields.items() if name in costly]
    fields += [each for name, each in group.options.items() if name in dated or each.objects]
    return group.rows.keys() - sizes_of(fields).keys()


def demand_of(plan: Plan, group: VariableGroup) -> Demand:
    """What the group's most demanding options ask of the engine."""
    options: Values = {}
    for name, each in group.options.items():
        items = each.items()
        if all(isinstance(item, float) for item in items):
            options[name] = np.array([[min(items) if name == "duration" else max(items)]])
        else:
            others = [item for item in items if not isinstance(item, float)]
            options[name] = next((item for item in _DEMANDING if item in others), others[0])
    contract, terms = group.named.contract, np.unique(plan.term_of(group).values)
    policy, end = Policy(()), float(terms[-1])
    if isinstance(contract, Contract):
        options = with_defaults(contract.parameters, options, 1) | options
        policy, end = Loss.of(contract, options).combined(), float(contract.ends(options, terms[None]).max())
    statistics = [STATISTICS[name] for name in group.statistics]
    points = math.prod(each.values.size for each in group.axes.values())
    axes = {name: each.values.ravel() for name, each in group.axes.items()}
    solved = isinstance(options.get("premium"), str)
    return Demand(policy, end, math.prod(group.lives.values()), len(terms), points, statistics, solved, axes)


def group_costs(plan: Plan, group: VariableGroup) -> dict[str, float]:
    """Seconds on one core, by cause."""
    if group.costs is None:
        group.costs = _costs(plan, group)
    return group.costs


def _costs(plan: Plan, group: VariableGroup) -> dict[str, float]:
    costs, demand = defaultdict[str, float](float), demand_of(plan, group)
    scenarios = math.prod(group.rows.values()) * math.prod(group.shared.values())
    sharing = min(math.prod(group.rows[dim] for dim in cheap_dims(plan, group)), 2000)
    books = group.books.items() if group.books else []
    for weight, dynamics in _dynamics(plan, sharing) if group.has_interest else [(1.0, Dynamics(Fixed(), sharing))]:
        found = book_cost(dynamics, books, demand) if books else policy_cost(dynamics, demand)
        for seconds, cause in found:
            costs[cause] += weight * scenarios * seconds / (math.prod(group.shared.values()) if books else 1)
    dated = sizes_of(each for name, each in group.options.items() if name in dated_options(group.named.contract))
    costs["working out when and with what chance it pays"] = setup_seconds(
        demand, books, math.prod((dated | group.shared).values())
    )
    return costs


def _dynamics(plan: Plan, sharing: int) -> Iterator[tuple[float, Dynamics]]:
    """Each model in use, exact and simulated, with its share of the scenarios."""
    interest, variants = plan.spec.interest, plan.spec.interest.variants()
    means = {name: float(np.nanmean(each.values)) for name, each in interest.fields.items() if not each.objects}
    speed = max((value for name, value in means.items() if "kappa" in name), default=0)
    sigma, kappa = (
        np.unique(interest.fields[name].values)[:1000] if name in means else np.ones(1) for name in ("sigma", "kappa")
    )
    roughness = np.ravel(sigma[:, None] / np.sqrt(np.maximum(kappa, 0.01)))
    for (model, _), simulated in zip(variants, plan.simulated, strict=True):
        settings = {each.name: each.default for each in model.parameters} | means
        share = float(simulated.values.mean())
        if share:
            yield share, Dynamics(model, sharing, speed, float(settings["paths"] or 0), float(settings["steps"] or 0))
        yield max(1 / len(variants) - share, 0), Dynamics(model, sharing, speed, roughness=roughness)


def core_seconds(plan: Plan) -> float:
    return float(sum(sum(group_costs(plan, group).values()) for group in plan.groups))


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def refuse_if_slow(plan: Plan, workers: int) -> None:
    seconds = core_seconds(plan) / workers
    if seconds > MAX_SECONDS:
        costs = [(cost, cause, group) for group in plan.groups for cause, cost in group_costs(plan, group).items()]
        _, cause, group = max(costs, key=lambda entry: entry[0])
        raise LifecubeError(
            f"This would take hours: about {duration(seconds)} on {workers} cores. Most of it goes to "
            f"{group.named.name}, for {cause}. Ask for less, or go ahead with --allow-slow "
            "(allow_slow=True in Python).",
            group.named.section.key,
        )

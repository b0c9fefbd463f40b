"""How long a plan will take, and the refusal of one that would take hours."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from lifecube.common.errors import LifecubeError
from lifecube.common.fields import sizes_of
from lifecube.common.scenarios import with_defaults
from lifecube.grids.planning.plan import Plan
from lifecube.grids.planning.variables import Family
from lifecube.models.contracts.options import DATE_OPTIONS, Cover
from lifecube.models.cost import book_cost, scenario_cost

MAX_SECONDS = 2 * 3600


def cheap_dims(plan: Plan, family: Family) -> set[str]:
    """The dimensions along which scenarios share their costly work."""
    interest = plan.spec.interest
    samples = {name: each.item(each.values.flat[0]) for name, each in interest.fields.items()}
    costly = {"model"}
    for model, keys in interest.variants():
        functions = {name: next(filter(None, interest.fields[name].objects or [samples[name]]), None) for name in keys}
        costly |= keys - set(model.cheap_parameters(functions))
    fields = [each for name, each in interest.fields.items() if name in costly]
    fields += [each for name, each in family.options.items() if name in DATE_OPTIONS or each.objects]
    return family.rows.keys() - sizes_of(fields).keys()


def longest_cover(plan: Plan, family: Family) -> Cover:
    """The cover of the family's most demanding options."""
    options = {}
    for name, each in family.named.part.fields.items():
        items = each.items()
        if name in DATE_OPTIONS:
            options[name] = np.array([[max(items)]])
        elif name in ("timing", "pays_on"):
            options[name] = next((item for item in items if item in ("continuous", "death", "both")), items[0])
    contract = family.named.contract
    return contract.cover(with_defaults(contract.parameters, options, 1), np.unique(plan.term_of(family).values))


def family_costs(plan: Plan, family: Family) -> dict[str, float]:
    """Seconds on one core, by cause."""
    interest, costs = plan.spec.interest, defaultdict[str, float](float)
    scenarios = math.prod(family.rows.values()) * math.prod(family.shared.values())
    sharing = min(math.prod(family.rows[dim] for dim in cheap_dims(plan, family)), 2000)
    cover, variants, lives = longest_cover(plan, family), interest.variants(), math.prod(family.lives.values())
    speed = max(
        (float(np.nanmean(each.values)) for name, each in interest.fields.items() if "kappa" in name), default=0
    )
    for (model, _), simulated in zip(variants, plan.simulated, strict=True):
        share = float(simulated.values.mean())
        default = next((each.default for each in model.parameters if each.name == "paths"), 0)
        paths = float(np.nanmean(interest.fields["paths"].values) if "paths" in interest.fields else default or 0)
        for weight, count in ((share, paths), (max(1 / len(variants) - share, 0), 0)):
            if family.books:
                found = book_cost(model, family.books.items(), family.statistics, sharing, count)
            else:
                found = scenario_cost(
                    model, family.named.contract, cover, family.statistics, lives, sharing, count, speed
                )
            for seconds, cause in found:
                costs[cause] += weight * scenarios * seconds
    return costs


def core_seconds(plan: Plan) -> float:
    return float(sum(sum(family_costs(plan, family).values()) for family in plan.families))


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def refuse_if_slow(plan: Plan, workers: int) -> None:
    seconds = core_seconds(plan) / workers
    if seconds > MAX_SECONDS:
        costs = [
            (cost, cause, family) for family in plan.families for cause, cost in family_costs(plan, family).items()
        ]
        _, cause, family = max(costs, key=lambda entry: entry[0])
        raise LifecubeError(
            f"This would take hours: about {duration(seconds)} on {workers} cores. Most of it goes to "
            f"{family.named.name}, for {cause}. Ask for less, or go ahead with --allow-slow "
            "(allow_slow=True in Python).",
            family.named.part.key,
        )

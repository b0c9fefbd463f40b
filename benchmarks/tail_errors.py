"""Tail statistics of random cells, over all models and contracts, against plain simulation."""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import lifecube as lc

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from reference import sampling

PROBABILITIES = np.array([0.005, 0.05, 0.5, 0.9, 0.99, 0.995])
YEARS, CELLS_EACH, PATHS, BATCHES = 40, 13, 4096, 256
Spec = dict[str, Any]


def models(random: np.random.Generator) -> Iterator[Spec]:
    def u(low: float, high: float) -> float:
        return round(random.uniform(low, high), 3)

    def rates() -> Spec:
        return {"theta": u(0.02, 0.08), "delta0": u(0.01, 0.08)}

    def cir(most: float = 0.12) -> Spec:
        return rates() | {"kappa": u(0.1, 0.5), "sigma": u(0.03, most)}

    level, state = {"level0": u(0.03, 0.07), "level_kappa": u(0.6, 0.8)}, {"state0": 0.05, "state_kappa": 0.2}
    yield {"model": "fixed", "theta": u(0.02, 0.08)}
    yield {"model": "independent", "theta": u(0.03, 0.08), "sigma": u(0.02, 0.12)}
    yield {"model": "ar1", **rates(), "sigma": u(0.005, 0.015), "phi": u(0, 0.9)}
    yield {"model": "ar1", **rates(), "sigma": u(0.02, 0.04), "phi": u(0.7, 0.9)}
    yield {"model": "ar2", "theta": u(0.03, 0.08), "sigma": u(0.01, 0.05), "phi1": u(0.5, 1), "phi2": -0.3}
    yield {"model": "arp", "theta": u(0.03, 0.08), "sigma": u(0.01, 0.05), "phi1": 0.4, "phi2": -0.3, "phi3": 0.3}
    yield {"model": "car1", **rates(), "sigma": u(0.01, 0.04), "phi": u(0.2, 0.8)}
    yield {"model": "car2", "theta": u(0.03, 0.08), "sigma": u(0.01, 0.04), "a1": u(-3, -0.5), "a2": u(-1, -0.5)}
    yield {"model": "vasicek", **rates(), "kappa": u(0.1, 0.3), "sigma": u(0.005, 0.02)}
    yield {"model": "hjm", "theta": u(0.02, 0.06), "kappa": u(0.1, 0.3), "sigma": u(0.005, 0.015)}
    yield {"model": "cir_brownian", **cir(0.06)}
    yield {"model": "cir2_brownian", **cir(0.06), **level}
    yield {"model": "cir", **cir(0.08)}
    yield {"model": "cir", **cir(), "sigma": u(0.12, 0.2)}
    yield {"model": "cir2", **cir(), **level, "level_sigma": u(0.05, 0.2)}
    yield {"model": "cir3", **cir(), **level, **state, "state_sigma": u(0.03, 0.1)}
    yield {"model": "dynamic_mean", **cir(), **level, **state, "level_sigma": u(0.05, 0.15), "state_sigma": 0.05}
    # The wildest corner of the reference grid, far outside Feller's condition.
    yield {"model": "cir", **rates(), "kappa": 0.05, "sigma": 0.11}


def policy(random: np.random.Generator, model: str, plain: bool) -> Spec:
    """A contract with its age and term. A `plain` one pays at most quarterly."""

    def pick(*choices: Any) -> Any:
        return choices[random.integers(len(choices))]

    kinds = ["life_annuity", "endowment"] * 2 + ["whole_life_annuity", "term_insurance", "whole_life_insurance"]
    kind = pick(*kinds, "pure_endowment", *([] if plain else ["annuity_certain", "zero_coupon_bond"]))
    result: Spec = {"type": kind, "term": int(random.integers(8, 31))}
    annuity, whole = "annuity" in kind, kind.startswith("whole")
    if kind not in ("pure_endowment", "zero_coupon_bond"):
        # Between the quarters, the reference has too little of the independent model's noise.
        often = (
            [] if plain or model == "independent" else [{"frequency": 12}, {"frequency": 52}, {"timing": "continuous"}]
        )
        result |= pick({}, {}, {"frequency": 4}, *often) | pick({}, {}, {"growth": 0.03})
        if annuity and "timing" not in result:
            result["timing"] = pick("due", "immediate")
    if kind in ("annuity_certain", "zero_coupon_bond"):
        return result | pick({}, {"deferral": 5})
    result |= {"age": int(random.integers(83, 90)), "term": YEARS} if whole else {"age": int(random.integers(30, 70))}
    result |= pick({}, {}, {"deferral": 8}, {"guaranteed_years": 5}) if annuity and not whole else {}
    couples = [{"life_status": "joint"}, {"life_status": "last_survivor"}]
    if annuity:
        couples = [*couples, {"survivor_share": 0.6}, {"life_status": "joint", "survivor_share": 0.5}]
        if "guaranteed_years" not in result:
            couples.append({"life_status": "reversionary"})
    if random.random() < 0.3:
        result |= pick(*couples) | {"spouse_age": result["age"] + 2}
    if (not annuity or "deferral" in result) and random.random() < 0.6:
        result |= {"premium": "equivalence"} | pick({}, {"initial_expense": 0.02}, {"premium_frequency": 4})
        result |= pick({}, {"lapse": 0.04, "surrender_value": 0.05}) | pick({}, {}, {"duration": 3})
    return result


def computed(interest: Spec, contract: Spec, statistics: list[str], **grid: Any) -> Any:
    on_grid = ("age", "spouse_age", "duration", "term")
    grid |= {
        key: contract[key] for key in on_grid if key in contract and not (key == "term" and "whole" in contract["type"])
    }
    own = {key: value for key, value in contract.items() if key not in on_grid}
    mortality = sampling.MAKEHAM if "age" in contract or "file" in contract else None
    return lc.Grid(
        interest=interest, mortality=mortality, contracts={"x": own}, statistics=statistics, **grid
    ).compute()


class Cell(NamedTuple):
    """`policies` are what the reference values, each `size` times over. A `contract` is the same for lifecube."""

    contract: Spec
    policies: list[Spec]
    size: float


def cells(random: np.random.Generator, interest: Spec) -> Iterator[Cell]:
    def priced(contract: Spec) -> Spec:
        if "premium" not in contract:
            return contract
        at_issue = {key: value for key, value in contract.items() if key != "duration"}
        return contract | {"premium": float(computed(interest, at_issue, ["gross_premium"]).x_gross_premium)}

    model = interest["model"]
    for size in [1] * (CELLS_EACH - 5) + [np.inf, np.inf, random.choice([2, 5, 10]), random.choice([30, 100])]:
        contract = policy(random, model, plain=size > 1)
        if model in ("hjm", "fixed") and random.random() < 0.4:
            contract = {"type": "unit_linked", "age": 60, "term": 15, "guarantee": 1.2, "sigma2": 0.15}
            contract |= {
                "pays_on": str(random.choice(["survival", "death", "both"])),
                "sigma1": 0.05 * (model == "hjm"),
            }
            contract |= {"cap": 3} if random.random() < 0.5 else {}
        given = priced(contract)
        yield Cell(contract if random.random() < 0.6 else given, [given], size)
    book = [policy(random, model, plain=True) for _ in range(random.choice([3, 12, 30]))]
    book = [priced(each | {"amount": round(random.lognormal(0, 0.7), 2)}) for each in book]
    rows = pd.DataFrame([each | {"term": None} if "whole" in each["type"] else each for each in book])
    yield Cell({"type": "portfolio", "file": rows, "columns": {name: name for name in rows}}, book, 1)


def simulated(random: np.random.Generator, interest: Spec, chosen: list[Cell]) -> list[np.ndarray]:
    """Each cell's sample. Those with many lives take fewer paths."""
    model, samples = sampling.Interest(interest, YEARS), [[] for _ in chosen]
    limits = {
        n: sampling.expected_payments(cell.policies[0], model.times, 0.25)
        for n, cell in enumerate(chosen)
        if np.isinf(cell.size)
    }
    for batch in range(BATCHES):
        v, motion = model.draw(random, PATHS)
        for n, (contract, policies, size) in enumerate(chosen):
            units = sampling.fund_units(contract, v, motion, random) if contract["type"] == "unit_linked" else v
            if n in limits:
                samples[n].append(limits[n][: len(units)] @ units)
            elif batch < BATCHES / (1 if size * len(policies) < 11 else 4):
                samples[n].append(sum(sampling.sample(each, units, random, int(size)) for each in policies) / size)
    return [np.concatenate(each) for each in samples]


def compared(interest: Spec, cell: Cell, values: np.ndarray) -> Iterator[Spec]:
    """Errors as shares of the larger of the value and the standard deviation, or of the chance."""
    prefix, spread = "" if cell.size == 1 else "portfolio_", values.std()
    # Just off the sample's values, which may be atoms.
    thresholds = np.unique(np.quantile(values, [0.3, 0.98]) + 1e-4 * spread + 1e-9).round(11)
    names, grid = ["quantile", "cte"], {"portfolio_size": cell.size if np.isfinite(cell.size) else "inf"}
    if not prefix:
        names, grid = [*names, "exceedance"], {"threshold": thresholds.tolist()}
    start = time.process_time()
    cube = computed(
        interest, cell.contract, [prefix + name for name in names], probability=PROBABILITIES.tolist(), **grid
    )
    seconds, reference = time.process_time() - start, sampling.tails(values, PROBABILITIES, thresholds)
    held = cell.policies[0] if len(cell.policies) == 1 else f"a book of {len(cell.policies)}"
    for name in names:
        (true, noise), chance = reference[name], name == "exceedance"
        found, stated = (cube[f"x_{prefix}{name}{end}"].values for end in ("", "_error"))
        for n, scale in enumerate(np.maximum(np.abs(true), 0.001 if chance else spread + 1e-6)):
            yield {
                "group": "exceedance" if chance else "upper tail" if PROBABILITIES[n] >= 0.9 else "elsewhere",
                "what": f"{prefix}{name} at {thresholds[n] if chance else PROBABILITIES[n]:.4g}",
                "error": abs(found[n] - true[n]) / scale,
                "stated": stated[n] / scale,
                "noise": noise[n] / scale,
                "seconds": seconds,
                "cell": f"{interest} {cell.size:g} × {held}",
            }


def report(table: pd.DataFrame) -> None:
    """The reference is allowed three standard errors, and 0.005% for its own steps in time."""
    table["target"] = table.group.map({"upper tail": 0.0025, "elsewhere": 0.01, "exceedance": 0.03})
    table["beyond"] = np.maximum(table.error - 3 * table.noise, 0)
    table["covered"] = table.beyond <= table.stated + 5e-5
    print(f"{table.cell.nunique()} cells, {len(table)} values. The stated error covers {table.covered.mean():.1%}.")
    for group, own in table.groupby("group"):
        sharp = own[own.noise < own.target / 10]
        print(
            f"  {group}: {own.covered.mean():.1%} of {len(own)} covered, {(own.stated > own.target).sum()} flagged. "
            f"Worst error: {own.beyond.max():.3%} beyond the reference's noise, and {sharp.error.max():.3%} "
            f"in the {len(sharp)} values where that noise is below a tenth of the target."
        )
    for row in table[~table.covered | (table.stated > table.target)].itertuples():
        print(f"{row.what}: error {row.error:.3%}, stated {row.stated:.3%}, noise {row.noise:.3%}. {row.cell}")
    print("The slowest cells, in seconds:", table.groupby("cell").seconds.max().nlargest(5).round(1).to_dict())


def errors(seed: int = 0) -> None:
    warnings.simplefilter("ignore", lc.LifecubeWarning)
    rows = []
    for number, interest in enumerate(models(np.random.default_rng(seed))):
        random = np.random.default_rng([seed, number])
        chosen = list(cells(random, interest))
        for cell, values in zip(chosen, simulated(random, interest, chosen), strict=True):
            rows += compared(interest, cell, values)
    report(pd.DataFrame(rows))

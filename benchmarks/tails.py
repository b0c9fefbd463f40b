"""The speed and the errors of the tail statistics. Run `python benchmarks/tails.py [speed | others | errors]`."""

from __future__ import annotations

import os
import sys
from typing import Any

import numpy as np
from compute import CIR
from tail_errors import errors

from common import ANNUITY, AR1, ENDOWMENT, computing, report, seconds

QUANTILE = {"statistics": ["quantile"]}
SCENARIOS, AGES, TERMS = 20_000, 60, 40


def at_random(model: dict[str, Any], count: int) -> dict[str, Any]:
    """That many of a grid's scenarios."""
    random = np.random.default_rng(0)
    axes = {name: np.linspace(**each) for name, each in model.items() if isinstance(each, dict)}
    drawn = {str(n): {name: float(random.choice(each)) for name, each in axes.items()} for n in range(count)}
    return {"model": model["model"], "scenarios": drawn}


def plain_simulation() -> float:
    """Seconds on one core for the reference grid's quantile, at a standard error of 0.1% in a middling cell.

    All ages and terms share a scenario's paths. Each age draws its deaths, and each cell selects its quantile.
    """
    random, paths, years = np.random.default_rng(0), 100_000, np.arange(TERMS)
    alive = np.exp(-2.7e-6 * 1.124**50 * np.expm1(years * np.log(1.124)) / np.log(1.124))

    def annuities() -> np.ndarray:
        shocks, force = random.standard_normal((TERMS, paths)) * 0.01 * np.sqrt(0.75), np.zeros((TERMS, paths))
        for year in years[1:]:
            force[year] = 0.5 * force[year - 1] + shocks[year]
        return np.cumsum(np.exp(-0.05 * years[:, None] - np.cumsum(force, axis=0)), axis=0)

    def quantiles(values: np.ndarray) -> np.ndarray:
        at_death = values[np.searchsorted(-alive, -random.random(paths)) - 1, np.arange(paths)]
        return np.partition(np.minimum(values, at_death), int(0.995 * paths), axis=1)[:, int(0.995 * paths)]

    values = annuities()
    estimates = np.array([quantiles(annuities()) for _ in range(12)])
    needed = np.median(estimates.std(axis=0, ddof=1) / estimates.mean(axis=0) / 0.001) ** 2
    times = seconds({"paths": annuities, "age": lambda: quantiles(values)}, 3)
    print(f"  Plain simulation needs {needed * paths:,.0f} paths in the median cell.")
    return float(SCENARIOS * needed * (times["paths"] + AGES * times["age"]))


def speed() -> None:
    moments = seconds({"ar1, three moments": computing()})
    times = seconds({"ar1": computing(**QUANTILE), "cir": computing(CIR, **QUANTILE)}, 1)
    report("The 99.5% quantile of the reference grid's annuity", moments | {"ar1": times["ar1"]}, 100)
    report("The same under cir", moments | {"cir": times["cir"]}, 400)
    report("Plain simulation, on all cores", moments | {"ar1": plain_simulation() / (os.cpu_count() or 1)})


def others() -> None:
    few, pooled = at_random(AR1, 4), {"statistics": ["portfolio_quantile"]}
    tasks = {
        "A yearly annuity": computing(few, **QUANTILE),
        "A monthly annuity": computing(few, ANNUITY | {"frequency": 12}, **QUANTILE),
        "An endowment with its premium solved": computing(few, ENDOWMENT | {"premium": "equivalence"}, **QUANTILE),
        "A yearly annuity with a survivor's share": computing(
            few, ANNUITY | {"survivor_share": 0.5}, age_gap=0, **QUANTILE
        ),
        "The limit of many annuities": computing(few, portfolio_size="inf", **pooled),
        "1,000 annuities, for one age alone": computing(few, portfolio_size=1000, age=[65], **pooled),
    }
    report("One quantile for 4 ar1 scenarios, 60 ages and 40 terms", seconds(tasks, 3))


if __name__ == "__main__":
    for part in sys.argv[1:] or ["speed", "others", "errors"]:
        {"speed": speed, "others": others, "errors": errors}[part]()

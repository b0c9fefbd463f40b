"""Books in force. Run `python benchmarks/books.py [PART...]`."""

from __future__ import annotations

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pensions import AR1

import lifecube as lc
from common import report, seconds

STATISTICS = ["mean", "std", "investment_variance", "insurance_variance"]
MONTHLY_COVER = {
    "type": "term_insurance",
    "frequency": 12,
    "premium": "pricing",
    "premium_frequency": 12,
    "initial_expense": 300,
    "renewal_expense": 60,
    "expense_growth": 0.01,
    "initial_commission": 1,
    "lapse": {"by_year": [0.1, 0.08, 0.06, 0.04, 0.02]},
}


def grid(policies: pd.DataFrame, defaults: dict[str, Any], statistics: list[str], interest: Any = AR1) -> lc.Grid:
    book = lc.Portfolio(file=policies, columns={name: name for name in policies}, defaults=defaults)
    bases = {"mortality": lc.table("soa:2585"), "pricing": {"rate": 0.03}}
    return lc.Grid(interest=interest, **bases, contracts={"book": book}, statistics=statistics)


def afresh(*arguments: Any) -> Callable[[], Any]:
    """Each round gets a grid of its own, already read, so that no sums over the policies are left from the last."""
    grids = [grid(*arguments) for _ in range(6)]
    return lambda: grids.pop().compute()


def lifelib_model() -> None:
    """lifelib's own 10,000 model points. Neither side's time includes reading them."""
    import lifelib
    import modelx

    with tempfile.TemporaryDirectory() as folder:
        lifelib.create("basiclife", str(Path(folder, "basiclife")))
        model = modelx.read_model(Path(folder, "basiclife", "BasicTerm_M"))
    points = model.Projection.model_point_table
    policies = pd.DataFrame({"age": points.age_at_entry, "term": points.policy_term, "amount": points.sum_assured})
    months = np.random.default_rng(0).integers(0, 12 * policies.term)

    def project() -> Any:
        model.clear_all()
        return model.Projection.result_pv()

    tasks = {
        "lifelib's BasicTerm_M: means, one scenario": project,
        "mean and std, 1,000 scenarios": afresh(policies, MONTHLY_COVER, ["mean", "std"]),
    }
    report(f"{len(policies):,} monthly policies with lapses and expenses", seconds(tasks, repeats=5), 1)
    in_force = {
        "the same, at random durations": afresh(policies.assign(duration=months / 12), MONTHLY_COVER, ["mean", "std"])
    }
    report("In force", seconds({"lifelib's BasicTerm_M": project} | in_force, repeats=5))


def different_days() -> None:
    """Monthly pensions and monthly insurances, no two of which pay at the same times."""
    draw, count = np.random.default_rng(0), 100_000
    common = {"amount": draw.uniform(1e3, 1e5, count).round(2), "duration": draw.uniform(0, 10, count)}
    pensions = pd.DataFrame({"age": draw.integers(55, 76, count)} | common)
    covers = pd.DataFrame({"age": draw.integers(20, 60, count), "term": draw.choice([10, 15, 20], count)} | common)
    books = {
        "pensions": (pensions, {"type": "whole_life_annuity", "frequency": 12}),
        "insurances": (covers, MONTHLY_COVER),
    }
    print(f"\n{count:,} monthly policies that all pay on different days, 1,000 scenarios")
    for name, (policies, defaults) in books.items():
        start = time.perf_counter()
        grid(policies, defaults, STATISTICS).compute()
        print(f"  {name:48}{time.perf_counter() - start:9.1f} s", flush=True)


def spreading_error() -> None:
    """Books that are small enough to keep every date, against the same books with their payments spread."""
    from lifecube.models.cashflows.books import book_timeline

    draw, count = np.random.default_rng(0), 1000
    policies = pd.DataFrame({"age": draw.integers(55, 76, count), "duration": draw.integers(0, 600, count) / 60})
    corners = {"theta": [0.01, 0.08], "delta0": 0.04}
    models = [
        {"model": "ar1", "sigma": [0.005, 0.1], "phi": [0, 0.9], **corners},
        {"model": "vasicek", "sigma": 0.02, "kappa": [0.1, 1.4], **corners},
        {"model": "independent", "sigma": 0.1, "theta": 0.04},
    ]
    print("\nThe worst relative error from spreading payments (target: below 1e-5)")
    pension = {"type": "life_annuity", "frequency": 12, "guaranteed_years": 5, "age_gap": -3, "survivor_share": 0.5}
    for name, defaults in (("pensions", pension), ("insurances", MONTHLY_COVER)):
        worst, most = dict.fromkeys(STATISTICS, 0.0), book_timeline.MOST_POINTS
        for interest in models:
            cubes = []
            for book_timeline.MOST_POINTS in (0, most):
                cubes.append(grid(policies, defaults | {"term": 25, "amount": 1e5}, STATISTICS, interest).compute())
            worst = {
                key: max(each, float(abs(cubes[0] / cubes[1] - 1)[f"book_{key}"].max())) for key, each in worst.items()
            }
        print(f"  {name:12}" + "".join(f"  {key} {each:.0e}" for key, each in worst.items()), flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (lifelib_model, different_days, spreading_error)}
    for name in sys.argv[1:] or parts:
        parts[name]()

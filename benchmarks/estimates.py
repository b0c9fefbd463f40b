"""`lifecube build --dry-run` beside the real time. Run `python benchmarks/estimates.py [WORD...]` for some specs."""

from __future__ import annotations

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w
from books import MONTHLY_COVER

from common import ANNUITY, AR1, ENDOWMENT, axis, spec

# Work of over this many seconds must be foreseen within this factor, and hopeless work refused within these seconds.
LEAST_SECONDS, MOST_FACTOR, MOST_TO_REFUSE = 2, 3, 3
UNITS = {"s": 1, "minutes": 60, "hours": 3600, "days": 86400}
PENSION = {"type": "whole_life_annuity", "frequency": 12}
OLD, ONE = {"age": list(range(55, 85))}, {"age": 60, "term": 20}
LEVEL = {"model": "cir2", "level0": 0.05, "level_kappa": 0.2, "level_sigma": 0.05}
LINKED = {"type": "unit_linked", "pays_on": "both", "guarantee": 1, "sigma1": 0.05, "sigma2": axis(0.1, 0.2, 5)}


def ar1(thetas: int, sigmas: int, phis: int = 5) -> dict[str, Any]:
    return AR1 | {
        "theta": axis(0.01, 0.08, thetas),
        "sigma": axis(0.005, 0.02, sigmas),
        "phi": axis(0, 0.9, phis),
        "delta0": 0.03,
    }


def cir(thetas: int, sigmas: int, most: float = 0.1) -> dict[str, Any]:
    return {
        "model": "cir",
        "theta": axis(0.03, 0.07, thetas),
        "kappa": [0.1, 0.5],
        "sigma": axis(0.03, most, sigmas),
        "delta0": 0.03,
    }


def book(file: str, interest: Any, statistics: list[str], defaults: dict[str, Any], **more: Any) -> dict[str, Any]:
    contract = {"type": "portfolio", "file": f"{file}.csv", "columns": {"duration": "duration"}, "defaults": defaults}
    bases = {"mortality": {"table": "soa:2585"}, "pricing": {"rate": 0.03}} | more
    return {"interest": interest, **bases, "grid": {"statistics": statistics}, "contracts": {"book": contract}}


def write_books(folder: Path) -> None:
    draw = np.random.default_rng(0)
    for name, count in {"small": 30, "medium": 5000, "large": 60_000}.items():
        policies = {"age": draw.integers(45, 70, count), "amount": draw.uniform(1e3, 1e5, count).round(2)}
        pd.DataFrame(policies | {"duration": draw.uniform(0, 10, count).round(3)}).to_csv(
            folder / f"{name}.csv", index=False
        )


HJM = {"model": "hjm", "theta": axis(0.01, 0.05, 60), "kappa": 0.2, "sigma": axis(0.005, 0.015, 20)}
COVER = MONTHLY_COVER | {"term": 20}
SPECS = {
    "the reference grid": spec(),
    "the reference grid under cir2": spec(cir(20, 120) | LEVEL | {"delta0": axis(0.01, 0.1, 5)}),
    "monthly pensions": spec(ar1(600, 40), PENSION, **OLD),
    "continuous pensions under cir": spec(cir(200, 150), PENSION | {"timing": "continuous"}, **OLD),
    "weekly annuities": spec(ar1(150, 40), ANNUITY | {"frequency": 52}, age=60),
    "a yearly kurtosis": spec(ar1(100, 50), PENSION | {"frequency": 1}, **OLD, statistics=["kurtosis"]),
    "a monthly kurtosis": spec(ar1(4, 2, 2), ANNUITY | {"frequency": 12}, **ONE, statistics=["kurtosis"]),
    "a kurtosis under cir": spec(cir(3, 10), age=60, term=40, statistics=["kurtosis"]),
    "solved premiums with lapses": spec(ar1(100, 20), MONTHLY_COVER | {"premium": "equivalence"}, term=[10, 20, 30]),
    "reserves by duration": spec(
        ar1(40, 20), ENDOWMENT | {"premium": "equivalence"}, term=30, duration=list(range(30))
    ),
    "parts of the variance": spec(ar1(80, 10), PENSION, **OLD, statistics=["investment_variance"]),
    "a spouse's share, yearly": spec(
        ar1(600, 20), PENSION | {"frequency": 1, "survivor_share": 0.5}, **OLD, age_gap=-3
    ),
    "a spouse's share, monthly": spec(ar1(30, 4), PENSION | {"survivor_share": 0.5}, **OLD, age_gap=-3),
    "a spouse's share, continuous": spec(
        ar1(20, 6), ANNUITY | {"timing": "continuous", "survivor_share": 0.5}, **ONE, age_gap=-3
    ),
    "unit-linked": spec(HJM, LINKED, term=[10, 20], statistics=["mean", "insurance_variance"]),
    "simulated interest": spec(cir(2, 2) | LEVEL | {"rho": 0.5}, **ONE),
    "many paths": spec(
        cir(2, 2) | LEVEL | {"rho": 0.5, "theta": 0.04, "sigma": 0.1, "paths": 300_000}, age=60, term=10
    ),
    "quantiles": spec(ar1(80, 10), statistics=["quantile"]),
    "quantiles under cir": spec(cir(50, 10), statistics=["quantile"]),
    "quantiles under volatile cir": spec(cir(12, 6, 0.35), statistics=["quantile", "cte"], **ONE),
    "quantiles under cir2": spec(cir(2, 3) | LEVEL, statistics=["quantile"], **ONE),
    "quantiles of a loss": spec(ar1(20, 5), ENDOWMENT | {"premium": "equivalence"}, statistics=["quantile"]),
    "quantiles for couples": spec(
        ar1(8, 4), PENSION | {"survivor_share": 0.5}, age=70, age_gap=-3, statistics=["quantile"]
    ),
    "portfolios of annuities": spec(ar1(4, 2), **OLD, term=20, statistics=["portfolio_quantile"], portfolio_size=1000),
    "portfolios of insurances": spec(
        ar1(2, 2, 2), {"type": "term_insurance"}, **OLD, term=20, statistics=["portfolio_cte"], portfolio_size=100
    ),
    "portfolios under cir": spec(
        cir(2, 2), age=[50, 60], term=[10, 20, 30], statistics=["portfolio_quantile"], portfolio_size=100
    ),
    "a book of pensions": book("large", ar1(20, 5), ["mean", "std"], PENSION),
    "a book of insurances": book("large", ar1(20, 5), ["mean", "std"], COVER),
    "a book under cir": book("medium", cir(10, 10), ["mean", "std"], PENSION),
    "a book under ten stresses": book(
        "medium", ar1(4, 2), ["mean", "std"], COVER, mortality={"table": "soa:2585", "multiplier": axis(0.8, 1.25, 10)}
    ),
    "a book's quantiles": book("medium", ar1(4, 2), ["quantile"], PENSION),
    "a small book's quantiles": book("small", ar1(2, 2, 2), ["quantile"], COVER),
}
HOPELESS = {
    "a monthly kurtosis": spec(cir(10, 100), ANNUITY | {"frequency": 12}, age=60, term=40, statistics=["kurtosis"]),
    "simulated interest": spec(cir(100, 100) | LEVEL | {"rho": 0.5, "paths": 1_000_000}, **ONE),
    "portfolios": spec(statistics=["portfolio_quantile"], portfolio_size=1000),
    "quantiles under cir2": spec(cir(300, 300) | LEVEL, statistics=["quantile"], **ONE),
}


def run(folder: Path, given: dict[str, Any], *options: str) -> tuple[float, str]:
    """The seconds of the whole command, and what it printed."""
    (folder / "spec.toml").write_text(tomli_w.dumps(given), "utf-8")
    start, command = time.perf_counter(), [sys.executable, "-m", "lifecube", "build", "spec.toml", *options]
    result = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", check=False)
    return time.perf_counter() - start, result.stdout + result.stderr


def compare(folder: Path, name: str) -> None:
    run(folder, SPECS[name], "--dry-run")  # Compiles the kernels.
    asking, printed = run(folder, SPECS[name], "--dry-run")
    real, built = run(folder, SPECS[name])
    found = re.search(r"roughly ([\d,]+) (\w+)", printed)
    assert found and "Wrote" in built, printed + built
    estimate = int(found[1].replace(",", "")) * UNITS[found[2]]
    missed = real > LEAST_SECONDS and not 1 / MOST_FACTOR <= estimate / real <= MOST_FACTOR
    print(
        f"  {name:34}{real:7.1f} s{estimate:8} s{estimate / real:8.2f}{asking:8.1f} s{'  MISSED' if missed else ''}",
        flush=True,
    )


def main(words: list[str]) -> None:
    with tempfile.TemporaryDirectory() as name:
        write_books(folder := Path(name))
        print(
            f"Real time, estimate, their ratio (target: within a factor of {MOST_FACTOR}), and the dry run's own time"
        )
        for each in SPECS:
            if not words or any(word in each for word in words):
                compare(folder, each)
        print(f"\nRefusals of work that would take days (target: within {MOST_TO_REFUSE} s)")
        for each, given in HOPELESS.items():
            seconds, printed = run(folder, given, "--compress")
            missed = seconds > MOST_TO_REFUSE or "would take hours" not in printed
            print(f"  {each:34}{seconds:7.1f} s{'  MISSED' if missed else ''}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])

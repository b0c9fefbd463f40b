"""The pension grid under each model and pattern of payment. Run `python benchmarks/pensions.py [PART...]`."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from typing import Any

from common import axis, report, seconds

THETA, DELTA0, SIGMA = axis(0.01, 0.08, 10), axis(0.01, 0.04, 4), axis(0.005, 0.03, 5)
AR1 = {"model": "ar1", "theta": THETA, "sigma": SIGMA, "phi": axis(0, 0.9, 5), "delta0": DELTA0}
CIR = {"model": "cir", "theta": THETA, "sigma": axis(0.03, 0.1, 5), "kappa": axis(0.1, 0.9, 5), "delta0": DELTA0}
LEVEL = {"level0": 0.04, "level_kappa": 0.1}
STATE = {"state0": 0.04, "state_kappa": 0.1, "state_sigma": 0.05}
AR2 = {"theta": THETA, "sigma": SIGMA, "phi1": axis(0, 0.72, 5), "phi2": 0.1, "delta0": DELTA0, "delta_lag1": 0.03}
THETAS = axis(0.01, 0.08, 40)
# Each has 1,000 scenarios. A model with few parameters has longer axes.
OTHERS = {
    "ar1, stationary": {"model": "ar1", "theta": THETAS, "sigma": SIGMA, "phi": AR1["phi"]},
    "ar2": {"model": "ar2", **AR2},
    "arp of order 4": {"model": "arp", **AR2, "phi3": -0.1, "phi4": 0.1, "delta_lag2": 0.03, "delta_lag3": 0.04},
    "fixed": {"model": "fixed", "theta": axis(0.01, 0.08, 1000)},
    "independent": {"model": "independent", "theta": THETAS, "sigma": axis(0.005, 0.03, 25)},
    "car1": AR1 | {"model": "car1", "phi": axis(0.1, 0.9, 5)},
    "car2": {"model": "car2", "theta": THETAS, "sigma": SIGMA, "a1": axis(-5, -1, 5), "a2": -1},
    "vasicek": CIR | {"model": "vasicek", "sigma": SIGMA},
    "hjm, from Ho-Lee up": {"model": "hjm", "theta": THETAS, "sigma": axis(0.002, 0.01, 5), "kappa": axis(0, 0.4, 5)},
    "cir_brownian": CIR | {"model": "cir_brownian"},
    "cir2_brownian": CIR | LEVEL | {"model": "cir2_brownian"},
    "cir2": CIR | LEVEL | {"model": "cir2", "level_sigma": 0.05},
    "cir3": CIR | LEVEL | STATE | {"model": "cir3"},
}
MONTHLY, CONTINUOUS = {"frequency": 12}, {"timing": "continuous"}


def pension(interest: Mapping[str, Any] = AR1, age_gap: int | None = None, **options: Any) -> Callable[[], Any]:
    """1,000 scenarios, ages 55 to 84 and three statistics of a whole life annuity."""
    import lifecube as lc

    spec = {
        "interest": dict(interest),
        "mortality": {"table": "soa:2585"},
        "grid": {"age": list(range(55, 85))} | ({} if age_gap is None else {"age_gap": age_gap}),
        "contracts": {"pension": {"type": "whole_life_annuity", **options}},
    }
    return lc.Grid.from_dict(spec).compute


def targets() -> None:
    for name, task, most in (
        ("ar1, monthly", pension(**MONTHLY), 15),
        ("cir, yearly", pension(CIR), 5),
        ("cir, monthly", pension(CIR, **MONTHLY), 60),
    ):
        report(name, seconds({"ar1, yearly": pension(), name: task}), most)


def models() -> None:
    for title, options in (("Monthly", MONTHLY), ("Continuous", CONTINUOUS)):
        tasks = {name: pension(each, **options) for name, each in ({"ar1": AR1, "cir": CIR} | OTHERS).items()}
        report(f"{title} pensions", seconds({"ar1, yearly": pension()} | tasks, repeats=3))


def terms() -> None:
    import lifecube as lc

    certain = {"certain": {"type": "annuity_certain", **MONTHLY}}
    for name, interest in {"ar1": AR1, "cir": CIR, "ar2": OTHERS["ar2"]}.items():
        tasks = {f"{term} years": lc.Grid(interest=interest, contracts=certain, term=term).compute for term in (20, 80)}
        report(f"A monthly annuity-certain under {name}", seconds(tasks), 6)


def couples() -> None:
    single = {"one life": pension()}
    statuses = {status: pension(age_gap=-3, life_status=status) for status in ("joint", "last_survivor")}
    report("Two lives, yearly", seconds(single | statuses), 2)
    report("A spouse's share, yearly", seconds(single | {"50%": pension(age_gap=-3, survivor_share=0.5)}), 20)


def monthly_share() -> None:
    import resource

    tasks = {"one life": pension(**MONTHLY), "50%": pension(age_gap=-3, survivor_share=0.5, **MONTHLY)}
    report("A spouse's share, monthly", seconds(tasks, repeats=1))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"  Peak memory of this process: {peak:,.0f} MB (target: under 1,000)")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (targets, models, terms, couples, monthly_share)}
    for name in sys.argv[1:] or parts:
        parts[name]()

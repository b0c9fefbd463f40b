"""Grid.compute() for each kind of model and contract. Run `python benchmarks/compute.py [PART...]`."""

from __future__ import annotations

import sys

import numpy as np

from common import ANNUITY, AR1, DELTA0, ENDOWMENT, PHI, SIGMA, THETA, axis, computing, report, seconds

KAPPA = axis(0.05, 0.5, 10)
CIR = {"model": "cir", "theta": THETA, "kappa": KAPPA, "sigma": axis(0.02, 0.11, 10), "delta0": DELTA0}
LEVEL = {"level0": 0.05, "level_kappa": 0.1}
STATE = {"state0": 0.05, "state_kappa": 0.1, "state_sigma": 0.05}
HJM = {"model": "hjm", "theta": THETA, "shift": axis(-0.01, 0.008, 10), "sigma": SIGMA, "kappa": KAPPA}
AUTOREGRESSION = {
    "theta": THETA,
    "sigma": SIGMA,
    "phi1": axis(0, 0.72, 10),
    "phi2": 0.1,
    "delta0": DELTA0,
    "delta_lag1": 0.03,
}
# Each has 20,000 scenarios. A model with few parameters has longer axes.
GAUSSIAN = {
    "ar1": AR1,
    "ar1, stationary": {"model": "ar1", "theta": axis(0.01, 0.1, 200), "sigma": SIGMA, "phi": PHI},
    "ar2": {"model": "ar2", **AUTOREGRESSION},
    "arp of order 4": {
        "model": "arp",
        **AUTOREGRESSION,
        "phi3": -0.1,
        "phi4": 0.1,
        "delta_lag2": 0.03,
        "delta_lag3": 0.04,
    },
    "fixed": {"model": "fixed", "theta": axis(0.01, 0.1, 20_000)},
    "independent": {"model": "independent", "theta": axis(0.01, 0.1, 200), "sigma": axis(0.002, 0.02, 100)},
    "car1": AR1 | {"model": "car1", "phi": axis(0.05, 0.95, 10)},
    "car2": {"model": "car2", "theta": THETA, "sigma": SIGMA, "a1": axis(-5, -0.5, 10), "a2": axis(-5, -0.5, 10)},
    "vasicek": CIR | {"model": "vasicek", "sigma": SIGMA},
    "hjm": HJM,
    "cir_brownian": CIR | {"model": "cir_brownian"},
    "cir2_brownian": CIR | LEVEL | {"model": "cir2_brownian"},
}
FEW = AR1 | {"sigma": [0.01, 0.02], "phi": [0.2, 0.6]}


def commutation_columns() -> object:
    """The reference grid's 48 million means at fixed rates, in pyliferisk's fastest form."""
    import pyliferisk
    import pymort

    table = [0, *(1000 * pymort.MortXML.from_id(5).Tables[0].Values["vals"])]
    ages = np.arange(20, 80)[:, None]
    ends = ages + np.arange(1, 41)

    def means() -> object:
        result = np.empty((20_000, 60, 40))
        for row, rate in enumerate(np.linspace(0.01, 0.1, 20_000).tolist()):
            columns = pyliferisk.Actuarial(nt=table, i=rate)
            n, d = np.array(columns.Nx + [0] * 20), np.array(columns.Dx)
            result[row] = (n[ages] - n[ends]) / d[ages]
        return result

    return means


def reference() -> None:
    fill = {"np.full, three arrays": lambda: [np.full(48_000_000, 1.0) for _ in range(3)]}
    report("The reference grid", times := seconds(fill | {"compute()": computing()}, repeats=15), 4)
    times |= seconds({"pyliferisk": commutation_columns()}, repeats=3)
    ours, theirs = 144 / times["compute()"], 48 / times["pyliferisk"]
    print(
        f"  Million values a second: {ours:,.0f}, and pyliferisk {theirs:.1f}: {ours / theirs:.0f} times (target: 20)"
    )


def gaussian() -> None:
    report("Yearly Gaussian models", seconds({name: computing(each) for name, each in GAUSSIAN.items()}), 1.5)


def payments() -> None:
    for name, options in (("Monthly", {"frequency": 12}), ("Continuous", {"timing": "continuous"})):
        for statistics in (["mean", "variance"], ["mean", "variance", "skewness"]):
            shapes = {"1 age, 1 term of 40 years": {"age": 40, "term": 40}, "60 ages, 40 terms": {}}
            tasks = {
                size: computing(FEW, ANNUITY | options, statistics=statistics, **grid) for size, grid in shapes.items()
            }
            report(f"{name} annuity up to the {statistics[-1]}, 800 scenarios", seconds(tasks, repeats=3))


def cir() -> None:
    two = {"statistics": ["mean", "variance"]}
    report("Endowment", seconds({"ar1": computing(AR1, ENDOWMENT), "cir": computing(CIR, ENDOWMENT)}), 2)
    report("Annuity, mean and variance", seconds({"ar1": computing(AR1, **two), "cir": computing(CIR, **two)}), 2)
    family = {
        "ar1": AR1,
        "cir": CIR,
        "cir2": CIR | LEVEL | {"model": "cir2", "level_sigma": 0.05},
        "cir3": CIR | LEVEL | STATE | {"model": "cir3"},
        "dynamic_mean": CIR | LEVEL | STATE | {"model": "dynamic_mean", "level_sigma": 0.05},
    }
    report("Annuity with skewness", seconds({name: computing(each) for name, each in family.items()}, repeats=3))


def premiums() -> None:
    tasks = {"without a premium": computing(AR1, ENDOWMENT)}
    tasks["with a premium solved in each cell"] = computing(AR1, ENDOWMENT | {"premium": "equivalence"})
    report("The reference grid's endowment", seconds(tasks), 4)


def unit_linked() -> None:
    fund = {"type": "unit_linked", "pays_on": "both", "guarantee": 1, "sigma1": 0.05, "sigma2": 0.15}
    contracts = {"endowment": ENDOWMENT, "guarantee": fund, "guarantee and cap": fund | {"cap": 3}}
    report(
        "Unit-linked under hjm", seconds({name: computing(HJM, each) for name, each in contracts.items()}, repeats=3)
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (reference, gaussian, payments, cir, premiums, unit_linked)}
    for name in sys.argv[1:] or parts:
        parts[name]()

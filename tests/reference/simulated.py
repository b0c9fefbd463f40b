"""Makes `simulated.csv`, the tails of some policies on the Standard Ultimate Life Table, by plain simulation.

In `tests/`, `python -m reference.simulated` checks the stored values against a new sample, and `--write` replaces them.
The stored standard errors are smaller than those of this sample, so replacing them would make the tests less strict.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from reference import sampling

FILE = Path(__file__).with_name("simulated.csv")
PATHS, PATHS_AT_ONCE = 1_000_000, 10_000
LAST_AGE = 130
AR1 = {"model": "ar1", "theta": 0.05, "delta0": 0.04, "phi": 0.5}
VASICEK = {"model": "vasicek", "theta": 0.05, "delta0": 0.04, "kappa": 0.1, "sigma": 0.01}
CIR = {"model": "cir", "theta": 0.08, "delta0": 0.06, "kappa": 0.23, "sigma": 0.085}
AT_40, LIMIT = {"age": 40, "term": 20}, {"age": 40, "term": 20, "portfolio_size": "inf"}
CASES = {
    "mild-endowment": (AR1 | {"sigma": 0.01}, "endowment", AT_40),
    "strong-term": (AR1 | {"sigma": 0.03, "phi": 0.9}, "term_insurance", AT_40),
    "vasicek-annuity": (VASICEK, "whole_life_annuity", {"age": 65}),
    "cir-endowment": (CIR | {"sigma": 0.15}, "endowment", AT_40),
    "cir-term": (CIR | {"sigma": 0.15}, "term_insurance", AT_40),
    "ar1-certain": (AR1 | {"sigma": 0.03}, "annuity_certain", {"term": 40}),
    "endowment-limit": (VASICEK, "endowment", LIMIT),
    "cir-certain": (CIR, "annuity_certain", {"term": 40}),
    "loss": (VASICEK, "endowment", AT_40, 0.0309241388),
    "loss-limit": (VASICEK | {"sigma": 0.02}, "endowment", LIMIT, 0.0336948827),
    "cir-loss-limit": (CIR, "endowment", LIMIT, 0.0216216978),
    "hundred-annuities": (VASICEK, "whole_life_annuity", {"age": 65, "portfolio_size": 100}),
    "hundred-terms": (VASICEK, "term_insurance", AT_40 | {"portfolio_size": 100}),
    "independent-certain": ({"model": "independent", "theta": 0.07, "sigma": 0.1}, "annuity_certain", {"term": 20}),
}


def case_spec(case):
    """Its interest, its contract and its keys of [grid]."""
    interest, kind, grid, *premium = CASES[case]
    contract = {"type": kind} | ({"timing": "immediate"} if case == "independent-certain" else {})
    return interest, contract | ({"premium": premium[0]} if premium else {}), grid


def present_values(case, paths):
    """For one policy, or for each policy of a portfolio."""
    (interest, contract, grid), random = case_spec(case), np.random.default_rng(0)
    policy, size = {"term": LAST_AGE - grid.get("age", 0)} | contract | grid, grid.get("portfolio_size", 1)
    model = sampling.Interest(interest, policy["term"])
    expected = sampling.expected_payments(policy, model.times, 1) if size == "inf" else None
    draws = (model.draw(random, PATHS_AT_ONCE)[0] for _ in range(paths // PATHS_AT_ONCE))
    return np.concatenate(
        [expected @ v if size == "inf" else sampling.sample(policy, v, random, size) / size for v in draws]
    )


def simulate(stored, paths=PATHS):
    """The table anew, for the stored cases, statistics and points."""
    table = stored.copy()
    for case, rows in stored.groupby("case"):
        values = present_values(case, paths)
        table.loc[rows.index, "std"] = values.std()
        for statistic, own in rows.groupby("statistic"):
            points = ([0.5], own.point) if statistic == "exceedance" else (own.point, [])
            found = sampling.tails(values, *points)[statistic.removeprefix("portfolio_")]
            table.loc[own.index, ["value", "stderr"]] = np.transpose(found)
    return table


def standard_errors_apart(stored, table):
    return (table.value - stored.value).abs() / (np.hypot(table.stderr, stored.stderr) + 1e-12)


if __name__ == "__main__":
    stored = pd.read_csv(FILE)
    table = simulate(stored)
    apart = standard_errors_apart(stored, table)
    print(f"{len(table)} values, at most {apart.max():.1f} standard errors from the stored ones")
    if "--write" in sys.argv:
        table.to_csv(FILE, index=False, float_format="%.10g")
    sys.exit(int(apart.max() > 4 and "--write" not in sys.argv))

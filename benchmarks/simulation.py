"""The bias of the simulation's time step, on affine cases whose exact values are known, and its cost."""

from __future__ import annotations

import time

import xarray as xr

import lifecube as lc

ORDINARY = {
    "theta": 0.06,
    "kappa": 0.3,
    "sigma": 0.15,
    "delta0": 0.04,
    "level0": 0.08,
    "level_kappa": 0.2,
    "level_sigma": 0.1,
}
CASES = {"σ = 0.15": ORDINARY, "σ = 0.4, far from Feller's condition": ORDINARY | {"sigma": 0.4}}
STEPS, PATHS = [4, 16, 64], 2**19


def bond(**interest: object) -> xr.Dataset:
    return lc.Grid(interest=lc.CIR2(**interest), contracts={"bond": lc.ZeroCouponBond()}, term=10).compute()


if __name__ == "__main__":
    for name, case in CASES.items():
        exact, simulated = bond(**case), bond(**case, solver="simulate", steps=STEPS, paths=PATHS)
        print(f"\nA 10-year bond under cir2 with {name}: error ± standard error, in % of the value, {PATHS:,} paths")
        for steps in STEPS:
            cell = simulated.sel(steps=steps)
            print(f"  {steps:3} steps a year:", end="")
            for each in exact.data_vars:
                bias, error = float(cell[each] / exact[each] - 1), float(cell[f"{each}_stderr"] / abs(exact[each]))
                print(f"  {each.removeprefix('bond_')} {bias:+.4%} ± {error:.4%}", end="")
            print(flush=True)
    start = time.perf_counter()
    cell = bond(**ORDINARY, rho=0.5)
    error = float(cell.bond_mean_stderr / cell.bond_mean)
    print(f"\nWith rho = 0.5 and the default paths: standard error {error:.4%}, in {time.perf_counter() - start:.2f} s")

"""The reference grid, and timing in turns, so that a busy spell on the machine weighs on all alike."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable, Mapping
from typing import Any

REPEATS = 7


def axis(start: float, stop: float, num: int) -> dict[str, float]:
    return {"start": start, "stop": stop, "num": num}


THETA, DELTA0 = axis(0.01, 0.105, 20), axis(0.01, 0.1, 10)
SIGMA, PHI = axis(0.002, 0.02, 10), axis(0, 0.9, 10)
AR1 = {"model": "ar1", "theta": THETA, "sigma": SIGMA, "phi": PHI, "delta0": DELTA0}
ANNUITY, ENDOWMENT = {"type": "life_annuity"}, {"type": "endowment"}


def spec(interest: Mapping[str, Any] = AR1, *contracts: Mapping[str, Any], **grid: Any) -> dict[str, Any]:
    """By default the reference grid: 20,000 scenarios, 60 ages, 40 terms and three statistics of a life annuity."""
    return {
        "interest": dict(interest),
        "mortality": {"table": "soa:5"},
        "grid": {"age": list(range(20, 80)), "term": list(range(1, 41)), **grid},
        "contracts": {each["type"]: dict(each) for each in contracts or [ANNUITY]},
    }


def computing(*arguments: Any, **grid: Any) -> Callable[[], Any]:
    import lifecube as lc

    return lc.Grid.from_dict(spec(*arguments, **grid)).compute


def seconds(tasks: Mapping[str, Callable[[], Any]], repeats: int = REPEATS) -> dict[str, float]:
    """Each task's median time. The first of several rounds warms up, and does not count."""
    times: dict[str, list[float]] = {name: [] for name in tasks}
    for _ in range(repeats + 1):
        for name, task in tasks.items():
            start = time.perf_counter()
            result = task()
            times[name].append(time.perf_counter() - start)
            del result
    return {name: statistics.median(each[1:]) for name, each in times.items()}


def report(title: str, times: Mapping[str, float], most: float | None = None) -> None:
    """Times as ratios to the first."""
    print(f"\n{title}" + (f" (target: at most {most})" if most else ""))
    base = next(iter(times.values()))
    for name, each in times.items():
        print(
            f"  {name:48}{each:9.3f} s{each / base:9.2f}" + ("  MISSED" if most and each > most * base else ""),
            flush=True,
        )

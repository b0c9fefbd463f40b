"""Does a slice cost more when the cube is large? Compares the 2.3 GB reference cube with one a hundredth of its size.

Run `python benchmarks/slices.py`, with 2.4 GB free in the temporary folder. `--ages 2` is a quick trial.
The cubes have just been written, so they are read from the system's cache where memory allows.
"""

from __future__ import annotations

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from common import report, seconds

MOST_TIMES_AS_LONG = 2
MOST_MEGABYTES = 300
MOST_TIMES_THE_IMPORT = 1.2
REPEATS = 5
LARGE = {"theta": 20, "sigma": 10, "phi": 10, "delta0": 10}
SMALL = {"theta": 5, "sigma": 5, "phi": 4, "delta0": 2}
RANGES = {"theta": (0.01, 0.105), "sigma": (0.002, 0.02), "phi": (0, 0.9), "delta0": (0.01, 0.1)}

# Runs the command, then times the same slice once more without the imports, which are most of a command's time.
_CHILD = """
import json, sys, time
from lifecube.cli import main
path, *words = sys.argv[1:]
sys.argv[1:] = ["slice", path, *words, "--format", "csv"]
try:
    main()
except SystemExit as ending:
    assert not ending.code
from lifecube.outputs.exports.exporting import export_bytes
from lifecube.outputs.storage.opening import open_cube
from lifecube.outputs.queries.selection import parse_selection, select
start = time.perf_counter()
with open_cube(path) as cube:
    export_bytes(select(cube, at=parse_selection(words)), "csv")
inside = time.perf_counter() - start
if sys.platform == "win32":
    import psutil
    peak = psutil.Process().memory_info().peak_wset
else:
    import resource
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(json.dumps({"inside": inside, "megabytes": peak / 1e6}))
"""


def build(path: Path, points: dict[str, int], ages: int) -> None:
    """In another process, because a child's peak memory counts that of its parent at the start."""
    axes = {name: {"start": start, "stop": stop, "num": points[name]} for name, (start, stop) in RANGES.items()}
    spec: dict[str, Any] = {
        "interest": {"model": "ar1", **axes},
        "mortality": {"table": "soa:5"},
        "grid": {"age": list(range(20, 20 + ages)), "term": list(range(1, 41))},
        "contracts": {"annuity": {"type": "life_annuity"}, "savings": {"type": "endowment"}},
    }
    path.with_suffix(".toml").write_text(tomli_w.dumps(spec), encoding="utf-8")
    subprocess.run([sys.executable, "-m", "lifecube", "build", path.with_suffix(".toml"), "-o", path], check=True)


def run_slice(path: Path, words: list[str]) -> dict[str, float]:
    start = time.perf_counter()
    output = subprocess.run([sys.executable, "-c", _CHILD, path, *words], check=True, stdout=subprocess.PIPE).stdout
    elapsed = time.perf_counter() - start
    figures: dict[str, float] = json.loads(output.splitlines()[-1])
    return figures | {"command": elapsed - figures["inside"]}


def start_up(path: Path, words: list[str], repeats: int) -> float:
    """The whole command, as a multiple of the import that it cannot do without."""
    commands = {
        "import xarray": ["-c", "import xarray"],
        "lifecube slice": ["-m", "lifecube", "slice", str(path), *words],
    }
    run = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
    times = seconds({name: partial(run, [sys.executable, *each]) for name, each in commands.items()}, 3 * repeats)
    report("Starting", times, MOST_TIMES_THE_IMPORT)
    return times["lifecube slice"] / times["import xarray"]


def main(ages: int = 60, repeats: int = REPEATS) -> bool:
    """Print the figures, and say whether they meet the targets."""
    point = {name: stop for name, (_, stop) in RANGES.items()} | {"age": 19 + ages, "term": 20}
    met = True
    with tempfile.TemporaryDirectory() as folder:
        cubes = [Path(folder, "small.nc"), Path(folder, "large.nc")]
        for path, points in zip(cubes, (SMALL, LARGE), strict=True):
            build(path, points, ages)
        print("Cubes of {:,.1f} MB and {:,.1f} MB".format(*(path.stat().st_size / 1e6 for path in cubes)))
        print(f"{'':14}{'whole command (ms)':>24}{'open and read (ms)':>24}{'peak':>8}")
        print(f"{'slice':14}" + f"{'small':>8}{'large':>8}{'ratio':>8}" * 2 + f"{'MB':>8}")
        for along in (None, *point):
            words = [f"{name}={value}" for name, value in point.items() if name != along]
            # Taking turns, so that a busy spell on the machine weighs on both.
            runs = [[run_slice(path, words) for path in cubes] for _ in range(repeats)]
            line = f"{f'along {along}' if along else 'one point':14}"
            for kind in ("command", "inside"):
                small, large = (statistics.median(pair[side][kind] for pair in runs) * 1000 for side in (0, 1))
                line += f"{small:8.1f}{large:8.1f}{large / small:8.2f}"
                met &= large <= MOST_TIMES_AS_LONG * small
            peak = max(pair[1]["megabytes"] for pair in runs)
            met &= peak < MOST_MEGABYTES
            print(f"{line}{peak:8.0f}", flush=True)
        met &= (
            start_up(cubes[1], [f"{name}={value}" for name, value in point.items()], repeats) <= MOST_TIMES_THE_IMPORT
        )
    print(f"Targets (ratios at most {MOST_TIMES_AS_LONG}, under {MOST_MEGABYTES} MB): {'met' if met else 'MISSED'}")
    return met


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ages", type=int, default=60, help="ages in both cubes; 60 gives the reference size")
    parser.add_argument("--repeats", type=int, default=REPEATS)
    sys.exit(not main(**vars(parser.parse_args())))

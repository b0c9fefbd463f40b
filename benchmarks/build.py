"""`lifecube build` of 2.3 GB beside a bare netCDF4 write, as whole processes. Needs 2.4 GB in the temporary folder."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import tomli_w

from common import ANNUITY, AR1, ENDOWMENT, axis, report, seconds, spec

MOST_MEGABYTES = 700
_BARE = """
import netCDF4, numpy as np
block = np.random.default_rng(0).random((1000, 60, 40))
with netCDF4.Dataset(sys.argv[1], "w") as file:
    for name, size in (("scenario", 20_000), ("age", 60), ("term", 40)):
        file.createDimension(name, size)
    for name in "abcdef":
        variable = file.createVariable(name, "f8", tuple(file.dimensions), fill_value=False)
        for start in range(0, 20_000, len(block)):
            variable[start : start + len(block)] = block
with open(sys.argv[1], "r+b") as file:
    os.fsync(file.fileno())
"""
_BUILD = """
from lifecube.cli import main
sys.argv[1:] = ["build", sys.argv[2], "-o", sys.argv[1]]
try:
    main()
except SystemExit as end:
    assert not end.code
"""
_PEAK = """
if sys.platform == "win32":
    import psutil
    print(psutil.Process().memory_info().peak_wset)
else:
    import resource
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


def main(folder: Path) -> None:
    peaks: dict[str, float] = {}

    def run(code: str, name: str, sync: bool = True) -> object:
        """Gives the cube, which is removed when the timer lets go of it."""
        cube = tempfile.TemporaryDirectory(dir=folder)
        code = "import os, sys\n" + ("" if sync else "os.fsync = lambda _: None\n") + code + _PEAK
        command = [sys.executable, "-c", code, Path(cube.name, "cube.nc"), folder / f"{name}.toml"]
        peaks[name] = max(
            peaks.get(name, 0), int(subprocess.run(command, check=True, capture_output=True).stdout) / 1e6
        )
        return cube

    sizes = {"tenth": 2, "half": 10, "whole": 20}
    for name, thetas in sizes.items():
        given = spec(AR1 | {"theta": axis(0.01, 0.105, thetas)}, ANNUITY, ENDOWMENT)
        (folder / f"{name}.toml").write_text(tomli_w.dumps(given), "utf-8")
    for sync in (True, False):
        tasks = {
            "bare netCDF4": partial(run, _BARE, "bare", sync),
            "lifecube build": partial(run, _BUILD, "whole", sync),
        }
        report("With the sync" if sync else "Without the sync", seconds(tasks, repeats=5), 1.5 if sync else None)
    report(
        "From a tenth of the size to the whole", seconds({name: partial(run, _BUILD, name) for name in sizes}, 3), 10
    )
    print(f"\nPeak memory (target: at most {MOST_MEGABYTES} MB)")
    for name in sizes:
        print(f"  {name:8}{peaks[name]:6.0f} MB" + ("  MISSED" if peaks[name] > MOST_MEGABYTES else ""))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

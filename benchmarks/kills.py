"""Does a kill ever lose or change anything? Builds are killed at random moments, over both formats.

Run `python benchmarks/kills.py`, which takes about ten minutes. `--kills 50` is a quick trial.
Each build replaces an older cube, and is started again after each kill until it ends. After every kill the name must
hold the older cube or the new one, bit for bit, and the user's files beside it must be as they were.
"""

from __future__ import annotations

import argparse
import multiprocessing
import os
import random
import sys
import tempfile
import time
from collections import Counter
from functools import cache
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import xarray as xr
import zarr  # noqa: F401 (so that no build has to import it)

import lifecube as lc
from lifecube.grids.planning import chunks
from lifecube.outputs.storage import zarr_store

# The cube's name, whether it is compressed, and whether the file system can swap two folders in one step.
KINDS = [("c.nc", False, True), ("c.zarr", False, True), ("c.nc", True, True), ("c.zarr", True, False)]
NEIGHBOURS = ("c.nc.old", "c.zarr.old/notes.txt")
chunks.BLOCK_BYTES = 200_000


def grid(version: int) -> lc.Grid:
    interest = lc.AR1(theta=[0.02, 0.04, 0.06], sigma=[0.01, 0.02], phi=[0, 0.3, 0.6], delta0=0.03 + version / 100)
    lives = {"age": list(range(20, 80)), "term": list(range(1, 21)), "mortality": lc.table("sult")}
    return lc.Grid(interest=interest, contracts={"annuity": lc.LifeAnnuity()}, **lives)


@cache
def expected(version: int) -> xr.Dataset:
    return grid(version).compute(workers=1)


def build(path: Path, version: int, compress: bool, can_swap: bool, pipe: Connection) -> None:
    if not can_swap:
        zarr_store.exchange = lambda first, second: False
    checked = grid(version)
    pipe.send(time.monotonic())
    lc.build(checked, path, compress=compress, workers=1)
    pipe.send(time.monotonic())


def run(context: Any, arguments: tuple[Any, ...], kill_after: float | None) -> float | None:
    """The seconds that the build took, or None if it was killed first."""
    ours, theirs = context.Pipe()
    child = context.Process(target=build, args=(*arguments, theirs))
    child.start()
    theirs.close()
    start = ours.recv()
    if ours.poll(kill_after):
        seconds = ours.recv() - start  # An EOFError here means that the build failed, and it has said why.
        child.join()
        return float(seconds)
    child.kill()
    child.join()
    return None


def version_at(path: Path) -> int | None:
    with lc.open_cube(path) as cube:
        return next((version for version in (0, 1) if expected(version).identical(cube.load())), None)


def what_was_left(path: Path, version: int) -> str:
    """After a kill. Anything in capitals is a fault."""
    aside = [each for each in path.parent.glob(f"{path.name}.{'?' * 16}") if each.is_dir()]
    if any((path.parent / name).read_text("utf-8") != name for name in NEIGHBOURS):
        return "A USER'S FILE CHANGED"
    if not path.exists():
        return "the older cube, set aside" if aside and version_at(aside[0]) == 1 - version else "NO CUBE"
    if (found := version_at(path)) is None:
        return "A DIFFERENT CUBE"
    if found == version:
        return "the new cube"
    return "the older cube, and work to resume" if Path(f"{path}.partial").exists() else "the older cube"


def kill_builds(
    context: Any, path: Path, options: tuple[bool, bool], kills: float, chance: random.Random
) -> tuple[Counter[str], list[bool]]:
    """What the kills left, and whether each build that ended was sound."""
    for each in NEIGHBOURS:
        (path.parent / each).parent.mkdir(exist_ok=True)
        (path.parent / each).write_text(each, "utf-8")
    before = {path, *path.parent.iterdir()}
    seconds = min(run(context, (path, version, *options), None) or 0.0 for version in (0, 1, 0))
    outcomes, endings, version = Counter[str](), [], 1
    while True:
        moment = chance.uniform(0, 1.2 * seconds) if outcomes.total() < kills else None
        if run(context, (path, version, *options), moment) is None:
            outcomes[left := what_was_left(path, version)] += 1
            version = 1 - version if left == "the new cube" else version
            continue
        endings.append(version_at(path) == version and set(path.parent.iterdir()) == before)
        if moment is None:
            return outcomes, endings
        version = 1 - version


def main(kills: int = 1_000, seed: int = 1) -> bool:
    method = "forkserver" if "forkserver" in multiprocessing.get_all_start_methods() else "spawn"
    context, chance = multiprocessing.get_context(method), random.Random(seed)
    # The server imports this file once, and each build is then forked in a moment.
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(Path(__file__).parent), os.getenv("PYTHONPATH")]))
    context.set_forkserver_preload(["kills"])
    is_sound = True
    for name, compress, can_swap in KINDS:
        with tempfile.TemporaryDirectory() as folder:
            outcomes, endings = kill_builds(
                context, Path(folder, name), (compress, can_swap), kills / len(KINDS), chance
            )
        how = (", compressed" if compress else "") + ("" if can_swap else ", in two renames")
        print(f"{name}{how}: {outcomes.total()} kills left")
        for outcome, count in outcomes.most_common():
            print(f"  {count:6} times {outcome}")
        print(
            f"  Of {len(endings)} builds that ended, {endings.count(False)} were different or left a file behind.",
            flush=True,
        )
        is_sound &= all(endings) and not any(map(str.isupper, outcomes))
    print(f"Target (nothing lost or different): {'met' if is_sound else 'MISSED'}")
    return is_sound


if __name__ == "kills":
    expected(0)  # The process from which the builds are forked has then loaded the kernels.
elif __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=1_000)
    parser.add_argument("--seed", type=int, default=1)
    sys.exit(not main(**vars(parser.parse_args())))

"""What many tests need."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lifecube as lc

ROOT = Path(__file__).parent.parent
PUBLISHED = ROOT / "tests" / "published"
REFERENCE = ROOT / "tests" / "reference"
MOMENTS = ["mean", "variance", "skewness"]
COMMAND = [sys.executable, "-m", "lifecube"]


def compute(interest, contract, mortality=None, statistics=MOMENTS, **grid):
    """The cube of one contract, which is named x."""
    return lc.Grid(
        interest=interest, contracts={"x": contract}, mortality=mortality, statistics=statistics, **grid
    ).compute()


def values(*arguments, **grid):
    """The statistics of a grid with one cell, by name."""
    return {name[2:]: float(value) for name, value in compute(*arguments, **grid).data_vars.items()}


def rates(first_age, *qx):
    return {"table": {"age": list(range(first_age, first_age + len(qx))), "qx": list(qx)}}


def assert_agrees(found, expected, tolerance=1e-9, shape_tolerance=None):
    """To a relative tolerance. Skewness and kurtosis can cross 0, so they get a small absolute one too."""
    for name, value in found.items():
        if name in ("skewness", "kurtosis"):
            allowed = shape_tolerance or tolerance
            target = pytest.approx(expected[name], rel=allowed, abs=allowed / 1000, nan_ok=True)
        else:
            rounding = 1e-13 * expected["variance"] if name.endswith("_variance") else 0
            target = pytest.approx(expected[name], rel=tolerance, abs=rounding + 1e-40)
        assert value == target, f"{name} is {value}, not {target}"


def run(*arguments, cwd=None, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, encoding="utf-8", cwd=cwd, check=False, **options
    )


def program(*names):
    """A system program's path. Without it the test is skipped, but never in CI."""
    for name in names:
        if found := shutil.which(name):
            return found
    if os.environ.get("CI"):
        pytest.fail(f"{names[0]} is missing, and CI must install it")
    pytest.skip(f"{names[0]} is not installed")


def stored(path):
    """A cube on disk, read whole and closed."""
    with lc.open_cube(path) as cube:
        return cube.load()

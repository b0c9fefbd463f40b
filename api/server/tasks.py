"""What is done with a posted spec, always in a child process."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from lifecube.building import build
from lifecube.common.errors import LifecubeError, LifecubeWarning
from lifecube.common.workers import count_workers
from lifecube.grids.grid import Grid
from lifecube.grids.planning.estimates import duration
from lifecube.grids.planning.workload import least_seconds
from lifecube.grids.spec.parsing import parse_spec
from lifecube.inputs.files import Files
from lifecube.server import limits

_ADVICE = "Ask for less, or use lifecube build, which has no such limit."


def load_libraries(report: Callable[[float], object]) -> None:
    """A task whose arrival makes the child import this module, so that the first spec need not wait for that."""


def check_spec(report: Callable[[float], object], spec: bytes, folder: Path) -> tuple[int, list[str]]:
    """The number of cells, and the warnings."""
    with _collected_warnings() as found:
        plan = _grid_within_limits(spec, folder)._plan
    return plan.cells, list(filter(None, [*found, plan.missing()]))


def build_spec(report: Callable[[float], object], spec: bytes, folder: Path, path: Path) -> list[str]:
    """Gives the warnings. The spec is checked again, because its files may have changed while it waited."""
    with _collected_warnings() as found:
        # One core is left for the slices.
        build(_grid_within_limits(spec, folder), path, workers=max(1, count_workers(None) - 1), progress=report)
    return found


def _grid_within_limits(spec: bytes, folder: Path) -> Grid:
    try:
        grid = Grid._from_files(parse_spec(spec, "The text"), Files(folder, root=folder))
    except RecursionError:
        raise LifecubeError("The spec is nested too deeply.") from None
    if (cells := grid._plan.cells) > limits.JOB_CELLS:
        raise LifecubeError(f"This cube has {cells:,} cells, and a job's limit is {limits.JOB_CELLS:,}. {_ADVICE}")
    if (seconds := least_seconds(grid._plan)) > limits.JOB_CORE_SECONDS:
        raise LifecubeError(
            f"This cube would take at least {duration(seconds)} on one core, and a job's limit is "
            f"{duration(limits.JOB_CORE_SECONDS)} of work. {_ADVICE}"
        )
    return grid


@contextmanager
def _collected_warnings() -> Iterator[list[str]]:
    found: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", LifecubeWarning)
        yield found
    found += dict.fromkeys(str(each.message) for each in caught if each.category is LifecubeWarning)

"""The Grid: a spec as a Python object."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lifecube.common.workers import count_cores, count_workers
from lifecube.grids.execution.computing import compute_lazily, compute_now
from lifecube.grids.planning.estimates import refuse_if_slow
from lifecube.grids.planning.plan import Plan
from lifecube.grids.spec.checked import Spec
from lifecube.grids.spec.parsing import read_spec_file
from lifecube.inputs.files import Files

if TYPE_CHECKING:
    import xarray as xr


class Grid:
    """Contracts under every combination of assumptions. Making one checks all of it, and reads its files.

    `interest`, `mortality`, `spouse` and each of `contracts` is one of lifecube's objects, or a dict with the keys of
    that section of a spec. `pricing` is such a dict, and the other arguments are the keys of [grid]. Any parameter may
    be one value, a list, a range or a DataArray.
    """

    def __init__(
        self,
        *,
        interest: Any,
        contracts: Mapping[str, Any],
        mortality: Any = None,
        age: Any = None,
        term: Any = None,
        statistics: Sequence[str] | None = None,
        portfolio_size: Any = None,
        title: str | None = None,
        spouse: Any = None,
        pricing: Mapping[str, Any] | None = None,
        duration: Any = None,
        spouse_age: Any = None,
        age_gap: Any = None,
        probability: Any = None,
        threshold: Any = None,
    ) -> None:
        grid = {"age": age, "term": term, "statistics": statistics, "portfolio_size": portfolio_size}
        grid |= {"duration": duration, "spouse_age": spouse_age, "age_gap": age_gap}
        grid |= {"probability": probability, "threshold": threshold}
        spec = {"title": title, "interest": interest, "mortality": mortality, "spouse": spouse, "pricing": pricing}
        spec |= {"grid": grid, "contracts": contracts}
        self._plan = Plan(Spec(spec, Files()))

    @classmethod
    def from_dict(cls, spec: Mapping[str, Any], folder: str | os.PathLike[str] = ".") -> Grid:
        """From the structure of a spec. File names in it are relative to `folder`."""
        return cls._from_files(spec, Files(Path(folder).absolute()))

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Grid:
        """From a TOML spec. File names in it are relative to the spec."""
        return cls.from_dict(*read_spec_file(os.fspath(path)))

    @classmethod
    def _from_files(cls, spec: Mapping[str, Any], files: Files) -> Grid:
        grid = cls.__new__(cls)
        grid._plan = Plan(Spec(spec, files))
        return grid

    def compute(self, chunks: Any = None, *, workers: int | None = None, allow_slow: bool = False) -> xr.Dataset:
        """The cube, computed on all cores or on `workers` of them.

        With `chunks` ("auto", or points per block such as {"sigma": 1}) it is a lazy dask cube instead, and a selection
        computes only the blocks that it touches. Work that is sure to take over two hours is refused unless
        `allow_slow` is set.
        """
        if chunks is not None:
            return compute_lazily(self._plan, chunks)
        workers = count_workers(workers)
        if not allow_slow:
            refuse_if_slow(self._plan, count_cores(workers))
        return compute_now(self._plan, workers)

    def __repr__(self) -> str:
        contracts = ", ".join(each.name for each in self._plan.spec.contracts)
        return f"<Grid of {contracts} over {self._plan.sizes}: {self._plan.cells:,} cells>"

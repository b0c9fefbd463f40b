"""How far a variable's values can be trusted: the errors that stand beside it, and where it is 0 but for rounding."""

from __future__ import annotations

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from lifecube.outputs.contents import attrs_of, is_numeric, labels_of

ERROR_WORDS = {"_stderr": "standard error", "_error": "estimated error"}
# A loss is a difference of sums that are each good to some 14 digits.
_CANCELLED = 1e-11


def error_suffix(cube: xr.Dataset, name: str) -> str | None:
    """`_stderr` for a simulated variable and `_error` for an approximate one, if the cube holds that."""
    return next((suffix for suffix in ERROR_WORDS if name + suffix in cube.data_vars), None)


def error_note(cube: xr.Dataset, name: str, errors: ArrayLike | None = None) -> str | None:
    """As "simulated, with a standard error of up to 0.002". By default, of all the errors in the cube."""
    method, suffix = str(attrs_of(cube, name).get("method", "")), error_suffix(cube, name)
    kind = next((word for word in ("simulated", "approximate") if word in method), None)
    if suffix is None:
        return kind
    sizes = np.asarray(cube.variables[name + suffix].values if errors is None else errors, float)
    if not (largest := sizes[np.isfinite(sizes)].max(initial=0)):
        return kind
    size = f"{float(f'{largest:.2g}'):,.0f}" if 100 <= largest < 1e15 else f"{largest:.2g}"
    kind, article = ("simulated", "a") if suffix == "_stderr" else ("approximate", "an")
    return f"{kind}, with {article} {ERROR_WORDS[suffix]} of up to {size}"


def rounding_level(cube: xr.Dataset, name: str, size: float = 0) -> float:
    """Below this, a mean loss is what rounding leaves of 0. `size` is that of its other values, where it is known."""
    contract = attrs_of(cube, name).get("contract")
    if attrs_of(cube, name).get("statistic") != "mean" or f"{contract}_premium" not in cube.coords:
        return 0
    amounts = labels_of(cube, f"{contract}_amount") if f"{contract}_amount" in cube.coords else np.ones(1)
    return _CANCELLED * max(size, float(np.nanmax(np.abs(amounts), initial=0)) if is_numeric(amounts) else 1)

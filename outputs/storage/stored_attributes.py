"""Attributes as each format can hold them. netCDF has no booleans, None or nesting, so it holds those as JSON."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from lifecube.common.errors import bad_value
from lifecube.outputs.storage.blockwise import Attributes

_IN_JSON = "lifecube_json_attributes"


def for_zarr(attrs: Attributes) -> dict[str, Any]:
    return {name: json.loads(_json(name, value)) for name, value in attrs.items()}


def for_netcdf(attrs: Attributes) -> dict[str, object]:
    texts = {name: _json(name, value) for name, value in attrs.items() if not _fits_netcdf(value)}
    return {**attrs, **texts, **({_IN_JSON: json.dumps(list(texts))} if texts else {})}


def from_netcdf(attrs: Mapping[str, Any]) -> dict[str, Any]:
    in_json = json.loads(attrs.get(_IN_JSON, "[]"))
    return {name: json.loads(value) if name in in_json else value for name, value in attrs.items() if name != _IN_JSON}


def _fits_netcdf(value: object) -> bool:
    if isinstance(value, list | tuple):
        # A list of one would come back as its item.
        is_text = all(isinstance(each, str) for each in value)
        return len(value) > 1 and (is_text or all(np.ndim(each) == 0 and _is_numeric(each) for each in value))
    return isinstance(value, str | bytes) or (np.ndim(value) <= 1 and _is_numeric(value))  # type: ignore[arg-type]


def _is_numeric(value: object) -> bool:
    return np.asarray(value).dtype.kind in "iuf"


def _json(name: str, value: object) -> str:
    def plain(item: object) -> object:
        if isinstance(item, np.ndarray | np.generic) and item.dtype.kind in "biufU":
            return item.tolist()
        raise bad_value(f"The attribute {name}", value, "a file holds numbers, text, booleans and lists of them.")

    return json.dumps(value, default=plain, ensure_ascii=False)

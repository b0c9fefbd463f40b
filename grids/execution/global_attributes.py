"""The global attributes of a cube: what it is, and what it was computed from."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from lifecube.common.version import CUBE_FORMAT, DEFAULT_TITLE, VERSION
from lifecube.grids.planning.attributes import is_risk_neutral
from lifecube.grids.planning.plan import Plan

_RISK_NEUTRAL = "These are moments under the risk-neutral measure: the mean is a market value, not a forecast."


def global_attributes(plan: Plan, missing: str) -> dict[str, Any]:
    attributes: dict[str, Any] = {
        "Conventions": "CF-1.11",
        "title": plan.spec.title or DEFAULT_TITLE,
        "history": f"Computed by lifecube {VERSION} from the spec in lifecube_spec",
        "lifecube_format": np.int32(CUBE_FORMAT),
        "lifecube_version": VERSION,
        "lifecube_spec": plan.written,
        "lifecube_sources": json.dumps(plan.spec.sources, ensure_ascii=False),
    }
    if missing:
        attributes["lifecube_missing"] = missing
    if any(is_risk_neutral(plan, group) for group in plan.groups):
        attributes["comment"] = _RISK_NEUTRAL
    return attributes

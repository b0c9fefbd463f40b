"""How many workers to use."""

from __future__ import annotations

import os

from lifecube.common.errors import bad_value


def count_workers(workers: int | None) -> int:
    """As many as were asked for, or else one for each core that this process may use."""
    if workers is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not isinstance(workers, int) or not 1 <= workers <= 1024:
        raise bad_value("workers", workers, "expected a whole number from 1 to 1024.")
    return workers


def count_cores(workers: int | None) -> int:
    """How many of the workers can run at once."""
    return min(count_workers(workers), count_workers(None))

"""How much memory this process can still take."""

from __future__ import annotations

import contextlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# The folder, the limit, the use, and the part of the use that is cache, in versions 2 and 1 of Linux's cgroups.
_CGROUP_FILES = {
    "": ("memory.max", "memory.current", "inactive_file|active_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file|total_active_file"),
}


def free_memory() -> int:
    """The least that the machine, a container's limit and a limit on address space leave, in bytes."""
    import psutil

    free = [int(psutil.virtual_memory().available), *_left_in_cgroups()]
    if sys.platform == "linux":
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            free.append(limit - psutil.Process().memory_info().vms)
    return max(0, min(free))


def _left_in_cgroups() -> Iterator[int]:
    """A limit may be set on this process's group or on any above it."""
    groups = dict.fromkeys(_CGROUP_FILES, "/")
    for line in _text(_MEMBERSHIP).splitlines():
        _, controllers, group = line.split(":", 2)
        groups |= dict.fromkeys(groups.keys() & controllers.split(","), group)
    for controller, (limit, use, cache) in _CGROUP_FILES.items():
        own = Path(groups[controller].lstrip("/"))
        for folder in (_CGROUPS / controller / each for each in (own, *own.parents)):
            with contextlib.suppress(ValueError):  # No file, or "max".
                most = int(_text(folder / limit))
                cached = re.findall(rf"^(?:{cache}) (\d+)", _text(folder / "memory.stat"), re.MULTILINE)
                yield most - int(_text(folder / use) or 0) + sum(map(int, cached))


def _text(path: Path) -> str:
    try:
        return path.read_text("utf-8", "replace")
    except OSError:
        return ""

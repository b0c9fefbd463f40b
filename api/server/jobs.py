"""The queue of builds. It lives in memory, so after a restart no job can claim to be running."""

from __future__ import annotations

import contextlib
import logging
import secrets
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, Literal

from lifecube.common.errors import LifecubeError, shown
from lifecube.server import limits, tasks
from lifecube.server.checking import Checker
from lifecube.server.child import Caps, Child
from lifecube.server.folder import Folder
from lifecube.server.names import check_new_name
from lifecube.server.refusal import Refusal
from lifecube.server.staging import clear_abandoned, staging

State = Literal["queued", "running", "done", "failed", "cancelled"]
REMEMBERED = 1_000
_log = logging.getLogger("lifecube")


@dataclass(eq=False)
class BuildJob:
    cube: str
    replace: bool
    spec: bytes
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    state: State = "queued"
    progress: float = 0.0
    cells: int = 0
    warnings: list[str] = field(default_factory=list)
    error: str | None = None

    def to_dict(self) -> dict[str, Any]:
        # The state is read first and written last, so a job that has ended is never seen without its outcome.
        names = ("id", "state", "progress", "cube", "cells", "warnings", "error")
        return {name: getattr(self, name) for name in names}


class _Cancelled(Exception):
    pass


class Jobs:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._checker = Checker(folder.path)
        self._builder = Child(low_priority=True)
        self._runner = ThreadPoolExecutor(1)
        self._changing = threading.RLock()
        self._known: dict[str, BuildJob] = {}
        # Those being checked count too, or they could pile up without bound.
        self._unfinished: set[BuildJob] = set()

    def start(self) -> None:
        clear_abandoned(self._folder.path)
        self._runner.submit(self._checker.warm_up)

    def stop(self) -> None:
        self._checker.stop()
        with self._changing:
            for job in list(self._unfinished):
                self._end(job, "cancelled")
        self._runner.shutdown()
        self._builder.stop()

    def submit(self, name: str, spec: bytes, replace: bool) -> BuildJob:
        """Check a spec, and put it in the queue."""
        job = BuildJob(name, replace, spec)
        self._admit(job)
        try:
            job.cells, job.warnings = self._checker.check(spec)
        except BaseException:
            self._end(job, "failed")
            raise
        with self._changing:
            ended = [each for each in self._known.values() if each not in self._unfinished]
            for each in ended[:-REMEMBERED]:
                del self._known[each.id]
            self._known[job.id] = job
            self._runner.submit(self._run, job)
        return job

    def find(self, id: str) -> BuildJob:
        if job := self._known.get(id):
            return job
        raise Refusal(404, f"There is no job {shown(id)}. A restart of the service ends all jobs and forgets them.")

    def cancel(self, id: str) -> BuildJob:
        self._end(job := self.find(id), "cancelled")
        return job

    def _admit(self, job: BuildJob) -> None:
        check_new_name(job.cube)
        with self._changing:
            if not job.replace:
                self._folder.refuse_if_taken(job.cube)
                if any(other.cube == job.cube for other in self._unfinished):
                    message = f"A job is already building {job.cube}. Choose another name, or add ?replace=true."
                    raise Refusal(409, message, "name")
            if len(self._unfinished) >= limits.QUEUE_LENGTH:
                raise Refusal(429, f"The queue is full: its limit is {limits.QUEUE_LENGTH} jobs. Wait, or cancel one.")
            self._unfinished.add(job)

    def _end(self, job: BuildJob, state: State, error: str | None = None) -> None:
        """The first ending stands."""
        with self._changing:
            if job in self._unfinished:
                self._unfinished.remove(job)
                job.spec, job.error = b"", error
                job.progress = 1.0 if state == "done" else job.progress
                job.state = state

    def _run(self, job: BuildJob) -> None:
        try:
            with contextlib.suppress(_Cancelled):
                self._build(job)
        except LifecubeError as error:
            self._end(job, "failed", self._folder.without_path(str(error)))
        except OSError as error:
            self._end(job, "failed", f"The cube could not be written to the served folder ({error.strerror}).")
        except Exception:
            _log.exception("The build of %s failed.", job.cube)
            self._end(job, "failed", "The build failed through a fault in lifecube. The service's log has the details.")

    def _build(self, job: BuildJob) -> None:
        def watch(share: float | None) -> None:
            if job.state == "cancelled":
                raise _Cancelled
            job.progress = share or 0.0

        with self._changing:
            watch(None)
            job.state, spec = "running", job.spec
        caps = Caps("This job", limits.JOB_RUNNING_SECONDS, limits.JOB_BYTES)
        with staging(self._folder.path / f"{job.cube}.nc", job.id) as place:
            built = place / "cube.nc"
            job.warnings = self._builder.run(tasks.build_spec, spec, self._folder.path, built, watch=watch, caps=caps)
            # Under the lock, so that a job is either cancelled or published, never both.
            with self._changing:
                watch(1.0)
                self._folder.publish(built, job.cube, job.replace)
                self._end(job, "done")

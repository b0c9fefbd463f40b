"""Another process to run tasks in. It has its own GIL, it can be stopped at any moment, and its crash is not ours."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

import psutil

from lifecube.common.errors import LifecubeError

_WATCH_SECONDS = 0.05
_LOW_PRIORITY = psutil.BELOW_NORMAL_PRIORITY_CLASS if sys.platform == "win32" else 5


class Caps(NamedTuple):
    """The most time and memory that a task may take. `doing` names it in the refusal."""

    doing: str
    seconds: float
    bytes: int

    def check(self, seconds: float, memory: int) -> None:
        if seconds < self.seconds and memory <= self.bytes:
            return
        time_limit = f"{self.seconds / 3600:g} hours" if self.seconds > 3600 else f"{self.seconds:g} s"
        limit = time_limit if seconds >= self.seconds else f"{self.bytes / 1e9:g} GB of memory"
        raise LifecubeError(f"{self.doing} passed the limit of {limit}. Ask for less, or use lifecube build.")


class Child:
    """It stays between tasks, to spare each the imports. Only one thread may use it at a time."""

    def __init__(self, low_priority: bool = False) -> None:
        self._low_priority = low_priority
        self._process: Any = None
        self._pipe: Any = None

    def start(self) -> None:
        if self._process and self._process.is_alive():
            return
        self.stop()
        context = multiprocessing.get_context("spawn")  # A fork would copy locks that other threads hold.
        self._pipe, far_end = context.Pipe()
        process = context.Process(target=_serve, args=(far_end, self._low_priority), daemon=True)
        with far_end:
            process.start()
        self._process = process

    def stop(self) -> None:
        if process := self._process:
            self._process = None
            process.kill()
            process.join()
            self._pipe.close()

    def _memory(self) -> int:
        try:
            return int(psutil.Process(self._process.pid).memory_info().rss)
        except psutil.Error:
            return 0

    def run(
        self, task: Callable[..., Any], *arguments: Any, watch: Callable[[Any], object], caps: Caps | None = None
    ) -> Any:
        """The result of `task(report, *arguments)`, or its LifecubeError.

        Meanwhile `watch` is called again and again with what was last reported. If it raises, or the task passes its
        caps, the process is ended.
        """
        self.start()
        start = time.monotonic()
        kind = "report"
        content: Any = None
        try:
            self._pipe.send((task, arguments))
            while kind == "report":
                watch(content)
                if caps:
                    caps.check(time.monotonic() - start, self._memory())
                if self._pipe.poll(_WATCH_SECONDS):
                    kind, content = self._pipe.recv()
        except (EOFError, OSError):
            self.stop()
            raise LifecubeError("The process for this spec ended without a result, perhaps out of memory.") from None
        except BaseException:
            self.stop()
            raise
        if kind == "refused":
            raise LifecubeError(*content)
        if kind == "crashed":
            raise RuntimeError(content)
        return content


def _serve(pipe: Any, low_priority: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches us too, but it is for the server to act on.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            task, arguments = pipe.recv()
            if low_priority:  # Only now, so that the imports did not have to give way too.
                with contextlib.suppress(psutil.Error):
                    psutil.Process().nice(_LOW_PRIORITY)
            pipe.send(_outcome(task, lambda news: pipe.send(("report", news)), *arguments))


def _outcome(task: Callable[..., Any], *arguments: Any) -> tuple[str, Any]:
    try:
        return "done", task(*arguments)
    except LifecubeError as error:
        return "refused", (str(error), error.key)
    except MemoryError:
        return "refused", ("This spec needs more memory than the service has. Ask for less.", None)
    except Exception:
        return "crashed", traceback.format_exc()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)

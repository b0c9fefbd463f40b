"""Who computes the blocks: threads, or a dask cluster. Only a few blocks are under way at once, which bounds memory."""

from __future__ import annotations

import concurrent.futures
import contextlib
import logging
import pickle
import sys
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from lifecube.common.errors import LifecubeError, require
from lifecube.common.version import VERSION
from lifecube.common.workers import count_workers

if TYPE_CHECKING:
    from distributed import Client

# A dask scheduler's address, or a Client.
Scheduler: TypeAlias = "str | Client | None"
Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")
_PATIENCE_SECONDS = 15
_log = logging.getLogger("lifecube")


@dataclass
class Workers:
    """`share` puts an object where every worker can use it, and `submit` and `wait` are as in concurrent.futures."""

    count: Callable[[], int]
    share: Callable[[Any], Any]
    submit: Callable[..., Any]
    wait: Callable[..., Any]

    def run(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Generator[Result]:
        """function(shared, item) for each item, in the order in which they finish."""
        shared, waiting, running = self.share(shared), iter(items), set[Any]()
        try:
            while True:
                room = max(self.count() + 2 - len(running), 0)
                running |= {self.submit(function, shared, item) for item in islice(waiting, room)}
                if not running:
                    return
                finished = next(iter(self.wait(running, return_when="FIRST_COMPLETED").done))
                running.remove(finished)
                yield finished.result()
        finally:
            for future in running:
                future.cancel()


@contextlib.contextmanager
def start_workers(workers: int | None, scheduler: Scheduler, use_open_client: bool = False) -> Iterator[Workers]:
    if scheduler is None and workers is None and use_open_client and "distributed" in sys.modules:
        with contextlib.suppress(ValueError):
            scheduler = sys.modules["distributed"].default_client()
    if scheduler is None:
        count = count_workers(workers)
        with concurrent.futures.ThreadPoolExecutor(count) as pool:
            yield Workers(lambda: count, lambda shared: shared, pool.submit, concurrent.futures.wait)
        return
    if workers is not None:
        raise LifecubeError("Give workers or scheduler, not both: a cluster has its own workers.")
    distributed = require("distributed", "cluster", "A dask cluster")
    with contextlib.ExitStack() as stack:
        try:
            client: Any = scheduler
            if isinstance(scheduler, str):
                client = stack.enter_context(
                    distributed.Client(scheduler, timeout=_PATIENCE_SECONDS, set_as_default=False)
                )
            client.wait_for_workers(1, timeout=4 * _PATIENCE_SECONDS)
        except (OSError, ValueError) as error:
            raise LifecubeError(f"No dask cluster with a worker answers at {scheduler}: {error}") from error
        try:
            with client.as_current():
                yield _on_cluster(distributed, client)
        except (distributed.KilledWorker, concurrent.futures.CancelledError, distributed.comm.CommClosedError) as error:
            raise LifecubeError(
                f"The cluster failed: {error}. The same command goes on from the finished blocks."
            ) from error


def _on_cluster(distributed: Any, client: Any) -> Workers:
    import cloudpickle

    def has_our_version() -> Any:
        try:
            from lifecube.common import version
        except ImportError:
            return None
        return version.VERSION

    for address, version in client.run(has_our_version).items():
        if version != VERSION:
            raise LifecubeError(
                f"The worker {address} has {f'lifecube {version}' if version else 'no lifecube'}. It needs {VERSION}."
            )

    def wait(futures: set[Any], return_when: str) -> Any:
        """dask would wait for ever, and in silence, for a worker to come back."""
        deadline = None
        while True:
            with contextlib.suppress(TimeoutError):
                return distributed.wait(futures, timeout=1, return_when=return_when)
            if client.nthreads():
                deadline = None
            elif deadline is None:
                deadline = time.monotonic() + 2 * _PATIENCE_SECONDS
                _log.warning("The cluster has lost all its workers. Waiting %d s for one.", 2 * _PATIENCE_SECONDS)
            elif time.monotonic() > deadline:
                raise LifecubeError(
                    "The cluster has no workers left. Start some: the same command goes on from the finished blocks."
                )

    return Workers(
        count=lambda: sum(client.nthreads().values()),
        # As a task and not by scatter, so that the cluster can make it again when a worker is lost.
        share=lambda shared: client.submit(pickle.loads, cloudpickle.dumps(shared), pure=False),
        submit=lambda function, shared, item: client.submit(
            _call, function, shared, cloudpickle.dumps(item), pure=False
        ),
        wait=wait,
    )


def _call(function: Callable[[Any, Any], Any], shared: Any, item: bytes) -> Any:
    return function(shared, pickle.loads(item))

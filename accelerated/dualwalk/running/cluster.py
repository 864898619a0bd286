"""Runs work on a Dask cluster, whose workers may come and go, and whose scheduler may be lost."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from threading import Thread
from typing import Any

from attrs import frozen

from ..errors import DualwalkError, InputError
from ..extras import require
from .worker_releases import NAME, check_workers, guarded, mismatch_error

SECONDS_BETWEEN_COUNTS = 0.5
SECONDS_TO_CONNECT = 10


def _identity(task: object) -> object:
    return task


def _outside_thread_pool(task: Any, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function on a Dask worker, without taking up one of the worker's threads."""
    require("distributed", "dask").secede()
    return function(task, *arguments)


class Cluster:
    """A Dask client that runs `function(task, *arguments)` for each `submit(*arguments)`."""

    def __init__(self, client: Any, function: Callable[..., Any], task: Any) -> None:
        self.client, self.function = client, function
        self.address = getattr(client.scheduler, "address", "its address")
        self._threads: dict[str, int] = {}
        self._counted_at, self._unfetched = -math.inf, set[Any]()
        task = task.for_workers()
        with self.translating_errors():
            check_workers(client)
            # Unlike scattered data, the result of a call can be made again if its worker dies.
            self._task = client.submit(*guarded(_identity, task), pure=False)
        if not self.hosts():
            logging.getLogger("dualwalk").warning("dualwalk is waiting for a Dask worker")

    @contextmanager
    def translating_errors(self) -> Iterator[None]:
        """Raise the cluster's errors as `DualwalkError`. Those of the work itself pass through."""
        distributed = require("distributed", "dask")
        try:
            yield
        except distributed.KilledWorker as error:
            raise DualwalkError(
                "several Dask workers died while running one batch; their logs will say why, "
                "which is most often a lack of memory"
            ) from error
        except Exception as error:
            if isinstance(error, ImportError) and error.name == NAME:
                raise mismatch_error(error) from None
            is_broken = isinstance(error, CancelledError | distributed.comm.CommClosedError)
            if not is_broken and self.client.status == "running":
                raise
            raise DualwalkError(
                f"the connection to the Dask scheduler at {self.address} was lost. Start it "
                "again, or run without one: the same seed gives the same draws"
            ) from error

    def _threads_by_worker(self) -> dict[str, int]:
        """Return each worker's number of threads, by its address.

        A job queue's workers arrive long after its scheduler, so they are counted again and again.
        """
        if time.monotonic() - self._counted_at >= SECONDS_BETWEEN_COUNTS:
            with self.translating_errors():
                self._threads = self.client.nthreads()
            self._counted_at = time.monotonic()
        return self._threads

    def count(self) -> int:
        """Return how many calls can run at once, and at least 1."""
        return max(1, sum(self._threads_by_worker().values()))

    def hosts(self) -> list[str]:
        """Return the workers' addresses."""
        return list(self._threads_by_worker())

    def submit_in_background(
        self, host: str | None, function: Callable[..., Any], *arguments: Any
    ) -> Future[Any]:
        """Start `function(task, *arguments)` on that host, or on any if it is None.

        A thread fetches the result, since it is large, and never comes if the host is lost.
        """
        call = *guarded(_outside_thread_pool, function, *arguments), self._task
        hosts = None if host is None else [host]
        with self.translating_errors():
            remote = _RemoteResult(self, self.client.submit(*call, pure=False, workers=hosts))
        fetched: Future[Any] = Future()

        def fetch() -> None:
            try:
                fetched.set_result(remote.result())
            except Exception as error:
                fetched.set_exception(error)
            self._unfetched.discard(remote.future)

        self._unfetched.add(remote.future)
        Thread(target=fetch, daemon=True).start()
        return fetched

    def cancel_background_calls(self) -> None:
        if self._unfetched and self.client.status == "running":
            self.client.cancel(list(self._unfetched))

    def submit(self, *arguments: Any) -> "_RemoteResult":
        with self.translating_errors():
            call = *guarded(self.function, *arguments), self._task
            future = self.client.submit(*call, pure=False)
        return _RemoteResult(self, future)


@frozen
class _RemoteResult:
    """A Dask future, with the cluster's errors translated."""

    cluster: Cluster
    future: Any

    def result(self) -> Any:
        with self.cluster.translating_errors():
            return self.future.result()


def _close(client: Any) -> None:
    """Close a client, without the long traceback that it logs if it is trying to reconnect."""
    logger = logging.getLogger("distributed.client")
    was_disabled, logger.disabled = logger.disabled, logger.disabled or client.status != "running"
    try:
        client.close()
    finally:
        logger.disabled = was_disabled


@contextmanager
def cluster_at(scheduler: Any, function: Callable[..., Any], task: Any) -> Iterator[Cluster]:
    """Open a `Cluster` at `scheduler`: an address, or a client that the caller will close."""
    distributed = require("distributed", "dask")
    if isinstance(scheduler, distributed.Client):
        cluster = Cluster(scheduler, function, task)
        try:
            yield cluster
        finally:
            cluster.cancel_background_calls()
        return
    try:
        client = distributed.Client(scheduler, set_as_default=False, timeout=SECONDS_TO_CONNECT)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from error
    try:
        yield Cluster(client, function, task)
    finally:
        _close(client)

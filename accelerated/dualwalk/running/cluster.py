"""A Dask cluster, whose workers may come and go, and whose scheduler may be lost."""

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

SECONDS_BETWEEN_COUNTS = 0.5
SECONDS_TO_CONNECT = 10


def _itself(task: object) -> object:
    return task


def _in_own_thread(function: Callable[..., Any], *arguments: Any) -> Any:
    require("distributed", "dask").secede()
    return function(*arguments)


class Cluster:
    """Runs `function(task, *arguments)` for each `submit(*arguments)`."""

    def __init__(self, client: Any, function: Callable[..., Any], task: Any) -> None:
        self.client, self.function = client, function
        self.address = getattr(client.scheduler, "address", "its address")
        self._threads: dict[str, int] = {}
        self._counted_at, self._unfetched = -math.inf, set[Any]()
        task = task.for_workers()
        with self.talking():
            # Unlike scattered data, the result of a call can be made again if its worker dies.
            self._task = client.submit(_itself, task, pure=False)
        if not self.hosts():
            logging.getLogger("dualwalk").warning("dualwalk is waiting for a Dask worker")

    @contextmanager
    def talking(self) -> Iterator[None]:
        """Errors of the work itself pass through. Those of the cluster are put in plain words."""
        distributed = require("distributed", "dask")
        try:
            yield
        except distributed.KilledWorker as error:
            raise DualwalkError(
                "several Dask workers died while running one batch; their logs will say why, "
                "which is most often a lack of memory"
            ) from error
        except Exception as error:
            is_broken = isinstance(error, CancelledError | distributed.comm.CommClosedError)
            if not is_broken and self.client.status == "running":
                raise
            raise DualwalkError(
                f"the connection to the Dask scheduler at {self.address} was lost. Start it "
                "again, or run without one: the same seed gives the same draws"
            ) from error

    def _threads_by_worker(self) -> dict[str, int]:
        """A job queue's workers arrive long after its scheduler, so they are counted afresh."""
        if time.monotonic() - self._counted_at >= SECONDS_BETWEEN_COUNTS:
            with self.talking():
                self._threads = self.client.nthreads()
            self._counted_at = time.monotonic()
        return self._threads

    def count(self) -> int:
        return max(1, sum(self._threads_by_worker().values()))

    def hosts(self) -> list[str]:
        return list(self._threads_by_worker())

    def beside(
        self, host: str | None, function: Callable[..., Any], *arguments: Any
    ) -> Future[Any]:
        """A thread fetches the result, which is large, or never comes if the host is lost."""
        call, where = (_in_own_thread, function, self._task, *arguments), host and [host]
        with self.talking():
            remote = _Remote(self, self.client.submit(*call, pure=False, workers=where))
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

    def abandon(self) -> None:
        if self._unfetched and self.client.status == "running":
            self.client.cancel(list(self._unfetched))

    def submit(self, *arguments: Any) -> "_Remote":
        with self.talking():
            future = self.client.submit(self.function, self._task, *arguments, pure=False)
        return _Remote(self, future)


@frozen
class _Remote:
    cluster: Cluster
    future: Any

    def result(self) -> Any:
        with self.cluster.talking():
            return self.future.result()


def _close(client: Any) -> None:
    """A client that is trying to reconnect logs a long traceback as it is closed."""
    logger = logging.getLogger("distributed.client")
    was_disabled, logger.disabled = logger.disabled, logger.disabled or client.status != "running"
    try:
        client.close()
    finally:
        logger.disabled = was_disabled


@contextmanager
def cluster_at(scheduler: Any, function: Callable[..., Any], task: Any) -> Iterator[Cluster]:
    """`scheduler` is an address, or a client that the caller will close."""
    distributed = require("distributed", "dask")
    if isinstance(scheduler, distributed.Client):
        cluster = Cluster(scheduler, function, task)
        try:
            yield cluster
        finally:
            cluster.abandon()
        return
    try:
        client = distributed.Client(scheduler, set_as_default=False, timeout=SECONDS_TO_CONNECT)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from error
    try:
        yield Cluster(client, function, task)
    finally:
        _close(client)

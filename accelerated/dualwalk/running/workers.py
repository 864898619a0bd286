"""Workers: this machine's threads, or a Dask cluster.

The calling thread only waits, so Ctrl-C reaches it at once, even during a compilation.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

from attrs import frozen

from ..arguments import whole_number
from .cluster import cluster_at
from .devices import available_cores

MOST_DEVICES = 64

Result_co = TypeVar("Result_co", covariant=True)


class Pending(Protocol[Result_co]):
    def result(self) -> Result_co: ...


@frozen
class Workers:
    """`submit(*arguments)` starts `function(task, *arguments)`; `count()` can run at once.

    `hosts()` names the processes. `beside(host, other, *arguments)` starts another function of the
    task there, or anywhere if the host is None, without taking a thread from `submit`.
    """

    submit: Callable[..., Pending[Any]]
    count: Callable[[], int]
    hosts: Callable[[], list[str]]
    beside: Callable[..., Future[Any]]


@frozen
class Placement:
    """Up to `cores` threads here (all, by default), or a Dask `scheduler`'s address or client."""

    cores: int | None = None
    scheduler: Any = None

    def __attrs_post_init__(self) -> None:
        if self.cores is not None:
            whole_number("cores", self.cores, 1, 4096)


@contextmanager
def workers(
    function: Callable[..., Any], task: object, placement: Placement, least: int = 1
) -> Iterator[Workers]:
    """Unless the cores are given, there are at least `least` threads: one for each device."""
    if placement.scheduler is not None:
        with cluster_at(placement.scheduler, function, task) as cluster:
            yield Workers(cluster.submit, cluster.count, cluster.hosts, cluster.beside)
        return
    count = placement.cores or max(least, available_cores())
    pool = ThreadPoolExecutor(count, thread_name_prefix="dualwalk")
    aside = ThreadPoolExecutor(MOST_DEVICES, thread_name_prefix="dualwalk-device")
    try:
        yield Workers(
            submit=lambda *arguments: pool.submit(function, task, *arguments),
            count=lambda: count,
            hosts=lambda: ["this machine"],
            beside=lambda _, other, *arguments: aside.submit(other, task, *arguments),
        )
    finally:
        for executor in (pool, aside):
            executor.shutdown(wait=False, cancel_futures=True)

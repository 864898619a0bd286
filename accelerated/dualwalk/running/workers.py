"""One interface to the workers that run a task: this machine's threads, or a Dask cluster.

The calling thread only waits, so Ctrl-C reaches it at once, even during a compilation.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Literal, Protocol, TypeAlias, TypeVar, get_args

from attrs import frozen
from loky import cpu_count

from ..arguments import one_of, whole_number
from .cluster import cluster_at

MOST_DEVICES = 64

HardwareEngine: TypeAlias = Literal["auto", "scalar", "cuda"]

Result_co = TypeVar("Result_co", covariant=True)


class Pending(Protocol[Result_co]):
    """A result that can be waited for."""

    def result(self) -> Result_co: ...


@frozen
class Workers:
    """A pool of workers that all have one task, and one function to call on it.

    Attributes:
        submit: `submit(*arguments)` starts `function(task, *arguments)`.
        count: Returns how many of those calls can run at once.
        hosts: Returns the names of the workers' processes.
        submit_in_background: Given `(host, other_function, *arguments)`, starts another function of
            the task on that host, or anywhere if it is None, without taking a thread from `submit`.
        is_local: Whether they are this process's threads, which can share arrays.
    """

    submit: Callable[..., Pending[Any]]
    count: Callable[[], int]
    hosts: Callable[[], list[str]]
    submit_in_background: Callable[..., Future[Any]]
    is_local: bool = True


@frozen
class Placement:
    """Where a run's work is done.

    Attributes:
        cores: The most threads to use on this machine; by default, one for each that it may use.
        scheduler: The address of a Dask scheduler, or a Dask client, to use instead.
        engine: That of any SMC that the run starts for itself, as `judge` does.
    """

    cores: int | None = None
    scheduler: Any = None
    engine: HardwareEngine = "auto"

    def __attrs_post_init__(self) -> None:
        if self.cores is not None:
            whole_number("cores", self.cores, 1, 4096)
        one_of("engine", self.engine, get_args(HardwareEngine))


def hardware_of(engine: str) -> HardwareEngine:
    """Return the engine of any SMC that starts or checks a run. Only the default may use a card."""
    return "auto" if engine == "auto" else "scalar"


@contextmanager
def workers(
    function: Callable[..., Any], task: object, placement: Placement, least_threads: int = 1
) -> Iterator[Workers]:
    """Open a pool of workers for `function` and `task`. Leaving it does not wait for its calls.

    Unless the cores are given, there are at least `least_threads`, so that each device can have
    one.
    """
    if placement.scheduler is not None:
        with cluster_at(placement.scheduler, function, task) as cluster:
            yield Workers(
                cluster.submit,
                cluster.count,
                cluster.hosts,
                cluster.submit_in_background,
                is_local=False,
            )
        return
    count = placement.cores or max(least_threads, cpu_count())
    pool = ThreadPoolExecutor(count, thread_name_prefix="dualwalk")
    background_pool = ThreadPoolExecutor(MOST_DEVICES, thread_name_prefix="dualwalk-device")
    try:
        yield Workers(
            submit=lambda *arguments: pool.submit(function, task, *arguments),
            count=lambda: count,
            hosts=lambda: ["this machine"],
            submit_in_background=lambda _, other_function, *arguments: background_pool.submit(
                other_function, task, *arguments
            ),
        )
    finally:
        for executor in (pool, background_pool):
            executor.shutdown(wait=False, cancel_futures=True)

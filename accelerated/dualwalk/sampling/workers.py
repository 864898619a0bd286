"""Workers: this machine's threads, or a Dask cluster.

The calling thread only waits, so Ctrl-C reaches it at once, even during a compilation.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from typing import Any, Protocol, TypeVar

from attrs import frozen

from ..arguments import whole_number
from ..errors import InputError
from ..extras import require
from .devices import available_cores

Result_co = TypeVar("Result_co", covariant=True)


class Pending(Protocol[Result_co]):
    def result(self) -> Result_co: ...


@frozen
class Workers:
    """`submit(*arguments)` starts `function(task, *arguments)`, and `count` can run at once."""

    submit: Callable[..., Pending[Any]]
    count: int


@frozen
class Placement:
    """Up to `cores` threads here (all, by default), or a Dask `scheduler`'s address or client."""

    cores: int | None = None
    scheduler: Any = None

    def __attrs_post_init__(self) -> None:
        if self.cores is not None:
            whole_number("cores", self.cores, 1, 4096)


def _itself(task: object) -> object:
    return task


@contextmanager
def _cluster(function: Callable[..., Any], task: object, scheduler: Any) -> Iterator[Workers]:
    distributed = require("distributed", "dask")
    try:
        connection = (
            nullcontext(scheduler)
            if isinstance(scheduler, distributed.Client)
            else distributed.Client(scheduler, set_as_default=False, timeout=10)
        )
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from error
    with connection as client:
        # Unlike scattered data, the result of a call can be made again if its worker dies.
        shared = client.submit(_itself, task, pure=False)
        yield Workers(
            lambda *arguments: client.submit(function, shared, *arguments, pure=False),
            max(1, sum(client.nthreads().values())),
        )


@contextmanager
def workers(
    function: Callable[..., Any], task: object, placement: Placement, least: int = 1
) -> Iterator[Workers]:
    """Unless the cores are given, there are at least `least` threads: one for each device."""
    if placement.scheduler is not None:
        with _cluster(function, task, placement.scheduler) as cluster:
            yield cluster
        return
    count = placement.cores or max(least, available_cores())
    pool = ThreadPoolExecutor(count, thread_name_prefix="dualwalk")
    try:
        yield Workers(lambda *arguments: pool.submit(function, task, *arguments), count)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)

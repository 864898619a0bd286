"""A cache for work that is done once for a graph, or for anything else that lasts a whole run."""

from collections.abc import Callable
from functools import wraps
from threading import Lock
from typing import Concatenate, ParamSpec, TypeVar
from weakref import WeakKeyDictionary

Owner = TypeVar("Owner")
Rest = ParamSpec("Rest")
Result = TypeVar("Result")


def cached_per_object(
    function: Callable[Concatenate[Owner, Rest], Result],
) -> Callable[Concatenate[Owner, Rest], Result]:
    """Cache a function's results for as long as its first argument lives.

    Each result is worked out once, in one thread, while other callers wait.
    """
    results_by_owner: WeakKeyDictionary[Owner, dict[object, Result]] = WeakKeyDictionary()
    lock = Lock()

    @wraps(function)
    def cached(owner: Owner, /, *rest: Rest.args, **named: Rest.kwargs) -> Result:
        with lock:
            results, key = results_by_owner.setdefault(owner, {}), (*rest, *named.items())
            if key not in results:
                results[key] = function(owner, *rest, **named)
            return results[key]

    return cached

"""Work that is done once for a graph, or for anything else that lasts a whole run."""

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
    """Work a result out once, in one thread, and keep it while the first argument lives."""
    known: WeakKeyDictionary[Owner, dict[object, Result]] = WeakKeyDictionary()
    lock = Lock()

    @wraps(function)
    def remembered(owner: Owner, /, *rest: Rest.args, **named: Rest.kwargs) -> Result:
        with lock:
            results, key = known.setdefault(owner, {}), (*rest, *named.items())
            if key not in results:
                results[key] = function(owner, *rest, **named)
            return results[key]

    return remembered

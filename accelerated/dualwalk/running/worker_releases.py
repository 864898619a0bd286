"""Checks that a cluster's workers have the very same dualwalk, since another may draw otherwise."""

import pickle
from collections.abc import Callable
from hashlib import sha256
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

import dualwalk_reference

from ..errors import DualwalkError, some
from ..extras import require
from ..lowering.compiling import SOURCE_HASH, source_hash
from ..release import __version__

NAME = "this release of dualwalk"
# Copies of the source between two releases have the same version, so this has a hash of it too.
_SOURCES = SOURCE_HASH + source_hash(Path(dualwalk_reference.__file__).parent)
RELEASE = f"{__version__} (source {sha256(_SOURCES.encode()).hexdigest()[:10]})"


def _guards() -> tuple[Callable[[], str], Callable[..., Any]]:
    """Return two functions that run on any worker, even one with no dualwalk.

    They are defined in here so that they are sent whole, and not by their names.
    """
    expected = RELEASE

    def release() -> str:
        try:
            return str(import_module("dualwalk.running.worker_releases").RELEASE)
        except ImportError:
            installed = [each.version for each in metadata.distributions(name="dualwalk")]
            return f"{installed[0]} (other source)" if installed else "none"

    def call(pickled: bytes, *first: Any) -> Any:
        if (found := release()) != expected:
            worker = import_module("distributed").get_worker()
            raise ImportError(f"{worker.address} has {found}", name=NAME)
        function, *rest = pickle.loads(pickled)
        return function(*first, *rest)

    return release, call


_release, _call = _guards()


def mismatch_error(found: object) -> DualwalkError:
    return DualwalkError(
        f"this is dualwalk {RELEASE}, but the Dask worker at {found}. Install the same release on "
        "every worker, and start those again"
    )


def check_workers(client: Any) -> None:
    """Refuse a cluster in which any worker has another release, or none."""
    answers = client.run(_release, on_error="ignore")  # One that has just gone needs no check.
    if others := [f"{at} has {found}" for at, found in sorted(answers.items()) if found != RELEASE]:
        raise mismatch_error(some(others))


def guarded(function: Callable[..., Any], *arguments: Any) -> tuple[Callable[..., Any], bytes]:
    """Return a call for Dask, which a worker that has joined with another release will refuse.

    It raises an `ImportError` with our `NAME`, before it reads the rest. Any further arguments of
    the call go before these.
    """
    return _call, require("cloudpickle", "dask").dumps((function, *arguments))

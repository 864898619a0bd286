"""Keeping compiled kernels on disk between runs, in JAX's compilation cache.

The command owns its process, so it may configure JAX.
"""

import os
import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

CACHE_BYTES = 2**28
UNREADABLE_WARNING = r"Error reading persistent compilation cache entry for '(\w+)'"


def _delete_entries_when_unreadable(folder: Path) -> None:
    """Delete a kernel's cache entries whenever JAX warns that it cannot read one.

    JAX then compiles again, but never writes over an entry. The warning names only the kernel, so
    all of that kernel's entries go, in time for the new one.
    """
    show = warnings.showwarning

    def delete_or_show(message: Warning | str, *args: Any, **kwargs: Any) -> None:
        if unreadable := re.match(UNREADABLE_WARNING, str(message)):
            with suppress(OSError):
                for entry in list(folder.glob(f"{unreadable[1]}-*")):
                    entry.unlink(missing_ok=True)
                return
        show(message, *args, **kwargs)

    warnings.filterwarnings("always", UNREADABLE_WARNING)
    warnings.showwarning = delete_or_show


def keep_compiled_kernels() -> None:
    """Turn on the cache, in the user's cache folder unless the environment names another.

    If the user's folder cannot be written, nothing is cached.
    """
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        try:
            folder = user_cache_path("dualwalk", appauthor=False, ensure_exists=True)
        except OSError:
            return
        if not os.access(folder, os.W_OK):
            return
        os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
        os.environ.setdefault("JAX_COMPILATION_CACHE_MAX_SIZE", str(CACHE_BYTES))
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.1")
    _delete_entries_when_unreadable(Path(os.environ["JAX_COMPILATION_CACHE_DIR"]))

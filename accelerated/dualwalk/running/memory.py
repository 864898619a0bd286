"""Finds how much more memory this process could take."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

CONTROL_GROUPS = Path("/sys/fs/cgroup")


def _limit_files() -> Iterator[Path]:
    """Yield the files that may limit the memory of this process's control group, or one above it.

    That is how a container or a job queue sets its limit.
    """
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            group = Path(name.lstrip("/"))
            for ancestor in (group, *group.parents):
                if not controllers:
                    yield CONTROL_GROUPS / ancestor / "memory.max"
                elif "memory" in controllers.split(","):
                    yield CONTROL_GROUPS / "memory" / ancestor / "memory.limit_in_bytes"


def available_memory() -> int:
    """Return the bytes left under the tightest limit: the machine's, a group's or the process's."""
    process = psutil.Process()
    used, free_bytes = process.memory_info(), [psutil.virtual_memory().available]
    for file in _limit_files():
        with suppress(OSError, ValueError):  # No limit is written as a word.
            free_bytes.append(int(file.read_text()) - used.rss)
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free_bytes.append(limit - used.vms)
    return min(free_bytes)

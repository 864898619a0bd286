"""How much memory this process could still take."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

GROUPS = Path("/sys/fs/cgroup")


def _limit_files() -> Iterator[Path]:
    """A container or a job queue limits the process's control group, or one above it."""
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            group = Path(name.lstrip("/"))
            for own in (group, *group.parents):
                if not controllers:
                    yield GROUPS / own / "memory.max"
                elif "memory" in controllers.split(","):
                    yield GROUPS / "memory" / own / "memory.limit_in_bytes"


def available_memory() -> int:
    process = psutil.Process()
    used, room = process.memory_info(), [psutil.virtual_memory().available]
    for file in _limit_files():
        with suppress(OSError, ValueError):  # No limit is written as a word.
            room.append(int(file.read_text()) - used.rss)
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        room.append(limit - used.vms)
    return min(room)

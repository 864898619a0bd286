"""Reads the limits of this process's control groups, which a container or a job queue sets.

Linux has two versions of them. A limit holds if it is on the process's own group or on any above.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

MEMBERSHIPS, MOUNT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# For each version: the files of the limit and of the use, and the start of a statistic's name.
MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)
CPU_FILES = (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"))


def _folders(controller: str) -> Iterator[Path]:
    """Yield the folders in which a controller's limits on this process may be."""
    with suppress(OSError):
        for line in MEMBERSHIPS.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                root, group = MOUNT / controller if controllers else MOUNT, Path(name.lstrip("/"))
                yield from (root / ancestor for ancestor in (group, *group.parents))


def core_quotas() -> Iterator[int]:
    """Yield each quota of processor time, in cores and rounded up."""
    for folder in _folders("cpu"):
        for names in CPU_FILES:
            with suppress(OSError, ValueError):  # No limit is written as a word, or as -1.
                words = (word for name in names for word in (folder / name).read_text().split())
                quota, period = map(int, words)
                if quota > 0:
                    yield math.ceil(quota / period)


def _bytes_in_use(folder: Path, usage: str, prefix: str) -> int:
    """Return what all of a group's processes use, less cached files, which give way; or else 0."""
    try:
        used, lines = int((folder / usage).read_text()), (folder / "memory.stat").read_text()
        statistics = dict(line.split() for line in lines.splitlines())
        cached = (statistics.get(f"{prefix}{kind}_file", 0) for kind in ("active", "inactive"))
        return used - sum(map(int, cached))
    except (OSError, ValueError):
        return 0


def free_bytes(own_bytes: int) -> Iterator[int]:
    """Yield what is left under each limit on memory. This process alone uses `own_bytes`."""
    for folder in _folders("memory"):
        for limit, usage, prefix in MEMORY_FILES:
            with suppress(OSError, ValueError):
                most = int((folder / limit).read_text())
                yield most - max(own_bytes, _bytes_in_use(folder, usage, prefix))

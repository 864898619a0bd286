"""Reads the limits on memory that a container or a job queue sets, in its control groups.

Linux has two versions of them. A limit holds if it is on the process's own group or on any above.
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

MEMBERSHIPS, MOUNT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# For each version: the files of the limit and of the use, and the start of a statistic's name.
MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def _folders() -> Iterator[Path]:
    """Yield the folders in which limits on this process's memory may be."""
    with suppress(OSError):
        for line in MEMBERSHIPS.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                root, group = MOUNT / "memory" if controllers else MOUNT, Path(name.lstrip("/"))
                yield from (root / ancestor for ancestor in (group, *group.parents))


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
    for folder in _folders():
        for limit, usage, prefix in MEMORY_FILES:
            with suppress(OSError, ValueError):
                most = int((folder / limit).read_text())
                yield most - max(own_bytes, _bytes_in_use(folder, usage, prefix))

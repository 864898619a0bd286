"""Finds how much more memory this process could take."""

import psutil

from . import control_groups


def available_memory() -> int:
    """Return the bytes left under the tightest limit: the machine's, a group's or the process's."""
    process = psutil.Process()
    used = process.memory_info()
    free_bytes = [psutil.virtual_memory().available, *control_groups.free_bytes(used.rss)]
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free_bytes.append(limit - used.vms)
    return min(free_bytes)

"""A container's limits decide how much memory is free."""

import pytest

from dualwalk.running import control_groups
from dualwalk.running.memory import available_memory

GIB = 2**30


@pytest.fixture
def container(tmp_path, monkeypatch):
    """Makes up the files of the control groups."""
    monkeypatch.setattr(control_groups, "MEMBERSHIPS", tmp_path / "cgroup")
    monkeypatch.setattr(control_groups, "MOUNT", tmp_path)

    def make(memberships, files):
        for name, text in {"cgroup": memberships, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return make


@pytest.mark.parametrize(
    ("memberships", "limit", "usage", "cached"),
    [
        ("0::/", "memory.max", "memory.current", "inactive_file"),
        (
            "4:memory:/",
            "memory/memory.limit_in_bytes",
            "memory/memory.usage_in_bytes",
            "total_inactive_file",
        ),
    ],
)
def test_free_memory_counts_other_processes_but_not_cached_files(
    container, memberships, limit, usage, cached
):
    statistics = usage.rpartition(".")[0] + ".stat"
    container(memberships, {limit: 100 * GIB, usage: 100 * GIB - 5, statistics: f"{cached} 1000"})
    assert available_memory() == 1005

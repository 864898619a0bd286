"""A container's quotas decide the default number of cores, and how much memory is free."""

import os

import pytest

from dualwalk.running import control_groups
from dualwalk.running.memory import available_memory
from dualwalk.running.workers import available_cores

GIB = 2**30


@pytest.fixture
def container(tmp_path, monkeypatch):
    """Makes up the files of the control groups, on a machine of 64 cores."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(control_groups, "MEMBERSHIPS", tmp_path / "cgroup")
    monkeypatch.setattr(control_groups, "MOUNT", tmp_path)

    def make(memberships, files):
        for name, text in {"cgroup": memberships, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return make


@pytest.mark.parametrize(
    ("memberships", "files", "cores"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "10000 100000"}, 1),
        ("0::/pod/job", {"pod/cpu.max": "400000 100000", "pod/job/cpu.max": "max 100000"}, 4),
        ("3:cpu,cpuacct:/a", {"cpu/cpu.cfs_quota_us": 200000, "cpu/cpu.cfs_period_us": 100000}, 2),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 64),
    ],
)
def test_the_default_number_of_cores_follows_the_quota(container, memberships, files, cores):
    container(memberships, files)
    assert available_cores() == cores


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

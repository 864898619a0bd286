"""Compiled kernels are kept between runs, and a cache that cannot be used changes nothing."""

import os
import subprocess
from unittest.mock import Mock

import numpy as np
import pytest
from filelock import FileLock

import dualwalk as dw
from dualwalk.lowering import cache, compiling, native, targets
from dualwalk.problems.energy import Energy

from ..support import COMMAND, TIMEOUT_SECONDS, as_newly_imported

GRID = dw.grid(4, 4)


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", str(tmp_path))
    return cache.open_cache().folder


@pytest.fixture
def compiles(monkeypatch):
    """Call a function as a new process would, and return how many kernels that compiles."""
    monkeypatch.setattr(compiling, "program_of", lowering := Mock(wraps=compiling.program_of))
    expected = dw.spanning_trees(GRID, 3, seed=1, engine="reference")

    def draw_trees():
        assert np.array_equal(dw.spanning_trees(GRID, 3, seed=1, cores=1), expected)

    def count(function=draw_trees):
        as_newly_imported(monkeypatch, native)
        lowering.reset_mock()
        function()
        return lowering.call_count

    return count


def test_a_second_run_traces_nothing_unless_the_source_has_changed(store, compiles, monkeypatch):
    assert [compiles(), compiles()] == [1, 0]
    monkeypatch.setattr(compiling, "SOURCE_HASH", "that of another release")
    assert compiles() == 1


def test_another_processor_does_not_run_this_ones_code(store, compiles, monkeypatch):
    compiles()
    monkeypatch.setattr(targets, "host", lambda: {"cpu": "", "features": ""})
    assert compiles() == 1


def test_a_penalty_is_known_by_what_it_computes(store, compiles):
    def evaluate(factor):
        penalty = Energy([dw.Penalty(lambda sums: factor * sums["A"])], ["A"])
        assert penalty.of(np.ones((1, 1))).tolist() == [factor]

    assert [compiles(lambda factor=factor: evaluate(factor)) for factor in (2, 3, 2)] == [1, 1, 0]


@pytest.mark.parametrize(
    "damage",
    [lambda entry: b"", lambda entry: entry[:-1], lambda entry: entry[:999] + entry[:998:-1]],
)
def test_a_damaged_entry_is_replaced(store, compiles, damage):
    compiles()
    [path] = store.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert [compiles(), compiles()] == [1, 0]


def test_a_folder_that_others_can_write_to_is_neither_read_nor_changed(store, compiles):
    compiles()
    [path] = store.iterdir()
    assert [each.stat().st_mode & 0o077 for each in (store, path)] == [0, 0]
    written = path.stat().st_mtime_ns
    store.chmod(0o777)
    assert (compiles(), path.stat().st_mtime_ns) == (1, written)


def test_a_folder_that_cannot_be_made_is_passed_over(store, compiles):
    store.rmdir()
    store.write_text("a file")
    assert (compiles(), store.read_text()) == (1, "a file")


def test_the_oldest_entries_make_room(store, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 2500)
    kept = cache.open_cache()
    for key in (b"a", b"b", b"c"):
        for path in store.iterdir():
            os.utime(path, (0, path.stat().st_mtime - 60))
        kept.write(key, key * 1000)
    assert [kept.read(key) for key in (b"a", b"b", b"c")] == [None, b"b" * 1000, b"c" * 1000]


@pytest.mark.slow
def test_the_command_uses_its_cache_whoever_holds_a_lock_there(folder):
    def entries_after_a_run():
        environment = {**os.environ, "XDG_CACHE_HOME": str(folder)}
        environment.pop("JAX_COMPILATION_CACHE_DIR", None)
        line = [*COMMAND, "split", "grid:6x6", "--seed", "1"]
        done = subprocess.run(line, env=environment, capture_output=True, timeout=TIMEOUT_SECONDS)
        assert (done.returncode, done.stderr) == (0, b"")
        return {path: path.stat().st_mtime_ns for path in folder.glob("dualwalk/*/*")}

    assert (entries := entries_after_a_run())
    with FileLock(folder / "dualwalk" / ".lockfile"):
        assert entries_after_a_run() == entries

"""Long stages show a bar on a terminal, and nothing anywhere else."""

import sys
import time
from argparse import Namespace
from contextlib import nullcontext

import networkx as nx
import pytest

import dualwalk as dw
from dualwalk.cli import progress
from dualwalk.progress import showing


def test_the_library_reports_its_long_stages():
    seen = {}
    with showing(lambda name, total: nullcontext(seen.setdefault((name, total), []).append)):
        graph = dw.from_networkx(nx.grid_2d_graph(6, 6))
        dw.seed_plan(graph, 4, seed=1)
        dw.attempts(graph, 50, seed=1, cores=1)
    assert seen == {
        ("districts of a starting plan", 4): [0, 1, 2],
        ("searches that test planarity", 3): [1, 2],
        ("trees", 50): [50],
    }


@pytest.mark.parametrize(("is_terminal", "quiet"), [(True, False), (True, True), (False, False)])
def test_a_bar_needs_a_terminal_and_no_quiet(capsys, monkeypatch, is_terminal, quiet):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_FRAMES", 0.001)
    is_due, shown = is_terminal and not quiet, ""
    with progress.stage_bar(Namespace(quiet=quiet), "districts", 200) as report:
        report(50)
        for _ in range(3000 if is_due else 5):
            time.sleep(0.01)
            if "50/200" in (shown := shown + capsys.readouterr().err):
                break
    assert "districts:  25%" in shown if is_due else shown == ""

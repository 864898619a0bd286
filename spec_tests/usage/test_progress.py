"""Long work shows a bar on a terminal, and nothing anywhere else."""

import io
import sys
from argparse import Namespace
from contextlib import nullcontext
from unittest.mock import Mock

import networkx as nx
import pytest

import dualwalk as dw
from dualwalk.cli import progress
from dualwalk.progress import showing

from ..support import wait_until


def test_the_library_reports_the_progress_of_its_long_work():
    seen = {}
    with showing(lambda name, total: nullcontext(seen.setdefault((name, total), []).append)):
        graph = dw.from_networkx(nx.grid_2d_graph(6, 6))
        dw.seed_plan(graph, 4, seed=1)
        dw.attempts(graph, 50, seed=1, cores=1)
    expected = {4: ("districts", [0, 1, 2]), 3: ("planarity", [1, 2]), 50: ("trees", [50])}
    assert sorted(total for _, total in seen) == sorted(expected)
    for (name, total), reported in seen.items():
        subject, counts = expected[total]
        assert (subject in name, reported) == (True, counts)


@pytest.mark.parametrize(("is_terminal", "quiet"), [(True, False), (True, True), (False, False)])
def test_a_bar_needs_a_terminal_and_no_quiet(monkeypatch, is_terminal, quiet):
    monkeypatch.setattr(sys, "stderr", screen := io.StringIO())
    monkeypatch.setattr(screen, "isatty", lambda: is_terminal)
    monkeypatch.setattr(progress, "Thread", painter := Mock(wraps=progress.Thread))
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_FRAMES", 0.001)
    is_due = is_terminal and not quiet
    with progress.stage_bar(Namespace(quiet=quiet), "districts", 200) as report:
        report(50)
        if painter.called:  # Whether it should have been started or not, let it draw.
            wait_until(lambda: "50/200" in screen.getvalue())
    shown = screen.getvalue()
    assert "districts:  25%" in shown if is_due else shown == ""

"""The flags of `dualwalk optimize`."""

from argparse import ArgumentParser
from typing import Any

from ..variants import OBJECTIVES, SEARCH_METHODS
from .flags import Once, add_count, add_districts, add_graph, add_output, add_running, add_start


def add_optimize(command: ArgumentParser) -> None:
    once: dict[str, Any] = {"action": Once, "const": "a search has one objective"}
    group = command.add_argument_group("what to seek")
    add = group.add_mutually_exclusive_group(required=True).add_argument
    add("--maximize", metavar="SCORE", help=f"one of {', '.join(OBJECTIVES)}", **once)
    add("--minimize", metavar="SCORE", help="likewise", **once)
    add = group.add_argument
    add("--group", metavar="GROUP/TOTAL", help="for majority_districts, as in HVAP/VAP", **once)
    text = "the share at which a district counts (default: 0.5)"
    add("--threshold", metavar="SHARE", help=text, **once)
    text = "for seats and efficiency_gap; scores are of the first"
    add("--votes", nargs=2, metavar=("FIRST", "SECOND"), help=text, **once)
    add("--splits", metavar="COLUMN", help="for splits and divided: towns or other places", **once)
    add_start(command)
    add_districts(command, has_tally=False)
    add = command.add_argument_group("the search").add_argument
    add("--method", choices=SEARCH_METHODS, default=SEARCH_METHODS[0], help="(default: annealing)")
    add_count(add, "--steps", 100_000, "in each restart")
    add("--burst", type=int, metavar="N", help="short-bursts: the steps of a burst (default: 10)")
    add_count(add, "--restarts", 1, "independent searches, which share the cores")
    add_graph(command)
    add_running(command, (), cluster=True, methods=False)
    add_output(command, ".csv")

"""Printing the commands' summaries: labelled lines, notes and tables."""

from argparse import Namespace
from collections.abc import Iterable, Sequence
from typing import Any

from tqdm import tqdm

from ..graph.model import Graph, population_text, total_weight


def say(name: str, value: object) -> None:
    """Print one line of the summary: a label, and its value."""
    tqdm.write(f"{name:<12}{value}")  # Above any bar that is showing.


def say_note(options: Namespace, topic: str, text: str) -> None:
    """Print a note unless it has been printed, and keep it for the run's record."""
    if (entry := {"topic": topic, "text": text}) not in options.notes:
        options.notes.append(entry)
        say(topic, text)


def say_graph(graph: Graph, options: Namespace) -> None:
    """Print the graph's size, its population, and any edges that were added to it."""
    say("graph", f"{len(graph.nodes):,} nodes, {len(graph.edges):,} edges")
    if options.population is None:
        say("population", "every node weighs 1")
    else:
        rounding = "" if graph.resolution == 1 else f", at a resolution of {graph.resolution}"
        say(
            "population",
            f"{population_text(graph, total_weight(graph))} in {options.population}{rounding}",
        )
    for one, other in graph.added_edges:
        say("added edge", f"{one!r} to {other!r}")


def say_table(rows: Iterable[Sequence[Any]]) -> None:
    """Print rows in right-aligned columns. The first row is the header."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    print()
    for row in cells:
        print("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)))


def say_rate(count: int, unit: str, seconds: float) -> None:
    say("rate", f"{count / seconds:,.1f} {unit}/s over {seconds:.2f} s, set-up included")


def say_written(options: Namespace, *paths: object) -> None:
    """Print the paths that were written, and that of any `--plot`. None is skipped."""
    for path in (*paths, options.plot):
        if path is not None:
            say("wrote", path)

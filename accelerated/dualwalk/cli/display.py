"""What the commands print."""

from argparse import Namespace
from collections.abc import Iterable, Sequence
from typing import Any

from tqdm import tqdm

from ..graph.model import Graph, population_text, total_weight


def say(name: str, value: object) -> None:
    tqdm.write(f"{name:<12}{value}")  # Above any bar that is showing.


def say_note(options: Namespace, topic: str, text: str) -> None:
    """Say it once, and keep it for the run's record."""
    if (entry := {"topic": topic, "text": text}) not in options.notes:
        options.notes.append(entry)
        say(topic, text)


def say_graph(graph: Graph, options: Namespace) -> None:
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
    """The first row is the header."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    print()
    for row in cells:
        print("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)))


def say_rate(count: int, unit: str, seconds: float) -> None:
    say("rate", f"{count / seconds:,.1f} {unit}/s over {seconds:.2f} s, set-up included")


def say_written(options: Namespace, *paths: object) -> None:
    for path in (*paths, options.plot):
        if path is not None:
            say("wrote", path)

"""Check two-way splits and spanning trees on a user's own graph."""

from collections.abc import Hashable, Iterator, Sequence
from functools import partial

import networkx as nx
from attrs import evolve

from dualwalk_reference.balance import Window

from ..graph.model import Graph
from ..running import by_reference
from ..running.task import Task
from .agreement import draws_of, same_draws
from .claims import ENGINES, fits_resistances, methods_for
from .findings import Claim, Finding

# The reference copies its state at each walk, so its time grows with the square of the size.
MOST_REFERENCE_NODES = 20_000


def affordable_count(graph: Graph, work: int, most: int) -> int:
    """Return how many items to check, from 2 to `most`, so that they total `work` nodes."""
    return max(2, min(most, work // len(graph.nodes)))


def piece_count(graph: Graph, labels: Sequence[Hashable]) -> int:
    """Count, by networkx, the connected pieces left when edges between labels are removed."""
    uncut = nx.empty_graph(len(labels))
    uncut.add_edges_from((u, v) for u, v in graph.edges.tolist() if labels[u] == labels[v])
    return nx.number_connected_components(uncut)


def _matches_reference(task: Task, attempts: int) -> Finding:
    expected = by_reference.run(task, 0, attempts, whole_trees=True)
    holds = all(same_draws(draws_of(task, engine, attempts), expected) for engine in ENGINES)
    return Finding(holds, f"{attempts:,} attempts, {len(expected.rows):,} of them accepted")


def _engines_agree(task: Task) -> Finding:
    attempts = affordable_count(task.graph, 2**21, 1000)
    one, other = (draws_of(task, engine, attempts) for engine in ENGINES)
    return Finding(
        same_draws(one, other), f"{attempts:,} attempts, {len(one.rows):,} of them accepted"
    )


def _splits_are_sound(task: Task) -> Finding:
    """Check that each split has two connected, balanced parts."""
    graph = task.graph
    rows = draws_of(task, "scalar", affordable_count(graph, 2**20, 1000)).rows
    wrong = 0
    for row in rows:
        labels = row.tolist()
        lighter = min(graph.weights[row == part].sum() for part in (0, 1))
        wrong += not (
            piece_count(graph, labels) == len(set(labels)) == 2 and lighter >= task.window.low
        )
    if not len(rows):
        return Finding(False, "no tree split, so there is nothing to check; raise --epsilon")
    return Finding(wrong == 0, f"{wrong} of {len(rows):,} splits are not, by networkx")


def claims_on(graph: Graph, window: Window, seed: int, attempts: int) -> Iterator[Claim]:
    """Yield the claims about splits and trees that apply to a graph.

    The first `attempts` attempts are compared with the reference.
    """
    for method in methods_for(graph):
        task = Task(graph, "splits", method, "scalar", seed, window)
        if len(graph.nodes) <= MOST_REFERENCE_NODES:
            yield (
                f"{method}: the engines match the reference's whole trees",
                partial(_matches_reference, task, attempts),
            )
        yield f"{method}: scalar and lockstep agree", partial(_engines_agree, task)
        yield f"{method}: parts are connected and balanced", partial(_splits_are_sound, task)
        trees = affordable_count(graph, 2**27, 20_000)
        edges = affordable_count(graph, 2**25, 10_000)
        yield (
            f"{method}: trees fit the effective resistances",
            partial(fits_resistances, evolve(task, goal="trees"), trees, edges),
        )

"""`attempts` and `spanning_trees`, which draw trees, and count their cuts or list their edges."""

import numpy as np
from numpy.typing import NDArray

from ..arguments import Number, whole_number
from ..graph.model import Graph
from ..progress import progress_of
from ..running.batches import batches
from ..running.engines import EngineOption, checked_engine, starting_engine
from ..running.seeds import chosen_seed, reported_seed
from ..running.task import Task, engine_names
from ..running.workers import Placement
from .checks import MethodOption, check_graph, chosen_method, split_window
from .results import Attempts


def attempts(
    graph: Graph,
    count: int,
    *,
    epsilon: Number | None = None,
    q: Number | None = None,
    seed: int | None = None,
    method: MethodOption = "auto",
    engine: EngineOption = "auto",
    cores: int | None = None,
) -> Attempts:
    """Run Algorithm 1 `count` times, and count each tree's balanced cuts.

    These are the attempts that `split` makes with the same arguments.

    Args:
        graph: A connected graph.
        count: How many attempts to make. Each draws one tree.
        epsilon: Each part is within `epsilon * W / 2` of `W / 2`, half of the population. It is
            read as the decimal that was typed. The default is exact balance.
        q: In place of epsilon, each part is within `q` of half.
        seed: From 0 to 2⁶⁴ - 1. If it is left out, one is drawn, and the result holds it.
        method: "dual" (planar graphs), "primal" or "auto". The law is the same; the draws differ.
        engine: What does the drawing, as for `split`. The draws are the same.
        cores: The number of threads; by default, one for each core.

    Returns:
        The balanced cuts and the walk steps of each attempt.
    """
    check_graph(graph)
    count, window = whole_number("count", count, 0), split_window(graph, epsilon, q)
    task = Task(
        graph,
        "counts",
        chosen_method(graph, method),
        checked_engine(engine),
        chosen_seed(seed),
        window,
    )
    (cuts, steps), engines = np.zeros((2, count), np.int64), set()
    with progress_of("trees", count) as report:
        for batch in batches(task, Placement(cores), count):
            span = slice(batch.first, batch.end)
            cuts[span], steps[span] = batch.cuts, batch.steps
            engines.add(batch.engine)
            report(batch.end)
    return Attempts(
        cuts, steps, task.seed, task.method, engine_names(engines) or starting_engine(task.engine)
    )


def tree_task(graph: Graph, seed: int | None, method: MethodOption, engine: EngineOption) -> Task:
    """Check the arguments, and return the task that draws whole spanning trees."""
    check_graph(graph)
    return Task(
        graph, "trees", chosen_method(graph, method), checked_engine(engine), chosen_seed(seed)
    )


def spanning_trees(
    graph: Graph,
    count: int,
    *,
    seed: int | None = None,
    method: MethodOption = "auto",
    engine: EngineOption = "auto",
    cores: int | None = None,
) -> NDArray[np.int32]:
    """Draw uniform spanning trees.

    Tree i is the one that attempt i of `attempts` and `split` cuts, for the same seed and method.

    Args:
        graph: A connected graph.
        count: How many trees to draw.
        seed: From 0 to 2⁶⁴ - 1. If it is left out, one is drawn, and reported in a warning of the
            "dualwalk" logger.
        method: "dual" (planar graphs), "primal" or "auto". The law is the same; the draws differ.
        engine: What does the drawing, as for `split`. The draws are the same.
        cores: The number of threads; by default, one for each core.

    Returns:
        A row for each tree: its edges, as sorted indices into `graph.edges`.
    """
    task = tree_task(graph, reported_seed(seed), method, engine)
    trees = np.zeros((whole_number("count", count, 0), len(graph.nodes) - 1), np.int32)
    for batch in batches(task, Placement(cores), len(trees)):
        trees[batch.first : batch.end] = batch.rows
    return trees

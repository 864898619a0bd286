"""One tree for each attempt: its cuts counted, or its edges listed."""

import numpy as np
from numpy.typing import NDArray

from ..arguments import Number, whole_number
from ..graph.model import Graph
from ..progress import progress_of
from ..running.batches import batches
from ..running.engines import EngineOption, checked_engine, engine_here
from ..running.seeds import chosen_seed, reported_seed
from ..running.task import Task, named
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

    The arguments are those of `split`, whose attempts these are.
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
    return Attempts(cuts, steps, task.seed, task.method, named(engines) or engine_here(task.engine))


def tree_task(graph: Graph, seed: int | None, method: MethodOption, engine: EngineOption) -> Task:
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
    """Draw uniform spanning trees, each as a sorted row of indices into `graph.edges`.

    Tree i is the one that attempt i of `attempts` and `split` cuts, for the same seed and method.
    A seed that had to be drawn is reported in a warning of the "dualwalk" logger.
    """
    task = tree_task(graph, reported_seed(seed), method, engine)
    trees = np.zeros((whole_number("count", count, 0), len(graph.nodes) - 1), np.int32)
    for batch in batches(task, Placement(cores), len(trees)):
        trees[batch.first : batch.end] = batch.rows
    return trees

"""`dualwalk tree`: draw uniform spanning trees, write them, and summarize the run."""

import time
from argparse import Namespace

from ..arguments import whole_number
from ..files.records import Settings
from ..running.batches import batches
from ..running.engines import starting_engine
from ..running.task import engine_names
from ..running.workers import Placement
from ..splitting.trees import tree_task
from ..writers.plots import plot_tree
from ..writers.records import run_record
from ..writers.tree_files import TreeFile
from .display import say, say_graph, say_rate, say_written
from .outputs import closing
from .progress import progress
from .reading import graph_from
from .signals import deferring_signals


def run(options: Namespace) -> None:
    samples, placement = whole_number("--samples", options.samples, 1), Placement(options.cores)
    graph, began = graph_from(options, needs_weights=False), time.perf_counter()
    task = tree_task(graph, options.seed, options.method, options.engine)
    say_graph(graph, options)
    first_engine = starting_engine(task.engine)
    say("method", f"{task.method}, on the {first_engine} engine")
    say("seed", task.seed)

    steps, settings = 0, Settings(samples=samples, seed=task.seed, method=task.method)
    engines = set()
    with closing("trees") as outputs, progress(options, samples, "trees") as bar:
        for batch in batches(task, placement, samples):
            with deferring_signals():
                if batch.first == 0:
                    first = batch.rows[0]
                    if options.out:
                        outputs.start(
                            options.out, run_record("tree", graph, settings, options.notes)
                        )
                        file = outputs.add(TreeFile(options.out, graph))
                if options.out:
                    file.write(batch.rows)
            steps += int(batch.steps.sum())
            engines.add(batch.engine)
            bar.update(len(batch.rows))
    if engine_names(engines) != first_engine:
        say("drawn by", engine_names(engines))
    say("attempts", f"{samples:,} trees, all accepted, with {steps / samples:,.0f} walk steps each")
    say_rate(samples, "trees", time.perf_counter() - began)
    if options.plot:
        plot_tree(options.plot, graph, first)
    say_written(options, options.out)

"""`dualwalk tree`."""

import time
from argparse import Namespace
from contextlib import ExitStack

from ..arguments import whole_number
from ..sampling.batches import batches
from ..sampling.trees import tree_task
from ..sampling.workers import Placement
from ..writers.plots import plot_tree
from ..writers.records import run_record, start_afresh
from ..writers.tree_files import TREE_SUFFIXES, TreeFile
from .display import progress, say, say_graph, say_rate, say_written
from .outputs import claim_outputs
from .reading import graph_from


def run(options: Namespace) -> None:
    samples, placement = whole_number("--samples", options.samples, 1), Placement(options.cores)
    claim_outputs(options, TREE_SUFFIXES)
    graph, began = graph_from(options, needs_weights=False), time.perf_counter()
    task = tree_task(graph, options.seed, options.method, options.engine)
    say_graph(graph, options)
    say("method", f"{task.method}, on the {task.engine} engine")
    say("seed", task.seed)

    steps = 0
    with progress(options, samples, "trees") as bar, ExitStack() as closing:
        if options.out:
            settings = {"samples": samples, "seed": task.seed, "method": task.method}
            start_afresh(options.out, run_record("tree", graph, settings, options.notes))
            file = TreeFile(options.out, graph)
            closing.callback(file.finish)
        for batch in batches(task, placement, samples):
            if batch.first == 0:
                first = batch.rows[0]
            if options.out:
                file.write(batch.rows)
            steps += int(batch.steps.sum())
            bar.update(len(batch.rows))
    say("attempts", f"{samples:,} trees, all accepted, with {steps / samples:,.0f} walk steps each")
    say_rate(samples, "trees", time.perf_counter() - began)
    if options.plot:
        plot_tree(options.plot, graph, first)
    say_written(options, options.out)

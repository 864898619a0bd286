"""`dualwalk split`: draw balanced two-way splits, write them, and summarize the run."""

import time
from argparse import Namespace

import numpy as np

from ..arguments import whole_number
from ..files.records import RunRecord, Settings
from ..graph.model import Graph, population_text
from ..splitting.results import Splits
from ..splitting.splits import stream_splits
from ..writers.plots import plot_splits
from ..writers.records import run_record
from ..writers.split_files import SplitFile
from .display import say, say_graph, say_rate, say_table, say_written
from .outputs import closing
from .progress import progress
from .reading import counties_from, graph_from
from .signals import deferring_signals

SETTINGS = (
    "epsilon",
    "q",
    "seed",
    "law",
    "max_cuts",
    "max_attempts",
    "method",
    "engine",
    "cores",
    "scheduler",
)


def _record(options: Namespace, graph: Graph, run: Splits) -> RunRecord:
    settings = Settings(
        samples=options.samples,
        population=options.population,
        epsilon=options.epsilon,
        q=options.q,
        law=options.law,
        seed=run.seed,
        method=run.method,
        max_cuts=run.max_cuts,
    )
    if counties := counties_from(options):
        settings["counties"] = counties
    return run_record("split", graph, settings, options.notes)


def run(options: Namespace) -> None:
    samples = whole_number("--samples", options.samples, 1)
    graph, began = graph_from(options), time.perf_counter()
    settings = {name: getattr(options, name) for name in SETTINGS}
    stream = stream_splits(graph, samples, counties=counties_from(options), **settings)
    # Empty, and there at once: the seed is shown even if the run is cut short.
    splits = next(stream)
    say_graph(graph, options)
    first_engine = splits.engine
    say("method", f"{splits.method}, on the {first_engine} engine")
    say("law", options.law + (f", with M = {splits.max_cuts:,}" if splits.max_cuts else ""))
    say("seed", splits.seed)

    first, file, times_cut = None, None, np.zeros(len(graph.edges), np.int64)
    with closing("splits") as outputs, progress(options, samples, "splits") as bar:
        for splits in stream:
            bar.set_postfix_str(f"{splits.attempts:,} attempts", refresh=False)
            plans = splits.assignments
            bar.update(len(plans))
            with deferring_signals():
                # Until the first split, a failure leaves old files as they were.
                if first is None and len(plans):
                    first = plans[0]
                    if options.out:
                        outputs.start(options.out, _record(options, graph, splits))
                        file = outputs.add(SplitFile(options.out, graph.nodes))
                if file:
                    file.write(splits)
            if options.plot:
                is_cut = plans[:, graph.edges[:, 0]] != plans[:, graph.edges[:, 1]]
                times_cut += is_cut.sum(axis=0)
    assert first is not None
    if splits.engine != first_engine:
        say("drawn by", splits.engine)
    say("attempts", f"{splits.attempts:,}")
    say(
        "acceptance",
        f"{samples:,} accepted, {100 * samples / splits.attempts:.3g}% of the attempts",
    )
    say_rate(samples, "splits", time.perf_counter() - began)
    if options.plot:
        plot_splits(options.plot, graph, first, times_cut, samples)
    say_written(options, options.out)
    parts = [
        (
            f"part {part}",
            f"{np.count_nonzero(first == part):,}",
            population_text(graph, graph.weights[first == part].sum()),
        )
        for part in (0, 1)
    ]
    say_table([("first split", "nodes", "population"), *parts])

"""`dualwalk split`."""

import time
from argparse import Namespace
from contextlib import ExitStack

import numpy as np

from ..arguments import whole_number
from ..graph.model import Graph, population_text
from ..sampling.results import Splits
from ..sampling.splits import stream_splits
from ..writers.disk import Journal, beside
from ..writers.plan_files import PLAN_SUFFIXES, PlanFile
from ..writers.plots import plot_splits
from ..writers.records import STATISTICS, run_record, start_afresh
from .display import progress, say, say_graph, say_rate, say_table, say_written
from .outputs import claim_outputs
from .reading import graph_from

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


class _Files:
    def __init__(self, options: Namespace, graph: Graph, run: Splits) -> None:
        settings = {
            name: getattr(options, name)
            for name in ("samples", "population", "epsilon", "q", "law")
        }
        settings |= {"seed": run.seed, "method": run.method, "max_cuts": run.max_cuts}
        start_afresh(options.out, run_record("split", graph, settings, options.notes))
        self.plans = PlanFile(options.out, graph.nodes, (0, 1))
        self.statistics = Journal(beside(options.out, STATISTICS))
        self.statistics.append(b"sample,attempt,cut_count,seam_length\n")

    def write(self, splits: Splits) -> None:
        rows = zip(splits.attempt_indices, splits.cut_counts, splits.seam_lengths, strict=True)
        numbered = enumerate(rows, start=self.plans.samples + 1)
        self.plans.write(splits.assignments, np.arange(len(splits.assignments)))
        self.statistics.append(
            b"".join(b"%d,%d,%d,%d\n" % (sample, *row) for sample, row in numbered)
        )


def run(options: Namespace) -> None:
    samples = whole_number("--samples", options.samples, 1)
    claim_outputs(options, PLAN_SUFFIXES)
    graph, began = graph_from(options), time.perf_counter()
    stream = stream_splits(graph, samples, **{name: getattr(options, name) for name in SETTINGS})
    # Empty, and there at once: the seed is shown even if the run is cut short.
    splits = next(stream)
    say_graph(graph, options)
    say("method", f"{splits.method}, on the {splits.engine} engine")
    say("law", options.law + (f", with M = {splits.max_cuts:,}" if splits.max_cuts else ""))
    say("seed", splits.seed)

    first, files, times_cut = None, None, np.zeros(len(graph.edges), np.int64)
    with progress(options, samples, "splits") as bar, ExitStack() as closing:
        for splits in stream:
            bar.set_postfix_str(f"{splits.attempts:,} attempts", refresh=False)
            bar.update(len(plans := splits.assignments))
            # Until the first split, a failure leaves old files as they were.
            if first is None and len(plans):
                first = plans[0]
                if options.out:
                    files = _Files(options, graph, splits)
                    closing.callback(files.plans.finish)
            if files:
                files.write(splits)
            if options.plot:
                times_cut += (plans[:, graph.edges[:, 0]] != plans[:, graph.edges[:, 1]]).sum(
                    axis=0
                )
    assert first is not None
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

"""`dualwalk chain`."""

import time
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack, suppress
from itertools import repeat
from pathlib import Path
from types import TracebackType

import numpy as np
from numpy.typing import NDArray

from ..arguments import whole_number
from ..errors import InputError, OutputError
from ..sampling.chains import Run, chain, district_sums, run_of, segments
from ..sampling.checks import chosen_seed
from ..sampling.seeding import seed_plan
from ..sampling.segments import Position
from ..writers.disk import claim
from ..writers.ensembles import EnsembleFile, chain_record, checkpoint_for, recorded_seed
from ..writers.plan_files import PLAN_SUFFIXES, format_of
from ..writers.plots import claim_plot, plot_chain
from ..writers.records import companions
from ..writers.summaries import QUANTILES, ChainSummary, ranked_shares
from .display import progress, say, say_graph, say_rate, say_table, say_written
from .reading import graph_and_plan_from

SETTINGS = (
    "epsilon",
    "variant",
    "pairs",
    "trees_per_pair",
    "max_attempts",
    "max_cuts",
    "tally",
    "chains",
    "method",
    "engine",
    "cores",
    "scheduler",
)


def _claim_paths(options: Namespace) -> list[Path]:
    out, chains = options.out, whole_number("--chains", options.chains, 1, 100_000)
    if options.plot:
        claim_plot(options.plot, options.overwrite or options.resume)
    if out is None:
        if options.resume:
            raise InputError("--resume needs the --out of the run to go on with")
        return []
    format_of(out, PLAN_SUFFIXES)
    paths = (
        [out] if chains == 1 else [out.with_stem(f"{out.stem}-{index}") for index in range(chains)]
    )
    files = (file for path in paths for file in companions(path))
    claim(files, options.overwrite or options.resume, ", or go on with its run with --resume")
    return paths


def _open(options: Namespace, run: Run, paths: list[Path]) -> list[EnsembleFile]:
    given = {"epsilon": options.epsilon, "population": options.population}
    records = [chain_record(run, index, given, options.notes) for index in range(len(paths))]
    # Every file is checked before any is touched.
    saved = [
        checkpoint_for(*pair) if options.resume else None
        for pair in zip(paths, records, strict=True)
    ]
    return list(map(EnsembleFile, repeat(run), paths, records, saved))


def _closer(file: EnsembleFile) -> Callable[..., None]:
    def close(kind: type | None, error: BaseException | None, _: TracebackType | None) -> None:
        if error is None:
            file.close(is_complete=True)
            return
        with suppress(OutputError):  # The first error is the one to report.
            file.close(is_complete=False)
        say(
            "stopped",
            f"{file.path} after {file.position.done:,} steps; --resume goes on from there",
        )

    return close


def _flat_sums(run: Run, plans: NDArray[np.integer]) -> NDArray[np.float64]:
    """A row for each plan: the first tally by district, then the second, and so on."""
    sums = [list(district_sums(plan, run.tallied).values()) for plan in plans]
    return np.array(sums, np.float64).reshape(len(plans), len(run.tallied) * len(run.labels))


def _say_shares(summary: ChainSummary, start: NDArray[np.float64], columns: list[str]) -> None:
    rows = zip(start, summary.quantiles(), summary.part_below(start), strict=True)
    say_table(
        [
            (
                f"{columns[0]} share, by rank",
                "start",
                *(f"{level:.0%}" for level in QUANTILES),
                "steps below start",
            ),
            *(
                (rank, *(f"{share:.1%}" for share in (own, *levels, below)))
                for rank, (own, levels, below) in enumerate(rows, start=1)
            ),
        ]
    )


def run(options: Namespace) -> None:
    steps, paths = whole_number("--steps", options.steps, 1), _claim_paths(options)
    seed = chosen_seed(
        recorded_seed(paths[0]) if options.resume and options.seed is None else options.seed
    )
    (graph, plan), began = graph_and_plan_from(options), time.perf_counter()
    if plan is None:
        plan = seed_plan(graph, options.districts, epsilon=options.epsilon, seed=seed)
    settings = {name: getattr(options, name) for name in SETTINGS}
    run = run_of(chain(graph, plan, steps, seed=seed, **settings))
    files, task = _open(options, run, paths), run.task
    say_graph(graph, options)
    say("method", f"{task.method}, on the {task.engine} engine")
    say(
        "chain",
        f"{task.variant} on {task.districts} districts"
        + (f", with M = {task.most_cuts:,}" if task.most_cuts else ""),
    )
    say("seed", seed)

    summary = ChainSummary(task.districts, steps, has_shares=len(run.tallied) >= 2)
    for index, file in enumerate(files):
        for rows in file.earlier_steps():
            summary.add(index, rows)
    starts = [file.position for file in files] or [
        Position(i, 0, run.start) for i in range(run.chains)
    ]
    last, earlier = starts[0].plan, summary.steps
    if earlier:
        say("resumed", f"after {earlier:,} steps")
    with ExitStack() as closing:
        for file in files:
            closing.push(_closer(file))
        bar = closing.enter_context(progress(options, steps * run.chains, "steps", earlier))
        for segment in segments(task, starts, steps, run.placement):
            index, sums = segment.start.chain, _flat_sums(run, segment.plans)
            if files:
                files[index].write(segment, sums)
            numbers = segment.start.done + 1 + np.arange(len(segment.moved))
            summary.add(
                index,
                np.column_stack(
                    [numbers, segment.moved, segment.cut_edges, sums[segment.plan_indices]]
                ),
            )
            last = segment.plans[-1] if index == 0 else last
            bar.update(len(numbers))
    say(
        "steps",
        f"{summary.steps:,}, of which {summary.moves:,} moved "
        f"({summary.moves / summary.steps:.1%})",
    )
    say_rate(summary.steps - earlier, "steps", time.perf_counter() - began)
    start = (
        ranked_shares(_flat_sums(run, run.start[None]), task.districts)[0]
        if summary.has_shares
        else None
    )
    if options.plot:
        plot_chain(options.plot, graph, last, summary, start, list(run.tallied))
    say_written(options, *paths)
    if start is not None:
        _say_shares(summary, start, list(run.tallied))

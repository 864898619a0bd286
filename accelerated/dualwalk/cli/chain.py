"""`dualwalk chain`: run chains, write their steps, and summarize their scores."""

import time
from argparse import Namespace
from itertools import islice
from pathlib import Path

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from ..analysis.examples import packed
from ..analysis.scores import county_splits
from ..analysis.summaries import ChainSummary
from ..arguments import whole_number
from ..chains.changes import Segment
from ..chains.sampler import ChainRun, chain, run_of
from ..chains.segments import segments
from ..chains.task import Position
from ..drawing.summaries import Figures, chain_figures
from ..files.records import Asked, Settings
from ..graph.model import Graph
from ..problems.base import stage_count
from ..problems.describing import districts_text, law_lines
from ..problems.recording import with_recorded_bounds
from ..problems.shorthand import as_problem, with_start
from ..reading.plans.ensembles import read_ensemble
from ..running.seeds import chosen_seed
from ..running.workers import Placement, hardware_of
from ..seeding.sampler import any_start
from ..variants import chosen_variant
from ..writers.chain_files import ChainFile, chain_record, checkpoint_for
from ..writers.outputs import Outputs
from ..writers.plots import plot_chain
from ..writers.records import resumed_settings
from .claiming import sample_paths
from .display import say, say_graph, say_rate, say_written
from .figures import first_ranked, say_figures
from .outputs import closing
from .progress import progress
from .reading import graph_and_plans_from, law_from
from .signals import deferring_signals

ADVICE = "Use dualwalk judge, which draws until it has enough; or unless stuck, more --steps."
SETTINGS = (
    "pairs",
    "trees_per_pair",
    "max_attempts",
    "max_cuts",
    "chains",
    "method",
    "engine",
    "cores",
    "scheduler",
)


class _ChainFiles:
    """The file of each chain. All are checked before any is touched.

    An earlier run's files stay where they are until there is a step to write.
    """

    def __init__(
        self, options: Namespace, run: ChainRun, paths: list[Path], outputs: Outputs
    ) -> None:
        asked = Asked(epsilon=options.epsilon, population=options.population)
        if options.counties:
            asked["counties"] = options.counties
        self._run, self._paths, self._outputs = run, paths, outputs
        self._records = [
            chain_record(run, index, asked, options.notes) for index in range(len(paths))
        ]
        self._checkpoints = [
            checkpoint_for(path, run.task.problem, record) if options.resume else None
            for path, record in zip(paths, self._records, strict=True)
        ]
        self.opened = list[ChainFile]()
        if any(self._checkpoints):
            self._open_all()

    def _open_all(self) -> None:
        for index in range(len(self.opened), len(self._paths)):
            path, saved = self._paths[index], self._checkpoints[index]
            self._outputs.start(path, self._records[index], is_resumed=saved is not None)
            self.opened.append(self._outputs.add(ChainFile(path, self._run, index, saved)))

    def write(self, segment: Segment, sums: NDArray[np.float64]) -> None:
        if self._paths and len(segment.moved):
            self._open_all()
            self.opened[segment.start.chain].write(segment, sums)


def _say_run(options: Namespace, run: ChainRun) -> None:
    task, problem = run.task, run.task.problem
    say_graph(problem.graph, options)
    say("method", f"{task.method}, on the {task.engine} engine")
    bound = f", with M = {task.most_cuts:,}" if task.most_cuts else ""
    say("chain", f"{task.variant.name} on {districts_text(problem)}{bound}")
    if "rules" in task.variant.accepts:  # Only then can the options shape its law.
        for topic, text in law_lines(problem):
            say(topic, text)
    say("seed", task.seed)


def _take_steps(
    options: Namespace, run: ChainRun, files: _ChainFiles, summary: ChainSummary
) -> NDArray[np.integer]:
    """Take the steps that remain, and return the first chain's last plan."""
    starts = [file.position for file in files.opened] or [
        Position(index, 0, run.start) for index in range(run.chains)
    ]
    last = starts[0].plan
    with progress(options, run.steps * run.chains, "steps", summary.steps) as bar:
        for segment in segments(run.task, starts, run.steps, run.placement):
            index, sums = segment.start.chain, segment.sums()
            sums = sums.reshape(len(sums), sums[0].size)
            with deferring_signals():
                files.write(segment, sums)
            numbers = segment.start.done + 1 + np.arange(len(segment.moved))
            columns = [numbers, segment.moved, segment.cut_edges, sums[segment.plan_indices]]
            summary.add(index, np.column_stack(columns))
            if len(summary.scores) > 1:
                plans, rows = (
                    segment.plans(),
                    segment.plan_indices[numbers % summary.plan_spacing == 0],
                )
                summary.plans += (packed(plans[row : row + 1][0]) for row in rows.tolist())
            last = segment.end.plan if index == 0 else last
            bar.update(len(numbers))
    return last


def _stored_plans(paths: list[Path], graph: Graph, spacing: int) -> list[bytes]:
    """Return the plans of one step in so many, from the files of chains that were resumed."""
    by_file = (islice(read_ensemble(path, graph), spacing - 1, None, spacing) for path in paths)
    return [packed(np.unique(plan, return_inverse=True)[1]) for plans in by_file for plan in plans]


def _checked_run(options: Namespace, steps: int, earlier: Settings) -> tuple[ChainRun, float]:
    """Read the inputs and check the request. Also return the time at which the reading ended.

    `earlier` are the settings of any run that is resumed.
    """
    seed = chosen_seed(earlier.get("seed") if options.seed is None else options.seed)
    shaping, starts = law_from(options), [] if options.start is None else [options.start]
    variant = chosen_variant(  # So that flags which do not go together are refused at once.
        options.variant,
        {name: shaping[name] for name in ("law", "counties", "rules", "seats", "merge")}
        | {"regions": shaping["regions"] or shaping["freeze"]},
        pairs=options.pairs,
        max_cuts=options.max_cuts,
        method=options.method,
    )
    graph, plans = graph_and_plans_from(options, starts, "--start")
    plan, began = plans.get(options.start), time.perf_counter()
    if plan is None:
        problem = as_problem(graph, options.districts, tally=options.tally, **shaping)
        placement = Placement(options.cores, options.scheduler, hardware_of(options.engine))
        plan = any_start(with_recorded_bounds(problem, earlier), seed, placement)
    else:
        problem, *_ = with_start(graph, plan, tally=options.tally, **shaping)
    settings = {name: getattr(options, name) for name in SETTINGS}
    run = run_of(chain(problem, plan, steps, seed=seed, variant=variant.name, **settings))
    task = evolve(run.task, problem=with_recorded_bounds(run.task.problem, earlier))
    return evolve(run, task=task), began


def run(options: Namespace) -> None:
    steps, paths = whole_number("--steps", options.steps, 1), sample_paths(options)
    run, began = _checked_run(options, steps, resumed_settings(paths[:1] if options.resume else ()))
    problem = run.task.problem
    summary = ChainSummary(problem, options.tally, steps, run.chains)
    with closing("steps") as outputs:
        with deferring_signals():
            files = _ChainFiles(options, run, paths, outputs)
        _say_run(options, run)
        for index, file in enumerate(files.opened):
            for rows in file.earlier_steps():
                summary.add(index, rows)
        if earlier := summary.steps:
            say("resumed", f"after {earlier:,} steps")
        last = _take_steps(options, run, files, summary)
    moved = f"{summary.changes:,} moved ({summary.changes / summary.steps:.1%})"
    say("steps", f"{summary.steps:,}, of which {moved}")
    if problem.counties:
        splits = county_splits(last, problem.counties.of_node)
        say("last plan", f"{splits:,} county splits, of at most {stage_count(problem):,}")
    say_rate(summary.steps - earlier, "steps", time.perf_counter() - began)
    figures = Figures("")
    if len(summary.scores) > 1:  # Cut edges alone are only traced.
        if earlier:
            summary.plans = _stored_plans(paths, problem.graph, summary.plan_spacing)
        figures = chain_figures(summary, run)
        say_figures(figures, ADVICE, has_start=options.start is not None)
    if options.plot:
        plot_chain(options.plot, problem.graph, last, summary, first_ranked(figures))
    say_written(options, *paths)

"""`dualwalk smc`: draw runs of weighted plans, write them, and summarize their scores."""

import time
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from attrs import evolve

from ..analysis.summaries import WeightedSummary
from ..drawing.summaries import smc_figures
from ..errors import counted, some
from ..files.names import STATISTICS, numbered_path
from ..files.records import Asked, RunRecord
from ..notes import note
from ..particles.card_choice import has_used_a_card
from ..particles.collapse import note_collapse
from ..particles.results import Particles, log_mean
from ..particles.runs import tilted
from ..particles.sampler import smc_task
from ..particles.scheduling import check_memory, each_run
from ..particles.task import SmcTask
from ..problems.base import stage_count
from ..problems.describing import districts_text, law_lines
from ..problems.shorthand import as_problem
from ..progress import progress_of
from ..running.engines import starting_engine
from ..running.workers import Placement, hardware_of
from ..writers.outputs import Outputs
from ..writers.particle_files import ParticleFile, finished_run, smc_record, with_results
from ..writers.plots import plot_particles
from ..writers.records import record_to_resume, resumed_settings, write_record
from .claiming import sample_paths
from .display import say, say_graph, say_rate, say_table, say_written
from .figures import first_ranked, say_figures
from .outputs import closing
from .reading import graph_from, law_from
from .signals import deferring_signals

ADVICE = (
    "Give --runs 10 or more, and more --particles; or use dualwalk judge, which also runs chains, "
    "and draws until it has enough."
)
SETTINGS = ("particles", "moves", "max_attempts", "engine")


def _record(options: Namespace, task: SmcTask, run: int) -> RunRecord:
    asked = Asked(
        epsilon=options.epsilon,
        population=options.population,
        counties=options.counties,
        runs=options.runs,
    )
    return smc_record(task, run, options.resample, asked, options.notes)


def _write_run(options: Namespace, task: SmcTask, drawn: Particles, path: Path) -> None:
    record = with_results(_record(options, task, drawn.run[0]), drawn)
    with closing("plans") as outputs:
        written = drawn.resampled() if options.resample else drawn
        outputs.start(path, record)
        outputs.add(ParticleFile(path, task.problem, written)).write()
    say("wrote", path)


def _keep_finished(
    options: Namespace, task: SmcTask, paths: list[Path], summary: WeightedSummary
) -> list[int]:
    """Summarize the runs that are whole on the disk, and return the numbers of the others.

    All the records are checked before any file is touched.
    """
    records = [
        record_to_resume(path, _record(options, task, run)) for run, path in enumerate(paths)
    ]
    unfinished = []
    with progress_of("reading the finished runs", len(paths)) as report:
        for run, (path, record) in enumerate(zip(paths, records, strict=True)):
            if record and (drawn := finished_run(path, task, record)):
                summary.add(drawn)
                if record.asked.get("runs") != options.runs:
                    write_record(path, evolve(record, asked={**record.asked, "runs": options.runs}))
            else:
                unfinished.append(run)
            report(run + 1)
    say(
        "resumed", f"with {len(paths) - len(unfinished):,} of {counted(len(paths), 'run')} finished"
    )
    if broken := [paths[run] for run in unfinished if records[run]]:
        say("not whole", f"{some(broken)}, and so drawn again")
    return unfinished


def _note_other_runs(options: Namespace) -> None:
    other = numbered_path(options.out, options.runs if options.runs > 1 else 0)
    if other.exists():
        text = f"{other} and any after it are left as they were, and are no part of this ensemble"
        note("other runs", text, is_doubtful=True)


def _say_stopped(error: BaseException, outputs: Outputs, finished: int, runs: int) -> None:
    if finished and isinstance(error, KeyboardInterrupt | OSError):
        advice = "--resume, without --overwrite, draws the rest"
        say("stopped", f"with {finished:,} of {counted(runs, 'run')} finished; {advice}")
    if folders := [earlier.folder for earlier in outputs.replaced]:
        say("kept", f"the earlier runs in {some(folders)}")


def _draw(
    options: Namespace,
    task: SmcTask,
    runs: Sequence[int],
    placement: Placement,
    summary: WeightedSummary,
) -> None:
    """Draw, summarize and write each of these runs.

    Their earlier files all go aside before the first new one is written, and stay until the last.
    """
    paths, outputs, written = sample_paths(options), Outputs(), 0
    if paths:
        _note_other_runs(options)
    try:
        for drawn in each_run(task, runs, placement):
            summary.add(drawn)
            if paths and not written:
                with deferring_signals():
                    outputs.make_way(paths[run] for run in runs)
            if paths:
                with deferring_signals():
                    _write_run(options, task, drawn, paths[drawn.run[0]])
                    written += 1
            del drawn  # Before the next run needs the memory.
    except BaseException as error:
        with suppress(OSError):  # The terminal may be what has gone.
            _say_stopped(error, outputs, options.runs - len(runs) + written, options.runs)
        raise
    outputs.discard_replaced()


def _say_stages(task: SmcTask, summary: WeightedSummary) -> None:
    columns = {
        "acceptance": (summary.by_stage("acceptance"), ".1%"),
        "effective size": (summary.by_stage("effective_size"), ",.0f"),
        "distinct ancestors": (summary.by_stage("ancestors"), ",.0f"),
        "by weight": (summary.by_stage("effective_ancestors"), ",.1f"),
    }
    if task.moves:
        columns["moved"] = summary.by_stage("moves") / (task.moves * task.particles), ".1%"
    cells = [[format(mean, form) for mean in runs.mean(axis=0)] for runs, form in columns.values()]
    first = "stage, mean of the runs" if len(summary.log_totals) > 1 else "stage"
    say_table(
        [[first, *columns], *zip(range(1, stage_count(task.problem) + 1), *cells, strict=True)]
    )


def _say_results(task: SmcTask, summary: WeightedSummary) -> None:
    _say_stages(task, summary)
    print()
    totals = summary.log_totals
    spread = f" (the runs give {min(totals):,.2f} to {max(totals):,.2f})" if len(totals) > 1 else ""
    say("log total", f"{log_mean(totals):,.2f}{spread}")
    note_collapse(task, summary.stages, totals)


def run(options: Namespace) -> None:
    placement = Placement(options.cores, options.scheduler, hardware_of(options.engine))
    paths = sample_paths(options)
    graph, began = graph_from(options), time.perf_counter()
    problem = as_problem(graph, options.districts, tally=options.tally, **law_from(options))
    asked = {name: getattr(options, name) for name in SETTINGS}
    earlier = resumed_settings(paths if options.resume else ())
    asked["seed"] = earlier.get("seed") if options.seed is None else options.seed
    asked["region_choice"] = options.region_choice or earlier.get("region_choice")
    task = smc_task(problem, **asked)
    check_memory(task, 1)
    say_graph(graph, options)
    say("method", f"primal, on the {starting_engine(options.engine)} engine")
    runs = f"{counted(options.runs, 'run')} of {task.particles:,} particles"
    say("smc", f"{runs} on {districts_text(problem)}, with {task.moves:,} moves in each stage")
    for topic, text in law_lines(problem):
        say(topic, text)
    say("seed", task.seed)
    summary = WeightedSummary(problem, options.tally)
    task = tilted(task, placement)
    to_draw = (
        _keep_finished(options, task, paths, summary) if options.resume else range(options.runs)
    )
    _draw(options, task, to_draw, placement, summary)
    if task.engine == "auto" and has_used_a_card(task):
        say("drawn by", "scalar+cuda")
    _say_results(task, summary)
    if paths and options.resample:
        say("weights", "equal, after resampling")
    elif paths:
        listed_in = f"{paths[0]}{STATISTICS}{' and the like' if len(paths) > 1 else ''}"
        say("weights", f"unequal, and listed in {listed_in}. Use them, or give --resample")
    say_rate(len(to_draw) * task.particles, "plans", time.perf_counter() - began)
    say_figures(figures := smc_figures(summary, task, placement), ADVICE)
    if options.plot:
        plot_particles(options.plot, graph, summary, first_ranked(figures))
    say_written(options)

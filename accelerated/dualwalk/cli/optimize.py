"""`dualwalk optimize`: search for the best plan by a score, and write it."""

import time
from argparse import Namespace
from pathlib import Path

import numpy as np

from ..files.records import Asked, Settings
from ..graph.model import Graph
from ..optimizing.objectives import Sought, read_objective
from ..optimizing.optimizer import Schedule, best_plan, problem_and_start, schedule_of
from ..optimizing.results import BestPlan
from ..problems.base import derived, without_rules
from ..problems.conditions import conditions_of
from ..problems.describing import districts_text
from ..problems.recording import settings_of
from ..progress import despite_ctrl_c
from ..running.workers import Placement
from ..writers.outputs import Outputs
from ..writers.plan_files import PlanFile
from ..writers.plots import plot_search
from ..writers.records import run_record
from .display import say, say_graph, say_rate, say_written
from .main import INTERRUPTED
from .reading import graph_and_plans_from, law_from


def _write(
    options: Namespace, path: Path, graph: Graph, settings: Settings, best: BestPlan
) -> None:
    labels, plan = np.unique(best.assignment, return_inverse=True)
    asked = Asked(epsilon=options.epsilon, population=options.population, counties=options.counties)
    outputs = Outputs()
    outputs.start(path, run_record("optimize", graph, settings, options.notes, asked))
    file = PlanFile(path, graph.nodes, labels.tolist())
    file.write(plan[None], np.zeros(1, np.int64))
    file.finish()
    outputs.discard_replaced()


def _say_results(best: BestPlan, schedule: Schedule) -> None:
    own = [improvement for improvement in best.history if improvement.restart == best.restart]
    if best.interrupted:
        say("stopped", f"after {sum(best.steps):,} steps, with the best plan so far")
    if schedule.restarts > 1:
        lasts = {improvement.restart: improvement.value for improvement in best.history}
        ends = dict.fromkeys(f"{end(lasts.values()):,.6g}" for end in (min, max))
        say("restarts", f"reached {' to '.join(ends)}")
    where = f" of restart {best.restart}" if schedule.restarts > 1 else ""
    say("best", f"{best.value:,.6g}, at step {own[-1].step:,}{where}, from {own[0].value:,.6g}")


def run(options: Namespace) -> int:
    schedule = schedule_of(
        options.method, options.steps, options.burst, options.restarts, options.seed
    )
    placement = Placement(options.cores, options.scheduler)
    graph, plans = graph_and_plans_from(
        options, [options.start] if options.start else [], "--start"
    )
    say_graph(graph, options)
    began, given = time.perf_counter(), plans.get(options.start)
    problem, start = problem_and_start(graph, options.districts, given, **law_from(options))
    sought = Sought._make(getattr(options, name, None) for name in Sought._fields)
    objective = read_objective(problem, sought)
    say("seeking", f"{objective.title}, on {districts_text(problem)}")
    for rule in conditions_of(problem):
        say(*rule.summary)
    say("method", f"short bursts of {schedule.burst:,} steps" if schedule.burst else "annealing")
    say("seed", schedule.seed)
    best = best_plan(problem, objective, start, schedule, placement)
    if options.out:  # Before anything is printed, for the terminal may be gone.
        heeded = derived(without_rules(problem), rules=tuple(conditions_of(problem)))
        settings: Settings = {
            **settings_of(heeded),
            "districts": np.unique(best.assignment).tolist(),
            "seed": best.seed,
            "objective": best.objective,
            "method": options.method,
            "burst": schedule.burst or None,
            "steps": list(best.steps),
            "value": best.value,
        }
        del settings["law"]
        if start:
            settings["start"] = start[1].tolist()
        despite_ctrl_c(lambda: _write(options, options.out, graph, settings, best))
    _say_results(best, schedule)
    say_rate(sum(best.steps), "steps", time.perf_counter() - began)
    if options.plot:
        plot_search(options.plot, graph, best)
    say_written(options, options.out)
    return INTERRUPTED if best.interrupted else 0

"""`optimize`: checking a request, and running its restarts."""

from collections.abc import Sequence
from contextlib import closing
from typing import Any, Literal, NamedTuple

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from dualwalk_reference.chance import STARTS, TRIAL, Seeded

from ..arguments import Number, one_of, whole_number
from ..errors import InputError, NoSplitError, some
from ..graph.model import Graph, Integers
from ..local_search.objectives import Objective
from ..local_search.restarts import each_call
from ..local_search.task import MOST_BURST, Restart, SearchTask, begun, search_task
from ..notes import note
from ..options import option
from ..problems.base import BaseProblem
from ..problems.problem import Problem
from ..problems.shorthand import as_problem, with_start
from ..problems.starts import fitted_to_start, forbidden_districts
from ..progress import progress_of
from ..reading.columns.county_labels import CountiesLike
from ..reading.columns.given_labels import LabelsLike
from ..rules.base import Condition, Rule
from ..rules.penalty import PenaltyFunction
from ..running.seeds import chosen_seed
from ..running.workers import Placement
from ..seeding.sampler import any_start
from ..variants import SEARCH_METHODS
from .objectives import Sought, read_objective
from .results import BestPlan, Improvement

STEPS, BURST, MOST_RESTARTS = 100_000, 10, 100_000
# Where an objective has no temperatures of its own, they are these fractions of how far a proposal
# changes it, on average, in a trial of so many steps.
HOT, COLD, TRIAL_STEPS = 0.7, 0.03, 500


class Schedule(NamedTuple):
    """The checked arguments that say how to search. `burst` is 0 for annealing."""

    steps: int
    burst: int
    restarts: int
    seed: int


def schedule_of(
    method: str, steps: int, burst: int | None, restarts: int, seed: int | None
) -> Schedule:
    if one_of("method", method, SEARCH_METHODS) == "short-bursts":
        burst = whole_number("burst", BURST if burst is None else burst, 1, MOST_BURST)
    elif burst is not None:
        raise InputError(f"{option('burst')} is for {option('method', 'short-bursts')} alone")
    counts = whole_number("steps", steps, 1), whole_number("restarts", restarts, 1, MOST_RESTARTS)
    return Schedule(counts[0], burst or 0, counts[1], chosen_seed(seed))


def with_temperatures(task: SearchTask, start: Restart, placement: Placement) -> SearchTask:
    """Fit an annealing's temperatures to a short trial, which takes every proposal."""
    chain = evolve(task.chain, seed=Seeded(task.chain.seed).at(TRIAL).key)
    *_, last = each_call(evolve(task, chain=chain, steps=TRIAL_STEPS), [start], placement)
    scale = float(f"{last.unevenness:.2g}") or 1.0  # So that a library's last digits do not count.
    return evolve(task, temperatures=(HOT * scale, COLD * scale))


def best_plan(
    problem: BaseProblem,
    objective: Objective,
    start: tuple[NDArray[Any], Integers] | None,
    schedule: Schedule,
    placement: Placement,
) -> BestPlan:
    """Search from any `start`, which is a plan's labels and each node's index in those."""
    (steps, burst, count, seed), merging = schedule, problem.merge
    if ignored := [rule for rule in problem.rules if not isinstance(rule, Condition)]:
        names = some(dict.fromkeys(rule.name() for rule in ignored))
        text = f"a search follows no law, so it pays no price or finite penalty, as of {names}"
        note("rules", text, is_doubtful=True)
    labels = start[0] if start else np.arange(problem.districts)
    task, restarts = search_task(problem, objective, seed, steps, burst), list[Restart]()
    for number in range(count):
        key = Seeded(seed).at(STARTS, number).key
        plan = start[1] if start else any_start(problem, key, placement)
        if forbidden_districts(problem, plan).size:
            raise NoSplitError(
                f"the penalty forbids a district of a random plan. Give a {option('start')} that "
                "it allows, such as one drawn by smc"
            )
        restarts.append(begun(task, number, plan[merging.first_nodes] if merging else plan))
    is_interrupted, done = False, 0
    try:
        if not (burst or objective.temperatures):
            task = with_temperatures(task, restarts[0], placement)
        with (
            progress_of("steps", steps * count) as report,
            closing(each_call(task, restarts, placement)) as calls,
        ):
            for latest in calls:
                done += latest.done - restarts[latest.number].done
                restarts[latest.number] = latest
                report(done)
    except KeyboardInterrupt:
        is_interrupted = True
    best = min(restarts, key=lambda restart: restart.best)
    history = (
        Improvement(restart.number, step, objective.sign * cost + 0.0)
        for restart in restarts
        for step, cost in restart.gains
    )
    return BestPlan(
        assignment=labels[best.best_plan[merging.of_node] if merging else best.best_plan],
        value=objective.sign * best.best + 0.0,
        objective=objective.title,
        restart=best.number,
        history=tuple(history),
        steps=tuple(restart.done for restart in restarts),
        seed=seed,
        interrupted=is_interrupted,
    )


def problem_and_start(
    subject: Graph | Problem, districts: Any, start: LabelsLike | None, **stated: Any
) -> tuple[BaseProblem, tuple[NDArray[Any], Integers] | None]:
    """Return the problem, with its seats in the order of any start; and that, once checked."""
    if start is None:
        if districts is None and isinstance(subject, Graph) and not stated.get("seats"):
            raise InputError(
                "optimize needs a Problem, a number of districts, or a plan to start from"
            )
        return as_problem(subject, districts, **stated), None
    if districts is not None:
        raise InputError("the starting plan gives the number of districts, so leave that out")
    problem, labels, plan = with_start(subject, start, **stated)
    return fitted_to_start(problem, labels, plan), (labels, plan)


def optimize(
    graph: Graph | Problem,
    districts: int | Sequence[int] | None = None,
    *,
    maximize: str | PenaltyFunction | None = None,
    minimize: str | PenaltyFunction | None = None,
    group: str | Sequence[str] | None = None,
    threshold: float | None = None,
    votes: Sequence[str] | None = None,
    splits: str | None = None,
    tally: Sequence[str] | None = None,
    start: LabelsLike | None = None,
    steps: int = STEPS,
    method: Literal["annealing", "short-bursts"] = "annealing",
    burst: int | None = None,
    restarts: int = 1,
    epsilon: Number | None = None,
    counties: CountiesLike | None = None,
    rules: Sequence[Rule] | None = None,
    seed: int | None = None,
    cores: int | None = None,
    scheduler: Any = None,
) -> BestPlan:
    """Search for the plan with the highest or the lowest value of a score.

    Every plan keeps to the problem's balance, counties, merged units, regions and conditions, and
    has no district that a penalty forbids. Its law and its other rules play no part. The same seed
    gives the same result on any number of cores. Ctrl-C ends the search, and returns the best plan
    so far.

    Args:
        graph: A `Problem`, or a graph.
        districts: With a graph and no `start`, as for `Problem`.
        maximize: "majority_districts", "seats", "efficiency_gap", "cut_edges", "polsby_popper",
            "county_splits", "divided_counties", "splits" or "divided". Or a function of one
            district's tallies, written as for `Penalty`, which is summed over the districts.
        minimize: The same. Give one of the two.
        group: For "majority_districts": a share, as in "HVAP/VAP".
        threshold: The share at which a district counts. The default is 0.5.
        votes: For "seats" and "efficiency_gap": two parties' columns. Scores are of the first.
        splits: For "splits" and "divided": a column of towns or other places.
        tally: For a function: the columns that it reads, beside the problem's own tallies.
        start: A plan in any form that `chain` takes. Without one, each restart has a random plan.
        steps: Those of each restart. A step merges two districts, and splits them anew.
        method: "annealing" takes a step to a worse plan with a chance that falls as it goes on.
            "short-bursts" takes every step, but goes back to the best plan after each burst.
        burst: The steps of a burst. The default is 10.
        restarts: How many independent searches to run, across the cores.
        epsilon: With a graph, as for `Problem`, but 0 by default.
        counties: With a graph, as for `Problem`.
        rules: With a graph, as for `Problem`.
        seed: From 0 to 2⁶⁴ − 1. If it is left out, one is drawn and put in the result.
        cores: How many threads to use. The default is one for each core.
        scheduler: The address or client of a Dask cluster to run on.

    Returns:
        The best plan of all the restarts.

    Raises:
        InputError: An argument or the starting plan cannot be used.
        NoSplitError: No plan was found to start from.
    """
    schedule = schedule_of(method, steps, burst, restarts, seed)
    problem, plan = problem_and_start(
        graph, districts, start, epsilon=epsilon, counties=counties, rules=rules
    )
    objective = read_objective(
        problem, Sought(maximize, minimize, group, threshold, votes, splits, tally)
    )
    return best_plan(problem, objective, plan, schedule, Placement(cores, scheduler))

"""Compare an engine's draws with another engine's, or with a conformance vector's answer."""

from typing import Any

import numpy as np
from attrs import evolve

from dualwalk_reference.balance import Window
from dualwalk_reference.ties import PlanLaw

from ..chains.sampler import chain, run_of
from ..chains.segments import run_segment
from ..chains.task import Position
from ..graph.counties import Counties
from ..graph.model import Graph
from ..particles.sampler import smc_task
from ..particles.scheduling import each_run
from ..problems.base import with_rounded_bounds
from ..problems.problem import Problem
from ..reading.columns.county_labels import numbered_counties
from ..running.batches import run_batch
from ..running.engines import Engine
from ..running.task import Batch, Task
from ..running.workers import Placement
from .answers import in_millionths, places_in
from .cases import with_rules


def same_draws(one: Batch, other: Batch) -> bool:
    """Return whether two batches have the same cut counts, seams and rows.

    Walk steps are left out: they are a cost, which depends on where walks start.
    """
    return all(
        np.array_equal(getattr(one, name), getattr(other, name))
        for name in ("cuts", "seams", "rows")
    )


def draws_of(task: Task, engine: Engine, attempts: int) -> Batch:
    """Run a task's first attempts on the given engine, as one batch."""
    return run_batch(evolve(task, engine=engine), 0, attempts, attempts)


def _graph_of(question: dict[str, Any]) -> Graph:
    rotations = question.get("rotations")
    darts = (
        None
        if rotations is None
        else np.array([d for around in rotations for d in around], np.int64)
    )
    weights = question["weights"]
    return Graph(range(len(weights)), question["edges"], weights, known_rotation=darts)


def _counties_of(graph: Graph, question: dict[str, Any]) -> Counties | None:
    return numbered_counties(graph, question["counties"]) if "counties" in question else None


def _chain_plans(question: dict[str, Any]) -> list[list[int]]:
    """Return the plans of a vector's chain, as the compiled code draws them."""
    graph, names = _graph_of(question), ("epsilon", "variant", "pairs", "trees_per_pair", "method")
    settings = {name: question[name] for name in names if name in question}
    settings |= {"chains": question["chain"] + 1, "seed": int(question["seed"]), "engine": "scalar"}
    counties = _counties_of(graph, question)
    steps = chain(graph, question["plan"], question["steps"], counties=counties, **settings)
    return [step.assignment.tolist() for step in steps if step.chain == question["chain"]]


def _problem_of(question: dict[str, Any], districts: int) -> Problem:
    """Return the problem of a vector of merge-split with ties, or of SMC."""
    graph, rules = with_rules(_graph_of(question), question.get("costs"), places_in(question))
    implied: PlanLaw = (
        "seam-weighted" if question["kind"] == "seam-merge-split" else "tree-weighted"
    )
    return Problem(
        graph,
        question.get("seats", districts),
        epsilon=question["epsilon"],
        counties=_counties_of(graph, question),
        law=question.get("law", implied),
        merge=question.get("units"),
        rules=rules,
    )


def _meets_vector_with_ties(question: dict[str, Any], answer: dict[str, Any]) -> bool:
    """Return whether the compiled chain reaches a vector's plans and ties, a step at a time."""
    plan = np.array(question["plan"])
    problem = _problem_of(question, int(plan.max()) + 1)
    seed, trees = int(question["seed"]), question["trees_per_pair"]
    task = run_of(chain(problem, plan, 1, seed=seed, trees_per_pair=trees)).task
    if question["kind"] == "chain-rules":
        task = evolve(task, problem=with_rounded_bounds(task.problem))
    position, found = Position(question["chain"], 0, plan), []
    for _ in range(question["steps"]):
        position = run_segment(task, position, 1).end
        found.append((position.plan.tolist(), list(position.ties)))
    return found == list(zip(answer["plans"], answer["ties"], strict=True))


def _meets_smc_vector(question: dict[str, Any], answer: dict[str, Any]) -> bool:
    """Return whether the compiled code draws a vector's particles.

    A vector's penalty is used as it is, with no tilt taken off.
    """
    problem = _problem_of(question, question["districts"])
    seed, choice = int(question["seed"]), question.get("region_choice", "seats")
    task = smc_task(
        problem, question["particles"], seed=seed, moves=question["moves"], region_choice=choice
    )
    [drawn] = each_run(task, [question["run"]], Placement(cores=1))
    found = {
        "attempts": [stage.attempts for stage in drawn.stages],
        "plans": drawn.assignments.tolist(),
        "weights": list(map(in_millionths, drawn.weights.tolist())),
        "log_total": in_millionths(drawn.log_total),
    }
    return found.items() <= answer.items()


def engine_meets_vector(vector: dict[str, Any], engine: Engine) -> bool:
    """Return whether the compiled code gives a vector's answer.

    `engine` applies only to splits. Chains and SMC run on the scalar engine.
    """
    question, answer = vector["question"], vector["answer"]
    if question["kind"] in ("smc", "smc-options", "smc-rules", "smc-seats"):
        return _meets_smc_vector(question, answer)
    if question["kind"] in ("seam-merge-split", "chain-rules", "chain-seats"):
        return _meets_vector_with_ties(question, answer)
    if "plans" in answer:
        return bool(_chain_plans(question) == answer["plans"])
    graph, window = _graph_of(question), Window(answer["low"], sum(question["weights"]) // 2)
    method, seed = question.get("method", "primal"), int(question["seed"])
    task = Task(graph, "splits", method, engine, seed, window, question["law"], answer["bound"])
    if "counties" in question:
        task = evolve(task, counties=_counties_of(graph, question))
    else:
        trees = draws_of(evolve(task, goal="trees"), engine, question["attempts"])
        if (trees.rows.tolist(), trees.steps.tolist()) != (answer["trees"], answer["steps"]):
            return False
    splits = draws_of(task, engine, question["attempts"])
    rows = iter(splits.rows.tolist())
    return bool(
        [next(rows) if seam else None for seam in splits.seams] == answer["assignments"]
        and splits.cuts.tolist() == list(map(len, answer["cuts"]))
    )

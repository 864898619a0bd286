"""Whether engines give the same draws."""

from typing import Any

import numpy as np
from attrs import evolve

from dualwalk_reference.balance import Window

from ..ensembles.chains import chain
from ..graph.model import Graph
from ..running.batches import run_batch
from ..running.engines import Engine
from ..running.task import Batch, Task


def same_draws(one: Batch, other: Batch) -> bool:
    """Steps are left out: they are a cost, which depends on where walks start."""
    return all(
        np.array_equal(getattr(one, name), getattr(other, name))
        for name in ("cuts", "seams", "rows")
    )


def draws_of(task: Task, engine: Engine, attempts: int) -> Batch:
    return run_batch(evolve(task, engine=engine), 0, attempts, attempts)


def engine_meets_vector(vector: dict[str, Any], engine: Engine) -> bool:
    question, answer = vector["question"], vector["answer"]
    size, rotations = len(question["weights"]), question["rotations"]
    rotation = (
        None
        if rotations is None
        else np.array([dart for darts in rotations for dart in darts], np.int64)
    )
    graph, seed = (
        Graph(range(size), question["edges"], question["weights"], known_rotation=rotation),
        int(question["seed"]),
    )
    if question["kind"] == "chain":
        names = ("epsilon", "variant", "pairs", "trees_per_pair", "method")
        settings: dict[str, Any] = {name: question[name] for name in names} | {
            "chains": question["chain"] + 1,
            "seed": seed,
        }
        steps = chain(graph, question["plan"], question["steps"], engine="scalar", **settings)
        return bool(
            [step.assignment.tolist() for step in steps if step.chain == question["chain"]]
            == answer["plans"]
        )
    window = Window(answer["low"], sum(question["weights"]) // 2)
    task = Task(
        graph, "splits", question["method"], engine, seed, window, question["law"], answer["bound"]
    )
    cut, whole = (
        draws_of(each, engine, question["attempts"]) for each in (task, evolve(task, goal="trees"))
    )
    rows = iter(cut.rows.tolist())
    return bool(
        [next(rows) if seam else None for seam in cut.seams] == answer["assignments"]
        and cut.cuts.tolist() == list(map(len, answer["cuts"]))
        and (whole.rows.tolist(), whole.steps.tolist()) == (answer["trees"], answer["steps"])
    )

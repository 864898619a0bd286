"""Make conformance vectors on a user's own graph, to hold a port to dualwalk's default draws."""

from collections.abc import Collection
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import Any

import numpy as np

from dualwalk_reference import Query, oracles
from dualwalk_reference.balance import cuts_among
from dualwalk_reference.laws import Attempt

from ..arguments import Number, as_typed
from ..errors import InputError
from ..graph.model import Graph, total_weight
from ..running.batches import batches
from ..running.by_reference import plain_graph, plane_graph
from ..running.workers import Placement
from ..splitting.checks import split_window
from ..splitting.results import Splits
from ..splitting.splits import split
from ..splitting.tracing import require_planar, trace
from ..splitting.trees import tree_task
from .answers import Fields, split_answer
from .vectors import as_sent, reference_answer

KINDS = ("split", "passes", "doors")


def _decimal(epsilon: Number) -> str:
    """Write epsilon as an exact decimal, or raise `InputError` if it has none."""
    exact = as_typed("epsilon", epsilon)
    with localcontext(prec=1000):
        text = f"{Decimal(exact.numerator) / exact.denominator:f}"
    if Fraction(text) != exact:
        raise InputError(f"a port takes epsilon as a decimal, such as 0.01; not {epsilon}")
    return text


def _split_vector(graph: Graph, shared_fields: Fields, splits: Splits) -> Fields:
    """Make the vector whose answer is these splits, and the rejected attempts among them."""
    question = {"kind": "split", **shared_fields, "method": splits.method, "law": "recom"}
    question["attempts"] = splits.attempts
    window, task = (
        split_window(graph, shared_fields["epsilon"], None),
        tree_task(graph, splits.seed, "auto", "auto"),
    )
    attempts = [
        Attempt(cuts_among(plain_graph(graph), tree, window), tree, steps)
        for batch in batches(task, Placement(), splits.attempts)
        for tree, steps in zip(batch.rows.tolist(), batch.steps.tolist(), strict=True)
    ]
    answer = as_sent(split_answer(question, attempts))
    # The port is held to the very splits that a user gets.
    drawn = dict(zip(splits.attempt_indices.tolist(), splits.assignments.tolist(), strict=True))
    answer["assignments"] = list(map(drawn.get, range(splits.attempts)))
    name = f"the first {len(drawn):,} splits, in {splits.attempts:,} attempts"
    return {"name": name, "question": question, "answer": answer}


def _stages(graph: Graph, epsilon: str, seed: int, attempt: int) -> list[list[int]]:
    """Return the stages that Algorithm 1 takes with the centroid oracle, as [face, steps]."""
    stages = []

    def recording(query: Query) -> int:
        stages.append([face := oracles.centroid(query), 1])
        return face

    list(trace(graph, seed=seed, attempt=attempt, epsilon=epsilon, oracle=recording))
    return stages


def _search_vector(graph: Graph, kind: str, shared_fields: Fields, attempt: int) -> Fields:
    """Make a vector of the kind `passes` or `doors`, for one attempt."""
    question: dict[str, Any] = {"kind": kind, **shared_fields, "attempt": attempt}
    if kind == "passes":
        question["stages"] = _stages(
            graph, shared_fields["epsilon"], int(shared_fields["seed"]), attempt
        )
    else:
        question["start"] = int(np.argmin(graph.edges.ravel()))
    name = f"the {kind} of attempt {attempt:,}, which is the first split"
    return {"name": name, "question": question, "answer": reference_answer(question)}


def vectors_on(
    graph: Graph, kinds: Collection[str], epsilon: Number, seed: int, samples: int
) -> list[Fields]:
    """Make a vector of each of these kinds.

    That of splits covers `samples` of them. The others follow the attempt that gave the first.
    """
    if others := [kind for kind in kinds if kind not in KINDS]:
        raise InputError(f"on a graph, the kinds are {', '.join(KINDS)}; not {others[0]}")
    if searches := [kind for kind in KINDS[1:] if kind in kinds]:
        require_planar(graph)
    if total_weight(graph) >= 2**53:
        raise InputError("a port takes numbers below 2⁵³; give a coarser --resolution")
    shared_fields = {
        "weights": graph.weights.tolist(),
        "edges": graph.edges.tolist(),
        "rotations": plane_graph(graph).rotations if graph.is_planar else None,
        "epsilon": _decimal(epsilon),
        "seed": str(seed),
    }
    splits = split(graph, samples if "split" in kinds else 1, epsilon=epsilon, seed=seed)
    return [
        *([_split_vector(graph, shared_fields, splits)] if "split" in kinds else []),
        *(
            _search_vector(graph, kind, shared_fields, int(splits.attempt_indices[0]))
            for kind in searches
        ),
    ]

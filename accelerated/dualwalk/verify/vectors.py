"""Conformance vectors: questions, the reference's answers, and running ports against them."""

import json
import shlex
import subprocess
from collections.abc import Iterator
from fractions import Fraction
from importlib.resources import files
from typing import Any

from dualwalk_reference import splitmix
from dualwalk_reference.balance import both_within, bounds, most_cuts
from dualwalk_reference.chain import Districting, recom_step, reversible_step
from dualwalk_reference.chance import ARROWS, ATTEMPTS, CHAINS, Seeded
from dualwalk_reference.graph import Graph
from dualwalk_reference.laws import sample, whole_tree_attempt
from dualwalk_reference.plane_graph import PlaneGraph, embed
from dualwalk_reference.stacks import central_vertex, dual_sites, primal_sites

from ..errors import InputError

PORT_SECONDS = 300

# A port must answer with these. Anything else that it gives is compared too.
REQUIRED = {
    "generator": ("outputs", "scaled"),
    "split": ("cuts", "assignments"),
    "chain": ("plans",),
}


def load_vectors() -> list[dict[str, Any]]:
    vectors: list[dict[str, Any]] = json.loads(
        files(__package__).joinpath("vectors.json").read_bytes()
    )["vectors"]
    return vectors


def _graphs(question: dict[str, Any]) -> tuple[Graph, PlaneGraph | None]:
    graph = Graph(tuple(question["weights"]), tuple(map(tuple, question["edges"])))
    return graph, embed(graph, question["rotations"]) if question["method"] == "dual" else None


def _generator(question: dict[str, Any]) -> dict[str, Any]:
    words = [splitmix.output(int(question["seed"]), int(index)) for index in question["indices"]]
    return {
        "outputs": list(map(str, words)),
        "scaled": [splitmix.scale(word, question["count"]) for word in words],
    }


def _split(question: dict[str, Any]) -> dict[str, Any]:
    graph, plane = _graphs(question)
    sites = dual_sites(plane) if plane else primal_sites(graph, central_vertex(graph))
    total = sum(graph.weights)
    window = both_within(total, *bounds(total, 2, Fraction(question["epsilon"])))
    bound = most_cuts(graph.weights, total, window.low)
    chances = [
        Seeded(int(question["seed"])).at(ATTEMPTS, index) for index in range(question["attempts"])
    ]
    attempts = [whole_tree_attempt(graph, sites, question["method"], window, c) for c in chances]
    parts = [
        sample(graph, attempt, question["law"], bound, c)
        for attempt, c in zip(attempts, chances, strict=True)
    ]
    arrows = chances[0].at(ARROWS)
    return {
        "low": window.low,
        "bound": bound,
        "faces": plane.faces if plane else None,
        "root": sites.root,
        "exits": [exits if site != sites.root else () for site, exits in enumerate(sites.exits)],
        "keys": [str(chance.key) for chance in chances],
        "arrows": [
            [exits[arrows.arrow(site, height, len(exits))] for height in range(3)]
            if site != sites.root
            else ()
            for site, exits in enumerate(sites.exits)
        ],
        "steps": [attempt.steps for attempt in attempts],
        "trees": [sorted(attempt.kept_edges) for attempt in attempts],
        "cuts": [attempt.cuts for attempt in attempts],
        "assignments": [
            part and [int(vertex in part) for vertex in graph.vertices] for part in parts
        ],
    }


def _chain(question: dict[str, Any]) -> dict[str, Any]:
    graph, plane = _graphs(question)
    plans = [tuple(question["plan"])]
    least, greatest = bounds(sum(graph.weights), max(plans[0]) + 1, Fraction(question["epsilon"]))
    districting = Districting(graph, plane, least, greatest)
    bound = most_cuts(graph.weights, least + greatest, least)
    for step in range(question["steps"]):
        chance = Seeded(int(question["seed"])).at(CHAINS, question["chain"], step)
        if question["variant"] == "reversible":
            plans.append(reversible_step(districting, plans[-1], bound, chance))
        else:
            plan = recom_step(
                districting, plans[-1], question["pairs"], question["trees_per_pair"], 2**62, chance
            )
            assert plan is not None
            plans.append(plan)
    return {"least": least, "greatest": greatest, "bound": bound, "plans": plans[1:]}


def reference_answer(question: dict[str, Any]) -> Any:
    answer = {"generator": _generator, "split": _split, "chain": _chain}[question["kind"]](question)
    return json.loads(json.dumps(answer))


def difference(vector: dict[str, Any], answer: Any) -> str | None:
    """The first value that differs, in the order in which values are worked out."""
    if not isinstance(answer, dict):
        return "the answer is not a JSON object"
    for name, expected in vector["answer"].items():
        if name not in answer:
            if name in REQUIRED[vector["question"]["kind"]]:
                return f"{name} is missing"
        elif (given := answer[name]) != expected:
            while (
                isinstance(given, list)
                and isinstance(expected, list)
                and len(given) == len(expected)
            ):
                at = next(place for place, own in enumerate(given) if own != expected[place])
                name, given, expected = f"{name}[{at}]", given[at], expected[at]
            return f"{name} is {str(given)[:60]}, not {str(expected)[:60]}"
    return None


def port_answers(command: str, vectors: list[dict[str, Any]]) -> Iterator[Any]:
    """Run a command once, with a question on each line of its input."""
    questions = "".join(json.dumps(vector["question"]) + "\n" for vector in vectors)
    try:
        done = subprocess.run(
            shlex.split(command),
            input=questions.encode(),
            stdout=subprocess.PIPE,
            timeout=PORT_SECONDS,
            check=True,
        )
    except (OSError, ValueError, IndexError, subprocess.SubprocessError) as error:
        raise InputError(f"the port {command!r} did not run to its end: {error}") from error
    lines = [line for line in done.stdout.splitlines() if line.strip()]
    if len(lines) != len(vectors):
        raise InputError(f"the port gave {len(lines)} lines in answer to {len(vectors)} questions")
    for line in lines:
        try:
            yield json.loads(line)
        except ValueError:
            yield None

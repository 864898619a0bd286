"""List the built-in claims of `dualwalk verify`, and check those about splits and trees."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product

import numpy as np
from attrs import evolve

from dualwalk_reference import oracles
from dualwalk_reference.balance import Window, most_cuts
from dualwalk_reference.chance import Chance
from dualwalk_reference.enumeration import Distribution, Outcome, law_by_formula, law_by_trees
from dualwalk_reference.laws import Law, partial_tree_attempt, sample
from dualwalk_reference.outcomes import exact_law
from dualwalk_reference.wilson import Method
from dualwalk_reference.wired_dual import alone

from ..graph.grids import grid
from ..graph.model import Graph
from ..running.by_reference import plain_graph, plane_graph, sites_of
from ..running.engines import Engine
from ..running.task import Task
from . import faults
from .agreement import draws_of, engine_meets_vector, same_draws
from .findings import Claim, Finding
from .fit import (
    edge_counts,
    fit_finding,
    fit_to_resistances,
    goodness_of_fit,
    outcomes_of,
    resistances,
)
from .forced import misread_trees
from .further_rules import further_rule_claims
from .judgments import judgment_claims
from .kinds import REQUIRED
from .law_options import law_option_claims
from .paper import paper_claims
from .particles import particle_claims
from .plans import plan_claims
from .seam_weighted import seam_weighted_claims
from .searches import search_claims
from .vectors import difference, load_vectors, reference_answer

LAWS: tuple[Law, ...] = ("recom", "seam-weighted", "tree-weighted")
METHODS: tuple[Method, ...] = ("dual", "primal")
ENGINES: tuple[Engine, ...] = ("scalar", "lockstep")
DRAWS = 1_000_000

# Uneven weights, some of them zero, and a window in which a tree may have several cuts or none.
SMALL = evolve(grid(3, 3), weights=[1, 0, 2, 1, 3, 1, 0, 2, 2])
WINDOW = Window(5, 6)
BOUND = most_cuts(SMALL.weights.tolist(), 12, WINDOW.low)
# A bridge, a cut vertex, parallel edges, a loop, and a triangle that hangs from one vertex.
AWKWARD = Graph(
    nodes=range(8),
    edges=[
        (0, 1),
        (0, 1),
        (0, 3),
        (1, 2),
        (2, 3),
        (2, 4),
        (2, 5),
        (4, 5),
        (3, 6),
        (6, 6),
        (0, 7),
        (1, 7),
    ],
    weights=[2, 1, 0, 2, 1, 3, 1, 2],
)

SMALL_NAME, AWKWARD_NAME = "a weighted 3x3 grid", "an 8-node multigraph"


def methods_for(graph: Graph) -> tuple[Method, ...]:
    """Return the methods that can run on a graph. The dual needs a planar one."""
    return METHODS if graph.is_planar else ("primal",)


@cache
def _law(law: Law) -> Distribution:
    """Return the exact distribution of splits of `SMALL`, from a list of all its trees."""
    return law_by_trees(plain_graph(SMALL), WINDOW, law, BOUND)


def _task(method: Method, law: Law = "recom") -> Task:
    return Task(SMALL, "splits", method, "scalar", 1, WINDOW, law, BOUND)


def _vectors_by_reference() -> Finding:
    vectors = load_vectors(REQUIRED)
    wrong = sum(
        difference(vector, reference_answer(vector["question"])) is not None for vector in vectors
    )
    return Finding(wrong == 0, f"{wrong} differ, on {len(vectors)} vectors of every kind")


def _vectors_by_engine(kind: str, engine: Engine) -> Finding:
    vectors = load_vectors([kind])
    wrong = sum(not engine_meets_vector(vector, engine) for vector in vectors)
    return Finding(wrong == 0, f"{wrong} differ, on the graphs of {len(vectors)} vectors")


def _same_as_algorithm_1() -> Finding:
    """Check that both compiled engines draw the reference's splits."""
    tasks = [
        Task(graph, "splits", "dual", "scalar", 2, window)
        for graph, window in ((grid(6, 7), Window(18, 21)), (AWKWARD, WINDOW))
    ]
    expected = [draws_of(task, "reference", 200) for task in tasks]
    holds = all(
        same_draws(draws_of(task, engine, 200), draws)
        for engine in ENGINES
        for task, draws in zip(tasks, expected, strict=True)
    )
    return Finding(holds, f"200 attempts each, on the 6x7 grid and {AWKWARD_NAME}")


def _exact_law(law: Law) -> Finding:
    """Check Algorithm 1's law, summed in fractions over all its outcomes, against the true one."""
    graph, setting = plain_graph(SMALL), alone(plane_graph(SMALL))

    def attempt(chance: Chance) -> Outcome:
        partial_attempt = partial_tree_attempt(
            setting, WINDOW, oracles.first_face, chance, reject_early=True
        )
        return sample(graph, partial_attempt, law, BOUND, chance)

    summed = exact_law(attempt)
    holds = summed == _law(law)
    if law != "recom":
        holds &= summed == law_by_formula(graph, WINDOW, law, BOUND)
    return Finding(holds, f"{len(summed)} fractions, with ⊥ at {summed.get(None)}, on {SMALL_NAME}")


def _cuts_every_tree(method: Method, engine: Engine) -> Finding:
    """Check an engine on every spanning tree of the two small graphs."""
    wrong, trees = np.sum(
        [misread_trees(graph, WINDOW, method, engine) for graph in (SMALL, AWKWARD)], axis=0
    )
    return Finding(
        bool(wrong == 0), f"{wrong} of {trees} trees differ, on {SMALL_NAME} and {AWKWARD_NAME}"
    )


def _fits_law(seen: Counter[Outcome], law: Law = "recom") -> Finding:
    """Test counts of the splits of `SMALL` against their exact distribution."""
    return fit_finding(
        goodness_of_fit(seen, _law(law)), f"{seen.total():,} attempts, on {SMALL_NAME}"
    )


def _generator_fits(method: Method, law: Law) -> Finding:
    """Test splits drawn with the real random number generator against their exact distribution."""
    return _fits_law(outcomes_of(_task(method, law), DRAWS), law)


def fits_resistances(task: Task, trees: int, most_edges: int, where: str = "") -> Finding:
    """Test how often edges are in a task's trees against their effective resistances.

    At most `most_edges` edges are tested, chosen at random. `where` is appended to the evidence.
    """
    edges = np.random.default_rng(task.seed).permutation(len(task.graph.edges))[:most_edges]
    p_value = fit_to_resistances(
        edge_counts(task, trees)[edges], trees, resistances(task.graph, edges)
    )
    return fit_finding(p_value, f"{len(edges):,} edges of {trees:,} trees{where}")


FAULTS: dict[str, Callable[[], Counter[Outcome]]] = {
    "minimum spanning trees": lambda: faults.cut_uniformly(
        plain_graph(SMALL), faults.minimum_trees(plain_graph(SMALL), 200_000), WINDOW
    ),
    "a slightly biased arrow": lambda: outcomes_of(
        evolve(_task("dual"), arrows=faults.BiasedArrows()), DRAWS
    ),
    "a walk without loop erasure": lambda: faults.cut_uniformly(
        plain_graph(SMALL), faults.unerased_trees(sites_of(SMALL, "primal"), 30_000), WINDOW
    ),
    "a bound off by one": lambda: outcomes_of(
        evolve(_task("dual"), window=Window(WINDOW.low + 1, WINDOW.high)), DRAWS
    ),
}


def _is_caught(fault: str) -> Finding:
    """Check that the test of fit rejects a faulty sampler."""
    passes, evidence = _fits_law(FAULTS[fault]())
    return Finding(not passes, evidence)


def claims() -> Iterator[Claim]:
    """Yield every claim that `dualwalk verify` checks when it is given no graph."""
    yield "the reference meets the conformance vectors", _vectors_by_reference
    for engine in ENGINES:
        yield (
            f"the {engine} engine meets the split vectors",
            partial(_vectors_by_engine, "split", engine),
        )
    yield (
        "the compiled chain meets the chain vectors",
        partial(_vectors_by_engine, "chain", "scalar"),
    )
    yield "both engines draw what Algorithm 1 draws", _same_as_algorithm_1
    yield from paper_claims()
    for law in LAWS:
        yield f"q-balanced Algorithm 1 has exactly the {law} law", partial(_exact_law, law)
    for method, engine in product(METHODS, ENGINES):
        yield (
            f"{engine}, {method}: every spanning tree is cut rightly",
            partial(_cuts_every_tree, method, engine),
        )
    for method, law in product(METHODS, LAWS):
        yield f"{method} draws fit the {law} law", partial(_generator_fits, method, law)
    for method in METHODS:
        trees = Task(grid(7, 8), "trees", method, "scalar", 3)
        yield (
            f"{method} trees fit the effective resistances",
            partial(fits_resistances, trees, DRAWS // 4, 97, ", on the 7x8 grid"),
        )
    for fault in FAULTS:
        yield f"the test of fit catches {fault}", partial(_is_caught, fault)
    # Splits and the chain are checked above. The other three are for the reference and for ports.
    for kind in REQUIRED:
        if kind not in ("generator", "split", "chain", "passes", "doors"):
            yield (
                f"the scalar engine meets the {kind} vectors",
                partial(_vectors_by_engine, kind, "scalar"),
            )
    yield from plan_claims()
    yield from seam_weighted_claims()
    yield from particle_claims()
    yield from law_option_claims()
    yield from further_rule_claims()
    yield from search_claims()
    yield from judgment_claims()

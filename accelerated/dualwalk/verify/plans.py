"""Check that county trees are uniform, and that merge-split has the stationary distribution π."""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from functools import cache, partial
from typing import get_args

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from dualwalk_reference.balance import Window, cuts_among
from dualwalk_reference.chance import UnevenChance, attempt_chance
from dualwalk_reference.counties import Plan
from dualwalk_reference.county_trees import county_attempt, county_tree
from dualwalk_reference.merge_split import merge_split_step
from dualwalk_reference.outcomes import exact_law
from dualwalk_reference.plan_laws import county_tree_count, unlabelled
from dualwalk_reference.ties import PlanLaw

from ..chains.sampler import chain, run_of
from ..chains.segments import segments
from ..chains.task import Position
from ..graph.grids import grid
from ..graph.model import Graph
from ..reading.columns.county_labels import numbered_counties
from ..running.by_reference import plain_graph
from ..running.task import Task
from .agreement import draws_of
from .cases import Case, masses_of
from .findings import Claim, Finding
from .fit import fit_finding, goodness_of_fit
from .transitions import Chances, Mistake, all_county_trees, is_reversible, step_law

TREES_PER_PAIR = 2  # So few that they often run out.
# Steps this far apart are all but independent: their correlation is below 0.004.
SAMPLES, SPACING = 25_000, 64
SYMBOLS: dict[PlanLaw, str] = {"tree-weighted": "π", "seam-weighted": "π̄"}


# Each has an empty node, parallel edges, and a county that some plan shares among three districts.
TINY = (
    Case(
        Graph(
            range(6),
            [(0, 1), (0, 1), (0, 2), (1, 3), (1, 4), (3, 4), (3, 5), (4, 5)],
            [1, 1, 1, 1, 1, 0],
        ),
        (0, 0, 1, 0, 2, 2),
        Fraction(2, 5),
        "a 6-node multigraph",
    ),
    Case(
        Graph(
            range(7),
            [(0, 1), (1, 2), (1, 6), (2, 3), (2, 5), (3, 4), (4, 5), (4, 5), (5, 6)],
            [1, 1, 1, 1, 2, 0, 2],
        ),
        (0, 1, 2, 2, 3, 2, 2),
        Fraction(1, 4),
        "a 7-node multigraph",
    ),
)
# Large enough for tests of fit, and small enough to list its plans.
LISTED = Case(
    evolve(grid(3, 4), weights=[1, 0, 2, 1, 3, 1, 0, 2, 2, 1, 1, 1]),
    (0, 0, 1, 1, 0, 2, 2, 1, 2, 2, 2, 3),
    Fraction(1, 5),
    "a weighted 3x4 grid",
)
TIGHT = LISTED.without_counties()._replace(epsilon=Fraction(0))


@cache
def law_of(case: Case) -> Chances:
    """Return each plan's exact probability under the case's law."""
    total = sum(masses_of(case).values())
    return {plan: mass / total for plan, mass in masses_of(case).items()}


def _county_trees_are_uniform() -> Finding:
    graph, counties = plain_graph(LISTED.graph), LISTED.counties
    count = county_tree_count(graph, counties, frozenset(graph.vertices))
    uniform = dict.fromkeys(all_county_trees(graph, counties), Fraction(1, count))
    holds = exact_law(partial(county_tree, graph, counties)) == uniform
    return Finding(holds, f"{count} trees, each at 1/{count}, on {LISTED.name}")


def _centres_suffice() -> Finding:
    """Check that revealing only the centre counties finds all of a county tree's cuts."""
    rows, columns = np.indices((9, 10))
    counties, window = (rows // 3 * 3 + columns // 4).ravel().tolist(), Window(41, 45)
    graph, chances = grid(9, 10), [attempt_chance(1, attempt) for attempt in range(200)]
    plain = plain_graph(graph)
    expected = [
        cuts_among(plain, county_tree(plain, counties, chance), window) for chance in chances
    ]
    task = Task(
        graph, "splits", "primal", "scalar", 1, window, counties=numbered_counties(graph, counties)
    )
    holds = [county_attempt(plain, counties, window, chance).cuts for chance in chances] == expected
    holds &= draws_of(task, "scalar", 200).cuts.tolist() == list(map(len, expected))
    return Finding(holds, f"{sum(map(len, expected))} cuts of 200 trees, on the 9x10 grid")


def steps_by_reference(case: Case) -> dict[Plan, Chances]:
    """Return each plan's transition probabilities under the reference's step.

    They are summed over every outcome of its choices and walks.
    """
    districting = case.districting

    def step(plan: Plan, chance: UnevenChance) -> Plan:
        trial = merge_split_step(districting, case.counties, plan, TREES_PER_PAIR, chance)
        return unlabelled(trial.plan)

    return {plan: exact_law(partial(step, plan)) for plan in law_of(case)}


def steps_by_enumeration(case: Case, mistake: Mistake | None = None) -> dict[Plan, Chances]:
    """Return each plan's transition probabilities, worked out from lists of all trees."""
    step = partial(step_law, case.districting, case.counties)
    return {plan: step(plan, TREES_PER_PAIR, mistake) for plan in law_of(case)}


def _is_in_detailed_balance(case: Case) -> Finding:
    """Check that the reference's step is reversible for π, and equals the enumerated one."""
    steps = steps_by_reference(case)
    holds = is_reversible(law_of(case), steps) and steps == steps_by_enumeration(case)
    changes = sum(len(law.keys() - {plan}) for plan, law in steps.items())
    return Finding(
        holds and changes > 0, f"{changes} transitions among {len(steps)} plans, on {case.name}"
    )


def compiled_sample(case: Case) -> Counter[Plan]:
    """Run the compiled chain, and count its plan at every `SPACING`th step.

    A tally of powers of two names each district's nodes, so no plan need be rebuilt.
    """
    start, nodes = next(iter(law_of(case))), np.arange(len(case.counties))
    graph = evolve(case.graph, columns={"bit": (1 << nodes).tolist()})
    problem = case._replace(graph=graph).problem(tally=["bit"])
    run = run_of(chain(problem, start, SAMPLES * SPACING, seed=1, trees_per_pair=TREES_PER_PAIR))
    seen = Counter[Plan]()
    for segment in segments(run.task, [Position(0, 0, run.start)], run.steps, run.placement):
        rows = segment.plan_indices[(-1 - segment.start.done) % SPACING :: SPACING]
        plans = (segment.sums()[rows, 0, :, None].astype(np.int64) >> nodes & 1).argmax(axis=1)
        seen.update(unlabelled(tuple(plan), case.seats) for plan in plans.tolist())
    return seen


def transition_matrix(case: Case, mistake: Mistake | None) -> NDArray[np.float64]:
    steps = steps_by_enumeration(case, mistake)
    return np.array([[float(row.get(plan, 0)) for plan in steps] for row in steps.values()])


def simulated_sample(case: Case, mistake: Mistake | None) -> Counter[Plan]:
    """Count plans as `compiled_sample` does, from a chain simulated by its transition matrix."""
    cumulative = np.linalg.matrix_power(transition_matrix(case, mistake), SPACING).cumsum(axis=1)
    plans, place, seen = list(law_of(case)), 0, Counter[Plan]()
    for draw in np.random.default_rng(0).random(SAMPLES):
        place = int(np.searchsorted(cumulative[place, :-1], draw))
        seen[plans[place]] += 1
    return seen


def fits_plans(case: Case, seen: Counter[Plan]) -> Finding:
    """Test counts of plans against the case's law."""
    what = f"{seen.total():,} spaced steps over {len(law_of(case))} plans, on {case.name}"
    return fit_finding(goodness_of_fit(seen, law_of(case)), what)


def chain_fits(case: Case) -> Finding:
    return fits_plans(case, compiled_sample(case))


def _is_caught(mistake: Mistake) -> Finding:
    """Check that the test of fit rejects merge-split with a mistake."""
    passes, evidence = fits_plans(TIGHT, simulated_sample(TIGHT, mistake))
    return Finding(not passes, evidence)


def plan_claims() -> Iterator[Claim]:
    """Yield the built-in claims about county trees and merge-split."""
    yield "county trees are exactly uniform", _county_trees_are_uniform
    yield "the centre counties hold all of a county tree's cuts", _centres_suffice
    for number, case in enumerate(TINY, start=1):
        yield (
            f"merge-split is in detailed balance ({number})",
            partial(_is_in_detailed_balance, case.without_counties()),
        )
        yield (
            f"merge-split is in detailed balance, with counties ({number})",
            partial(_is_in_detailed_balance, case),
        )
    yield "compiled merge-split fits π", partial(chain_fits, TIGHT)
    yield "compiled merge-split fits π, with counties", partial(chain_fits, LISTED)
    for mistake in get_args(Mistake):
        yield f"that fit catches {mistake}", partial(_is_caught, mistake)

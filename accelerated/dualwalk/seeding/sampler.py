"""Drawing a plan for a chain to start from."""

from collections.abc import Sequence
from functools import partial
from operator import call

import numpy as np

from dualwalk_reference.chance import SEEDING, Seeded
from dualwalk_reference.ties import PlanLaw

from ..arguments import Number, whole_number
from ..errors import NoSplitError
from ..graph.model import Graph, Integers, edges_among
from ..problems.base import BaseProblem, as_sampled, several_seats, with_seats
from ..problems.problem import Problem
from ..problems.seats import summed_bounds
from ..problems.shorthand import as_problem
from ..progress import Progress, progress_of
from ..reading.columns.county_labels import CountiesLike
from ..rules.base import Rule
from ..running.seeds import reported_seed
from ..running.workers import Placement, workers
from ..splitting.one_cut import cut_off
from .by_annealing import meeting_conditions
from .by_smc import start_by_smc
from .halving import try_halving

TREES_PER_DISTRICT = 2000
RESTARTS = 50
ORDER = 2**32  # The address of the order of the districts, which no cut has.


def _try_cutting_off(problem: BaseProblem, chance: Seeded, report: Progress) -> Integers | None:
    """Cut off one district at a time. Return None if some district cannot be found."""
    graph, districts, bounds = problem.graph, problem.districts, problem.district_bounds
    plan = np.full(len(graph.nodes), districts - 1)
    rest = np.arange(len(graph.nodes))
    for district, seats in enumerate(problem.seats[:-1]):
        report(district)
        weights, others = graph.weights[rest], sum(problem.seats[district + 1 :])
        total = int(weights.sum())
        # What is left must still make the other districts, and is kept from drifting to its limit.
        least, greatest = bounds[district]
        others_least, others_greatest = summed_bounds(bounds[district + 1 :])
        share, slack = total * seats // (others + seats), (greatest - least + seats) // 2
        low = max(least, total - others_greatest, share - slack)
        high = min(greatest, total - others_least, share + 1 + slack)
        room, key = (len(graph.nodes), len(graph.edges)), chance.at(district).key
        part = cut_off(
            edges_among(graph, rest), weights, low, high, key, TREES_PER_DISTRICT, room=room
        )
        if part is None:
            return None
        plan[rest[part]] = district
        rest = rest[~part]
    return plan


def _try_plan(problem: BaseProblem, chance: Seeded, report: Progress) -> Integers | None:
    """Try once for a plan. Districts of several seats are drawn in a random order."""
    try_in_order = try_halving if problem.counties else _try_cutting_off
    if not (seats := several_seats(problem)):
        return try_in_order(problem, chance, report)
    order = np.argsort([chance.at(ORDER, district).key >> 1 for district in range(len(seats))])
    plan = try_in_order(with_seats(problem, tuple(np.take(seats, order).tolist())), chance, report)
    return None if plan is None else order[plan]


def _balanced_plan(
    problem: BaseProblem, seed: int, placement: Placement, restarts: int
) -> Integers:
    try_plan = partial(_try_plan, as_sampled(problem))
    with (
        workers(call, try_plan, Placement(cores=1)) as pool,
        progress_of("districts of a starting plan", problem.districts) as report,
    ):
        for restart in range(restarts + 1):
            plan: Integers | None = pool.submit(Seeded(seed).at(SEEDING, restart), report).result()
            if plan is not None:
                return plan[problem.merge.of_node] if problem.merge else plan
    try:
        return start_by_smc(problem, seed, placement)
    except NoSplitError:
        raise NoSplitError(
            f"no plan of {problem.districts} districts within epsilon {problem.epsilon} was found "
            f"in {restarts} restarts, or by SMC (seed {seed}); raise epsilon, try another seed, or "
            "start from a plan of your own"
        ) from None


def any_start(
    problem: BaseProblem, seed: int, placement: Placement, restarts: int = RESTARTS
) -> Integers:
    """Return the plan of `seed_plan`. `placement` is for SMC, if that is needed."""
    return meeting_conditions(problem, _balanced_plan(problem, seed, placement, restarts), seed)


def seed_plan(
    graph: Graph | Problem,
    districts: int | Sequence[int] | None = None,
    *,
    epsilon: Number | None = None,
    seed: int | None = None,
    counties: CountiesLike | None = None,
    law: PlanLaw | None = None,
    rules: Sequence[Rule] | None = None,
    restarts: int = RESTARTS,
) -> Integers:
    """Draw a connected and balanced plan, labelled from 0, for a chain to start from.

    It keeps to the problem's counties, regions, frozen districts and conditions. It follows no
    stated law, and takes no account of any other rule. Districts are cut off one at a time, or with
    counties or regions, by halving. If that fails, the plan is drawn by SMC. It is then annealed
    until it meets any conditions. District d has the problem's `seats[d]`.

    Args:
        graph: A `Problem`, or a graph.
        districts: With a graph, how many districts the plan has, or a list of their seats.
        epsilon: With a graph, as for `Problem`, but 0 by default.
        seed: From 0 to 2⁶⁴ − 1. If it is left out, one is drawn, and reported in a warning of the
            "dualwalk" logger.
        counties: With a graph, as for `Problem`.
        law: With a graph, as for `Problem`.
        rules: With a graph, as for `Problem`.
        restarts: How often to start again, as it does when 2,000 trees in a row give no district.

    Returns:
        Each node's district, in the order of the graph's nodes.

    Raises:
        InputError: An argument cannot be used, or the districts plainly cannot be balanced.
        NoSplitError: No plan was found.
    """
    problem = as_problem(graph, districts, epsilon=epsilon, counties=counties, law=law, rules=rules)
    seed = reported_seed(seed)
    return any_start(problem, seed, Placement(), whole_number("restarts", restarts, 0))

"""Drawing a plan for a chain to start from."""

from collections.abc import Callable
from functools import partial
from operator import call

import numpy as np

from dualwalk_reference.chance import SEEDING, Seeded

from ..arguments import Number, whole_number
from ..errors import NoSplitError
from ..graph.counties import CountiesLike, read_counties
from ..graph.model import (
    Graph,
    Integers,
    edges_among,
)
from ..progress import Progress, progress_of
from ..running.seeds import reported_seed
from ..running.workers import Placement, workers
from ..splitting.checks import check_graph
from ..splitting.one_cut import cut_off
from .halving import Goal, try_halving
from .plans import district_bounds

TREES_PER_DISTRICT = 2000


def _try_plan(
    graph: Graph,
    districts: int,
    least: int,
    greatest: int,
    chance: Seeded,
    report: Progress,
) -> Integers | None:
    plan = np.full(len(graph.nodes), districts - 1)
    rest = np.arange(len(graph.nodes))
    for district in range(districts - 1):
        report(district)
        weights, others = graph.weights[rest], districts - district - 1
        total = int(weights.sum())
        # What is left must still make the other districts, and is kept from drifting to its limit.
        share, slack = total // (others + 1), (greatest - least + 1) // 2
        low = max(least, total - others * greatest, share - slack)
        high = min(greatest, total - others * least, share + 1 + slack)
        room, key = (len(graph.nodes), len(graph.edges)), chance.at(district).key
        part = cut_off(
            edges_among(graph, rest), weights, low, high, key, TREES_PER_DISTRICT, room=room
        )
        if part is None:
            return None
        plan[rest[part]] = district
        rest = rest[~part]
    return plan


def seed_plan(
    graph: Graph,
    districts: int,
    *,
    epsilon: Number = 0,
    seed: int | None = None,
    counties: CountiesLike | None = None,
    restarts: int = 50,
) -> Integers:
    """Draw a connected plan within epsilon, labelled from 0, by cutting off a district at a time.

    It is a place to start a chain, and follows no stated law. If 2,000 trees in a row give no
    district, it starts again, at most `restarts` times. A seed that had to be drawn is reported in
    a warning of the "dualwalk" logger. With `counties`, which are given as to `split`, the plan is
    valid under them, and is drawn by halving regions instead.
    """
    check_graph(graph)
    districts, seed = whole_number("districts", districts, 2), reported_seed(seed)
    least, greatest = district_bounds(graph, districts, epsilon)
    try_plan: Callable[[Seeded, Progress], Integers | None]
    if counties is None:
        try_plan = partial(_try_plan, graph, districts, least, greatest)
    else:
        goal = Goal(graph, read_counties(graph, counties, districts), districts, least, greatest)
        try_plan = partial(try_halving, goal)
    with (
        workers(call, try_plan, Placement(cores=1)) as pool,
        progress_of("districts of a starting plan", districts) as report,
    ):
        for restart in range(whole_number("restarts", restarts, 0) + 1):
            plan: Integers | None = pool.submit(Seeded(seed).at(SEEDING, restart), report).result()
            if plan is not None:
                return plan
    raise NoSplitError(
        f"no plan of {districts} districts within epsilon {epsilon} was found in {restarts} "
        f"restarts (seed {seed}); raise epsilon, try another seed, or start from a plan of your "
        "own"
    )

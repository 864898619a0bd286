"""Drawing a starting plan that is valid under counties, by halving regions along county trees.

To cut off one district at a time leaves the last ones a thin web, which few county trees split.
"""

from itertools import count
from typing import NamedTuple

import numpy as np

from dualwalk_reference.chance import Seeded

from ..graph.model import Integers
from ..problems.base import BaseProblem
from ..problems.seats import summed_bounds
from ..progress import Progress
from ..splitting.one_cut import cut_off_along_counties

TREES_PER_CUT = 500
RETRIES = 3  # How often a region whose halves fail is split afresh, before its parent is.


class _Region(NamedTuple):
    """Some nodes that are to become so many `districts`, numbered from `first`.

    `parent` is the region that it was cut from. `retries` counts the times it has been cut afresh.
    """

    nodes: Integers
    first: int
    districts: int
    parent: "_Region | None" = None
    retries: int = 0


def _weight_window(problem: BaseProblem, total: int, side: slice, rest: slice) -> tuple[int, int]:
    """Return the least and greatest weight of a side that is to make some districts.

    It is cut from `total`. Where it can, each side saves half of its slack for its later cuts.
    """
    seats, others = sum(problem.seats[side]), sum(problem.seats[rest])
    (least, greatest), (others_least, others_greatest) = (
        summed_bounds(problem.district_bounds[districts]) for districts in (side, rest)
    )
    for spread in (max(0, problem.bounds[1] - problem.bounds[0]), 0):
        margin, other_margin = ((number - 1) * spread // 4 for number in (seats, others))
        low = max(least + margin, total - others_greatest + other_margin)
        high = min(greatest - margin, total - others_least - other_margin)
        if low <= high:
            break
    return low, high


def _split_region(problem: BaseProblem, region: _Region, chance: Seeded) -> list[_Region]:
    """Return a region's halves, or failing that one district and the rest, or else nothing."""
    nodes, first, graph, counties = region.nodes, region.first, problem.graph, problem.counties
    assert counties is not None
    for half in dict.fromkeys((region.districts // 2, 1)):
        total, key = int(graph.weights[nodes].sum()), chance.at(half).key
        sides = slice(first, first + half), slice(first + half, first + region.districts)
        window = _weight_window(problem, total, *sides)
        part = cut_off_along_counties(graph, counties, nodes, *window, key, TREES_PER_CUT)
        if part is not None:
            return [
                _Region(nodes[~part], first + half, region.districts - half, region),
                _Region(nodes[part], first, half, region),
            ]
    return []


def try_halving(problem: BaseProblem, chance: Seeded, report: Progress) -> Integers | None:
    """Halve regions until each is a district, and return the plan, or None on giving up.

    When a region cannot be split, its nearest ancestor with retries left is split afresh. It gives
    up if there is none, or after two failures for each district.
    """
    plan, failures, cuts = np.zeros(len(problem.graph.nodes), np.int64), 0, count()
    of_node, sizes = plan, [problem.districts]
    if problem.regions:
        of_node, sizes = problem.regions.of_node, list(problem.regions.sizes)
    waiting = [
        _Region(np.flatnonzero(of_node == region), sum(sizes[:region]), sizes[region])
        for region in reversed(range(len(sizes)))
    ]
    while waiting:
        region = waiting.pop()
        report(region.first)
        if region.districts == 1:
            plan[region.nodes] = region.first
        elif parts := _split_region(problem, region, chance.at(next(cuts))):
            waiting += parts
        else:
            ancestor, failures = region.parent, failures + 1
            while ancestor is not None and ancestor.retries == RETRIES:
                ancestor = ancestor.parent
            if ancestor is None or failures > 2 * problem.districts:
                return None
            waiting = [
                other for other in waiting if other.first >= ancestor.first + ancestor.districts
            ]
            waiting.append(ancestor._replace(retries=ancestor.retries + 1))
    return plan

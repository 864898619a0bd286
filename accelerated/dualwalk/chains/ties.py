"""The ties of a seam-weighted chain: drawing those of its start, and checking any that were stored.

Ties are edges that join the districts' county trees into one, for the graph or for each region. The
reference's `ties` module explains them.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dualwalk_reference.chance import ARROWS, BETWEEN, WITHIN, Seeded
from dualwalk_reference.ties import Ties

from ..graph.model import Integers, component_labels
from ..problems.base import BaseProblem, as_sampled, first_regions, has_ties, stage_count


def _is_within_a_county(problem: BaseProblem, edges: Integers) -> NDArray[np.bool_]:
    if problem.counties is None:
        return np.ones(len(edges), bool)
    first, second = problem.counties.of_node[problem.graph.edges[edges].T]
    return np.asarray(first == second)


def _groups(problem: BaseProblem, plan: NDArray[np.integer], edges: Integers) -> Integers:
    """Return, by district, the number of the group that these edges connect it to."""
    ends = plan[problem.graph.edges[edges]].astype(np.int64)
    return component_labels(problem.districts, ends).astype(np.int64)


def _links_and_clusters(
    problem: BaseProblem, plan: NDArray[np.integer]
) -> tuple[Integers, Integers]:
    """Return a plan's links in increasing order, and each district's cluster."""
    first, second = plan[problem.graph.edges.T]
    cut = np.flatnonzero(first != second)
    is_within = _is_within_a_county(problem, cut)
    cluster = _groups(problem, plan, cut[is_within])
    return cut[is_within | (cluster[first[cut]] != cluster[second[cut]])], cluster


def _uniform_tree(ends: Integers, chance: Seeded) -> list[int]:
    """Draw the specification's tree by Wilson's algorithm, and return its rows of `ends`.

    The vertices are the numbers in `ends`, in increasing order. No row may be a loop.
    """
    tails = np.unique(ends.ravel(), return_inverse=True)[1]
    darts, degrees = np.argsort(tails, kind="stable"), np.bincount(tails)
    firsts, arrows = np.cumsum(degrees) - degrees, chance.at(ARROWS)
    used, last_dart, joined = [0] * len(degrees), dict[int, int](), {int(degrees.argmax())}
    for start in range(len(degrees)):
        site = start
        while site not in joined:
            arrow = arrows.arrow(site, used[site], int(degrees[site]))
            used[site] += 1
            last_dart[site] = int(darts[firsts[site] + arrow])
            site = int(tails[last_dart[site] ^ 1])
        site = start
        while site not in joined:
            joined.add(site)
            site = int(tails[last_dart[site] ^ 1])
    return [dart // 2 for dart in last_dart.values()]


def uniform_ties(problem: BaseProblem, plan: NDArray[np.integer], chance: Seeded) -> Ties:
    """Draw the ties that the reference's `uniform_ties` does, in a small part of its time."""
    links, cluster = _links_and_clusters(problem, plan)
    ends = plan[problem.graph.edges[links]].astype(np.int64)
    if problem.regions:  # Join them by edges that every tree has, and that are no ties.
        least = np.unique(_groups(problem, plan, links), return_index=True)[1][1:]
        ends = np.vstack([ends, np.column_stack([0 * least, least])])
        links = np.append(links, np.full(len(least), -1))
    first, second = cluster[ends.T]
    ties = []
    if (between := first != second).any():
        ties += links[between][_uniform_tree(cluster[ends[between]], chance.at(BETWEEN))].tolist()
    for number in np.unique(first[~between]).tolist():
        within = ~between & (first == number)
        ties += links[within][_uniform_tree(ends[within], chance.at(WITHIN, number))].tolist()
    return tuple(sorted(tie for tie in ties if tie >= 0))


def are_ties_of(problem: BaseProblem, given: Sequence[int], ties: Sequence[int]) -> bool:
    """Return whether a chain could go on from a plan and ties that were read from a file."""
    if not has_ties(problem):
        return not ties
    if len(ties) != stage_count(problem):
        return False
    plan = np.asarray(given)
    if plan.shape != (len(problem.graph.nodes),) or set(plan.flat) != set(range(problem.districts)):
        return False
    if problem.merge:
        plan = plan[problem.merge.first_nodes]
    problem, others = as_sampled(problem), first_regions(problem) - 1
    links, cluster = _links_and_clusters(problem, plan)
    if not set(ties) <= set(links.tolist()):
        return False
    edges = np.array(ties)
    between_counties = np.count_nonzero(~_is_within_a_county(problem, edges))
    joins_each_region = _groups(problem, plan, edges).max() == others
    return bool(between_counties + others == cluster.max() and joins_each_region)

"""Choose a cut of one tree and accept or reject it, so that the samples follow one of three laws.

With b cuts in the tree, M a bound on b, and τ the number of spanning trees, a uniformly chosen cut
is kept:

* `recom`: always. This is π̄ only while b ≤ 1.
* `seam-weighted`: with probability b / M, which gives π̄ ∝ τ(P₁) τ(P₂) · seam length.
* `tree-weighted`: with probability b / (M · seam length), which gives π ∝ τ(P₁) τ(P₂).

With counties, the trees are county trees, and the links stand for the seam.
"""

from typing import Literal, TypeAlias

from attrs import field, frozen

from .balance import Window, cuts_among, far_side
from .bipartition import passes
from .chance import COUNT_TEST, CUT, SEAM_TEST, Chance
from .converters import integer_set, integers
from .counties import Labels, links
from .graph import Graph, edges_leaving
from .refinement import Oracle
from .stacks import Sites
from .wilson import Method, primal_edges, wilson
from .wired_dual import Setting

Law: TypeAlias = Literal["recom", "seam-weighted", "tree-weighted"]


class TooManyCutsError(ValueError):
    """A tree has more cuts than M allows, so going on would bias the law."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self.count = count

    def __str__(self) -> str:
        return f"a tree has {self.count} cuts, more than the bound M"


@frozen
class Attempt:
    """What was found in one spanning tree.

    Attributes:
        cuts: Its cuts, in increasing order.
        kept_edges: The edges not known to be outside the tree. Each cut is a bridge of them, so
            they are enough to find its two sides.
        steps: The walk steps taken.
    """

    cuts: tuple[int, ...] = field(converter=integers)
    kept_edges: frozenset[int] = field(converter=integer_set)
    steps: int


def partial_tree_attempt(
    setting: Setting, window: Window, oracle: Oracle, chance: Chance, *, reject_early: bool = False
) -> Attempt:
    """Find a tree's cuts by Algorithm 1, which draws only part of the tree."""
    *_, last = passes(setting, window, oracle, chance, reject_early=reject_early)
    return Attempt(last.cuts, last.region_tree.kept_edges, last.steps)


def whole_tree_attempt(
    graph: Graph, sites: Sites, method: Method, window: Window, chance: Chance
) -> Attempt:
    """Find a tree's cuts by drawing all of it and trying every edge."""
    tree = wilson(sites, chance)
    edges = primal_edges(sites, method, tree)
    return Attempt(cuts_among(graph, edges, window), edges, tree.steps)


def sample(
    graph: Graph,
    attempt: Attempt,
    law: Law,
    most_cuts: int,
    chance: Chance,
    counties: Labels | None = None,
) -> frozenset[int] | None:
    """Choose a uniform one of an attempt's cuts, and keep it with the probability of the law.

    It returns the part without vertex 0, or None if there is no cut or it is rejected. `most_cuts`
    is the bound M, which `recom` ignores. Under the other laws, a tree with more cuts than that
    raises `TooManyCutsError`. With `counties`, only the links count toward the seam's length.
    """
    count = len(attempt.cuts)
    if count == 0:
        return None
    if law != "recom":
        if count > most_cuts:
            raise TooManyCutsError(count)
        if chance.at(COUNT_TEST).below(most_cuts) >= count:
            return None
    part = far_side(graph, attempt.kept_edges, attempt.cuts[chance.at(CUT).below(count)])
    if law == "tree-weighted":
        plan = tuple(int(vertex in part) for vertex in graph.vertices)
        seam = edges_leaving(graph, part) if counties is None else links(graph, counties, plan)
        if chance.at(SEAM_TEST).below(len(seam)) > 0:
            return None
    return part

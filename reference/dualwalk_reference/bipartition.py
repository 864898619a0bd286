"""Algorithm 1: split a uniform spanning tree, revealing only as much as decides the cut."""

from collections.abc import Iterator

from attrs import field, frozen

from .balance import Window, cuts_of_tree, far_side, most_cuts, q_balanced
from .centres import vertex_centres
from .chance import Chance
from .early_rejection import neighbours_can_be_shared
from .freezing import integers, rows
from .refinement import Oracle, break_up, nothing_revealed
from .region_tree import RegionTree
from .walk import PartialTree
from .wired_dual import Setting


@frozen
class Pass:
    """What Algorithm 1 knows each time it comes to the top of its loop.

    Attributes:
        walks: The loop-erased paths added to T* since the pass before, as the darts that they
            cross. Each dart lies on the face that the path leaves by it.
        dual_tree: T*. Its `steps` are those of all loop-erased walks so far.
        region_tree: R(T*).
        centres: The places in `region_tree.regions` of the vertex q-centres.
        cuts: The edges that are known to be balanced cuts of the tree, in increasing order.
        steps: All walk steps so far, with those that Modification 2 spends in search of a start.
    """

    walks: tuple[tuple[int, ...], ...] = field(converter=rows)
    dual_tree: PartialTree
    region_tree: RegionTree
    centres: tuple[int, ...] = field(converter=integers)
    cuts: tuple[int, ...] = field(converter=integers)
    steps: int


def passes(
    setting: Setting, window: Window, oracle: Oracle, chance: Chance, *, reject_early: bool = False
) -> Iterator[Pass]:
    """Algorithm 1, in its q-balanced form. The last pass has all of the tree's cuts.

    With the paper's unit weights and q = 0 it is the algorithm as printed: a cut is an edge centre,
    a tree has at most one, and until it is found there is just one vertex centre.
    """
    weights = setting.plane.graph.weights
    limit, most = sum(weights) - window.low, most_cuts(weights, sum(weights), window.low)
    revealed, earlier = nothing_revealed(setting), 0
    while True:
        tree = revealed.region_tree
        cuts, centres = cutting_bridges(tree, window), vertex_centres(tree.shape, limit)
        yield Pass(
            revealed.paths[earlier:], revealed.dual_tree, tree, centres, cuts, revealed.steps
        )
        if len(cuts) == most:
            return
        # Only a centre can hide a cut, and an atomic one has no edge to hide it in.
        undecided = [
            region
            for region in (tree.regions[centre] for centre in centres)
            if not region.is_atomic
            and (not reject_early or neighbours_can_be_shared(setting.plane, tree, region, limit))
        ]
        if not undecided:
            return
        earlier = len(revealed.paths)
        revealed = break_up(setting, revealed, undecided[0], oracle, chance)


def cutting_bridges(tree: RegionTree, window: Window) -> tuple[int, ...]:
    """The edge q-centres, as edges of H, in increasing order."""
    return tuple(tree.bridges[cut] for cut in cuts_of_tree(tree.shape, window))


def exact_bipartition(
    setting: Setting, oracle: Oracle, chance: Chance, *, reject_early: bool = False
) -> frozenset[int] | None:
    """Algorithm 1's result as printed: the part without vertex 0, or None for ⊥.

    It stops at the first edge centre, although with zero weights a tree can have several.
    """
    graph = setting.plane.graph
    window = q_balanced(sum(graph.weights), 0)
    for known in passes(setting, window, oracle, chance, reject_early=reject_early):
        if known.cuts:
            return far_side(graph, known.region_tree.kept_edges, known.cuts[0])
    return None

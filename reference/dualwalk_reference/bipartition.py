"""Algorithm 1: split a uniform spanning tree, revealing only as much as decides the cut."""

from .balance import Window, cuts_of_tree, far_side
from .centres import edge_centres, vertex_centres
from .chance import Chance
from .early_rejection import neighbours_can_be_shared
from .refinement import Oracle, Revealed, break_up, nothing_revealed
from .region_tree import RegionTree
from .wired_dual import Setting


def exact_bipartition(
    setting: Setting, oracle: Oracle, chance: Chance, *, reject_early: bool = False
) -> frozenset[int] | None:
    """Algorithm 1 as printed. Return the part without vertex 0, or None for ⊥.

    With zero weights a tree can have several edge centres. `reveal_cuts` finds them all.
    """
    graph = setting.plane.graph
    half = sum(graph.weights) // 2
    revealed = nothing_revealed(setting)
    while True:
        tree = revealed.region_tree
        if centres := edge_centres(tree.shape, half):
            return far_side(graph, tree.kept_edges, tree.bridges[centres[0]])
        (centre,) = vertex_centres(tree.shape, half)
        region = tree.regions[centre]
        if region.is_atomic:
            return None
        if reject_early and not neighbours_can_be_shared(setting.plane, tree, region, half):
            return None
        revealed = break_up(setting, revealed, region, oracle, chance)


def reveal_cuts(
    setting: Setting, window: Window, oracle: Oracle, chance: Chance, *, reject_early: bool = False
) -> Revealed:
    """The q-balanced form, for any window: refine until every cut of the tree is a bridge.

    Only a vertex q-centre can hide a cut, so the search ends when all of those are atomic.
    """
    limit = sum(setting.plane.graph.weights) - window.low
    revealed = nothing_revealed(setting)
    while True:
        tree = revealed.region_tree
        centres = (tree.regions[centre] for centre in vertex_centres(tree.shape, limit))
        undecided = [
            region
            for region in centres
            if not region.is_atomic
            and (not reject_early or neighbours_can_be_shared(setting.plane, tree, region, limit))
        ]
        if not undecided:
            return revealed
        revealed = break_up(setting, revealed, undecided[0], oracle, chance)


def cutting_bridges(tree: RegionTree, window: Window) -> tuple[int, ...]:
    """The cuts that are known so far, in increasing order."""
    return tuple(tree.bridges[cut] for cut in cuts_of_tree(tree.shape, window))

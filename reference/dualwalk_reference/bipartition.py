"""Algorithm 1: split a uniform spanning tree, revealing only as much as decides the cut."""

from collections.abc import Iterator

from attrs import field, frozen

from .balance import Window, cuts_of_tree, far_side, most_cuts, q_balanced
from .centres import vertex_centres
from .chance import CUT, Chance
from .converters import integers, rows
from .early_rejection import neighbours_can_be_shared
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
    """Run Algorithm 1 in its q-balanced form, and yield what it knows at each pass.

    With the paper's unit weights and q = 0 it is the algorithm as printed: a cut is an edge centre,
    a tree has at most one, and until it is found there is just one vertex centre.

    Args:
        setting: The graph H to split, from `alone` or `within`.
        window: Which edges count as cuts.
        oracle: Where each walk starts. It changes the steps taken, and never the cuts.
        chance: The source of random choices, which decides the tree.
        reject_early: Add the test of Proposition 4.8, which spares some walks and changes no cut.

    Yields:
        One `Pass` from before any walk, and one after each centre that is broken up. The last has
        all of the tree's cuts.

    Raises:
        OracleError: If the oracle's answer is no face, or a stage of no steps.
    """
    weights = setting.plane.graph.weights
    limit, bound = sum(weights) - window.low, most_cuts(weights, sum(weights), window.low)
    known, paths_yielded = nothing_revealed(setting), 0  # T* is the outer face alone.
    while True:
        tree = known.region_tree
        cuts, centres = cutting_bridges(tree, window), vertex_centres(tree.shape, limit)
        yield Pass(known.paths[paths_yielded:], known.dual_tree, tree, centres, cuts, known.steps)
        if len(cuts) == bound:  # There is an edge centre, and can be no other.
            return
        regions = [tree.regions[place] for place in centres if not tree.regions[place].is_atomic]
        if reject_early:
            regions = [
                region
                for region in regions
                if neighbours_can_be_shared(setting.plane, tree, region, limit)
            ]
        if not regions:  # Every vertex centre is atomic. With no cuts, that is ⊥.
            return
        paths_yielded = len(known.paths)
        # Ask Q and walk, while some region in the refinement of A has over ¾ of A.
        known = break_up(setting, known, regions[0], oracle, chance)


def cutting_bridges(tree: RegionTree, window: Window) -> tuple[int, ...]:
    """The edge q-centres, as edges of H, in increasing order."""
    return tuple(tree.bridges[cut] for cut in cuts_of_tree(tree.shape, window))


def exact_bipartition(
    setting: Setting, oracle: Oracle, chance: Chance, *, reject_early: bool = False
) -> frozenset[int] | None:
    """Split a uniform spanning tree into exact halves: Algorithm 1 as printed.

    With zero weights a tree can have several edge centres, and then a uniform one is cut.

    Args:
        setting: The graph H to split, from `alone` or `within`.
        oracle: Where each walk starts. It changes the steps taken, and never the result.
        chance: The source of random choices, which decides the tree and the cut.
        reject_early: Add the test of Proposition 4.8, which spares some walks and changes no cut.

    Returns:
        The half without vertex 0, or None (the paper's ⊥) if no edge halves the tree.

    Raises:
        OracleError: If the oracle's answer is no face, or a stage of no steps.
    """
    graph = setting.plane.graph
    window = q_balanced(sum(graph.weights), 0)
    *_, last = passes(setting, window, oracle, chance, reject_early=reject_early)
    if not last.cuts:
        return None
    cut = last.cuts[chance.at(CUT).below(len(last.cuts))]
    return far_side(graph, last.region_tree.kept_edges, cut)

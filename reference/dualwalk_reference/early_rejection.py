"""Proposition 4.8: give up on a region whose neighbours cannot be shared between two parts.

A cut inside a region sends each neighbouring subtree whole to one part. The parts are connected and
the graph is plane, so each part takes a contiguous run of the doors around any face of the region.
"""

from collections.abc import Sequence

from .centres import branch_weights
from .plane_graph import PlaneGraph
from .region_tree import Region, RegionTree, doors_around, shape_dart


def splits_into_two_arcs(weights: Sequence[int], limit: int) -> bool:
    """Whether a ring of weights has two contiguous arcs, each weighing at most the limit."""
    total, arc, first = sum(weights), 0, 0
    for weight in weights:  # One of the two arcs does not wrap around, so look for that one.
        arc += weight
        while arc > limit:
            arc -= weights[first]
            first += 1
        if total - arc <= limit:
            return True
    return total <= limit


def neighbours_can_be_shared(
    plane: PlaneGraph, tree: RegionTree, region: Region, limit: int
) -> bool:
    """Whether the subtrees around a region can go to two parts that each weigh at most `limit`.

    If they cannot, the region holds no cut. The region's own weight is not counted.
    """
    beyond = branch_weights(tree.shape)
    return all(
        splits_into_two_arcs([beyond[shape_dart(tree, door)] for door in ring], limit)
        for ring in doors_around(plane, tree, region)
    )

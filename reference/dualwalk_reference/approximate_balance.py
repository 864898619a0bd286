"""The recursion for approximate balance, as the proof of Theorem 1.2 gives it (section 4.5).

It finds the same cuts as `passes`, in the order that the running time is proved for.
"""

from .centres import edge_centres, vertex_centres
from .chance import Chance
from .graph import distances
from .refinement import Oracle, Revealed, break_up, nothing_revealed, refine_fully
from .region_tree import Region, RegionTree
from .wired_dual import Setting


def centres_on_one_side(tree: RegionTree, bridge: int, side: int, limit: int) -> list[Region]:
    """The path of vertex q-centres, from one end of an edge q-centre out to v* (Lemma 4.19).

    `bridge` is that edge, by its number in H, and `side` is 0 or 1, for one of its ends. `limit` is
    W/2 + q rounded down. The paper's v* is the last region of the path.
    """
    shape_edge = tree.bridges.index(bridge)
    other_edges = set(tree.shape.edge_numbers) - {shape_edge}
    nearest_first = distances(tree.shape, other_edges, tree.shape.edges[shape_edge][side])
    centres = frozenset(vertex_centres(tree.shape, limit))
    return [tree.regions[place] for place in nearest_first if place in centres]


def reveal_q_centres(setting: Setting, limit: int, oracle: Oracle, chance: Chance) -> Revealed:
    """Refine until every vertex q-centre is atomic, where `limit` is W/2 + q rounded down.

    Until there is an edge q-centre, there is just one vertex q-centre to break up. After that, on
    each side of the edge, all centres but the last weigh at most 2q together, so their whole trees
    are drawn, and only the last is broken up.
    """
    if 3 * limit >= 2 * sum(setting.plane.graph.weights):
        raise ValueError("the q-centres form a path only when q is less than a sixth of the weight")
    revealed = nothing_revealed(setting)
    while not (central_edges := edge_centres(revealed.region_tree.shape, limit)):
        (centre,) = vertex_centres(revealed.region_tree.shape, limit)
        region = revealed.region_tree.regions[centre]
        if region.is_atomic:
            return revealed
        revealed = break_up(setting, revealed, region, oracle, chance)
    bridge = revealed.region_tree.bridges[central_edges[0]]
    for side in (0, 1):
        while True:
            path = centres_on_one_side(revealed.region_tree, bridge, side, limit)
            *between, last = path
            if all(region.is_atomic for region in path):
                break
            light_vertices = frozenset[int]().union(*(region.vertices for region in between))
            revealed = refine_fully(setting, revealed, light_vertices, oracle, chance)
            if not last.is_atomic:
                revealed = break_up(setting, revealed, last, oracle, chance)
    return revealed

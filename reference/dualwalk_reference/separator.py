"""What Algorithm 2 needs of a region: its 2-connected centre, and a simple-cycle separator.

The separator is Lipton and Tarjan's fundamental cycle, not Miller's. Grow a breadth-first tree in
the dual from the outer face. The edges that it does not cross are a spanning tree of the primal,
and the most balanced of them closes a simple cycle with it. On n vertices of degree at most b:

* Neither side has more than ((b - 1) n + 1) / b vertices. Miller's bound is 2n/3 for any b.
* The cycle has at most 2d + 1 faces, where no face is more than d steps from the outer face. In a
  simply connected piece of a lattice d is O(√n), which is the order of Miller's bound. Miller's
  holds for every plane graph.
"""

from attrs import evolve

from .blocks import blocks, ends_of
from .centres import branch_weights, vertex_centres
from .graph import Graph, darts_of, edge_of, head, search_tree, subgraph, tail, twin
from .plane_graph import PlaneGraph, dual, outer_face
from .region_tree import Region


def block_cut_tree(block_regions: tuple[Region, ...]) -> Graph:
    """The tree that joins each block to its cut vertices, weighted to count each vertex once.

    It has a node for each block, which weighs its number of other vertices; and after those, a node
    of weight 1 for each cut vertex.
    """
    blocks_at: dict[int, list[int]] = {}
    for place, block in enumerate(block_regions):
        for vertex in sorted(block.vertices):
            blocks_at.setdefault(vertex, []).append(place)
    cut_vertices = {vertex: places for vertex, places in blocks_at.items() if len(places) > 1}
    return Graph(
        weights=(
            *(len(block.vertices.difference(cut_vertices)) for block in block_regions),
            *[1] * len(cut_vertices),
        ),
        edges=tuple(
            (node, place)
            for node, places in enumerate(cut_vertices.values(), start=len(block_regions))
            for place in places
        ),
    )


def centre_component(graph: Graph, region: Region) -> Region:
    """A block of a region whose removal leaves components with under half of its vertices.

    Lemma 4.11 says that there is one.
    """
    block_edges = blocks(graph, region.edges, min(region.vertices))
    block_regions = tuple(Region(ends_of(graph, edges), edges) for edges in block_edges)
    tree = block_cut_tree(block_regions)
    centre = vertex_centres(tree, len(region.vertices) // 2)[0]
    if centre < len(block_regions):
        return block_regions[centre]
    # Blocks come first, so no branch here has half of the vertices. The heaviest makes most
    # progress.
    beyond = branch_weights(tree)
    branches = (dart for dart in tree.darts if tail(tree, dart) == centre)
    return block_regions[head(tree, max(branches, key=beyond.__getitem__))]


def cycle_separator(plane: PlaneGraph) -> tuple[int, ...]:
    """A simple cycle of the dual, as darts in order, that parts the vertices evenly."""
    faces, outer = dual(plane), outer_face(plane)
    found_by = search_tree(faces, faces.edge_numbers, outer)
    uncrossed = sorted(set(faces.edge_numbers).difference(map(edge_of, found_by.values())))
    unweighted = evolve(plane.graph, weights=(1,) * len(plane.graph.vertices))
    beyond = branch_weights(subgraph(unweighted, unweighted.vertices, uncrossed))
    best = min(range(len(uncrossed)), key=lambda edge: max(beyond[d] for d in darts_of(edge)))
    closing = darts_of(uncrossed[best])[0]

    def path_down_to(face: int) -> list[int]:
        """The darts of the breadth-first tree, from the outer face to this one."""
        darts = []
        while face != outer:
            darts.append(found_by[face])
            face = tail(faces, darts[-1])
        return darts[::-1]

    down, up = path_down_to(tail(faces, closing)), path_down_to(head(faces, closing))
    shared = len(frozenset(down).intersection(up))
    return (*down[shared:], closing, *map(twin, reversed(up[shared:])))

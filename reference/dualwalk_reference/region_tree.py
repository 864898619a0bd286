"""Region trees, which record what a partial dual tree T* has settled so far (section 4.2).

Delete from H the edges that T* crosses. The 2-edge-connected pieces of what remains are the
regions, and the bridges between them are sure to be in the final spanning tree. The dual edge of a
bridge is a door.
"""

from collections.abc import Collection, Iterable

from attrs import field, frozen

from .blocks import bridges
from .converters import integer_set, integers
from .graph import Graph, components, edge_of, require_below, twin, weight_of
from .plane_graph import PlaneGraph, trace_faces


@frozen
class Region:
    """A piece of the graph within which the spanning tree is still to be drawn.

    It is a 2-edge-connected piece of H(T*), or a county whose own tree is not drawn yet.

    Attributes:
        vertices: Its vertices.
        edges: The edges among them that have not been deleted.
    """

    vertices: frozenset[int] = field(converter=integer_set)
    edges: frozenset[int] = field(converter=integer_set)

    @property
    def is_atomic(self) -> bool:
        """Whether it is a single vertex, and so cannot be refined."""
        return len(self.vertices) == 1


def _regions(regions: Iterable[Region]) -> tuple[Region, ...]:
    return tuple(regions)


@frozen
class RegionTree:
    """R(T*): the regions, and the bridges that join them into a tree.

    Attributes:
        regions: The regions, in the order of their least vertices.
        bridges: The graph's edges between regions that have not been deleted, in increasing order.
            Each is sure to be in the spanning tree.
        shape: The weighted tree itself. Its vertex i is `regions[i]`, with that region's weight,
            and its edge j is `bridges[j]`.
    """

    regions: tuple[Region, ...] = field(converter=_regions)
    bridges: tuple[int, ...] = field(converter=integers)
    shape: Graph

    @property
    def kept_edges(self) -> frozenset[int]:
        """The edges of H(T*), which are the bridges and those within regions."""
        return frozenset(self.bridges).union(*(region.edges for region in self.regions))


def assemble(graph: Graph, regions: Iterable[Region], bridge_edges: Iterable[int]) -> RegionTree:
    """Put regions and the bridges between them in order, and build their region tree."""
    ordered = tuple(sorted(regions, key=lambda region: min(region.vertices)))
    bridge_edges = tuple(sorted(bridge_edges))
    place_of = {vertex: place for place, region in enumerate(ordered) for vertex in region.vertices}
    if len(bridge_edges) != len(ordered) - 1:
        raise ValueError("the edges that are left do not connect the graph")
    bridge_ends = (graph.edges[edge] for edge in bridge_edges)
    shape = Graph(
        weights=tuple(weight_of(graph, region.vertices) for region in ordered),
        edges=tuple((place_of[u], place_of[v]) for u, v in bridge_ends),
    )
    return RegionTree(ordered, bridge_edges, shape)


def decompose(graph: Graph, whole: Region) -> tuple[tuple[Region, ...], frozenset[int]]:
    """The regions and bridges of a connected subgraph."""
    bridge_edges = bridges(graph, whole.edges, min(whole.vertices))
    pieces = components(graph, whole.vertices, whole.edges - bridge_edges)
    inside: dict[frozenset[int], set[int]] = {piece: set() for piece in pieces}
    piece_of = {vertex: piece for piece in pieces for vertex in piece}
    for edge in whole.edges - bridge_edges:
        inside[piece_of[graph.edges[edge][0]]].add(edge)
    return tuple(Region(piece, frozenset(edges)) for piece, edges in inside.items()), bridge_edges


def region_tree(graph: Graph, deleted: Collection[int] = ()) -> RegionTree:
    """The region tree of a graph without some of its edges.

    Args:
        graph: The whole graph H.
        deleted: The numbers of the edges to leave out, such as those that T* crosses.

    Raises:
        ValueError: If a number is not an edge's, or what is left is not connected.
    """
    require_below(len(graph.edges), deleted := integers(deleted), "deleted edges")
    whole = Region(frozenset(graph.vertices), frozenset(graph.edge_numbers).difference(deleted))
    return assemble(graph, *decompose(graph, whole))


def refine(graph: Graph, tree: RegionTree, darts: Iterable[int]) -> RegionTree:
    """The region tree after some paths are added to T*, which deletes the edges that they cross.

    Lemma 4.1: a path lies in one region, and replaces it with a tree of regions.

    Args:
        graph: The whole graph H.
        tree: Its region tree so far.
        darts: The darts that the paths cross, in any order.

    Raises:
        ValueError: If a number is not a dart's, or what is left is not connected.
    """
    require_below(len(graph.darts), darts := integers(darts), "darts")
    deleted = frozenset(map(edge_of, darts))
    regions, bridge_edges = list[Region](), set(tree.bridges) - deleted
    for region in tree.regions:
        if region.edges.isdisjoint(deleted):
            regions.append(region)
        else:
            pieces, new_bridges = decompose(graph, Region(region.vertices, region.edges - deleted))
            regions += pieces
            bridge_edges |= new_bridges
    return assemble(graph, regions, bridge_edges)


def doors_around(plane: PlaneGraph, tree: RegionTree, region: Region) -> list[tuple[int, ...]]:
    """The darts that leave a region by its bridges, in cyclic order around each of its faces.

    Only holes and nested faces put doors on more than one face.
    """
    bridge_edges = frozenset(tree.bridges)
    kept_edges = bridge_edges | region.edges
    rotations = [
        [dart for dart in plane.rotations[vertex] if edge_of(dart) in kept_edges]
        for vertex in sorted(region.vertices)
    ]
    doors = {dart for rotation in rotations for dart in rotation if edge_of(dart) in bridge_edges}
    # Give each door a leaf at its far end, so that a face goes out along it and straight back.
    dead_ends = [[twin(door)] for door in sorted(doors)]
    rings = (
        tuple(dart for dart in face if dart in doors) for face in trace_faces(rotations + dead_ends)
    )
    return [ring for ring in rings if ring]


def shape_dart(tree: RegionTree, door: int) -> int:
    """The dart of the tree's `shape` that stands for a dart along one of its bridges."""
    return 2 * tree.bridges.index(edge_of(door)) + door % 2

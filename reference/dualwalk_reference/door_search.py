"""Find the cuts of Algorithm 1 with no region tree, by going from door to door.

It is what the compiled engines run. A door is an edge that is sure to be in the spanning tree. Fix
the flows of `perimeter`, from the start vertex. A joined face's potential is the flow along its
path to the root. Once both faces of a dart have joined,

    flow of the dart + potential across it - potential of its own face

is the flow round the cycle that the dart closes in T*. That is the weight beyond the dart if it is
a door that leads away from the start vertex, and 0 if T* crosses it.
"""

from collections.abc import Iterator, Sequence

from attrs import evolve, field, frozen

from .chance import ARROWS, Chance
from .converters import integers, pairs
from .graph import Graph, edge_of, head, tail, twin
from .perimeter import flows
from .plane_graph import PlaneGraph
from .stacks import Sites
from .walk import PartialTree, add_walk, has_joined, root_only


@frozen
class Visit:
    """What the search finds in its turn round one vertex.

    Attributes:
        vertex: The vertex whose darts were read.
        doors: Each door that was found to leave it, as a dart and the weight beyond.
        cuts: The edges of those doors that are balanced.
        dual_tree: T*, once the turn is over.
    """

    vertex: int
    doors: tuple[tuple[int, int], ...] = field(converter=pairs)
    cuts: tuple[int, ...] = field(converter=integers)
    dual_tree: PartialTree


def path_to_root(sites: Sites, tree: PartialTree, face: int) -> Iterator[int]:
    """The darts of T* that lead from a face toward the root, as far as faces have joined."""
    while (dart := tree.exits[face]) is not None:
        yield dart
        face = head(sites.graph, dart)


def join(sites: Sites, tree: PartialTree, face: int, chance: Chance) -> PartialTree:
    """Add walks to T* until it has a path from this face to the root.

    That can take several, since a walk stops at a face that surrounds its start, joined or not.
    """
    while face != sites.root:
        if not has_joined(sites, tree, face):
            tree = add_walk(sites, tree, chance.at(ARROWS).walk(sites, tree, face))
        *_, last = path_to_root(sites, tree, face)
        face = head(sites.graph, last)
    return tree


def potential(sites: Sites, tree: PartialTree, flow: Sequence[int], face: int) -> int:
    """The sum of the flows along a face's path to the root."""
    return sum(flow[dart] for dart in path_to_root(sites, tree, face))


def weight_beyond(sites: Sites, tree: PartialTree, flow: Sequence[int], dart: int) -> int:
    """The weight beyond a door that leads away from the start vertex, or 0 for a deleted edge.

    Both faces of the dart must have a path to the root. `flow` is from `perimeter.flows`.
    """
    face, across = tail(sites.graph, dart), head(sites.graph, dart)
    return flow[dart] + potential(sites, tree, flow, across) - potential(sites, tree, flow, face)


def with_positive_low(graph: Graph, low: int) -> tuple[Graph, int]:
    """The graph and `low` to search with: those given, or unit weights and 1 if `low` is 0.

    At 0 every edge of the tree is a cut, but a door with no weight beyond it would look deleted.
    """
    if low == 0:
        return evolve(graph, weights=(1,) * len(graph.vertices)), 1
    return graph, low


def darts_from(plane: PlaneGraph, first: int) -> tuple[int, ...]:
    """The darts that leave the tail of `first`, in order around it, beginning with `first`."""
    rotation = plane.rotations[tail(plane.graph, first)]
    return rotation[rotation.index(first) :] + rotation[: rotation.index(first)]


def follow_doors(
    plane: PlaneGraph, sites: Sites, low: int, start: int, chance: Chance
) -> Iterator[Visit]:
    """From the tail of the dart `start`, go through each door with at least `low` beyond it.

    It yields a `Visit` for each vertex that it reaches, breadth first. The cuts are the edges with
    at least `low` on each side.
    """
    graph, low = with_positive_low(plane.graph, low)
    total, flow = sum(graph.weights), flows(graph, tail(graph, start))
    tree = join(sites, root_only(sites), plane.face_of[start], chance)
    # Each entry is a vertex, its darts to read, and the weight on its side of the door to it.
    queue = [(tail(graph, start), darts_from(plane, start), total)]
    for vertex, darts, unseen in queue:
        doors = []
        for dart in darts:
            tree = join(sites, tree, plane.face_of[twin(dart)], chance)
            if weight := weight_beyond(sites, tree, flow, dart):
                doors.append((dart, weight))
            if weight >= low:
                queue.append((head(graph, dart), darts_from(plane, twin(dart))[1:], weight))
            unseen -= weight
            if unseen < low:  # No later door can have enough beyond it.
                break
        cuts = [edge_of(dart) for dart, weight in doors if min(weight, total - weight) >= low]
        yield Visit(vertex, doors, cuts, tree)

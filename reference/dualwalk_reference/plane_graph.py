"""Plane graphs as rotation systems, with their faces and duals (section 2.1).

A rotation lists the darts that leave a vertex, in their order around it. To follow a face, go along
a dart, and leave its head by the dart that comes after its twin.
"""

from collections.abc import Collection, Sequence

from attrs import field, frozen

from .blocks import blocks, ends_of
from .converters import integers, rows
from .graph import Graph, components, darts_leaving, darts_of, distances, edge_of, subgraph, twin


@frozen
class PlaneGraph:
    """A connected graph drawn in the plane. `embed` makes one.

    Attributes:
        graph: The weights and edges.
        rotations: For each vertex, the darts that leave it, in order around it.
        faces: For each face, its cycle of darts.
        face_of: For each dart, the face that lists it. The face across it is that of its twin.
    """

    graph: Graph
    rotations: tuple[tuple[int, ...], ...] = field(converter=rows)
    faces: tuple[tuple[int, ...], ...] = field(converter=rows)
    face_of: tuple[int, ...] = field(converter=integers)


def trace_faces(rotations: Sequence[Sequence[int]]) -> tuple[tuple[int, ...], ...]:
    """Each face as its cycle of darts, from the first that one meets in reading the rotations."""
    following = {
        twin(dart): rotation[(place + 1) % len(rotation)]
        for rotation in rotations
        for place, dart in enumerate(rotation)
    }
    faces = []
    for dart in (dart for rotation in rotations for dart in rotation):
        face = []
        while dart in following:
            face.append(dart)
            dart = following.pop(dart)
        if face:
            faces.append(tuple(face))
    return tuple(faces)


def embed(graph: Graph, rotations: Sequence[Sequence[int]]) -> PlaneGraph:
    """Draw a connected graph in the plane by its rotations, and find its faces.

    Args:
        graph: The weights and edges.
        rotations: For each vertex, the darts that leave it, in order around it. Dart 2e leaves the
            first end of edge e, and dart 2e + 1 the second.

    Raises:
        ValueError: If a rotation does not list its vertex's darts once each, or the rotations do
            not draw a connected graph in the plane.
    """
    rotations = rows(rotations)
    if rows(map(sorted, rotations)) != darts_leaving(graph, graph.edge_numbers):
        raise ValueError("each vertex's rotation must list the darts that leave it, once each")
    faces = trace_faces(rotations) or ((),)  # A lone vertex lies in one face, with no darts.
    pieces = components(graph, graph.vertices, graph.edge_numbers)
    if len(pieces) != 1 or len(graph.vertices) - len(graph.edges) + len(faces) != 2:
        raise ValueError("these rotations do not draw a connected graph in the plane")
    face_of = {dart: face for face, darts in enumerate(faces) for dart in darts}
    return PlaneGraph(graph, rotations, faces, (face_of[dart] for dart in graph.darts))


def plane_subgraph(
    plane: PlaneGraph, vertices: Collection[int], edges: Collection[int]
) -> PlaneGraph:
    """A connected subgraph, numbered as by `subgraph` and drawn as it was."""
    number = {dart: new for new, dart in enumerate(darts_along(edges))}
    rotations = [
        [number[dart] for dart in plane.rotations[vertex] if edge_of(dart) in edges]
        for vertex in sorted(vertices)
    ]
    return embed(subgraph(plane.graph, vertices, edges), rotations)


def darts_along(edges: Collection[int]) -> tuple[int, ...]:
    """The darts that become 0, 1, 2, ... in a subgraph with these edges."""
    return tuple(dart for edge in sorted(edges) for dart in darts_of(edge))


def dual(plane: PlaneGraph) -> Graph:
    """The dual graph H*, with a vertex of weight 1 for each face.

    Edges keep their numbers, and each dart leaves the face that it lies on.
    """
    sides = map(darts_of, plane.graph.edge_numbers)
    return Graph(
        weights=(1,) * len(plane.faces),
        edges=tuple((plane.face_of[left], plane.face_of[right]) for left, right in sides),
    )


def outer_face(plane: PlaneGraph) -> int:
    """The face that we take as outermost: the first of the longest. Any face would serve."""
    return max(range(len(plane.faces)), key=lambda face: len(plane.faces[face]))


def face_depths(plane: PlaneGraph) -> tuple[int, ...]:
    """For each face, the number of other faces that entirely surround it.

    Each block of H* is surrounded by one of its faces, the nearest to the outer face.
    """
    faces, outer = dual(plane), outer_face(plane)
    distance = distances(faces, faces.edge_numbers, outer)
    surrounding = {}
    for block in blocks(faces, faces.edge_numbers, outer):
        nearest, *others = sorted(ends_of(faces, block), key=distance.__getitem__)
        surrounding.update(dict.fromkeys(others, nearest))
    depth = {outer: 0}
    for face in sorted(surrounding, key=distance.__getitem__):
        depth[face] = depth[surrounding[face]] + 1
    return tuple(depth[face] for face in faces.vertices)

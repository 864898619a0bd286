"""Place a graph H inside a larger plane graph Λ, and find its wired dual (section 2.3).

The wired dual is H* with its outer face left as the separate faces of Λ that border H. The paper's
Λ is infinite. Any finite plane graph around H serves, and so does H itself.
"""

from collections.abc import Collection, Iterable

from attrs import field, frozen

from .converters import integer_set, integers
from .graph import components, edge_of, edges_within, require_below, tail
from .plane_graph import PlaneGraph, darts_along, dual, outer_face, plane_subgraph
from .stacks import Sites, dual_sites


@frozen
class Setting:
    """The input of Algorithm 1: a graph H inside a lattice Λ. `alone` and `within` make one.

    Attributes:
        plane: H, the graph to split.
        sites: The faces of H, as the sites that walks move between.
        lattice: Λ, in which a stage searches for its next start.
        lattice_darts: For each dart of H, its number in Λ.
        inside: For each face of Λ, the face of H that contains it. The external faces all map to
            H's outside, which is the root unless the boundary of a hole is longer.
    """

    plane: PlaneGraph
    sites: Sites
    lattice: PlaneGraph
    lattice_darts: tuple[int, ...] = field(converter=integers)
    inside: tuple[int, ...] = field(converter=integers)


def within(lattice: PlaneGraph, vertices: Iterable[int]) -> Setting:
    """The setting in which H is the subgraph that some vertices of a lattice induce.

    Args:
        lattice: Λ, which may be any plane graph.
        vertices: The vertices of Λ that make up H. Vertex i of H is the ith least of them.

    Raises:
        ValueError: If they are not all vertices of Λ, or do not induce a connected subgraph.
    """
    vertices = integer_set(vertices)
    require_below(len(lattice.graph.vertices), vertices, "vertices")
    edges = frozenset(edges_within(lattice.graph, vertices))
    if len(components(lattice.graph, vertices, edges)) != 1:
        raise ValueError("the vertices must induce a connected subgraph")
    plane, darts = plane_subgraph(lattice, vertices, edges), darts_along(edges)
    faces = dual(lattice)
    containing_face = {
        lattice.face_of[lattice_dart]: plane.face_of[dart]
        for dart, lattice_dart in enumerate(darts)
    }
    inside = {}
    # Faces of Λ that no edge of H separates lie in one face of H.
    for merged in components(faces, faces.vertices, set(faces.edge_numbers) - edges):
        containing = (containing_face[face] for face in merged if face in containing_face)
        inside.update(dict.fromkeys(merged, next(containing, outer_face(plane))))
    return Setting(
        plane, dual_sites(plane), lattice, darts, tuple(map(inside.__getitem__, faces.vertices))
    )


def alone(plane: PlaneGraph) -> Setting:
    """The setting in which a whole plane graph is H, and is Λ too.

    Args:
        plane: The graph to split. Its vertices, edges and faces keep their numbers.
    """
    return within(plane, plane.graph.vertices)


def wired_face(setting: Setting, dart: int) -> int:
    """The face of Λ on which a dart of H lies: a vertex of the wired dual."""
    return setting.lattice.face_of[setting.lattice_darts[dart]]


def lattice_face(setting: Setting, face: int) -> int:
    """A face of Λ that lies in a face of H, for a `Stage` to start from.

    Args:
        setting: H and Λ.
        face: A face of H.
    """
    return wired_face(setting, setting.plane.faces[face][0])


def wired_dual(setting: Setting) -> tuple[frozenset[int], frozenset[int]]:
    """The wired dual, as the vertices and edges of a subgraph of Λ*."""
    darts = setting.plane.graph.darts
    return (
        frozenset(wired_face(setting, dart) for dart in darts),
        frozenset(map(edge_of, setting.lattice_darts)),
    )


def is_simply_connected(lattice: PlaneGraph, vertices: Collection[int]) -> bool:
    """Whether a connected set has no holes: the faces of Λ on its boundary hang together.

    The outer face of a finite Λ stands for the rest of the plane, so it is not part of H.
    """
    graph, faces = lattice.graph, dual(lattice)

    def on_boundary(face: int) -> bool:
        corners_inside = [tail(graph, dart) in vertices for dart in lattice.faces[face]]
        return any(corners_inside) and (not all(corners_inside) or face == outer_face(lattice))

    boundary = frozenset(filter(on_boundary, faces.vertices))
    open_edges = set(edges_within(faces, boundary)) - set(edges_within(graph, vertices))
    return len(components(faces, boundary, open_edges)) <= 1

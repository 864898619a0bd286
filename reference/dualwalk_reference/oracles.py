"""The paper's practical oracles (section 5.1.3): cheap guesses at a good face to walk from.

The choice of oracle changes the work done, and never the result.
"""

from .graph import edge_of, head
from .modified_wilson import Stage
from .refinement import Query
from .walk import has_joined

SHORT_WALK = 3


def interior(query: Query) -> list[int]:
    """The faces of the largest piece that are not yet in T*."""
    sites = query.setting.sites
    return [
        face
        for face, exits in enumerate(sites.exits)
        if not has_joined(sites, query.dual_tree, face)
        and edge_of(exits[0]) in query.largest_piece.edges
    ]


def neighbours(query: Query, face: int) -> list[int]:
    sites = query.setting.sites
    return [head(sites.graph, dart) for dart in sites.exits[face]]


def lining(query: Query) -> list[int]:
    """The interior faces that touch the perimeter."""
    inner = frozenset(interior(query))
    return [face for face in sorted(inner) if not inner.issuperset(neighbours(query, face))]


def one_walk_from(query: Query, face: int) -> Stage:
    return Stage(start=query.setting.sites.exits[face][0])


def first_face(query: Query) -> Stage:
    """The simplest oracle."""
    return one_walk_from(query, interior(query)[0])


def uniform_interior(query: Query) -> Stage:
    faces = interior(query)
    return one_walk_from(query, faces[query.chance.below(len(faces))])


def along_lining(query: Query) -> Stage:
    faces = lining(query)
    return one_walk_from(query, faces[query.chance.below(len(faces))])


def centroid(query: Query) -> Stage:
    """The last face that a flood from the lining reaches."""
    flooded = lining(query)
    dry = set(interior(query)).difference(flooded)
    for face in flooded:
        reached = dry.intersection(neighbours(query, face))
        flooded.extend(sorted(reached))
        dry -= reached
    return one_walk_from(query, flooded[-1])


def short_walk(query: Query) -> Stage:
    """A few steps inward from a random face of the lining, without leaving the interior."""
    inner, faces = frozenset(interior(query)), lining(query)
    face = faces[query.chance.at(0).below(len(faces))]
    for step in range(SHORT_WALK):
        options = [other for other in neighbours(query, face) if other in inner] or [face]
        face = options[query.chance.at(1 + step).below(len(options))]
    return one_walk_from(query, face)

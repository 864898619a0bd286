"""Oracles, which tell Algorithm 1 where to walk from, and lists of faces for writing others.

They are the paper's cheap guesses at a good face (section 5.1.3), and Algorithm 2. The choice of
oracle changes the work done, and never the result.
"""

from .graph import edge_of, head
from .modified_wilson import Stage
from .refinement import Query
from .separator_oracle import PAPER, PRACTICAL, separator_oracle
from .walk import has_joined

__all__ = [
    "along_lining",
    "centroid",
    "first_face",
    "interior",
    "lining",
    "neighbours",
    "paper_separator",
    "practical_separator",
    "short_walk",
    "uniform_interior",
]

SHORT_WALK_STEPS = 3


def interior(query: Query) -> list[int]:
    """The faces of the largest piece that are not yet in T*, in increasing order.

    Args:
        query: What the oracle was asked.
    """
    sites = query.setting.sites
    return [
        face
        for face, exits in enumerate(sites.exits)
        if not has_joined(sites, query.dual_tree, face)
        and edge_of(exits[0]) in query.largest_piece.edges
    ]


def neighbours(query: Query, face: int) -> list[int]:
    """The faces that a walk may step to from a face, once for each way there.

    Args:
        query: What the oracle was asked.
        face: A face of H.
    """
    sites = query.setting.sites
    return [head(sites.graph, dart) for dart in sites.exits[face]]


def lining(query: Query) -> list[int]:
    """The faces of the `interior` that touch its perimeter, in increasing order.

    They are those from which one step can leave the interior.

    Args:
        query: What the oracle was asked.
    """
    inner = frozenset(interior(query))
    return [face for face in sorted(inner) if not inner.issuperset(neighbours(query, face))]


def first_face(query: Query) -> int:
    """The simplest oracle: it answers with the least face of the `interior`.

    Args:
        query: The state of Algorithm 1.
    """
    return interior(query)[0]


def uniform_interior(query: Query) -> int:
    """An oracle that answers with a uniform face of the `interior`.

    Args:
        query: The state of Algorithm 1.
    """
    faces = interior(query)
    return faces[query.chance.below(len(faces))]


def along_lining(query: Query) -> int:
    """An oracle that answers with a uniform face of the `lining`, just inside the perimeter.

    Args:
        query: The state of Algorithm 1.
    """
    faces = lining(query)
    return faces[query.chance.below(len(faces))]


def centroid(query: Query) -> int:
    """An oracle that answers with the last face that a flood fill from the `lining` reaches.

    Args:
        query: The state of Algorithm 1.
    """
    flooded = lining(query)
    unreached = set(interior(query)).difference(flooded)
    for face in flooded:
        reached = unreached.intersection(neighbours(query, face))
        flooded.extend(sorted(reached))
        unreached -= reached
    return flooded[-1]


def short_walk(query: Query) -> int:
    """An oracle that answers with the end of a three-step random walk within the `interior`.

    The walk starts from a uniform face of the `lining`.

    Args:
        query: The state of Algorithm 1.
    """
    inner, faces = frozenset(interior(query)), lining(query)
    face = faces[query.chance.at(0).below(len(faces))]
    for step in range(SHORT_WALK_STEPS):
        options = [across for across in neighbours(query, face) if across in inner] or [face]
        face = options[query.chance.at(1 + step).below(len(options))]
    return face


def paper_separator(query: Query) -> Stage | int:
    """Algorithm 2 as printed, for Z²: an oracle that starts walks on a cycle separator.

    At any size that can be run, the region is too small for that, and it is `first_face`.

    Args:
        query: The state of Algorithm 1.
    """
    return separator_oracle(PAPER, first_face, query)


def practical_separator(query: Query) -> Stage | int:
    """Algorithm 2, with constants under which its separator is used from 4 vertices up.

    Args:
        query: The state of Algorithm 1.
    """
    return separator_oracle(PRACTICAL, first_face, query)

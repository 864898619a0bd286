"""Finite patches of grid-like lattices (Definition 2.2), drawn with dual edges no longer than 1."""

from collections.abc import Iterable, Sequence
from math import atan2, sqrt
from typing import TypeAlias

from attrs import field, frozen

from .converters import pairs
from .graph import Graph, darts_leaving, head, tail
from .plane_graph import PlaneGraph, embed

__all__ = ["Lattice", "hexagonal", "square", "straight_line_drawing", "triangular"]

Point: TypeAlias = tuple[float, float]


def _points(points: Iterable[Iterable[float]]) -> tuple[Point, ...]:
    return tuple((float(x), float(y)) for x, y in points)


@frozen
class Lattice:
    """A plane graph, with a position for each vertex.

    Attributes:
        plane: The graph and its embedding.
        points: For each vertex, its (x, y). In a patch of rows and columns, the vertices are
            numbered `row * columns + column`.
    """

    plane: PlaneGraph
    points: tuple[Point, ...] = field(converter=_points)


def straight_line_drawing(points: Sequence[Point], edges: Sequence[tuple[int, int]]) -> Lattice:
    """Make a plane graph from points and straight edges between them.

    Every vertex weighs 1. Rotations run anticlockwise, from the negative x axis.

    Args:
        points: For each vertex, its (x, y).
        edges: Pairs of vertices. They must connect the points, and not cross. They are numbered in
            sorted order, which need not be the order given.

    Raises:
        ValueError: If the edges' order around the points does not give a connected plane graph.
    """
    graph = Graph(weights=(1,) * len(points), edges=sorted(pairs(edges)))

    def angle(dart: int) -> float:
        (x, y), (to_x, to_y) = points[tail(graph, dart)], points[head(graph, dart)]
        return atan2(to_y - y, to_x - x)

    rotations = [sorted(darts, key=angle) for darts in darts_leaving(graph, graph.edge_numbers)]
    return Lattice(embed(graph, rotations), tuple(points))


def cells(rows: int, columns: int) -> list[tuple[int, int]]:
    """Each (row, column) of a patch, in the order of the vertices' numbers."""
    return [(row, column) for row in range(rows) for column in range(columns)]


def edges_by_offset(rows: int, columns: int, up: int, right: int) -> list[tuple[int, int]]:
    """The edges from each vertex to the one `up` rows and `right` columns on, if there is one."""
    return [
        (row * columns + column, (row + up) * columns + column + right)
        for row, column in cells(rows - up, columns - right)
    ]


def square(rows: int, columns: int) -> Lattice:
    """A rectangle of the square grid, with unit weights.

    Args:
        rows: The number of rows of vertices.
        columns: The number of vertices in each row.
    """
    points = [(float(column), float(row)) for row, column in cells(rows, columns)]
    edges = edges_by_offset(rows, columns, 0, 1) + edges_by_offset(rows, columns, 1, 0)
    return straight_line_drawing(points, edges)


def triangular(rows: int, columns: int) -> Lattice:
    """A parallelogram of the triangular lattice, with unit weights.

    Args:
        rows: The number of rows of vertices.
        columns: The number of vertices in each row.
    """
    points = [(column - row / 2, row * sqrt(3) / 2) for row, column in cells(rows, columns)]
    offsets = (0, 1), (1, 0), (1, 1)
    edges = [edge for offset in offsets for edge in edges_by_offset(rows, columns, *offset)]
    return straight_line_drawing(points, edges)


def hexagonal(rows: int, columns: int) -> Lattice:
    """A patch of the hexagonal lattice, with unit weights.

    Its rows are zigzags, and every second vertex is joined to the next row.

    Args:
        rows: The number of rows of vertices.
        columns: The number of vertices in each row, at least 2.
    """

    def is_raised(vertex: int) -> bool:
        return sum(divmod(vertex, columns)) % 2 == 0

    points = []
    for row, column in cells(rows, columns):
        rise = 1 if is_raised(row * columns + column) else 0
        points.append((column / 2, (3 * row + rise) * sqrt(3) / 6))
    rungs = [edge for edge in edges_by_offset(rows, columns, 1, 0) if is_raised(edge[0])]
    return straight_line_drawing(points, edges_by_offset(rows, columns, 0, 1) + rungs)

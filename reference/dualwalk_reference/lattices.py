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
    """Vertex `row * columns + column` lies at the point with that number."""

    plane: PlaneGraph
    points: tuple[Point, ...] = field(converter=_points)


def straight_line_drawing(points: Sequence[Point], edges: Sequence[tuple[int, int]]) -> Lattice:
    """Unit weights, and sorted edges. Rotations run anticlockwise, from the negative x axis."""
    graph = Graph(weights=(1,) * len(points), edges=sorted(pairs(edges)))

    def angle(dart: int) -> float:
        (x, y), (to_x, to_y) = points[tail(graph, dart)], points[head(graph, dart)]
        return atan2(to_y - y, to_x - x)

    rotations = [sorted(darts, key=angle) for darts in darts_leaving(graph, graph.edge_numbers)]
    return Lattice(embed(graph, rotations), tuple(points))


def cells(rows: int, columns: int) -> list[tuple[int, int]]:
    return [(row, column) for row in range(rows) for column in range(columns)]


def edges_by_offset(rows: int, columns: int, up: int, right: int) -> list[tuple[int, int]]:
    """The edges that go one given step from each vertex."""
    return [
        (row * columns + column, (row + up) * columns + column + right)
        for row, column in cells(rows - up, columns - right)
    ]


def square(rows: int, columns: int) -> Lattice:
    """A grid."""
    points = [(float(column), float(row)) for row, column in cells(rows, columns)]
    edges = edges_by_offset(rows, columns, 0, 1) + edges_by_offset(rows, columns, 1, 0)
    return straight_line_drawing(points, edges)


def triangular(rows: int, columns: int) -> Lattice:
    """A rhombus of triangles."""
    points = [(column - row / 2, row * sqrt(3) / 2) for row, column in cells(rows, columns)]
    offsets = (0, 1), (1, 0), (1, 1)
    edges = [edge for offset in offsets for edge in edges_by_offset(rows, columns, *offset)]
    return straight_line_drawing(points, edges)


def hexagonal(rows: int, columns: int) -> Lattice:
    """Zigzag rows of at least two vertices, joined at every second one."""

    def is_raised(vertex: int) -> bool:
        return sum(divmod(vertex, columns)) % 2 == 0

    points = []
    for row, column in cells(rows, columns):
        rise = 1 if is_raised(row * columns + column) else 0
        points.append((column / 2, (3 * row + rise) * sqrt(3) / 6))
    rungs = [edge for edge in edges_by_offset(rows, columns, 1, 0) if is_raised(edge[0])]
    return straight_line_drawing(points, edges_by_offset(rows, columns, 0, 1) + rungs)

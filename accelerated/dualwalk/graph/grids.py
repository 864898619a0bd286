"""Rectangular grid graphs, which come with their embedding and coordinates."""

import re

import numpy as np

from ..arguments import whole_number
from ..errors import InputError
from .limits import check_size
from .model import Graph, sorted_edges


def grid(rows: int, columns: int) -> Graph:
    """Return a grid of unit weights, whose node in row r and column c is `r * columns + c`.

    Args:
        rows: The number of rows of nodes, at least 1.
        columns: The number of columns of nodes, at least 1.
    """
    rows, columns = whole_number("rows", rows, 1), whole_number("columns", columns, 1)
    check_size(rows * columns, 2 * rows * columns - rows - columns)
    node = np.arange(rows * columns).reshape(rows, columns)
    across = np.stack([node[:, :-1].ravel(), node[:, 1:].ravel()], axis=1)
    upward = np.stack([node[:-1].ravel(), node[1:].ravel()], axis=1)
    edges = sorted_edges(np.concatenate([across, upward]))
    # Around each node: down, right, up, left.
    is_upward = edges[:, 1] - edges[:, 0] == columns
    direction = np.where(is_upward[:, None], [2, 0], [1, 3])
    row, column = np.divmod(node.ravel(), columns)
    return Graph(
        nodes=tuple(range(rows * columns)),
        edges=edges,
        weights=np.ones(rows * columns),
        known_rotation=np.argsort((4 * edges + direction).ravel(), kind="stable"),
        points=np.stack([column, -row], axis=1).astype(np.float64),
    )


def grid_named(name: str) -> Graph:
    """Return the grid that a name such as "grid:20x20" describes."""
    if not (size := re.fullmatch(r"grid:(\d{1,12})[x×](\d{1,12})", name, re.I)):
        raise InputError(f"write a grid as grid:ROWSxCOLUMNS, such as grid:20x20; not {name}")
    return grid(int(size[1]), int(size[2]))

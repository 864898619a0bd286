"""Counts a plan's pieces on the map, where a unit whose parts do not touch joins nothing."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..caching import cached_per_object
from ..extras import require
from ..graph.model import Graph, Integers, component_labels, shapes_of
from ..graph.shapes import units_in_parts
from ..problems.plans import piece_counts


def _links_of_parts(graph: Graph, parts: Sequence[Sequence[Any]], firsts: Integers) -> Integers:
    """Return, for each edge of the graph, the pairs of its ends' parts that are nearest."""
    distance, sizes = require("shapely", "geo").distance, np.diff(firsts)
    is_plain = (sizes[graph.edges] == 1).all(axis=1)
    links = [firsts[graph.edges[is_plain]]]
    for one, other in graph.edges[~is_plain].tolist():
        distances = distance(np.array(parts[one])[:, None], np.array(parts[other]))
        links.append(np.argwhere(distances == distances.min()) + firsts[[one, other]])
    return np.concatenate(links)


@cached_per_object
def _graph_of_parts(graph: Graph) -> tuple[Integers, Integers]:
    """Return the number of each unit's largest part, then that of all parts; and their links."""
    shapes = shapes_of(graph)
    if shapes is None or not (divided := units_in_parts(shapes)):
        return np.arange(len(graph.nodes) + 1), graph.edges
    parts = [divided.get(node, [shape]) for node, shape in enumerate(shapes)]
    firsts = np.cumsum([0, *map(len, parts)])
    return firsts, _links_of_parts(graph, parts, firsts)


def map_pieces(graph: Graph, plan: Integers) -> tuple[Integers, Integers]:
    """Return each district's number of pieces on the map, and the units that lie in several.

    A piece counts only if it has the largest part of some unit, so a unit's islets add none.
    """
    firsts, links = _graph_of_parts(graph)
    unit = np.repeat(np.arange(len(plan)), np.diff(firsts))
    piece = component_labels(len(unit), links[np.equal(*plan[unit[links.T]])])
    main = piece[firsts[:-1]]
    return piece_counts(plan, main), np.unique(unit[(piece != main[unit]) & np.isin(piece, main)])

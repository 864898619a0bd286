"""The `Graph` that every sampler takes, and functions that read its structure.

Edge e has two darts, 2e from its first end and 2e + 1 from its second, so the flattened edge array
gives each dart's tail. Edges are sorted, which makes draws independent of how a file lists them.
"""

from collections.abc import Hashable, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from hashlib import sha256
from typing import Any, NamedTuple, SupportsInt, TypeAlias

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ..errors import InputError, some
from .origin import Origin
from .planarity import plane_rotation

Integers: TypeAlias = NDArray[np.int64]


def read_only(values: Any) -> Integers:
    """Return a copy of the values as an array of 64-bit integers that cannot be written to."""
    array = np.array(values, dtype=np.int64)
    array.flags.writeable = False
    return array


def sorted_edges(pairs: Any) -> Integers:
    """Return the pairs as a read-only (m, 2) array, sorted, with the lesser end of each first."""
    ends = np.sort(np.asarray(pairs, dtype=np.int64).reshape(-1, 2), axis=1)
    return read_only(ends[np.argsort(ends[:, 0] << 32 | ends[:, 1], kind="stable")])


def adjacency(size: int, edges: Integers) -> "csr_array[np.float64]":
    """Return the symmetric adjacency matrix of a graph with `size` nodes.

    Its rows are sorted, and it has the form that SciPy's graph searches take without copying.
    """
    tails, heads = edges.ravel().astype(np.int32), edges[:, ::-1].ravel().astype(np.int32)
    return csr_array((np.ones(len(tails)), (tails, heads)), shape=(size, size))


class Outlines(NamedTuple):
    """The measurements of a graph's units, from which any district's area and perimeter follow.

    Attributes:
        areas: Each node's area.
        perimeters: Each node's perimeter.
        pairs: Each pair of neighbouring nodes, once.
        shared: The length of the border between each pair.
    """

    areas: NDArray[np.float64]
    perimeters: NDArray[np.float64]
    pairs: Integers
    shared: NDArray[np.float64]


@frozen(eq=False, slots=False, repr=False)
class Graph:
    """A weighted graph. Make one with `read_graph`, `grid` or a `from_` function.

    Attributes:
        nodes: The user's ids, in input order.
        edges: An (m, 2) array of positions in `nodes`, sorted.
        weights: Each node's population, in whole units of `resolution`.
        columns: The nodes' data by column name, in the order of `nodes`.
        resolution: The population that one unit of weight stands for.
        added_edges: The pairs of ids that repairs joined.
        is_planar: Whether the graph can be drawn in the plane with no edges crossing. It is worked
            out when first needed.
    """

    nodes: Sequence[Hashable]
    edges: Integers = field(converter=sorted_edges)
    weights: Integers = field(converter=read_only)
    columns: Mapping[str, Sequence[Any]] = field(factory=dict)
    resolution: float = 1
    added_edges: tuple[tuple[Hashable, Hashable], ...] = ()
    _known_rotation: Integers | None = None
    _points: NDArray[np.float64] | None = None
    _shapes: Any = None
    _origin: Origin = field(factory=Origin)
    _outlines: Outlines | None = None

    def __repr__(self) -> str:
        return f"<dualwalk.Graph of {len(self.nodes):,} nodes and {len(self.edges):,} edges>"

    @property
    def is_planar(self) -> bool:
        return self._rotation is not None

    @cached_property
    def _rotation(self) -> Integers | None:
        if self._known_rotation is not None:
            return self._known_rotation
        return plane_rotation(len(self.nodes), self.edges)

    @cached_property
    def _components(self) -> NDArray[np.int32]:
        return component_labels(len(self.nodes), self.edges)


def require_graph(graph: object) -> None:
    if isinstance(graph, Graph):
        return
    advice = "make one with read_graph, from_networkx, from_geodataframe or grid"
    if isinstance(getattr(graph, "graph", None), Graph):
        advice = "give its .graph"
    kind = f"{type(graph).__module__}.{type(graph).__name__}"
    raise InputError(f"expected a dualwalk.Graph, not {kind}; {advice}")


def component_labels(size: int, edges: Integers) -> NDArray[np.int32]:
    """Return the number of each node's component, counting them in order of their first nodes."""
    one_way = csr_array((np.ones(len(edges)), edges.astype(np.int32).T), shape=(size, size))
    return connected_components(one_way, directed=False)[1]


def pieces_of(graph: Graph, plan: Integers) -> NDArray[np.int32]:
    """Return the number of each node's piece, which is a connected component of its district."""
    is_uncut = plan[graph.edges[:, 0]] == plan[graph.edges[:, 1]]
    return component_labels(len(plan), graph.edges.compress(is_uncut, axis=0))


def cut_off_text(graph: Graph, piece: NDArray[np.int32], group: NDArray[np.bool_]) -> str:
    """Name the nodes of a group that lie outside its largest piece."""
    cut_off = np.flatnonzero(group & (piece != np.bincount(piece[group]).argmax()))
    return some(repr(graph.nodes[node]) for node in cut_off.tolist())


def stripped_graph(graph: Graph, *, is_embedded: bool) -> Graph:
    """Return a copy with only what decides draws: edges, weights and, if asked, the embedding."""
    rotation = graph._rotation if is_embedded else None
    return Graph(range(len(graph.nodes)), graph.edges, graph.weights, known_rotation=rotation)


def rotation_of(graph: Graph) -> Integers | None:
    """Return the darts, grouped by tail and in order around it; None if the graph is not planar."""
    return graph._rotation


def components_of(graph: Graph) -> NDArray[np.int32]:
    """Return the number of each node's component, as `component_labels` does, but cached."""
    return graph._components


def points_of(graph: Graph) -> NDArray[np.float64] | None:
    """Return an (n, 2) array of map positions, or None if the input had none."""
    return graph._points


def shapes_of(graph: Graph) -> Any:
    """Return an array of the nodes' Shapely polygons, or None if the input had none.

    They are in the `system` of the graph's origin, which may be one of degrees.
    """
    return graph._shapes


def listed_outlines(graph: Graph) -> Outlines | None:
    """Return the areas and borders that a graph with no polygons came with, if any."""
    return graph._outlines


def origin_of(graph: Graph) -> Origin:
    """Return what a graph keeps from its reading."""
    return graph._origin


def district_weights(graph: Graph, plan: Integers) -> Integers:
    """Return the weight of each district of a plan, or of each region."""
    weights = np.zeros(int(plan.max()) + 1, np.int64)
    np.add.at(weights, plan, graph.weights)
    return weights


def total_weight(graph: Graph) -> int:
    return int(graph.weights.sum())


def population_text(graph: Graph, weight: SupportsInt) -> str:
    """Return a weight as a population in the user's units, formatted for a message."""
    return f"{int(weight) * Decimal(str(graph.resolution)):,f}"


def edges_among(graph: Graph, members: Integers) -> Integers:
    """Return the edges with both ends in `members`, as pairs of indices into `members`.

    `members` are positions of nodes, in increasing order.
    """
    new_place = np.full(len(graph.nodes), -1)
    new_place[members] = np.arange(len(members))
    ends: Integers = new_place[graph.edges]
    return ends[(ends >= 0).all(axis=1)]


def fingerprint(graph: Graph) -> str:
    """Return the `digest` of the node count, the edges and the weights."""
    return digest(np.array([len(graph.nodes)]), graph.edges, graph.weights)


def digest(*arrays: Integers) -> str:
    """Return the SHA-256 of the arrays, one after another, as little-endian 64-bit integers."""
    return sha256(b"".join(array.astype("<i8").tobytes() for array in arrays)).hexdigest()

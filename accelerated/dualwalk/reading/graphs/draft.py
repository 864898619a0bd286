"""The draft of a graph: its nodes, edges and data as the source gave them, not yet checked.

Each reader makes a `Draft`, and `finish` checks and repairs it to make a `Graph`.
"""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray

from ...arguments import Number, one_of
from ...errors import InputError, some
from ...graph.limits import check_size
from ...graph.model import Graph, Integers, Outlines
from ...graph.origin import Mark, Origin
from ...graph.shapes import flattened
from ...options import drop_advice, option
from ..columns.coordinates import points_in
from ..columns.numbers import has_thousands_commas, is_blank
from ..columns.populations import require_no_population, weights_of
from ..lookup import column
from ..tables.ids import repeats_in, unknown_drops
from ..tables.joins import places_of_ends
from ..tables.keys import Units, sample_of
from .bridges import joining_edges
from .repairs import Repairs


def _as_pairs(links: Any) -> Integers:
    return np.asarray(links, np.int64).reshape(-1, 2)


@frozen(eq=False)
class Draft:
    """A graph as its source gave it, before any check or repair.

    Attributes:
        ids: The nodes' ids, in input order.
        links: The edges as they were listed, as pairs of positions in `ids`.
        columns: The nodes' data by column name.
        by_both_ends: Whether each edge should be listed twice, once by each of its ends.
        is_multigraph: Whether the source declares that repeated edges are parallel edges.
        has_node_order: False for a plain edge list, which does not say how to order the nodes.
        points: Each node's position on the map, if the source has positions.
        shapes: Each node's Shapely polygon, if the source has polygons.
        corners: A mask of the links whose border has length 0, if the source lists lengths.
        outlines: The areas and borders of the nodes, if the source lists them.
        rotation: A plane embedding, if the source fixes one.
        faults: For each description of a fault, a mask of the nodes that have it. They will be
            refused unless they are dropped.
        origin: What later tables and plans need to know about how the graph was read.
    """

    ids: Sequence[Hashable]
    links: Integers = field(converter=_as_pairs)
    columns: Mapping[str, Sequence[Any]] = field(factory=dict)
    by_both_ends: bool = False
    is_multigraph: bool = False
    has_node_order: bool = True
    points: NDArray[np.float64] | None = None
    shapes: Any = None
    corners: NDArray[np.bool_] | None = None
    outlines: Outlines | None = None
    rotation: Integers | None = None
    faults: Mapping[str, NDArray[np.bool_]] = field(factory=dict)
    origin: Origin = field(factory=Origin)

    @property
    def units(self) -> Units:
        return Units(self.ids, self.columns, self.origin)


def with_ids_from(draft: Draft, name: str) -> Draft:
    """Return the draft with its ids taken from the column `name`.

    A node with no usable value there is marked as faulty. It keeps its old id, by which it can be
    dropped.
    """
    values = column(draft.columns, name)
    lacks = np.array([is_blank(value) or not isinstance(value, Hashable) for value in values], bool)
    ids = [
        old if lacking else new for old, new, lacking in zip(draft.ids, values, lacks, strict=True)
    ]
    return evolve(draft, ids=ids, faults={**draft.faults, f"no id in the column {name!r}": lacks})


def subgraph(draft: Draft, places: list[int]) -> Draft:
    """Return the draft of just the nodes at `places`, in that order, and the links among them."""
    new_place = np.full(len(draft.ids), -1)
    new_place[places] = np.arange(len(places))
    links = new_place[draft.links]
    is_kept = (links >= 0).all(axis=1)
    if outlines := draft.outlines:
        areas, perimeters, pairs, shared = outlines
        is_inner = (new_place[pairs] >= 0).all(axis=1)
        pairs, shared = new_place[pairs[is_inner]], shared[is_inner]
        outlines = Outlines(areas[places], perimeters[places], pairs, shared)
    return evolve(
        draft,
        ids=[draft.ids[place] for place in places],
        links=links[is_kept],
        corners=None if draft.corners is None else draft.corners[is_kept],
        outlines=outlines,
        columns={
            name: [values[place] for place in places] for name, values in draft.columns.items()
        },
        points=None if draft.points is None else draft.points[places],
        shapes=None if draft.shapes is None else draft.shapes[places],
        rotation=draft.rotation if len(places) == len(draft.ids) else None,
        faults={cause: marks[places] for cause, marks in draft.faults.items()},
    )


def _edges(draft: Draft, repairs: Repairs) -> Integers:
    """Return the edges that the links stand for, with a row for each parallel copy.

    Neighbours that are listed one way only, and repeated edges, are refused unless `repairs` or the
    kind of source allows them. A list with every edge in both directions gives each edge once,
    unless it is a multigraph's.
    """
    links = draft.links
    keys, pair_of_link = np.unique(links.min(axis=1) << 32 | links.max(axis=1), return_inverse=True)
    pairs = np.stack([keys >> 32, keys & 0xFFFFFFFF], axis=1)
    is_backward = links[:, 0] > links[:, 1]
    forward, backward = (
        np.bincount(pair_of_link[direction], minlength=len(keys))
        for direction in (~is_backward, is_backward)
    )
    one_way = (np.minimum(forward, backward) == 0) & (pairs[:, 0] != pairs[:, 1])
    if draft.by_both_ends and one_way.any() and not repairs.symmetrize:
        listed = (
            f"{draft.ids[u]!r} lists {draft.ids[v]!r}" for u, v in links[one_way[pair_of_link]]
        )
        raise InputError(
            f"some neighbours are listed one way only: {some(listed)}. Mend the lists, "
            f"or take each such pair as neighbours with {option('symmetrize', True)}"
        )
    is_doubled = draft.by_both_ends or not (one_way.any() or draft.is_multigraph)
    copies = np.maximum(forward, backward) if is_doubled else forward + backward
    if (copies > 1).any() and not (repairs.repeated_edges or draft.is_multigraph):
        listed = (f"{draft.ids[u]!r} to {draft.ids[v]!r}" for u, v in pairs[copies > 1])
        raise InputError(
            f"some edges are listed more than once: {some(listed)}. Count each once with "
            f"{option('repeated_edges', 'merge')}, or as parallel edges with "
            f"{option('repeated_edges', 'keep')}"
        )
    return pairs if repairs.repeated_edges == "merge" else np.repeat(pairs, copies, axis=0)


def _new_edges(draft: Draft, edges: Integers, repairs: Repairs) -> Integers:
    """Return the pairs of `repairs.add_edges` that are not yet edges, as positions, each once."""
    ends = places_of_ends(draft.units, [end for pair in repairs.add_edges for end in pair])
    pairs = np.unique(np.sort(_as_pairs(ends), axis=1), axis=0)
    return pairs[~np.isin(pairs[:, 0] << 32 | pairs[:, 1], edges[:, 0] << 32 | edges[:, 1])]


def _check_nodes(draft: Draft) -> None:
    """Refuse unknown ids to drop, an empty or oversized graph, faulty nodes and repeated ids."""
    if draft.origin.unfound:
        raise unknown_drops(draft.origin.unfound, draft.ids)
    edge_count = len(draft.links) // 2 if draft.by_both_ends else len(draft.links)
    check_size(len(draft.ids), edge_count)
    check_faults(draft)
    if repeated := repeats_in(draft.ids):
        raise InputError(
            f"the graph repeats these ids: {some(map(repr, repeated))}. Merge the repeats, take "
            f"other ids with {option('id_column')}, or leave them all out with "
            f"{drop_advice(repeated)}"
        )


def check_faults(draft: Draft) -> None:
    """Refuse a draft in which any node is marked in `faults`."""
    for cause, marks in draft.faults.items():
        if nodes := [draft.ids[place] for place in np.flatnonzero(marks).tolist()]:
            raise InputError(
                f"these rows have {cause}: {some(map(repr, nodes))}. Mend them, or leave them out "
                f"with {drop_advice(nodes)}"
            )


def _with_decimal(draft: Draft, stated: Mark | None) -> Draft:
    """Record the user's decimal mark, and that of the source's own columns if one shows it."""
    if stated is not None:
        one_of("decimal", stated, ("point", "comma"))
    notations = dict(draft.origin.notations)
    own = [name for name in draft.columns if name not in notations]
    if any(has_thousands_commas(sample_of(draft.columns[name])) for name in own):
        notations |= dict.fromkeys(own, "point")
    return evolve(draft, origin=evolve(draft.origin, decimal=stated, notations=notations))


def finish(
    draft: Draft,
    population: str | None,
    unit_weights: bool,
    resolution: Number | None,
    repairs: Repairs,
    decimal: Mark | None,
    as_counts: str | Sequence[str],
) -> Graph:
    """Check a draft, make the repairs that are asked for, and return the weighted `Graph`.

    The nodes in `repairs.drop` must be gone already.
    """
    if population is not None and unit_weights:
        raise InputError("give a population column or unit weights, not both")
    if population is None and not unit_weights:
        require_no_population(draft.units)
    _check_nodes(draft := _with_decimal(draft, decimal))
    edges = _edges(draft, repairs)
    points = points_in(draft.columns, draft.origin) if draft.points is None else draft.points
    added = _new_edges(draft, edges, repairs) if repairs.add_edges else _as_pairs([])
    if repairs.join_islands:
        shapes = flattened(draft.shapes, draft.origin.system)
        joining = joining_edges(np.concatenate([edges, added]), points, shapes, len(draft.ids))
        added = np.concatenate([added, _as_pairs(joining)])
    weights, unit = [1] * len(draft.ids), 1.0
    if population is not None:
        weights, unit = weights_of(draft.units, population, resolution)
    return Graph(
        nodes=tuple(draft.ids),
        edges=np.concatenate([edges, added]),
        weights=weights,
        columns={name: tuple(values) for name, values in draft.columns.items()},
        resolution=1 if unit == 1 else unit,
        added_edges=tuple((draft.ids[u], draft.ids[v]) for u, v in added),
        known_rotation=None if len(added) else draft.rotation,
        points=points,
        shapes=draft.shapes,
        outlines=draft.outlines,
        origin=evolve(draft.origin, as_counts=as_counts),
    )

"""A draft is a graph as its source gave it. Every source's draft is checked and finished here."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray

from ..arguments import Number
from ..errors import InputError, some
from .columns import column, name_in, population_names
from .ids import places_of, require_distinct
from .islands import joining_edges
from .limits import check_size
from .model import Graph, Integers
from .numbers import is_blank
from .origin import Origin
from .places import points_in
from .populations import weights_of
from .repairs import Repairs

VIRTUAL_NODE = "OUT_OF_STATE"


def _as_pairs(links: Any) -> Integers:
    return np.asarray(links, np.int64).reshape(-1, 2)


@frozen(eq=False)
class Draft:
    """`links` are pairs of positions in `ids`. With `by_both_ends`, each end lists each edge.

    A bare list of edges has no order of nodes of its own.
    """

    ids: Sequence[Hashable]
    links: Integers = field(converter=_as_pairs)
    columns: Mapping[str, Sequence[Any]] = field(factory=dict)
    by_both_ends: bool = False
    is_multigraph: bool = False
    has_node_order: bool = True
    points: NDArray[np.float64] | None = None
    shapes: Any = None
    origin: Origin = field(factory=Origin)


def with_ids_from(draft: Draft, name: str) -> Draft:
    ids = column(draft.columns, name)
    if wrong := [
        old
        for old, new in zip(draft.ids, ids, strict=True)
        if is_blank(new) or not isinstance(new, Hashable)
    ]:
        raise InputError(
            f"the id column {name!r} has no id for these nodes: {some(map(repr, wrong))}"
        )
    return evolve(draft, ids=ids)


def selected(draft: Draft, places: list[int]) -> Draft:
    """Some of the nodes, in a new order."""
    number = np.full(len(draft.ids), -1)
    number[places] = np.arange(len(places))
    links = number[draft.links]
    return evolve(
        draft,
        ids=[draft.ids[place] for place in places],
        links=links[(links >= 0).all(axis=1)],
        columns={
            name: [values[place] for place in places] for name, values in draft.columns.items()
        },
        points=None if draft.points is None else draft.points[places],
        shapes=None if draft.shapes is None else draft.shapes[places],
    )


def without(draft: Draft, dropped: Sequence[Hashable]) -> Draft:
    """Remove some nodes. A virtual node that is left is an error."""
    if dropped:
        gone = set(places_of(draft.ids, dropped, "--drop"))
        draft = selected(draft, [place for place in range(len(draft.ids)) if place not in gone])
    if VIRTUAL_NODE in draft.ids:
        raise InputError(
            f"the node {VIRTUAL_NODE!r} is not a place: it would join every unit on the border to "
            f"every other. Remove it with --drop {VIRTUAL_NODE}"
        )
    return draft


def _edges(draft: Draft, repairs: Repairs) -> Integers:
    links = draft.links
    keys, which = np.unique(links.min(axis=1) << 32 | links.max(axis=1), return_inverse=True)
    pairs, is_backward = (
        np.stack([keys >> 32, keys & 0xFFFFFFFF], axis=1),
        links[:, 0] > links[:, 1],
    )
    forward, backward = (
        np.bincount(which[way], minlength=len(keys)) for way in (~is_backward, is_backward)
    )
    one_way = (np.minimum(forward, backward) == 0) & (pairs[:, 0] != pairs[:, 1])
    if draft.by_both_ends and one_way.any() and not repairs.symmetrize:
        listed = (f"{draft.ids[u]!r} lists {draft.ids[v]!r}" for u, v in links[one_way[which]])
        raise InputError(
            f"some neighbours are listed one way only: {some(listed)}. Mend the lists, "
            "or take each such pair as neighbours with --symmetrize"
        )
    is_doubled = draft.by_both_ends or not (one_way.any() or draft.is_multigraph)
    copies = np.maximum(forward, backward) if is_doubled else forward + backward
    if (copies > 1).any() and not (repairs.repeated_edges or draft.is_multigraph):
        listed = (f"{draft.ids[u]!r} to {draft.ids[v]!r}" for u, v in pairs[copies > 1])
        raise InputError(
            f"some edges are listed more than once: {some(listed)}. Count each once with "
            "--repeated-edges merge, or as parallel edges with --repeated-edges keep"
        )
    return pairs if repairs.repeated_edges == "merge" else np.repeat(pairs, copies, axis=0)


def _new_edges(draft: Draft, edges: Integers, repairs: Repairs) -> Integers:
    ends = places_of(draft.ids, (end for pair in repairs.add_edges for end in pair), "--add-edges")
    pairs = np.unique(np.sort(_as_pairs(ends), axis=1), axis=0)
    return pairs[~np.isin(pairs[:, 0] << 32 | pairs[:, 1], edges[:, 0] << 32 | edges[:, 1])]


def finish(
    draft: Draft, population: str | None, resolution: Number | None, repairs: Repairs
) -> Graph:
    """Check a draft from which the nodes to drop are already gone."""
    check_size(len(draft.ids), len(draft.links) // (1 + draft.by_both_ends))
    require_distinct(draft.ids, "the graph")
    edges = _edges(draft, repairs)
    points = points_in(draft.columns, draft.origin) if draft.points is None else draft.points
    added = _new_edges(draft, edges, repairs) if repairs.add_edges else _as_pairs([])
    if repairs.join_islands:
        joining = joining_edges(
            np.concatenate([edges, added]), points, draft.shapes, len(draft.ids)
        )
        added = np.concatenate([added, _as_pairs(joining)])
    weights, unit = [1] * len(draft.ids), 1.0
    if population is not None:
        name = name_in(draft.columns, population, population_names(draft.columns))
        notation = draft.origin.notation(name)
        weights, unit = weights_of(draft.ids, population, draft.columns[name], notation, resolution)
    return Graph(
        nodes=tuple(draft.ids),
        edges=np.concatenate([edges, added]),
        weights=weights,
        columns={name: tuple(values) for name, values in draft.columns.items()},
        resolution=1 if unit == 1 else unit,
        added_edges=tuple((draft.ids[u], draft.ids[v]) for u, v in added),
        points=points,
        shapes=draft.shapes,
        origin=draft.origin,
    )

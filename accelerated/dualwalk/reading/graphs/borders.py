"""The lengths of borders, as GerryChain's graphs and tables of neighbours list them."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from ...errors import counted
from ...graph.model import Outlines
from ...notes import note
from ...options import option
from ..columns.numbers import as_number
from .draft import Draft

Adjacency: TypeAlias = Literal["rook", "queen"]


def _floats(values: Iterable[Any]) -> NDArray[np.float64]:
    """Return some measurements as floats, with NaN for any that is missing."""
    return np.array(list(map(as_number, values)), np.float64)


def with_lengths(draft: Draft, edges: Iterable[Mapping[str, Any]]) -> Draft:
    """Add what GerryChain measures: `area`, `boundary_perim` and each link's `shared_perim`."""
    given = [edge.get("shared_perim") for edge in edges]
    if all(length is None for length in given):
        return draft
    draft = evolve(draft, corners=(lengths := _floats(given)) == 0)
    if not {"area", "boundary_perim"} <= draft.columns.keys():
        return draft
    pairs, firsts = np.unique(np.sort(draft.links), axis=0, return_index=True)
    shared = np.nan_to_num(lengths[firsts])  # An edge that was added by hand has no border.
    inner = np.bincount(pairs.ravel(), np.repeat(shared, 2), len(draft.ids))
    perimeters = inner + np.nan_to_num(_floats(draft.columns["boundary_perim"]))
    return evolve(
        draft, outlines=Outlines(_floats(draft.columns["area"]), perimeters, pairs, shared)
    )


def without_corners(draft: Draft, adjacency: Adjacency | None) -> Draft:
    """Leave out the links that have a border of no length, under rook adjacency.

    That is the default for a table of neighbours. A graph's own edges stay unless it is asked for.
    """
    if draft.corners is None or adjacency == "queen" or not draft.corners.any():
        return draft
    count = len(np.unique(np.sort(draft.links[draft.corners]), axis=0))
    text = f"{counted(count, 'pair')} of neighbours share a border of length 0, and are"
    if adjacency is None and draft.has_node_order:
        note("corners", f"{text} kept; to leave them out, give {option('adjacency', 'rook')}")
        return draft
    note("corners", f"{text} not joined; to join them, give {option('adjacency', 'queen')}")
    origin = evolve(draft.origin, is_repaired=True)
    return evolve(draft, links=draft.links[~draft.corners], corners=None, origin=origin)

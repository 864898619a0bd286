"""The repairs that a user can ask for as a graph is read.

A repair changes the graph, and so the distribution of the draws. None of these is made unless it is
asked for.
"""

from collections.abc import Hashable, Iterable
from typing import Any, Literal

from attrs import field, frozen

from ...arguments import one_of
from ...errors import InputError


def _ids(ids: Iterable[Hashable] | Hashable) -> tuple[Hashable, ...]:
    """Return the ids as a tuple. A string, or anything not iterable, is a single id."""
    return tuple(ids) if isinstance(ids, Iterable) and not isinstance(ids, str) else (ids,)


def _pairs(pairs: Iterable[Any]) -> tuple[tuple[Hashable, Hashable], ...]:
    try:
        return tuple((u, v) for u, v in pairs)
    except (TypeError, ValueError):
        raise InputError("add_edges must be pairs of node ids") from None


@frozen(kw_only=True)
class Repairs:
    """Changes to make to a graph as it is read.

    Attributes:
        drop: Ids of nodes to remove, with their edges.
        add_edges: Pairs of ids to join, where they are not joined already.
        join_islands: Join each island to its nearest unit. `Graph.added_edges` reports the edges.
        symmetrize: Take two nodes as neighbours even if only one of them lists the other.
        repeated_edges: "merge" an edge that is listed more than once, or "keep" its copies as
            parallel edges. By default a multigraph keeps them, and other input is refused.
        map_as_drawn: Leave out the check of a map: take each row as a unit, and join just the
            polygons that touch. That is the graph on which release 1.0.0 drew.
    """

    drop: tuple[Hashable, ...] = field(default=(), converter=_ids)
    add_edges: tuple[tuple[Hashable, Hashable], ...] = field(default=(), converter=_pairs)
    join_islands: bool = False
    symmetrize: bool = False
    repeated_edges: Literal["merge", "keep"] | None = None
    map_as_drawn: bool = False

    def __attrs_post_init__(self) -> None:
        if self.repeated_edges is not None:
            one_of("repeated_edges", self.repeated_edges, ("merge", "keep"))

"""Finding the user's ids, whether they come as themselves or as text from another file."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from ..errors import InputError, some


def as_text(node: Any) -> str:
    return str(int(node) if isinstance(node, float) and node.is_integer() else node).strip()


def require_distinct(ids: Sequence[Hashable], where: str) -> None:
    if len(set(ids)) < len(ids):
        repeated = (repr(node) for node, count in Counter(ids).items() if count > 1)
        raise InputError(
            f"{where} repeats these ids: {some(repeated)}. Merge or remove the repeats, "
            "or name a column of distinct ids with --id"
        )


def places_of(ids: Sequence[Hashable], wanted: Iterable[Any], where: str) -> list[int]:
    exact = {node: place for place, node in enumerate(ids)}
    asked = list(wanted)
    places = [exact.get(node, -1) for node in asked]
    if -1 in places:
        textual = {as_text(node): place for node, place in exact.items()}
        places = [
            textual.get(as_text(node), -1) if at < 0 else at
            for node, at in zip(asked, places, strict=True)
        ]
    if unknown := [node for node, place in zip(asked, places, strict=True) if place < 0]:
        raise InputError(
            f"{where} names nodes that are not in the graph: "
            f"{some(map(repr, dict.fromkeys(unknown)))}. The graph's ids look like "
            f"{some(map(repr, ids[:3]))}"
        )
    return places


def best_match(candidates: Mapping[str, Sequence[Any]], keys: Iterable[Any]) -> str | None:
    """The first of the columns that share the most values with some keys, if any shares one."""
    wanted = set(map(as_text, keys))
    shared = {
        name: len(wanted.intersection(map(as_text, values))) for name, values in candidates.items()
    }
    return max(shared, key=shared.__getitem__) if any(shared.values()) else None

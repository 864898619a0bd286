"""Reading graphs from JSON: networkx's two forms, dictionaries of neighbours and lists of pairs."""

import reprlib
from collections.abc import Hashable
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...graph.limits import MOST_NESTING
from ..lookup import columns_of, with_nested
from ..tables.ids import as_text, places_of, require_distinct
from .borders import with_lengths
from .draft import Draft


def _as_id(path: Path, value: Any, depth: int = 0) -> Hashable:
    """Return a JSON value as a node's id. A list becomes a tuple, since networkx saves one so."""
    if value is None or isinstance(value, dict) or depth > MOST_NESTING:
        raise InputError(f"{path} has {reprlib.repr(value)} where a node's id should be")
    return tuple(_as_id(path, part, depth + 1) for part in value) if type(value) is list else value


def _field(path: Path, record: Any, name: str) -> Hashable:
    """Return the id that a JSON object has under `name`."""
    if not isinstance(record, dict) or name not in record:
        raise InputError(f"{path} has an entry with no {name!r}: {str(record)[:80]}")
    return _as_id(path, record[name])


def _list(path: Path, value: Any, what: str) -> list[Any]:
    """Return the value, or refuse it if it is not a list."""
    if not isinstance(value, list):
        raise InputError(f"in {path}, {what} should be a list, not {str(value)[:60]}")
    return value


def _networkx_draft(path: Path, document: dict[str, Any]) -> Draft:
    """Return the draft of a document in networkx's adjacency form or its node-link form."""
    nodes = _list(path, document["nodes"], "nodes")
    ids = [_field(path, node, "id") for node in nodes]
    require_distinct(ids, str(path))
    if "adjacency" in document:
        lists = _list(path, document["adjacency"], "adjacency")
        if len(lists) != len(ids):
            raise InputError(f"{path} has {len(ids):,} nodes but {len(lists):,} adjacency lists")
        lists = [_list(path, entries, "a node's adjacency") for entries in lists]
        links = [link for entries in lists for link in entries]
        tails = (node for node, entries in zip(ids, lists, strict=True) for _ in entries)
        ends = [end for link in links for end in (next(tails), _field(path, link, "id"))]
    else:
        links = [
            link for key in ("links", "edges") for link in _list(path, document.get(key, []), key)
        ]
        ends = [_field(path, link, end) for link in links for end in ("source", "target")]
    draft = Draft(
        ids=ids,
        links=places_of(ids, ends, f"an edge of {path}"),
        columns={
            name: values for name, values in with_nested(columns_of(nodes)).items() if name != "id"
        },
        by_both_ends="adjacency" in document or document.get("directed") is True,
        is_multigraph=document.get("multigraph") is True,
    )
    return with_lengths(draft, links)


def _neighbours_draft(path: Path, document: dict[str, Any]) -> Draft:
    """Return the draft of an object that maps each id to its neighbours."""
    # Keys are always text, so neighbours are matched as text. One that is no key is a node too.
    place = {key.strip(): index for index, key in enumerate(document)}
    require_distinct([key.strip() for key in document], str(path))
    links = [
        (index, place.setdefault(as_text(_as_id(path, neighbour)), len(place)))
        for index, neighbours in enumerate(document.values())
        for neighbour in neighbours
    ]
    return Draft(list(place), links, by_both_ends=True)


def pairs_draft(pairs: list[tuple[Any, Any]], corners: Any = None) -> Draft:
    """Return the draft of a list of edges, with the nodes in order of first mention."""
    place: dict[Hashable, int] = {}
    links = [place.setdefault(end, len(place)) for pair in pairs for end in pair]
    return Draft(list(place), links, corners=corners, has_node_order=False)


def json_draft(path: Path, document: Any) -> Draft:
    """Return the draft of a JSON document in any of the known forms that are no maps."""
    if isinstance(document, dict):
        if "nodes" in document and document.keys() & {"adjacency", "links", "edges"}:
            return _networkx_draft(path, document)
        if "nodes" not in document and all(
            isinstance(neighbours, list | dict) for neighbours in document.values()
        ):
            return _neighbours_draft(path, document)
    elif isinstance(document, list) and all(
        isinstance(pair, list) and len(pair) == 2 for pair in document
    ):
        return pairs_draft([(_as_id(path, u), _as_id(path, v)) for u, v in document])
    raise InputError(
        f'{path} is not a graph that dualwalk knows. It reads "nodes" with "adjacency", "links" or '
        '"edges"; an object from each id to a list of neighbours; a list of pairs; and maps'
    )

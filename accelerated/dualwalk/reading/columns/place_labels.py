"""Reading places and merged units, from labels that may be blank."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import InputError, counted
from ...graph.counties import UNNAMED
from ...graph.merging import Merging, merged
from ...graph.model import Graph, Integers
from ...graph.places import NO_PLACE, Places, connected_places
from ...notes import note
from ..lookup import name_in, names_like
from .county_labels import blank_positions, read_labels, refuse_spellings
from .labels import numbered


def labelled_nodes(
    graph: Graph, given: Any, what: str, topic: str
) -> tuple[str | None, list[Any], Integers]:
    """Read labels that may be blank. Errors call them `what`, and notes have the `topic`.

    Return the name of their column if they have one, the distinct labels, and each node's number
    among those, which is `NO_PLACE` for a blank.
    """
    labels, name = read_labels(graph, given, f"the {what}", topic), None
    if isinstance(given, str):
        name = name_in(graph.columns, given) if names_like(graph.columns, given) else given
    has_label = np.ones(len(labels), bool)
    has_label[blank_positions(labels)] = False
    if not has_label.any():
        raise InputError(f"{name or 'the label'} is blank in every node, so it names no {what}")
    distinct, numbers = numbered([labels[node] for node in np.flatnonzero(has_label).tolist()])
    refuse_spellings(distinct.tolist(), f"names in {name}" if name else "labels")
    as_labelled = np.full(len(labels), NO_PLACE)
    as_labelled[has_label] = numbers
    return name, distinct.tolist(), as_labelled


def read_places(graph: Graph, column: str) -> Places:
    """Read the places in a column, or in a prefix of one, and note how they are counted."""
    name, distinct, as_labelled = labelled_nodes(graph, column, "places", "splits")
    assert name is not None
    of_node = connected_places(graph, as_labelled)
    count = int(of_node.max()) + 1
    text = f"{counted(count, 'connected place')} in {name}, under {counted(len(distinct), 'name')}"
    if outside := np.count_nonzero(as_labelled < 0):
        text += f"; it is blank in {outside:,} of the units, which lie in none"
    if is_trivial := count == len(of_node) - outside:
        text += "; each is a single unit, so none can be split"
    note("splits", text, is_doubtful=is_trivial)
    return Places(name, of_node, as_labelled)


def read_merging(graph: Graph, given: Any) -> Merging:
    """Merge the nodes that share a label, and note how. A node whose label is blank stays alone."""
    if isinstance(given, Iterator):
        given = list(given)
    if isinstance(given, Merging):
        raise InputError("merge takes a column or labels; for another Problem's, give its of_node")
    name, distinct, label = labelled_nodes(graph, given, "merged units", "merge")
    source, nodes = name or UNNAMED[0], np.arange(len(label))
    keys = np.where(label < 0, len(distinct) + nodes, label)
    _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
    first_nodes, of_node = np.unique(firsts[inverse], return_inverse=True)
    names = [
        repr(graph.nodes[node]) if label[node] < 0 else str(distinct[label[node]])
        for node in first_nodes.tolist()
    ]
    merging = merged(graph, source, of_node, names)
    text = f"{len(nodes):,} nodes become {counted(len(names), 'unit')}, by {source}"
    if alone := np.count_nonzero(label < 0):
        text += f"; it is blank in {alone:,}, and each of those stays alone"
    if is_trivial := len(names) == len(nodes):
        text += "; no two share a label, so nothing is merged"
    note("merge", text, is_doubtful=is_trivial)
    return merging

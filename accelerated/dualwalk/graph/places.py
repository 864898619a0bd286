"""Reading places, such as towns, whose splits are counted.

Names recur within a state, so a place is a connected set of units that share a label.
"""

from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, counted
from ..notes import note
from .columns import name_in, names_like
from .counties import blank_positions, read_labels, refuse_spellings
from .labels import numbered
from .model import Graph, Integers, pieces_of

NO_PLACE = -1


class Places(NamedTuple):
    """The places of one column. Each array has `NO_PLACE` for a unit whose label is blank.

    Attributes:
        name: The column, or its prefix as in GEOID:10.
        of_node: Each unit's place, numbered from 0.
        as_labelled: Each unit's label, numbered from 0.
    """

    name: str
    of_node: Integers
    as_labelled: Integers


def connected_places(graph: Graph, labels: Integers) -> Integers:
    """Number the connected sets of units that share a label. A negative label means no place."""
    of_node, has_place = np.full(len(labels), NO_PLACE), labels >= 0
    of_node[has_place] = np.unique(pieces_of(graph, labels)[has_place], return_inverse=True)[1]
    return of_node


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

"""Reading places, such as towns, whose splits are counted.

Names recur within a state, so a place is a connected set of units that share a label.
"""

from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..notes import note
from .columns import name_in, names_like
from .counties import blank_positions, note_spellings, read_labels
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


def read_places(graph: Graph, name: str) -> Places:
    """Read the places in a column, or in a prefix of one, and note how they are counted."""
    labels = read_labels(graph, name, "the places", "splits")
    name = name_in(graph.columns, name) if names_like(graph.columns, name) else name
    has_place = np.ones(len(labels), bool)
    has_place[blank_positions(labels)] = False
    if not has_place.any():
        raise InputError(f"{name} is blank in every node, so it names no place to split")
    distinct, numbers = numbered([labels[node] for node in np.flatnonzero(has_place).tolist()])
    note_spellings(distinct.tolist(), f"names in {name}", "splits")
    as_labelled = np.full(len(labels), NO_PLACE)
    as_labelled[has_place] = numbers
    of_node = connected_places(graph, as_labelled)
    count = int(of_node.max()) + 1
    text = f"{count:,} connected places in {name}, under {len(distinct):,} names"
    if outside := np.count_nonzero(~has_place):
        text += f"; it is blank in {outside:,} of the units, which lie in none"
    if is_trivial := count == len(numbers):
        text += "; each is a single unit, so none can be split"
    note("splits", text, is_doubtful=is_trivial)
    return Places(name, of_node, as_labelled)

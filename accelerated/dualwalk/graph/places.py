"""Places, such as towns, whose splits are counted.

Names recur within a state, so a place is a connected set of units that share a label.
"""

from typing import NamedTuple

import numpy as np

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

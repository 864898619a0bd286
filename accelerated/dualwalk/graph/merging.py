"""Merging the nodes that share a label into one unit, which no plan then divides."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from ..errors import InputError, some
from ..options import option
from .counties import UNNAMED, Counties
from .model import Graph, Integers, cut_off_text, pieces_of, population_text, read_only


@frozen(eq=False, slots=False)
class Merging:
    """The units into which a graph's nodes are merged, and the smaller graph that they make.

    Attributes:
        source: The column that they were read from, or words for labels that were given directly.
        of_node: Each node's unit. Units are numbered by their first nodes.
        names: Each unit's label, or the id of a node that had none.
        graph: It has a node for each unit.
        borders: For each of its edges, the number of the original edges that it stands for.
    """

    source: str
    of_node: Integers
    names: tuple[str, ...]
    graph: Graph
    borders: Integers

    @cached_property
    def first_nodes(self) -> Integers:
        """Each unit's first node."""
        return np.unique(self.of_node, return_index=True)[1]

    def divided_by(self, labels: NDArray[Any]) -> list[str]:
        """Return the names of the units whose nodes do not all have the same one of some labels."""
        differs = labels != labels[self.first_nodes][self.of_node]
        return [self.names[unit] for unit in np.unique(self.of_node[differs]).tolist()]

    def cut_edges(self, plans: NDArray[np.integer]) -> Integers:
        """Return, for each row of plans of the units, its cut edges in the original graph."""
        by_unit = np.ascontiguousarray(plans.T)
        one, other = (by_unit.take(ends, 0) for ends in self.graph.edges.T)
        return np.asarray(np.einsum("e,ep->p", self.borders, one != other))


def _merged_edges(edges: Integers, of_node: Integers) -> tuple[Integers, Integers]:
    """Return the edges between units, in order, and how many of the original each stands for.

    Edges between nodes that are units by themselves stay as they are, even if they are repeated.
    """
    ends = np.sort(of_node[edges])
    is_kept = (np.bincount(of_node)[ends] == 1).all(axis=1)
    is_border = ~is_kept & (ends[:, 0] != ends[:, 1])
    borders, lengths = np.unique(ends[is_border], axis=0, return_counts=True)
    ends = np.concatenate([ends[is_kept], borders])
    order = np.lexsort(ends.T[::-1])
    return ends[order], np.concatenate([np.ones(is_kept.sum(), np.int64), lengths])[order]


def merged(graph: Graph, source: str, of_node: Integers, names: Sequence[str]) -> Merging:
    """Merge the nodes of each unit. Refuse a unit that is in pieces."""
    weights = np.zeros(len(names), np.int64)
    np.add.at(weights, of_node, graph.weights)
    edges, borders = _merged_edges(graph.edges, of_node)
    smaller = Graph(range(len(names)), edges, weights, resolution=graph.resolution)
    merging = Merging(source, read_only(of_node), tuple(names), smaller, borders)
    piece = pieces_of(graph, merging.of_node)
    if broken := merging.divided_by(piece):
        cut_off = cut_off_text(graph, piece, merging.of_node == merging.names.index(broken[0]))
        raise InputError(
            f"these merged units of {merging.source} are in pieces: {some(broken)}. These nodes "
            f"are cut off from the rest of {broken[0]}: {cut_off}. Join the pieces with "
            f"{option('add_edges')}, give each piece a label of its own, or leave the label blank "
            "for those nodes"
        )
    return merging


def _price_advice(source: str, name: str) -> str:
    column = "COLUMN" if source == UNNAMED[0] else source
    return (
        f"put a price on its splits in place of {option(name)}, as by "
        f"{option('split_prices', [(column, 1)])}"
    )


def check_unit_weights(merging: Merging, greatest: int, districts: int, among: Any) -> None:
    """Refuse any unit `among` some nodes that is heavier than `greatest`, and too few units."""
    graph, unit = merging.graph, merging.of_node
    if heavy := np.unique(unit[among & (graph.weights[unit] > greatest)]).tolist():
        listed = (f"{merging.names[u]} ({population_text(graph, graph.weights[u])})" for u in heavy)
        raise InputError(
            f"these merged units of {merging.source} are heavier than the "
            f"{population_text(graph, greatest)} that a district may hold: {some(listed)}. Raise "
            "epsilon, leave their labels blank so that they may be divided, or "
            + _price_advice(merging.source, "merge")
        )
    if len(graph.nodes) < districts:
        raise InputError(
            f"{merging.source} leaves {len(graph.nodes):,} merged units, which cannot make "
            f"{districts:,} districts. Merge by a column of smaller units"
        )


def merged_counties(merging: Merging, counties: Counties) -> Counties:
    """Return the counties of the merged units. Refuse any unit that lies in several."""
    if crossing := merging.divided_by(counties.of_node):
        line = "county line" if len(counties.source) == 1 else "line of a county or municipality"
        raise InputError(
            f"{len(crossing):,} of the merged units of {merging.source} cross a {line} that is to "
            f"be kept: {some(crossing)}. For a nested chamber, take the column of counties and "
            f"{_price_advice(counties.source[0], 'counties')}. For cores, give each core's part "
            "of each county a label of its own"
        )
    firsts = merging.first_nodes
    return evolve(
        counties, of_node=counties.of_node[firsts], as_labelled=counties.as_labelled[firsts]
    )

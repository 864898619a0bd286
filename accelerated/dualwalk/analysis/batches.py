"""A batch of plans as the formula of a score sees it: their sums by district, and the like."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from ..ensembles.tallies import Tallied
from ..graph.model import Graph, Integers
from .compactness import Outlines, polsby_popper

Floats: TypeAlias = NDArray[np.float64]

SHORT_ROW = 256  # Rows up to this length are quicker to bin in one call than in a call each.


def _binned(rows: Sequence[Integers], bins: int, values: NDArray[Any] | None = None) -> Floats:
    """Return, for each row of labels, the sums of the values by label, or else the counts."""
    if len(rows[0]) > SHORT_ROW:
        return np.array([np.bincount(row, values, bins) for row in rows], np.float64)
    cells = np.array(rows) + bins * np.arange(len(rows))[:, None]
    repeated = None if values is None else np.tile(values, len(rows))
    return np.bincount(cells.ravel(), repeated, bins * len(rows)).reshape(-1, bins).astype(float)


@frozen(eq=False, slots=False)
class UnitData:
    """What is known of each unit of a graph, from which plans of so many districts are scored.

    Attributes:
        votes: The columns of two parties' votes, or none.
        group: The columns of a group and of its total, or none.
        county: Each unit's county, numbered from 0, or None.
        outlines: The measurements of the units' polygons, or None.
    """

    graph: Graph
    districts: int
    votes: Tallied = field(factory=dict)
    group: Tallied = field(factory=dict)
    county: Integers | None = None
    outlines: Outlines | None = None


@frozen(eq=False, slots=False)
class Batch:
    """Some plans, whose districts are numbered from 0. Each quantity is found when first used.

    A sampler has already counted its plans' `tallies`, by plan and district, and their cut edges.
    It may give those in place of the `plans`.
    """

    units: UnitData
    plans: Sequence[Integers] = ()
    tallies: Mapping[str, Floats] | None = None
    counted_cut_edges: NDArray[Any] | None = None

    def sums(self, values: NDArray[Any]) -> Floats:
        """Sum a value of each unit, by plan and then by district."""
        return _binned(self.plans, self.units.districts, values)

    def county_pieces(self) -> Any:
        """By plan, the number of pairs of a county and a district that share a unit."""
        county, districts = self.units.county, self.units.districts
        assert county is not None
        first_bins, bins = county * districts, (int(county.max()) + 1) * districts
        return np.count_nonzero(_binned([first_bins + plan for plan in self.plans], bins), axis=1)

    def _sums_of(self, columns: Tallied) -> list[Floats]:
        if self.tallies is None:
            return [self.sums(values) for values in columns.values()]
        return [self.tallies[name] for name in columns]

    @cached_property
    def votes(self) -> list[Floats]:
        """The first party's votes and the second's, each by plan and then by district."""
        return self._sums_of(self.units.votes)

    @cached_property
    def group(self) -> list[Floats]:
        """The group's sums and its total's, each by plan and then by district."""
        return self._sums_of(self.units.group)

    @cached_property
    def cut_edges(self) -> NDArray[Any]:
        """By plan, the number of edges between different districts."""
        if self.counted_cut_edges is not None:
            return self.counted_cut_edges
        # Whole rows are far faster to gather.
        by_node = np.ascontiguousarray(np.array(self.plans, np.int16).T)
        one, other = (by_node.take(ends, 0) for ends in self.units.graph.edges.T)
        return np.asarray((one != other).sum(axis=0, dtype=np.int32))

    @cached_property
    def polsby_popper(self) -> Floats:
        """Each district's Polsby-Popper score, by plan and then by district."""
        assert self.units.outlines is not None
        return np.array([polsby_popper(self.units.outlines, plan) for plan in self.plans])

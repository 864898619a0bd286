"""A batch of plans as the formula of a score sees it: their sums by district, and the like."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from ..district_statistics.outlines import polsby_popper
from ..district_statistics.places import (
    PlaceSplits,
    Splittable,
    splits_of,
    splittable,
    within_counties,
)
from ..district_statistics.tallies import Tallied, batch_sums
from ..graph.model import Graph, Integers, Outlines
from ..graph.places import Places
from ..graph.regions import FrozenDistrict

Floats: TypeAlias = NDArray[np.float64]


@frozen(eq=False, slots=False)
class UnitData:
    """What is known of each unit of a graph, from which plans of so many districts are scored.

    Attributes:
        elections: For each, the columns of two parties' votes.
        groups: For each, its column and that of its total.
        county: Each unit's county, numbered from 0, or None.
        outlines: The measurements of the units' polygons, or None.
        places: Those of each column whose splits are counted.
        incumbents: The column with the number who live in each unit, or none.
        seats: For each district, its seats; or none if each has one.
        frozen: The districts that are exempt from balance.
    """

    graph: Graph
    districts: int
    elections: tuple[Tallied, ...] = ()
    groups: tuple[Tallied, ...] = ()
    county: Integers | None = None
    outlines: Outlines | None = None
    places: tuple[Places, ...] = ()
    incumbents: Tallied = field(factory=dict)
    seats: tuple[int, ...] = field(default=(), kw_only=True)
    frozen: tuple[FrozenDistrict, ...] = field(default=(), kw_only=True)

    @cached_property
    def seats_by_district(self) -> Integers:
        return np.array(self.seats or [1] * self.districts)

    @property
    def columns(self) -> Tallied:
        """All the columns that are summed by district."""
        tables = (*self.elections, *self.groups, self.incumbents)
        return {name: values for table in tables for name, values in table.items()}

    @cached_property
    def summed(self) -> Floats:
        """A row for each unit, with its weight and then its `columns`."""
        return np.column_stack([self.graph.weights, *self.columns.values()]).astype(np.float64)

    @cached_property
    def splittable_counties(self) -> Splittable:
        assert self.county is not None
        return splittable(self.county)

    @cached_property
    def splittable_places(self) -> list[Splittable]:
        return [splittable(places.of_node) for places in self.places]

    @cached_property
    def splittable_within_counties(self) -> list[Splittable]:
        assert self.county is not None
        return [within_counties(self.graph, places.of_node, self.county) for places in self.places]


@frozen(eq=False, slots=False)
class PlanBatch:
    """Some plans, whose districts are numbered from 0. Each quantity is found when first used.

    A sampler has already counted its plans' `tallies`, by plan and district, and their cut edges.
    It may give those in place of the `plans`.
    """

    units: UnitData
    plans: Sequence[Integers] = ()
    tallies: Mapping[str, Floats] | None = None
    counted_cut_edges: NDArray[Any] | None = None

    @cached_property
    def _by_node(self) -> NDArray[np.int16]:
        """A row for each unit, with its district in each plan."""
        return np.ascontiguousarray(np.array(self.plans, np.int16).T)

    @cached_property
    def _sums(self) -> Floats:
        """The sums of the population and then of each column, by plan and then by district."""
        return batch_sums(self.units.summed, self._by_node, self.units.districts)

    @property
    def populations(self) -> Floats:
        """Each district's weight, by plan and then by district."""
        return np.asarray(self._sums[0])

    @cached_property
    def _sums_by_name(self) -> Mapping[str, Floats]:
        if self.tallies is not None:
            return self.tallies
        return dict(zip(self.units.columns, self._sums[1:], strict=True))

    def sums_of(self, columns: Tallied) -> list[Floats]:
        """Return the sums of some of the units' columns, each by plan and then by district."""
        return [self._sums_by_name[name] for name in columns]

    def votes(self, election: int) -> list[Floats]:
        """Return the sums of the first party's votes in an election, and of the second's."""
        return self.sums_of(self.units.elections[election])

    def splits(self, units: Splittable) -> PlaceSplits:
        return splits_of(self._by_node, units)

    @cached_property
    def county_splits(self) -> PlaceSplits:
        return self.splits(self.units.splittable_counties)

    @cached_property
    def place_splits(self) -> list[PlaceSplits]:
        """For each column of places, their splits."""
        return list(map(self.splits, self.units.splittable_places))

    @cached_property
    def cut_edges(self) -> NDArray[Any]:
        """By plan, the number of edges between different districts."""
        if self.counted_cut_edges is not None:
            return self.counted_cut_edges
        # Whole rows are far faster to gather.
        one, other = (self._by_node.take(ends, 0) for ends in self.units.graph.edges.T)
        return np.asarray((one != other).sum(axis=0, dtype=np.int32))

    @cached_property
    def polsby_popper(self) -> Floats:
        """Each district's Polsby-Popper score, by plan and then by district."""
        assert self.units.outlines is not None
        return np.array([polsby_popper(self.units.outlines, plan) for plan in self.plans])

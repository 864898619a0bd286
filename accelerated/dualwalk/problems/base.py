"""What samplers work from: a problem that has been read, and those that they derive from it."""

from collections.abc import Iterable
from types import MappingProxyType
from typing import Any

import numpy as np
from attrs import evolve, fields, frozen
from numpy.typing import NDArray

from dualwalk_reference.ties import PlanLaw

from ..arguments import Number
from ..caching import cached_per_object
from ..district_statistics.outlines import outline_sums, outlines_of_units
from ..district_statistics.places import WeightedPlaces, on_units
from ..district_statistics.tallies import Tallied, district_sums
from ..graph.counties import Counties
from ..graph.merging import Merging, merged_counties
from ..graph.model import Graph, Outlines, stripped_graph
from ..graph.places import Places
from ..graph.regions import Regions, within_regions
from ..notes import Note
from ..rules.base import Rule, TallyRule
from ..rules.table import of_kind
from .energy import Energy, energy_of
from .seats import Bounds, Seats


@frozen(eq=False, repr=False, kw_only=True)
class BaseProblem:
    """The fields of a `Problem`, which describes most of them. Nothing is read or checked here.

    Attributes:
        places: Those of each `PlaceRule`, in order.
        weighted_places: Those that shape the law, or None if none do.
        outlines: The nodes' areas and borders, if a rule reads them.
        energy: The sum of the rules on tallies and outlines, or None if there are none.
        notes: How its counties, merged units and places were read.
        has_rounded_bounds: Whether a district's bounds are its seats times those of one seat.
    """

    graph: Graph
    seats: Seats
    epsilon: Number
    law: PlanLaw
    bounds: tuple[int, int]
    district_bounds: Bounds
    counties: Counties | None
    merge: Merging | None
    regions: Regions | None
    rules: tuple[Rule, ...]
    _tallies: dict[str, NDArray[np.float64]]
    places: tuple[Places, ...]
    weighted_places: WeightedPlaces | None
    outlines: Outlines | None
    energy: Energy | None
    notes: tuple[Note, ...]
    has_rounded_bounds: bool = False

    @property
    def districts(self) -> int:
        return len(self.seats)

    @property
    def tallies(self) -> Tallied:
        return MappingProxyType(self._tallies)


def fields_of(problem: BaseProblem) -> dict[str, Any]:
    return {field.alias: getattr(problem, field.name) for field in fields(BaseProblem)}


def derived(problem: BaseProblem, **changes: Any) -> BaseProblem:
    """Return a problem that differs in some fields, as `attrs.evolve` would."""
    return BaseProblem(**fields_of(problem) | changes)


def several_seats(problem: BaseProblem) -> Seats:
    """Return each district's seats if any has several, and otherwise an empty tuple."""
    return problem.seats if max(problem.seats) > 1 else ()


def has_ties(problem: BaseProblem) -> bool:
    """Return whether samplers draw each plan with its ties, as the seam-weighted law needs."""
    return problem.law == "seam-weighted"


def tally_sums(problem: BaseProblem, plan: NDArray[np.integer]) -> NDArray[np.float64]:
    """Return a plan's sums, by tally and then by district."""
    return district_sums(problem.tallies, plan, problem.districts)


def energy_sums(problem: BaseProblem, plan: NDArray[np.integer]) -> NDArray[np.float64]:
    """Return a row for each district or region of a plan, with all that the energy reads."""
    sums = district_sums(problem.tallies, plan, int(plan.max()) + 1)
    return (np.vstack([sums, outline_sums(problem.outlines, plan)]) if problem.outlines else sums).T


def first_regions(problem: BaseProblem) -> int:
    """Return the number of regions that SMC starts from. Each stage adds one."""
    return len(problem.regions.sizes) if problem.regions else 1


def stage_count(problem: BaseProblem) -> int:
    """Return the stages of SMC. A plan has as many ties, and at most as many county splits."""
    return problem.districts - first_regions(problem)


def columns_of(rules: Iterable[Rule]) -> list[str]:
    """Return the columns that some rules tally, with any repeats."""
    return [name for rule in of_kind(TallyRule, rules) for name in rule.columns]


def without_tallies(problem: BaseProblem) -> BaseProblem:
    """Return the same law, with only the columns of its rules tallied."""
    tallies = {name: problem.tallies[name] for name in columns_of(problem.rules)}
    if list(tallies) == list(problem.tallies):
        return problem
    return derived(problem, tallies=tallies, energy=energy_of(problem.rules, tallies))


def without_rules(problem: BaseProblem) -> BaseProblem:
    return derived(problem, rules=(), places=(), weighted_places=None, outlines=None, energy=None)


def with_seats(problem: BaseProblem, seats: Seats) -> BaseProblem:
    """Return the same problem, with its seats in another order. Empty `seats` change nothing."""
    if not seats:
        return problem
    bounds = dict(zip(problem.seats, problem.district_bounds, strict=True))
    return derived(problem, seats=seats, district_bounds=tuple(bounds[count] for count in seats))


def with_rounded_bounds(problem: BaseProblem) -> BaseProblem:
    """Return the problem with the bounds that it had in version 3 of the run record."""
    least, greatest = problem.bounds
    bounds = tuple((count * least, count * greatest) for count in problem.seats)
    return derived(problem, district_bounds=bounds, has_rounded_bounds=True)


def as_sampled(problem: BaseProblem) -> BaseProblem:
    """Return the problem that engines work on.

    It has a node for each merged unit, if there are any, and no edge between two regions.
    """
    return _as_sampled(problem) if problem.merge or edges_between_regions(problem) else problem


@cached_per_object
def edges_between_regions(problem: BaseProblem) -> int:
    if problem.regions is None:
        return 0
    one, other = problem.regions.of_node[problem.graph.edges.T]
    return int(np.count_nonzero(one != other))


@cached_per_object
def _as_sampled(problem: BaseProblem) -> BaseProblem:
    if problem.merge:
        problem = _on_units(problem, problem.merge)
    if (regions := problem.regions) is None:
        return problem
    as_counties = Counties(regions.of_node, regions.names, regions.of_node)
    graph = within_regions(problem.graph, regions)
    return derived(problem, graph=graph, counties=problem.counties or as_counties)


def _on_units(problem: BaseProblem, merging: Merging) -> BaseProblem:
    unit, regions = merging.of_node, problem.regions
    return derived(
        problem,
        graph=merging.graph,
        counties=problem.counties and merged_counties(merging, problem.counties),
        merge=None,
        regions=regions and evolve(regions, of_node=regions.of_node[merging.first_nodes]),
        tallies={name: np.bincount(unit, values) for name, values in problem.tallies.items()},
        weighted_places=problem.weighted_places and on_units(problem.weighted_places, unit),
        outlines=problem.outlines and outlines_of_units(problem.outlines, unit),
    )


def sampled_graph(problem: BaseProblem) -> Graph:
    """Return the graph of any merged units, or else the problem's own."""
    return problem.merge.graph if problem.merge else problem.graph


def for_workers(problem: BaseProblem, *, is_embedded: bool) -> BaseProblem:
    """Return a copy with only what decides the draws, to send to a cluster."""
    graph = stripped_graph(problem.graph, is_embedded=is_embedded and not problem.merge)
    return derived(problem, graph=graph, places=(), notes=())

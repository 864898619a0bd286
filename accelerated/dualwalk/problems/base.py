"""What samplers work from: a problem that has been read, and those that they derive from it."""

from collections.abc import Iterable
from types import MappingProxyType
from typing import Any

import numpy as np
from attrs import fields, frozen
from numpy.typing import NDArray

from dualwalk_reference.ties import PlanLaw

from ..arguments import Number
from ..caching import cached_per_object
from ..district_statistics.places import WeightedPlaces, on_units
from ..district_statistics.tallies import Tallied, district_sums
from ..graph.counties import Counties
from ..graph.merging import Merging, merged_counties
from ..graph.model import Graph, stripped_graph
from ..graph.places import Places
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
        energy: The sum of the rules on tallies, or None if there are none.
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
    rules: tuple[Rule, ...]
    _tallies: dict[str, NDArray[np.float64]]
    places: tuple[Places, ...]
    weighted_places: WeightedPlaces | None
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
    return derived(problem, rules=(), places=(), weighted_places=None, energy=None)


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


def on_merged_units(problem: BaseProblem) -> BaseProblem:
    """Return the problem that engines work on. It has a node for each merged unit, if any."""
    return problem if problem.merge is None else _on_units(problem)


@cached_per_object
def _on_units(problem: BaseProblem) -> BaseProblem:
    assert problem.merge is not None
    merging, unit = problem.merge, problem.merge.of_node
    return derived(
        problem,
        graph=merging.graph,
        counties=problem.counties and merged_counties(merging, problem.counties),
        merge=None,
        tallies={name: np.bincount(unit, values) for name, values in problem.tallies.items()},
        weighted_places=problem.weighted_places and on_units(problem.weighted_places, unit),
    )


def sampled_graph(problem: BaseProblem) -> Graph:
    """Return the graph of `on_merged_units`."""
    return problem.merge.graph if problem.merge else problem.graph


def for_workers(problem: BaseProblem, *, is_embedded: bool) -> BaseProblem:
    """Return a copy with only what decides the draws, to send to a cluster."""
    graph = stripped_graph(problem.graph, is_embedded=is_embedded and not problem.merge)
    return derived(problem, graph=graph, places=(), notes=())

"""Finding where an election says little about the parties: it was uncontested, or has no votes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import some
from ..graph.model import Graph, Integers, pieces_of, population_text, total_weight
from .batches import Floats, UnitData

# Of an equal share of the population. A real district may be small, and share its edge's units.
DISTRICTS_WORTH = 0.75
WRITE_INS = 0.01  # A party with no more of a district's votes had no candidate there.
LEAST_VOTES = 20  # With fewer in an area, a party may well get none by chance.


class NamedPlan(NamedTuple):
    """A plan's name, its districts' labels, and each node's index in those."""

    name: str
    labels: NDArray[Any]
    places: Integers


def _uncontested(graph: Graph, absent: Floats, present: Floats) -> NDArray[np.bool_]:
    """Mark the units of each connected area in which one party has no votes and the other many."""
    area = pieces_of(graph, (absent > 0).astype(np.int64))
    return np.asarray(
        (absent == 0) & (present > 0) & (np.bincount(area, present) >= LEAST_VOTES)[area]
    )


def _units_text(graph: Graph, marks: NDArray[np.bool_]) -> str:
    people = population_text(graph, graph.weights[marks].sum())
    return f"{marks.sum():,} of the {len(marks):,} units, with a population of {people}"


def _map_cautions(units: UnitData) -> Iterator[str]:
    graph, ((first, firsts), (second, seconds)) = units.graph, units.votes.items()
    least = DISTRICTS_WORTH * total_weight(graph) / units.districts
    without = {
        first: _uncontested(graph, firsts, seconds),
        second: _uncontested(graph, seconds, firsts),
    }
    if graph.weights[without[first] | without[second]].sum() >= least:
        where = "; and ".join(
            f"{party} has no votes in {_units_text(graph, marks)}"
            for party, marks in without.items()
            if marks.any()
        )
        yield (
            f"The race looks uncontested in places: {where}. The partisan scores count that as no "
            "support. A statewide election would serve better."
        )
    if graph.weights[is_empty := firsts + seconds == 0].sum() >= least:
        yield (
            f"Neither {first} nor {second} has any votes in {_units_text(graph, is_empty)}. The "
            "partisan scores take no account of those people."
        )


def _districts_text(plan: NamedPlan, marks: NDArray[np.bool_]) -> str:
    labels = [plan.labels[district] for district in np.flatnonzero(marks)]
    return f"district{'s' if len(labels) > 1 else ''} {some(labels, 20)} of {plan.name}"


def _district_cautions(votes: Mapping[str, Floats], plan: NamedPlan) -> Iterator[str]:
    sums = {party: np.bincount(plan.places, values) for party, values in votes.items()}
    turnout = np.sum(list(sums.values()), axis=0)
    is_empty = turnout == 0
    if is_empty.any():
        yield (
            f"There are no votes for {' or '.join(votes)} in {_districts_text(plan, is_empty)}. "
            "The share of one half that the partisan scores use there is only a stand-in."
        )
    for party, by_district in sums.items():
        if (is_uncontested := (by_district <= WRITE_INS * turnout) & ~is_empty).any():
            yield (
                f"{party} has {'next to ' if by_district[is_uncontested].any() else ''}no votes in "
                f"{_districts_text(plan, is_uncontested)}, so the race there looks uncontested, "
                "and the partisan scores rest on it."
            )


def vote_cautions(units: UnitData, plans: Sequence[NamedPlan]) -> list[str]:
    """Return a caution for each way in which the votes may mislead, on the map or in a plan."""
    if not units.votes:
        return []
    by_plan = (text for plan in plans for text in _district_cautions(units.votes, plan))
    return [*_map_cautions(units), *by_plan]

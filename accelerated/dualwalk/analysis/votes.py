"""Finding where votes may mislead: a race is uncontested or missing, or its parties are swapped."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..district_statistics.tallies import Tallied
from ..errors import some
from ..graph.model import Graph, Integers, pieces_of, population_text, total_weight
from .batches import Floats, UnitData
from .scores import TIE

# Of an equal share of the population. A real district may be small, and share its edge's units.
DISTRICTS_WORTH = 0.75
WRITE_INS = 0.01  # A party with no more of a district's votes had no candidate there.
LEAST_VOTES = 20  # With fewer in an area, a party may well get none by chance.
OPPOSED = -0.5  # With a lower correlation of their shares, two parties are not the same one.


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


def _map_cautions(units: UnitData, votes: Tallied) -> Iterator[str]:
    graph, ((first, firsts), (second, seconds)) = units.graph, votes.items()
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


def _district_cautions(votes: Tallied, plan: NamedPlan) -> Iterator[str]:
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


def election_cautions(units: UnitData, votes: Tallied, plans: Sequence[NamedPlan]) -> list[str]:
    """Return a caution wherever a race is uncontested or has no votes, on the map or in a plan."""
    by_plan = (text for plan in plans for text in _district_cautions(votes, plan))
    return [*_map_cautions(units, votes), *by_plan]


def _are_opposed(one: Tallied, other: Tallied) -> bool:
    """Whether one election's first party is strong in the units where another's is weak."""
    firsts, seconds = np.transpose([list(one.values()), list(other.values())], (1, 0, 2))
    is_contested = (firsts * seconds > 0).all(axis=0)
    shares = firsts[:, is_contested] / (firsts + seconds)[:, is_contested]
    if not (is_contested.any() and (np.ptp(shares, axis=1) > TIE).all()):
        return False
    return bool(np.corrcoef(shares)[0, 1] < OPPOSED)


def order_cautions(units: UnitData) -> Iterator[str]:
    """Yield a caution if some elections seem to name their parties in the other order.

    It names those that are fewer, or in a tie those that differ from the first.
    """
    elections = units.elections
    is_opposed = [_are_opposed(elections[0], votes) for votes in elections]
    if not any(is_opposed):
        return
    odd = 2 * sum(is_opposed) <= len(elections)
    sides = zip(elections, is_opposed, strict=True)
    names = " and in ".join(" against ".join(votes) for votes, side in sides if side == odd)
    yield (
        f"In {names}, the parties may be in the other order: the first is strong where it is "
        "otherwise weak. The mean of the seats makes sense only if every election names the same "
        "party first."
    )


def vote_cautions(units: UnitData, plans: Sequence[NamedPlan]) -> list[str]:
    """Return all the cautions on the votes."""
    by_election = (election_cautions(units, votes, plans) for votes in units.elections)
    return [*(text for texts in by_election for text in texts), *order_cautions(units)]

"""Reads what `optimize` is to seek: a score that is a sum over districts, or a user's function."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from attrs import frozen

from ..analysis.scored_columns import read_elections, read_groups
from ..arguments import column_names
from ..district_statistics.places import (
    WeightedPlaces,
    edges_as_places,
    in_a_column,
    weighted_places,
)
from ..district_statistics.tallies import Tallied
from ..errors import InputError
from ..formulas import polsby_popper_of, share_of
from ..local_search.objectives import Aim, Objective, Sums, counting, counting_for
from ..options import option
from ..problems.base import BaseProblem, several_seats
from ..reading.columns.place_labels import read_places
from ..reading.columns.sums import column_numbers
from ..rules.at_least import AtLeast
from ..rules.base import OutlineRule
from ..rules.penalty import Penalty, PenaltyFunction
from ..rules.shares import read_level
from ..variants import OBJECTIVES

THRESHOLD = 0.5


class Sought(NamedTuple):
    """The arguments of `optimize` that say what to seek."""

    maximize: str | PenaltyFunction | None = None
    minimize: str | PenaltyFunction | None = None
    group: Any = None
    threshold: Any = None
    votes: Any = None
    splits: str | None = None
    tally: Any = None

    @property
    def sign(self) -> int:
        return 1 if self.maximize is None else -1

    def title(self, of_what: str, is_count: bool = True) -> str:
        words = ("fewest", "most") if is_count else ("lowest", "highest")
        return f"the {words[self.sign < 0]} {of_what}"


def _just_one(tables: tuple[Tallied, ...], name: str) -> Tallied:
    if len(tables) != 1:
        raise InputError(f"optimize takes one pair of columns in {option(name)}, not several")
    return tables[0]


def _majority_districts(problem: BaseProblem, sought: Sought) -> Objective:
    columns = _just_one(read_groups(problem.graph, sought.group), "group")
    given = THRESHOLD if sought.threshold is None else sought.threshold
    rule = AtLeast(1, tuple(columns), read_level(given, option("threshold")))
    return counting_for(rule, sought.sign, columns)


def _votes(problem: BaseProblem, sought: Sought) -> Tallied:
    if several_seats(problem):
        raise InputError("optimize takes scores of votes only for districts of one seat")
    return _just_one(read_elections(problem.graph, sought.votes), "votes")


def _wins(first: str, second: str, sums: Sums) -> Any:
    return sums[first] > sums[second]


def _short_of_a_win(first: str, second: str, sums: Sums) -> Any:
    return 0.5 - share_of(sums[first], sums[first] + sums[second])


def _seats(problem: BaseProblem, sought: Sought) -> Objective:
    first, second = votes = _votes(problem, sought)
    aim = Aim(partial(_wins, first, second), partial(_short_of_a_win, first, second))
    return counting(sought.title(f"seats for {first}"), sought.sign, aim, votes)


def _lead_in_waste(first: str, second: str, factor: float, sums: Sums) -> Any:
    turnout = sums[first] + sums[second]
    return factor * (sums[second] - sums[first] + (_wins(first, second, sums) - 0.5) * turnout)


def _efficiency_gap(problem: BaseProblem, sought: Sought) -> Objective:
    first, second = votes = _votes(problem, sought)
    factor = sought.sign / sum(values.sum() for values in votes.values())
    cost = Penalty(partial(_lead_in_waste, first, second, float(factor)), tuple(votes))
    title = sought.title(f"efficiency gap, where a positive one favours {first}", is_count=False)
    return Objective(title, sought.sign, cost, tallies=votes)


def _on_places(sought: Sought, of_what: str, places: WeightedPlaces) -> Objective:
    return Objective(sought.title(of_what), sought.sign, places=weighted_places([places]))


def _cut_edges(problem: BaseProblem, sought: Sought) -> Objective:
    return _on_places(sought, "cut edges", edges_as_places(problem.graph, sought.sign))


def _of_counties(is_once: bool, problem: BaseProblem, sought: Sought) -> Objective:
    if problem.counties is None:
        raise InputError(f"to count the splits of counties, give {option('counties')}")
    places = in_a_column(problem.counties.as_labelled, sought.sign, is_once)
    return _on_places(sought, "divided counties" if is_once else "county splits", places)


def _of_places(is_once: bool, problem: BaseProblem, sought: Sought) -> Objective:
    if not isinstance(sought.splits, str):
        raise InputError(f"splits must name one column of places, not {sought.splits!r:.60}")
    name, of_node, _ = read_places(problem.graph, sought.splits)
    title = f"divided {name} places" if is_once else f"{name} splits"
    return _on_places(sought, title, in_a_column(of_node, sought.sign, is_once))


@frozen
class _Compactness(OutlineRule):
    factor: float

    def energy(self, area: Any, perimeter: Any) -> Any:
        return self.factor * polsby_popper_of(area, perimeter)


def _polsby_popper(problem: BaseProblem, sought: Sought) -> Objective:
    title = sought.title("mean Polsby-Popper score", is_count=False)
    return Objective(title, sought.sign, _Compactness(sought.sign / problem.districts))


def _signed(function: PenaltyFunction, sign: int, sums: Sums) -> Any:
    return None if (value := function(sums)) is None else sign * value


def _of_function(function: PenaltyFunction, problem: BaseProblem, sought: Sought) -> Objective:
    named = {name: column_numbers(problem.graph, name) for name in column_names(sought.tally)}
    tallies = {**problem.tallies, **named}
    title = sought.title(f"sum of {getattr(function, '__name__', 'a function')}", is_count=False)
    cost = Penalty(partial(_signed, function, sought.sign), tuple(tallies))
    return Objective(title, sought.sign, cost, tallies=tallies)


READERS: dict[str, Callable[[BaseProblem, Sought], Objective]] = {
    "majority_districts": _majority_districts,
    "seats": _seats,
    "efficiency_gap": _efficiency_gap,
    "cut_edges": _cut_edges,
    "county_splits": partial(_of_counties, False),
    "divided_counties": partial(_of_counties, True),
    "splits": partial(_of_places, False),
    "divided": partial(_of_places, True),
    "polsby_popper": _polsby_popper,
}


def read_objective(problem: BaseProblem, sought: Sought) -> Objective:
    """Return the objective. Refuse it if it lacks an argument, or is given one that it ignores."""
    if (sought.maximize is None) == (sought.minimize is None):
        raise InputError(
            f"optimize needs just one of {option('maximize')} and {option('minimize')}"
        )
    given = sought.minimize if sought.maximize is None else sought.maximize
    if callable(given):
        name, read, takes = "a function", partial(_of_function, given), tuple[str, ...](("tally",))
    elif isinstance(given, str) and given in OBJECTIVES:
        name, read, takes = given, partial(READERS[given]), OBJECTIVES[given]
        if takes and getattr(sought, takes[0]) is None:
            raise InputError(f"{name} needs {option(takes[0])}")
    else:
        raise InputError(
            f"optimize takes a score that is a sum over the districts: {', '.join(OBJECTIVES)}; or "
            f"in Python a function of one district's tallies. It cannot take {given!r:.60}"
        )
    for argument in Sought._fields[2:]:
        if getattr(sought, argument) is not None and argument not in takes:
            raise InputError(f"{option(argument)} has no part in {name}; leave it out")
    return read(problem, sought)

"""What a score is taken of: each election, each group, each column of places, or just the plan."""

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias, get_args

from ..formulas import in_formula
from .batches import UnitData

Topic: TypeAlias = Literal["partisan", "groups", "shape"]  # A plan gets a verdict on each.
TOPICS: tuple[Topic, ...] = get_args(Topic)


class Subject(NamedTuple):
    """One of the elections, groups or columns of places of which a score is taken.

    Attributes:
        number: Its place among those, from 0.
        suffix: What follows the score's name, as in "seats[2]" or "splits[TOWN]".
        words: Each field that the score's texts may have, and what stands for it.
        election: Its name, if it is one election.
    """

    number: int = 0
    suffix: str = ""
    words: tuple[tuple[str, str], ...] = ()
    election: str = ""


Subjects: TypeAlias = Callable[[UnitData], list[Subject]]


def _suffix(number: int) -> str:
    return f"[{number + 1}]" if number else ""


def each_election(units: UnitData) -> list[Subject]:
    """Return the elections. Texts may name the parties, as {first} and {second}.

    If there are several, {against} and {of_election} tell them apart. Otherwise those are empty.
    """
    subjects, are_several = [], len(units.elections) > 1
    for number, (first, second) in enumerate(units.elections):
        election = f"{first} against {second}"
        words = {
            "first": first,
            "second": second,
            "first_term": in_formula(first),
            "second_term": in_formula(second),
            "against": f" against {second}" if are_several else "",
            "of_election": f" for {election}" if are_several else "",
        }
        subjects.append(Subject(number, _suffix(number), tuple(words.items()), election))
    return subjects


def several_elections(units: UnitData) -> list[Subject]:
    """Return several elections as one subject, whose texts may name their {count}."""
    count = len(units.elections)
    return [Subject(words=(("count", str(count)),))] if count > 1 else []


def each_group(units: UnitData) -> list[Subject]:
    """Return the groups. Texts may name the columns, as {group} and {total}."""
    return [
        Subject(
            number, _suffix(number), (("group", in_formula(group)), ("total", in_formula(total)))
        )
        for number, (group, total) in enumerate(units.groups)
    ]


def each_column_of_places(units: UnitData) -> list[Subject]:
    """Return the columns whose splits are counted. Texts may name the {column}."""
    return [
        Subject(number, f"[{places.name}]", (("column", places.name),))
        for number, places in enumerate(units.places)
    ]


def places_with_counties(units: UnitData) -> list[Subject]:
    return each_column_of_places(units) if with_counties(units) else []


def with_incumbents(units: UnitData) -> list[Subject]:
    """Return the incumbents, if there are any. Texts may name their {column} and {count}."""
    return [
        Subject(words=(("column", name), ("count", f"{homes.sum():,.0f}")))
        for name, homes in units.incumbents.items()
    ]


def with_counties(units: UnitData) -> list[Subject]:
    return [] if units.county is None else [Subject()]


def with_polygons(units: UnitData) -> list[Subject]:
    return [] if units.outlines is None else [Subject()]


def always(_: UnitData) -> list[Subject]:
    return [Subject()]

"""States a problem as the settings of a run record."""

from typing import Any, cast

from ..district_statistics.tallies import tally_hashes
from ..files.records import Settings, has_rounded_bounds, in_order
from ..graph.model import digest
from ..rules.base import PlaceRule, Rule
from ..rules.table import RULES, of_kind
from .base import BaseProblem, several_seats, with_rounded_bounds


def _entries(problem: BaseProblem, kind: type[Rule]) -> list[dict[str, Any]]:
    """Return the entries of those rules of one kind that shape the law."""
    hashes = {places.name: digest(places.of_node) for places in problem.places}
    return [
        rule.entry | {"places": hashes[rule.column]} if isinstance(rule, PlaceRule) else rule.entry
        for rule in of_kind(kind, problem.rules)
        if not isinstance(rule, PlaceRule) or rule.weight
    ]


def settings_of(problem: BaseProblem) -> Settings:
    """Return a problem's settings, in which counties and columns are known by their hashes.

    What version 1 of the record lacks is there only if it shapes the law.
    """
    settings: dict[str, Any] = {
        "districts": list(range(problem.districts)),
        "least_weight": problem.bounds[0],
        "greatest_weight": problem.bounds[1],
        "counties": digest(problem.counties.of_node) if problem.counties else None,
        "tally": tally_hashes(problem.tallies),
        "law": problem.law,
    }
    if several_seats(problem):
        settings["seats"] = list(problem.seats)
        if not problem.has_rounded_bounds:
            settings["district_bounds"] = list(map(list, problem.district_bounds))
    for kind in RULES:
        if (entries := _entries(problem, kind)) or kind.version == 1:
            settings[kind.key] = entries
    if problem.merge:
        settings["merge"] = {"column": problem.merge.source, "units": digest(problem.merge.of_node)}
    if problem.counties and problem.counties.towns_above != 1:
        settings["towns_above"] = float(problem.counties.towns_above)
    return in_order(
        cast(Settings, settings), "districts least_weight greatest_weight counties hinges"
    )


def with_recorded_bounds(problem: BaseProblem, recorded: Settings) -> BaseProblem:
    """Return a problem with the bounds under which a stored run was drawn."""
    is_rounded = several_seats(problem) and has_rounded_bounds(recorded)
    return with_rounded_bounds(problem) if is_rounded else problem

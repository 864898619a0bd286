"""States a problem as the settings of a run record."""

from typing import Any, cast

from ..district_statistics.outlines import outline_hash
from ..district_statistics.tallies import tally_hashes
from ..files.records import Settings, has_rounded_bounds, in_order
from ..graph.model import digest
from ..rules.base import EdgeRule, PlaceRule, Rule
from ..rules.penalty import Penalty
from ..rules.table import RULES, of_kind
from .base import BaseProblem, several_seats, with_rounded_bounds


def _is_recorded(rule: Rule) -> bool:
    """Whether a rule shapes the law, and can be stated."""
    if isinstance(rule, PlaceRule | EdgeRule):
        return rule.weight != 0
    return not isinstance(rule, Penalty) or rule.words is not None


def _entries(problem: BaseProblem, kind: type[Rule]) -> list[dict[str, Any]]:
    hashes = {places.name: digest(places.of_node) for places in problem.places}
    return [
        rule.entry | {"places": hashes[rule.column]} if isinstance(rule, PlaceRule) else rule.entry
        for rule in filter(_is_recorded, of_kind(kind, problem.rules))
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
    if problem.outlines:
        settings["outlines"] = outline_hash(problem.graph)
    if regions := problem.regions:
        settings["regions"] = {
            "column": regions.source,
            "sizes": list(regions.sizes),
            "units": digest(regions.of_node),
        }
        if regions.freeze:
            settings["freeze"] = list(regions.freeze)
    if problem.counties and problem.counties.towns_above != 1:
        settings["towns_above"] = float(problem.counties.towns_above)
    return in_order(
        cast(Settings, settings), "districts least_weight greatest_weight counties hinges"
    )


def with_recorded_bounds(problem: BaseProblem, recorded: Settings) -> BaseProblem:
    """Return a problem with the bounds under which a stored run was drawn."""
    is_rounded = several_seats(problem) and has_rounded_bounds(recorded)
    return with_rounded_bounds(problem) if is_rounded else problem

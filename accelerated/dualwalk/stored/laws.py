"""Rebuilds the problem in a stored ensemble's record, and matches it with what the user states."""

from collections.abc import Iterable, Iterator
from itertools import compress
from operator import ne
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from dualwalk_reference.ties import PlanLaw

from ..analysis.scorecard import Scorecard
from ..errors import InputError
from ..files.records import RunRecord
from ..graph.model import Integers, digest, fingerprint
from ..options import flag
from ..problems.laws import EnsembleLaw, law_of, option_words, recorded_law
from ..problems.problem import Problem, arguments_of
from ..problems.shorthand import WIDEST_EPSILON
from ..problems.validity import county_faults
from ..reading.columns.county_labels import Columns
from ..reading.plans.ensembles import record_of_plans
from ..rules.base import PlaceRule, Rule
from ..rules.penalty import Penalty
from ..rules.table import RULES, of_kind


def seat_numbers(path: Path, card: Scorecard, record: RunRecord | None) -> Integers | None:
    """Return the card's number for each district of a file, if its record gives their seats.

    Refuse a record whose seats are not the card's.
    """
    if record is None:
        return None
    if (law := recorded_law(record)).seats != card.seats:
        raise InputError(
            f"{path} was drawn with {option_words(law)['seats']}, and can be judged only so"
        )
    return (
        np.argsort(np.argsort(np.negative(record.settings["seats"]), kind="stable"))
        if card.seats
        else None
    )


def _by_hashes(law: EnsembleLaw, kind: type[Rule]) -> list[str]:
    """Return a law's rules of one kind, with the hash of each column in place of its name."""
    hashes = law.hashes.places if issubclass(kind, PlaceRule) else law.hashes.columns
    entries = (rule.entry.values() for rule in of_kind(kind, law.rules))

    def hashed(value: Any) -> Any:
        return (
            list(map(hashed, value)) if isinstance(value, list) else hashes.get(str(value), value)
        )

    return sorted(repr(hashed(list(entry))) for entry in entries)


def _other_rules(problem: Problem, record: RunRecord) -> Iterator[str]:
    """Name the counties, rules, merged units and regions in which a record differs from a problem.

    Columns are known by their hashes, and so may have other names. But a hash depends on the order
    of the nodes, so on another graph they are known by their names.
    """
    stored = recorded_law(record)
    is_hashed = record.graph.sha256 == fingerprint(problem.graph) and record.command != "split"

    def parts(law: EnsembleLaw) -> list[Any]:
        if is_hashed:
            return [
                law.hashes.counties,
                *(_by_hashes(law, kind) for kind in RULES),
                law.hashes.merged,
                (law.hashes.regions, law.region_sizes, len(law.freeze)),
                law.hashes.outlines,
            ]
        rules = (of_kind(kind, law.rules) for kind in RULES)
        return [law.counties, *rules, law.merge, (law.regions, law.freeze), None]

    words = option_words(stored)
    causes = [
        f"other counties ({stored.counties or 'none'})",
        *(f"other rules or values in their columns ({words[kind.key]})" for kind in RULES),
        f"other merged units ({words['merge']})",
        f"other regions ({words['regions']}, and {words['freeze']})",
        "other polygons, or other areas and borders",
    ]
    return compress(causes, map(ne, parts(stored), parts(law_of(problem))))


def _check_same_law(problem: Problem, record: RunRecord) -> None:
    """Refuse stored plans whose record states another law than a user's `Problem`."""
    stated, stored = law_of(problem), recorded_law(record)
    differences = {
        f"the law {stored.name}": stored.name != stated.name,
        f"epsilon {stored.epsilon}": stored.epsilon not in (None, stated.epsilon),
        option_words(stored)["seats"]: stored.seats != stated.seats,
    }
    causes = [cause for cause, differs in differences.items() if differs]
    if causes := [*causes, *_other_rules(problem, record)]:
        way = "the one that drew them" if of_kind(Penalty, stored.rules) else "problem.graph"
        raise InputError(
            f"the stored plans are not of this Problem: they were drawn with {' and '.join(causes)}"
            f". To judge by their law, give {way} in its place"
        )


def _recorded_problem(stated: Problem, record: RunRecord, law: EnsembleLaw) -> Problem:
    """Return the problem that a record states, with the user's counties if those are the same.

    ReCom's gets the seam-weighted law, which is the nearer to its own. If the graph lacks the
    columns that the record names, an `InputError` says so.
    """
    settings = record.settings
    names = record.asked.get("counties", settings.get("counties"))
    is_same = stated.counties and settings.get("counties") == digest(stated.counties.of_node)
    epsilon = record.asked.get("epsilon", WIDEST_EPSILON)  # A split's own may suit no `Problem`.
    problem = Problem(
        stated.graph,
        law.seats or stated.districts,
        epsilon=epsilon,
        counties=stated.counties if is_same else Columns(names) if names else None,
        towns_above=None if is_same else settings.get("towns_above"),
        rules=law.rules,
        law="seam-weighted" if law.name == "recom" else cast(PlanLaw, law.name),
        merge=law.merge,
        regions=law.regions,
        freeze=(law.freeze[0], law.freeze[1:]) if law.freeze else None,
    )
    if causes := list(_other_rules(problem, record)):
        raise InputError(f"they were drawn with {' and '.join(causes)}")
    return problem


class StoredProblem(NamedTuple):
    """What is known of the problem of some stored plans, before they are read.

    Attributes:
        stated: The problem that the user's own arguments make.
        tolerance: Its ε, if the user gave one.
        recorded: The problem in the files' records, if they have any and it fits the graph.
        fault: If it does not fit, sentences that say so.
    """

    stated: Problem
    tolerance: float | None
    recorded: Problem | None = None
    fault: str = ""


def stored_problem(
    first_file: Path, stated: Problem, tolerance: float | None, *, is_whole: bool
) -> StoredProblem:
    """Read the problem in a file's record. If the user gave a whole `Problem`, it must be that."""
    if (record := record_of_plans(first_file)) is None:
        return StoredProblem(stated, tolerance)
    if is_whole:
        _check_same_law(stated, record)
        return StoredProblem(stated, tolerance, stated)
    if of_kind(Penalty, (law := recorded_law(record)).rules):
        fault = (
            "Their record has only the words and the hash of a Penalty, so no plan could be "
            "checked by it. In Python, give dualwalk.judge the Problem that drew them."
        )
        return StoredProblem(stated, tolerance, fault=fault)
    try:
        return StoredProblem(stated, tolerance, _recorded_problem(stated, record, law))
    except InputError as error:
        fault = (
            "The rules in their record do not fit this graph, so no plan could be checked by them: "
            f"{error}. Give the columns that they were drawn with, as by {flag('data')}."
        )
        return StoredProblem(stated, tolerance, fault=fault)


def evident_problem(
    stated: Problem, epsilon: float, plans: Iterable[NDArray[Any]]
) -> Problem | None:
    """Return as much of the stated problem as some plans with no record are seen to follow."""
    graph, counties, names = stated.graph, stated.counties, np.arange(stated.districts)
    faults = (
        fault
        for plan in plans
        for fault in (
            county_faults(graph, names, plan.astype(np.int64), counties) if counties else ()
        )
    )
    arguments: dict[str, Any] = {**arguments_of(stated), "epsilon": epsilon, "law": "seam-weighted"}
    if any(faults):
        arguments |= {"counties": None, "towns_above": None}
    try:
        return Problem(graph, sorted(stated.seats, reverse=True), **arguments)
    except InputError:  # They are too far off balance to have followed any.
        return None

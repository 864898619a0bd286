"""Rebuilds the problem in a stored ensemble's record, and matches it with what the user states."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..analysis.scorecard import Scorecard
from ..arguments import as_typed
from ..ensembles.laws import Law, law_of, option_words, recorded_law
from ..ensembles.problem import Problem, arguments_of, as_problem, check, law_options_of
from ..ensembles.tallies import tally_hashes
from ..ensembles.validity import county_faults
from ..errors import InputError
from ..files.records import RunRecord
from ..graph.model import Integers, digest, fingerprint
from ..options import flag
from ..reading.columns.county_labels import Columns
from ..reading.plans.ensembles import record_of_plans
from ..reports.model import LawHashes
from .evidence import law_hashes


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


def _hashes_of(problem: Problem) -> LawHashes:
    return law_hashes(
        {
            "counties": digest(problem.counties.of_node) if problem.counties else None,
            "hinges": [hinge._asdict() for hinge in problem.hinges],
            "tally": tally_hashes(problem.tallies),
            **law_options_of(problem),
        }
    )


def _priced(law: Law, hashes: LawHashes) -> list[tuple[str, float]]:
    """Return the hash of each column's places, with their price."""
    return sorted((dict(hashes.places)[column], price) for column, price in law.split_prices)


def _other_rules(problem: Problem, record: RunRecord) -> Iterator[str]:
    """Name the rules in which a record differs from a problem.

    Columns are known by their hashes, and so may have other names. But a hash depends on the order
    of the nodes, so on another graph they are known by their names.
    """
    stated, hashes = law_of(problem), _hashes_of(problem)
    stored, stored_hashes = recorded_law(record), law_hashes(record.settings)
    is_hashed = record.graph.sha256 == fingerprint(problem.graph) and record.command != "split"
    flags = option_words(stored)
    by_name_and_hash = {
        f"other counties ({stored.counties or 'none'})": (
            stored.counties != stated.counties,
            stored_hashes.counties != hashes.counties,
        ),
        "other hinges, or other values in their columns": (
            stored.hinges != stated.hinges,
            (stored.hinges, stored_hashes.columns) != (stated.hinges, hashes.columns),
        ),
        f"other prices or places ({flags['split_prices']})": (
            sorted(stored.split_prices) != sorted(stated.split_prices),
            _priced(stored, stored_hashes) != _priced(stated, hashes),
        ),
        f"other merged units ({flags['merge']})": (
            stored.merge != stated.merge,
            stored_hashes.merged != hashes.merged,
        ),
    }
    return (cause for cause, differs in by_name_and_hash.items() if differs[is_hashed])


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
        raise InputError(
            f"the stored plans are not of this Problem: they were drawn with {' and '.join(causes)}"
            ". To judge by their law, give problem.graph in its place"
        )


def _recorded_problem(stated: Problem, record: RunRecord, law: Law) -> Problem:
    """Return the problem that a record states, with the user's counties if those are the same.

    ReCom's gets the seam-weighted law, which is the nearer to its own. If the graph lacks the
    columns that the record names, an `InputError` says so.
    """
    settings = record.settings
    names = record.asked.get("counties", settings.get("counties"))
    is_same = stated.counties and settings.get("counties") == digest(stated.counties.of_node)
    problem = as_problem(
        stated.graph,
        law.seats or stated.districts,
        epsilon=record.asked.get("epsilon", settings.get("epsilon")),
        counties=stated.counties if is_same else Columns(names) if names else None,
        towns_above=None if is_same else settings.get("towns_above"),
        hinges=law.hinges,
        law="seam-weighted" if law.name == "recom" else law.name,
        split_prices=law.split_prices or None,
        merge=law.merge,
    )
    check(problem, "counties", "merge")
    if causes := list(_other_rules(problem, record)):
        raise InputError(f"they were drawn with {' and '.join(causes)}")
    return problem


class StoredRules(NamedTuple):
    """What is known of the rules that stored plans follow, before they are read.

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


def stored_rules(
    first_file: Path, stated: Problem, *, is_whole: bool, has_epsilon: bool
) -> StoredRules:
    """Read the rules in a file's record. If the user stated a whole `Problem`, they must be its."""
    tolerance = float(as_typed("epsilon", stated.epsilon)) if is_whole or has_epsilon else None
    if (record := record_of_plans(first_file)) is None:
        return StoredRules(stated, tolerance)
    if is_whole:
        _check_same_law(stated, record)
        return StoredRules(stated, tolerance, stated)
    law = recorded_law(record)
    try:
        return StoredRules(stated, tolerance, _recorded_problem(stated, record, law))
    except InputError as error:
        fault = (
            "The rules in their record do not fit this graph, so no plan could be checked by them: "
            f"{error}. Give the columns that they were drawn with, as by {flag('data')}."
        )
        return StoredRules(stated, tolerance, fault=fault)


def evident_problem(
    stated: Problem, epsilon: float, plans: Iterable[NDArray[Any]]
) -> Problem | None:
    """Return the rules that some plans with no record are seen to follow, of those stated."""
    graph, counties, names = stated.graph, stated.counties, np.arange(stated.districts)
    faults = (
        fault
        for plan in plans
        for fault in (
            county_faults(graph, names, plan.astype(np.int64), counties) if counties else ()
        )
    )
    arguments: dict[str, Any] = arguments_of(stated) | {"epsilon": epsilon, "law": "seam-weighted"}
    if any(faults):
        arguments |= {"counties": None, "towns_above": None}
    try:
        return Problem(graph, sorted(stated.seats, reverse=True), **arguments)
    except InputError:  # They are too far off balance to have followed any.
        return None

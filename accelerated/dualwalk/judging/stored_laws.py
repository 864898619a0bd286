"""Matches the law in a stored ensemble's record with the graph, and with what the user states."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..analysis.scorecard import Scorecard
from ..ensembles.laws import Law, law_of, option_flags, recorded_law
from ..ensembles.problem import Problem, law_options_of
from ..errors import InputError
from ..files.names import unzipped
from ..files.records import RunRecord, read_record
from ..graph.merging import Merging, read_merging
from ..graph.model import Graph, Integers, digest
from ..graph.places import Places, read_places
from ..reports.model import LawHashes
from .evidence import Evidence, law_hashes


def recorded_places(graph: Graph, paths: Sequence[Path]) -> list[Places]:
    """Return the places that had a price when these files were drawn, if the graph has them.

    A record that cannot be read is refused later, with its file.
    """
    found = list[Places]()
    with suppress(InputError):
        record = read_record(unzipped(paths[0])) if paths else None
        for column, _ in recorded_law(record).split_prices:
            with suppress(InputError):
                found.append(read_places(graph, column))
    return found


def seat_numbers(path: Path, card: Scorecard, record: RunRecord | None) -> Integers | None:
    """Return the card's number for each district of a file, if its record gives their seats.

    Refuse a record whose seats are not the card's.
    """
    if record is None:
        return None
    if (law := recorded_law(record)).seats != card.seats:
        raise InputError(
            f"{path} was drawn with {option_flags(law)['seats']}, and can be judged only so"
        )
    return (
        np.argsort(np.argsort(np.negative(record.settings["seats"]), kind="stable"))
        if card.seats
        else None
    )


def recorded_merging(
    graph: Graph, record: RunRecord | None, stated: Merging | None
) -> Merging | None:
    """Return the units that a record's plans kept whole, if they are stated or are in the graph."""
    if record is None or (recorded := record.settings.get("merge")) is None:
        return None
    with suppress(InputError):
        merging = stated or read_merging(graph, recorded["column"])
        if digest(merging.of_node) == recorded.get("units"):
            return merging
    return None


def _priced(law: Law, hashes: LawHashes) -> list[tuple[str, float]]:
    """Return the hash of each column's places, with their price."""
    return sorted((dict(hashes.places)[column], price) for column, price in law.split_prices)


def check_same_law(problem: Problem, evidence: Evidence) -> None:
    """Refuse stored plans whose record states another law than the problem's.

    Counties, priced places and merged units may have other names, if they are the same.
    """
    stated, hashes = law_of(problem), law_hashes(law_options_of(problem))
    stored, stored_hashes = evidence.law, evidence.source.law_hashes
    flags = option_flags(stored)
    differences = {
        f"the law {stored.name}": stored.name != stated.name,
        f"epsilon {stored.epsilon}": stored.epsilon not in (None, stated.epsilon),
        "other counties": evidence.counties is None and stored.counties != stated.counties,
        "other hinges": stored.hinges != stated.hinges,
        flags["seats"]: stored.seats != stated.seats,
        f"other prices or places ({flags['split_prices']})": (
            _priced(stored, stored_hashes) != _priced(stated, hashes)
        ),
        f"other merged units ({flags['merge']})": stored_hashes.merged != hashes.merged,
    }
    causes = [cause for cause, differs in differences.items() if differs]
    if stored.name and causes:
        raise InputError(
            f"the stored plans are not of this Problem: they were drawn with {' and '.join(causes)}"
            ". To judge by their law, give problem.graph in its place"
        )

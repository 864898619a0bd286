"""Reading counties from a column, from its first characters, or from a label for each node."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from ...arguments import Number, as_typed
from ...errors import InputError, some
from ...graph.counties import UNNAMED, Counties, heavier_text
from ...graph.model import Graph, Integers, origin_of, pieces_of, read_only, total_weight
from ...notes import note
from ...options import option
from ..lookup import column, folded, names_like
from ..tables.ids import ROUNDED, as_text, canonical_id
from .given_labels import LabelsLike, is_a, labels_by_node
from .labels import Labels, is_missing, numbered, places_where

PREFIX = re.compile(r"(.+):(\d{1,3})", re.S)
CENSUS_PREFIXES = (5, 11, 12)  # The digits of a county, a tract and a block group.
LOW_STATES = "1245689"  # The states whose codes begin with a zero, without it.
# One fewer than the digits in the Census's codes for tracts and precincts, and for blocks; and then
# for county subdivisions and block groups, which other codes are often as long as.
LIKELY_SHORT, SELDOM_SHORT = (10, 14), (9, 11)


class Columns(tuple[str, ...]):
    """Names of columns, which are never to be taken for labels, however few the nodes."""


CountiesLike: TypeAlias = LabelsLike | tuple[LabelsLike, LabelsLike] | Counties


def blank_positions(labels: Labels) -> list[int]:
    """Return the positions of the labels that mean no county, or no place.

    They are those that are missing, except that Nan and Na are the names of places.
    """
    missing = places_where(labels, is_missing)
    return [place for place in missing if str(labels[place]) not in ("Nan", "Na")]


def _are_mostly_odd(codes: Sequence[str], place: int) -> bool:
    return 4 * sum(int(code[place]) % 2 for code in codes) > 3 * len(codes)


def _may_have_lost_a_zero(codes: Sequence[str]) -> bool:
    """Return whether one state's codes may be the Census's, without their leading zero.

    Nearly every county has an odd number, which ends at the fifth digit, or else at the fourth.
    """
    if (longest := max(map(len, codes))) not in (*LIKELY_SHORT, *SELDOM_SHORT):
        return False
    fits_short, fits_whole = _are_mostly_odd(codes, 3), _are_mostly_odd(codes, 4)
    if longest in LIKELY_SHORT:
        return fits_short or not fits_whole
    return fits_short and not fits_whole


def _refuse_lost_zeros(name: str, texts: Sequence[str], length: int) -> None:
    """Refuse a prefix that is as long as a Census unit's, of codes that may have lost a zero."""
    by_state = defaultdict(list)
    for text in texts:
        if text.isdecimal() and len(text) > 4 and text[0] in LOW_STATES:
            by_state[text[:2]].append(text)
    short = next(filter(_may_have_lost_a_zero, by_state.values()), None)
    if short is None:
        return
    are_all_short = max(map(len, texts)) == max(map(len, short))
    if length in CENSUS_PREFIXES or (length == 4 and not are_all_short):
        shorter = f", or give {name}:4 for the counties" if are_all_short and length == 5 else ""
        raise InputError(
            f"{name} may have lost a leading zero, as in {short[0]!r}, and then its first {length} "
            f"characters name the wrong places. Export it again as text{shorter}. If the codes are "
            "whole, put their prefixes in a column of their own"
        )


def _prefixes(graph: Graph, name: str, length: int, topic: str) -> list[str]:
    """Return the first `length` characters of each value of a column, or of each node's id.

    Codes that a spreadsheet may have damaged are refused.
    """
    id_names = ("id", folded(origin_of(graph).id_column or "id"))
    is_id = not names_like(graph.columns, name) and folded(name) in id_names
    values = graph.nodes if is_id else column(graph.columns, name)
    blank, texts = set(blank_positions(values)), list(map(as_text, values))
    present = [text for place, text in enumerate(texts) if place not in blank]
    if length == 0:
        raise InputError(f"the prefix {name}:0 has no characters; a county's Census code has 5")
    if rounded := next(filter(ROUNDED.fullmatch, present), None):
        raise InputError(
            f"a spreadsheet has rounded {name} to scientific notation, as in {rounded!r}, so its "
            "prefixes cannot be read. Export it again as text"
        )
    if short := [text for text in present if len(text) < length]:
        raise InputError(
            f"{name} has values of fewer than {length} characters: {some(map(repr, short))}. If "
            "they have lost their leading zeros, export them again as text"
        )
    _refuse_lost_zeros(name, present, length)
    if present:
        note(topic, f"the first {length} characters of {name}, such as {present[0][:length]!r}")
    return ["" if place in blank else text[:length] for place, text in enumerate(texts)]


def read_labels(graph: Graph, given: Any, what: str, topic: str = "counties") -> Labels:
    """Return a label for each node, from labels, a column, or a prefix such as GEOID:5.

    Errors call the labels `what`, and notes have the `topic`.
    """
    is_prefix = isinstance(given, str) and not names_like(graph.columns, given)
    if is_prefix and (prefix := PREFIX.fullmatch(given)):
        return _prefixes(graph, prefix[1], int(prefix[2]), topic)
    if isinstance(given, list | tuple) and len(given) == len(graph.nodes):
        return given  # A label may itself be a tuple.
    labels = labels_by_node(graph, given, what)
    if len(labels) != len(graph.nodes):
        of_counties = "a column of counties, and perhaps a second of municipalities"
        raise InputError(
            f"{what} have {len(labels):,} labels for {len(graph.nodes):,} nodes. Give a label for "
            f"each node, or {of_counties if topic == 'counties' else 'the name of one column'}"
        )
    return labels


def _levels(graph: Graph, given: Any) -> Sequence[Any]:
    """Split what was given into the counties and, if there are any, the municipalities."""
    if isinstance(given, Columns) and len(given) > 2:
        raise InputError(
            f"{option('counties')} takes a column of counties, and perhaps a second of "
            f"municipalities; not {some(given)}"
        )
    if is_a(given, "pandas", "DataFrame") and given.shape[1] == 2:
        return [given.iloc[:, 0], given.iloc[:, 1]]
    if not isinstance(given, list | tuple) or len(given) not in (1, 2):
        return [given]
    are_columns = isinstance(given, Columns) or all(
        isinstance(level, str) and names_like(graph.columns, level) for level in given
    )
    return given if are_columns or len(given) != len(graph.nodes) else [given]


def _with_municipalities(
    graph: Graph, names: list[str], county: Integers, towns: Labels, seats: int, above: Fraction
) -> tuple[list[str], Integers, str]:
    """Replace each county that weighs `above` so many seats by its municipalities and the rest.

    Return the names of the resulting units, each node's unit, and a description for the note.
    """
    weights = np.zeros(len(names), np.int64)
    np.add.at(weights, county, graph.weights)
    is_heavy, heavier = weights > above * total_weight(graph) // seats, heavier_text(float(above))
    if not is_heavy.any():
        return names, county, f"; none is {heavier}, so no municipality is used"
    in_a_town = is_heavy[county]
    in_a_town[blank_positions(towns)] = False
    town_names, town = numbered([towns[node] for node in np.flatnonzero(in_a_town).tolist()])
    refuse_spellings(town_names.tolist(), "municipalities")
    of_node = np.zeros(len(county), np.int64)
    of_node[in_a_town] = town + 1
    pairs, unit = np.unique(np.column_stack([county, of_node]), axis=0, return_inverse=True)
    units = []
    for parent, town_number in pairs.tolist():
        if town_number:
            units.append(f"{town_names[town_number - 1]} in {names[parent]}")
        elif is_heavy[parent]:
            units.append(f"the rest of {names[parent]}")
        else:
            units.append(names[parent])
    heavy = [names[place] for place in np.flatnonzero(is_heavy).tolist()]
    description = (
        f"; {len(heavy):,} {heavier} ({some(heavy)}), replaced by "
        f"{np.count_nonzero(pairs[:, 1]):,} municipalities and whatever lies in none"
    )
    return units, unit.ravel(), description


def refuse_spellings(names: Sequence[Any], what: str) -> None:
    """Refuse names that differ only in case, spacing or zeros, and so may be one place or two."""
    spellings = defaultdict(list)
    for name in map(str, names):
        spellings[canonical_id(name)].append(repr(name))
    if alike := [" and ".join(group) for group in spellings.values() if len(group) > 1]:
        raise InputError(
            f"some {what} differ only in case, spacing or zeros: {some(alike, 3)}. Spell each in "
            "one way, or if they are different places, rename one"
        )


def _source(given: Any) -> tuple[str, ...]:
    """Return the names of the columns that were given, or `UNNAMED` if labels were."""
    levels = given if isinstance(given, list | tuple) and len(given) <= 2 else [given]
    return tuple(levels) if all(isinstance(level, str) for level in levels) else UNNAMED


def numbered_counties(graph: Graph, numbers: Sequence[int]) -> Counties:
    """Make counties from a number for each node. That has only one reading, and needs no note."""
    as_labelled = numbered(numbers)[1]
    piece = pieces_of(graph, as_labelled)
    firsts = np.unique(piece, return_index=True)[1].tolist()
    names = tuple(str(numbers[node]) for node in firsts)
    return Counties(read_only(piece), names, read_only(as_labelled))


def _checked_counties(graph: Graph, counties: Counties) -> Counties:
    """Return counties that have already been read, unless that was on another graph."""
    of_node = counties.of_node
    if len(of_node) != len(graph.nodes) or not np.array_equal(pieces_of(graph, of_node), of_node):
        raise InputError("these counties were read on another graph; give their column or labels")
    return counties


def no_municipalities() -> InputError:
    return InputError(
        f"{option('towns_above')} says which counties give way to their municipalities, and there "
        f"are none. Give both columns, as in {option('counties', ('COUNTY', 'TOWN'))}"
    )


def read_counties(
    graph: Graph, given: CountiesLike, seats: int, towns_above: Number | None = None
) -> Counties:
    """Read counties, and note how. A county that is in pieces becomes several.

    One that weighs more than `towns_above` of the plan's `seats`, or more than one seat by default,
    gives way to any municipalities.
    """
    above = as_typed("towns_above", 1 if towns_above is None else towns_above)
    if isinstance(given, Counties):
        if towns_above is not None and above != given.towns_above:
            raise no_municipalities()
        return _checked_counties(graph, given)
    if isinstance(given, Iterator):
        given = list(given)
    first, *second = _levels(graph, given)
    labels = read_labels(graph, first, "the counties")
    if blank := blank_positions(labels):
        raise InputError(
            f"these nodes have no county, but a label such as {labels[blank[0]]!r}: "
            f"{some(repr(graph.nodes[node]) for node in blank)}. Give each of them one, if only a "
            "county of its own"
        )
    distinct, as_labelled = numbered(labels)
    unit = as_labelled
    names = list(map(str, distinct.tolist()))
    refuse_spellings(names, "counties")
    text = f"{len(names):,}" + (f" in {first}" if isinstance(first, str) else "")
    if second and second[0] is not None:
        towns = read_labels(graph, second[0], "the municipalities")
        names, unit, description = _with_municipalities(graph, names, unit, towns, seats, above)
        text += description
    elif towns_above is not None:
        raise no_municipalities()
    piece = pieces_of(graph, unit)
    unit_of_piece = unit[np.unique(piece, return_index=True)[1]]
    broken = np.flatnonzero(np.bincount(unit_of_piece) > 1).tolist()
    if broken:
        text += (
            f"; {len(broken):,} in pieces ({some(names[place] for place in broken)}), and each "
            f"piece counts as a county, which makes {len(unit_of_piece):,}"
        )
    if is_trivial := len(unit_of_piece) in (1, len(graph.nodes)):
        each = "holds every node" if len(unit_of_piece) == 1 else "is one for each node"
        text += f", which {each} and so keeps nothing whole"
    note("counties", text, is_doubtful=bool(broken) or is_trivial)
    piece_names = tuple(names[place] for place in unit_of_piece.tolist())
    return Counties(read_only(piece), piece_names, read_only(as_labelled), _source(given), above)

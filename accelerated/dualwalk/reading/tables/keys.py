"""Recognising keys, the columns that could identify units, by their names and values."""

import re
from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from ...graph.model import Graph, origin_of
from ...graph.origin import Origin
from ..lookup import POPULATION_NAME
from .ids import as_text

ID_NAME = re.compile(
    r"(.*[\W_])?(u?ids?|nodes?|units?|code|key|precinct|vtd|block)[\d_]*|.*(geo_?id|fips|gisjoin|(vtd|block|precinct)id|vtdst).*",
    re.I,
)
ROW_NAME = re.compile(
    r"(.*[\W_])?(o?fid|oid|objectid|rowid)[\d_]*|index|row|(column|unnamed:) \d+|.*level_\d.*|",
    re.I,
)
CENSUS_ID = re.compile(r"^geo_?id\d*$", re.I)
NUMERIC = re.compile(r"([+-]?[\d.,'’ ]+(e[+-]?\d+)?)?", re.I)
SAMPLE_SIZE = 1000


class Units(NamedTuple):
    """The graph's side of a join: the ids, columns and origin of a `Graph` or a `Draft`."""

    ids: Sequence[Hashable]
    columns: Mapping[str, Sequence[Any]]
    origin: Origin


def units_of(graph: Graph) -> Units:
    return Units(graph.nodes, graph.columns, origin_of(graph))


def is_id_name(name: str) -> bool:
    """Return whether a column's name suggests ids (GEOID), and not row numbers (FID)."""
    return bool(ID_NAME.fullmatch(name)) and not ROW_NAME.fullmatch(name)


def sample_of(values: Sequence[Any]) -> list[str]:
    """Return up to `SAMPLE_SIZE` evenly spaced values, as text."""
    return [as_text(value) for value in values[:: 1 + len(values) // SAMPLE_SIZE]]


def is_mostly_distinct(texts: Sequence[str]) -> bool:
    return 2 * len(set(texts)) > len(texts)


def is_serial(sample: Sequence[str], size: int) -> bool:
    """Return whether the sample could be row numbers, in a table that now has `size` rows.

    Up to half of the rows may have been removed since they were numbered.
    """
    return all(
        text.isdecimal() and len(text) < 10 and int(text) <= 2 * size and text == str(int(text))
        for text in sample
    )


def are_in_order(texts: Sequence[str]) -> bool:
    """Return whether these could be row numbers, each greater than the one before."""
    return is_serial(texts, len(texts)) and all(a < b for a, b in pairwise(map(int, texts)))


def is_count(name: str, sample: Sequence[str]) -> bool:
    """Return whether a column looks like a quantity, and not a code or a name.

    Digits are taken for a code if they keep leading zeros, or are all of one length, and long.
    """
    if is_id_name(name) or not all(map(NUMERIC.fullmatch, sample)):
        return False
    if POPULATION_NAME.search(name) or not all(map(str.isdecimal, sample)):
        return True
    lengths = set(map(len, sample))
    has_zeros = any(len(text) > 1 and text[0] == "0" for text in sample)
    return not (has_zeros or (len(lengths) == 1 and min(lengths) >= 5))


def id_columns(units: Units) -> list[str]:
    """Return the names of the columns whose values a user may give in place of the nodes' ids."""
    samples = {
        name: sample_of(values) for name, values in units.columns.items() if is_id_name(name)
    }
    return [
        name
        for name, sample in samples.items()
        if is_mostly_distinct(sample) and not is_serial(sample, len(units.ids))
    ]

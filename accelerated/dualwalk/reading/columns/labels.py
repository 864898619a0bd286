"""Reading the labels of districts as people write them, and numbering the districts from 0."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, some
from ...graph.model import Graph, Integers, population_text
from ...options import drop_advice
from .label_spellings import check_spellings
from .numbers import as_number, is_blank

# How spreadsheets, data frames and the Census mark a missing label of any kind.
NO_LABEL = re.compile(r"nan?|inf|n/a|<na>|null|none|z{2,}|#.+[!?]|#n/a", re.I)
# How people say that a unit has no district. A county or a town may be called so.
NO_DISTRICT = re.compile(
    r"[(<\[]?((un|not[\s_-]*)(assigned|allocated|districted|known)|no[\s_-]*(district|data)|none|"
    r"undefined|.*not defined|missing|blank|empty|nil|tbd|n\.a\.?)[)>\]]?",
    re.I,
)


Labels: TypeAlias = Sequence[Any] | NDArray[Any]


def are_integers(labels: object) -> bool:
    """Return whether the labels are a flat array of integers, which need not be read one by one."""
    if not isinstance(labels, np.ndarray) or np.ma.isMaskedArray(labels) or labels.ndim != 1:
        return False
    return labels.dtype.kind in "iu" and bool((abs(labels.astype(float)) < 2**53).all())


def is_missing(label: Any) -> bool:
    """Return whether a label is blank, or is a mark such as NA or ZZ."""
    return is_blank(label) or bool(NO_LABEL.fullmatch(str(label)))


def is_unassigned(label: Any) -> bool:
    """Return whether a district's label is missing, or is a word for none such as Unassigned."""
    text = str(label).strip()
    return is_missing(label) or is_missing(text) or bool(NO_DISTRICT.fullmatch(text))


def places_where(labels: Labels, is_none: Callable[[Any], bool]) -> list[int]:
    """Return the positions of the labels that mean none, by this test. An integer never does.

    A label is known by its text, so each distinct text is tested once.
    """
    if are_integers(labels):
        return []
    texts = list(map(str, labels))
    by_text = dict(zip(texts, labels, strict=True))
    blank = {text for text, label in by_text.items() if is_none(label)}
    return [place for place, text in enumerate(texts) if text in blank] if blank else []


def unassigned_advice(graph: Graph, places: Sequence[int]) -> str:
    """Return advice on what to do about the unassigned nodes at `places`, with their population."""
    weight = graph.weights[places].sum()
    people = (
        f"They have population {population_text(graph, weight)}" if weight else "They are empty"
    )
    flag = drop_advice([graph.nodes[place] for place in places])
    return f"{people}. Assign them, or leave them out with {flag}"


def _as_integer(label: str) -> int | None:
    """Return the integer that a label spells, or None if it spells none.

    So 1, "1" and "1.0" are one district. But "01" is a code, and keeps its zero.
    """
    number = as_number(unicodedata.normalize("NFKC", label))
    if number is None or re.match(r"0\d", label) or abs(number) >= 2**62 or number != int(number):
        return None
    return int(number)


def numbered(labels: Labels) -> tuple[NDArray[Any], Integers]:
    """Return the distinct labels in order, and the index of each label among them.

    Labels become integers if all of them are plain whole numbers, and text otherwise.
    """
    if are_integers(labels):
        return np.unique(np.asarray(labels, np.int64), return_inverse=True)
    label_texts = list(map(str, labels))
    distinct = list(set(label_texts))
    composed = [unicodedata.normalize("NFC", text) for text in distinct]  # é has two encodings.
    texts, ranks = np.unique(np.array(composed, str), return_inverse=True)
    rank_of = dict(zip(distinct, ranks.tolist(), strict=True))
    places = np.fromiter(map(rank_of.__getitem__, label_texts), np.int64, len(label_texts))
    integers = [_as_integer(text) for text in texts.tolist()]
    if None not in integers:
        names, merged = np.unique(np.array(integers), return_inverse=True)
        return names, merged[places]
    if all(text.isdecimal() for text in texts):
        order = np.array(sorted(range(len(texts)), key=lambda place: int(texts[place])))
        return texts[order], np.argsort(order)[places]
    return texts, places


def numbered_by_node(graph: Graph, labels: Labels) -> tuple[NDArray[Any], Integers]:
    """Return `numbered` of the labels, after checking that they give every node one district."""
    if len(labels) != len(graph.nodes):
        raise InputError(f"the plan has {len(labels):,} labels for {len(graph.nodes):,} nodes")
    if blank := places_where(labels, is_unassigned):
        nodes = some(repr(graph.nodes[place]) for place in blank)
        advice = unassigned_advice(graph, blank)
        raise InputError(f"the plan gives no district to these nodes: {nodes}. {advice}")
    names, places = numbered(labels)
    if names.dtype.kind != "i":
        check_spellings(graph, names.tolist(), places)
    return names, places

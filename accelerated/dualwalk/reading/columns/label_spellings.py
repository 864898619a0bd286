"""Refusing a label that is no district: another's misspelling, a list, or a word among numbers.

Any of these could be a true name, as "a" is beside "A". Nothing shows that, so it must be renamed.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...errors import InputError, some
from ...graph.model import Graph, Integers
from ...options import option

TITLE = re.compile(r"^(district|dist|cd|hd|sd|no|d)\b\W*|^(district|dist|cd|hd|sd|d)_*(?=\d)")
SEPARATORS = re.compile(r"\s*(?:[,;|/&+]|\band\b|\bor\b)\s*|(?<=\d)[\s-]+(?=\d)")


class _Doubt(NamedTuple):
    """Why some labels may be no districts, and what to do if so. `places` index the labels."""

    places: list[int]
    cause: str
    advice: str


def _plain_form(label: str) -> tuple[str | int, ...]:
    """Return a label's words and numbers, which are the same for "CD-01", "1.0" and "[1]"."""
    text = unicodedata.normalize("NFKC", label).casefold().strip()
    text = re.sub(r"(?<=\d)([.,]0+|st|nd|rd|th)$", "", TITLE.sub("", text) or text)
    parts = re.findall(r"^-(?=\d)|\d{1,18}|[^\W\d_]+", text)
    return tuple(int(part) if part.isdecimal() else part for part in parts) or (text,)


def _is_number(form: tuple[str | int, ...]) -> bool:
    return len(form) == 1 and isinstance(form[0], int)


def _each_doubt(names: tuple[str, ...]) -> Iterator[_Doubt]:
    forms, places_by_form = list(map(_plain_form, names)), defaultdict(list)
    for place, form in enumerate(forms):
        places_by_form[form].append(place)
    for places in places_by_form.values():
        if len(places) > 1:
            cause = f"{' and '.join(repr(names[place]) for place in places)} may be one district"
            yield _Doubt(places, cause, "Spell each district in one way")
    has_digit = [any(map(str.isdecimal, name)) for name in names]
    are_numbers = 2 * sum(map(_is_number, forms)) >= len(names)
    for place, name in enumerate(names):
        parts = [_plain_form(part) for part in SEPARATORS.split(name) if part]
        if len(parts) > 1 and all(
            part in places_by_form or (are_numbers and _is_number(part)) for part in parts
        ):
            yield _Doubt([place], f"{name!r} may list several districts", "Give each unit one")
        elif not has_digit[place] and 2 * sum(has_digit) > len(names):
            advice = f"Assign its units, or leave them out with {option('drop')}"
            yield _Doubt([place], f"{name!r}, among numbers, may mean no district", advice)


@lru_cache(maxsize=16)  # The plans of an ensemble all have the same labels.
def _first_doubt(names: tuple[str, ...]) -> _Doubt | None:
    return next(_each_doubt(names), None)


def check_spellings(graph: Graph, names: list[str], plan: Integers) -> None:
    """Refuse doubtful labels. `plan` indexes the `names`."""
    if (doubt := _first_doubt(tuple(names))) is None:
        return
    places, cause, advice = doubt
    least = places[np.bincount(plan, graph.weights)[places].argmin()]
    nodes = some(repr(graph.nodes[node]) for node in np.flatnonzero(plan == least).tolist())
    raise InputError(
        f"the plan's label{'s' if len(places) > 1 else ''} {cause}. These nodes have "
        f"{names[least]!r}: {nodes}. {advice}. If they are a district, give it a number of its own"
    )

"""Comparing the user's ids across files, and explaining why some do not match.

Ids are compared as text. A spreadsheet often damages them, by dropping leading zeros or by
formatting them as numbers, and that is recognised so that a message can name the cause.
"""

import re
from collections import Counter
from collections.abc import Collection, Hashable, Sequence
from typing import Any, TypeVar

from ...errors import InputError, some
from ...options import option
from ..lookup import folded

ROUNDED = re.compile(r"\d(?:[.,]\d+)?E\+\d+|\d[.,]\d+E\d+", re.I)
CENSUS_BLOCK = re.compile(r"\d{15}")
# How the digits of an id may have been formatted: a description for messages, and a pattern.
NUMBER_FORMATS = {
    "a decimal part, as when a spreadsheet has read them as numbers": r"(\d+)[.,]0{1,2}",
    "thousands marks, as when a spreadsheet has formatted them": r"(\d\d?\d?(?:[,.\s]\d{3})+)",
}
CENSUS_PREFIXED = re.compile(r"\w{7}US(\w+)")
FORMATTED_ID = re.compile("|".join([*NUMBER_FORMATS.values(), CENSUS_PREFIXED.pattern]))

Id = TypeVar("Id", bound=Hashable)


def as_text(node: Any) -> str:
    """Return an id as trimmed text. None becomes "", and a whole float such as 7.0 becomes "7"."""
    if node is None:
        return ""
    return str(int(node) if isinstance(node, float) and node.is_integer() else node).strip()


def canonical_id(text: str) -> str:
    """Return the canonical form of an id, which survives any spreadsheet damage but rounding.

    It is `folded`, and has no leading zeros, thousands marks, decimal zeros, or Census prefix.
    """
    if not text.isdecimal():
        if "/" in text:  # It is a key of several columns.
            return "/".join(map(canonical_id, text.split("/")))
        if formatted := FORMATTED_ID.fullmatch(text):
            text = re.sub(r"[,.\s]", "", formatted[formatted.lastindex or 0])
        text = folded(text)
    return text.lstrip("0") or text[:1]


def damage_in(keys: Collection[str], ids: Collection[str]) -> str | None:
    """Return a message on how `keys` and `ids` were damaged and what to do, or else None."""
    advice = "Export the ids again as text, and do not save the file from a spreadsheet"
    if rounded := next(filter(ROUNDED.fullmatch, (*keys, *ids)), None):
        return (
            f"A spreadsheet has rounded ids to scientific notation, as in {rounded!r}, and their "
            f"last digits are lost. {advice}"
        )
    id_by_canonical = {canonical_id(text): text for text in ids}
    for key in keys:
        if (text := id_by_canonical.get(canonical_id(key), key)) != key:
            if folded(key) == folded(text):
                return f"{key!r} and {text!r} differ only in case or spacing. Spell them alike"
            if CENSUS_PREFIXED.fullmatch(key) or CENSUS_PREFIXED.fullmatch(text):
                return (
                    f"Ids differ as {key!r} and {text!r} do: some have the Census's prefix. Take "
                    "off their first nine characters, which end in US"
                )
            for cause, pattern in NUMBER_FORMATS.items():
                if re.fullmatch(pattern, key) or re.fullmatch(pattern, text):
                    return f"Ids differ as {key!r} and {text!r} do: some have {cause}. {advice}"
            return (
                f"Leading zeros differ, as in {key!r} and {text!r}: a spreadsheet drops leading "
                f"zeros when it reads ids as numbers. {advice}"
            )
    return None


def are_blocks(keys: Collection[str]) -> bool:
    """Return whether most of the keys look like the 15-digit ids of census blocks."""
    return 2 * sum(1 for key in keys if CENSUS_BLOCK.fullmatch(key)) > len(keys)


def repeats_in(ids: Collection[Id]) -> list[Id]:
    """Return the ids that occur more than once."""
    if len(set(ids)) == len(ids):
        return []
    return [node for node, count in Counter(ids).items() if count > 1]


def require_distinct(ids: Collection[Hashable], where: str) -> None:
    if repeated := repeats_in(ids):
        advice = damage_in(list(map(as_text, repeated)), ()) or "Merge or remove the repeats"
        raise InputError(f"{where} repeats these ids: {some(map(repr, repeated))}. {advice}")


def places_among(ids: Sequence[Hashable], wanted: Sequence[Any]) -> list[int]:
    """Return the position in `ids` of each wanted id, or -1.

    It is matched as itself, or else as text, or else `folded` if no other id folds alike.
    """
    exact = {node: place for place, node in enumerate(ids)}
    if -1 not in (places := [exact.get(node, -1) for node in wanted]):
        return places
    textual, texts = {as_text(node): at for node, at in exact.items()}, list(map(as_text, wanted))
    by_folded = {folded(text): place for text, place in textual.items()}
    for side in (textual, set(texts)):
        for shared in repeats_in(list(map(folded, side))):
            by_folded.pop(shared, None)
    return [
        textual.get(text, by_folded.get(folded(text), -1)) if place < 0 else place
        for text, place in zip(texts, places, strict=True)
    ]


class UnknownIdsError(InputError):
    """The error that some `ids`, which were to be dropped, are not in the graph."""

    ids: Sequence[Any]


def _unknown_text(where: str, unknown: Collection[Any], ids: Sequence[Hashable]) -> str:
    damage = damage_in(list(map(as_text, unknown)), list(map(as_text, ids)))
    advice = damage or f"The graph's ids look like {some(map(repr, ids[:3]))}"
    return f"{where} names nodes that are not in the graph: {some(map(repr, unknown))}. {advice}"


def unknown_drops(unknown: Sequence[Any], ids: Sequence[Hashable]) -> UnknownIdsError:
    error = UnknownIdsError(_unknown_text(option("drop"), unknown, ids))
    error.ids = unknown
    return error


def places_of(ids: Sequence[Hashable], wanted: Sequence[Any], where: str) -> list[int]:
    """Return the position in `ids` of each wanted id, or raise an error that blames `where`."""
    if -1 in (places := places_among(ids, wanted)):
        unknown = {node: 0 for node, place in zip(wanted, places, strict=True) if place < 0}
        raise InputError(_unknown_text(where, unknown, ids))
    return places

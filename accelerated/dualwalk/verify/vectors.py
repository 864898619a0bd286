"""Load the conformance vectors, and compare an answer with theirs.

A vector is a question with the reference's answer to it. Together they fix what a seed draws.
"""

import json
from collections.abc import Collection
from importlib.resources import files
from typing import Any

from .answers import ANSWERS
from .kinds import REQUIRED

# The first file's kinds are those that every port knows, so that it can read the file whole.
FILES = (
    "vectors.json",
    "search_vectors.json",
    "county_vectors.json",
    "smc_vectors.json",
    "seam_vectors.json",
    "rule_vectors.json",
    "seat_vectors.json",
)
PLAIN_KINDS = ("generator", "split", "chain")


def load_vectors(kinds: Collection[str] = PLAIN_KINDS) -> list[dict[str, Any]]:
    listed = (json.loads(files(__package__).joinpath(name).read_bytes()) for name in FILES)
    return [
        vector
        for file in listed
        for vector in file["vectors"]
        if vector["question"]["kind"] in kinds
    ]


def as_sent(answer: dict[str, Any]) -> Any:
    """Return an answer as it is after a round trip through JSON, with lists for tuples."""
    return json.loads(json.dumps(answer))


def reference_answer(question: dict[str, Any]) -> Any:
    return as_sent(ANSWERS[question["kind"]](question))


def difference(vector: dict[str, Any], answer: Any) -> str | None:
    """Describe the first value of an answer that differs from the vector's, or return None.

    Values are compared in the order in which they are worked out.
    """
    if not isinstance(answer, dict):
        return "the answer is not a JSON object"
    for name, expected in vector["answer"].items():
        if name not in answer:
            if name in REQUIRED[vector["question"]["kind"]]:
                return f"{name} is missing"
        elif (given := answer[name]) != expected:
            while (
                isinstance(given, list)
                and isinstance(expected, list)
                and len(given) == len(expected)
            ):
                at = next(place for place, item in enumerate(given) if item != expected[place])
                name, given, expected = f"{name}[{at}]", given[at], expected[at]
            return f"{name} is {str(given)[:60]}, not {str(expected)[:60]}"
    return None

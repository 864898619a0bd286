"""The conformance vectors pin the draws: after a release, these answers never change."""

import pytest

from dualwalk.verify.vectors import REQUIRED, load_vectors, reference_answer

from .mistakes import MISTAKES

VECTORS = load_vectors(REQUIRED)


@pytest.mark.parametrize("vector", VECTORS, ids=lambda vector: vector["name"])
def test_the_reference_gives_every_value_of_the_vector(vector):
    assert reference_answer(vector["question"]) == vector["answer"]


@pytest.mark.parametrize("mistake", MISTAKES)
def test_the_required_fields_alone_catch_the_mistake(monkeypatch, mistake):
    def catches(vector):
        answer = reference_answer(vector["question"])
        return any(answer[name] != vector["answer"][name] for name in REQUIRED[among["kind"]])

    replacement, among = MISTAKES[mistake]
    monkeypatch.setattr(*replacement, raising=replacement[1] != "sorted")
    assert any(
        catches(vector) for vector in VECTORS[::-1] if among.items() <= vector["question"].items()
    )

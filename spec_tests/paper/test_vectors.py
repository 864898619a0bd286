"""The conformance vectors pin the draws: after a release, these answers never change."""

import pytest

from dualwalk.verify.vectors import load_vectors, reference_answer


@pytest.mark.parametrize("vector", load_vectors(), ids=lambda vector: vector["name"])
def test_the_reference_gives_every_value_of_the_vector(vector):
    assert reference_answer(vector["question"]) == vector["answer"]

"""The records that `attempts`, `split` and `stream_splits` return."""

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from ..graph.model import Integers


@frozen(eq=False)
class Attempts:
    """The counts from a run of attempts, each of which draws one spanning tree.

    Attributes:
        cut_counts: The balanced edges in each tree; 0 is the paper's ⊥.
        steps: The walk steps of each attempt. Algorithm 1 in the reference engine walks from other
            faces than the compiled engines do, so its steps differ from theirs.
        seed: The seed given, or the one that was drawn.
        method: "dual" or "primal".
        engine: The engine that ran, or "scalar+cuda" once a GPU has joined in.
    """

    cut_counts: Integers
    steps: Integers
    seed: int
    method: str
    engine: str


@frozen(eq=False)
class Splits:
    """Accepted splits, in the order of their attempts.

    Attributes:
        assignments: A row of 0 and 1 for each split, in the order of the graph's nodes. The first
            node is always in part 0.
        cut_counts: The balanced edges in each split's tree.
        seam_lengths: The edges between the two parts.
        attempt_indices: The attempt, counted from 0, that gave each split.
        attempts: How many attempts the run has made so far.
        max_cuts: The bound M that the law used; None under "recom".
        seed: The seed given, or the one that was drawn.
        method: "dual" or "primal".
        engine: The engine that ran, or "scalar+cuda" once a GPU has joined in.
    """

    assignments: NDArray[np.int8]
    cut_counts: Integers
    seam_lengths: Integers
    attempt_indices: Integers
    attempts: int
    max_cuts: int | None
    seed: int
    method: str
    engine: str

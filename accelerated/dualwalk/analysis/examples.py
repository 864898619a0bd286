"""Keeps some whole plans of an ensemble, for the maps that its scores alone cannot give."""

import zlib
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..particles.results import systematic
from .batches import Floats, PlanBatch
from .diagnostics import Draws
from .scorecard import Scorecard
from .scores import Score

MOST_EXAMPLES = 500
PLANS_AT_ONCE = 50


def packed(plan: NDArray[np.integer]) -> bytes:
    """Compress a plan whose districts are numbered from 0."""
    return zlib.compress(plan.astype(np.int16).tobytes(), 1)


def unpacked(plans: Iterable[bytes]) -> Iterator[NDArray[np.int16]]:
    return (np.frombuffer(zlib.decompress(plan), np.int16) for plan in plans)


def chosen_examples(draws: Draws, candidates: Sequence[Sequence[bytes]]) -> tuple[bytes, ...]:
    """Return some plans that count equally and follow the ensemble's law, in its order.

    `candidates` has an entry for each plan of each chain, run or file. Evenly spaced ones are
    packed, and share the weight of all. The rest are empty.
    """
    by_source = np.split(draws.pooled_weights, np.cumsum(list(map(len, candidates)))[:-1])
    plans, weights = list[bytes](), list[float]()
    for entries, of_rows in zip(candidates, by_source, strict=True):
        of_candidates = of_rows[list(map(bool, entries))]
        if of_candidates.any():
            plans += filter(None, entries)
            weights += (of_candidates / of_candidates.sum() * of_rows.sum()).tolist()
    if not plans:
        return ()
    chosen = systematic(np.array(weights), min(MOST_EXAMPLES, len(plans)), 0.5)
    return tuple(plans[index] for index in chosen)


def mean_by_unit(card: Scorecard, score: Score, plans: Sequence[NDArray[np.integer]]) -> Floats:
    """Return, for each unit, the mean over some plans of a ranked score in the unit's district."""
    total = np.zeros(len(card.graph.nodes))
    for start in range(0, len(plans), PLANS_AT_ONCE):
        some = np.array(plans[start : start + PLANS_AT_ONCE], np.int64)
        total += np.take_along_axis(score.unsorted(PlanBatch(card, list(some))), some, 1).sum(
            axis=0
        )
    return total / len(plans)

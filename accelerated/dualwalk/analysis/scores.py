"""Scores of plans, from their districts' tallies."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ..ensembles.hinges import Hinge
from ..ensembles.tallies import Tallied
from ..ensembles.task import ChainTask


def ranked_shares(sums: NDArray[np.float64], districts: int) -> NDArray[np.float64]:
    """From rows of tallies, the first column's share of the first two, lowest district first.

    A district with no votes counts as an even split.
    """
    first, second = sums[:, :districts], sums[:, districts : 2 * districts]
    shares = np.divide(
        first, first + second, out=np.full(first.shape, 0.5), where=first + second != 0
    )
    return np.sort(np.asarray(shares, np.float64).clip(0, 1), axis=1)


def vote_columns(tallied: Tallied, asked: Sequence[str]) -> list[str]:
    """The first two tallies that were asked for are votes, unless one of them has signs."""
    votes = list(dict.fromkeys(asked))[:2]
    return [] if len(votes) < 2 or any((tallied[own] < 0).any() for own in votes) else votes


def vote_shares(task: ChainTask, plan: NDArray[np.integer]) -> NDArray[np.float64]:
    """One plan's ranked shares, of its first two tallies."""
    shares: NDArray[np.float64] = ranked_shares(task.sums(plan).reshape(1, -1), task.districts)[0]
    return shares


def districts_reaching(hinge: Hinge, sums: Mapping[str, NDArray[np.float64]]) -> NDArray[np.int64]:
    """By plan, how many have a share at the target or above."""
    return np.asarray((hinge.share(sums) >= hinge.target).sum(axis=1), np.int64)


def county_splits(plan: NDArray[np.integer], county: NDArray[np.integer]) -> int:
    """The sum over counties of the districts that each touches, less one. Both count from 0."""
    touches = np.bincount(county * (int(plan.max()) + 1) + plan)
    return int(np.count_nonzero(touches) - np.count_nonzero(np.bincount(county)))

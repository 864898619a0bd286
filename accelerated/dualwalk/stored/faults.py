"""Checks a stored file's plans for pieces and balance as they are read, and words any faults."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ..analysis.scorecard import Scorecard
from ..caching import cached_per_object
from ..errors import InputError
from ..files.records import RunRecord
from ..graph.model import Graph, Integers
from ..kernels.pieces import piece_counts
from ..kernels.records import Edges
from ..lowering import native
from ..options import flag, option
from ..problems.laws import recorded_law
from ..reports.model import StoredFile
from ..reports.wording import imbalance_text
from ..tables.padding import capacity_for, padded, power_of_two, scalar

MAX_PIECES = 4  # For each district. With more, the nodes are surely in another order.
MAX_IMBALANCE = 0.1  # Of plans whose tolerance is not stated. Legislatures allow about half.
CELLS_AT_ONCE, MOST_AT_ONCE = 2**20, 256


@cached_per_object
def _edge_table(graph: Graph) -> Edges:
    capacity = power_of_two(64, len(graph.edges))
    return Edges(scalar(len(graph.edges)), *(padded(ends, capacity) for ends in graph.edges.T))


class PieceCheck:
    """The search of a file for plans with a district in pieces. `broken` has their numbers."""

    def __init__(self, path: Path, card: Scorecard) -> None:
        capacity = capacity_for(len(card.graph.nodes))
        rows = max(1, min(MOST_AT_ONCE, CELLS_AT_ONCE // capacity))
        self._path, self._card, self._plans = path, card, np.zeros((rows, capacity), np.int16)
        self._waiting, self.broken = list[int](), list[int]()

    def add(self, number: int, plan: Integers) -> None:
        """Take the file's next plan. Numbers count from 1."""
        self._plans[len(self._waiting), : len(plan)] = plan
        self._waiting.append(number)
        if len(self._waiting) == len(self._plans):
            self.flush()

    def flush(self) -> None:
        """Check the plans that are waiting. Refuse one whose nodes must be out of order."""
        graph, districts, size = self._card.graph, self._card.districts, len(self._waiting)
        arguments = _edge_table(graph), scalar(len(graph.nodes)), self._plans, scalar(size)
        counts = native.call(piece_counts, *arguments)[:size]
        for number, pieces in zip(self._waiting, counts.tolist(), strict=True):
            if pieces > MAX_PIECES * districts:
                raise InputError(
                    f"on this graph plan {number:,} of {self._path} has {districts:,} districts "
                    f"in {pieces:,} pieces, so its nodes must be in another order. It needs their "
                    f"ids, or the graph that it was drawn on, to which {option('data')} can add "
                    "columns"
                )
            if pieces > districts:
                self.broken.append(number)
        self._waiting.clear()


def balance_limit(record: RunRecord | None, stated: float | None) -> float:
    """Return the imbalance beyond which a stored plan is not valid. `stated` is the user's ε."""
    limits = [limit for limit in (recorded_law(record).epsilon, stated) if limit is not None]
    return min(limits, default=np.inf if record else MAX_IMBALANCE)


def invalid_plans(files: Sequence[StoredFile], limit: float) -> Iterator[str]:
    """Yield a sentence on any stored plans that are in pieces, and on any that are off balance."""
    total = sum(file.plans for file in files)
    if broken := [file for file in files if file.in_pieces]:
        count = sum(file.in_pieces for file in files)
        yield (
            f"Of the {total:,} stored plans, {count:,} {'has' if count == 1 else 'have'} a "
            f"district in pieces on this graph; the first is plan {broken[0].first_in_pieces:,} of "
            f"{broken[0].name}. If they were drawn on a graph with more edges, give those to "
            f"{flag('add_edges')}."
        )
    if count := sum(file.off_balance for file in files):
        worst = imbalance_text(max(file.imbalance for file in files), limit=limit)
        yield (
            f"Some stored plans are {worst} off balance on this graph: {count:,} of the "
            f"{total:,} are beyond {100 * limit:.6g}%. They may have been drawn on another "
            "population, or have their nodes in another order. That limit is the lesser of "
            f"their record's and {flag('epsilon')}, or 10% with neither."
        )

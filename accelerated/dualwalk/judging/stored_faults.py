"""Checks a stored file's plans for pieces and balance as they are read, and words any faults."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ..analysis.scorecard import Scorecard
from ..ensembles.laws import recorded_law
from ..errors import InputError
from ..files.records import RunRecord
from ..graph.model import Graph, Integers, component_labels
from ..reports.model import StoredFile
from ..reports.wording import imbalance_text

MAX_PIECES = 4  # For each district. With more, the nodes are surely in another order.
MAX_IMBALANCE = 0.1  # Plans with no record get a caution beyond it. Legislatures allow about half.
# To look for pieces costs more than to score a plan. So plans are all checked until they have had
# this many edges between them, which takes a second or two, and after that one in so many.
EDGES_CHECKED_IN_FULL, LATER_SPACING = 2**26, 31
EDGES_AT_ONCE = 2**18


def _piece_counts(graph: Graph, plans: Sequence[Integers]) -> Integers:
    """Count each plan's connected pieces, in one search of so many copies of the graph."""
    table, nodes = np.array(plans, np.int16), len(graph.nodes)
    copy, edge = np.nonzero(table[:, graph.edges[:, 0]] == table[:, graph.edges[:, 1]])
    piece = component_labels(table.size, graph.edges[edge] + nodes * copy[:, None])
    return np.diff(piece[::nodes], append=piece.max() + 1).astype(np.int64)


class PieceCheck:
    """The search of one of so many files for plans with a district in pieces.

    Attributes:
        checked: How many plans have been checked.
        broken: The numbers of those that are in pieces.
    """

    def __init__(self, path: Path, card: Scorecard, files: int) -> None:
        self._path, self._card, edges = path, card, len(card.graph.edges)
        self._in_full = max(1, EDGES_CHECKED_IN_FULL // (files * edges))
        self._at_once, self._waiting = EDGES_AT_ONCE // edges, dict[int, Integers]()
        self.checked, self.broken = 0, list[int]()

    def add(self, number: int, plan: Integers) -> None:
        """Take the file's next plan. Numbers count from 1."""
        if number <= self._in_full or number % LATER_SPACING == 0:
            self._waiting[number] = plan
        if number == 1 or len(self._waiting) > self._at_once:
            self.flush()

    def flush(self) -> None:
        """Check the plans that are waiting. Refuse one whose nodes must be out of order."""
        if not self._waiting:
            return
        districts = self._card.districts
        counts = _piece_counts(self._card.graph, list(self._waiting.values()))
        for number, pieces in zip(self._waiting, counts.tolist(), strict=True):
            if pieces > MAX_PIECES * districts:
                raise InputError(
                    f"on this graph plan {number:,} of {self._path} has {districts:,} districts in "
                    f"{pieces:,} pieces, so its nodes must be in another order. It needs their "
                    "ids, or the graph that it was drawn on, to which --data can add columns"
                )
            if pieces > districts:
                self.broken.append(number)
        self.checked += len(self._waiting)
        self._waiting.clear()


def balance_limit(record: RunRecord | None) -> float:
    """Return the imbalance beyond which a stored plan is at fault."""
    limit = recorded_law(record).epsilon if record else MAX_IMBALANCE
    return np.inf if limit is None else limit


def fault_cautions(files: Sequence[StoredFile], record: RunRecord | None) -> Iterator[str]:
    """Yield a sentence on any stored plans that are in pieces, and on any that are off balance."""
    if broken := [file for file in files if file.in_pieces]:
        count, checked = sum(file.in_pieces for file in files), sum(file.checked for file in files)
        yield (
            f"Of the {checked:,} stored plans that were checked, {count:,} "
            f"{'has' if count == 1 else 'have'} a district in pieces on this graph; the first is "
            f"plan {broken[0].first_in_pieces:,} of {broken[0].name}. They are counted like the "
            "rest. Unless they were drawn on a graph with more edges, they are not valid plans, "
            "and a comparison with them means little."
        )
    if count := sum(file.off_balance for file in files):
        limit = balance_limit(record)
        worst = imbalance_text(max(file.imbalance for file in files), limit=limit)
        yield (
            f"Some stored plans are {worst} off balance on this graph: {count:,} of the "
            f"{sum(file.plans for file in files):,} are beyond {100 * limit:.6g}%. Their nodes may "
            "be in another order, or they may have been drawn on another population."
        )

"""Writing a stream of spanning trees as JSON Lines, CSV or NPZ."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..files.names import SPOOL, TREE_SUFFIXES, beside, format_of
from ..graph.model import Graph
from .disk import Journal
from .spools import write_npz
from .values import as_array, as_csv, as_json, csv_mark


class TreeFile:
    """An output to which trees are appended, each given as the indices of its edges."""

    def __init__(self, path: Path, graph: Graph) -> None:
        self.path, self.graph, self.samples = path, graph, 0
        self.format = format_of(path, TREE_SUFFIXES)
        self.journal = Journal(beside(path, SPOOL) if self.format == ".npz" else path)
        ends = ((graph.nodes[u], graph.nodes[v]) for u, v in graph.edges.tolist())
        self.texts = [as_json(pair) if self.format == ".jsonl" else as_csv([pair]) for pair in ends]
        if self.format == ".csv":
            self.journal.append(csv_mark(graph.nodes) + as_csv([["sample", "source", "target"]]))

    def _encoded(self, sample: int, tree: NDArray[np.integer]) -> bytes:
        if self.format == ".npz":
            return tree.astype("<i4").tobytes()
        texts = map(self.texts.__getitem__, tree.tolist())
        if self.format == ".csv":
            return b"".join(b"%d,%s" % (sample, text) for text in texts)
        return b'{"edges":[%s],"sample":%d}\n' % (b",".join(texts), sample)

    def write(self, trees: NDArray[np.integer]) -> None:
        numbered = enumerate(trees, start=self.samples + 1)
        self.journal.append(b"".join(self._encoded(sample, tree) for sample, tree in numbered))
        self.samples += len(trees)

    def close(self, *, is_complete: bool) -> None:
        """Make an NPZ output from its spool. The other formats need nothing more."""
        if self.format == ".npz":
            extras = {"nodes": as_array(self.graph.nodes), "edges": self.graph.edges}
            shape = self.samples, len(self.graph.nodes) - 1
            write_npz(self.path, self.journal.path, "trees", "<i4", shape, extras)
            self.journal.path.unlink()

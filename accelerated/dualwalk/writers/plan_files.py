"""Writing a stream of plans as JSON Lines, BEN, CSV or NPZ."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..chains.changes import Plans
from ..files.names import PLAN_SUFFIXES, SPOOL, beside, district_numbers, format_of
from .disk import Journal, writing
from .spools import write_csv_by_node, write_npz
from .values import as_array

CELLS_AT_ONCE = 2**19


def journal_path(path: Path) -> Path:
    """Return the file that grows while samples are drawn: the output itself, or its spool."""
    return path if format_of(path, PLAN_SUFFIXES) in (".jsonl", ".ben") else beside(path, SPOOL)


def _ben_bytes(plans: NDArray[np.uint16], order: Sequence[int]) -> bytes:
    """Return the bytes of a BEN file of `plans[order]`.

    The frames of this variant stand alone, so files can be joined.
    """
    from binary_ensemble import BenEncoder  # Slow to import.

    with TemporaryDirectory() as folder:
        listed, path = plans.tolist(), Path(folder, "frames.ben")
        with BenEncoder(path, variant="mkv_chain") as encoder:
            for row in order:
                encoder.write(listed[row])
        return path.read_bytes()


class PlanFile:
    """An output to which plans are appended, in the format that its name gives.

    A plan gives each node's district as an index into `labels`. When a run is resumed, the first
    `size` bytes are kept, and hold `samples` plans already. JSON Lines and NPZ also hold the
    samples' `weights`, if they have any.
    """

    def __init__(
        self,
        path: Path,
        nodes: Sequence[Any],
        labels: Sequence[Any],
        size: int = 0,
        samples: int = 0,
        weights: NDArray[np.float64] | None = None,
    ) -> None:
        self.path, self.nodes, self.labels, self.samples = path, nodes, labels, samples
        self.format, self.weights = format_of(path, PLAN_SUFFIXES), weights
        self.numbers = np.array(district_numbers(labels), "<u2")
        self.texts = np.array([b"%d," % number for number in self.numbers])
        self.journal = Journal(journal_path(path), size)
        with writing(path):
            self.banner = _ben_bytes(self.numbers[:0], ()) if self.format == ".ben" else b""
        if size == 0:
            self.journal.append(self.banner)

    def _weight_field(self, sample: int) -> bytes:
        """Return the JSON field for a sample's weight, if any. Samples are numbered from 1."""
        return b"" if self.weights is None else b',"weight":%r' % float(self.weights[sample - 1])

    def _encoded(self, plans: NDArray[np.integer], order: list[int]) -> bytes:
        """Return the bytes that `plans[order]` add to the journal."""
        if self.format == ".ben":
            with writing(self.path):
                return _ben_bytes(self.numbers[plans], order).removeprefix(self.banner)
        if self.format != ".jsonl":
            return bytes(self.numbers[plans][order].tobytes())
        # NumPy pads the shorter numbers with zero bytes.
        lists = [self.texts.take(plan).tobytes().replace(b"\0", b"")[:-1] for plan in plans]
        numbered = enumerate(order, start=self.samples + 1)
        return b"".join(
            b'{"assignment":[%s],"sample":%d%s}\n'
            % (lists[row], sample, self._weight_field(sample))
            for sample, row in numbered
        )

    def write(self, plans: NDArray[np.integer] | Plans, order: NDArray[np.integer]) -> None:
        """Write `plans[order]`, where the order never decreases."""
        at_once = max(1, CELLS_AT_ONCE // len(self.nodes))
        for first in range(0, len(order), at_once):
            rows = order[first : first + at_once]
            self.journal.append(
                self._encoded(plans[rows[0] : rows[-1] + 1], (rows - rows[0]).tolist())
            )
            self.samples += len(rows)

    def finish(self, *, keep_spool: bool = False) -> None:
        """Make a CSV or NPZ output from its spool, which is then deleted unless `keep_spool`."""
        spool, numbers = self.journal.path, self.numbers.tolist()
        if self.format == ".csv":
            label_of = dict(zip(numbers, self.labels, strict=True))
            write_csv_by_node(self.path, spool, self.samples, self.nodes, label_of)
        elif self.format == ".npz":
            extras = {"nodes": as_array(self.nodes), "districts": as_array(self.labels)}
            if self.weights is not None:
                extras["weights"] = self.weights[: self.samples]
            write_npz(
                self.path, spool, "assignments", "<u2", (self.samples, len(self.nodes)), extras
            )
        if spool != self.path and not keep_spool:
            spool.unlink()

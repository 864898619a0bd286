"""The files of one chain, its record, and resuming them.

A checkpoint says how much of each file is sound, and holds the plan and any ties then. Steps are
addressed by number, so going on from it writes what an unbroken run would have.
"""

import csv
import time
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import cast

import numpy as np
from numpy.typing import NDArray

from ..chains.changes import Segment
from ..chains.sampler import ChainRun
from ..chains.task import Position
from ..chains.ties import are_ties_of
from ..errors import InputError
from ..files.names import CHECKPOINT, STATISTICS, beside
from ..files.records import Asked, Checkpoint, RunRecord, Settings, in_order, read_checkpoint
from ..options import option
from ..problems.base import BaseProblem
from ..problems.recording import settings_of
from .plan_files import PlanFile, journal_path
from .records import record_to_resume, run_record, write_checkpoint
from .sample_files import SampleFile, statistics_header, statistics_lines
from .values import csv_cells

SECONDS_BETWEEN_CHECKPOINTS = 1.0
ORDER = (
    "seed chain variant method least_weight greatest_weight pairs trees_per_pair max_cuts tally "
    "districts start counties hinges"
)


def chain_record(
    run: ChainRun, chain: int, asked: Asked, notes: Sequence[Mapping[str, str]]
) -> RunRecord:
    """Return the record of one of a run's chains."""
    task = run.task
    stated = {name: value for name, value in settings_of(task.problem).items() if value != []}
    settings: Settings = {
        **cast(Settings, stated),
        "seed": task.seed,
        "chain": chain,
        "variant": task.variant.name,
        "law": task.problem.law if task.problem.law in task.variant.laws else task.variant.laws[0],
        "method": task.method,
        "pairs": task.pairs,
        "trees_per_pair": task.trees_per_pair,
        "max_cuts": task.most_cuts or None,
        "districts": run.labels.tolist(),
        "start": run.start.tolist(),
    }
    if "counties" not in task.variant.accepts:
        del settings["counties"]
    asked = {**asked, "steps": run.steps, "max_attempts": task.most_trees}
    return run_record("chain", task.problem.graph, in_order(settings, ORDER), notes, asked)


def _has_rows_up_to(path: Path, saved: Checkpoint) -> bool:
    """Whether the statistics have the checkpoint's steps in order, in just the bytes that it says.

    They do not if a spreadsheet has saved them again.
    """
    with beside(path, STATISTICS).open("rb") as file:
        next(csv.reader(line.decode(errors="replace") for line in file), None)  # The header.
        rows = zip(range(1, saved.steps + 1), file, strict=False)
        is_in_order = all(line.startswith(b"%d," % step) for step, line in rows)
        return is_in_order and file.tell() == saved.statistics_bytes


def checkpoint_for(path: Path, problem: BaseProblem, record: RunRecord) -> Checkpoint | None:
    """Return where to go on from, or None for the start. Refuse the files of another run."""
    if record_to_resume(path, record) is None or (saved := read_checkpoint(path)) is None:
        return None
    if saved.steps and not are_ties_of(problem, saved.plan, saved.ties):
        raise InputError(f"{beside(path, CHECKPOINT)} is damaged: its ties do not fit its plan")
    if saved.steps > record.asked["steps"]:
        raise InputError(
            f"{path} already has {saved.steps:,} steps, more than {option('steps')} asks for"
        )
    sizes = {journal_path(path): saved.plan_bytes, beside(path, STATISTICS): saved.statistics_bytes}
    # If a file has lost part of what the checkpoint vouches for, the same steps are drawn again.
    is_whole = all(file.exists() and file.stat().st_size >= size for file, size in sizes.items())
    return saved if is_whole and (not saved.steps or _has_rows_up_to(path, saved)) else None


class ChainFile(SampleFile):
    """The plan and statistics of each step of one chain, from its start or from a checkpoint.

    `position` is that of the last step that both files hold.
    """

    def __init__(self, path: Path, run: ChainRun, chain: int, saved: Checkpoint | None) -> None:
        problem, labels = run.task.problem, run.labels.tolist()
        saved = saved or Checkpoint(0, run.start.tolist(), 0, 0)
        super().__init__(
            PlanFile(path, problem.graph.nodes, labels, saved.plan_bytes, saved.steps),
            statistics_header(("step", "moved", "cut_edges"), problem.tallies, labels),
            saved.statistics_bytes,
        )
        self.position = Position(chain, saved.steps, np.array(saved.plan), tuple(saved.ties))
        self._sound_sizes, self._saved_at = self._sizes(), time.monotonic()

    @property
    def samples(self) -> int:
        return self.position.done

    def _sizes(self) -> tuple[int, int]:
        return self.plans.journal.size, self.statistics.size

    def earlier_steps(self) -> Iterator[NDArray[np.float64]]:
        """Yield the rows of the statistics file, some thousands at a time."""
        lines = statistics_lines(self.path)
        while some_lines := list(islice(lines, 4096)):
            yield np.loadtxt(some_lines, delimiter=",", ndmin=2)

    def write(self, segment: Segment, sums: NDArray[np.float64]) -> None:
        """Add a segment's steps. `sums` has a flat row of tallies for each of its plans."""
        order = segment.plan_indices
        self.plans.write(segment.plans(), order)
        tallies = list(map(csv_cells, sums))
        rows = zip(segment.moved.tolist(), segment.cut_edges.tolist(), order.tolist(), strict=True)
        numbered = enumerate(rows, start=segment.start.done + 1)
        self.statistics.append(
            "".join(
                f"{step},{moved:d},{cut}{tallies[row]}\n" for step, (moved, cut, row) in numbered
            ).encode()
        )
        self.position, self._sound_sizes = segment.end, self._sizes()
        if time.monotonic() - self._saved_at > SECONDS_BETWEEN_CHECKPOINTS:
            self.save()

    def save(self) -> None:
        """Flush both files to the disk, and then write a checkpoint."""
        self.plans.journal.sync()
        self.statistics.sync()
        steps, plan, ties = self.position.done, self.position.plan.tolist(), self.position.ties
        write_checkpoint(self.path, Checkpoint(steps, plan, *self._sound_sizes, ties))
        self._saved_at = time.monotonic()

    def close(self, *, is_complete: bool) -> None:
        self.save()
        self.plans.finish(keep_spool=not is_complete)

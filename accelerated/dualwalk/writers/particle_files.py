"""The files of one run of SMC, its record, and reading them back to resume.

The statistics always hold the weights.
"""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from ..errors import InputError
from ..files.names import SPOOL, beside
from ..files.records import Asked, RunRecord, Settings, in_order
from ..particles.results import Particles, Stage
from ..particles.task import SmcTask
from ..problems.base import BaseProblem, stage_count
from ..problems.recording import settings_of
from ..reading.plans.ensembles import read_ensemble
from .plan_files import PlanFile
from .records import run_record
from .sample_files import SampleFile, statistics_header, statistics_lines
from .values import csv_cells

ROWS_AT_ONCE = 4096
COLUMNS = ("sample", "weight", "particle", "cut_edges")
ORDER = "seed run particles moves least_weight greatest_weight districts counties tally hinges"


def smc_record(
    task: SmcTask, run: int, is_resampled: bool, asked: Asked, notes: Sequence[Mapping[str, str]]
) -> RunRecord:
    """Return the record of one run, but for its results."""
    settings: Settings = {
        "seed": task.seed,
        "run": run,
        "particles": task.particles,
        "moves": task.moves,
        **settings_of(task.problem),
        "region_choice": task.region_choice,
        "resampled": is_resampled,
    }
    settings = in_order(settings, ORDER)
    if task.problem.energy:
        settings["tilt"] = {"slopes": task.tilt.slopes.tolist(), "offset": task.tilt.offset}
    asked = {**asked, "max_attempts": task.most_failures}
    return run_record("smc", task.problem.graph, settings, notes, asked)


def with_results(record: RunRecord, drawn: Particles) -> RunRecord:
    stages = [stage._asdict() for stage in drawn.stages]
    return evolve(record, log_total=drawn.log_total, stages=stages)


def _statistics(path: Path) -> NDArray[np.float64]:
    """Return the rows of an output's statistics. Raise `ValueError` if the last is cut short."""
    lines = list(statistics_lines(path))
    if not lines or not lines[-1].endswith("\n"):
        raise ValueError("the statistics are cut short")
    return np.loadtxt(lines, delimiter=",", ndmin=2)


def finished_run(path: Path, task: SmcTask, record: RunRecord) -> Particles | None:
    """Read back the run that a record describes, or return None unless its files are whole."""
    problem, size = task.problem, task.particles
    if beside(path, SPOOL).exists() or record.log_total is None:
        return None
    try:
        table, stages = _statistics(path), [Stage(**stage) for stage in record.stages or ()]
        sums = table[:, len(COLUMNS) :].reshape(size, len(problem.tallies), problem.districts)
        plans = np.array([plan.astype(np.int16) for plan in read_ensemble(path, problem.graph)])
    except (InputError, OSError, TypeError, ValueError):
        return None
    if not len(table) == len(plans) == size or len(stages) != stage_count(problem):
        return None
    is_in_order = np.array_equal(table[:, 0], np.arange(1, size + 1))
    if not (is_in_order and math.isclose(math.fsum(table[:, 1]), 1)):  # It has been edited.
        return None
    return Particles(
        assignments=plans,
        weights=table[:, 1].copy(),
        log_totals=(record.log_total,),
        run=np.full(size, record.settings["run"]),
        particle=table[:, 2].astype(np.int64),
        cut_edges=table[:, 3].astype(np.int64),
        tallies=dict(zip(problem.tallies, sums.swapaxes(0, 1).copy(), strict=True)),
        stages=tuple(stages),
        seed=task.seed,
        moves=task.moves,
    )


class ParticleFile(SampleFile):
    """The plans of one run, and the weight, particle, cut edges and tallies of each."""

    def __init__(self, path: Path, problem: BaseProblem, drawn: Particles) -> None:
        labels = range(problem.districts)
        plans = PlanFile(path, problem.graph.nodes, labels, weights=drawn.weights)
        super().__init__(plans, statistics_header(COLUMNS, drawn.tallies, labels))
        self._drawn = drawn

    def write(self) -> None:
        """Write the whole run. The weights go first, so that no stored plan is ever without one."""
        drawn, rows = self._drawn, np.arange(len(self._drawn.weights))
        columns = [
            rows + 1,
            drawn.weights,
            drawn.particle,
            drawn.cut_edges,
            *drawn.tallies.values(),
        ]
        for first in rows[::ROWS_AT_ONCE]:
            table = np.column_stack([column[first : first + ROWS_AT_ONCE] for column in columns])
            self.statistics.append("".join(csv_cells(row)[1:] + "\n" for row in table).encode())
        self.plans.write(drawn.assignments, rows)

"""The files of one run of SMC, and its record. The statistics always hold the weights."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from attrs import evolve

from ..ensembles.problem import Problem, settings_of
from ..ensembles.smc.results import Particles
from ..ensembles.smc.task import SmcTask
from ..files.records import Asked, RunRecord, Settings
from .plan_files import PlanFile
from .records import in_order, run_record
from .sample_files import SampleFile, statistics_header
from .values import csv_cells

ROWS_AT_ONCE = 4096
ORDER = "seed run particles moves least_weight greatest_weight districts counties tally hinges"


def smc_record(
    task: SmcTask,
    drawn: Particles,
    is_resampled: bool,
    asked: Asked,
    notes: Sequence[Mapping[str, str]],
) -> RunRecord:
    """Return the record of one run."""
    settings: Settings = {
        "seed": task.seed,
        "run": drawn.run[0],
        "particles": task.particles,
        "moves": task.moves,
        **settings_of(task.problem),
        "resampled": is_resampled,
    }
    settings = in_order(settings, ORDER)
    if task.problem.penalty:
        settings["tilt"] = {"slopes": task.tilt.slopes.tolist(), "offset": task.tilt.offset}
    asked = {**asked, "max_attempts": task.most_failures}
    return evolve(
        run_record("smc", task.problem.graph, settings, notes, asked),
        log_total=drawn.log_total,
        stages=[stage._asdict() for stage in drawn.stages],
    )


class ParticleFile(SampleFile):
    """The plans of one run, and the weight, particle, cut edges and tallies of each."""

    def __init__(self, path: Path, problem: Problem, drawn: Particles) -> None:
        labels, columns = range(problem.districts), ("sample", "weight", "particle", "cut_edges")
        plans = PlanFile(path, problem.graph.nodes, labels, weights=drawn.weights)
        super().__init__(plans, statistics_header(columns, drawn.tallies, labels))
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

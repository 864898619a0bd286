"""Arguments for calling a kernel directly."""

import dualwalk as dw
from dualwalk.graph.model import rotation_of
from dualwalk.running.compiled import job_for, rule_for
from dualwalk.running.task import Task
from dualwalk.tables.dual import dual_tables
from dualwalk.tables.primal import primal_tables
from dualwalk_reference.balance import Window

GRID = dw.grid(14, 14)


def inputs(method):
    if method == "dual":
        tables = dual_tables(GRID.edges, GRID.weights, rotation_of(GRID))
    else:
        tables = primal_tables(GRID.edges, GRID.weights)
    return (
        tables,
        rule_for(Window(90, 98)),
        job_for(Task(GRID, "splits", method, "scalar", 1), 0, 4),
    )

"""The table in which a run keeps its particles' partial plans, on the host or on a card."""

from collections.abc import Iterator
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..graph.model import Integers
from ..kernels.arrays import CHUNK
from ..problems.base import first_regions, has_ties
from ..problems.conditions import conditions_of, spare_districts
from ..running.processors import Cores, Processor
from ..tables.padding import power_of_two
from .task import SmcTask


class PartialPlans(NamedTuple):
    """Partial plans, with a row for each. Rows are padded, and the padding may hold anything.

    Attributes:
        plans: By row, each node's region.
        sizes: By row and region, how many districts the region is to become.
        holders: By row, the region that is to make each district of `SmcTask.listed`. There are no
            columns if each has one seat.
        ties: By row, the edges that were cut to make it, one in each stage. Under the
            tree-weighted law they only show a kernel which counties are split, and moves forget
            them.
        cut_edges: By row, the number of edges between different regions, after the last stage.
    """

    plans: Any
    sizes: Any
    holders: Any
    ties: Any
    cut_edges: Any


def region_capacity(task: SmcTask) -> int:
    """Return the length of a kernel's arrays by region or by district."""
    return power_of_two(32, task.problem.districts)


def _columns(task: SmcTask) -> Iterator[tuple[tuple[int, ...], DTypeLike]]:
    """Yield the shape of one row of each column, and its dtype."""
    nodes, regions = len(task.problem.graph.nodes), region_capacity(task)
    yield (nodes + -nodes % CHUNK,), task.label_type
    yield (regions,), np.int16
    yield (regions if task.listed else 0,), np.int32
    yield (regions,), np.int32
    yield (), np.int32


def row_bytes(task: SmcTask) -> int:
    return sum(prod(shape) * np.dtype(dtype).itemsize for shape, dtype in _columns(task))


def empty_plans(task: SmcTask, rows: int, processor: Processor) -> PartialPlans:
    return PartialPlans(*(processor.empty((rows, *row), dtype) for row, dtype in _columns(task)))


def write_rows(table: PartialPlans, rows: slice | Integers, new: PartialPlans) -> None:
    for column, values in zip(table, new, strict=True):
        column[rows] = values


def copy_with_room(
    task: SmcTask, plans: PartialPlans, rows: int, processor: Processor
) -> PartialPlans:
    """Copy some plans to the beginning of a new table of so many rows."""
    write_rows(table := empty_plans(task, rows, processor), slice(len(plans.plans)), plans)
    return table


def whole_graph(task: SmcTask) -> PartialPlans:
    """Return the partial plan that a run starts from: the problem's regions, or else just one."""
    whole = PartialPlans(*map(np.zeros_like, empty_plans(task, 1, Cores())))
    if regions := task.problem.regions:
        whole.plans[0, : len(regions.of_node)] = regions.of_node
        whole.sizes[0, : len(regions.sizes)] = regions.sizes
    else:
        whole.sizes[0, 0] = task.problem.districts
    return whole


def kept_ties(task: SmcTask, regions: int) -> int:
    """Return how many ties the law counts, in a partial plan of so many regions."""
    return (regions - first_regions(task.problem)) * has_ties(task.problem)


def spare_in(task: SmcTask, table: PartialPlans, regions: int) -> Integers:
    """Return the `spare_districts` of each row of a table, whose plans have so many regions."""
    problem = task.problem
    if not conditions_of(problem):
        return np.zeros((len(table.plans), 0), np.int64)
    rows = zip(table.plans[:, : len(problem.graph.nodes)], table.sizes[:, :regions], strict=True)
    return np.array([spare_districts(problem, plan, sizes) for plan, sizes in rows])

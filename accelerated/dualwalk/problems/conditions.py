"""Counts the districts that meet a problem's conditions, and refuses any that no plan can meet."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..district_statistics.tallies import district_sums
from ..errors import InputError, counted
from ..graph.model import Integers
from ..rules.base import Condition
from ..rules.table import of_kind
from .base import BaseProblem

ROUNDING = 1e-9  # Of a sum of margins, as a fraction of their total size.


def conditions_of(problem: BaseProblem) -> list[Condition]:
    return of_kind(Condition, problem.rules)


def meeting(problem: BaseProblem, sums: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Mark, by condition, the districts that meet it. The first axis of `sums` is by tally."""
    by_name = dict(zip(problem.tallies, sums, strict=False))
    marks = [rule.meets_aim(by_name) for rule in conditions_of(problem)]
    return np.array(marks, bool).reshape(len(marks), *sums.shape[1:])


def spare_districts(
    problem: BaseProblem, plan: NDArray[np.integer], sizes: NDArray[np.integer] | None = None
) -> Integers:
    """Return, by condition, how many more districts meet it than need to. That may be negative.

    In a partial plan whose regions have these `sizes`, all that are still to be made count.
    """
    if not (conditions := conditions_of(problem)):
        return np.zeros(0, np.int64)
    marks = meeting(problem, district_sums(problem.tallies, plan, int(plan.max()) + 1))
    counts = marks if sizes is None else np.where(sizes > 1, sizes, marks)
    return np.asarray(counts.sum(axis=1, dtype=np.int64) - [rule.count for rule in conditions])


def condition_faults(problem: BaseProblem, plan: NDArray[np.integer]) -> Iterator[str]:
    """Yield a phrase for each condition that a plan breaks."""
    for rule, spare in zip(conditions_of(problem), spare_districts(problem, plan), strict=True):
        if spare < 0:
            found = counted(rule.count + int(spare), "district")
            yield f"has {found} with {rule.aim}, where at least {rule.count:,} must have that"


def _most_meeting(margins: NDArray[np.float64], weights: Integers, least: list[int]) -> int:
    """Bound how many districts can meet a condition, even if they need not be connected.

    Together they weigh at least the sum of their `least`, and have a margin of 0 or more. The best
    nodes for that have the most margin for their weight.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        order = np.argsort(-np.nan_to_num(margins / weights))
    people, margin = np.cumsum([0, *weights[order]]), np.cumsum([0, *margins[order]])
    best_from_here = np.maximum.accumulate(margin[::-1])[::-1]
    before = np.searchsorted(people, np.cumsum(sorted(least))) - 1
    between = np.interp(np.cumsum(sorted(least)), people, margin)
    best = np.maximum(between, best_from_here[np.minimum(before + 1, len(order))])
    return int(np.count_nonzero(best >= -ROUNDING * abs(margins).sum()))


def check_conditions(problem: BaseProblem) -> None:
    """Refuse a condition for which there are plainly too few districts, or too few of the group."""
    if not (conditions := conditions_of(problem)):
        return
    graph, regions = problem.graph, problem.regions
    of_node = regions.of_node if regions else np.zeros(len(graph.nodes), np.int64)
    sizes = regions.sizes if regions else (problem.districts,)
    least = [low for low, _ in problem.district_bounds]
    as_wholes = meeting(problem, district_sums(problem.tallies, of_node, len(sizes)))
    for rule, whole in zip(conditions, as_wholes, strict=True):
        margins, most = rule.margins(problem.tallies), 0
        for region, size in enumerate(sizes):
            nodes = of_node == region
            most += (
                int(whole[region])
                if size == 1
                else _most_meeting(margins[nodes], graph.weights[nodes], least[:size])
            )
        if most < rule.count:
            cause = (
                f"there are only {problem.districts:,}"
                if rule.count > problem.districts
                else f"even if they need not be connected, the units allow at most {most:,}"
            )
            within = ", with these regions" if regions and rule.count <= problem.districts else ""
            raise InputError(f"no plan can have {rule.summary[1]}: {cause}{within}")

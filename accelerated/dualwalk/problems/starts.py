"""Checks a plan that a chain or a search is to start from, against the whole of its problem."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, some
from ..graph.model import Integers
from ..options import flag, is_command
from .base import BaseProblem, energy_sums, several_seats, with_seats
from .conditions import condition_faults
from .plans import check_plan, starting_seats


def forbidden_districts(problem: BaseProblem, plan: NDArray[np.integer]) -> Integers:
    """Return those of a plan's districts whose penalty is infinite."""
    penalties = problem.energy.checked(energy_sums(problem, plan)) if problem.energy else ()
    return np.flatnonzero(np.equal(penalties, np.inf))


def fitted_to_start(problem: BaseProblem, names: NDArray[Any], plan: Integers) -> BaseProblem:
    """Return the problem with its seats in the order of a plan's districts, or refuse the plan."""
    graph, epsilon = problem.graph, problem.epsilon
    if seats := several_seats(problem):
        seats = starting_seats(graph, names, plan, epsilon, seats)
    check_plan(graph, names, plan, epsilon, seats, problem.counties, problem.merge, problem.regions)
    for fault in condition_faults(problem, plan):
        way = (
            f"{flag('districts', 'K')} in place of {flag('start')}" if is_command() else "seed_plan"
        )
        raise InputError(
            f"the starting plan {fault}. Draw one that meets the condition, with {way}"
        )
    if (forbidden := names[forbidden_districts(problem, plan)]).size:
        raise InputError(
            f"the penalty forbids district {some(forbidden)} of the starting plan. Start from a "
            "plan that it allows, such as one drawn by smc with the same penalty"
        )
    return with_seats(problem, seats)

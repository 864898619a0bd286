"""Builds the `Problem` of a call that is given a graph, with a problem's arguments beside it."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ..arguments import Number
from ..errors import InputError
from ..graph.model import Graph, Integers
from ..options import option
from ..reading.columns.given_labels import LabelsLike, numbered_plan
from ..splitting.checks import check_graph
from ..variants import PLAN_LAWS
from .plans import can_be_balanced, check_plan, check_tolerance, starting_seats
from .problem import EPSILON, Problem
from .seats import read_districts

WIDEST_EPSILON = Fraction(999, 1000)  # For a problem of which only the rest is needed.


class StatedProblem(NamedTuple):
    """A call's problem, its ε if the user gave one, and whether they gave a whole `Problem`."""

    problem: Problem
    epsilon: Number | None
    is_whole: bool


def graph_of(subject: Graph | Problem) -> Graph:
    """Return the checked graph of a sampler's first argument."""
    if isinstance(subject, Problem):
        return subject.graph
    check_graph(subject)
    return subject


def _districts_or_seats(districts: Any, seats: Any, plan: str | None) -> Any:
    """Return the `districts` of a `Problem`. The command may have both a number and the seats."""
    if seats is not None and districts not in (None, count := read_districts(seats)[0]):
        source = f"{option('districts')} asks for" if plan is None else f"{plan} has"
        raise InputError(
            f"{option('seats')} lists {count:,} districts, but {source} {districts:,}. Give one "
            "number for each district"
        )
    return districts if seats is None else seats


def as_problem(
    subject: Graph | Problem,
    districts: int | Sequence[int] | None,
    *,
    plan: str | None = None,
    default_epsilon: Number = 0,
    **arguments: Any,
) -> Problem:
    """Return a sampler's first argument if it is a `Problem`, or else make one of its arguments.

    `districts` is the caller's own argument, unless it was counted in the `plan` that is named.
    The `arguments` are those of `Problem` or a list of `seats`, and None where none was given.
    """
    stated = {name: value for name, value in arguments.items() if value is not None}
    if not isinstance(subject, Problem):
        asked = _districts_or_seats(districts, stated.pop("seats", None), plan)
        return Problem(subject, asked, **{"epsilon": default_epsilon, **stated})
    if plan is None and districts is not None:
        raise InputError(
            "a Problem already states its districts. Give any other number by name, as in "
            "smc(problem, particles=1000)"
        )
    if stated:
        raise InputError(
            f"a Problem already states its {' and its '.join(stated)}, so a call that takes one "
            "cannot state that too. Give it only to dualwalk.Problem"
        )
    if plan is not None and districts != subject.districts:
        raise InputError(
            f"the Problem has {subject.districts:,} districts, but {plan} has {districts:,}"
        )
    return subject


def with_start(
    subject: Graph | Problem, plan: LabelsLike, **arguments: Any
) -> tuple[Problem, NDArray[Any], Integers]:
    """Return a chain's problem, the labels of its starting plan, and each node's index in those.

    If no plan can meet the tolerance, the error lists this one's faults, with an ε that it meets.
    """
    name, (labels, start) = "the starting plan", numbered_plan(graph_of(subject), plan)
    if isinstance(subject, Graph) and arguments.get("freeze") is None:
        epsilon = 0 if arguments["epsilon"] is None else arguments["epsilon"]
        _, seats = read_districts(_districts_or_seats(len(labels), arguments.get("seats"), name))
        try:
            check_tolerance(subject, len(labels), epsilon, seats)
        except InputError:
            seats = seats and starting_seats(subject, labels, start, epsilon, seats)
            check_plan(subject, labels, start, epsilon, seats, None, None)
    return as_problem(subject, len(labels), plan=name, **arguments), labels, start


def to_judge(
    subject: Graph | Problem, districts: int, plan: str, *, is_stored: bool, **arguments: Any
) -> StatedProblem:
    """Return the problem of a plan under judgment.

    Beside a graph and stored plans, `epsilon` only limits those, and need not be one that suits
    a `Problem`.
    """
    epsilon = arguments["epsilon"]
    if is_stored and isinstance(subject, Graph):
        arguments["epsilon"] = WIDEST_EPSILON
        _, seats = read_districts(_districts_or_seats(districts, arguments.get("seats"), plan))
        if not can_be_balanced(subject, districts, seats):
            raise InputError(
                "the stored plans must have been drawn on another population: with this one, no "
                f"plan of {districts:,} districts is within 100% of balance"
            )
    problem = as_problem(subject, districts, plan=plan, default_epsilon=EPSILON, **arguments)
    is_whole = problem is subject
    return StatedProblem(problem, problem.epsilon if is_whole else epsilon, is_whole)


def law_asked_of(subject: Graph | Problem, law: str | None, variant: str | None) -> str | None:
    """Return the law that a chain is asked for, if any.

    A `Problem` always has one. But its default law gives way to a `variant` that is named.
    """
    if not isinstance(subject, Problem):
        return law
    return None if variant and subject.law == PLAN_LAWS[0] else subject.law

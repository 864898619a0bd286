"""`Problem`: which plans may be drawn, and with what chances.

Every sampler of whole plans works from one. The forms of the samplers that take a graph are
shorthand, and `as_problem` builds their `Problem`.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any

import numpy as np
from attrs import field, frozen
from jax import Array
from numpy.typing import NDArray

from dualwalk_reference.ties import PlanLaw

from ..arguments import Number, as_typed, one_of, reusable, whole_number
from ..errors import InputError
from ..files.records import Settings
from ..graph.counties import Counties, CountiesLike, read_counties
from ..graph.model import Graph, digest, fingerprint, population_text, stripped_graph
from ..graph.sums import column_numbers, tally_of
from ..notes import Note, collecting
from ..splitting.checks import check_graph
from .hinges import Hinges, read_hinges
from .moves import PLAN_LAWS, Option, constraints
from .penalties import Penalty, PenaltyFunction
from .plans import district_bounds
from .tallies import Tallied, district_sums, tally_hashes

EPSILON = 0.01


def _column_names(tally: Iterable[str] | None) -> tuple[str, ...] | None:
    if tally is None:
        return None
    return (tally,) if isinstance(tally, str) else tuple(tally)


def _plan_law(law: PlanLaw) -> PlanLaw:
    return one_of("law", law, PLAN_LAWS)


def _sum_of_penalties(hinges: Hinges, other: PenaltyFunction, sums: Mapping[str, Array]) -> Any:
    return hinges(sums) + other(sums)


@frozen(init=False, eq=False, repr=False, slots=False)
class Problem:
    """Which plans of a graph may be drawn, and with what chances.

    `seed_plan`, `chain`, `smc` and `judge` each take one in place of a graph. It is checked when
    it is made, and cannot be changed. `print` gives a summary. Two are equal if they state the same
    things of graphs with the same ids, edges and populations.

    Args:
        graph: A connected graph of the units.
        districts: How many districts a plan has.
        epsilon: Each district is within this fraction of an equal share of the population.
        counties: Keep these whole, but for at most one split for each district after the first.
            They are given as to `split`.
        tally: Columns to sum over each district. One may itself be a sum, as in "BVAP+HVAP".
        penalty: A function, written with `jax.numpy`, from one district's tallies by name to a
            number. The district then counts exp(−penalty) times as much in the law, so infinity
            forbids it.
        hinges: Penalties on a group's share of a district, each as in ("BVAP/VAP", 0.5, 10): the
            share, its target and a strength. They are added to any `penalty`.
        law: The probability distribution over plans. Under "tree-weighted", a plan's chance is in
            proportion to the product of its districts' numbers of spanning trees. Under
            "seam-weighted", that is multiplied by the number of ways to join the districts into
            one tree. The two are different laws, and may give different answers.

    Attributes:
        graph: As given.
        districts: As given.
        epsilon: As given.
        law: As given.
        bounds: The least and the greatest weight of a district, in the units of `graph.weights`.
        counties: None, or a record with each node's county in `of_node`, and their `names`.
        tallies: By name, each node's value in the columns of `tally`, and then of the hinges.
        hinges: For each hinge, its `group`, `total`, `target` and `strength`.
        penalty: None, or the sum of the penalty and the hinges, as it is compiled.
    """

    graph: Graph
    districts: int
    epsilon: Number
    # The arguments as they were given. Each is read, and its notes made, by a property below.
    _counties: CountiesLike | None = field(default=None, converter=reusable)
    _tally: tuple[str, ...] | None = field(default=None, converter=_column_names)
    _penalty: PenaltyFunction | None = None
    _hinges: Sequence[Sequence[Any]] | None = field(default=None, converter=reusable)
    law: PlanLaw = field(default="tree-weighted", converter=_plan_law)
    _county_notes: list[Note] = field(factory=list, init=False)

    def __init__(
        self,
        graph: Graph,
        districts: int,
        *,
        epsilon: Number = EPSILON,
        counties: CountiesLike | None = None,
        tally: Sequence[str] = (),
        penalty: PenaltyFunction | None = None,
        hinges: Sequence[Sequence[Any]] | None = None,
        law: PlanLaw = "tree-weighted",
    ) -> None:
        check_graph(graph)
        districts = whole_number("districts", districts, 2)
        for name, given in (("tally", tally), ("hinges", hinges)):
            if given is not None and not isinstance(given, Iterable):
                raise InputError(f"{name} must be a list, not {given!r}")
        self.__attrs_init__(graph, districts, epsilon, counties, tally, penalty, hinges, law)
        check(self)

    @cached_property
    def bounds(self) -> tuple[int, int]:
        return district_bounds(self.graph, self.districts, self.epsilon)

    @cached_property
    def counties(self) -> Counties | None:
        if self._counties is None:
            return None
        with collecting(self._county_notes):
            return read_counties(self.graph, self._counties, self.districts)

    @cached_property
    def hinges(self) -> Hinges:
        return read_hinges(self.graph, self._hinges or ())

    @property
    def tallies(self) -> Tallied:
        return MappingProxyType(self._tallies)

    @cached_property
    def _tallies(self) -> Tallied:
        tallied = self._tally or ()
        names = [*tallied, *(name for name in self.hinges.columns if name not in tallied)]
        # Notes are about what is tallied for the user, and `judge` tallies nothing.
        read = column_numbers if self._tally is None else tally_of
        columns = {name: read(self.graph, name) for name in names}
        for values in columns.values():
            values.flags.writeable = False
        return columns

    @cached_property
    def penalty(self) -> Penalty | None:
        total = self._penalty
        if self.hinges:
            total = self.hinges if total is None else partial(_sum_of_penalties, self.hinges, total)
        return None if total is None else Penalty(total, self.tallies)

    def _identity(self) -> tuple[Any, ...]:
        return (
            fingerprint(self.graph),
            tuple(self.graph.nodes),
            as_typed("epsilon", self.epsilon),
            self.penalty,
            repr(settings_of(self)),
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        lines = (f"{topic:<12}{text}" for topic, text in _summary(self))
        return "\n".join(["dualwalk.Problem", *lines])


def check(problem: Problem, *attributes: str) -> None:
    """Read these attributes, or all, if that is still to do. Refuse the first that is wrong."""
    for name in attributes or ("hinges", "tallies", "bounds", "counties", "penalty"):
        getattr(problem, name)


def graph_of(subject: Graph | Problem) -> Graph:
    """Return the checked graph of a sampler's first argument."""
    if isinstance(subject, Problem):
        return subject.graph
    check_graph(subject)
    return subject


def as_problem(
    subject: Graph | Problem,
    districts: int | None,
    *,
    plan: str | None = None,
    default_epsilon: Number = 0,
    **arguments: Any,
) -> Problem:
    """Return a sampler's first argument if it is a `Problem`, or else make one of its arguments.

    `districts` is the caller's own argument, unless it was counted in the `plan` that is named.
    The `arguments` are those of `Problem`, and None where the caller gave none.

    A `Problem` that is made here reads each argument when it is first used, so that a sampler can
    put its own checks first. A chain lists the faults of its starting plan, with the ε that would
    mend them, before it finds that ε cannot be met. Stored plans need no ε at all.
    """
    stated = {name: value for name, value in arguments.items() if value is not None}
    if not isinstance(subject, Problem):
        graph, problem = graph_of(subject), Problem.__new__(Problem)
        count = whole_number("districts", districts, 2 if plan is None else 0)
        problem.__attrs_init__(graph, count, **{"epsilon": default_epsilon, **stated})
        return problem
    if plan is None and districts is not None:
        stated = {"districts": districts, **stated}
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


def without_tallies(problem: Problem) -> Problem:
    """Return the same law, with only the hinges' columns tallied."""
    arguments = arguments_of(problem)
    arguments["counties"] = problem.counties
    return as_problem(problem.graph, problem.districts, **arguments)


def with_attributes(problem: Problem, **attributes: Any) -> Problem:
    """Return a copy in which some attributes are replaced, by values that are not checked."""
    check(problem)
    changed = copy(problem)
    vars(changed).update(attributes)
    return changed


def for_workers(problem: Problem, *, is_embedded: bool) -> Problem:
    """Return a copy with only what decides the draws, to send to a cluster."""
    return with_attributes(
        problem, graph=stripped_graph(problem.graph, is_embedded=is_embedded), _counties=None
    )


def has_ties(problem: Problem) -> bool:
    """Return whether samplers draw each plan with its ties, as the seam-weighted law needs."""
    return problem.law == "seam-weighted"


def constraints_of(problem: Problem) -> list[Option]:
    """Return the options that a move must accept to draw this problem's plans."""
    has_penalty = problem._penalty is not None or bool(problem._hinges)
    return constraints(has_counties=problem._counties is not None, has_penalty=has_penalty)


def arguments_of(problem: Problem) -> dict[str, Any]:
    """Return the arguments that shape the law, as they were given."""
    return {
        "epsilon": problem.epsilon,
        "counties": problem._counties,
        "hinges": problem._hinges or None,
        "penalty": problem._penalty,
        "law": problem.law,
    }


def county_notes(problem: Problem) -> tuple[Note, ...]:
    """Return the notes that have been made on how its counties were read."""
    return tuple(problem._county_notes)


def tally_sums(problem: Problem, plan: NDArray[np.integer]) -> NDArray[np.float64]:
    """Return a plan's sums, by tally and then by district."""
    return district_sums(problem.tallies, plan, problem.districts)


def settings_of(problem: Problem) -> Settings:
    """Describe a problem as a run's record does. Counties and columns are known by their hashes."""
    least, greatest = problem.bounds
    return {
        "districts": list(range(problem.districts)),
        "least_weight": least,
        "greatest_weight": greatest,
        "counties": digest(problem.counties.of_node) if problem.counties else None,
        "hinges": [hinge._asdict() for hinge in problem.hinges],
        "tally": tally_hashes(problem.tallies),
        "law": problem.law,
    }


def law_lines(problem: Problem) -> Iterator[tuple[str, str]]:
    """Yield the law and each penalty in words, as a topic and its text."""
    trees = "county trees" if problem.counties else "spanning trees"
    chance = f"a plan's chance is in proportion to the product of its districts' {trees}"
    if problem.penalty:
        chance += ", each times exp(−penalty)"
    if has_ties(problem):
        chance = f"{problem.law}: {chance}, times the number of ways to join those into one tree"
    yield "law", chance
    for hinge in problem.hinges:
        yield "penalty", hinge.formula
    if problem._penalty is not None:
        yield "penalty", f"the function {getattr(problem._penalty, '__name__', 'that was given')}"


def _summary(problem: Problem) -> Iterator[tuple[str, str]]:
    graph, counties = problem.graph, problem.counties
    least, greatest = (population_text(graph, weight) for weight in problem.bounds)
    yield "graph", f"{len(graph.nodes):,} nodes, {len(graph.edges):,} edges"
    yield "districts", f"{problem.districts:,}, each with a population of {least} to {greatest}"
    yield "epsilon", str(problem.epsilon)
    if counties:
        limit = f"county splits are at most {problem.districts - 1:,}"
        yield "counties", f"{len(counties.names):,}, from {' and '.join(counties.source)}; {limit}"
    if problem.tallies:
        yield "tallies", ", ".join(problem.tallies)
    yield from law_lines(problem)

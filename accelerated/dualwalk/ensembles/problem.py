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

from ..arguments import Number, as_typed, one_of, reusable
from ..errors import InputError
from ..files.records import Settings
from ..graph.counties import Counties
from ..graph.merging import Merging, check_unit_weights, merged_counties
from ..graph.model import Graph, digest, fingerprint, stripped_graph
from ..graph.places import Places
from ..notes import Note, collecting
from ..options import option
from ..reading.columns.county_labels import CountiesLike, no_municipalities, read_counties
from ..reading.columns.given_labels import LabelsLike
from ..reading.columns.place_labels import read_merging
from ..reading.columns.sums import column_numbers
from ..splitting.checks import check_graph
from .hinges import Hinges, read_hinges
from .moves import PLAN_LAWS, Option, constraints
from .penalties import Penalty, PenaltyFunction
from .plans import bounds_by_district, bounds_text, seat_bounds
from .prices import (
    PricedPlaces,
    PricesLike,
    SplitPrice,
    as_pairs,
    priced_places,
    read_prices,
    splittable_places,
)
from .seats import Bounds, Seats, read_districts, seats_text
from .tallies import Tallied, district_sums, tally_hashes

EPSILON = 0.01
READ_IN_ORDER = (
    "hinges",
    "tallies",
    "bounds",
    "counties",
    "_merged_counties",
    "_priced_places",
    "penalty",
)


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
        districts: How many districts a plan has; or a list of their seats, as in [3, 2, 2, 1].
        epsilon: Each district is within this fraction of its share of the population. Shares are
            equal, or in proportion to the seats.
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
        split_prices: By the name of a column of towns or other places, the price of a split, as in
            {"TOWN": 0.5}. A plan counts exp(−price) times as much for each district that touches a
            place, after the first. A place is a connected set of nodes that share a label.
        merge: A column, or a label for each node. Nodes that share a label become one unit, which
            no plan divides, and the law is that of the graph of those units. A node whose label is
            blank stays alone.
        towns_above: With counties and municipalities, the weight over which a county is replaced by
            its municipalities, in districts of one seat. The default is 1.

    Attributes:
        graph: As given.
        districts: Their number.
        seats: For each district, its seats.
        epsilon: As given.
        law: As given.
        towns_above: As given.
        bounds: The least and the greatest weight for one seat, in the units of `graph.weights`.
        district_bounds: For each district, the least and the greatest that it may weigh.
        counties: None, or a record with each node's county in `of_node`, and their `names`.
        tallies: By name, each node's value in the columns of `tally`, and then of the hinges.
        hinges: For each hinge, its `group`, `total`, `target` and `strength`.
        penalty: None, or the sum of the penalty and the hinges, as it is compiled.
        split_prices: Each price, by the name of its column.
        merge: None, or a record with each node's unit in `of_node`, and their `names`.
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
    _seats: Seats = ()
    _split_prices: tuple[tuple[str, Any], ...] | None = field(default=None, converter=as_pairs)
    _merge: LabelsLike | None = field(default=None, converter=reusable)
    towns_above: Number | None = None
    _notes: list[Note] = field(factory=list, init=False)
    _rounds_each_seat: bool = field(default=False, init=False)

    def __init__(
        self,
        graph: Graph,
        districts: int | Sequence[int],
        *,
        epsilon: Number = EPSILON,
        counties: CountiesLike | None = None,
        tally: Sequence[str] = (),
        penalty: PenaltyFunction | None = None,
        hinges: Sequence[Sequence[Any]] | None = None,
        law: PlanLaw = "tree-weighted",
        split_prices: PricesLike | None = None,
        merge: LabelsLike | None = None,
        towns_above: Number | None = None,
    ) -> None:
        check_graph(graph)
        count, seats = read_districts(districts)
        for name, given in (("tally", tally), ("hinges", hinges)):
            if given is not None and not isinstance(given, Iterable):
                raise InputError(f"{name} must be a list, not {given!r}")
        shaping = counties, tally, penalty, hinges, law, seats, split_prices, merge, towns_above
        self.__attrs_init__(graph, count, epsilon, *shaping)
        check(self)

    @property
    def seats(self) -> Seats:
        return self._seats or (1,) * self.districts

    @cached_property
    def bounds(self) -> tuple[int, int]:
        least, greatest = seat_bounds(self.graph, self.districts, self.epsilon, self._seats)
        if self.merge:
            heaviest = max(most for _, most in self.district_bounds)
            check_unit_weights(self.merge, heaviest, self.districts)
        return least, greatest

    @property
    def district_bounds(self) -> Bounds:
        if self._rounds_each_seat:
            least, greatest = self.bounds
            return tuple((count * least, count * greatest) for count in self.seats)
        return bounds_by_district(self.graph, self.seats, self.epsilon)

    @cached_property
    def counties(self) -> Counties | None:
        if self._counties is None and self.towns_above is not None:
            raise no_municipalities()
        if self._counties is None:
            return None
        seats = sum(self._seats) or self.districts
        with collecting(self._notes):
            return read_counties(self.graph, self._counties, seats, self.towns_above)

    @cached_property
    def merge(self) -> Merging | None:
        with collecting(self._notes):
            return None if self._merge is None else read_merging(self.graph, self._merge)

    @cached_property
    def _merged_counties(self) -> Counties | None:
        return merged_counties(self.merge, self.counties) if self.merge and self.counties else None

    @cached_property
    def _prices(self) -> tuple[SplitPrice, ...]:
        with collecting(self._notes):
            return read_prices(self.graph, self._split_prices or ())

    @cached_property
    def _priced_places(self) -> PricedPlaces | None:
        return priced_places(self._prices)

    @property
    def split_prices(self) -> Mapping[str, float]:
        return MappingProxyType({places.name: price for places, price in self._prices})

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
        columns = {name: column_numbers(self.graph, name) for name in names}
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
            tuple(self.split_prices),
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
    for name in attributes or READ_IN_ORDER:
        getattr(problem, name)


def graph_of(subject: Graph | Problem) -> Graph:
    """Return the checked graph of a sampler's first argument."""
    if isinstance(subject, Problem):
        return subject.graph
    check_graph(subject)
    return subject


def _count_and_seats(districts: Any, seats: Any, plan: str | None) -> tuple[int, Seats]:
    """Read the districts and the seats, as for `as_problem`. Either may be None."""
    if seats is None:
        return read_districts(districts, 2 if plan is None else 0)
    count, seats = read_districts(seats)
    if districts not in (None, count):
        source = f"{option('districts')} asks for" if plan is None else f"{plan} has"
        raise InputError(
            f"{option('seats')} lists {count:,} districts, but {source} {districts:,}. Give one "
            "number for each district"
        )
    return count, seats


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
    The `arguments` are those of `Problem`, and None where the caller gave none. A list of `seats`
    is one of them, and must be as long as any number of districts.

    A `Problem` that is made here reads each argument when it is first used, so that a sampler can
    put its own checks first. A chain lists the faults of its starting plan, with the ε that would
    mend them, before it finds that ε cannot be met. Stored plans need no ε at all.
    """
    stated = {name: value for name, value in arguments.items() if value is not None}
    if not isinstance(subject, Problem):
        graph, problem = graph_of(subject), Problem.__new__(Problem)
        count, stated["seats"] = _count_and_seats(districts, stated.get("seats"), plan)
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
    changed = copy(problem)
    for name in ("_tallies", "penalty"):
        vars(changed).pop(name, None)
    vars(changed)["_tally"] = None
    return changed


def with_attributes(problem: Problem, **attributes: Any) -> Problem:
    """Return a copy in which some attributes are replaced, by values that are not checked."""
    check(problem)
    changed = copy(problem)
    vars(changed).update(attributes)
    return changed


def with_seats(problem: Problem, seats: Seats) -> Problem:
    """Return the same problem, with its seats in another order."""
    return with_attributes(problem, _seats=seats)


def with_recorded_bounds(problem: Problem, recorded: Settings) -> Problem:
    """Return a problem with the bounds of a stored run.

    Before version 4 of the record, a district's were its seats times those of one seat.
    """
    is_rounded = problem._seats and "seats" in recorded and "district_bounds" not in recorded
    return with_attributes(problem, _rounds_each_seat=True) if is_rounded else problem


def without_prices(problem: Problem) -> Problem:
    return with_attributes(problem, _split_prices=None, _prices=(), _priced_places=None)


def on_merged_units(problem: Problem) -> Problem:
    """Return the problem that samplers work on. It has a node for each merged unit, if any."""
    if (merging := problem.merge) is None:
        return problem
    unit, priced = merging.of_node, places_with_a_price(problem)
    return with_attributes(
        problem,
        graph=merging.graph,
        counties=problem._merged_counties,
        merge=None,
        _tallies={name: np.bincount(unit, values) for name, values in problem.tallies.items()},
        _priced_places=priced and splittable_places(unit[priced.node], priced.place, priced.price),
    )


def sampled_graph(problem: Problem) -> Graph:
    """Return the graph of `on_merged_units`."""
    return problem.merge.graph if problem.merge else problem.graph


def for_workers(problem: Problem, *, is_embedded: bool) -> Problem:
    """Return a copy with only what decides the draws, to send to a cluster."""
    graph = stripped_graph(problem.graph, is_embedded=is_embedded and not problem.merge)
    return with_attributes(problem, graph=graph, _counties=None, _merge=None)


def several_seats(problem: Problem) -> Seats:
    """Return each district's seats if any has several, and otherwise an empty tuple."""
    return problem._seats


def priced_columns(problem: Problem) -> list[Places]:
    """Return the places of each column that is given a price, even of 0."""
    return [places for places, _ in problem._prices]


def places_with_a_price(problem: Problem) -> PricedPlaces | None:
    """Return the places whose splits shape the law, or None if none do."""
    return problem._priced_places


def has_ties(problem: Problem) -> bool:
    """Return whether samplers draw each plan with its ties, as the seam-weighted law needs."""
    return problem.law == "seam-weighted"


def constraints_of(problem: Problem) -> list[Option]:
    """Return the options that a move must accept to draw this problem's plans."""
    return constraints(
        has_counties=problem._counties is not None,
        has_penalty=problem._penalty is not None or bool(problem._hinges),
        has_prices=problem._split_prices is not None,
        has_seats=bool(problem._seats),
        has_merging=problem._merge is not None,
    )


def arguments_of(problem: Problem) -> dict[str, Any]:
    """Return the arguments that shape the law, as they were given."""
    return {
        "epsilon": problem.epsilon,
        "counties": problem._counties,
        "hinges": problem._hinges or None,
        "penalty": problem._penalty,
        "law": problem.law,
        "split_prices": problem._split_prices and dict(problem._split_prices),
        "merge": problem._merge,
        "towns_above": problem.towns_above,
    }


def notes_of(problem: Problem) -> tuple[Note, ...]:
    """Return the notes on how its counties, merged units and priced places are read."""
    check(problem, "counties", "merge", "_prices")
    return tuple(problem._notes)


def tally_sums(problem: Problem, plan: NDArray[np.integer]) -> NDArray[np.float64]:
    """Return a plan's sums, by tally and then by district."""
    return district_sums(problem.tallies, plan, problem.districts)


def law_options_of(problem: Problem) -> Settings:
    """Describe its seats, prices, merged units and `towns_above`, as far as they shape the law."""
    options = Settings()
    if problem._seats:
        options["seats"] = list(problem._seats)
    if problem._rounds_each_seat:
        options["least_weight"], options["greatest_weight"] = problem.bounds
    elif problem._seats:
        options["district_bounds"] = list(map(list, problem.district_bounds))
    if priced := [(places, price) for places, price in problem._prices if price]:
        options["split_prices"] = [
            {"column": places.name, "price": price, "places": digest(places.of_node)}
            for places, price in priced
        ]
    if problem.merge:
        options["merge"] = {"column": problem.merge.source, "units": digest(problem.merge.of_node)}
    if problem.counties and problem.counties.towns_above != 1:
        options["towns_above"] = float(problem.counties.towns_above)
    return options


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
        **law_options_of(problem),
    }


def districts_text(problem: Problem) -> str:
    seats = f", of {seats_text(problem._seats)} seats" if problem._seats else ""
    return f"{problem.districts} districts{seats}"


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
    for column, price in problem.split_prices.items():
        yield (
            "price",
            f"{price:g} for each split of {column}, which multiplies that by exp(−{price:g})",
        )


def _summary(problem: Problem) -> Iterator[tuple[str, str]]:
    graph, counties = problem.graph, problem.counties
    yield "graph", f"{len(graph.nodes):,} nodes, {len(graph.edges):,} edges"
    if problem.merge:
        yield "merge", f"{len(problem.merge.names):,} units, from {problem.merge.source}"
    each = f"each with a population of {bounds_text(graph, problem.seats, problem.district_bounds)}"
    yield "districts", f"{problem.districts:,}, {each}"
    if problem._seats:
        yield "seats", f"{sum(problem._seats):,}, as {seats_text(problem._seats)}"
    yield "epsilon", str(problem.epsilon)
    if counties:
        limit = f"county splits are at most {problem.districts - 1:,}"
        yield "counties", f"{len(counties.names):,}, from {' and '.join(counties.source)}; {limit}"
    if problem.tallies:
        yield "tallies", ", ".join(problem.tallies)
    yield from law_lines(problem)

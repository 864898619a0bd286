"""Reads and checks the arguments of a `Problem`."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve

from ..arguments import Number, column_names, listed, one_of
from ..district_statistics.outlines import required_outlines
from ..district_statistics.places import edges_as_places, in_a_column, weighted_places
from ..errors import InputError, some
from ..graph.counties import Counties
from ..graph.merging import check_unit_weights, merged_counties
from ..graph.model import Graph
from ..graph.places import Places
from ..graph.regions import Regions, counties_in_regions, free_nodes
from ..notes import Note, collecting
from ..options import option
from ..reading.columns.county_labels import no_municipalities, read_counties
from ..reading.columns.place_labels import read_merging, read_places
from ..reading.columns.shares import share_columns
from ..reading.columns.sums import column_numbers
from ..rules.base import EdgeRule, OutlineRule, PlaceRule, Rule, TallyRule
from ..rules.hinge import Hinge
from ..rules.penalty import Penalty
from ..rules.split_price import SplitPrice
from ..rules.table import of_kind
from ..splitting.checks import check_graph
from ..variants import PLAN_LAWS
from .base import BaseProblem, columns_of, energy_sums
from .conditions import check_conditions
from .energy import Energy, energy_of
from .plans import bounds_by_district, check_tolerance, seat_bounds
from .regions import read_regions
from .seats import read_districts


def _prices(given: Any) -> list[tuple[Any, Any]]:
    """Return the columns and prices in the argument `split_prices`."""
    try:
        items = given.items() if hasattr(given, "items") else () if given is None else given
        return [(column, price) for column, price in items]
    except (TypeError, ValueError):
        raise InputError(
            f"split_prices must give each column a price, as in {{'TOWN': 0.5}}; not {given!r:.60}"
        ) from None


def _given_rules(given: Mapping[str, Any]) -> Iterator[Rule]:
    """Yield the rules that `hinges`, `penalty` and `split_prices` stand for, and then `rules`."""
    for hinge in listed("hinges", given["hinges"]):
        if not (isinstance(hinge, Hinge) or (isinstance(hinge, list | tuple) and len(hinge) == 3)):
            raise InputError(f"a hinge has three parts, as in ('BVAP/VAP', 0.5, 10); not {hinge!r}")
        yield hinge if isinstance(hinge, Hinge) else Hinge(*hinge)
    if given["penalty"] is not None:
        yield Penalty(given["penalty"])
    yield from (SplitPrice(*pair) for pair in _prices(given["split_prices"]))
    for rule in listed("rules", given["rules"]):
        if not isinstance(rule, TallyRule | OutlineRule | PlaceRule | EdgeRule):
            raise InputError(
                "rules must be a list of rules, as in [dualwalk.Hinge('BVAP/VAP', 0.5, 10), "
                f"dualwalk.Penalty(function, tally=['DEM'])]; it has {rule!r:.60}"
            )
        yield rule


def _counties(graph: Graph, given: Any, seats: int, towns_above: Number | None) -> Counties | None:
    if given is None and towns_above is not None:
        raise no_municipalities()
    return None if given is None else read_counties(graph, given, seats, towns_above)


def _with_places(graph: Graph, rules: Iterable[PlaceRule]) -> list[tuple[PlaceRule, Places]]:
    """Read each rule's places. They come in order of their names, which decides their numbers."""
    found = dict[tuple[str, str], tuple[PlaceRule, Places]]()
    for rule in rules:
        places = read_places(graph, rule.column)
        if (key := (places.name, type(rule).__name__)) in found:
            raise InputError(f"{places.name} is given a {key[1]} twice; give only one")
        found[key] = evolve(rule, column=places.name), places
    return [found[key] for key in sorted(found)]


def _with_hash(rule: Rule, names: Iterable[str]) -> Rule:
    """Give a penalty that has words its columns and its hash. Return any other rule as it is."""
    if not (isinstance(rule, Penalty) and rule.words):
        return rule
    rule = evolve(rule, tally=rule.tally or names)
    return evolve(rule, sha256=Energy([rule], rule.tally).sha256)


def _check_regions(problem: BaseProblem, regions: Regions) -> None:
    """Refuse merged units that cross the regions, and a penalty that forbids one of them."""
    if problem.merge and (crossing := problem.merge.divided_by(regions.of_node)):
        raise InputError(
            f"these merged units of {problem.merge.source} cross the border of a region or of a "
            f"frozen district: {some(crossing)}"
        )
    if problem.energy and (whole := np.flatnonzero(np.equal(regions.sizes, 1))).size:
        penalties = problem.energy.checked(energy_sums(problem, regions.of_node)[whole])
        if forbidden := whole[penalties == np.inf].tolist():
            names = some(regions.names[region] for region in forbidden)
            raise InputError(f"the penalty forbids {names}, which every plan has as a district")


def read_problem(graph: Graph, districts: Any, given: Mapping[str, Any]) -> BaseProblem:
    """Read a problem, or refuse it. `given` has every keyword of `Problem`."""
    check_graph(graph)
    (count, seats), epsilon = read_districts(districts), given["epsilon"]
    law = one_of("law", given["law"], PLAN_LAWS)
    rules = [rule.checked(partial(share_columns, graph)) for rule in _given_rules(given)]
    names = dict.fromkeys([*column_names(given["tally"]), *columns_of(rules)])
    tallies = {name: column_numbers(graph, name) for name in names}
    for values in tallies.values():
        values.flags.writeable = False
    rules = [_with_hash(rule, names) for rule in rules]
    on_outlines, on_edges = of_kind(OutlineRule, rules), of_kind(EdgeRule, rules)
    if seats and not (given["regions"] is None and given["freeze"] is None):
        raise InputError(
            f"{option('regions')} and {option('freeze')} do not take districts of several seats, "
            "since a region's population does not say which of those it has"
        )
    with collecting(notes := list[Note]()):
        counties = _counties(graph, given["counties"], sum(seats) or count, given["towns_above"])
        merging = None if given["merge"] is None else read_merging(graph, given["merge"])
        with_places = _with_places(graph, of_kind(PlaceRule, rules))
        outlines = required_outlines(graph) if on_outlines else None
        bounds = seat_bounds(graph, count, epsilon, seats)
        regions = read_regions(graph, given["regions"], given["freeze"], count, bounds)
    check_tolerance(graph, count, epsilon, seats, regions)
    district_bounds = bounds_by_district(graph, seats or (1,) * count, epsilon)
    if merging:
        greatest = max(most for _, most in district_bounds)
        check_unit_weights(merging, greatest, count, free_nodes(regions))
    if merging and counties:
        merged_counties(merging, counties)
    if counties and regions:
        counties = counties_in_regions(graph, counties, regions)
    weighted = [
        *(
            in_a_column(places.of_node, rule.weight, rule.is_charged_once)
            for rule, places in with_places
        ),
        *(edges_as_places(graph, rule.weight) for rule in on_edges),
    ]
    problem = BaseProblem(
        graph=graph,
        seats=seats or (1,) * count,
        epsilon=epsilon,
        law=law,
        bounds=bounds,
        district_bounds=district_bounds,
        counties=counties,
        merge=merging,
        regions=regions,
        rules=(
            *of_kind(TallyRule, rules),
            *on_outlines,
            *(rule for rule, _ in with_places),
            *on_edges,
        ),
        tallies=tallies,
        places=tuple(places for _, places in with_places),
        weighted_places=weighted_places(weighted),
        outlines=outlines,
        energy=energy_of(rules, tallies),
        notes=tuple(notes),
    )
    if regions:
        _check_regions(problem, regions)
    check_conditions(problem)
    return problem

"""Describes a problem in words, as lines of a topic and its text."""

from collections.abc import Iterator

from .base import BaseProblem, has_ties, several_seats, stage_count
from .plans import bounds_text
from .regions import sizes_text
from .seats import seats_text


def districts_text(problem: BaseProblem) -> str:
    seats = f", of {seats_text(problem.seats)} seats" if several_seats(problem) else ""
    return f"{problem.districts} districts{seats}"


def law_lines(problem: BaseProblem) -> Iterator[tuple[str, str]]:
    """Yield a line on the law, and one on each rule."""
    trees = "county trees" if problem.counties else "spanning trees"
    chance = f"a plan's chance is in proportion to the product of its districts' {trees}"
    if problem.energy and not problem.energy.is_zero:
        chance += ", each times exp(−penalty)"
    if has_ties(problem):
        chance = f"{problem.law}: {chance}, times the number of ways to join those into one tree"
        chance += " for each region" if problem.regions else ""
    yield "law", chance
    yield from (rule.summary for rule in problem.rules)


def summary_lines(problem: BaseProblem) -> Iterator[tuple[str, str]]:
    graph, counties = problem.graph, problem.counties
    yield "graph", f"{len(graph.nodes):,} nodes, {len(graph.edges):,} edges"
    if problem.merge:
        yield "merge", f"{len(problem.merge.names):,} units, from {problem.merge.source}"
    each = f"each with a population of {bounds_text(graph, problem.seats, problem.district_bounds)}"
    yield "districts", f"{problem.districts:,}, {each}"
    if several_seats(problem):
        yield "seats", f"{sum(problem.seats):,}, as {seats_text(problem.seats)}"
    yield "epsilon", str(problem.epsilon)
    if counties:
        limit = f"county splits are at most {stage_count(problem):,}"
        limit += ", counting each region's piece as a county" if problem.regions else ""
        yield "counties", f"{len(counties.names):,}, from {' and '.join(counties.source)}; {limit}"
    if problem.regions:
        yield "regions", sizes_text(problem.regions)
    if problem.tallies:
        yield "tallies", ", ".join(problem.tallies)
    yield from law_lines(problem)

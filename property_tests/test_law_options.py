"""Prices, merged units and seats: the compiled code draws what the reference draws."""

from fractions import Fraction

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given
from hypothesis import strategies as st

import dualwalk as dw
from dualwalk.chains.sampler import run_of
from dualwalk.chains.task import Position
from dualwalk.particles.by_reference import goal_of
from dualwalk.particles.sampler import smc_task
from dualwalk.problems.base import as_sampled
from dualwalk.problems.for_engines import reference_places
from dualwalk.running.by_reference import plain_graph
from dualwalk.verify.user_plans import is_valid_by_networkx
from dualwalk_reference.chance import PARTICLES, Seeded
from dualwalk_reference.counties import numbered_pieces, pieces
from dualwalk_reference.merged_units import merged, unmerged
from dualwalk_reference.partial_plans import numbered
from dualwalk_reference.prices import Place
from dualwalk_reference.smc import generations

from .cases import as_dualwalk
from .strategies import plan_laws, seeds
from .test_chains import assert_same_segment
from .test_counties import labellings, valid_plans
from .test_smc import first_run
from .xla import also_by_xla_in_soak

SLOW = pytest.mark.slow


@st.composite
def problems(draw, has_seats):
    """A problem with two priced columns and perhaps merged units, and one of its plans."""
    graph, counties, plan = draw(valid_plans())
    districts = int(plan.max()) + 1
    seats = [draw(st.integers(1, 3)) if has_seats else 1 for _ in range(districts)]
    seats[0] += has_seats
    weights = np.multiply(graph.weights, np.take(seats, plan))
    columns = {name: draw(labellings(graph)) for name in ("TOWN", "WARD")}
    columns["WARD"][1:] = [label or None for label in columns["WARD"][1:]]
    within = zip(plan, counties, draw(labellings(graph)), strict=True)
    units = [None if unit % 3 == 2 else unit for unit in numbered_pieces(graph, list(within))]
    problem = dw.Problem(
        evolve(as_dualwalk(evolve(graph, weights=weights), None), columns=columns),
        seats,
        epsilon=Fraction(draw(st.sampled_from([9, 7, 5, 3, 1, 0])), 10),
        counties=draw(st.sampled_from([counties, None])),
        law=draw(plan_laws),
        split_prices={name: draw(st.sampled_from([0.25, 0, 1.5])) for name in columns},
        merge=draw(st.sampled_from([None, units])),
    )
    return problem, plan, units


@given(case=problems(has_seats=False))
def test_the_merged_graph_and_its_places_are_the_references(case):
    problem, _, units = case
    graph, places = plain_graph(problem.graph), []
    for name, price in problem.split_prices.items():
        labels = problem.graph.columns[name]
        labelled = (piece for piece in pieces(graph, labels) if labels[min(piece)] is not None)
        places += [Place(piece, price) for piece in labelled if price]
    counties = problem.counties.of_node.tolist() if problem.counties else [0] * len(units)
    expected = merged(graph, counties, places, units if problem.merge else None)
    found = as_sampled(problem)
    assert plain_graph(found.graph) == expected.graph
    assert found.counties is None or found.counties.of_node.tolist() == list(expected.counties)
    assert reference_places(found) == tuple(
        place for place in expected.places if len(place.vertices) > 1
    )


@also_by_xla_in_soak
@SLOW
@pytest.mark.parametrize("has_seats", [False, True])
@given(data=st.data(), seed=seeds, trees=st.sampled_from([1, 10]))
def test_merge_split_takes_the_references_steps(has_seats, data, seed, trees):
    problem, plan, _ = data.draw(problems(has_seats))
    chain = dw.chain(problem, plan, 16, seed=seed, trees_per_pair=trees)
    assert_same_segment(run_of(chain).task, Position(0, 0, plan))
    for step in chain:
        assert is_valid_by_networkx(problem, step.assignment)
        assert step.cut_edges == np.not_equal(*step.assignment[problem.graph.edges.T]).sum()


@also_by_xla_in_soak
@SLOW
@pytest.mark.parametrize("moves", [0, 2])
@pytest.mark.parametrize("has_seats", [False, True])
@given(data=st.data(), seed=seeds, choice=st.sampled_from(["seats", "uniform"]))
def test_smc_draws_the_references_particles_or_fails_as_it_does(
    moves, has_seats, data, seed, choice
):
    problem, *_ = data.draw(problems(has_seats))
    task = smc_task(problem, 3, seed=seed, moves=moves, region_choice=choice, max_attempts=12)
    drawn, by_reference = first_run(task), first_run(evolve(task, engine="reference"))
    if isinstance(drawn, str):
        assert drawn == by_reference
        return
    goal = goal_of(task.as_sampled())
    *_, last = generations(goal, 3, moves, Seeded(seed).at(PARTICLES, 0))
    unit = problem.merge.of_node if problem.merge else range(len(problem.graph.nodes))
    for run in (drawn, by_reference):
        assert run.assignments.tolist() == [
            list(unmerged(numbered(goal, particle.partial), unit)) for particle in last.particles
        ]
        assert run.weights.tolist() == pytest.approx([one.weight for one in last.particles])
        assert run.log_total == pytest.approx(last.log_total, abs=1e-9)
        assert all(is_valid_by_networkx(problem, plan) for plan in run.assignments)
        ends = run.assignments[:, problem.graph.edges]
        assert np.array_equal(run.cut_edges, (ends[..., 0] != ends[..., 1]).sum(axis=1))

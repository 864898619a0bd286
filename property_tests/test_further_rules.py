"""Conditions, regions, every price and the optimizer: compiled code does as the reference."""

from fractions import Fraction

import numpy as np
import pytest
from attrs import evolve
from hypothesis import assume, given
from hypothesis import strategies as st

import dualwalk as dw
from dualwalk.chains.sampler import run_of
from dualwalk.chains.task import Position
from dualwalk.chains.ties import are_ties_of, uniform_ties
from dualwalk.local_search.task import search_task
from dualwalk.optimizing.objectives import Sought, read_objective
from dualwalk.particles.by_reference import goal_of
from dualwalk.particles.runs import tilted
from dualwalk.particles.sampler import smc_task
from dualwalk.problems.base import as_sampled, energy_sums
from dualwalk.problems.for_engines import county_list
from dualwalk.running.by_reference import plain_graph
from dualwalk.verify.cases import invented_outlines
from dualwalk.verify.searches import best_by_kernel, best_by_reference
from dualwalk.verify.user_plans import is_valid_by_networkx
from dualwalk_reference import compactness, ties
from dualwalk_reference.chance import PARTICLES, Seeded
from dualwalk_reference.counties import numbered_pieces
from dualwalk_reference.smc import generations

from .cases import as_dualwalk
from .strategies import plan_laws, seeds
from .test_chains import assert_same_segment
from .test_counties import labellings, valid_plans
from .test_smc import HERE, first_run
from .xla import also_by_xla_in_soak

SLOW = pytest.mark.slow


def meeting(graph, plan):
    return int((np.bincount(plan, graph.columns["A"]) >= np.bincount(plan)).sum())


@st.composite
def problems(draw):
    """A problem with every rule, perhaps regions, a frozen district or merged units; and a plan."""
    plain, counties, plan = draw(valid_plans())
    districts, graph = int(plan.max()) + 1, as_dualwalk(plain, None)
    marks = np.array([draw(st.integers(0, 2)) for _ in plan])
    marks[plan == 0] = 2
    columns = {"A": marks.tolist(), "ALL": [2] * len(plan), "TOWN": draw(labellings(plain))}
    graph = evolve(graph, columns=columns, outlines=invented_outlines(graph))
    region_of = [draw(st.integers(0, 1)) for _ in range(districts)]
    units = numbered_pieces(plain, list(zip(plan, counties, draw(labellings(plain)), strict=True)))
    rules = [
        dw.AtLeast(draw(st.integers(1, meeting(graph, plan))), "A/ALL", 0.5),
        dw.DividedPrice("TOWN", 0.7),
        dw.CutEdgePrice(draw(st.sampled_from([0.25, 0]))),
        dw.PolsbyPopperPrice(2),
    ]
    stated = {
        "epsilon": Fraction(draw(st.sampled_from([9, 7, 5, 3, 1])), 10),
        "counties": draw(st.sampled_from([counties, None])),
        "law": draw(plan_laws),
        "regions": draw(st.sampled_from([np.take(region_of, plan), None])),
        "freeze": draw(st.sampled_from([None, (plan, [districts - 1])])),
        "merge": draw(st.sampled_from([None, None, units])),
    }
    try:
        problem = dw.Problem(graph, districts, rules=rules, **stated)
    except dw.InputError:  # The regions leave no plan to choose.
        assume(stated["regions"] is None and stated["freeze"] is None)
        raise
    assume(is_valid_by_networkx(problem, plan))  # A wide tolerance may give them other sizes.
    return problem, plan


def assert_allowed(problem, plan, cut_edges):
    assert is_valid_by_networkx(problem, plan)
    assert meeting(problem.graph, plan) >= problem.rules[0].count
    assert cut_edges == np.not_equal(*plan[problem.graph.edges.T]).sum()


def on_units(problem, plan):
    return plan[problem.merge.first_nodes] if problem.merge else plan


@given(case=problems(), seed=seeds)
def test_the_outlines_and_the_first_ties_are_the_references(case, seed):
    problem, plan = case
    sampled, start = as_sampled(problem), on_units(problem, plan)
    areas, perimeters, pairs, shared = invented_outlines(problem.graph)
    outlines = compactness.Outlines(
        areas, perimeters, dict(zip(map(tuple, pairs), shared, strict=True))
    )
    districts = (frozenset(np.flatnonzero(plan == label)) for label in range(problem.districts))
    assert sampled.energy.of(energy_sums(sampled, start)).tolist() == pytest.approx(
        [compactness.polsby_popper_penalty(outlines, 2, district) for district in districts]
    )
    drawn = uniform_ties(sampled, start, Seeded(seed))
    where = plain_graph(sampled.graph), county_list(sampled), tuple(start.tolist())
    assert drawn == ties.uniform_ties(*where, Seeded(seed))
    assert are_ties_of(problem, plan, drawn) == (problem.law == "seam-weighted")


@also_by_xla_in_soak
@SLOW
@given(case=problems(), seed=seeds)
def test_merge_split_takes_the_references_steps(case, seed):
    problem, plan = case
    chain = dw.chain(problem, plan, 16, seed=seed)
    assert_same_segment(run_of(chain).task, Position(0, 0, plan))
    for step in chain:
        assert_allowed(problem, step.assignment, step.cut_edges)


@also_by_xla_in_soak
@SLOW
@given(case=problems(), seed=seeds, moves=st.sampled_from([0, 2]))
def test_smc_draws_the_references_particles_or_fails_as_it_does(case, seed, moves):
    problem, _ = case
    task = tilted(smc_task(problem, 3, seed=seed, moves=moves, max_attempts=12), HERE)
    drawn, by_reference = first_run(task), first_run(evolve(task, engine="reference"))
    if isinstance(drawn, str):
        assert drawn == by_reference
        return
    *_, last = generations(goal_of(task.as_sampled()), 3, moves, Seeded(seed).at(PARTICLES, 0))
    taken_off = problem.districts * task.tilt.of(task.average[None])[0]
    for run in (drawn, by_reference):
        assert [tuple(on_units(problem, plan)) for plan in run.assignments] == [
            particle.partial.plan for particle in last.particles
        ]
        assert run.weights.tolist() == pytest.approx([one.weight for one in last.particles])
        assert run.log_total == pytest.approx(last.log_total - taken_off, abs=1e-9)
        for plan, cut_edges in zip(run.assignments, run.cut_edges, strict=True):
            assert_allowed(problem, plan, cut_edges)


@also_by_xla_in_soak
@SLOW
@pytest.mark.parametrize(
    "sought",
    [Sought("majority_districts", group="A/ALL"), Sought(minimize="divided", splits="TOWN")],
)
@given(case=problems(), seed=seeds, burst=st.sampled_from([0, 1, 5]))
def test_a_search_ends_on_the_references_plan(sought, case, seed, burst):
    problem, plan = case
    objective = evolve(read_objective(problem, sought), temperatures=(1, 0.1))
    task, start = (
        search_task(problem, objective, seed, 18, burst),
        tuple(on_units(problem, plan).tolist()),
    )
    assert best_by_kernel(task, start) == best_by_reference(task, start)

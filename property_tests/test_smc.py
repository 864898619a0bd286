"""SMC and penalties: the compiled code draws what the reference draws."""

import math
from fractions import Fraction
from unittest.mock import patch

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given
from hypothesis import strategies as st

import dualwalk as dw
from dualwalk.chains.sampler import run_of
from dualwalk.chains.task import Position
from dualwalk.particles.by_reference import goal_of
from dualwalk.particles.results import exact_sum
from dualwalk.particles.runs import tilted
from dualwalk.particles.sampler import smc_task
from dualwalk.particles.scheduling import each_run
from dualwalk.running.processors import Cores
from dualwalk.running.workers import Placement
from dualwalk.verify.cases import COST_LIMIT, with_rules
from dualwalk_reference.chance import PARTICLES, Seeded
from dualwalk_reference.smc import generations

from .cases import as_dualwalk
from .strategies import plan_laws, seeds
from .test_chains import assert_same_segment
from .test_counties import valid_plans
from .xla import also_by_xla

SLOW, HERE = pytest.mark.slow, Placement(cores=1)


@st.composite
def costs_allowing(draw, plan):
    """Other plans' districts may be forbidden."""
    costs = np.array([draw(st.integers(0, 3)) for _ in plan])
    for district in set(plan):
        costs[plan == district] *= np.cumsum(costs[plan == district]) <= COST_LIMIT
    return costs.tolist()


def first_run(task):
    try:
        return next(each_run(task, [0], HERE))
    except dw.NoSplitError as error:
        return str(error)


@also_by_xla
@pytest.mark.parametrize(
    ("scale", "moves", "has_penalty"),
    [
        (1, 0, False),
        pytest.param(1, 2, False, marks=SLOW),
        pytest.param(1, 2, True, marks=SLOW),
        pytest.param(2**55, 0, True, marks=SLOW),
    ],
)
@given(
    data=st.data(),
    case=valid_plans(),
    seed=seeds,
    tenths=st.sampled_from([9, 7, 5, 3, 1, 0]),
    has_counties=st.sampled_from([True, True, False]),
    law=plan_laws,
    region_choice=st.sampled_from(["seats", "uniform"]),
)
def test_smc_draws_the_references_particles_or_fails_as_it_does(
    scale, moves, has_penalty, data, case, seed, tenths, has_counties, law, region_choice
):
    graph, counties, plan = case
    weights = np.multiply(graph.weights, max(1, scale // sum(graph.weights)))
    costs = data.draw(costs_allowing(plan)) if has_penalty else None
    dw_graph, rules = with_rules(as_dualwalk(evolve(graph, weights=weights), None), costs, ())
    settings = {"epsilon": Fraction(tenths, 10), "counties": counties if has_counties else None}
    problem = dw.Problem(dw_graph, int(plan.max()) + 1, law=law, **settings, rules=rules)
    task = smc_task(
        problem, 3, seed=seed, moves=moves, region_choice=region_choice, max_attempts=12
    )
    if isinstance(drawn := first_run(task := tilted(task, HERE)), str):
        assert drawn == first_run(evolve(task, engine="reference"))
        return
    stages = list(generations(goal_of(task), 3, moves, Seeded(seed).at(PARTICLES, 0)))
    assert [stage.attempts for stage in drawn.stages] == [stage.attempts for stage in stages]
    assert drawn.assignments.tolist() == [
        list(particle.partial.plan) for particle in stages[-1].particles
    ]
    assert drawn.weights.tolist() == pytest.approx(
        [particle.weight for particle in stages[-1].particles]
    )
    taken_off = problem.districts * task.tilt.of(task.average[None])[0]
    assert drawn.log_total == pytest.approx(stages[-1].log_total - taken_off, abs=1e-9)
    ends = drawn.assignments[:, dw_graph.edges]
    assert np.array_equal(drawn.cut_edges, (ends[..., 0] != ends[..., 1]).sum(axis=1))


@also_by_xla
@SLOW
@given(data=st.data(), case=valid_plans(), seed=seeds, tenths=st.integers(0, 9), law=plan_laws)
def test_merge_split_takes_the_references_steps_under_a_penalty(data, case, seed, tenths, law):
    graph, counties, plan = case
    dw_graph, rules = with_rules(as_dualwalk(graph, None), data.draw(costs_allowing(plan)), ())
    settings = {"epsilon": Fraction(tenths, 10), "counties": counties, "law": law}
    problem = dw.Problem(dw_graph, int(plan.max()) + 1, **settings, rules=rules)
    chain = dw.chain(problem, plan, 1, seed=seed)
    assert_same_segment(run_of(chain).task, Position(0, 0, plan))


@given(values=st.lists(st.floats(0, 1e300)), spread=st.integers(0, 99), seed=seeds)
def test_weights_are_summed_with_one_rounding(values, spread, seed):
    many = np.random.default_rng(seed).lognormal(0, spread, 2000)
    for weights in (many, np.concatenate([values, many]), many * 1e-310, np.tile(values, 300)):
        assert exact_sum(weights) == math.fsum(weights)


@also_by_xla
@SLOW
@given(case=valid_plans(), seed=seeds, tenths=st.integers(0, 9), has_counties=st.booleans())
def test_the_walks_that_suit_a_card_draw_the_same(case, seed, tenths, has_counties):
    def as_for_a_card(cores, *given, right=Cores.launch, **static):
        right(cores, *given, **dict.fromkeys(static, True))

    graph, counties, plan = case
    settings = {"epsilon": Fraction(tenths, 10), "counties": counties if has_counties else None}
    problem = dw.Problem(as_dualwalk(graph, None), int(plan.max()) + 1, **settings)
    expected = first_run(task := smc_task(problem, 5, seed=seed, max_attempts=12))
    with patch.object(Cores, "launch", as_for_a_card):
        drawn = first_run(task)
    if isinstance(expected, str):
        assert drawn == expected
    else:
        assert np.array_equal(drawn.assignments, expected.assignments)
        assert np.array_equal(drawn.weights, expected.weights)

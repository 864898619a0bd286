"""That the evidence for SMC can fail, and the laws that a penalty gives."""

from collections import Counter
from functools import cache, partial
from itertools import islice
from typing import get_args

import numpy as np
import pytest

import dualwalk as dw
from dualwalk.particles import compiled
from dualwalk.particles.by_reference import goal_of, reference_plan
from dualwalk.particles.task import joined, taken
from dualwalk.verify import fit, particles
from dualwalk.verify.cases import with_rules
from dualwalk.verify.law_options import SEATED_PARTICLES
from dualwalk.verify.particles import LISTED, TINIEST, TINY, compiled_runs, fits_runs, masses_of
from dualwalk.verify.stage_laws import Mistake, stage_masses
from dualwalk_reference import smc
from dualwalk_reference.chance import Seeded
from dualwalk_reference.plan_laws import unlabelled

CASE = LISTED.with_features(counties=True, penalty=False)


@pytest.mark.parametrize("mistake", get_args(Mistake))
def test_each_mistake_changes_the_exact_law(mistake):
    assert not particles.stages_are_exact(particles.open_to(mistake, TINY), mistake).holds


def test_moves_that_count_cuts_and_not_their_odds_lose_the_target(monkeypatch):
    def counted(*given, right=smc.cuts_of):
        return [type(cut)(cut.edge, cut.size, smc.ONE**2) for cut in right(*given)]

    monkeypatch.setattr(smc, "cuts_of", counted)
    assert not particles.moves_keep_the_target(TINIEST.with_features(True, False)).holds


def test_seats_that_are_not_shuffled_lose_the_law(monkeypatch):
    case = SEATED_PARTICLES.with_features(counties=True, penalty=False)
    assert particles.stages_are_exact(case).holds
    monkeypatch.setattr(smc, "shuffled", lambda seats, _: seats)
    assert not particles.stages_are_exact(case._replace(region_choice="uniform")).holds


@pytest.mark.slow
def test_simulated_runs_pass_when_nothing_is_mistaken():
    assert fits_runs(CASE, particles.simulated_runs(CASE, None)).holds


def without_links(task, processor, stage, table, attempts, free, right=compiled.children):
    children = right(task, processor, stage, table, attempts, free)
    plans = (reference_plan(task, table, row, stage.regions + 1) for row in children.row)
    ways_back = list(map(partial(ways_back_of, task), plans))
    return children._replace(weights=children.weights * ways_back)


@cache
def ways_back_of(task, plan):
    return float(smc.ways_back(goal_of(task), plan))


def retrying(task, processor, stage, table, attempts, free, right=compiled.children):
    found, left = [], np.arange(len(attempts.number))
    for again in range(30):
        anew = stage._replace(key=Seeded(stage.key).at(again).key)
        children = right(task, processor, anew, table, taken(attempts, left), free[-len(left) :])
        found.append(children._replace(attempt=left[children.attempt]))
        if not (left := np.delete(left, children.attempt)).size:
            break
    return joined(found)


@pytest.mark.slow
@pytest.mark.parametrize("fault", [without_links, retrying])
def test_the_fit_catches_the_same_mistakes_in_the_sampler_by_its_plans_alone(monkeypatch, fault):
    monkeypatch.setattr(compiled, "children", fault)
    total = float(sum(masses_of(CASE).values()))
    assert not fits_runs(CASE, [(plans, total) for plans, _ in compiled_runs(CASE, 0)]).holds


@pytest.mark.slow
def test_the_fit_catches_a_kernel_that_sums_over_links_for_ties(monkeypatch):
    def by_links(by_ties, is_uniform, right=compiled.Weighting):
        return right(np.zeros_like(by_ties), is_uniform)

    monkeypatch.setattr(compiled, "Weighting", by_links)
    case = CASE.under("seam-weighted", "uniform")
    total = float(sum(masses_of(case).values()))
    assert not fits_runs(case, [(plans, total) for plans, _ in compiled_runs(case, 0)]).holds


def test_five_districts_tell_the_choices_of_region_apart():
    goals = [
        particles.TINY_OF_FIVE.under("tree-weighted", way).goal for way in ("seats", "uniform")
    ]
    assert any(
        smc.phi(goals[0], plan.sizes) != smc.phi(goals[1], plan.sizes)
        for plan in stage_masses(goals[0])[0]
    )


@pytest.mark.slow
def test_the_compiled_chain_fits_the_law_with_a_penalty_and_not_that_without():
    (graph, rules), masses = with_rules(LISTED.graph, LISTED.costs, ()), masses_of(LISTED)
    settings = {
        "epsilon": LISTED.epsilon,
        "counties": LISTED.counties,
        "seed": 1,
        "rules": rules,
    }
    steps = islice(dw.chain(graph, next(iter(masses)), 500_000, **settings), 0, None, 100)
    seen = Counter(unlabelled(tuple(step.assignment.tolist())) for step in steps)
    for law, is_right in ((masses, True), (masses_of(CASE), False)):
        chances = {plan: mass / sum(law.values()) for plan, mass in law.items()}
        assert (fit.goodness_of_fit(seen, chances) > fit.FALSE_ALARM) == is_right


@pytest.mark.slow
@pytest.mark.parametrize(
    "added", [lambda cost: 1000.0, lambda cost: 80 * cost - 1e6], ids=["1", "x"]
)
def test_a_linear_penalty_changes_neither_the_law_nor_the_runs_health(added):
    graph, settings = with_rules(LISTED.graph, LISTED.costs, ())[0], {"epsilon": LISTED.epsilon}
    settings |= {"counties": LISTED.counties, "tally": ["cost"], "seed": 1, "runs": 20}
    drawn = dw.smc(graph, 4, 500, penalty=lambda sums: added(sums["cost"]), **settings)
    shift, runs = 4 * added(sum(LISTED.costs) / 4), []
    for run, log_total in enumerate(drawn.log_totals):
        plans, weights = drawn.assignments[drawn.run == run], 20 * drawn.weights[drawn.run == run]
        runs.append(
            (zip(map(tuple, plans.tolist()), weights, strict=True), np.exp(log_total + shift))
        )
    assert fits_runs(CASE, runs).holds
    assert min(stage.effective_size for stage in drawn.stages) > 100

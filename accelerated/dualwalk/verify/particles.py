"""Check that SMC's weighted plans follow π or π̄, with and without a penalty."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from functools import partial
from itertools import product
from math import exp, isclose
from typing import Any, get_args

import numpy as np
from attrs import evolve

from dualwalk_reference.chance import UnevenChance
from dualwalk_reference.counties import Plan
from dualwalk_reference.merge_split import merge_split_step
from dualwalk_reference.outcomes import exact_law
from dualwalk_reference.partial_plans import RegionChoice, numbered
from dualwalk_reference.plan_laws import unlabelled
from dualwalk_reference.ties import PlanLaw

from ..graph.model import Graph
from ..particles.sampler import smc
from . import plans
from .cases import Case, Costs, masses_of
from .findings import Claim, Finding
from .fit import fit_finding, fit_of_means
from .stage_laws import Mistake, after_a_move, simulated_run, stage_masses, target

RUNS, PARTICLES = 40, 1000
RAREST = 0.01  # Plans that are rarer than this are pooled, in the order of their chances.


# Small enough to sum over every outcome of an attempt. With four districts, a stage has a choice of
# regions.
TINY = plans.TINY[1]._replace(
    graph=evolve(plans.TINY[1].graph, weights=[2, 2, 1, 2, 3, 0, 2]),
    epsilon=Fraction(2, 3),
    districts=4,
    costs=Costs([1, 4, 0, 2, 1, 3, 2]),
)
# A move has far more outcomes than an attempt. Here too an edge can be a cut in two ways.
TINIEST = Case(
    Graph(range(5), [(0, 1), (1, 2), (1, 3), (2, 3), (3, 4)], [2, 3, 2, 4, 3]),
    (0, 0, 1, 0, 2),
    Fraction(3, 5),
    "a 5-node graph",
    districts=4,
    costs=Costs([3, 4, 1, 0, 2]),
)
# Large enough for tests of fit, and small enough to list its plans.
LISTED = plans.LISTED._replace(districts=4, costs=Costs([3, 1, 0, 0, 2, 1, 2, 0, 0, 1, 0, 2]))
# With four districts, the two ways to choose a region are the same.
TINY_OF_FIVE = TINY._replace(districts=5)
LISTED_OF_FIVE = LISTED._replace(districts=5, epsilon=Fraction(1, 3))


def masses_agree(case: Case, one: Mapping[Any, Fraction], other: Mapping[Any, Fraction]) -> bool:
    """Return whether two sets of masses are equal.

    The test is exact, but for the rounding of a penalty's exponential.
    """
    if case.costs is None and not case.shape_price:
        return one == other
    return one.keys() == other.keys() and all(
        isclose(one[key], other[key], rel_tol=1e-12) for key in one
    )


def stages_are_exact(case: Case, mistake: Mistake | None = None) -> Finding:
    """Check that each stage's expected weights are its target, and the last stage's the law."""
    stages = stage_masses(case.goal, mistake)
    by_plan = defaultdict[Plan, Fraction](Fraction)
    for finished, mass in stages[-1].items():
        by_plan[numbered(case.goal, finished)] += mass
    holds = masses_agree(case, by_plan, masses_of(case))
    holds &= all(
        masses_agree(case, masses, {plan: target(case.goal, plan) for plan in masses})
        for masses in stages
    )
    counts = ", ".join(str(len(masses)) for masses in stages)
    return Finding(holds, f"{counts} partial plans by stage, on {case.name}")


def moves_keep_the_target(case: Case) -> Finding:
    """Check that a move leaves each stage's target distribution unchanged."""
    holds, ways = True, 0
    for masses in stage_masses(case.goal):
        moved, more = after_a_move(case.goal, masses)
        holds, ways = holds and masses_agree(case, moved, masses), ways + more
    return Finding(holds and ways > 0, f"{ways} moves, on {case.name}")


def _chain_keeps_the_penalized_law(case: Case) -> Finding:
    """Check that a step of merge-split with a penalty leaves π unchanged."""
    goal, moved = case.goal, defaultdict[Plan, Fraction](Fraction)

    def step(plan: Plan, chance: UnevenChance) -> Plan:
        trial = merge_split_step(goal.districting, goal.counties, plan, 1, chance, goal.penalty)
        return unlabelled(trial.plan)

    for plan, mass in masses_of(case).items():
        for other, chance in exact_law(partial(step, plan)).items():
            moved[other] += mass * chance
    forbidden = len(masses_of(case._replace(costs=None))) - len(masses_of(case))
    evidence = f"{len(moved)} plans, and {forbidden} forbidden, on {case.name}"
    return Finding(masses_agree(case, moved, masses_of(case)) and forbidden > 0, evidence)


Run = tuple[Iterable[tuple[Plan, float]], float]
"""One run of SMC: its plans with their weights, and its estimate of the total mass."""


def fits_runs(case: Case, runs: Iterable[Run]) -> Finding:
    """Test independent runs' weighted plans and totals against the exact ones."""
    masses = masses_of(case)
    total, cell, truths = sum(masses.values()), dict[Plan, int](), [0.0]
    for plan in sorted(masses, key=masses.__getitem__):
        if truths[-1] >= RAREST:
            truths.append(0.0)
        cell[plan] = len(truths) - 1
        truths[-1] += float(masses[plan] / total)
    by_run = []
    for weighted, run_total in runs:
        by_run.append(row := [0.0] * len(truths) + [run_total / float(total)])
        for plan, weight in weighted:
            if (place := cell.get(unlabelled(plan, case.seats))) is None:
                return Finding(False, f"the plan {plan} has no chance, on {case.name}")
            row[place] += weight
    what = f"{len(by_run)} runs over {len(masses)} plans and their total, on {case.name}"
    return fit_finding(fit_of_means(np.array(by_run), np.array([*truths, 1])), what)


def compiled_runs(case: Case, moves: int) -> Iterator[Run]:
    """Yield runs of the compiled sampler, each with weights that sum to 1."""
    drawn = smc(
        case.problem(),
        particles=PARTICLES,
        seed=1,
        moves=moves,
        region_choice=case.region_choice,
        runs=RUNS,
        cores=1,
    )
    for run, log_total in enumerate(drawn.log_totals):
        rows, weights = drawn.assignments[drawn.run == run], RUNS * drawn.weights[drawn.run == run]
        yield zip(map(tuple, rows.tolist()), weights.tolist(), strict=True), exp(log_total)


def simulated_runs(case: Case, mistake: Mistake | None) -> Iterator[Run]:
    """Yield runs simulated from the exact outcomes of attempts, perhaps with a mistake.

    Runs with a mistake are given the right total, so that the mistake must show in their plans.
    """
    generator, total = np.random.default_rng(0), float(sum(masses_of(case).values()))
    for _ in range(RUNS):
        weights, run_total = simulated_run(case.goal, PARTICLES, mistake, generator)
        weighted = [(numbered(case.goal, finished), weight) for finished, weight in weights.items()]
        yield weighted, total if mistake else run_total


def sampler_fits(case: Case, moves: int) -> Finding:
    return fits_runs(case, compiled_runs(case, moves))


def open_to(mistake: Mistake, case: Case) -> Case:
    """Return a case with counties, under a law and a choice of regions that allow this mistake."""
    if mistake in ("links for ties", "the child's φ"):
        case = case.under("seam-weighted", "uniform")
    return case.with_features(counties=True, penalty=False)


def _is_caught(mistake: Mistake) -> Finding:
    """Check that the test of fit rejects SMC with a mistake."""
    case = open_to(mistake, LISTED)
    passes, evidence = fits_runs(case, simulated_runs(case, mistake))
    return Finding(not passes, evidence)


def _is_caught_exactly(mistake: Mistake) -> Finding:
    """Check that the exact sums reject SMC with a mistake."""
    passes, evidence = stages_are_exact(open_to(mistake, TINY), mistake)
    return Finding(not passes, evidence)


def _label(**features: bool) -> str:
    """Name the features that are on, for the wording of a claim."""
    return ", ".join(name for name, is_on in features.items() if is_on) or "plain"


def _claims_under(law: PlanLaw, choice: RegionChoice) -> Iterator[Claim]:
    """Yield the claims about SMC on five districts, under a law and a choice of regions."""
    symbol = plans.SYMBOLS[law]
    tiny = TINY_OF_FIVE.under(law, choice)
    yield f"SMC's stages weigh exactly {symbol} ({choice})", partial(stages_are_exact, tiny)
    for moves in (False, True):
        # Between them, a law's two choices have moves and none, with counties and without.
        counties = moves == (choice == "uniform")
        case = LISTED_OF_FIVE.under(law, choice).with_features(counties, penalty=counties)
        label = ", ".join([choice, _label(counties=counties, moves=moves, penalty=counties)])
        yield f"compiled SMC fits {symbol} ({label})", partial(sampler_fits, case, int(moves))


def particle_claims() -> Iterator[Claim]:
    """Yield the built-in claims about SMC and penalties."""
    yield "merge-split keeps the law with a penalty", partial(_chain_keeps_the_penalized_law, TINY)
    for counties, penalty in product((False, True), repeat=2):
        label = _label(counties=counties, penalty=penalty)
        case = TINY.with_features(counties, penalty)
        yield f"SMC's stages weigh exactly π ({label})", partial(stages_are_exact, case)
        case = TINIEST.with_features(counties, penalty)
        yield f"SMC's moves keep each target ({label})", partial(moves_keep_the_target, case)
    for counties, moves, penalty in product((False, True), repeat=3):
        yield (
            f"compiled SMC fits π ({_label(counties=counties, moves=moves, penalty=penalty)})",
            partial(sampler_fits, LISTED.with_features(counties, penalty), int(moves)),
        )
    for law, choice in product(get_args(PlanLaw), get_args(RegionChoice)):
        yield from _claims_under(law, choice)
    for has_both in (False, True):
        case = TINIEST.under("seam-weighted", "uniform").with_features(has_both, has_both)
        label = _label(counties=has_both, penalty=has_both)
        yield f"SMC's moves keep each target of π̄ ({label})", partial(moves_keep_the_target, case)
    for mistake in get_args(Mistake):
        if mistake == "the child's φ":  # Its errors cancel by the last stage, so no fit can see it.
            yield f"the stages' sums catch {mistake}", partial(_is_caught_exactly, mistake)
        else:
            yield f"that fit catches {mistake}", partial(_is_caught, mistake)

"""Check SMC on a user's own graph."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from attrs import evolve
from numpy.typing import NDArray
from scipy import stats

from dualwalk_reference.chance import Seeded

from ..errors import NoSplitError
from ..particles.batches import batch_children
from ..particles.by_reference import reference_plan
from ..particles.partial_plans import whole_graph
from ..particles.resampling import energies_of
from ..particles.sampler import smc_task
from ..particles.scheduling import each_run
from ..particles.task import StageAttempts, StageKey, taken
from ..problems.base import first_regions, stage_count
from ..problems.problem import Problem
from ..running.workers import Placement
from .findings import Claim, Finding
from .fit import fit_finding
from .user_plans import (
    chain_means,
    counties_that_redist_had,
    is_valid_by_networkx,
    plans_to_check,
    scores,
)
from .user_splits import MOST_REFERENCE_NODES

FEW_PARTICLES, MOST_TRIED = 200, 4096
RUNS, PARTICLES = 16, 1500


def _matches_reference(problem: Problem, stages: int, seed: int) -> Finding:
    """Check that the compiled code and the reference make the same child at the first stages.

    Each stage compares the first attempt that divides the largest region, and the one before it.
    """
    task, done, holds = smc_task(problem, 1, seed=seed).as_sampled(), 0, True
    parent, by_reference = whole_graph(task), evolve(task, engine="reference")
    while done < min(stages, stage_count(problem)):
        stage = StageKey(Seeded(seed).at(done).key, first_regions(problem) + done)
        numbers = np.arange(MOST_TRIED)
        largest = parent.sizes[0, : stage.regions].argmax()
        attempts = StageAttempts(numbers, 0 * numbers, np.full(MOST_TRIED, largest))
        for chunk in np.split(numbers, 256):
            found, plans = batch_children(task, stage, parent, taken(attempts, chunk))
            if len(found.attempt):
                break
        else:
            break
        first, attempt = taken(found, [0]), int(chunk[found.attempt[0]])
        up_to_first = taken(attempts, slice(max(0, attempt - 1), attempt + 1))
        expected, expected_plans = batch_children(by_reference, stage, parent, up_to_first)
        holds &= up_to_first.number[expected.attempt].tolist() == [attempt] and bool(
            reference_plan(task, expected_plans, 0, stage.regions + 1)
            == reference_plan(task, plans, 0, stage.regions + 1)
            and np.allclose(expected.weights, first.weights, rtol=1e-12, atol=0)
            and np.allclose(
                energies_of(task, expected), energies_of(task, first), rtol=0, atol=1e-9
            )
        )
        parent, done = taken(plans, [0]), done + 1
    if not done:
        return Finding(False, f"none of {MOST_TRIED:,} trees had a cut; raise --epsilon")
    return Finding(holds, f"the cuts and weights of {done:,} stages")


def _plans_are_valid(problem: Problem, seed: int) -> Finding:
    try:
        [drawn] = each_run(smc_task(problem, FEW_PARTICLES, seed=seed), [0], Placement())
    except NoSplitError as error:
        return Finding(False, str(error))
    count = plans_to_check(problem)
    wrong = sum(not is_valid_by_networkx(problem, plan) for plan in drawn.assignments[:count])
    return Finding(wrong == 0, f"{wrong} of {count} plans are not, by networkx")


def _mean_and_error(by_run: NDArray[np.float64]) -> str:
    return f"{by_run.mean():.5g} ± {stats.sem(by_run):.2g}"


def agrees_with_the_chain(problem: Problem, seed: int) -> Finding:
    """Test SMC's mean scores on North Carolina against merge-split's.

    This is Welch's test, with each sampler's errors from its independent runs.
    """
    county, by_run = counties_that_redist_had(problem), []
    assert county is not None
    for drawn in each_run(smc_task(problem, PARTICLES, seed=seed), range(RUNS), Placement()):
        by_plan = [
            scores(cut_edges, plan, county)
            for cut_edges, plan in zip(drawn.cut_edges, drawn.assignments, strict=True)
        ]
        by_run.append(np.average(by_plan, axis=0, weights=drawn.weights))
    ours, chains = np.array(by_run), chain_means(problem, seed)
    names = ("cut edges", "county splits", "nodes in the largest district")
    compared = (
        f"{_mean_and_error(one)} {name} against {_mean_and_error(other)}"
        for name, one, other in zip(names, ours.T, chains.T, strict=True)
    )
    least_p_value = float(np.min(stats.ttest_ind(ours, chains, equal_var=False).pvalue))
    return fit_finding(min(1, len(names) * least_p_value), "; ".join(compared))


def particle_claims_on(problem: Problem, seed: int, stages: int) -> Iterator[Claim]:
    """Yield the claims about SMC that apply to a problem.

    At most `stages` stages are compared with the reference.
    """
    if len(problem.graph.nodes) <= MOST_REFERENCE_NODES:
        yield (
            "SMC draws the reference's children",
            partial(_matches_reference, problem, stages, seed),
        )
    yield "SMC's plans are connected, balanced and valid", partial(_plans_are_valid, problem, seed)
    if counties_that_redist_had(problem) is not None:
        yield "SMC's means agree with merge-split's", partial(agrees_with_the_chain, problem, seed)

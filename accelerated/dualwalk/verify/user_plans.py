"""Check merge-split on a user's own graph."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy import stats

from ..analysis.scores import county_splits
from ..arguments import as_typed
from ..caching import cached_per_object
from ..chains.sampler import Chain, chain
from ..graph.model import Integers, digest, fingerprint
from ..graph.regions import frozen_districts
from ..problems.base import several_seats
from ..problems.for_engines import county_list
from ..problems.problem import Problem
from ..reading.columns.county_labels import numbered_counties
from ..reading.columns.labels import numbered
from ..seeding.sampler import seed_plan
from .findings import Claim, Finding
from .fit import fit_finding
from .user_splits import MOST_REFERENCE_NODES, affordable_count, piece_count

# North Carolina's 2,666 precincts of 2020, and its 100 counties.
NORTH_CAROLINA = "b5bf6bcc96637214aa5713b6177b15144824cce3769974938695966862e7f219"
NORTH_CAROLINA_COUNTIES = "269e78ce0b52f8dcafd4c97e5c4657429ba832e027ce9c49a7c3191f2e6f2e23"
# By whether counties are kept whole: the means of cut edges and of county splits, and their
# standard errors, over long runs of redist 5.0.0.1's `redist_mergesplit`. That is by Kenny,
# McCartan, Fifield and Imai. There are 14 districts, within 1%.
REDIST_MEANS = {False: ((781, 65.2), (4, 0.5)), True: ((616.6, 12.86), (0.9, 0.01))}
CHAINS, WARM_UP, STEPS, SPACING = 16, 2000, 12_000, 20


def _chain(problem: Problem, steps: int, seed: int, **settings: Any) -> Chain:
    """Run merge-split from a random plan."""
    return chain(problem, seed_plan(problem, seed=seed), steps, seed=seed, **settings)


def is_valid_by_networkx(problem: Problem, plan: NDArray[Any]) -> bool:
    """Return whether a plan is valid, by networkx and so independently of the samplers.

    Its districts must be connected and balanced, and have at most one piece of each county. Joining
    each district to its counties must make no cycle. No merged unit may be divided. Each region
    must have its own districts, of which a frozen one need not be balanced.
    """
    graph, labels = problem.graph, plan.tolist()
    county = county_list(problem)
    unit = problem.merge.of_node.tolist() if problem.merge else range(len(labels))
    district_and_county = list(zip(labels, county, strict=True))
    regions = problem.regions
    exempt = [labels[district.node] for district in frozen_districts(graph, regions)]
    if regions:
        by_region = Counter(region for _, region in set(zip(labels, regions.of_node, strict=True)))
        if by_region != dict(enumerate(regions.sizes)):
            return False
    return (
        piece_count(graph, labels) == len(set(labels)) == problem.districts
        and all(
            least <= graph.weights[plan == label].sum() <= greatest or label in exempt
            for label, (least, greatest) in enumerate(problem.district_bounds)
        )
        and len(set(zip(labels, unit, strict=True))) == len(set(unit))
        and piece_count(graph, district_and_county) == len(set(district_and_county))
        and nx.is_forest(
            nx.Graph((("district", d), ("county", c)) for d, c in set(district_and_county))
        )
    )


def _matches_reference(problem: Problem, changes: int, seed: int) -> Finding:
    """Check that the compiled chain takes the reference's steps, until `changes` have moved it."""
    tried = 20 * (changes + 1)
    moving_steps = list(
        islice((step.number for step in _chain(problem, tried, seed) if step.moved), changes)
    )
    if not moving_steps:
        return Finding(False, f"none of {tried:,} steps moved, so little is shown; raise --epsilon")
    one, other = (
        _chain(problem, moving_steps[-1], seed, engine=engine) for engine in ("scalar", "reference")
    )
    holds = all(np.array_equal(a.assignment, b.assignment) for a, b in zip(one, other, strict=True))
    return Finding(
        holds, f"{moving_steps[-1]:,} steps, {len(moving_steps):,} of which changed the plan"
    )


def plans_to_check(problem: Problem) -> int:
    return affordable_count(problem.graph, 2**19, 50)


def _plans_are_valid(problem: Problem, seed: int) -> Finding:
    count = plans_to_check(problem)
    steps = islice(_chain(problem, 100 * count, seed), 99, None, 100)
    wrong = sum(not is_valid_by_networkx(problem, step.assignment) for step in steps)
    return Finding(wrong == 0, f"{wrong} of {count} plans, 100 steps apart, are not, by networkx")


def scores(cut_edges: Any, plan: NDArray[Any], county: Integers) -> tuple[int, int, int]:
    """Return a plan's cut edges, its county splits, and the nodes of its largest district.

    The first two are those that redist's runs gave.
    """
    return cut_edges, county_splits(plan, county), int(np.bincount(plan).max())


@cached_per_object
def chain_means(problem: Problem, seed: int) -> NDArray[np.float64]:
    """Return the mean `scores` of each of several chains on North Carolina.

    Each chain starts from a different random plan.
    """
    county = counties_that_redist_had(problem)
    assert county is not None

    def means(chain_seed: int) -> NDArray[np.float64]:
        steps = islice(_chain(problem, STEPS, chain_seed % 2**64), WARM_UP, None, SPACING)
        return np.asarray(
            np.mean([scores(step.cut_edges, step.assignment, county) for step in steps], axis=0)
        )

    return np.array([means(seed + index) for index in range(CHAINS)])


def agrees_with_redist(problem: Problem, seed: int) -> Finding:
    """Test merge-split's mean cut edges and county splits on North Carolina against redist's.

    Our errors come from how far the chains' means differ.
    """
    by_chain: Any = chain_means(problem, seed)[:, :2]
    (theirs, their_errors), ours = REDIST_MEANS[problem.counties is not None], by_chain.mean(axis=0)
    errors = stats.sem(by_chain)
    gaps = abs(ours - theirs) / np.hypot(errors, their_errors)
    return fit_finding(
        min(1, 4 * float(stats.t.sf(gaps.max(), CHAINS - 1))),
        f"{ours[0]:.1f} ± {errors[0]:.1f} cut edges against {theirs[0]}, and "
        f"{ours[1]:.3f} ± {errors[1]:.3f} county splits against {theirs[1]}",
    )


def counties_that_redist_had(problem: Problem) -> Integers | None:
    """Return each node's county if this is the problem that redist was run on, or else None."""
    graph, is_one_percent = problem.graph, as_typed("epsilon", problem.epsilon) * 100 == 1
    is_alike = problem.districts == 14 and is_one_percent and problem.law == "tree-weighted"
    has_options = problem.rules or problem.merge or problem.towns_above or several_seats(problem)
    if has_options or problem.regions or not (is_alike and fingerprint(graph) == NORTH_CAROLINA):
        return None
    counties = problem.counties
    if counties is None and "county" in graph.columns:
        counties = numbered_counties(graph, numbered(graph.columns["county"])[1].tolist())
    if counties and digest(counties.of_node) == NORTH_CAROLINA_COUNTIES:
        return counties.of_node
    return None


def plan_claims_on(problem: Problem, seed: int, changes: int) -> Iterator[Claim]:
    """Yield the claims about merge-split that apply to a problem.

    The reference is followed until `changes` steps have changed the plan.
    """
    if len(problem.graph.nodes) <= MOST_REFERENCE_NODES:
        yield (
            "merge-split takes the reference's steps",
            partial(_matches_reference, problem, changes, seed),
        )
    yield "its plans are connected, balanced and valid", partial(_plans_are_valid, problem, seed)
    if counties_that_redist_had(problem) is not None:
        yield "its means agree with redist's", partial(agrees_with_redist, problem, seed)

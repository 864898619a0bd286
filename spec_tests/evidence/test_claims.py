"""Everything that `dualwalk verify` checks, and that its checks can fail."""

from collections import Counter

import numpy as np
import pytest
from attrs import evolve

import dualwalk as dw
from dualwalk.kernels.randomness import ListedArrows
from dualwalk.running.by_reference import plain_graph, sites_of
from dualwalk.running.task import Task
from dualwalk.verify import claims, faults, fit, forced, paper
from dualwalk.verify.agreement import engine_meets_vector
from dualwalk.verify.vectors import load_vectors
from dualwalk_reference.balance import Window
from dualwalk_reference.bipartition import cutting_bridges
from dualwalk_reference.chance import Seeded
from dualwalk_reference.enumeration import all_trees, law_by_trees
from dualwalk_reference.laws import Attempt
from dualwalk_reference.refinement import spanning_tree

CLAIMS = dict(claims.claims())
LONG = (
    "lockstep",
    "vectors",
    "both engines",
    "weighted law",
    "test of fit",
    "fits π",
    "(1)",
    "(pla",
    "(pen",
    "links' term",
    "same parent",
    "for ties",
    "centre counties",
    "(seats)",
    "(uniform)",
    "(prices, m",
    "(every option)",
    "condition)",
    "frozen)",
    "the best plan",
    "a report of judge",
)
LONG_CLAIMS = [name for name in CLAIMS if any(words in name for words in LONG)]


@pytest.mark.parametrize(
    "claim",
    [
        pytest.param(name, marks=[pytest.mark.slow] if name in LONG_CLAIMS else [])
        for name in CLAIMS
    ],
)
def test_the_claim_holds(claim):
    holds, evidence = CLAIMS[claim]()
    assert holds, evidence
    assert ", on " in evidence


@pytest.mark.slow
def test_the_share_of_splittable_4x4_trees_is_that_of_all_100352():
    graph, draws = dw.grid(4, 4), 1_000_000
    plain, splittable = plain_graph(graph), 0
    trees = list(all_trees(plain))
    for tree in trees:
        size, links = [1] * 16, [set() for _ in range(16)]
        for u, v in (plain.edges[edge] for edge in tree):
            links[u].add(v)
            links[v].add(u)
        leaves = [vertex for vertex in range(16) if len(links[vertex]) == 1]
        for leaf in leaves:
            for parent in links[leaf]:
                links[parent].remove(leaf)
                size[parent] += size[leaf]
                if len(links[parent]) == 1:
                    leaves.append(parent)
        splittable += 8 in size
    assert len(trees) == 100_352
    for method in ("dual", "primal"):
        found = int(np.count_nonzero(dw.attempts(graph, draws, seed=1, method=method).cut_counts))
        assert (
            fit.fit_to_resistances(np.array([found]), draws, np.array([splittable / len(trees)]))
            > fit.FALSE_ALARM
        )


@pytest.mark.parametrize("method", ["dual", "primal"])
def test_whole_trees_are_uniform_over_a_million_draws(method):
    graph = dw.grid(3, 3)
    trees = list(all_trees(plain_graph(graph)))
    drawn = (1 << dw.spanning_trees(graph, 1_000_000, seed=2, method=method)).sum(axis=1)
    law = {sum(1 << edge for edge in tree): 1 / len(trees) for tree in trees}
    assert fit.goodness_of_fit(Counter(drawn.tolist()), law) > fit.FALSE_ALARM


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["scalar", pytest.param("lockstep", marks=pytest.mark.soak)])
@pytest.mark.parametrize("method", ["dual", "primal"])
def test_five_million_draws_on_the_3x4_grid_fit_the_exact_law(method, engine):
    graph, window = dw.grid(3, 4), Window(5, 6)
    seen = fit.outcomes_of(Task(graph, "splits", method, engine, 4, window), 5_000_000)
    assert (
        fit.goodness_of_fit(seen, law_by_trees(plain_graph(graph), window, "recom", 1))
        > fit.FALSE_ALARM
    )


@pytest.mark.slow
def test_the_resistance_check_catches_each_wrong_tree_sampler():
    graph = dw.grid(4, 4)
    chances = fit.resistances(graph, np.arange(24))
    assert chances.sum() == pytest.approx(15)
    biased = Task(graph, "trees", "primal", "scalar", 1, arrows=faults.BiasedArrows())
    for trees, counts in (
        (100_000, np.bincount(faults.minimum_trees(plain_graph(graph), 100_000).ravel())),
        (10_000, np.bincount(faults.unerased_trees(sites_of(graph, "primal"), 10_000).ravel())),
        (300_000, fit.edge_counts(biased, 300_000)),
    ):
        assert fit.fit_to_resistances(counts, trees, chances) < fit.FALSE_ALARM


def test_the_buried_trees_catch_an_engine_that_reads_the_wrong_stacks(monkeypatch):
    def shifted(words):
        return ListedArrows(np.concatenate([np.roll(words[:192], 1, axis=0), words[192:]]))

    monkeypatch.setattr(forced, "ListedArrows", shifted)
    assert forced.misread_trees(claims.SMALL, claims.WINDOW, "primal", "scalar") == (192, 192)


def test_a_changed_vector_is_noticed():
    vector = next(vector for vector in load_vectors() if "4x4" in vector["name"])
    assert not engine_meets_vector(
        {**vector, "question": {**vector["question"], "seed": "12345"}}, "scalar"
    )


def test_verify_exits_with_1_when_a_claim_fails(command, monkeypatch):
    def in_a_narrower_window(task, draws):
        return fit.outcomes_of(evolve(task, window=evolve(task.window, low=6)), draws)

    (claim,) = (name for name in CLAIMS if name.startswith("dual draws") and "recom" in name)
    monkeypatch.setattr("dualwalk.cli.verify.claims", lambda: [(claim, CLAIMS[claim])])
    monkeypatch.setattr(claims, "outcomes_of", in_a_narrower_window)
    assert f"FAILED  {claim}" in command("verify", code=1)


@pytest.mark.slow
def test_verify_checks_the_users_own_graph(command):
    assert "8 of 8 claims hold" in command("verify county.json --population TOTPOP --epsilon 0.1")


@pytest.mark.parametrize(
    ("claim", "name", "broken"),
    [
        ("Algorithm 1 as printed", "exact_bipartition", lambda *_: None),
        ("Algorithm 2 as printed", "partial_tree_attempt", lambda *_: Attempt((), (), 0)),
        ("Algorithm 2, with", "partial_tree_attempt", lambda *_: Attempt((), (), 0)),
        ("that separator", "cycle_separator", lambda _: (0, 2)),
        ("Theorem 1.2", "cutting_bridges", lambda *given: cutting_bridges(*given)[:1]),
        ("Theorem 1.3", "spanning_tree", lambda *given: spanning_tree(*given[:2], Seeded(0))),
        ("Algorithm 1 reveals", "q_balanced", lambda *_: Window(0, 128)),
        ("the scalar engine walks", "q_balanced", lambda *_: Window(1, 120)),
    ],
)
def test_each_claim_about_the_papers_algorithms_can_fail(monkeypatch, claim, name, broken):
    (check,) = (check for words, check in CLAIMS.items() if words.startswith(claim))
    monkeypatch.setattr(paper, name, broken)
    assert not check().holds

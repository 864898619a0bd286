"""`judge` notices plans that no step on two districts can reach, though their scores are alike."""

import re
from functools import cache

import networkx as nx
import numpy as np
import pytest

import dualwalk as dw
from dualwalk.reading.columns.labels import numbered

from ..support import data_file

RING = 6


def ladder_with_a_ring():
    """Districts are pairs. A ring of six has two ways to pair up, and no step joins them."""
    network = nx.disjoint_union(nx.cycle_graph(RING), nx.grid_2d_graph(3, 8))
    network.add_edge(0, RING)
    votes = np.random.default_rng(0).integers(10, 90, len(network))
    votes[:RING] = 0
    for name, values in (("DEM", votes), ("REP", 100 - votes)):
        nx.set_node_attributes(network, dict(enumerate(values.tolist())), name)
    return dw.from_networkx(network, as_counts=["DEM", "REP"])


GRAPH, PLAN = ladder_with_a_ring(), np.arange(30) // 2
ASKED = {"votes": ("DEM", "REP"), "epsilon": 0, "effective": 50}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_smc_takes_the_lead_even_if_every_chain_began_on_one_side(seed):
    report = dw.judge(GRAPH, PLAN, chains=2, seed=seed, **ASKED).to_dict()
    assert report["converged"]
    assert report["ensemble"]["sampler"] == "smc"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_chains_that_must_lead_never_pass_and_the_report_names_the_units(seed):
    report = dw.judge(GRAPH, PLAN, sampler="chain", chains=2, seed=seed, **ASKED).to_dict()
    assert (report["converged"], report["diagnostics"]["ending"]) == (False, "stuck")
    assert report["diagnostics"]["r_hat"] < 1.05
    assert len(report["diagnostics"]["stuck_pairs"]) == RING
    assert "units 0 and 1 " in report["status"]
    assert "--sampler auto" in " ".join(report["advice"])


def test_stored_chains_do_not_pass_from_one_side_or_from_both(tmp_path):
    other_way, files = np.r_[np.roll(PLAN[:RING], 1), PLAN[RING:]], []
    for seed, start in enumerate((PLAN, PLAN, other_way)):
        steps = dw.chain(dw.Problem(GRAPH, 15, epsilon=0), start, 12_000, seed=seed)
        files.append(tmp_path / f"{seed}.jsonl")
        plans = (step.assignment.tolist() for step in steps if step.number % 20 == 0)
        files[-1].write_text("\n".join(map(str, plans)))
    one_side = dw.judge(GRAPH, PLAN, ensemble=files[:2], drawn_by="chain", **ASKED).to_dict()
    assert one_side["diagnostics"]["check"]["outcome"] == "disagreed"
    report = dw.judge(GRAPH, PLAN, ensemble=files[1:], drawn_by="chain", **ASKED)
    assert not report.converged
    assert report.to_dict()["diagnostics"]["r_hat"] < 1.05
    first_pair, *_ = report.to_dict()["diagnostics"]["stuck_pairs"]
    assert re.search(f"units {first_pair} .* chains began", str(report))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_smc_finds_both_sides_of_a_ring_with_seats(seed):
    """On a ring of 12, districts of 4 and 2 begin all at even nodes, or all at odd ones."""
    problem = dw.Problem(dw.from_networkx(nx.cycle_graph(12)), [2, 2, 1, 1], epsilon=0)
    report = dw.judge(problem, np.repeat(range(4), [4, 4, 2, 2]), seed=seed).to_dict()
    assert (report["converged"], report["ensemble"]["sampler"]) == (True, "smc")
    assert report["diagnostics"]["stuck_pairs"]


def uniform_pairings(edges, count, random):
    """Yield perfect matchings that are exactly uniform, by counting the ways to finish each."""
    network = nx.Graph(edges.tolist())
    order = list(nx.spectral_ordering(network, seed=0))
    later = [
        [order.index(v) for v in network[u] if order.index(v) > i] for i, u in enumerate(order)
    ]

    def options(taken):
        first = (~taken & taken + 1).bit_length() - 1
        return [(first, v, taken | 1 << first | 1 << v) for v in later[first] if not taken >> v & 1]

    @cache
    def ways(taken):
        return 1 if taken == 2 ** len(order) - 1 else sum(ways(new) for *_, new in options(taken))

    for _ in range(count):
        plan, taken = np.zeros(len(order), int), 0
        for district in range(len(order) // 2):
            odds = np.array([ways(new) / ways(taken) for *_, new in options(taken)])
            u, v, taken = options(taken)[random.choice(len(odds), p=odds)]
            plan[[order[u], order[v]]] = district
        yield plan


@pytest.mark.slow
@pytest.mark.soak
def test_minnesotas_nested_senate_has_the_figures_of_exactly_uniform_pairings():
    """Any two House districts are in balance, and have one spanning tree. So the law is uniform."""
    graph = dw.read_graph(data_file("MN_16.zip"), "TOTPOP")
    problem = dw.Problem(graph, 67, epsilon=0.1, merge="MNLEGDIST")
    report = dw.judge(problem, "MNSENDIST", votes=("USPRSDFL", "USPRSR"), seed=1)
    assert report.converged
    assert not report.plans[0].faults
    assert "21B and 21A" in report.to_dict()["diagnostics"]["stuck_pairs"]
    house = numbered(graph.columns["MNLEGDIST"])[1]
    edges = house[graph.edges][np.not_equal(*house[graph.edges.T])]
    plans = [plan[house] for plan in uniform_pairings(edges, 4000, np.random.default_rng(1))]
    votes = [np.array(graph.columns[name], float) for name in ("USPRSDFL", "USPRSR")]
    first, second = (np.array([np.bincount(plan, party) for plan in plans]) for party in votes)
    exact = {f"share_{i + 1}": rank for i, rank in enumerate(np.sort(first / (first + second)).T)}
    exact["seats"] = (first > second).sum(axis=1)
    exact["cut_edges"] = np.array([np.not_equal(*plan[graph.edges.T]).sum() for plan in plans])
    for name, values in exact.items():
        found = report.statistics[name]
        error = np.hypot(found.mean_error, values.std() / len(values) ** 0.5)
        assert abs(found.mean - values.mean()) <= 4 * error + 1e-9, name
        assert abs(found.below - np.mean(values < found.plan - 1e-12)) < 4 * found.error + 0.01, (
            name
        )

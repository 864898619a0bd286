"""Mistakes that are easily made in a port, planted in the reference."""

import builtins
from fractions import Fraction
from math import ceil, floor

import numpy as np
from attrs import evolve

from dualwalk.verify import answers
from dualwalk_reference import (
    balance,
    chain,
    counties,
    county_trees,
    laws,
    merge_split,
    partial_plans,
    seam_weighted,
    seats,
    smc,
    stacks,
    ties,
)
from dualwalk_reference.centres import branch_weights
from dualwalk_reference.graph import edges_leaving, head, tail


def rounding(low, high):
    def bounds(total, parts, epsilon):
        share = Fraction(total, parts)
        return max(0, low(share * (1 - epsilon))), high(share * (1 + epsilon))

    return answers, "bounds", bounds


def sites_with_loops(graph, darts, depths):
    exits = [
        [d for d in site_darts if depths[head(graph, d)] <= depths[tail(graph, d)]]
        for site_darts in darts
    ]
    return stacks.Sites(graph, depths, exits)


def seam_without_parallels(graph, part):
    return {graph.edges[edge] for edge in edges_leaving(graph, part)}


def sorted_as_text(pairs):
    return builtins.sorted(pairs, key=lambda pair: "{},{}".format(*pair))


def branch_weights_in_float32(tree):
    rounded = evolve(tree, weights=np.float32(tree.weights).astype(int))
    return {dart: int(np.float32(weight)) for dart, weight in branch_weights(rounded).items()}


def every_cut_edge(graph, _, plan):
    return [edge for edge, (u, v) in enumerate(graph.edges) if plan[u] != plan[v]]


def links_within_counties(graph, labels, plan):
    within = [
        e
        for e in every_cut_edge(graph, labels, plan)
        if len({labels[v] for v in graph.edges[e]}) == 1
    ]
    return within or counties.links(graph, labels, plan)


def pieces_by_label(graph, labels):
    return sorted(counties.pieces(graph, labels), key=lambda piece: labels[min(piece)])


def numbered_by_label(graph, labels):
    place = {v: i for i, piece in enumerate(pieces_by_label(graph, labels)) for v in piece}
    return [place[vertex] for vertex in graph.vertices]


def links_by_edge(*arguments, ranked=merge_split.ranked_links):
    return builtins.sorted(ranked(*arguments), key=lambda link: (*link[:2], link[3]))


def any_link_between_halves(graph, labels, plan, edges, place):
    half = ties.groups(graph, plan, edges[:place] + edges[place + 1 :])
    ranked = merge_split.ranked_links(graph, labels, plan)
    return [edge for lesser, greater, _, edge in ranked if half[lesser] != half[greater]]


def links_of_the_same_pair(graph, labels, plan, edges, place):
    pair = tuple(sorted(plan[end] for end in graph.edges[edges[place]]))
    return [link[3] for link in merge_split.ranked_links(graph, labels, plan) if link[:2] == pair]


def links_for_ties(goal, partial):
    return counties.links(goal.districting.graph, goal.counties, partial.plan)


def the_childs_phi(goal, partial, edge):
    return Fraction(1, max(1, sum(size > 1 for size in partial.sizes)))


def unscaled_phi(goal, sizes):
    return [Fraction(size > 1) for size in sizes]


def multiplied(districting, count):
    return count * districting.least, count * districting.greatest


def ignoring_the_penalty(ratio, _, chance, right=smc.is_accepted):
    return right(ratio, 0, chance)


LOOPS = stacks, "sites_by_depth", sites_with_loops
SEAMS = laws, "edges_leaving", seam_without_parallels
TEXT = chain, "sorted", sorted_as_text
FLOAT32 = balance, "branch_weights", branch_weights_in_float32
COUNTY_SPLIT, MERGE_SPLIT = {"kind": "county-split"}, {"kind": "merge-split"}
SMC, SEATED = {"kind": "smc"}, {"kind": "smc-seats"}
SEAM_CHAIN, UNIFORM = (
    {"kind": "seam-merge-split"},
    {"kind": "smc-options", "region_choice": "uniform"},
)

# What is replaced and by what, and the questions among which some vector must catch it.
MISTAKES = {
    "least rounded down in a chain": (rounding(floor, floor), {"kind": "chain"}),
    "greatest rounded up in a chain": (rounding(ceil, ceil), {"kind": "chain"}),
    "a face's darts to itself, in a split": (LOOPS, {"kind": "split", "method": "dual"}),
    "a face's darts to itself, in a chain": (LOOPS, {"kind": "chain", "method": "dual"}),
    "loops as primal exits, in a split": (LOOPS, {"kind": "split", "method": "primal"}),
    "loops as primal exits, in a chain": (LOOPS, {"kind": "chain", "method": "primal"}),
    "parallel edges once in a split's seam": (SEAMS, {"kind": "split"}),
    "parallel edges once in a chain's seam": (SEAMS, {"kind": "chain"}),
    "cut-edge pairs sorted as text": (TEXT, {"kind": "chain", "pairs": "cut-edges"}),
    "adjacent pairs sorted as text": (TEXT, {"kind": "chain", "pairs": "adjacent"}),
    "float32 sums in a split": (FLOAT32, {"kind": "split"}),
    "float32 sums in a chain": (FLOAT32, {"kind": "chain"}),
    "8 root candidates": ((stacks, "ROOT_CANDIDATES", 8), {"kind": "split", "method": "primal"}),
    "15 root candidates": ((stacks, "ROOT_CANDIDATES", 15), {"kind": "split", "method": "primal"}),
    "17 root candidates": ((stacks, "ROOT_CANDIDATES", 17), {"kind": "split", "method": "primal"}),
    "loops as exits, in a county split": (LOOPS, COUNTY_SPLIT),
    "loops as exits, in merge-split": (LOOPS, MERGE_SPLIT),
    "float32 sums in a county split": (FLOAT32, COUNTY_SPLIT),
    "float32 sums in merge-split": (FLOAT32, MERGE_SPLIT),
    "the whole seam for the links": ((laws, "links", every_cut_edge), COUNTY_SPLIT),
    "every cut edge a link": ((merge_split, "links", every_cut_edge), MERGE_SPLIT),
    "no links between clusters": ((merge_split, "links", links_within_counties), MERGE_SPLIT),
    "links ranked by edge alone": ((merge_split, "ranked_links", links_by_edge), MERGE_SPLIT),
    "b taken for 1": ((merge_split, "old_cuts", lambda *_: 1), MERGE_SPLIT),
    "every cut edge a way back": ((smc, "links", every_cut_edge), SMC),
    "no ways back between clusters": ((smc, "links", links_within_counties), SMC),
    "no look-ahead in a cut's odds": ((partial_plans, "look_ahead", lambda *_: smc.ONE), SMC),
    "parents in the order of their birth": ((smc, "sorted", lambda particles, key: particles), SMC),
    "every move accepted": ((smc, "is_accepted", lambda *_: True), SMC),
    "moves that ignore the penalty": ((smc, "is_accepted", ignoring_the_penalty), SMC),
    "any link between the halves a tie": (
        (ties, "replacements", any_link_between_halves),
        SEAM_CHAIN,
    ),
    "a new tie between the same pair": ((ties, "replacements", links_of_the_same_pair), SEAM_CHAIN),
    "the old tie kept after a move": ((seam_weighted, "with_tie", lambda old, *_: old), SEAM_CHAIN),
    "b taken for 1, with ties": ((seam_weighted, "old_cuts", lambda *_: 1), SEAM_CHAIN),
    "links for ties": ((smc, "merging_edges", links_for_ties), UNIFORM),
    "the child's φ": ((smc, "merged_phi", the_childs_phi), UNIFORM),
    "φ not scaled to sum to 1": ((smc, "phi", unscaled_phi), UNIFORM),
    "a district's bounds from one seat's": (
        (seats, "bounds_of", multiplied),
        {"kind": "chain-seats"},
    ),
    "a region's seats not shuffled": ((smc, "shuffled", lambda listed, _: listed), SEATED),
    "the orders of the seats not counted": ((smc, "orders", lambda _: 1), SEATED),
    "counties in the order of their labels": (
        (county_trees, "numbered_pieces", numbered_by_label),
        COUNTY_SPLIT,
    ),
}

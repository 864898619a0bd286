"""Refining a region with the walks that an oracle asks for: the inner loop of Algorithm 1."""

from collections.abc import Callable
from typing import TypeAlias

from attrs import frozen

from .chance import ORACLE, Chance
from .modified_wilson import Stage, run_stage
from .region_tree import Region, RegionTree, refine, region_tree
from .walk import PartialTree, root_only
from .wired_dual import Setting


@frozen
class Revealed:
    """All that is known of the spanning tree so far: T* and R(T*)."""

    dual_tree: PartialTree
    region_tree: RegionTree


@frozen
class Query:
    """The argument of Q: the region A, and the largest piece of it that now remains."""

    setting: Setting
    dual_tree: PartialTree
    region: Region
    largest_piece: Region
    chance: Chance


Oracle: TypeAlias = Callable[[Query], Stage]


def nothing_revealed(setting: Setting) -> Revealed:
    return Revealed(root_only(setting.sites), region_tree(setting.plane.graph, deleted=()))


def largest_piece(revealed: Revealed, region: Region) -> Region:
    pieces = (piece for piece in revealed.region_tree.regions if piece.vertices <= region.vertices)
    return max(pieces, key=lambda piece: len(piece.vertices))


def break_up(
    setting: Setting, revealed: Revealed, region: Region, oracle: Oracle, chance: Chance
) -> Revealed:
    """Refine a region until no piece has more than ¾ of its vertices.

    The paper says weight, and its vertices weigh 1. One heavy vertex could never be broken up.
    """
    while 4 * len((piece := largest_piece(revealed, region)).vertices) > 3 * len(region.vertices):
        tree, regions = revealed.dual_tree, revealed.region_tree
        own_chance = chance.at(ORACLE, len(tree.edges))
        stage = oracle(Query(setting, tree, region, piece, own_chance))
        tree, paths = run_stage(setting, tree, stage, chance)
        for path in paths:
            regions = refine(setting.plane.graph, regions, path)
        revealed = Revealed(tree, regions)
    return revealed


def refine_fully(
    setting: Setting, revealed: Revealed, vertices: frozenset[int], oracle: Oracle, chance: Chance
) -> Revealed:
    """Refine every region among the vertices until all are atomic."""
    while unfinished := [
        region
        for region in revealed.region_tree.regions
        if region.vertices <= vertices and not region.is_atomic
    ]:
        revealed = break_up(setting, revealed, unfinished[0], oracle, chance)
    return revealed


def spanning_tree(setting: Setting, oracle: Oracle, chance: Chance) -> frozenset[int]:
    """Theorem 1.3: once every region is atomic, the bridges are a uniform spanning tree."""
    everything = frozenset(setting.plane.graph.vertices)
    revealed = refine_fully(setting, nothing_revealed(setting), everything, oracle, chance)
    return frozenset(revealed.region_tree.bridges)

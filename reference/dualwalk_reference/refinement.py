"""Refine a region with the walks that an oracle asks for: the inner loop of Algorithm 1."""

from collections.abc import Callable
from itertools import chain
from numbers import Integral
from typing import TypeAlias

from attrs import field, frozen

from .chance import ORACLE, Chance
from .converters import rows
from .modified_wilson import Stage, run_stage
from .region_tree import Region, RegionTree, refine, region_tree
from .walk import PartialTree, root_only
from .wired_dual import Setting, lattice_face


@frozen
class Revealed:
    """All that is known of the spanning tree so far.

    Attributes:
        dual_tree: T*.
        region_tree: R(T*).
        paths: The loop-erased paths that made T*, in order, as darts.
        search_steps: The steps that stages spent in search of a start.
    """

    dual_tree: PartialTree
    region_tree: RegionTree
    paths: tuple[tuple[int, ...], ...] = field(default=(), converter=rows)
    search_steps: int = 0

    @property
    def steps(self) -> int:
        """All steps so far, of loop-erased walks and of searches."""
        return self.dual_tree.steps + self.search_steps


@frozen
class Query:
    """What an oracle is told, when Algorithm 1 asks it where to walk next.

    Attributes:
        setting: The graph H, and the lattice around it.
        dual_tree: T*, as it is now.
        region: The region A that is being broken up, as it was when that began.
        largest_piece: The region with the most vertices among those that now lie within A.
        chance: The oracle's own source for this query, which cannot change the tree. It makes one
            choice: for several, use `chance.at(0)`, `chance.at(1)` and so on.
    """

    setting: Setting
    dual_tree: PartialTree
    region: Region
    largest_piece: Region
    chance: Chance


Oracle: TypeAlias = Callable[[Query], Stage | int]
"""The paper's Q: a function that tells Algorithm 1 where to walk next.

It takes a `Query`, and answers with a `Stage`, or with a face of H for a single walk.
"""


class OracleError(ValueError):
    """An oracle's answer names no face of the graph or lattice, or is a stage of no steps."""


def stage_from(setting: Setting, answer: object) -> Stage:
    """Check an oracle's answer, and return it as a stage.

    A stage of a step or more adds a path, so Algorithm 1 ends under every oracle.
    """
    if not isinstance(answer, Stage):
        if isinstance(answer, bool) or not isinstance(answer, Integral):
            raise OracleError(f"an oracle must answer with a face or a Stage, not {answer!r}")
        if int(answer) not in range(len(setting.plane.faces)):
            raise OracleError(f"the oracle named {answer}, which is not a face of the graph")
        return Stage(lattice_face(setting, int(answer)))
    if answer.start not in range(len(setting.lattice.faces)):
        raise OracleError(f"the oracle named {answer.start}, which is not a face of the lattice")
    if answer.steps < 1:
        raise OracleError(f"the oracle asked for {answer.steps} steps, which makes no progress")
    return answer


def nothing_revealed(setting: Setting) -> Revealed:
    """The state before any walk, in which T* is the outer face alone."""
    return Revealed(root_only(setting.sites), region_tree(setting.plane.graph))


def largest_piece(revealed: Revealed, region: Region) -> Region:
    """The region with the most vertices, among those into which `region` has been refined."""
    pieces = (piece for piece in revealed.region_tree.regions if piece.vertices <= region.vertices)
    return max(pieces, key=lambda piece: len(piece.vertices))


def break_up(
    setting: Setting, revealed: Revealed, region: Region, oracle: Oracle, chance: Chance
) -> Revealed:
    """Refine a region until no piece has more than ¾ of its vertices.

    The paper says weight, and its vertices weigh 1. One heavy vertex could never be broken up.
    """
    while 4 * len((piece := largest_piece(revealed, region)).vertices) > 3 * len(region.vertices):
        tree = revealed.dual_tree
        answer = oracle(Query(setting, tree, region, piece, chance.at(ORACLE, tree.size)))
        result = run_stage(setting, tree, stage_from(setting, answer), chance)
        revealed = Revealed(
            result.tree,
            refine(setting.plane.graph, revealed.region_tree, chain.from_iterable(result.paths)),
            revealed.paths + result.paths,
            revealed.search_steps + result.search_steps,
        )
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
    """Draw the edges of a whole uniform spanning tree, by refining every region (Theorem 1.3).

    Once every region is atomic, the bridges are that tree.
    """
    everything = frozenset(setting.plane.graph.vertices)
    revealed = refine_fully(setting, nothing_revealed(setting), everything, oracle, chance)
    return frozenset(revealed.region_tree.bridges)

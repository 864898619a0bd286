"""Many attempts to split one region along its county trees, in one call."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..arrays import each, get, int32, loop, put, when
from ..cuts import passes_count_test, passes_seam_test
from ..records import Capacity, CutRule, GraphTables, Job, Members, Outcomes, no_outcomes
from . import trees
from .regions import build_region, counties_of, empty_region, is_within_a_county
from .trees import CountyTree

ELSEWHERE = 2  # The side of a vertex that is not in the region.


class _Seam(NamedTuple):
    """The number of edges between the two sides, and of those that lie inside a county."""

    length: Array
    within_counties: Array


class _Sample(NamedTuple):
    """An attempt's split. `row` has its `sides` by vertex.

    They are valid only while the seam is not 0.
    """

    seam: Array
    sides: trees.PartSides
    row: Array


class _AttemptLoop(NamedTuple):
    """The state between attempts. `kept` counts those accepted."""

    outcomes: Outcomes
    kept: Array
    tree: CountyTree
    sample: _Sample


def _seam(graph: GraphTables, row: Array) -> _Seam:
    tail = counties_of(graph).tail

    def count(edge: Array, seam: _Seam) -> _Seam:
        is_cut = get(row, get(tail, 2 * edge)) ^ get(row, get(tail, 2 * edge + 1)) == 1
        is_within = is_cut & is_within_a_county(graph, edge)
        return _Seam(seam.length + is_cut, seam.within_counties + is_within)

    return each(get(graph.first, graph.size) >> 1, count, _Seam(int32(0), int32(0)))


def _sample(
    graph: GraphTables, members: Members, rule: CutRule, key: Array, tree: CountyTree, old: _Sample
) -> _Sample:
    """Choose one of the tree's cuts, and accept or reject it by the number of its links."""
    sides = trees.sides_of(graph, tree, trees.chosen_cut(key, tree.cuts), old.sides)
    side_of = partial(trees.side_of, tree, sides, members)

    def mark(member: Array, row: Array) -> Array:
        return put(row, get(members.vertex, member), side_of(member) ^ side_of(int32(0)))

    row = each(members.size, mark, old.row)
    seam = _seam(graph, row)
    links = jnp.where(seam.within_counties > 0, seam.within_counties, seam.length)
    return _Sample(jnp.where(passes_seam_test(rule, key, links), seam.length, 0), sides, row)


@partial(jax.jit, static_argnames=("length", "rows", "for_card"))
def attempts(
    graph: GraphTables,
    members: Members,
    rule: CutRule,
    job: Job,
    wanted: Array,
    *,
    length: int,
    rows: int,
    for_card: bool = False,
) -> Outcomes:
    """Run a job on the members until it ends or `wanted` attempts are accepted.

    The result has room for `length` attempts and `rows` accepted ones. Walk steps are not counted.
    """
    whole = Capacity(len(graph.first), len(graph.dart))
    region = build_region(graph, members, empty_region(graph, whole))
    total = region.parts.weight.sum(dtype=region.load.dtype)

    def attempt_one(state: _AttemptLoop) -> _AttemptLoop:
        out, key = state.outcomes, job.key_of(state.outcomes.size)
        tree = trees.search(graph, rule, total, key, state.tree)
        sample = when(
            passes_count_test(rule, key, tree.cuts.size),
            partial(_sample, graph, members, rule, key, tree),
            state.sample._replace(seam=int32(0)),
        )

        def keep(kept: Array) -> Array:
            return put(kept, state.kept, jnp.packbits(sample.row == 1))

        out = out._replace(
            size=out.size + 1,
            cuts=put(out.cuts, out.size, tree.cuts.size),
            seams=put(out.seams, out.size, sample.seam),
            rows=when(sample.seam > 0, keep, out.rows),
        )
        return _AttemptLoop(out, state.kept + (sample.seam > 0), tree, sample)

    row = jnp.full(len(graph.first), ELSEWHERE, jnp.uint8)
    blank = no_outcomes(length, jnp.zeros((rows, len(row) // 8), jnp.uint8))
    return loop(
        lambda state: (state.outcomes.size < job.size) & (state.kept < wanted),
        attempt_one,
        _AttemptLoop(
            blank,
            int32(0),
            trees.empty_tree(graph, region, for_card),
            _Sample(int32(0), trees.empty_sides(region), row),
        ),
    ).outcomes

"""The lockstep engine's entry points: many attempts, or many whole trees, in one call."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..arrays import State, ceil_div, each, int32
from ..cuts import chosen_rank, passes_count_test, passes_seam_test
from ..records import CutRule, DualTables, Job, Outcomes, Sites, Tables, no_outcomes
from . import dual, primal
from .sides import NO_CUT, cut_of_rank, seam_lengths

# After the walks, rows are worked on in this many groups, so that scratch arrays stay small.
ROW_GROUPS = 32


class Shape(NamedTuple):
    """The size of a call: `width` lanes, and `length` rows, the most attempts that it can hold."""

    width: int
    length: int


def _in_groups(is_chosen: Array, work: Callable[[Array, State], State], state: State) -> State:
    """Work on the chosen rows, a group at a time. The last is filled up with a repeated row."""
    size, count = -(-len(is_chosen) // ROW_GROUPS), is_chosen.sum(dtype=jnp.int32)
    row, rank = jnp.arange(len(is_chosen), dtype=jnp.int32), jnp.cumsum(int32(is_chosen)) - 1
    rows = row.at[jnp.where(is_chosen, rank, len(row))].set(row, mode="drop")

    def work_on(group: Array, state: State) -> State:
        return work(rows[jnp.minimum(group * size + jnp.arange(size), count - 1)], state)

    return each(ceil_div(count, size), work_on, state)


class _Cuts(NamedTuple):
    """By row: how many cuts its tree has, and the one that would be kept."""

    number: Array
    chosen: Array


@partial(jax.jit, static_argnames=("shape", "keep"))
def attempts(tables: Tables, rule: CutRule, job: Job, *, shape: Shape, keep: bool) -> Outcomes:
    """Run all the attempts of a job.

    Without `keep`, cuts are only counted. With it, every attempt has a row of sides, with one bit
    for each vertex.
    """
    keys, is_real = job.key_of(jnp.arange(shape.length)), jnp.arange(shape.length) < job.size
    blank = no_outcomes(shape.length, jnp.zeros((keep * shape.length, tables.capacity // 8), "u1"))
    if isinstance(tables, DualTables):
        cuts, steps, cells, path_flow = dual.search(tables, rule, job, *shape)

        def sides_of(rows: Array) -> Array:
            edges = dual.cut_edges(tables, rule, cells[rows], path_flow[rows])
            cut = cut_of_rank(edges, chosen_rank(keys[rows], cuts[rows]), tables.edges)
            return dual.sides_of(tables, cells[rows], cut)
    else:
        steps, cells = primal.whole_trees(tables.sites, job, *shape)

        def find_cuts(rows: Array, old: _Cuts) -> _Cuts:
            edges = primal.cut_edges(tables, rule, cells[rows])
            count = (edges != NO_CUT).sum(axis=1, dtype=jnp.int32)
            cut = cut_of_rank(edges, chosen_rank(keys[rows], count), tables.edges)
            return _Cuts(old.number.at[rows].set(count), old.chosen.at[rows].set(cut))

        def sides_of(rows: Array) -> Array:
            return primal.sides_of(tables, cells[rows], chosen[rows])

        cuts, chosen = _in_groups(is_real, find_cuts, _Cuts(blank.cuts, blank.cuts))

    def sample(rows: Array, old: Outcomes) -> Outcomes:
        sides = sides_of(rows)
        seams = seam_lengths(tables.edges, sides)
        seams = jnp.where(passes_seam_test(rule, keys[rows], seams), seams, 0)
        packed = jnp.packbits(sides ^ sides[:, :1], axis=1)
        return old._replace(seams=old.seams.at[rows].set(seams), rows=old.rows.at[rows].set(packed))

    if keep:
        blank = _in_groups(is_real & passes_count_test(rule, keys, cuts), sample, blank)
    return blank._replace(size=job.size, cuts=cuts, steps=steps)


@partial(jax.jit, static_argnames=("shape",))
def trees(sites: Sites, job: Job, *, shape: Shape) -> Outcomes:
    """Draw a whole tree for each attempt, as a row with the dart by which each site leaves."""
    steps, cells = primal.whole_trees(sites, job, *shape)
    return no_outcomes(shape.length, primal.exits_in(sites, cells))._replace(
        size=job.size, steps=steps
    )

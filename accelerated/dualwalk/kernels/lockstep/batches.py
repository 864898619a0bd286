"""The lockstep engine's entry points: many attempts, or many whole trees, in one call."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..arrays import IS_OLDER_JAX, Result, State, as_one_kernel, ceil_div, each, int32
from ..records import DualTables, Job, Outcomes, Rule, Sites, Tables, no_outcomes
from ..rules import chosen_rank, passes_count_test, passes_seam_test
from . import dual, primal
from .sides import NO_CUT, cut_of_rank, seam_lengths

# Up to this many lanes, as suit a CPU, are compiled to one native function.
MOST_NATIVE_LANES = 0 if IS_OLDER_JAX else 16

# After the walks, rows are worked on in this many groups, so that scratch arrays stay small.
ROW_GROUPS = 32


class Shape(NamedTuple):
    """The size of a call: `width` lanes, and `length` rows, the most attempts that it can hold."""

    width: int
    length: int


def _run_lanes(function: Callable[..., Result], shape: Shape, *arguments: Any) -> Result:
    """Call a function that walks in lanes, as one native function if the lanes are few."""
    call = partial(function, width=shape.width, length=shape.length)
    return as_one_kernel(call, *arguments) if shape.width <= MOST_NATIVE_LANES else call(*arguments)


def _in_groups(is_chosen: Array, work: Callable[[Array, State], State], state: State) -> State:
    """Work on the chosen rows, a group at a time. The last is filled up with a repeated row."""
    size, count = -(-len(is_chosen) // ROW_GROUPS), is_chosen.sum(dtype=jnp.int32)
    rows = int32(jnp.flatnonzero(is_chosen, size=len(is_chosen)))

    def work_on(group: Array, state: State) -> State:
        return work(rows[jnp.minimum(group * size + jnp.arange(size), count - 1)], state)

    return each(ceil_div(count, size), work_on, state)


class _Cuts(NamedTuple):
    """By row: how many cuts its tree has, and the one that would be kept."""

    number: Array
    chosen: Array


@partial(jax.jit, static_argnames=("shape", "keep"))
def attempts(tables: Tables, rule: Rule, job: Job, *, shape: Shape, keep: bool) -> Outcomes:
    """Run all the attempts of a job.

    Without `keep`, cuts are only counted. With it, every attempt has a row of sides, with one bit
    for each vertex.
    """
    keys, is_real = job.key_of(jnp.arange(shape.length)), jnp.arange(shape.length) < job.size
    blank = no_outcomes(shape.length, jnp.zeros((keep * shape.length, tables.capacity // 8), "u1"))
    if isinstance(tables, DualTables):
        cuts, steps, cells, path_flow = _run_lanes(dual.search, shape, tables, rule, job)

        def sides_of(rows: Array) -> Array:
            edges = dual.cut_edges(tables, rule, cells[rows], path_flow[rows])
            cut = cut_of_rank(edges, chosen_rank(keys[rows], cuts[rows]), tables.edges)
            return dual.sides_of(tables, cells[rows], cut)
    else:
        steps, cells = _run_lanes(primal.whole_trees, shape, tables.sites, job)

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
    steps, cells = _run_lanes(primal.whole_trees, shape, sites, job)
    return no_outcomes(shape.length, primal.exits_in(sites, cells))._replace(
        size=job.size, steps=steps
    )

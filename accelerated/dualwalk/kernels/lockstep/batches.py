"""The lockstep engine's entry points: many attempts, or many whole trees, in one call."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from ..arrays import Result, as_one_kernel
from ..records import DualTables, Job, Outcomes, PrimalTables, Rule, Sites, Tables, no_outcomes
from ..rules import chosen_rank, passes_count_test, passes_seam_test
from . import dual, primal
from .sides import NO_CUT, inherit, ranked, seam_lengths

# Up to this many lanes, as suit a CPU, are compiled to one native function. Older JAX cannot put a
# scatter in such a function.
NARROW = 16 if jax.__version_info__ >= (0, 12) else 0


def _run(function: Callable[..., Result], width: int, *arguments: Any) -> Result:
    lanes = partial(function, width=width)
    return as_one_kernel(lanes, *arguments) if width <= NARROW else lanes(*arguments)


def _primal_sides(tables: PrimalTables, trees: primal.Trees, is_lower: Array, rank: Array) -> Array:
    sites = tables.sites
    edges = jnp.where(is_lower, trees.exits >> 1, NO_CUT)
    by_site = inherit(trees.parents, sites.root, edges == ranked(edges, rank)[:, None])
    vertex = jnp.where(jnp.arange(tables.capacity) < sites.size, sites.name, tables.capacity)
    return jnp.zeros_like(by_site).at[:, vertex].set(by_site, mode="drop")


@partial(jax.jit, static_argnames=("width", "length", "keep"))
def attempts(
    tables: Tables, rule: Rule, job: Job, *, width: int, length: int, keep: bool
) -> Outcomes:
    """Run a job of at most `length` attempts. Without `keep`, only count cuts."""
    keys = job.key_of(jnp.arange(length))
    if isinstance(tables, DualTables):
        found = _run(partial(dual.search, length=length, keep=keep), width, tables, rule, job)
        cuts, steps = found.cuts, found.steps
    else:
        trees = _run(partial(primal.whole_trees, length=length), width, tables.sites, job)
        is_lower = primal.lower_ends(tables, rule, trees)
        cuts, steps = is_lower.sum(axis=1, dtype=jnp.int32), trees.steps
    counted = no_outcomes(length, jnp.zeros((0, tables.capacity), jnp.uint8))
    counted = counted._replace(size=job.size, cuts=cuts, steps=steps)
    if not keep:
        return counted

    wanted = passes_count_test(rule, keys, cuts) & (jnp.arange(length) < job.size)
    rank = chosen_rank(keys, cuts)
    if isinstance(tables, DualTables):
        sides = dual.sides_of(tables, found.exits, ranked(found.edges, rank), wanted)
    else:
        sides = _primal_sides(tables, trees, is_lower, rank)
    seams = seam_lengths(tables.edges, sides)
    kept = wanted & passes_seam_test(rule, keys, seams)
    rows = (sides ^ sides[:, :1])[jnp.argsort(~kept, stable=True)]
    return counted._replace(seams=jnp.where(kept, seams, 0), rows=rows)


@partial(jax.jit, static_argnames=("width", "length"))
def trees(sites: Sites, job: Job, *, width: int, length: int) -> Outcomes:
    """A row for each attempt, with the dart by which each site leaves."""
    grown = _run(partial(primal.whole_trees, length=length), width, sites, job)
    return no_outcomes(length, grown.exits)._replace(size=job.size, steps=grown.steps)

"""The scalar engine's entry points: many attempts, or many whole trees, in one call."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..arrays import ZERO, each, get, int32, loop, put, when
from ..records import CutRule, Job, Outcomes, Sites, Tables, no_outcomes
from . import attempt
from .attempt import Sample, Search
from .primal import stacks_for, whole_tree
from .walk import AnyStacks, last_exit


class _AttemptLoop(NamedTuple):
    """The state between attempts. `kept` counts those accepted."""

    outcomes: Outcomes
    kept: Array
    found: Search
    sample: Sample


@partial(jax.jit, static_argnames=("length", "rows", "for_card"))
def attempts(
    tables: Tables,
    rule: CutRule,
    job: Job,
    wanted: Array,
    *,
    length: int,
    rows: int,
    for_card: bool = False,
) -> Outcomes:
    """Run a job until it ends or `wanted` attempts are accepted.

    The result has room for `length` attempts, and for the sides of `rows` accepted ones. If `rows`
    is 0, cuts are only counted.
    """

    def attempt_one(state: _AttemptLoop) -> _AttemptLoop:
        out, sample = state.outcomes, state.sample
        found = attempt.search(tables, rule, job.arrows, job.origin_of(out.size), state.found)

        def keep(kept: Array) -> Array:
            return put(kept, state.kept, jnp.packbits(sample.sides != get(sample.sides, ZERO)))

        if rows:
            sample = attempt.sample(tables, rule, job.arrows, job.key_of(out.size), found, sample)
        out = Outcomes(
            size=out.size + 1,
            cuts=put(out.cuts, out.size, found.cuts),
            steps=put(out.steps, out.size, found.stacks.steps),
            seams=put(out.seams, out.size, sample.seam),
            rows=when(sample.seam > 0, keep, out.rows) if rows else out.rows,
        )
        return _AttemptLoop(out, state.kept + (sample.seam > 0), found, sample)

    blank = no_outcomes(length, jnp.zeros((rows, tables.capacity // 8), jnp.uint8))
    return loop(
        lambda state: (state.outcomes.size < job.size) & (state.kept < wanted),
        attempt_one,
        _AttemptLoop(
            blank, int32(0), attempt.empty_search(tables, for_card), attempt.empty_sample(tables)
        ),
    ).outcomes


class _TreeLoop(NamedTuple):
    stacks: AnyStacks
    steps: Array
    exits: Array


@partial(jax.jit, static_argnames=("length", "for_card"))
def trees(sites: Sites, job: Job, *, length: int, for_card: bool = False) -> Outcomes:
    """Draw a whole tree for each attempt, as a row with the dart by which each site leaves."""
    capacity = len(sites.first)

    def grow(row: Array, state: _TreeLoop) -> _TreeLoop:
        stacks = whole_tree(sites, job.arrows, job.origin_of(row), state.stacks).stacks

        def record_exit(site: Array, exits: Array) -> Array:
            return put(exits, row * capacity + site, last_exit(sites, job.arrows, stacks, site))

        steps = put(state.steps, row, stacks.steps)
        return _TreeLoop(stacks, steps, each(sites.size, record_exit, state.exits))

    blank = no_outcomes(length, jnp.zeros(length * capacity, jnp.int32))
    final = each(job.size, grow, _TreeLoop(stacks_for(sites, for_card), blank.steps, blank.rows))
    return blank._replace(
        size=job.size, steps=final.steps, rows=final.exits.reshape(length, capacity)
    )

"""Merge-split steps on many partial plans, in one call."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..arrays import each, get, int32, int64, loop, put
from ..chain import merge_split
from ..chain.energies import EnergyChange, EnergyFunction
from ..chain.merge_split import ChainState
from ..chain.proposals import Proposal, StepParameters, empty_proposal
from ..places import PlaceTable
from ..randomness import derive
from ..records import Capacity, GraphTables, Ties
from ..seats import Balance
from ..tallies import Tallies
from .attempts import Parents, put_if_any


class Moves(NamedTuple):
    """A request for `steps` steps on each of the first `size` plans.

    The plans' places in their stage begin at `first`, and with `key` decide their random choices.
    `trees` is the most that are drawn on one pair. `has_ties` asks for the seam-weighted step.
    """

    size: Array
    key: Array
    first: Array
    steps: Array
    trees: Array
    has_ties: Array


class Moved(NamedTuple):
    """By row, the plans, sizes, holders, ties and cut edges after their steps.

    `changes` counts the steps that changed a plan, over all the rows.
    """

    plans: Array
    sizes: Array
    holders: Array | None
    ties: Array
    cut_edges: Array
    changes: Array


class _StepLoop(NamedTuple):
    done: Array
    changes: Array
    chain: ChainState


class _PlanLoop(NamedTuple):
    out: Moved
    scratch: Proposal


def _move_one(
    graph: GraphTables,
    params: StepParameters,
    plans: Parents,
    moves: Moves,
    row: Array,
    old: _PlanLoop,
) -> _PlanLoop:
    """Take all the steps of the plan in one row."""
    out, key, capacity = old.out, derive(moves.key, moves.first + row), plans.sizes.shape[1]

    def step(state: _StepLoop) -> _StepLoop:
        scratch = state.chain.proposal
        scratch = scratch._replace(movers=scratch.movers._replace(end=int32(0)))
        chain = merge_split.step(
            graph, params, derive(key, state.done), state.chain._replace(proposal=scratch)
        )
        return _StepLoop(state.done + 1, state.changes + chain.has_moved, chain)

    plan = merge_split.index_plan(graph, get(plans.plans, row), plans.regions, capacity)
    ties = Ties((plans.regions - 1) * moves.has_ties, jnp.copy(get(plans.ties, row)))
    holders = None if plans.holders is None else jnp.copy(get(plans.holders, row))
    initial = merge_split.chain_at(
        plan, ties, jnp.copy(get(plans.sizes, row)), holders, old.scratch
    )
    _, changes, chain = loop(
        lambda state: (state.done < moves.steps) & ~state.chain.proposal.energy_change.is_faulty,
        step,
        _StepLoop(int64(0), out.changes, initial),
    )
    assert chain.seats is not None
    out = Moved(
        plans=put(out.plans, row, chain.plan.districts.plan),
        sizes=put(out.sizes, row, chain.seats),
        holders=put_if_any(out.holders, row, chain.holders),
        ties=put(out.ties, row, chain.ties.edge),
        cut_edges=put(out.cut_edges, row, chain.plan.districts.cut_edges),
        changes=changes,
    )
    return _PlanLoop(out, chain.proposal)


@partial(jax.jit, static_argnames=("energy",))
def moved(
    graph: GraphTables,
    balance: Balance,
    tallies: Tallies,
    places: PlaceTable | None,
    plans: Parents,
    moves: Moves,
    tilt: tuple[Array, Array],
    *,
    energy: EnergyFunction | None,
) -> tuple[Moved, EnergyChange]:
    """Take merge-split steps on each plan, with the tilt taken off the energy.

    The `tilt` is a slope for each tally, and an offset. If the energy change that is returned is
    faulty, the steps stopped there.
    """
    slopes, offset = tilt

    def tilted(sums: Array) -> Array:
        assert energy is not None
        return energy(sums) - ((slopes * sums).sum() + offset)

    params = StepParameters(
        balance, moves.trees, tallies, energy and tilted, places, shares_seats=True
    )
    scratch = empty_proposal(graph, params, Capacity(len(graph.first), len(graph.dart)))
    by_row = jnp.zeros(len(plans.plans), jnp.int32)
    by_region = jnp.zeros_like(plans.sizes)
    holders = None if plans.holders is None else by_region
    blank = Moved(jnp.zeros_like(plans.plans), by_region, holders, by_region, by_row, int64(0))
    final = each(
        moves.size, partial(_move_one, graph, params, plans, moves), _PlanLoop(blank, scratch)
    )
    return final.out, final.scratch.energy_change

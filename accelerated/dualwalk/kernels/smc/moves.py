"""Merge-split steps on many partial plans, in one call."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..arrays import each, get, int32, int64, loop, put
from ..chain import merge_split
from ..chain.energies import DistrictRules, EnergyChange
from ..chain.merge_split import ChainState
from ..chain.proposals import Proposal, StepParameters, empty_proposal
from ..places import PlaceTable
from ..randomness import derive
from ..records import Capacity, GraphTables, Ties
from ..seats import Balance
from ..tallies import Tallies
from .rows import PlanRows, plan_at, with_plan


class Moves(NamedTuple):
    """A request for `steps` steps on each of the first `size` plans. Each has so many `regions`.

    The plans' places in their stage begin at `first`, and with `key` decide their random choices.
    `trees` is the most that are drawn on one pair. Each plan has so many `ties`, and with none
    takes the tree-weighted step. `spare` is as for a chain, with an entry for each plan.
    """

    size: Array
    regions: Array
    key: Array
    first: Array
    steps: Array
    trees: Array
    ties: Array
    spare: tuple[Array, ...]


class _StepLoop(NamedTuple):
    done: Array
    changes: Array
    chain: ChainState


class _PlanLoop(NamedTuple):
    plans: PlanRows
    changes: Array
    scratch: Proposal


def _move_one(
    graph: GraphTables, params: StepParameters, moves: Moves, row: Array, old: _PlanLoop
) -> _PlanLoop:
    """Take all the steps of the plan in one row."""
    plans, key = old.plans, derive(moves.key, moves.first + row)

    def step(state: _StepLoop) -> _StepLoop:
        scratch = state.chain.proposal
        scratch = scratch._replace(movers=scratch.movers._replace(end=int32(0)))
        chain = merge_split.step(
            graph, params, derive(key, state.done), state.chain._replace(proposal=scratch)
        )
        return _StepLoop(state.done + 1, state.changes + chain.has_moved, chain)

    labels, capacity = plan_at(graph, plans.plans, row), plans.sizes.shape[1]
    plan = merge_split.index_plan(graph, labels, moves.regions, capacity)
    ties = Ties(moves.ties, jnp.copy(get(plans.ties, row)))
    holders = None if plans.holders is None else jnp.copy(get(plans.holders, row))
    sizes = jnp.copy(int32(get(plans.sizes, row)))
    spare = tuple(get(by_plan, row) for by_plan in moves.spare)
    initial = merge_split.chain_at(plan, ties, sizes, holders, spare, old.scratch)
    _, changes, chain = loop(
        lambda state: (state.done < moves.steps) & ~state.chain.proposal.energy_change.is_faulty,
        step,
        _StepLoop(int64(0), old.changes, initial),
    )
    assert chain.seats is not None
    if plans.holders is not None and chain.holders is not None:
        plans = plans._replace(holders=put(plans.holders, row, chain.holders))
    plans = plans._replace(
        plans=with_plan(graph, plans.plans, row, chain.plan.districts.plan),
        sizes=put(plans.sizes, row, chain.seats),
        ties=put(plans.ties, row, chain.ties.edge),
        cut_edges=put(plans.cut_edges, row, chain.plan.districts.cut_edges),
    )
    return _PlanLoop(plans, changes, chain.proposal)


@partial(jax.jit, static_argnames=("energy",))
def moved(
    graph: GraphTables,
    balance: Balance,
    tallies: Tallies,
    places: PlaceTable | None,
    moves: Moves,
    plans: PlanRows,
    tilt: tuple[Array, Array],
    *,
    energy: DistrictRules | None,
) -> tuple[PlanRows, Array, EnergyChange]:
    """Take merge-split steps on each plan, with the tilt taken off the energy.

    The `tilt` is a slope for each tally, and an offset. Return the plans, how many steps changed
    one, and the last energy change. If that is faulty, the steps stopped there.
    """
    slopes, offset = tilt

    def tilted(sums: Array) -> Array:
        assert energy is not None
        return energy(sums) - ((slopes * sums).sum() + offset)

    params = StepParameters(
        balance, moves.trees, tallies, energy and tilted, energy, places, shares_seats=True
    )
    scratch = empty_proposal(graph, params, Capacity(len(graph.first), len(graph.dart)))
    initial = _PlanLoop(plans, int64(0), scratch)
    final = each(moves.size, partial(_move_one, graph, params, moves), initial)
    return final.plans, final.changes, final.scratch.energy_change

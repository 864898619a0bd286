"""Merge-split steps on many partial plans, in one call."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..arrays import as_one_kernel, each, get, int32, int64, loop, put
from ..chain import merge_split
from ..chain.merge_split import Walker
from ..chain.penalties import Penalty, Verdict
from ..chain.proposals import Law, Proposal, empty_proposal
from ..randomness import derive
from ..records import Capacity, GraphTables
from ..seats import Balance
from ..tallies import Tallies
from .attempts import Parents


class Moves(NamedTuple):
    """`steps` for each of the first `size` plans, whose places in their stage begin at `first`."""

    size: Array
    key: Array
    first: Array
    steps: Array
    trees: Array


class Tilt(NamedTuple):
    """A linear function of a district's sums, to take off its penalty."""

    slopes: Array
    offset: Array


class Moved(NamedTuple):
    """`changes` is of the steps that changed a plan."""

    plans: Array
    seats: Array
    cut_edges: Array
    changes: Array


class _Stepping(NamedTuple):
    done: Array
    changes: Array
    walker: Walker


class _Moving(NamedTuple):
    out: Moved
    room: Proposal


def _move_one(
    graph: GraphTables, law: Law, plans: Parents, moves: Moves, row: Array, old: _Moving
) -> _Moving:
    out, key, capacity = old.out, derive(moves.key, moves.first + row), plans.seats.shape[1]

    def step(now: _Stepping) -> _Stepping:
        room = now.walker.proposal
        room = room._replace(movers=room.movers._replace(end=int32(0)))
        walker = merge_split.step(
            graph, law, derive(key, now.done), now.walker._replace(proposal=room)
        )
        return _Stepping(now.done + 1, now.changes + walker.has_moved, walker)

    plan = merge_split.ledger(graph, get(plans.plans, row), plans.regions, capacity)
    begun = merge_split.walker_at(plan, get(plans.seats, row), old.room)
    _, changes, walker = loop(
        lambda now: (now.done < moves.steps) & ~now.walker.proposal.verdict.is_faulty,
        step,
        _Stepping(int64(0), out.changes, begun),
    )
    assert walker.seats is not None
    out = Moved(
        plans=put(out.plans, row, walker.plan.districts.plan),
        seats=put(out.seats, row, walker.seats),
        cut_edges=put(out.cut_edges, row, walker.plan.districts.cut_edges),
        changes=changes,
    )
    return _Moving(out, walker.proposal)


@partial(jax.jit, static_argnames=("penalty",))
def moved(
    graph: GraphTables,
    balance: Balance,
    tallies: Tallies,
    plans: Parents,
    moves: Moves,
    tilt: Tilt,
    *,
    penalty: Penalty | None,
) -> tuple[Moved, Verdict]:
    """If the verdict is faulty, the steps stopped there."""

    def run(
        graph: GraphTables,
        balance: Balance,
        tallies: Tallies,
        plans: Parents,
        moves: Moves,
        tilt: Tilt,
    ) -> tuple[Moved, Verdict]:
        def tilted(sums: Array) -> Array:
            assert penalty is not None
            return penalty(sums) - ((tilt.slopes * sums).sum() + tilt.offset)

        law = Law(balance, moves.trees, tallies, penalty and tilted)
        room = empty_proposal(graph, law, Capacity(len(graph.first), len(graph.dart)))
        by_row = jnp.zeros(len(plans.plans), jnp.int32)
        blank = Moved(jnp.zeros_like(plans.plans), jnp.zeros_like(plans.seats), by_row, int64(0))
        end = each(moves.size, partial(_move_one, graph, law, plans, moves), _Moving(blank, room))
        return end.out, end.room.verdict

    return as_one_kernel(run, graph, balance, tallies, plans, moves, tilt)

"""Draws the parent and the region of each attempt. The host runs these, between a stage's launches.

A *cell* is an unfinished region of a parent. Cells are in the order of their parents' line, and
then of their labels. All arrays are shared, so that they may be of any length.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..arrays import add, each, get, get_at, int32, int64, loop, put, put_at
from ..randomness import GAMMA, fraction

# Attempts are sorted by their regions' sizes, up to this, and then by their labels, modulo this.
KINDS = 64
STRIDE = 16  # Where attempts are far fewer than cells, they pass over so many at a time.
GAMMA_INVERSE = np.uint64(pow(int(GAMMA), -1, 2**64))


class Cells(NamedTuple):
    """By cell: the `end` of its odds in their running sum, its parent's `place`, and its `region`.

    Attempts are sorted by its `kind`.
    """

    end: Array
    place: Array
    region: Array
    kind: Array


@jax.jit
def cells_of(
    sizes: Array,
    rows: Array,
    weights: Array,
    parents: Array,
    regions: Array,
    is_uniform: Array,
    out: Cells,
) -> tuple[Array, Cells]:
    """List and count the cells that have odds.

    The parents' `weights`, and their `rows` of `sizes`, are in the line's order. The weights are
    overwritten. A cell's odds are its parent's weight times its φ. By seats, those have the same
    sum in every parent, so they need no scaling.
    """

    def scale_weight(place: Array, weights: Array) -> Array:
        """This has a loop of its own, in which many rows are fetched from memory at once."""
        by_region, weight = get_at(sizes, get_at(rows, place)), get_at(weights, place)
        is_unfinished = (by_region > 1) & (jnp.arange(len(by_region), dtype=jnp.int16) < regions)
        share = 1 / is_unfinished.sum(dtype=jnp.int16).astype(weights.dtype)
        return put_at(weights, place, weight * jnp.where(is_uniform, share, 1))

    def visit(place: Array, state: tuple[Array, Array, Cells]) -> tuple[Array, Array, Cells]:
        by_region, weight = get_at(sizes, get_at(rows, place)), get_at(scaled, place)

        def list_cell(region: Array, old: tuple[Array, Array, Cells]) -> tuple[Array, Array, Cells]:
            (count, end, cells), size = old, int32(get(by_region, region))
            odds = weight * jnp.where(is_uniform, size > 1, size - 1)
            kind = jnp.maximum(KINDS - size, 0) * KINDS + (region & KINDS - 1)
            entries = zip(cells, (end + odds, place, region, kind), strict=True)
            return (
                count + ((size > 1) & (weight != 0)),  # As `odds != 0`, but known far sooner.
                end + odds,
                Cells(*(put_at(by, count, new) for by, new in entries)),
            )

        return each(regions, list_cell, state)

    scaled = each(parents, scale_weight, weights)
    count, _, cells = each(parents, visit, (int32(0), jnp.zeros((), weights.dtype), out))
    return count, cells


class ParentDraws(NamedTuple):
    """By attempt: its `number`, its parent's `row` and `place`, and its `region`.

    `point`, `cell` and `kind` are scratch space.
    """

    number: Array
    row: Array
    place: Array
    region: Array
    point: Array
    cell: Array
    kind: Array


class _Merge(NamedTuple):
    attempt: Array
    cell: Array
    found: Array


@jax.jit
def attempts_on(
    cells: Cells, count: Array, rows: Array, key: Array, words: Array, size: Array, out: ParentDraws
) -> ParentDraws:
    """Give each of `size` attempts one of the `count` cells. `rows` are the parents', by place.

    The attempts come as their `words`, in increasing order. Each is `key + number * GAMMA`.

    They leave with large regions first, so that a launch ends on small ones. Neighbouring parents
    are related, so their regions of one label and size are often the same, and come together.
    """
    total = get_at(cells.end, count - 1)

    def scale(attempt: Array, points: Array) -> Array:
        return put_at(points, attempt, fraction(get_at(words, attempt)) * total)

    def merge(old: _Merge) -> _Merge:
        point = get_at(points, old.attempt)
        is_inside = (point < get_at(cells.end, old.cell)) | (old.cell == count - 1)
        found = put_at(old.found, old.attempt, old.cell)
        ahead = jnp.minimum(old.cell + STRIDE, count - 1)
        cell = jnp.where(point >= get_at(cells.end, ahead), ahead, old.cell + ~is_inside)
        return _Merge(old.attempt + is_inside, cell, found)

    def look_up(attempt: Array, kinds: Array) -> Array:
        return put_at(kinds, attempt, get_at(cells.kind, get_at(found, attempt)))

    def tally(attempt: Array, by_kind: Array) -> Array:
        return add(by_kind, get_at(kinds, attempt), 1)

    def accumulate(kind: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        return state[0] + get(state[1], kind), put(state[1], kind, state[0])

    def place(attempt: Array, state: tuple[Array, ParentDraws]) -> tuple[Array, ParentDraws]:
        (starts, drawn), cell = state, get_at(state[1].cell, attempt)
        at, parent = get(starts, kind := get_at(drawn.kind, attempt)), get_at(cells.place, cell)
        return put(starts, kind, at + 1), drawn._replace(
            number=put_at(drawn.number, at, (get_at(words, attempt) - key) * GAMMA_INVERSE),
            row=put_at(drawn.row, at, get_at(rows, parent)),
            place=put_at(drawn.place, at, parent),
            region=put_at(drawn.region, at, get_at(cells.region, cell)),
        )

    points, no_counts = each(size, scale, out.point), jnp.zeros(KINDS * KINDS, jnp.int32)
    first = _Merge(int64(0), int64(0), out.cell)
    found = loop(lambda state: state.attempt < size, merge, first).found
    kinds = each(size, look_up, out.kind)
    starts = each(len(no_counts), accumulate, (int32(0), each(size, tally, no_counts)))[1]
    return each(size, place, (starts, out._replace(point=points, cell=found, kind=kinds)))[1]

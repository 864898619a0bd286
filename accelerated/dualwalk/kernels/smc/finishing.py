"""Turns the last stage's particles into plans as users get them, and sums their tallies."""

from typing import NamedTuple

import jax
from jax import Array

from ..arrays import add, each, get, int32, int64, put, put_at
from ..records import GraphTables
from ..sharing_out import share_out
from ..tallies import Tallies
from .rows import plan_at


class Finished(NamedTuple):
    """Whole plans end to end, and their `sums`: by plan, then tally, then district."""

    plans: Array
    sums: Array


@jax.jit
def finished(
    graph: GraphTables,
    districts: Array,
    tallies: Tallies,
    plans: Array,
    rows: Array,
    numbers: Array | None,
    size: Array,
    taken: Array,
    out: Finished,
) -> tuple[Array, Finished]:
    """Write the plans in a list of `size` `rows`, each at its place in that list.

    `numbers` gives each listed plan's regions their districts, if those are not their labels.
    `taken` is as for `share_out`.
    """

    def finish(place: Array, out: Finished) -> Finished:
        plan = plan_at(graph, plans, get(rows, place))

        def district_of(vertex: Array) -> Array:
            region = get(plan, vertex)
            return region if numbers is None else get(get(numbers, place), region)

        def write(vertex: Array, written: Array) -> Array:
            return put_at(written, int64(place) * graph.size + vertex, district_of(vertex))

        def tally(column: Array, sums: Array) -> Array:
            first = (int64(place) * tallies.size + column) * districts

            def add_vertex(vertex: Array, sums: Array) -> Array:
                value = get(tallies.values, int64(column) * len(graph.first) + vertex)
                return add(sums, first + district_of(vertex), value)

            cleared = each(districts, lambda district, sums: put(sums, first + district, 0), sums)
            return each(graph.size, add_vertex, cleared)

        sums = each(tallies.size, tally, out.sums)
        return out._replace(plans=each(graph.size, write, out.plans), sums=sums)

    return share_out(size, int32(1), finish, taken, out)

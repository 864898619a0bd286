"""What kernels take and give. Every array is padded to a power of two, with its count beside it."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from .randomness import Arrows, derive


class Sites(NamedTuple):
    """The exits of site s are the slots `first[s]` to `first[s] + degree[s] - 1`.

    Slot 0 is no exit. `first`, `degree` and `target` are unsigned, and as narrow as will do.

    Sites may be stored in any order. `name` is a site's number in the specification, which picks
    its stack of arrows.
    """

    size: Array
    root: Array
    name: Array
    first: Array
    degree: Array
    target: Array
    dart: Array


class Edges(NamedTuple):
    """The graph's edges by their ends, for measuring seams."""

    size: Array
    tail: Array
    head: Array


class WholeCounties(NamedTuple):
    """The table of sites of each county, one after another, with a spare run at the end.

    By county: its root, and where its slots begin. By place: `first` and `degree`.
    """

    root: Array
    slots: Array
    first: Array
    degree: Array
    target: Array


class Counties(NamedTuple):
    """By vertex: its county, and where its slots of each kind begin. By dart: its tail.

    A vertex lists first its darts to the rest of its county, then its `loops`, then from `crossing`
    those that leave the county, each in increasing order. From `onward` they go to greater
    vertices. By county, `before` counts the vertices of the lesser counties.
    """

    county: Array
    loops: Array
    crossing: Array
    onward: Array
    tail: Array
    before: Array
    whole: WholeCounties


class GraphTables(NamedTuple):
    """The whole graph. The darts of vertex v are in slots `first[v]` to `first[v + 1] - 1`.

    Without counties, they are in rotation order for the dual method, and otherwise increasing.
    """

    size: Array
    weight: Array
    first: Array
    dart: Array
    head: Array
    counties: Counties | None = None


class Exits(NamedTuple):
    """The darts that leave each county, increasing from its `first`, and the `county` reached."""

    first: Array
    dart: Array
    tail: Array
    head: Array
    county: Array


class CountyIndex(NamedTuple):
    """The vertices, county by county. So are the `edges`: each county's own begin at its `inner`.

    The edges between counties come after the last county's.
    """

    counties: Array
    vertex: Array
    inner: Array
    edges: Edges
    exits: Exits


class Capacity(NamedTuple):
    """Room for the largest part of a graph that is split at once."""

    vertices: int
    darts: int


class Members(NamedTuple):
    """Some vertices, in increasing order."""

    size: Array
    vertex: Array


class RootedTree(NamedTuple):
    """A spanning tree, listed from its root so that parents come before their children."""

    size: Array
    vertex: Array
    parent: Array


class PrimalTables(NamedTuple):
    sites: Sites
    edges: Edges
    total: Array
    weight: Array

    @property
    def capacity(self) -> int:
        """The room for vertices."""
        return len(self.weight)


class DualTables(NamedTuple):
    """By dart: the site of its face, the next dart around its tail, and its `flow`.

    The flows run along one fixed spanning tree, `lineage`, whose root the dart `start` leaves.
    `exit_flow` is the same by slot. Flows are as narrow as `total`, and their sums may wrap around.
    `child` gives the lower end of each edge of that tree, and the root for any other edge.
    """

    sites: Sites
    edges: Edges
    total: Array
    start: Array
    face: Array
    turn: Array
    flow: Array
    exit_flow: Array
    fixed_tree: RootedTree
    child: Array

    @property
    def capacity(self) -> int:
        """The room for vertices."""
        return len(self.fixed_tree.vertex)


Tables = PrimalTables | DualTables


class Rule(NamedTuple):
    """Which edges are cuts, and when one is kept.

    A cut's lighter side weighs from `low` to `high`. In the dual `low` must be at least 1, because
    a deleted edge looks like a door with no weight beyond it. `most_cuts` is M, or 0 to keep a cut
    from every tree that has one. `per_seam` also divides the chance by the seam's length.
    """

    low: Array
    high: Array
    most_cuts: Array
    per_seam: Array


class Job(NamedTuple):
    """Attempts `first` to `first + size - 1` of the run with this key."""

    arrows: Arrows
    key: Array
    first: Array
    size: Array

    def key_of(self, row: Array) -> Array:
        return derive(self.key, self.first + row)

    def origin_of(self, row: Array) -> Array:
        return self.arrows.origin(self.key, self.first + row)


class Outcomes(NamedTuple):
    """By attempt, for the first `size` of a job. A seam of 0 marks a rejected attempt.

    `rows` holds a row of sides for each accepted attempt, or of exits for each whole tree. The
    lockstep engine gives a row of sides to every attempt, with eight vertices in a byte.
    """

    size: Array
    cuts: Array
    steps: Array
    seams: Array
    rows: Array


def no_outcomes(length: int, rows: Array) -> Outcomes:
    blank = jnp.zeros(length, jnp.int32)
    return Outcomes(jnp.zeros((), jnp.int32), blank, blank.astype(jnp.int64), blank, rows)

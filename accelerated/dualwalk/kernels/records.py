"""The records that kernels take and return.

Every array is padded to a power of two, with its count beside it. Edge e has the darts 2e and 2e +
1, one for each direction, so `dart ^ 1` is a dart's twin and `dart >> 1` its edge.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from .randomness import Arrows, derive


class Sites(NamedTuple):
    """The graph that a walk moves on. A site is a vertex (primal method) or a face (dual).

    The exits of site s are the slots `first[s]` to `first[s] + degree[s] - 1`. Slot 0 is no exit.
    `first`, `degree` and `target` are unsigned, and as narrow as will do.

    Attributes:
        size: The number of sites.
        root: The site from which the tree grows.
        name: By site, its number in the specification, which picks its stack of arrows. So sites
            may be stored in any order.
        first: By site, the slot of its first exit.
        degree: By site, its number of exits.
        target: By slot, the site that the exit leads to.
        dart: By slot, the exit's dart.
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


class PartTables(NamedTuple):
    """A table of sites for each county, or for some part of each, one after another.

    The fields are as in `Sites`, with sites numbered within the county. `root` is by county.
    `first` and `degree` are by place (see `CountyTables.before`), with room for the largest county
    to spare at the end.
    """

    root: Array
    first: Array
    degree: Array
    target: Array


class CountyTables(NamedTuple):
    """What `GraphTables` adds for a graph with counties.

    A vertex's slots hold first its darts to the rest of its county, then its loops, then its darts
    to lesser vertices of other counties, and then those to greater ones. Each kind is in increasing
    order.

    Attributes:
        county: By vertex, its county.
        loops: By vertex, the slot at which its loops begin.
        crossing: By vertex, the slot at which its darts to other counties begin.
        onward: By vertex, the slot from which those darts go to greater vertices.
        tail: By dart, the vertex that it leaves.
        before: By county, the number of vertices in the lesser counties. That is its first place,
            when the vertices are listed county by county.
        slots: By county, the slot of `whole` at which its exits begin.
        whole: The table of sites of each whole county.
    """

    county: Array
    loops: Array
    crossing: Array
    onward: Array
    tail: Array
    before: Array
    slots: Array
    whole: PartTables

    @property
    def largest(self) -> int:
        """The length of an array by the vertices of one county."""
        return len(self.whole.first) - len(self.county)


class GraphTables(NamedTuple):
    """The whole graph, as adjacency lists with a `weight` for each of its `size` vertices.

    The darts of vertex v are in slots `first[v]` to `first[v + 1] - 1` of `dart` and `head`.
    Without counties, they are in rotation order for the dual method, and otherwise increasing.
    """

    size: Array
    weight: Array
    first: Array
    dart: Array
    head: Array
    counties: CountyTables | None = None


class Exits(NamedTuple):
    """The darts that leave each county, in increasing order from `first[county]`.

    Beside each `dart` are its `tail`, its `head`, and the `county` that it reaches.
    """

    first: Array
    dart: Array
    tail: Array
    head: Array
    county: Array


class CountyIndex(NamedTuple):
    """The graph listed county by county.

    Attributes:
        counties: The number of counties.
        vertex: The vertices, county by county.
        inner: By county, where the edges inside it begin in `edges`.
        edges: The edges, county by county. Those between counties come after the last county's.
        exits: The darts that leave each county.
    """

    counties: Array
    vertex: Array
    inner: Array
    edges: Edges
    exits: Exits


class Capacity(NamedTuple):
    """The array lengths that suffice for the largest subgraph that is split at once."""

    vertices: int
    darts: int


class Members(NamedTuple):
    """A set of vertices, listed in increasing order."""

    size: Array
    vertex: Array


class Ties(NamedTuple):
    """The edges that join a plan's districts into a tree, under the seam-weighted law.

    Under the tree-weighted law `size` is 0. That lets one compiled kernel serve both laws.
    """

    size: Array
    edge: Array


class RootedTree(NamedTuple):
    """A spanning tree, listed from its root so that parents come before their children."""

    size: Array
    vertex: Array
    parent: Array


class PrimalTables(NamedTuple):
    """The input of the primal method. `weight` is by site, and `total` is its sum."""

    sites: Sites
    edges: Edges
    total: Array
    weight: Array

    @property
    def capacity(self) -> int:
        """The length of an array that is indexed by vertex."""
        return len(self.weight)


class DualTables(NamedTuple):
    """The input of the dual method. `docs/reference/spec-searches.md` defines the flows.

    Attributes:
        sites: The faces.
        edges: The edges of the graph itself.
        total: The graph's weight.
        start: The dart at which the search begins. It leaves the root of `fixed_tree`.
        face: By dart, the site of its face.
        turn: By dart, the next dart around its tail.
        flow: By dart, its flow along `fixed_tree`. Flows are as narrow as `total`, and their sums
            may wrap around.
        exit_flow: The same by slot of `sites`.
        fixed_tree: One spanning tree of the graph, the same for every attempt.
        child: By edge, its lower end if it is in `fixed_tree`, and otherwise that tree's root.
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
        """The length of an array that is indexed by vertex."""
        return len(self.fixed_tree.vertex)


Tables = PrimalTables | DualTables


class CutRule(NamedTuple):
    """Which edges of a tree are cuts, and when a cut is accepted.

    Attributes:
        low: The least that a cut's lighter side may weigh. In the dual method it must be at least
            1, because a deleted edge looks like a tree edge with no weight beyond it.
        high: The most that the lighter side may weigh.
        most_cuts: M, the bound on a tree's number of cuts, or 0 to accept a cut from every tree
            that has one.
        per_seam: Whether the chance of acceptance is also divided by the seam's length.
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
        """Return the key of the job's attempt number `row`, counted from 0."""
        return derive(self.key, self.first + row)

    def origin_of(self, row: Array) -> Array:
        """Return the position in `arrows` at which that attempt's stacks begin."""
        return self.arrows.origin(self.key, self.first + row)


class Outcomes(NamedTuple):
    """The results of the first `size` attempts of a job.

    Attributes:
        size: The number of attempts made.
        cuts: By attempt, the number of cuts in its tree.
        steps: By attempt, the steps that its walks took.
        seams: By attempt, the number of edges between its two sides, or 0 if it was rejected.
        rows: A row of sides for each accepted attempt, with eight vertices in a byte; or of exits
            for each whole tree. The lockstep engine gives a row of sides to every attempt.
    """

    size: Array
    cuts: Array
    steps: Array
    seams: Array
    rows: Array


def no_outcomes(length: int, rows: Array) -> Outcomes:
    blank = jnp.zeros(length, jnp.int32)
    return Outcomes(jnp.zeros((), jnp.int32), blank, blank.astype(jnp.int64), blank, rows)

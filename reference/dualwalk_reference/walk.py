"""Loop-erased walks, and the partial tree that they build (section 2.4)."""

from collections.abc import Iterable

from attrs import field, frozen

from .graph import edge_of, head, tail
from .stacks import Sites, Stacks


def _exits(exits: Iterable[int | None]) -> tuple[int | None, ...]:
    return tuple(exits)


def _counts(counts: Iterable[int]) -> tuple[int, ...]:
    """Copy to a tuple without checking each value, since this is done at every walk."""
    return tuple(counts)


@frozen
class PartialTree:
    """T*: the part of a spanning tree of the sites that walks have drawn so far.

    In Algorithm 1 the sites are the faces of H. A site has *joined* if it is the root, or on a path
    that has been added.

    Attributes:
        exits: For each site, the dart by which the tree leaves it toward the root. It is None for
            the root, and for a site that has not joined.
        used: For each site, how many arrows of its stack have been used: one each time that a walk
            left it.
    """

    exits: tuple[int | None, ...] = field(converter=_exits)
    used: tuple[int, ...] = field(converter=_counts)

    @property
    def size(self) -> int:
        """How many sites have joined, other than the root."""
        return len(self.exits) - self.exits.count(None)

    @property
    def steps(self) -> int:
        """The steps of all loop-erased walks so far, with those that were erased."""
        return sum(self.used)

    @property
    def edges(self) -> frozenset[int]:
        """The edges of the exits. In the dual, they are the edges that are deleted from H."""
        return frozenset(edge_of(dart) for dart in self.exits if dart is not None)


@frozen
class Walk:
    """The result of one loop-erased walk.

    Attributes:
        path: The darts left after loop erasure, from the start on.
        used: For each site, the arrows used once the walk is over, with those of earlier walks.
    """

    path: tuple[int, ...] = field(converter=_counts)
    used: tuple[int, ...] = field(converter=_counts)


def root_only(sites: Sites) -> PartialTree:
    """The tree before any walk."""
    return PartialTree(exits=(None,) * len(sites.exits), used=(0,) * len(sites.exits))


def has_joined(sites: Sites, tree: PartialTree, site: int) -> bool:
    """Whether a site is in the tree: it is the root, or has its exit."""
    return sites.depths[site] == 0 or tree.exits[site] is not None


def stops_at(sites: Sites, tree: PartialTree, start: int, site: int) -> bool:
    """Whether a walk from `start` ends on reaching `site`.

    It ends at the tree, and Modification 1 counts the face that surrounds the start as part of the
    tree already.
    """
    return has_joined(sites, tree, site) or sites.depths[site] < sites.depths[start]


def extend(sites: Sites, path: tuple[int, ...], dart: int) -> tuple[int, ...]:
    """The path after one more step, along `dart`, with the loop erased if that closes one."""
    arrival = head(sites.graph, dart)
    for length in reversed(range(len(path))):  # Most loops are short.
        if tail(sites.graph, path[length]) == arrival:
            return path[:length]
    return (*path, dart)


def loop_erased_walk(sites: Sites, tree: PartialTree, start: int, stacks: Stacks) -> Walk:
    """Follow the top unused arrows from `start` until the walk stops, and erase the loops."""
    used = list(tree.used)
    path: tuple[int, ...] = ()
    site = start
    while not stops_at(sites, tree, start, site):
        exits = sites.exits[site]
        dart = exits[stacks(site, used[site], len(exits))]
        used[site] += 1
        path = extend(sites, path, dart)
        site = head(sites.graph, dart)
    return Walk(path, tuple(used))


def add_walk(sites: Sites, tree: PartialTree, walk: Walk) -> PartialTree:
    """The tree with a walk's path added: each site on it takes its dart as its exit."""
    exits = list(tree.exits)
    for dart in walk.path:
        exits[tail(sites.graph, dart)] = dart
    return PartialTree(tuple(exits), walk.used)

"""Loop-erased walks, and the partial tree that they build (section 2.4)."""

from collections.abc import Iterable

from attrs import field, frozen

from .graph import edge_of, head, tail
from .stacks import Sites, Stacks


def _exits(exits: Iterable[int | None]) -> tuple[int | None, ...]:
    return tuple(exits)


def _counts(counts: Iterable[int]) -> tuple[int, ...]:
    """These are copied at every walk, so a tuple is taken as it is."""
    return tuple(counts)


@frozen
class PartialTree:
    """T*: the exit of each site that has joined, and how many arrows each site has used."""

    exits: tuple[int | None, ...] = field(converter=_exits)
    used: tuple[int, ...] = field(converter=_counts)

    @property
    def size(self) -> int:
        """How many sites have joined, other than the root."""
        return len(self.exits) - self.exits.count(None)

    @property
    def steps(self) -> int:
        return sum(self.used)

    @property
    def edges(self) -> frozenset[int]:
        return frozenset(edge_of(dart) for dart in self.exits if dart is not None)


@frozen
class Walk:
    """The darts left after loop erasure, and the arrows used at each site once it is over."""

    path: tuple[int, ...] = field(converter=_counts)
    used: tuple[int, ...] = field(converter=_counts)


def root_only(sites: Sites) -> PartialTree:
    return PartialTree(exits=(None,) * len(sites.exits), used=(0,) * len(sites.exits))


def has_joined(sites: Sites, tree: PartialTree, site: int) -> bool:
    return sites.depths[site] == 0 or tree.exits[site] is not None


def stops_at(sites: Sites, tree: PartialTree, start: int, site: int) -> bool:
    """Modification 1 counts the face that surrounds the start as part of the tree already."""
    return has_joined(sites, tree, site) or sites.depths[site] < sites.depths[start]


def extend(sites: Sites, path: tuple[int, ...], dart: int) -> tuple[int, ...]:
    """Take one step, and erase the loop if it closes one."""
    arrival = head(sites.graph, dart)
    for length in reversed(range(len(path))):  # Most loops are short.
        if tail(sites.graph, path[length]) == arrival:
            return path[:length]
    return (*path, dart)


def loop_erased_walk(sites: Sites, tree: PartialTree, start: int, stacks: Stacks) -> Walk:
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
    exits = list(tree.exits)
    for dart in walk.path:
        exits[tail(sites.graph, dart)] = dart
    return PartialTree(tuple(exits), walk.used)

"""Districts of several seats, and the ways in which a cut can divide a pair of them.

A district of s seats weighs within ε of s seats' share, and keeps its seats throughout a chain.
If a pair's two districts have different seats, then either side of an edge may become either of
them. Each way that is balanced is a cut of its own, so one edge may be two cuts. With cuts counted
so, the arguments for merge-split hold unchanged.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from .balance import Window, bounds
from .chain import Districting, divided, members_of
from .chance import Chance
from .counties import Plan
from .graph import Graph, weight_of


def with_seats(graph: Graph, seats: Sequence[int], epsilon: Fraction) -> Districting:
    """A graph to divide into districts of these seats, each within `epsilon` of its share."""
    whole = sum(graph.weights), sum(seats), epsilon
    by_district = [bounds(*whole, count) for count in seats]
    return Districting(graph, None, *bounds(*whole), seats, by_district)


def seats_of(districting: Districting, district: int) -> int:
    return districting.seats[district] if districting.seats else 1


def bounds_of(districting: Districting, seats: int) -> tuple[int, int]:
    """The least and the most that a district of so many seats may weigh."""
    if districting.seats:
        return districting.bounds[districting.seats.index(seats)]
    return districting.least, districting.greatest


def fits(districting: Districting, weight: int, seats: Iterable[int]) -> bool:
    """Whether this weight could be shared among balanced districts that have these seats."""
    least, greatest = map(sum, zip(*(bounds_of(districting, each) for each in seats), strict=True))
    return bool(least <= weight <= greatest)


def shuffled(seats: Sequence[int], chance: Chance) -> tuple[int, ...]:
    """The seats of some districts in a uniform order, by Fisher and Yates's shuffle."""
    order = list(seats)
    for place in range(len(order) if len(set(order)) > 1 else 0):
        other = chance.at(place).below(place + 1)
        order[place], order[other] = order[other], order[place]
    return tuple(order)


def pair_window(districting: Districting, plan: Plan, pair: tuple[int, int]) -> Window:
    """The weights that the lighter side of a merged pair may have, whichever district it is."""
    total = weight_of(districting.graph, members_of(plan, *pair))
    first, second = (bounds_of(districting, seats_of(districting, district)) for district in pair)
    # The first district may weigh from `low` to `high`.
    low, high = max(first[0], total - second[1]), min(first[1], total - second[0])
    return Window(min(low, total - high), min(high, total - low, total // 2))


def divisions(
    districting: Districting, plan: Plan, pair: tuple[int, int], far: frozenset[int], end: int
) -> list[Plan]:
    """The plans that can be made from one edge of a pair's tree, which is in the pair's window.

    `far` is the side without the pair's least vertex, as for `divided`, and `end` is the edge's
    first end. If there are two plans, the one in which that end has fewer seats comes first.
    """
    members = members_of(plan, *pair)
    new = divided(plan, pair, members, far)
    if seats_of(districting, pair[0]) == seats_of(districting, pair[1]):
        return [new]
    exchanged = tuple(sum(pair) - district if district in pair else district for district in new)

    def is_balanced(option: Plan) -> bool:
        weights = {d: weight_of(districting.graph, members_of(option, d)) for d in pair}
        return all(fits(districting, weights[d], [seats_of(districting, d)]) for d in pair)

    options = filter(is_balanced, (new, exchanged))
    return sorted(options, key=lambda option: seats_of(districting, option[members[end]]))

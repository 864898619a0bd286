"""Districts of several seats, and the ways in which a cut can divide a pair of them.

A district of s seats weighs from s · least to s · greatest, and keeps its seats throughout a chain.
If a pair's two districts have different seats, then either side of an edge may become either of
them. Each way that is balanced is a cut of its own, so one edge may be two cuts. With cuts counted
so, the arguments for merge-split hold unchanged.
"""

from .balance import Window
from .chain import Districting, divided, members_of
from .counties import Plan
from .graph import weight_of


def seats_of(districting: Districting, district: int) -> int:
    return districting.seats[district] if districting.seats else 1


def fits(districting: Districting, weight: int, seats: int) -> bool:
    """Whether a district of this weight is balanced, if it has so many seats."""
    return seats * districting.least <= weight <= seats * districting.greatest


def pair_window(districting: Districting, plan: Plan, pair: tuple[int, int]) -> Window:
    """The weights that the lighter side of a merged pair may have, whichever district it is."""
    total = weight_of(districting.graph, members_of(plan, *pair))
    first, second = (seats_of(districting, district) for district in pair)
    # The first district may weigh from `low` to `high`.
    low = max(first * districting.least, total - second * districting.greatest)
    high = min(first * districting.greatest, total - second * districting.least)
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
        return all(fits(districting, weights[d], seats_of(districting, d)) for d in pair)

    options = filter(is_balanced, (new, exchanged))
    return sorted(options, key=lambda option: seats_of(districting, option[members[end]]))

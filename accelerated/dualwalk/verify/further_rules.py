"""Check the laws with prices on divided places, cut edges or shapes; conditions; or regions."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial

from attrs import evolve

from dualwalk_reference.prices import Place
from dualwalk_reference.regions import Regions

from ..graph.grids import grid
from ..graph.model import Graph
from . import particles, plans
from .cases import Case, Marks
from .findings import Claim
from .law_options import is_stationary
from .particles import moves_keep_the_target, sampler_fits, stages_are_exact
from .plans import SYMBOLS, chain_fits

# One place can be split twice, and is charged just once.
TINY = plans.TINY[1]._replace(
    places=(Place({0, 1, 2, 6}, 0.7, True), Place({2, 3}, 1.5), Place({3, 4, 5}, 0.3, True)),
    edge_price=0.4,
    marks=Marks(2, frozenset({1, 3, 5})),
)
TINY_OF_FOUR = particles.TINY._replace(
    costs=None,
    places=TINY.places,
    edge_price=0.4,
    shape_price=3,
    marks=Marks(3, frozenset({1, 3, 5, 6})),
)
# Two regions, and between them a frozen district that is far too heavy. A county lies in all three.
IN_REGIONS = Case(
    Graph(
        range(8),
        [(0, 1), (0, 2), (1, 2), (2, 3), (2, 4), (3, 4), (4, 5), (4, 6), (5, 6), (5, 7), (6, 7)],
        [2, 2, 2, 6, 2, 1, 2, 1],
    ),
    (0, 1, 1, 1, 1, 1, 2, 2),
    Fraction(1, 2),
    "an 8-node graph",
    districts=5,
    places=(Place({1, 2, 4}, 0.7, True), Place({4, 5, 6}, 0.5, True)),
    marks=Marks(3, frozenset({0, 3, 5})),
    regions=Regions((0, 0, 0, 1, 2, 2, 2, 2), (2, 1, 2)),
    frozen=1,
)
LISTED = plans.LISTED._replace(
    epsilon=Fraction(2, 5),
    places=(Place({0, 1, 2, 5, 6}, 0.7, True), Place({6, 7, 11}, 1.5), Place({4, 8, 9}, 0.3, True)),
    edge_price=0.4,
    shape_price=3,
    marks=Marks(2, frozenset({0, 1, 3, 6, 9, 11})),
)
LISTED_IN_REGIONS = LISTED._replace(
    graph=evolve(grid(3, 4), weights=[1, 2, 2, 1, 3, 1, 1, 2, 2, 1, 1, 1]),
    districts=6,
    epsilon=Fraction(2, 3),
    regions=Regions((0, 0, 1, 1, 0, 0, 1, 1, 0, 0, 1, 2), (3, 2, 1)),
    frozen=2,
)


def further_rule_claims() -> Iterator[Claim]:
    """Yield the built-in claims about those laws."""
    for law, symbol in SYMBOLS.items():
        tiny, of_four, in_regions = (
            case.under(law, "uniform") for case in (TINY, TINY_OF_FOUR, IN_REGIONS)
        )
        for label, case in {"prices, condition": tiny, "regions, frozen": in_regions}.items():
            yield f"merge-split keeps {symbol} ({label})", partial(is_stationary, case)
        for label, case in {
            "every price, condition": of_four,
            "regions, frozen": in_regions,
        }.items():
            yield f"SMC's stages weigh exactly {symbol} ({label})", partial(stages_are_exact, case)
        yield (
            f"SMC's moves keep each target of {symbol} (regions, condition)",
            partial(moves_keep_the_target, in_regions),
        )
        for label, case, moves in (
            ("every rule, counties", LISTED.under(law, "uniform"), 0),
            ("every rule, regions", LISTED_IN_REGIONS.under(law, "uniform"), 1),
        ):
            yield f"compiled merge-split fits {symbol} ({label})", partial(chain_fits, case)
            yield f"compiled SMC fits {symbol} ({label})", partial(sampler_fits, case, moves)

"""Check the laws that have prices on splits, merged units, or districts of several seats."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import product

from dualwalk_reference.chance import UnevenChance
from dualwalk_reference.merge_split import merge_split_step
from dualwalk_reference.plan_laws import unlabelled
from dualwalk_reference.prices import Place
from dualwalk_reference.ties import PlanLaw

from ..chains.by_reference import State
from ..graph.model import Graph
from . import particles, plans
from .cases import Case
from .findings import Claim, Finding
from .plans import SYMBOLS, chain_fits, law_of
from .seam_weighted import keeps_chances, states_by_formula, whole_step

# The places of each case overlap, and one can be split twice.
TINY_PLACES = Place({0, 1, 2, 6}, 0.7), Place({2, 3}, 1.5), Place({4, 5}, 0.3)
TINIEST_PLACES = Place({0, 1, 2, 3}, 0.7), Place({3, 4}, 1.5)
LISTED_PLACES = Place({0, 1, 2, 5, 6}, 0.7), Place({6, 7, 11}, 1.5), Place({4, 8, 9}, 0.3)
# Two units, which lie within counties. One lies in two places, and one shares two edges with 4.
LISTED_UNITS = (None, None, None, None, None, "a", "a", None, "b", "b", None, None)

PRICED = plans.TINY[1]._replace(places=TINY_PLACES)
# A district of four or five can have one seat or two, so an edge can be a cut in two ways.
SEATED = Case(
    Graph(range(5), [(0, 1), (0, 3), (1, 2), (1, 3), (2, 3), (3, 4)], [3, 2, 4, 4, 1]),
    (0, 0, 1, 0, 2),
    Fraction(1, 2),
    "a 5-node graph",
    seats=(1, 2, 1),
)
LISTED_WITH_ALL = plans.LISTED._replace(
    seats=(1, 2, 1), epsilon=Fraction(2, 5), places=LISTED_PLACES, units=LISTED_UNITS
)

# Four districts, whose list can be parted in several ways that have the same number of seats.
SEATED_PARTICLES = particles.TINY._replace(seats=(2, 1, 3, 1), epsilon=Fraction(3, 5))


def _tree_weighted_step(case: Case, old: State, chance: UnevenChance) -> State:
    goal = case.goal
    rules = goal.penalty, goal.places, goal.conditions
    new = merge_split_step(goal.districting, case.counties, old.plan, 1, chance, *rules)
    return State(unlabelled(new.plan, case.seats), ())


def is_stationary(case: Case) -> Finding:
    """Check that the reference's step keeps the case's law, as its formula gives it."""
    if case.law == "seam-weighted":
        return keeps_chances(case, whole_step, states_by_formula(case))
    states = {State(plan, ()): chance for plan, chance in law_of(case).items()}
    return keeps_chances(case, _tree_weighted_step, states)


def _smc_claims(law: PlanLaw) -> Iterator[Claim]:
    """Yield the claims about SMC with prices, under one law."""
    symbol = SYMBOLS[law]
    tiny = particles.TINY.under(law, "uniform")._replace(costs=None, places=TINY_PLACES)
    yield f"SMC's stages weigh exactly {symbol} (prices)", partial(particles.stages_are_exact, tiny)
    tiniest = particles.TINIEST.under(law, "uniform")._replace(costs=None, places=TINIEST_PLACES)
    yield (
        f"SMC's moves keep each target of {symbol} (prices)",
        partial(particles.moves_keep_the_target, tiniest),
    )
    listed = particles.LISTED.under(law, "uniform")._replace(places=LISTED_PLACES)
    cases = {
        "prices, merged units": (
            listed._replace(costs=None, units=LISTED_UNITS, epsilon=Fraction(1, 3)),
            0,
        ),
        "prices, moves, penalty": (listed.with_features(counties=False, penalty=True), 1),
    }
    for label, (case, moves) in cases.items():
        yield f"compiled SMC fits {symbol} ({label})", partial(particles.sampler_fits, case, moves)


def _seated_smc_claims(law: PlanLaw) -> Iterator[Claim]:
    """Yield the claims about SMC with districts of several seats, under one law."""
    symbol, tiny = SYMBOLS[law], SEATED_PARTICLES.under(law, "uniform")
    for label, case in {
        "seats": tiny.with_features(counties=False, penalty=False),
        "seats, prices, counties, penalty": tiny._replace(places=TINY_PLACES),
    }.items():
        yield (
            f"SMC's stages weigh exactly {symbol} ({label})",
            partial(particles.stages_are_exact, case),
        )
    moved = SEATED.under(law, "uniform")._replace(places=TINIEST_PLACES)
    yield (
        f"SMC's moves keep each target of {symbol} (seats)",
        partial(particles.moves_keep_the_target, moved),
    )
    listed = particles.LISTED.under(law, "uniform")._replace(
        seats=(2, 1, 3, 1), costs=None, places=LISTED_PLACES, epsilon=Fraction(1, 4)
    )
    for label, case, moves in (
        ("seats, prices, counties", listed, 0),
        ("seats, prices, moves", listed.with_features(counties=False, penalty=False), 1),
    ):
        yield f"compiled SMC fits {symbol} ({label})", partial(particles.sampler_fits, case, moves)


def law_option_claims() -> Iterator[Claim]:
    """Yield the built-in claims about prices on splits, merged units and seats."""
    exact = {
        "prices": PRICED.without_counties(),
        "seats": SEATED.without_counties(),
        "seats, prices, counties": SEATED._replace(places=TINIEST_PLACES),
    }
    for law, (label, case) in product(SYMBOLS, exact.items()):
        yield (
            f"merge-split keeps {SYMBOLS[law]} ({label})",
            partial(is_stationary, case.under(law)),
        )
    for law, symbol in SYMBOLS.items():
        case = LISTED_WITH_ALL.under(law)
        yield f"compiled merge-split fits {symbol} (every option)", partial(chain_fits, case)
        yield from _smc_claims(law)
        yield from _seated_smc_claims(law)

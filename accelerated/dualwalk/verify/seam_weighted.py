"""Check the seam-weighted law π̄ of whole plans, and that its chain keeps it.

The law is taken from its definition: cut every county tree in every balanced way. That gives the
chance of each *state*, which is a plan and its ties.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cache, partial
from itertools import combinations
from typing import TypeVar

from dualwalk_reference import seam_weighted, ties
from dualwalk_reference.balance import both_within, bounds, most_cuts
from dualwalk_reference.chain import Districting
from dualwalk_reference.chance import UnevenChance
from dualwalk_reference.counties import Plan
from dualwalk_reference.county_trees import county_attempt
from dualwalk_reference.graph import components, weight_of
from dualwalk_reference.laws import sample
from dualwalk_reference.outcomes import exact_law
from dualwalk_reference.plan_laws import plan_law, unlabelled

from ..chains.by_reference import State
from .cases import Case
from .findings import Claim, Finding
from .plans import LISTED, TIGHT, TINY, TREES_PER_PAIR, chain_fits, law_of
from .transitions import all_county_trees, is_reversible

Kind = TypeVar("Kind")


Step = Callable[[Case, State, UnevenChance], State]


def _state(case: Case, plan: Plan, edges: ties.Ties) -> State:
    return State(unlabelled(plan, case.seats), tuple(sorted(edges)))


def _as_chances(counts: Mapping[Kind, int] | Mapping[Kind, Fraction]) -> dict[Kind, Fraction]:
    total = sum(counts.values())
    return {outcome: Fraction(count, total) for outcome, count in counts.items()}


@cache
def _states(case: Case) -> dict[State, Fraction]:
    """Return each state's chance, by cutting every county tree in every balanced way."""
    districting = case.districting
    graph, counts = districting.graph, Counter[State]()
    for tree in all_county_trees(graph, case.counties):
        for cuts in combinations(tree, case.districts - 1):
            parts = components(graph, graph.vertices, set(tree) - set(cuts))
            if all(
                districting.least <= weight_of(graph, part) <= districting.greatest
                for part in parts
            ):
                number = {vertex: i for i, part in enumerate(parts) for vertex in part}
                counts[State(tuple(number[vertex] for vertex in graph.vertices), cuts)] += 1
    return _as_chances(counts)


def states_by_formula(case: Case) -> dict[State, Fraction]:
    """Return each state's chance: its plan's by the formula, shared among its sets of ties."""
    draw_ties = partial(ties.uniform_ties, case.districting.graph, case.counties)
    return {
        State(plan, edges): chance * ties_chance
        for plan, chance in law_of(case).items()
        for edges, ties_chance in exact_law(partial(draw_ties, plan)).items()
    }


def _cutting_gives_the_law(case: Case) -> Finding:
    """Check the formula for π̄, and that a chain's first ties are uniform among a plan's."""
    states = _states(case)
    evidence = f"{len(law_of(case))} plans with {len(states)} sets of ties, on {case.name}"
    return Finding(states_by_formula(case) == states, evidence)


def _two_districts_are_a_split(case: Case) -> Finding:
    """Check that with two districts the law is exactly that of a seam-weighted split."""
    graph, total = case.districting.graph, sum(case.districting.graph.weights)
    balance = bounds(total, 2, case.epsilon)
    window = both_within(total, *balance)
    bound = most_cuts(graph.weights, total, window.low)

    def split(chance: UnevenChance) -> Plan | None:
        attempt = county_attempt(graph, case.counties, window, chance)
        part = sample(graph, attempt, "seam-weighted", bound, chance, case.counties)
        return None if part is None else tuple(int(vertex in part) for vertex in graph.vertices)

    splits = _as_chances({plan: chance for plan, chance in exact_law(split).items() if plan})
    law = plan_law(Districting(graph, None, *balance), case.counties, 2, law="seam-weighted")
    return Finding(splits == law, f"{len(law)} splits, on {case.name}")


def first_half(case: Case, old: State, chance: UnevenChance) -> State:
    edges, _ = ties.redraw_a_tie(case.districting.graph, case.counties, *old, chance)
    return _state(case, old.plan, edges)


def second_half(case: Case, old: State, chance: UnevenChance) -> State:
    place = chance.at(ties.DROPPED_TIE).below(len(old.ties))
    new = seam_weighted.resplit_at_a_tie(
        case.districting, case.counties, *old, place, TREES_PER_PAIR, chance
    )
    return _state(case, new.trial.plan, new.ties)


def whole_step(case: Case, old: State, chance: UnevenChance) -> State:
    goal = case.goal
    rules = goal.penalty, goal.places, goal.conditions
    new = seam_weighted.seam_weighted_step(
        goal.districting, case.counties, old.plan, old.ties, 1, chance, *rules
    )
    return _state(case, new.trial.plan, new.ties)


def _transitions(
    case: Case, step: Step, states: Iterable[State]
) -> tuple[dict[State, dict[State, Fraction]], int]:
    """Return each state's transition probabilities, and how many of them change it."""
    steps = {state: exact_law(partial(step, case, state)) for state in states}
    return steps, sum(len(law.keys() - {state}) for state, law in steps.items())


def is_in_detailed_balance(case: Case, half: Step) -> Finding:
    steps, changes = _transitions(case, half, _states(case))
    holds = is_reversible(_states(case), steps) and changes > 0
    return Finding(holds, f"{changes} transitions among {len(steps)} states, on {case.name}")


def keeps_chances(case: Case, step: Step, before: Mapping[State, Fraction]) -> Finding:
    """Check, in fractions, that a step leaves each state's chance as it was."""
    (steps, changes), after = (
        _transitions(case, step, before),
        defaultdict[State, Fraction](Fraction),
    )
    for state, chance in before.items():
        for other, transition in steps[state].items():
            after[other] += chance * transition
    holds = after == before and changes > 0
    return Finding(holds, f"{changes} transitions among {len(steps)} states, on {case.name}")


def is_stationary(case: Case) -> Finding:
    """Check that the reference's whole step keeps the law of cutting every tree."""
    return keeps_chances(case, whole_step, _states(case))


def seam_weighted_claims() -> Iterator[Claim]:
    """Yield the built-in claims about π̄ and its chain."""
    cases = {
        ", with counties (1)": TINY[0],
        ", with counties (2)": TINY[1],
        "": TINY[1].without_counties(),
    }
    for label, tiny in cases.items():
        case = tiny.under("seam-weighted")
        checks = {
            "π̄ is the law of cutting every tree": partial(_cutting_gives_the_law, case),
            "π̄ on two districts is a split's": partial(_two_districts_are_a_split, case),
            "redrawing a tie is reversible": partial(is_in_detailed_balance, case, first_half),
            "resplitting at a tie is reversible": partial(
                is_in_detailed_balance, case, second_half
            ),
            "the whole step keeps π̄": partial(is_stationary, case),
        }
        yield from ((claim + label, check) for claim, check in checks.items())
    listed = LISTED.under("seam-weighted")
    yield "π̄ is the law of cutting every tree, on a grid", partial(_cutting_gives_the_law, listed)
    yield "compiled merge-split fits π̄", partial(chain_fits, TIGHT.under("seam-weighted"))
    yield "compiled merge-split fits π̄, with counties", partial(chain_fits, listed)

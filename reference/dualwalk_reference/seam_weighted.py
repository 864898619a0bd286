"""Merge-split for the seam-weighted law: a chain on plans and ties, whose plans follow π̄ exactly.

The target weighs (plan, ties) by ∏ τ_c(district) · exp(−penalty(district)). A step chooses a place
among the ties, uniformly and whatever the state, and then has two halves.

1. It redraws the tie at that place, which `ties.redraw_a_tie` shows to be in detailed balance.
2. It splits anew the two districts A and B that this tie joins. Leave the other districts and ties
   as they are, and draw a county tree of A and one of B. With the tie they make a county tree of
   A ∪ B that has one marked cut, and but for the penalty the target is uniform on those. Any other
   such tree fits the other ties as well, since it spans the same part of each county. The proposal
   is a uniform tree that has cuts, and one of its b′ cuts. So the Metropolis-Hastings ratio is
   b′ / b, where b counts the old tree's cuts, times exp(old penalties − new penalties). Prices on
   splits count among the penalties.

Unlike under π there is no L, since the tie is part of the state and not a choice of the proposal.
Each half keeps the target for each place, and so does the whole step, though it is not reversible.

Related chains also keep the edges between districts in their state. Autry, Carter, Herschlag,
Hunter and Mattingly keep linking edges, in *Metropolized Multiscale Forest Recombination for
Redistricting*. McWhorter and DeFord keep a whole spanning tree with marked edges, in *The Marked
Edge Walk*. Akitaya and others walk on the trees that can be cut in balance, in *The Balanced
Up-Down Walk*.
"""

from fractions import Fraction

from attrs import field, frozen

from .chain import Districting
from .chance import UnevenChance
from .conditions import Conditions, meets
from .converters import integers
from .counties import Labels, Plan
from .merge_split import ACCEPTANCE, NEW_TREES, OLD_TREES, Trial, old_cuts, propose
from .penalties import Penalty, is_accepted, no_penalty, penalty_of
from .prices import Places, discount
from .ties import Ties, redraw_a_tie, with_tie


@frozen
class TiedTrial:
    """The state after a step, and how it came about.

    Attributes:
        trial: As under π. Its `link` is the tie across which two districts were merged.
        ties: The ties of `trial.plan`.
    """

    trial: Trial
    ties: Ties = field(converter=integers)


def resplit_at_a_tie(
    districting: Districting,
    counties: Labels,
    plan: Plan,
    ties: Ties,
    place: int,
    trees: int,
    chance: UnevenChance,
    penalty: Penalty = no_penalty,
    places: Places = (),
    conditions: Conditions = (),
) -> TiedTrial:
    """A step's second half: merge across the tie at `place`, split anew, and accept or stay.

    The edge that is cut becomes the tie. But a proposal of the same plan leaves the old tie, which
    spares the engines the count of b. That rule is the same both ways, and so keeps the balance.
    """
    graph, tie = districting.graph, ties[place]
    lesser, greater = sorted(plan[end] for end in graph.edges[tie])
    pair = lesser, greater
    proposal = propose(districting, counties, plan, pair, trees, chance.at(NEW_TREES))
    if proposal is None:
        return TiedTrial(Trial(plan, tie), ties)
    cuts = old_cuts(districting, counties, plan, pair, tie, chance.at(OLD_TREES))
    penalty_drop = penalty_of(penalty, plan, pair) - penalty_of(penalty, proposal.plan, pair)
    ratio = Fraction(proposal.cuts, cuts)
    ratio *= discount(places, proposal.plan, pair) / discount(places, plan, pair)
    accepted = is_accepted(ratio, penalty_drop, chance.at(ACCEPTANCE))
    accepted &= meets(conditions, proposal.plan)
    if accepted and proposal.plan != plan:
        plan, ties = proposal.plan, with_tie(ties, place, proposal.cut)
    return TiedTrial(Trial(plan, tie, proposal.plan, proposal.cuts, cuts), ties)


def seam_weighted_step(
    districting: Districting,
    counties: Labels,
    plan: Plan,
    ties: Ties,
    trees: int,
    chance: UnevenChance,
    penalty: Penalty = no_penalty,
    places: Places = (),
    conditions: Conditions = (),
) -> TiedTrial:
    """One step: redraw a tie, which stays whatever follows, and then resplit across it.

    `trees` is the most trees that are drawn in search of one with a cut.
    """
    ties, place = redraw_a_tie(districting.graph, counties, plan, ties, chance)
    return resplit_at_a_tie(
        districting, counties, plan, ties, place, trees, chance, penalty, places, conditions
    )

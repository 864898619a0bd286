"""Merge-split: a chain whose stationary law is exactly π, with no bound M.

Here π(plan) ∝ ∏ τ_c(district) · exp(−penalty(district)) over the balanced, valid plans, where τ_c
counts county trees.

Join a county tree of each of two districts by a link, and the result is a county tree of the pair,
with that link as a cut. So over (plan, link, tree of the pair), π is uniform but for the 1 / L of
choosing among L links. A step proposes a uniform tree that has cuts, and one of its b′ cuts. The
Metropolis-Hastings ratio is then b′ L / (b L′), where b counts the old tree's cuts. The chance of
finding a tree with cuts depends on the merged pair alone, so it cancels. A penalty multiplies the
ratio by exp(old penalties − new penalties), and prices on splits do the same. A proposal that
breaks a condition is rejected.

To Metropolize ReCom on trees of counties is the idea of Autry, Carter, Herschlag, Hunter and
Mattingly, *Metropolized Multiscale Forest Recombination for Redistricting*.
"""

from collections.abc import Collection, Iterable
from fractions import Fraction

from attrs import field, frozen
from attrs.converters import optional

from .balance import cuts_among, far_side
from .chain import Districting, members_of
from .chance import CUT, Chance, UnevenChance
from .conditions import Conditions, meets
from .converters import integers
from .counties import Labels, Plan, links, restricted
from .county_trees import county_attempt, county_tree
from .graph import Graph, edges_within, subgraph
from .penalties import Penalty, is_accepted, no_penalty, penalty_of
from .prices import Places, discount
from .seats import divisions, pair_window

# The choices of one step.
LINK, NEW_TREES, OLD_TREES, ACCEPTANCE = 0, 1, 2, 3


@frozen
class Proposal:
    """A new split of a merged pair.

    Attributes:
        plan: The plan with that split.
        cut: The edge of the pair's new tree that was cut.
        cuts: b′, the number of cuts that the tree had.
    """

    plan: Plan = field(converter=integers)
    cut: int
    cuts: int


@frozen
class Trial:
    """The plan after a step, and how it came about. The last three are None if no tree had a cut.

    Attributes:
        plan: The proposal if it was accepted, and otherwise the old plan.
        link: The edge across which two districts were merged.
        proposal: The plan that was proposed.
        new_cuts: b′, the number of cuts of the tree that made the proposal.
        old_cuts: b, the number of cuts of the old districts' trees, joined by the link.
    """

    plan: Plan = field(converter=integers)
    link: int
    proposal: Plan | None = field(default=None, converter=optional(integers))
    new_cuts: int | None = None
    old_cuts: int | None = None


def ranked_links(graph: Graph, counties: Labels, plan: Plan) -> list[tuple[int, int, int, int]]:
    """The plan's links, in the order in which a step chooses among them.

    Each is given as its lesser district, its greater, its end in the lesser, and its edge's number.
    """
    ends = {e: sorted(graph.edges[e], key=plan.__getitem__) for e in links(graph, counties, plan)}
    return sorted((plan[u], plan[v], u, edge) for edge, (u, v) in ends.items())


def cuts_and_plans(
    districting: Districting,
    plan: Plan,
    pair: tuple[int, int],
    merged: Graph,
    tree: Collection[int],
    balanced: Iterable[int],
) -> list[tuple[int, Plan]]:
    """The cuts of a merged pair's tree: each of its `balanced` edges, with each plan that it makes.

    An edge makes just one, unless the two districts have different seats.
    """
    sides = ((edge, far_side(merged, tree, edge), merged.edges[edge][0]) for edge in balanced)
    return [
        (edge, new_plan)
        for edge, far, end in sides
        for new_plan in divisions(districting, plan, pair, far, end)
    ]


def propose(
    districting: Districting,
    counties: Labels,
    plan: Plan,
    pair: tuple[int, int],
    trees: int,
    chance: Chance,
) -> Proposal | None:
    """Draw up to `trees` county trees of a merged pair, and split the first that has a cut.

    The cut is uniform among that tree's. The result is None if no tree had one.
    """
    members, window = members_of(plan, *pair), pair_window(districting, plan, pair)
    merged, labels = restricted(districting.graph, counties, members)
    for tree_chance in map(chance.at, range(trees)):
        attempt = county_attempt(merged, labels, window, tree_chance)
        if cuts := cuts_and_plans(
            districting, plan, pair, merged, attempt.kept_edges, attempt.cuts
        ):
            cut, new_plan = cuts[tree_chance.at(CUT).below(len(cuts))]
            edge = edges_within(districting.graph, frozenset(members))[cut]
            return Proposal(new_plan, edge, len(cuts))
    return None


def joined_trees(
    graph: Graph, counties: Labels, plan: Plan, pair: tuple[int, int], link: int, chance: Chance
) -> Graph:
    """Draw a county tree of each district of the pair, and join the two by the link.

    The result is a graph of its own, numbered as by `subgraph`.
    """
    tree = [link]
    for side, district in enumerate(pair):
        members = members_of(plan, district)
        edges = edges_within(graph, frozenset(members))
        district_tree = county_tree(*restricted(graph, counties, members), chance.at(side))
        tree += [edges[edge] for edge in district_tree]
    return subgraph(graph, members_of(plan, *pair), tree)


def old_cuts(
    districting: Districting,
    counties: Labels,
    plan: Plan,
    pair: tuple[int, int],
    link: int,
    chance: Chance,
) -> int:
    """b: draw a county tree of each district, join them by the link, and count the cuts."""
    joined = joined_trees(districting.graph, counties, plan, pair, link, chance)
    balanced = cuts_among(joined, joined.edge_numbers, pair_window(districting, plan, pair))
    return len(cuts_and_plans(districting, plan, pair, joined, joined.edge_numbers, balanced))


def merge_split_step(
    districting: Districting,
    counties: Labels,
    plan: Plan,
    trees: int,
    chance: UnevenChance,
    penalty: Penalty = no_penalty,
    places: Places = (),
    conditions: Conditions = (),
) -> Trial:
    """One step: merge two districts across a uniform link, split them anew, and accept or stay.

    `trees` is the most trees that are drawn in search of one with a cut.
    """
    graph = districting.graph
    old_links = ranked_links(graph, counties, plan)
    lesser, greater, _, link = old_links[chance.at(LINK).below(len(old_links))]
    pair = lesser, greater
    proposed = propose(districting, counties, plan, pair, trees, chance.at(NEW_TREES))
    if proposed is None:  # To draw another pair would change the law.
        return Trial(plan, link)
    proposal, new_cuts = proposed.plan, proposed.cuts
    cuts = old_cuts(districting, counties, plan, pair, link, chance.at(OLD_TREES))
    ratio = Fraction(new_cuts * len(old_links), cuts * len(links(graph, counties, proposal)))
    ratio *= discount(places, proposal, pair) / discount(places, plan, pair)
    penalty_drop = penalty_of(penalty, plan, pair) - penalty_of(penalty, proposal, pair)
    accepted = is_accepted(ratio, penalty_drop, chance.at(ACCEPTANCE))
    accepted &= meets(conditions, proposal)
    return Trial(proposal if accepted else plan, link, proposal, new_cuts, cuts)

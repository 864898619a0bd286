"""Two searches for a plan of low cost. Their results follow no law.

Both take the proposals of merge-split, which keep a plan balanced and valid. Without counties those
are steps of ReCom. Step s of restart r takes its chance from the address (OPTIMIZING, r, s).

Annealing is from Kirkpatrick, Gelatt and Vecchi, *Optimization by Simulated Annealing*. Short
bursts are from Cannon, Goldbloom-Helzner, Gupta, Matthews and Suwal, *Voting Rights, Markov Chains,
and Optimization by Short Bursts*.
"""

from collections.abc import Callable
from fractions import Fraction
from math import inf

from attrs import field, frozen

from .chain import Districting
from .chance import Chance, UnevenChance
from .conditions import Conditions, as_conditions, meets
from .converters import integers
from .counties import Plan
from .merge_split import ACCEPTANCE, LINK, NEW_TREES, propose, ranked_links
from .penalties import is_accepted

TREES_PER_STEP = 20


@frozen
class Search:
    """Which plans may be visited, and how they are compared.

    Attributes:
        districting: The graph, and the bounds on a district's weight.
        counties: For each vertex, its county's label.
        conditions: Those that every plan must meet.
        cost: What is to be made least.
        guide: What annealing descends. It may be smoother than the cost, and infinity forbids.
    """

    districting: Districting
    counties: tuple[int, ...] = field(converter=integers)
    conditions: Conditions = field(converter=as_conditions)
    cost: Callable[[Plan], float]
    guide: Callable[[Plan], float]


def neighbour(search: Search, plan: Plan, chance: Chance) -> Plan:
    """Merge two districts across a uniform link, and split them anew. If that fails, stay."""
    links = ranked_links(search.districting.graph, search.counties, plan)
    lesser, greater, *_ = links[chance.at(LINK).below(len(links))]
    new = propose(
        search.districting,
        search.counties,
        plan,
        (lesser, greater),
        TREES_PER_STEP,
        chance.at(NEW_TREES),
    )
    is_allowed = new and meets(search.conditions, new.plan) and search.guide(new.plan) < inf
    return new.plan if new and is_allowed else plan


def annealed(
    search: Search, plan: Plan, steps: int, hot: float, cold: float, chance: UnevenChance
) -> Plan:
    """The first plan of least cost that is met, as the temperature falls geometrically."""
    best = plan
    for step in range(steps):
        temperature = hot * (cold / hot) ** (step / steps)
        new = neighbour(search, plan, chance.at(step))
        drop = (search.guide(plan) - search.guide(new)) / temperature
        if is_accepted(Fraction(1), drop, chance.at(step, ACCEPTANCE)):
            plan = new
        if search.cost(plan) < search.cost(best):
            best = plan
    return best


def by_short_bursts(search: Search, plan: Plan, steps: int, burst: int, chance: Chance) -> Plan:
    """Take every proposal, but go back to the best plan after each `burst` steps.

    Of two plans that cost the same, the later is the better.
    """
    best = plan
    for step in range(steps):
        plan = neighbour(search, plan if step % burst else best, chance.at(step))
        if search.cost(plan) <= search.cost(best):
            best = plan
    return best

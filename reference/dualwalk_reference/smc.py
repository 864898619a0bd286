"""Sequential Monte Carlo: weighted plans whose law tends to π as their number grows.

Each stage divides one region of a partial plan, and so has one region more than the last. To undo
that is to merge across a link. Let the way back take each link in proportion to φ, the chance that
the merged region would be the one divided. The target times the way back, over the parent's target
times the way forward, is then the child's weight. The counts of trees cancel.

The method is from McCartan and Imai, *Sequential Monte Carlo for Sampling Balanced and Compact
Redistricting Plans*. Regions of any size, weights from links, and merge-split moves between stages
are from O'Sullivan, Imai and McCartan, *Generalized Sequential Monte Carlo Sampling for
Redistricting Simulation*.
"""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import count
from math import exp, fsum, inf, log

from attrs import evolve, field, frozen

from .chain import members_of
from .chance import Seeded, UnevenChance
from .counties import links
from .graph import weight_of
from .merge_split import ACCEPTANCE, LINK, NEW_TREES, OLD_TREES, joined_trees, ranked_links
from .partial_plans import ONE, Goal, PartialPlan, cuts_of, divide, finished_penalty, look_ahead
from .penalties import is_accepted
from .splitmix import GAMMA, MODULUS

# The choices of one stage.
PARENTS, CHILDREN, MOVES = 0, 1, 2

TREES_PER_MOVE = 10


@frozen
class Child:
    """It weighs `weight` · exp(−`penalty`)."""

    partial: PartialPlan
    weight: Fraction
    penalty: float


def ways_back(goal: Goal, partial: PartialPlan) -> Fraction:
    """The sum, over the links, of φ for the region that merging across each would make."""
    graph, plan, seats = goal.districting.graph, partial.plan, partial.seats
    ends = (graph.edges[link] for link in links(graph, goal.counties, plan))
    spare_seats = goal.districts - (len(seats) - 1)
    return Fraction(sum(seats[plan[u]] + seats[plan[v]] - 1 for u, v in ends), spare_seats)


def attempt(goal: Goal, parent: PartialPlan, region: int, chance: UnevenChance) -> Child | None:
    """One tree. None if it has no cut, or its cut makes a forbidden district."""
    pair = region, len(parent.seats)
    divided = divide(goal, evolve(parent, seats=(*parent.seats, 0)), pair, chance)
    if divided is None or (penalty := finished_penalty(goal, divided[0], pair)) == inf:
        return None
    partial, odds = divided
    weight = weight_of(goal.districting.graph, members_of(parent.plan, region))
    before = ONE * look_ahead(goal, weight, parent.seats[region])
    return Child(partial, Fraction(odds, before) / ways_back(goal, partial), penalty)


def move(goal: Goal, old: PartialPlan, trees: int, chance: UnevenChance) -> PartialPlan:
    """Merge-split on regions, with the cuts' odds for their number. It keeps the stage's target."""
    graph, counties = goal.districting.graph, goal.counties
    old_links = ranked_links(graph, counties, old.plan)
    one, other, _, link = old_links[chance.at(LINK).below(len(old_links))]
    pair = one, other
    tries = (divide(goal, old, pair, chance.at(NEW_TREES, tree)) for tree in range(trees))
    if (proposed := next(filter(None, tries), None)) is None:
        return old
    new, new_odds = proposed
    joined = joined_trees(graph, counties, old.plan, pair, link, chance.at(OLD_TREES))
    odds = sum(cut.odds for cut in cuts_of(goal, joined, old.seats[one] + old.seats[other]))
    ratio = Fraction(new_odds * len(old_links), odds * len(links(graph, counties, new.plan)))
    relief = finished_penalty(goal, old, pair) - finished_penalty(goal, new, pair)
    return new if is_accepted(ratio, relief, chance.at(ACCEPTANCE)) else old


@frozen
class Particle:
    """`family` is its parent's place in the line from which that was drawn."""

    partial: PartialPlan
    weight: float
    family: int


def _particles(particles: Iterable[Particle]) -> tuple[Particle, ...]:
    return tuple(particles)


@frozen
class Generation:
    """The weights sum to 1. `log_total` estimates the log of the target's sum, over τ_c(graph)."""

    particles: tuple[Particle, ...] = field(converter=_particles)
    attempts: int
    log_total: float


def parents(line: Sequence[Particle], chance: Seeded) -> Iterator[tuple[int, int]]:
    """For each attempt a particle by its weight, and one of its regions by φ.

    Each draw has that law. But they go round by the golden ratio, and not independently, so that
    each run of the line gets very nearly its share of the attempts.
    """
    options = [
        (i, region) for i, own in enumerate(line) for region in range(len(own.partial.seats))
    ]
    odds = [Fraction(line[i].weight) * (line[i].partial.seats[region] - 1) for i, region in options]
    for number in count():
        yield options[Seeded((chance.key + number * GAMMA) % MODULUS).among(odds)]


def next_generation(
    goal: Goal, old: Generation, size: int, moves: int, chance: Seeded
) -> Generation:
    """It never ends if no parent can be divided."""
    line = sorted(old.particles, key=lambda own: own.family)
    born, attempts, drawn = list[tuple[Child, int]](), 0, parents(line, chance.at(PARENTS))
    while len(born) < size:
        family, region = next(drawn)  # To try the same parent again would change the law.
        if child := attempt(goal, line[family].partial, region, chance.at(CHILDREN, attempts)):
            born.append((child, family))
        attempts += 1
    least = min(child.penalty for child, _ in born)
    weights = [float(child.weight) * exp(least - child.penalty) for child, _ in born]
    total, particles = fsum(weights), []
    for place, (child, family) in enumerate(born):
        partial = child.partial
        for number in range(moves):
            partial = move(goal, partial, TREES_PER_MOVE, chance.at(MOVES, place, number))
        particles.append(Particle(partial, weights[place] / total, family))
    return Generation(particles, attempts, old.log_total + log(total / attempts) - least)


def generations(goal: Goal, size: int, moves: int, chance: Seeded) -> Iterator[Generation]:
    """One for each stage. The last holds whole plans."""
    graph = goal.districting.graph
    whole = Particle(PartialPlan([0] * len(graph.vertices), [goal.districts]), 1.0, 0)
    now = Generation([whole], 0, log(look_ahead(goal, sum(graph.weights), goal.districts) / ONE))
    for stage in range(goal.districts - 1):
        yield (now := next_generation(goal, now, size, moves, chance.at(stage)))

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
    division = divide(goal, evolve(parent, seats=(*parent.seats, 0)), pair, chance)
    if division is None or (penalty := finished_penalty(goal, division[0], pair)) == inf:
        return None
    partial, odds = division
    weight = weight_of(goal.districting.graph, members_of(parent.plan, region))
    parent_look_ahead = ONE * look_ahead(goal, weight, parent.seats[region])
    return Child(partial, Fraction(odds, parent_look_ahead) / ways_back(goal, partial), penalty)


def move(goal: Goal, old: PartialPlan, trees: int, chance: UnevenChance) -> PartialPlan:
    """Merge-split on regions, with the cuts' odds for their number. It keeps the stage's target."""
    graph, counties = goal.districting.graph, goal.counties
    old_links = ranked_links(graph, counties, old.plan)
    lesser, greater, _, link = old_links[chance.at(LINK).below(len(old_links))]
    pair = lesser, greater
    tries = (divide(goal, old, pair, chance.at(NEW_TREES, tree)) for tree in range(trees))
    if (proposed := next(filter(None, tries), None)) is None:
        return old
    new, new_odds = proposed
    joined = joined_trees(graph, counties, old.plan, pair, link, chance.at(OLD_TREES))
    old_cuts = cuts_of(goal, joined, old.seats[lesser] + old.seats[greater])
    old_odds = sum(cut.odds for cut in old_cuts)
    ratio = Fraction(new_odds * len(old_links), old_odds * len(links(graph, counties, new.plan)))
    penalty_drop = finished_penalty(goal, old, pair) - finished_penalty(goal, new, pair)
    return new if is_accepted(ratio, penalty_drop, chance.at(ACCEPTANCE)) else old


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
        (place, region)
        for place, particle in enumerate(line)
        for region in range(len(particle.partial.seats))
    ]
    odds = [
        Fraction(line[place].weight) * (line[place].partial.seats[region] - 1)
        for place, region in options
    ]
    for number in count():
        yield options[Seeded((chance.key + number * GAMMA) % MODULUS).among(odds)]


def next_generation(
    goal: Goal, old: Generation, size: int, moves: int, chance: Seeded
) -> Generation:
    """It never ends if no parent can be divided."""
    line = sorted(old.particles, key=lambda particle: particle.family)
    parent_draws = parents(line, chance.at(PARENTS))
    children: list[tuple[Child, int]] = []
    attempts = 0
    while len(children) < size:
        family, region = next(parent_draws)  # To try the same parent again would change the law.
        if child := attempt(goal, line[family].partial, region, chance.at(CHILDREN, attempts)):
            children.append((child, family))
        attempts += 1
    least_penalty = min(child.penalty for child, _ in children)
    weights = [float(child.weight) * exp(least_penalty - child.penalty) for child, _ in children]
    total, particles = fsum(weights), []
    for place, (child, family) in enumerate(children):
        partial = child.partial
        for number in range(moves):
            partial = move(goal, partial, TREES_PER_MOVE, chance.at(MOVES, place, number))
        particles.append(Particle(partial, weights[place] / total, family))
    return Generation(particles, attempts, old.log_total + log(total / attempts) - least_penalty)


def generations(goal: Goal, size: int, moves: int, chance: Seeded) -> Iterator[Generation]:
    """One for each stage. The last holds whole plans."""
    graph = goal.districting.graph
    whole = Particle(PartialPlan([0] * len(graph.vertices), [goal.districts]), 1.0, 0)
    log_total = log(look_ahead(goal, sum(graph.weights), goal.districts) / ONE)
    generation = Generation([whole], 0, log_total)
    for stage in range(goal.districts - 1):
        generation = next_generation(goal, generation, size, moves, chance.at(stage))
        yield generation

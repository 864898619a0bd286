"""Sequential Monte Carlo: weighted plans whose law tends to π, or to π̄, as their number grows.

Each stage divides one region of a partial plan, and so has one region more than the last. That is
the forward kernel, in which φ is the probability that a region is the one divided. To undo a stage
is to merge across a link, and the backward kernel takes each link in proportion to the φ that the
merged region has in the merged plan. The target times the backward kernel, over the parent's target
times the forward kernel, is then the child's weight. The counts of trees cancel.

Under π̄ a particle keeps the edges that it has cut, which are its ties. A stage can then be undone
only across a tie, so the ties stand for the links, and nothing else changes.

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
from .chance import ORDER, Seeded, UnevenChance
from .conditions import could_meet
from .counties import links
from .graph import weight_of
from .merge_split import ACCEPTANCE, LINK, NEW_TREES, OLD_TREES, joined_trees, ranked_links
from .partial_plans import (
    ONE,
    Goal,
    PartialPlan,
    cuts_of,
    divide,
    finished_penalty,
    first_plan,
    look_ahead,
    orders,
)
from .penalties import is_accepted
from .prices import charges, discount
from .seats import shuffled
from .splitmix import GAMMA, MODULUS
from .ties import redraw_a_tie

# The choices of one stage.
PARENTS, CHILDREN, MOVES = 0, 1, 2

TREES_PER_MOVE = 10


@frozen
class Child:
    """A partial plan with one more region than its parent. It weighs `weight` · exp(−`penalty`).

    Attributes:
        partial: The new partial plan.
        weight: Its exact importance weight, with the prices of its new splits but before penalties.
        penalty: The total penalty of the districts that were just made.
    """

    partial: PartialPlan
    weight: Fraction
    penalty: float


def phi(goal: Goal, sizes: Sequence[int]) -> list[Fraction]:
    """φ: for each region of a partial plan, given their sizes, the chance that it is divided."""
    odds = [size - 1 if goal.region_choice == "seats" else int(size > 1) for size in sizes]
    return [Fraction(region_odds, sum(odds)) for region_odds in odds]


def merging_edges(goal: Goal, partial: PartialPlan) -> tuple[int, ...]:
    """The edges across which two regions can be merged: the ties under π̄, or else the links."""
    if goal.law == "seam-weighted":
        return partial.ties
    return links(goal.districting.graph, goal.counties, partial.plan)


def merged_phi(goal: Goal, partial: PartialPlan, edge: int) -> Fraction:
    """φ of the region that merging across an edge makes, in the partial plan that this makes."""
    pair = [partial.plan[end] for end in goal.districting.graph.edges[edge]]
    merged = sum(partial.sizes[region] for region in pair)
    others = (size for region, size in enumerate(partial.sizes) if region not in pair)
    return phi(goal, [merged, *others])[0]


def ways_back(goal: Goal, partial: PartialPlan) -> Fraction:
    """The normalising constant of the backward kernel, which divides a child's weight."""
    terms = (merged_phi(goal, partial, edge) for edge in merging_edges(goal, partial))
    return sum(terms, Fraction(0))


def attempt(goal: Goal, parent: PartialPlan, region: int, chance: UnevenChance) -> Child | None:
    """Try to divide one region of a parent, with one tree.

    The result is None if the tree has no cut, or its cut makes a forbidden district, or puts a
    condition out of reach.
    """
    pair = region, len(parent.seats)  # The second is a new region, empty so far.
    seats = shuffled(parent.seats[region], chance.at(ORDER))
    division = divide(goal, evolve(parent, seats=(*parent.seats, ())), pair, seats, chance)
    if division is None or (penalty := finished_penalty(goal, division.partial, pair)) == inf:
        return None
    partial = division.partial
    if not could_meet(goal.conditions, partial.plan, partial.sizes):
        return None
    if goal.law == "seam-weighted":
        partial = evolve(partial, ties=(*parent.ties, division.cut))
    weight = weight_of(goal.districting.graph, members_of(parent.plan, region))
    parent_look_ahead = ONE * look_ahead(goal, weight, seats)
    importance = Fraction(division.odds, parent_look_ahead) / ways_back(goal, partial)
    return Child(partial, importance * discount(goal.places, partial.plan, pair), penalty)


def move(goal: Goal, old: PartialPlan, trees: int, chance: UnevenChance) -> PartialPlan:
    """One step of the law's merge-split on a partial plan's regions. It keeps the stage's target.

    The sum of a tree's cuts' odds stands for their number. Up to `trees` trees are drawn in search
    of one with a cut. The two regions' lists are shuffled, which keeps the target, and joined as a
    cut at the link would part them.
    """
    graph, counties = goal.districting.graph, goal.counties
    if goal.law == "seam-weighted":
        ties, place = redraw_a_tie(graph, counties, old.plan, old.ties, chance)
        old, link = evolve(old, ties=ties), ties[place]
    else:
        old_links = ranked_links(graph, counties, old.plan)
        *_, link = old_links[chance.at(LINK).below(len(old_links))]
    ends = [old.plan[end] for end in graph.edges[link]]
    pair = min(ends), max(ends)
    first, second = (shuffled(old.seats[ends[end]], chance.at(ORDER, end)) for end in (0, 1))
    seats = first + second
    tries = (divide(goal, old, pair, seats, chance.at(NEW_TREES, tree)) for tree in range(trees))
    division = next(filter(None, tries), None)
    if division is None or (division.partial.plan, division.partial.sizes) == (old.plan, old.sizes):
        return old
    new = evolve(division.partial, ties=[division.cut if tie == link else tie for tie in old.ties])
    joined = joined_trees(graph, counties, old.plan, pair, link, chance.at(OLD_TREES))
    old_cuts = cuts_of(goal, joined, seats)
    ratio = Fraction(division.odds, sum(cut.odds for cut in old_cuts))
    ratio *= Fraction(len(merging_edges(goal, old)), len(merging_edges(goal, new)))  # 1 under π̄.
    ratio *= discount(goal.places, new.plan, pair) / discount(goal.places, old.plan, pair)
    penalty_drop = finished_penalty(goal, old, pair) - finished_penalty(goal, new, pair)
    accepted = is_accepted(ratio, penalty_drop, chance.at(ACCEPTANCE))
    return new if accepted and could_meet(goal.conditions, new.plan, new.sizes) else old


@frozen
class Particle:
    """One weighted partial plan of a generation.

    Attributes:
        partial: The partial plan.
        weight: Its share of the generation's weight.
        family: Its parent's place in the generation before, once that was sorted by family.
    """

    partial: PartialPlan
    weight: float
    family: int


def _particles(particles: Iterable[Particle]) -> tuple[Particle, ...]:
    return tuple(particles)


@frozen
class Generation:
    """The particles after one stage.

    Attributes:
        particles: The particles, whose weights sum to 1.
        attempts: How many attempts the stage made to get them.
        log_total: An estimate of the log of the target's sum, over τ_c(graph); or over the
            product of the first regions' τ_c.
    """

    particles: tuple[Particle, ...] = field(converter=_particles)
    attempts: int
    log_total: float


def parents(goal: Goal, line: Sequence[Particle], chance: Seeded) -> Iterator[tuple[int, int]]:
    """Yield, for each attempt, the place of a parent in `line` and the region of it to divide.

    Each draw takes a particle by its weight, and one of its regions by φ. But the draws go round by
    the golden ratio, and not independently, so that each run of neighbours in `line` gets very
    nearly its share of the attempts.
    """
    options = [
        (place, region)
        for place, particle in enumerate(line)
        for region in range(len(particle.partial.seats))
    ]
    odds = [
        Fraction(particle.weight) * share
        for particle in line
        for share in phi(goal, particle.partial.sizes)
    ]
    for number in count():
        yield options[Seeded((chance.key + number * GAMMA) % MODULUS).among(odds)]


def next_generation(
    goal: Goal, old: Generation, size: int, moves: int, chance: Seeded
) -> Generation:
    """Run one stage: make attempts until `size` succeed, and give each child `moves` moves.

    It never ends if no parent can be divided.
    """
    line = sorted(old.particles, key=lambda particle: particle.family)
    parent_draws = parents(goal, line, chance.at(PARENTS))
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


def first_generation(goal: Goal) -> Generation:
    """The `first_plan` alone. Its total makes up for the ψ that finished districts have.

    It also pays for any districts and splits that the goal's regions make, since no stage will.
    """
    graph, first = goal.districting.graph, first_plan(goal)
    regions = range(len(first.seats))
    weights = (weight_of(graph, members_of(first.plan, region)) for region in regions)
    ahead = fsum(
        log(look_ahead(goal, *each) / ONE) for each in zip(weights, first.seats, strict=True)
    )
    at_the_end = fsum(log(look_ahead(goal, 0, [seats]) / ONE) for seats in goal.seats)
    prices = fsum(place.price * charges(place, first.plan, regions) for place in goal.places)
    paid = prices + finished_penalty(goal, first, regions)
    return Generation(
        [Particle(first, 1.0, 0)], 0, ahead + log(orders(goal.seats)) - at_the_end - paid
    )


def generations(goal: Goal, size: int, moves: int, chance: Seeded) -> Iterator[Generation]:
    """Run SMC with `size` particles, and yield the generation after each stage.

    Each particle takes `moves` steps of merge-split in a stage. The last generation holds whole
    plans, which `numbered` gives their districts' numbers.
    """
    generation = first_generation(goal)
    for stage in range(goal.districts - len(first_plan(goal).seats)):
        generation = next_generation(goal, generation, size, moves, chance.at(stage))
        yield generation

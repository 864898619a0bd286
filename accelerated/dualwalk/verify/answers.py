"""Work out, with the reference, the answer to each kind of conformance question.

An answer's fields are in the order in which they are computed, so that the first one that a port
gets wrong points to its fault. `docs/reference/spec*.md` define the fields.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from operator import attrgetter
from typing import Any, TypeAlias

from attrs import evolve

from dualwalk_reference import splitmix
from dualwalk_reference.balance import Window, both_within, bounds, cuts_among, most_cuts
from dualwalk_reference.bipartition import passes
from dualwalk_reference.chain import Districting, recom_step, reversible_step
from dualwalk_reference.chance import ARROWS, CHAINS, FIRST_TIES, PARTICLES, Seeded, attempt_chance
from dualwalk_reference.counties import numbered_pieces
from dualwalk_reference.county_trees import county_tree, first_regions
from dualwalk_reference.door_search import follow_doors, potential, with_positive_low
from dualwalk_reference.graph import Graph, tail
from dualwalk_reference.laws import Attempt, sample, whole_tree_attempt
from dualwalk_reference.merge_split import merge_split_step, ranked_links
from dualwalk_reference.merged_units import Merged, merged, unmerged
from dualwalk_reference.modified_wilson import Stage
from dualwalk_reference.partial_plans import Goal, look_ahead, numbered
from dualwalk_reference.penalties import no_penalty
from dualwalk_reference.perimeter import flows
from dualwalk_reference.plane_graph import PlaneGraph, embed
from dualwalk_reference.prices import Place, Places
from dualwalk_reference.seam_weighted import seam_weighted_step
from dualwalk_reference.seats import with_seats
from dualwalk_reference.smc import Particle, generations
from dualwalk_reference.stacks import central_vertex, dual_sites, primal_sites
from dualwalk_reference.ties import DROPPED_TIE, replacements, uniform_ties
from dualwalk_reference.walk import has_joined
from dualwalk_reference.wired_dual import alone

from .cases import Costs

Fields: TypeAlias = dict[str, Any]
SMC_OPTIONS = ("law", "region_choice")
TRIAL = "drawn new_cuts proposals old_cuts plans"
MERGE_SPLIT_FIELDS = {
    "merge-split": f"least greatest links {TRIAL}",
    "seam-merge-split": f"least greatest first_ties dropped replacements {TRIAL} ties",
    "chain-rules": f"numbers unit_edges least greatest {TRIAL} ties",
    "chain-seats": f"numbers unit_edges least greatest bounds {TRIAL} ties",
}


def _graphs(question: Fields) -> tuple[Graph, PlaneGraph | None]:
    """Return a question's graph and, for the dual method, its embedding."""
    graph = Graph(question["weights"], question["edges"])
    return graph, embed(graph, question["rotations"]) if question["method"] == "dual" else None


def _balance(question: Fields) -> tuple[Graph, Window, int]:
    """Return a question's graph, its balance window, and the bound on a tree's balanced cuts."""
    graph, total = Graph(question["weights"], question["edges"]), sum(question["weights"])
    window = both_within(total, *bounds(total, 2, Fraction(question["epsilon"])))
    return graph, window, most_cuts(graph.weights, total, window.low)


def _assignment(graph: Graph, part: frozenset[int] | None) -> list[int] | None:
    """Return 1 for each vertex in `part` and 0 for the rest, or None for a rejected attempt."""
    return None if part is None else [int(vertex in part) for vertex in graph.vertices]


def _generator(question: Fields) -> Fields:
    """Answer a question about the random number generator, SplitMix64."""
    words = [splitmix.output(int(question["seed"]), int(index)) for index in question["indices"]]
    return {
        "outputs": list(map(str, words)),
        "scaled": [splitmix.scale(word, question["count"]) for word in words],
    }


def split_answer(question: Fields, attempts: Sequence[Attempt] = ()) -> Fields:
    """Answer a question about two-way splits.

    The attempts may be given, since the reference is slow to draw them on a large graph.
    """
    (graph, window, bound), (_, plane) = _balance(question), _graphs(question)
    sites = dual_sites(plane) if plane else primal_sites(graph, central_vertex(graph))
    chances = [attempt_chance(int(question["seed"]), n) for n in range(question["attempts"])]
    attempts = attempts or [
        whole_tree_attempt(graph, sites, question["method"], window, chance) for chance in chances
    ]
    parts = [
        sample(graph, attempt, question["law"], bound, chance)
        for attempt, chance in zip(attempts, chances, strict=True)
    ]
    arrows = chances[0].at(ARROWS)
    return {
        "low": window.low,
        "bound": bound,
        "faces": plane.faces if plane else None,
        "root": sites.root,
        "exits": [exits if site != sites.root else () for site, exits in enumerate(sites.exits)],
        "keys": [str(chance.key) for chance in chances],
        "arrows": [
            [exits[arrows.arrow(site, height, len(exits))] for height in range(3)]
            if site != sites.root
            else ()
            for site, exits in enumerate(sites.exits)
        ],
        "steps": [attempt.steps for attempt in attempts],
        "trees": [sorted(attempt.kept_edges) for attempt in attempts],
        "cuts": [attempt.cuts for attempt in attempts],
        "assignments": [_assignment(graph, part) for part in parts],
    }


def _chain(question: Fields) -> Fields:
    """Answer a question about the steps of ReCom or reversible ReCom."""
    graph, plane = _graphs(question)
    plans = [tuple(question["plan"])]
    least, greatest = bounds(sum(graph.weights), max(plans[0]) + 1, Fraction(question["epsilon"]))
    districting = Districting(graph, plane, least, greatest)
    bound = most_cuts(graph.weights, least + greatest, least)
    pairs, trees = question.get("pairs", "cut-edges"), question.get("trees_per_pair", 1)
    for step in range(question["steps"]):
        chance = Seeded(int(question["seed"])).at(CHAINS, question["chain"], step)
        if question["variant"] == "reversible":
            plans.append(reversible_step(districting, plans[-1], bound, chance))
        else:
            plan = recom_step(districting, plans[-1], pairs, trees, 2**62, chance)
            assert plan is not None
            plans.append(plan)
    return {"least": least, "greatest": greatest, "bound": bound, "plans": plans[1:]}


def _passes(question: Fields) -> Fields:
    """Answer a question about the passes of Algorithm 1, whose stages the question gives."""
    graph, window, bound = _balance(question)
    setting = alone(embed(graph, question["rotations"]))
    stages = (Stage(*stage) for stage in question["stages"])
    chance = attempt_chance(int(question["seed"]), question["attempt"])
    run = list(passes(setting, window, lambda _: next(stages), chance))
    return {
        "low": window.low,
        "bound": bound,
        "walks": [one_pass.walks for one_pass in run],
        "steps": [one_pass.steps for one_pass in run],
        "regions": [
            [sorted(region.vertices) for region in one_pass.region_tree.regions] for one_pass in run
        ],
        "doors": [one_pass.region_tree.bridges for one_pass in run],
        "centres": [one_pass.centres for one_pass in run],
        "cuts": [one_pass.cuts for one_pass in run],
    }


def _doors(question: Fields) -> Fields:
    """Answer a question about one attempt of the door search."""
    graph, window, bound = _balance(question)
    plane, start = embed(graph, question["rotations"]), question["start"]
    sites, chance = dual_sites(plane), attempt_chance(int(question["seed"]), question["attempt"])
    visits = list(follow_doors(plane, sites, window.low, start, chance))
    tree, cuts = visits[-1].dual_tree, sorted(cut for visit in visits for cut in visit.cuts)
    flow = flows(with_positive_low(graph, window.low)[0], tail(graph, start))
    attempt = Attempt(cuts, set(graph.edge_numbers) - tree.edges, tree.steps)
    return {
        "low": window.low,
        "flows": flow,
        "visits": [visit.vertex for visit in visits],
        "doors": [visit.doors for visit in visits],
        "steps": [visit.dual_tree.steps for visit in visits],
        "potentials": [
            potential(sites, tree, flow, face) if has_joined(sites, tree, face) else None
            for face in sites.graph.vertices
        ],
        "cuts": cuts,
        "assignment": _assignment(graph, sample(graph, attempt, "recom", bound, chance)),
    }


def _county_split(question: Fields) -> Fields:
    """Answer a question about two-way splits of county trees."""
    (graph, window, bound), counties = _balance(question), question["counties"]
    chances = [attempt_chance(int(question["seed"]), n) for n in range(question["attempts"])]
    trees = [county_tree(graph, counties, chance) for chance in chances]
    cuts = [cuts_among(graph, tree, window) for tree in trees]
    parts = [
        sample(graph, Attempt(tree_cuts, tree, 0), question["law"], bound, chance, counties)
        for tree_cuts, tree, chance in zip(cuts, trees, chances, strict=True)
    ]
    return {
        "low": window.low,
        "bound": bound,
        "numbers": numbered_pieces(graph, counties),
        "bridges": [first_regions(graph, counties, chance)[0].bridges for chance in chances],
        "trees": trees,
        "cuts": cuts,
        "assignments": [_assignment(graph, part) for part in parts],
    }


def places_in(question: Fields) -> Places:
    """Return a question's priced places, if it has any."""
    listed = question.get("places", ())
    return tuple(Place(place["vertices"], float(place["price"])) for place in listed)


def _merged(question: Fields) -> Merged:
    """Return what samplers work on, once any units of a question are merged."""
    graph, labels = Graph(question["weights"], question["edges"]), question.get("units")
    return merged(graph, question["counties"], places_in(question), labels)


def _merge_split(question: Fields) -> Fields:
    """Answer a question about the steps of merge-split, under either law."""
    (graph, counties, places, unit), kind = _merged(question), question["kind"]
    seats = question.get("seats", [1] * (max(question["plan"]) + 1))
    districting = with_seats(graph, seats, Fraction(question["epsilon"]))
    least, greatest = districting.least, districting.greatest
    if kind == "chain-rules":
        districting = evolve(districting, bounds=[(n * least, n * greatest) for n in seats])
    plan = tuple(question["plan"][unit.index(number)] for number in graph.vertices)
    seed, chain, ties = Seeded(int(question["seed"])), question["chain"], tuple[int, ...]()
    if kind == "seam-merge-split" or question.get("law") == "seam-weighted":
        ties = uniform_ties(graph, counties, plan, seed.at(FIRST_TIES, chain))
    fields = defaultdict[str, Any](list, numbers=unit, unit_edges=graph.edges, first_ties=ties)
    fields |= {"least": least, "greatest": greatest, "bounds": districting.bounds}
    for step in range(question["steps"]):
        chance, trees = seed.at(CHAINS, chain, step), question["trees_per_pair"]
        if ties:
            fields["dropped"].append(dropped := chance.at(DROPPED_TIE).below(len(ties)))
            fields["replacements"].append(replacements(graph, counties, plan, ties, dropped))
            tied = seam_weighted_step(
                districting, counties, plan, ties, trees, chance, places=places
            )
            trial, ties = tied.trial, tied.ties
        else:
            fields["links"].append([edge for *_, edge in ranked_links(graph, counties, plan)])
            trial = merge_split_step(districting, counties, plan, trees, chance, places=places)
        plan = trial.plan
        found = trial.link, trial.new_cuts, trial.proposal, trial.old_cuts, unmerged(plan, unit)
        for name, value in zip([*TRIAL.split(), "ties"], [*found, ties], strict=True):
            fields[name].append(value)
    return {name: fields[name] for name in MERGE_SPLIT_FIELDS[kind].split()}


def in_millionths(value: float) -> int:
    """Round a float to whole millionths, so that answers can be compared exactly."""
    return round(value * 10**6)


def _smc(question: Fields) -> Fields:
    """Answer a question about one run of SMC. The kind "smc" lacks the `SMC_OPTIONS`."""
    (graph, counties, places, unit), districts = _merged(question), question["districts"]
    seats = question.get("seats", [1] * districts)
    districting = with_seats(graph, seats, Fraction(question["epsilon"]))
    penalty = no_penalty if question["costs"] is None else Costs(question["costs"])
    options = {name: question[name] for name in SMC_OPTIONS if name in question}
    goal = Goal(districting, counties, districts, penalty, places=places, **options)
    chance = Seeded(int(question["seed"])).at(PARTICLES, question["run"])
    stages = list(generations(goal, question["particles"], question["moves"], chance))

    def by_particle(value: Callable[[Particle], Any]) -> list[list[Any]]:
        return [list(map(value, stage.particles)) for stage in stages]

    def look_aheads(size: int) -> list[int]:
        """Return ψ of the first so many districts, at the least and the most that they weigh."""
        weights = map(sum, zip(*districting.bounds[:size], strict=True))
        return [look_ahead(goal, weight, seats[:size]) for weight in weights]

    return {
        "least": districting.least,
        "greatest": districting.greatest,
        "look_aheads": [look_aheads(size) for size in range(1, districts + 1)],
        "attempts": [stage.attempts for stage in stages],
        "families": by_particle(lambda particle: particle.family),
        "regions": by_particle(lambda particle: particle.partial.plan),
        "seats": by_particle(
            attrgetter("partial.seats" if "seats" in question else "partial.sizes")
        ),
        **({"ties": by_particle(lambda particle: particle.partial.ties)} if options else {}),
        "stage_weights": by_particle(lambda particle: in_millionths(particle.weight)),
        "plans": [unmerged(numbered(goal, last.partial), unit) for last in stages[-1].particles],
        "weights": [in_millionths(particle.weight) for particle in stages[-1].particles],
        "log_total": in_millionths(stages[-1].log_total),
    }


ANSWERS: dict[str, Callable[[Fields], Fields]] = {
    "generator": _generator,
    "split": split_answer,
    "chain": _chain,
    "passes": _passes,
    "doors": _doors,
    "county-split": _county_split,
    **dict.fromkeys(MERGE_SPLIT_FIELDS, _merge_split),
    **dict.fromkeys(("smc", "smc-options", "smc-rules", "smc-seats"), _smc),
}

"""Check the paper's algorithms, as the reference has them, against whole spanning trees."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial

from attrs import evolve

from dualwalk_reference import oracles
from dualwalk_reference.approximate_balance import reveal_q_centres
from dualwalk_reference.balance import Window, q_balanced
from dualwalk_reference.bipartition import cutting_bridges, exact_bipartition, passes
from dualwalk_reference.chance import Chance, attempt_chance
from dualwalk_reference.enumeration import all_trees, law_by_formula, law_by_trees
from dualwalk_reference.graph import components, edge_of
from dualwalk_reference.lattices import square
from dualwalk_reference.laws import partial_tree_attempt, whole_tree_attempt
from dualwalk_reference.modified_wilson import Stage
from dualwalk_reference.outcomes import exact_law
from dualwalk_reference.refinement import Oracle, Query, spanning_tree
from dualwalk_reference.separator import cycle_separator
from dualwalk_reference.wired_dual import Setting, alone, within

from ..graph.grids import grid
from ..running.task import Task
from .agreement import draws_of
from .findings import Claim, Finding

ATTEMPTS = 30
SEED = 4


def _grid(rows: int, columns: int) -> Setting:
    return alone(square(rows, columns).plane)


def _printed_law() -> Finding:
    """Check that Algorithm 1 as printed has exactly the paper's law, summed in fractions."""
    setting, window = _grid(2, 4), q_balanced(8, 0)
    graph, summed = (
        setting.plane.graph,
        exact_law(partial(exact_bipartition, setting, oracles.uniform_interior)),
    )
    holds = (
        summed == law_by_trees(graph, window) == law_by_formula(graph, window, "seam-weighted", 1)
    )
    return Finding(holds, f"{len(summed)} fractions, with ⊥ at {summed.get(None)}, on the 2x4 grid")


def _cuts_agree(
    setting: Setting, window: Window, cuts_of: Callable[[Chance], tuple[int, ...]], where: str
) -> Finding:
    """Check that `cuts_of` finds the balanced cuts of the whole tree with the same randomness."""
    chances = [attempt_chance(SEED, attempt) for attempt in range(ATTEMPTS)]
    whole = partial(whole_tree_attempt, setting.plane.graph, setting.sites, "dual", window)
    expected = [whole(chance).cuts for chance in chances]
    wrong = sum(cuts_of(chance) != cuts for chance, cuts in zip(chances, expected, strict=True))
    cut_count = sum(map(len, expected))
    return Finding(
        wrong == 0 < cut_count,
        f"{wrong} of {ATTEMPTS} trees differ, with {cut_count} cuts, on {where}",
    )


def _algorithm_2(oracle: Oracle, *, has_separator: bool) -> Finding:
    """Check that Algorithm 2, with this oracle, finds the whole tree's cuts.

    It runs inside a larger lattice, so that stages wander out of the graph and back. No oracle can
    change a cut, so the stages that follow a separator are counted too.
    """
    middle = {10 * row + column for row in range(2, 8) for column in range(2, 8)}
    setting, window = within(square(10, 10).plane, middle), q_balanced(36, 0)
    answers: list[Stage | int] = []

    def recording(query: Query) -> Stage | int:
        answers.append(oracle(query))
        return answers[-1]

    holds, evidence = _cuts_agree(
        setting,
        window,
        lambda chance: partial_tree_attempt(setting, window, recording, chance).cuts,
        "a 6x6 grid within a 10x10",
    )
    long_stages = sum(isinstance(answer, Stage) and answer.steps > 1 for answer in answers)
    use = (
        f"{long_stages} stages along a separator" if long_stages else "too small for its separator"
    )
    return Finding(holds and (long_stages > 0) == has_separator, f"{evidence}: {use}")


def _separator() -> Finding:
    """Check that the cycle separator is short, and divides the graph evenly."""
    plane = square(16, 16).plane
    graph, cycle = plane.graph, cycle_separator(plane)
    kept = set(graph.edge_numbers).difference(map(edge_of, cycle))
    sides = sorted(map(len, components(graph, graph.vertices, kept)))
    # Miller's bounds, which the proof of Theorem 3.2 uses: 2√(bn) faces, and ⅔ of the vertices.
    holds = len(sides) == 2 and len(cycle) <= 64 and 3 * sides[-1] <= 2 * 256
    return Finding(
        holds, f"{len(cycle)} faces leave {sides[-1]} vertices on a side, on the 16x16 grid"
    )


def _recursion() -> Finding:
    """Check that the recursion of Theorem 1.2 finds every balanced cut."""
    setting, window = _grid(6, 7), q_balanced(42, 4)

    def cuts_of(chance: Chance) -> tuple[int, ...]:
        revealed = reveal_q_centres(setting, 42 - window.low, oracles.centroid, chance)
        return cutting_bridges(revealed.region_tree, window)

    return _cuts_agree(setting, window, cuts_of, "the 6x7 grid at q = 4")


def _uniform_trees() -> Finding:
    """Check that the sampler of Theorem 1.3 gives every spanning tree the same probability."""
    setting = _grid(3, 3)
    trees = list(map(frozenset, all_trees(setting.plane.graph)))
    summed = exact_law(partial(spanning_tree, setting, oracles.centroid))
    holds = summed == dict.fromkeys(trees, Fraction(1, len(trees)))
    return Finding(holds, f"{len(summed)} trees at {max(summed.values())} or less, on the 3x3 grid")


def _part_is_revealed() -> Finding:
    """Check that Algorithm 1 reveals under ¾ of the dual tree, on average."""
    setting, window, runs = _grid(16, 16), q_balanced(256, 0), 10
    chances = (attempt_chance(SEED, attempt) for attempt in range(runs))
    lasts = (list(passes(setting, window, oracles.centroid, chance))[-1] for chance in chances)
    share = sum(last.dual_tree.size for last in lasts) / (runs * 15**2)
    return Finding(share < 0.75, f"{share:.0%} of the dual tree in {runs} runs, on the 16x16 grid")


def _engine_walks_less() -> Finding:
    """Check that a split takes the scalar engine under 60% of the walk steps of a whole tree."""
    task = Task(grid(15, 16), "splits", "dual", "scalar", SEED, q_balanced(240, 0))
    split_steps, tree_steps = (
        draws_of(goal_task, "scalar", 1000).steps.sum()
        for goal_task in (task, evolve(task, goal="trees"))
    )
    evidence = (
        f"{split_steps / tree_steps:.0%} of the steps of 1,000 whole trees, on the 15x16 grid"
    )
    return Finding(bool(split_steps < 0.6 * tree_steps), evidence)


def paper_claims() -> Iterator[Claim]:
    yield "Algorithm 1 as printed has exactly the paper's law", _printed_law
    yield (
        "Algorithm 2 as printed finds the whole tree's cut",
        partial(_algorithm_2, oracles.paper_separator, has_separator=False),
    )
    yield (
        "Algorithm 2, with its separator in use, finds it too",
        partial(_algorithm_2, oracles.practical_separator, has_separator=True),
    )
    yield "that separator is short and even", _separator
    yield "Theorem 1.2's recursion finds every cut", _recursion
    yield "Theorem 1.3's sampler is exactly uniform", _uniform_trees
    yield "Algorithm 1 reveals only part of the tree", _part_is_revealed
    yield "the scalar engine walks only part of the tree", _engine_walks_less

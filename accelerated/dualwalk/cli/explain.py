"""`dualwalk explain`: trace one attempt of Algorithm 1, and show it pass by pass."""

from argparse import Namespace

from dualwalk_reference import Pass, oracles

from ..errors import InputError, NoSplitError, some
from ..graph.model import Graph, population_text
from ..running.seeds import chosen_seed
from ..splitting.splits import split
from ..splitting.tracing import require_planar, trace
from ..writers.pass_plots import plot_passes
from .display import say, say_graph, say_table, say_written
from .progress import progress
from .reading import graph_from

MOST_ATTEMPTS = 10_000


def _first_attempt_with_a_cut(options: Namespace, graph: Graph, seed: int) -> tuple[int, str]:
    """Return the first attempt that has a cut, or else 0, and the reason for that choice."""
    balance = {"epsilon": options.epsilon, "q": options.q}
    try:
        splits = split(graph, seed=seed, max_attempts=MOST_ATTEMPTS, **balance)
    except NoSplitError:
        return 0, f"since none of the first {MOST_ATTEMPTS:,} has a cut this balanced"
    except InputError as refusal:
        return 0, f"since none can have a cut: {refusal}"
    return int(splits.attempt_indices[0]), "the first that has a cut"


def _pass_row(graph: Graph, number: int, this_pass: Pass) -> tuple[object, ...]:
    """Return one pass's row of the table that `run` prints."""
    tree = this_pass.region_tree
    centres = sum(tree.shape.weights[centre] for centre in this_pass.centres)
    counts = len(this_pass.walks), this_pass.steps, this_pass.dual_tree.size, len(tree.regions)
    return (
        number,
        *(f"{count:,}" for count in counts),
        population_text(graph, centres),
        len(this_pass.cuts),
    )


def run(options: Namespace) -> None:
    graph, seed = graph_from(options), chosen_seed(options.seed)
    require_planar(graph)
    attempt, why = options.attempt, "as asked"
    if attempt is None:
        attempt, why = _first_attempt_with_a_cut(options, graph, seed)
    oracle = getattr(oracles, options.oracle.replace("-", "_"))
    traced = trace(
        graph, seed=seed, attempt=attempt, epsilon=options.epsilon, q=options.q, oracle=oracle
    )
    say_graph(graph, options)
    say("seed", seed)
    say("attempt", f"{attempt}, {why}")
    passes = []
    with progress(options, None, "passes") as bar:
        for this_pass in traced:
            passes.append(this_pass)
            bar.update()
    cuts = (" to ".join(repr(graph.nodes[end]) for end in graph.edges[e]) for e in passes[-1].cuts)
    say("cuts", some(cuts) or "none, so this attempt is rejected")
    faces = len(graph.edges) - len(graph.nodes) + 1
    say("revealed", f"{passes[-1].dual_tree.size:,} of the dual tree's {faces:,} edges")
    if options.plot:
        plot_passes(options.plot, graph, passes)
    say_written(options)
    header = "pass", "walks", "steps so far", "dual edges", "regions", "weight of centres", "cuts"
    say_table([header, *(_pass_row(graph, *numbered) for numbered in enumerate(passes))])

"""`dualwalk inspect`: describe a graph, and estimate the share of its trees that can be split."""

from argparse import Namespace

import numpy as np

from ..arguments import as_typed, whole_number
from ..errors import InputError, some
from ..graph.model import components_of
from ..reading.lookup import population_names
from ..splitting.trees import attempts
from .display import say, say_graph
from .reading import graph_from


def run(options: Namespace) -> None:
    samples = whole_number("--samples", options.samples, 1)
    as_typed("--epsilon", options.epsilon)
    graph = graph_from(options, needs_weights=False)
    say_graph(graph, options)
    if options.population is None and (likely := population_names(graph.columns)):
        say("", f"to weigh them, give --population: perhaps {some(likely)}")
    say("ids", some(map(repr, graph.nodes), 3))
    say("columns", some(graph.columns, 200) or "none")
    empty = [repr(graph.nodes[node]) for node in np.flatnonzero(graph.weights == 0).tolist()]
    say("empty units", f"{len(empty):,}: {some(empty, 5)}" if empty else "none")
    say("components", f"{components_of(graph).max() + 1:,}")
    say(
        "planar", "yes, so the method is dual" if graph.is_planar else "no, so the method is primal"
    )
    try:
        cuts = attempts(graph, samples, epsilon=options.epsilon, seed=options.seed).cut_counts
    except InputError as refusal:
        say("splittable", f"no: {refusal}")
        return
    share = np.mean(cuts > 0)
    error = np.sqrt(share * (1 - share) / samples)
    say(
        "splittable",
        f"{share:.1%} of {samples:,} trees at epsilon {options.epsilon} (standard error "
        f"{error:.1%})",
    )
    say("cuts", f"at most {cuts.max():,} in one of those trees")

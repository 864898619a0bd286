"""`dualwalk verify`."""

from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from ..arguments import whole_number
from ..errors import InputError
from ..sampling.checks import check_graph, chosen_seed, split_window
from ..sampling.devices import available_cores
from ..verify.claims import Claim, Finding, claims
from ..verify.fit import FALSE_ALARM
from ..verify.own_graph import MOST_REFERENCE_NODES, claims_on
from ..verify.vectors import difference, load_vectors, port_answers
from .display import say_graph
from .reading import graph_from


def _claims_on_graph(options: Namespace) -> list[Claim]:
    graph = graph_from(options)
    check_graph(graph)
    window, attempts = (
        split_window(graph, options.epsilon, None),
        whole_number("--samples", options.samples, 1),
    )
    say_graph(graph, options)
    if len(graph.nodes) > MOST_REFERENCE_NODES:
        print(f"The reference is left out: it is too slow above {MOST_REFERENCE_NODES:,} nodes.")
    return list(claims_on(graph, window, chosen_seed(options.seed), attempts))


def _findings(options: Namespace) -> Iterator[tuple[str, Finding]]:
    if options.port is not None:
        if options.graph is not None:
            raise InputError("give a graph or --port, not both")
        vectors = load_vectors()
        for vector, answer in zip(vectors, port_answers(options.port, vectors), strict=True):
            fault = difference(vector, answer)
            yield vector["name"], Finding(fault is None, fault or "")
        return
    listed = list(claims()) if options.graph is None else _claims_on_graph(options)
    print(f"Each statistical test raises a false alarm with probability {FALSE_ALARM:g}.\n")
    pool = ThreadPoolExecutor(min(4, available_cores()))
    try:
        yield from pool.map(lambda claim: (claim[0], claim[1]()), listed)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def run(options: Namespace) -> int:
    held = []
    for claim, (holds, evidence) in _findings(options):
        print(f"{'ok' if holds else 'FAILED':<8}{claim:<58}{evidence}".rstrip())
        held.append(holds)
    print(f"\n{sum(held)} of {len(held)} claims hold")
    return 0 if all(held) else 1

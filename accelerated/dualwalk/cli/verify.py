"""`dualwalk verify`."""

from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ..arguments import whole_number
from ..errors import InputError
from ..graph.model import Graph
from ..sampling.checks import check_graph, chosen_seed, split_window
from ..sampling.devices import available_cores
from ..verify.claims import claims
from ..verify.findings import Claim, Finding
from ..verify.fit import FALSE_ALARM
from ..verify.own_graph import MOST_REFERENCE_NODES, claims_on
from ..verify.own_vectors import vectors_on
from ..verify.ports import PORT_SECONDS, port_answers
from ..verify.vectors import PLAIN_KINDS, difference, load_vectors
from .display import say_graph
from .reading import graph_from


def _graph_from(options: Namespace, usual_samples: int) -> tuple[Graph, int, int]:
    """With the seed and the number of samples."""
    samples = usual_samples if options.samples is None else options.samples
    graph = graph_from(options)
    check_graph(graph)
    split_window(graph, options.epsilon, None)
    say_graph(graph, options)
    return graph, chosen_seed(options.seed), whole_number("--samples", samples, 1)


def _claims_on_graph(options: Namespace) -> list[Claim]:
    graph, seed, attempts = _graph_from(options, 5)
    if len(graph.nodes) > MOST_REFERENCE_NODES:
        print(f"The reference is left out: it is too slow above {MOST_REFERENCE_NODES:,} nodes.")
    return list(claims_on(graph, split_window(graph, options.epsilon, None), seed, attempts))


def _findings_on_port(options: Namespace) -> Iterator[tuple[str, Finding]]:
    if options.graph is None:
        vectors = load_vectors(options.kinds or PLAIN_KINDS)
    else:
        graph, seed, samples = _graph_from(options, 100)
        vectors = vectors_on(graph, options.kinds or ["split"], options.epsilon, seed, samples)
    answers = port_answers(options.port, vectors, None if options.graph else PORT_SECONDS)
    for vector, answer in zip(vectors, answers, strict=True):
        fault = difference(vector, answer)
        yield vector["name"], Finding(fault is None, fault or "")


def _findings(options: Namespace) -> Iterator[tuple[str, Finding]]:
    if options.kinds:
        raise InputError("--kinds chooses what a port is asked, so it needs --port COMMAND")
    listed = list(claims()) if options.graph is None else _claims_on_graph(options)
    where = "" if options.graph is None else f", on {Path(options.graph).name}"
    print(f"Each statistical test raises a false alarm with probability {FALSE_ALARM:g}.\n")
    pool = ThreadPoolExecutor(min(4, available_cores()))
    try:
        for claim, (holds, evidence) in pool.map(lambda own: (own[0], own[1]()), listed):
            yield claim, Finding(holds, evidence + where)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def run(options: Namespace) -> int:
    held = []
    for claim, (holds, evidence) in (_findings if options.port is None else _findings_on_port)(
        options
    ):
        print(f"{'ok' if holds else 'FAILED':<8}{claim:<58} {evidence}".rstrip())
        held.append(holds)
    print(f"\n{sum(held)} of {len(held)} claims hold")
    return 0 if all(held) else 1

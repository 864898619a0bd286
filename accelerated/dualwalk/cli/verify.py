"""`dualwalk verify`: check that dualwalk's draws follow their laws, or that a port matches them."""

from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from loky import cpu_count
from tqdm import tqdm

from ..arguments import whole_number
from ..errors import InputError
from ..graph.grids import grid
from ..graph.model import Graph
from ..problems.shorthand import as_problem
from ..progress import progress_of
from ..running.seeds import chosen_seed
from ..splitting.checks import check_graph, split_window
from ..verify.accelerators import accelerator_claims
from ..verify.claims import claims
from ..verify.findings import Claim, Finding
from ..verify.fit import FALSE_ALARM
from ..verify.ports import PORT_SECONDS, port_answers
from ..verify.user_particles import particle_claims_on
from ..verify.user_plans import plan_claims_on
from ..verify.user_splits import MOST_REFERENCE_NODES, claims_on
from ..verify.user_vectors import vectors_on
from ..verify.vectors import PLAIN_KINDS, difference, load_vectors
from .display import say, say_graph
from .reading import graph_from, law_from


def _graph_seed_and_samples(options: Namespace, default_samples: int) -> tuple[Graph, int, int]:
    """Read, check and describe the graph. Return it, the seed and the number of samples."""
    samples = default_samples if options.samples is None else options.samples
    graph = graph_from(options)
    check_graph(graph)
    if options.districts is None and not options.seats:
        split_window(graph, options.epsilon, None)
    say_graph(graph, options)
    return graph, chosen_seed(options.seed), whole_number("--samples", samples, 1)


def _is_about_plans(options: Namespace) -> bool:
    """Return whether the options ask to check merge-split and SMC, in place of the splits."""
    stated = (value for name, value in law_from(options).items() if name != "epsilon")
    return options.districts is not None or any(value is not None for value in stated)


def _claims(options: Namespace) -> tuple[list[Claim], list[Claim], str]:
    """Return the claims that may run together, those that are timed, and their graph's name.

    Without GRAPH, the name applies only to the timed ones.
    """
    if options.graph is None:
        graph = grid(68, 68)
        timed = accelerator_claims(graph, split_window(graph, 0, None), 1)
        return list(claims()), list(timed), "the 68x68 grid"
    graph, seed, attempts = _graph_seed_and_samples(options, 5)
    if len(graph.nodes) > MOST_REFERENCE_NODES:
        print(f"The reference is left out: it is too slow above {MOST_REFERENCE_NODES:,} nodes.")
    if _is_about_plans(options):
        districts = None if options.seats else 2
        if options.districts is not None:
            districts = whole_number("--districts", options.districts, 2)
        problem = as_problem(graph, districts, **law_from(options))
        say("districts", problem.districts)
        asked = problem, seed, attempts
        return [*plan_claims_on(*asked), *particle_claims_on(*asked)], [], Path(options.graph).name
    window = split_window(graph, options.epsilon, None)
    untimed = claims_on(graph, window, seed, attempts)
    timed = accelerator_claims(graph, window, seed)
    return list(untimed), list(timed), Path(options.graph).name


def _findings_on_port(options: Namespace) -> Iterator[tuple[str, Finding]]:
    """Run the port, and yield each vector's name and whether the port's answer matches it."""
    if options.graph is None:
        vectors = load_vectors(options.kinds or PLAIN_KINDS)
    else:
        graph, seed, samples = _graph_seed_and_samples(options, 100)
        vectors = vectors_on(graph, options.kinds or ["split"], options.epsilon, seed, samples)
    answers = port_answers(options.port, vectors, None if options.graph else PORT_SECONDS)
    for vector, answer in zip(vectors, answers, strict=True):
        fault = difference(vector, answer)
        yield vector["name"], Finding(fault is None, fault or "")


def _check(claim: Claim) -> tuple[str, Finding]:
    statement, find = claim
    return statement, find()


def _findings_on_claims(options: Namespace) -> Iterator[tuple[str, Finding]]:
    """Check each claim, and yield it with its finding. The timed ones run last, one at a time."""
    if options.kinds:
        raise InputError("--kinds chooses what a port is asked, so it needs --port COMMAND")
    untimed, timed, name = _claims(options)
    where = "" if options.graph is None else f", on {name}"
    print(f"Each statistical test raises a false alarm with probability {FALSE_ALARM:g}.\n")
    pool = ThreadPoolExecutor(min(4, cpu_count()))
    try:
        found = pool.map(_check, untimed)
        with progress_of("claims", len(untimed)) as report:
            for done, (claim, (holds, evidence)) in enumerate(found, start=1):
                report(done)
                yield claim, Finding(holds, evidence + where)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    for claim, (holds, evidence) in map(_check, timed):
        yield claim, Finding(holds, f"{evidence}, on {name}")


def run(options: Namespace) -> int:
    """Print each finding, and return the exit code: 0 if all hold, or else 1."""
    if _is_about_plans(options) and options.port:
        raise InputError(
            "a port is asked about whole plans only by the vectors: leave out GRAPH and its flags, "
            "and give --kinds county-split merge-split smc seam-merge-split smc-options "
            "chain-rules smc-rules"
        )
    if _is_about_plans(options) and options.graph is None:
        raise InputError(
            "--districts, --counties, --law and the flags that shape the law check plans on a "
            "GRAPH, and none is given"
        )
    findings = _findings_on_claims(options) if options.port is None else _findings_on_port(options)
    results = []
    for claim, (holds, evidence) in findings:
        tqdm.write(f"{'ok' if holds else 'FAILED':<8}{claim:<58} {evidence}".rstrip())
        results.append(holds)
    print(f"\n{sum(results)} of {len(results)} claims hold")
    return 0 if all(results) else 1

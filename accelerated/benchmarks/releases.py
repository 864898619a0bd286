"""The same work in several installations, such as two releases of dualwalk or of JAX.

It covers each sampler, graph and setting that the other parts time, and some whole commands.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from . import graphs
from .graphs import file_of
from .judging import IOWA, SETTINGS, state_words
from .targets import LARGE_STATE_MOVES, LARGE_STATES, SPLIT_JOB, STATE_PROBLEMS, chain_entry
from .timing import Entry, Timing, race, ratio, whole_command

ROUNDS, LONG_ROUNDS = 9, 3
LAWS = "tree-weighted", "seam-weighted"


def _split_entries() -> Iterator[Entry]:
    for graph in ("68x68", "NC", "PA"):
        methods = {graphs.method_for(graph), "primal"}
        for engine, method in product(("scalar", "lockstep"), sorted(methods)):
            for unit in ("attempt", "partition", "tree")[: 2 + (method == "dual")]:
                yield Entry("dualwalk", graph, {"unit": unit, "method": method, "engine": engine})
        yield Entry("dualwalk", graph, {"unit": "attempt"}, cores=2)
    for graph in ("16x16", "16x256", "8x512", "256x256", "1000x1000"):
        yield Entry("dualwalk", graph, {"unit": "attempt"})


def _plan_entries() -> Iterator[Entry]:
    for graph, districts, epsilon in STATE_PROBLEMS:
        for counties, law, price in product((None, "county"), LAWS, (0, 1)):
            stated = {"epsilon": epsilon, "counties": counties, "law": law, "price": price}
            yield chain_entry(graph, "step", districts, 0.25, **stated)
    for graph, districts, _ in STATE_PROBLEMS[:2]:
        yield chain_entry(graph, "step", districts, 0.25)
        yield Entry("gerrychain", graph, {"unit": "step", "trees": "dualwalk"})
        options = {"districts": districts, "particles": 1000, "counties": "county"}
        yield Entry("smc", graph, options)
        yield Entry("smc", graph, {**options, "runs": 8}, cores=2)
    for options, (graph, districts) in product(LARGE_STATE_MOVES.values(), LARGE_STATES):
        yield chain_entry(graph, "step", districts, 0.25, **options)


def _row(what: str, timings: Sequence[Timing]) -> Sequence[str]:
    first, *others = timings
    return (
        what,
        f"{1000 * np.median(first.rounds):,.3f}",
        *(f"{ratio(each, first):.2f}" for each in others),
    )


def _command_rows(
    what: str, words: Sequence[object], pythons: Sequence[str]
) -> Iterator[Sequence[str]]:
    seconds = np.zeros((2, len(pythons), LONG_ROUNDS))
    for turn, (place, python) in product(range(LONG_ROUNDS), enumerate(pythons)):
        with TemporaryDirectory() as cache:
            seconds[:, place, turn] = [whole_command(words, cache, python)[0] for _ in range(2)]
    for cache, by_python in zip(("an empty", "a full"), seconds, strict=True):
        yield _row(f"{what}, {cache} cache", [Timing(rounds, 0, 0) for rounds in by_python])


def _state_entries() -> Iterator[Entry]:
    for state, law in product(("PA", "TX"), LAWS):
        if file_of(state).exists():
            yield Entry("state chain", state, {"law": law}, seconds=1)
            yield Entry("state smc", state, {"law": law, "particles": 1000})


def sampler_rows(pythons: Sequence[str], only_states: bool) -> Iterator[Sequence[str]]:
    yield "what", f"ms in {pythons[0]}", *(f"{python}, over that" for python in pythons[1:])
    for entry in (
        *_state_entries(),
        *(() if only_states else (*_split_entries(), *_plan_entries())),
    ):
        if graphs.is_available(entry.graph):
            rivals = [entry._replace(python=python) for python in pythons]
            timings = race(rivals, LONG_ROUNDS if entry.kind == "smc" else ROUNDS, same_work=True)
            options = " ".join(f"{name}={value}" for name, value in entry.options.items())
            yield _row(f"{entry.kind} {entry.graph} cores={entry.cores} {options}", timings)


def command_rows(pythons: Sequence[str], states: Sequence[str]) -> Iterator[Sequence[str]]:
    yield "what", f"ms in {pythons[0]}", *(f"{python}, over that" for python in pythons[1:])
    with TemporaryDirectory() as folder:
        graphs.write_triangulation(edges := Path(folder, "edges.txt"), 100_000)
        first, judge = (
            ["--epsilon", 0.01, "--seed", 1],
            [*SETTINGS, "--quiet", "--out", f"{folder}/report.html"],
        )
        commands = {
            "first split, 1000x1000": ["split", "grid:1000x1000", *first],
            "first split, 100,000 nodes": ["split", edges, *first],
        }
        for name in filter(graphs.is_available, graphs.STATES):
            out = f"{folder}/plans.jsonl"
            commands[f"1,000 splits, {name}"] = ["split", graphs.STATES[name], *SPLIT_JOB, out]
        if Path(IOWA[0]).exists():
            commands["judge, Iowa"] = ["judge", *IOWA, *judge]
        for name in (state for state in states if file_of(state).exists()):
            commands[f"judge, {name}"] = ["judge", *state_words(name), *judge]
        for what, words in commands.items():
            yield from _command_rows(what, words, pythons)

"""The speed targets, each measured against its peer in the same run."""

import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

import dualwalk as dw
from dualwalk.running.cards import cards_if_any

from . import graphs
from .timing import CORES, Entry, Timing, race, ratio, whole_command

ROUNDS, GPU_ROUNDS = 15, 3
SIDES = (32, 68, 128, 256, 512, 1000)
STATE_PROBLEMS = ("NC", 14, 0.01), ("PA", 17, 0.01), ("PA", 203, 0.05)  # With districts and ε.
LARGE_STATES = ("550x550", 484), ("100x100", 16)  # Districts of 625 nodes, and counties of 25.
LARGE_STATE_MOVES = {
    "recom": {},
    "reversible": {"variant": "reversible"},
    "merge-split": {"variant": "merge-split"},
    "merge-split with counties": {"counties": 5},
    "merge-split with a price": {"law": "tree-weighted", "price": 1},
}
SPLIT_JOB = shlex.split(
    "--population TOTPOP --epsilon 0.01 --samples 1000 --seed 1 --overwrite --out"
)


class Row(NamedTuple):
    what: str
    target: str
    measured: str
    is_met: bool | None


def _ours(graph: str, unit: str, **options: object) -> Entry:
    return Entry("dualwalk", graph, {"unit": unit, **options})


def _theirs(graph: str, unit: str, trees: str, seconds: float) -> Entry:
    return Entry("gerrychain", graph, {"unit": unit, "trees": trees}, seconds=seconds)


def against_the_yardstick() -> Iterator[Row]:
    for graph, most in (("68x68", 0.55), ("16x256", 0.55), ("NC", 0.5), ("PA", 0.45)):
        method = graphs.method_for(graph)
        what, target = f"per attempt, {method}, {graph}", f"at most {most:.2f} of the yardstick"
        if not graphs.YARDSTICK.exists() or not graphs.is_available(graph):
            yield Row(what, target, "an input is missing", None)
            continue
        ours, peer = race(
            [_ours(graph, "attempt"), Entry("yardstick", graph, {"method": method})], 2 * ROUNDS
        )
        share = ratio(ours, peer)
        yield Row(
            what,
            target,
            f"{share:.2f} ({ours.mean * 1e6:,.0f} µs against {peer.mean * 1e6:,.0f})",
            share <= most,
        )


def _faster(what: str, entry: Entry, peer: Entry, times: int) -> Row:
    target = f"at least {times:,} times GerryChain"
    if not graphs.is_available(entry.graph):
        return Row(what, target, "an input is missing", None)
    ours, theirs = race([entry, peer], ROUNDS)
    # GerryChain's turns hold few draws of very uneven cost, so compare the means.
    gain = theirs.mean / ours.mean
    digits = 1 if gain < 50 else 0
    return Row(
        what,
        target,
        f"{gain:,.{digits}f} ({ours.mean * 1e3:,.2f} ms against {theirs.mean * 1e3:,.0f})",
        gain >= times,
    )


def against_gerrychain() -> Iterator[Row]:
    for graph, times in (("68x68", 1500), ("NC", 700), ("PA", 250)):
        yield _faster(
            f"per accepted partition, {graph}",
            _ours(graph, "partition"),
            _theirs(graph, "partition", "uniform", 5),
            times,
        )


def chains() -> Iterator[Row]:
    for graph, times in (("NC", 250), ("PA", 150)):
        peer = _theirs(graph, "step", "uniform", 1.5)
        yield _faster(
            f"per ReCom step, {graph}", _ours(graph, "step")._replace(seconds=0.5), peer, times
        )
        yield _faster(
            f"GerryChain's step with our function, {graph}",
            _theirs(graph, "step", "dualwalk", 0.5),
            peer,
            5,
        )


def chain_entry(graph: str, unit: str, districts: int, seconds: float, **options: object) -> Entry:
    return Entry("chain", graph, {"unit": unit, "districts": districts, **options}, seconds=seconds)


def merge_split() -> Iterator[Row]:
    for graph, districts, limits in (("NC", 14, (2, 0.5)), ("PA", 17, (2, 0.9))):
        if not graphs.is_available(graph):
            continue
        recom, *timings = race(
            [
                chain_entry(graph, "step", districts, 2),
                chain_entry(graph, "change", districts, 2, variant="merge-split"),
                chain_entry(graph, "change", districts, 2, counties="county"),
            ],
            ROUNDS,
        )
        for timing, most, kind in zip(timings, limits, ("", " with counties"), strict=True):
            cost = ratio(timing, recom)
            yield Row(
                f"per merge-split change, {graph}{kind}",
                f"at most {most} times a ReCom step",
                f"{cost:.2f} ({timing.mean * 1e3:.2f} ms against {recom.mean * 1e3:.2f})",
                cost <= most,
            )


def seam_weighted() -> Iterator[Row]:
    for graph, districts, epsilon in STATE_PROBLEMS:
        if not graphs.is_available(graph):
            continue
        for counties, kind in ((None, ""), ("county", " with counties")):
            entries = [
                chain_entry(
                    graph, "step", districts, 0.5, epsilon=epsilon, counties=counties, law=law
                )
                for law in ("seam-weighted", "tree-weighted")
            ]
            seam, tree = race(entries, ROUNDS)
            cost = ratio(seam, tree)
            yield Row(
                f"a seam-weighted step, {graph} in {districts}{kind}",
                "at most 1.3 times a tree-weighted one",
                f"{cost:.2f} ({seam.mean * 1e3:.3f} ms against {tree.mean * 1e3:.3f})",
                cost <= 1.3,
            )


def prices() -> Iterator[Row]:
    for graph, districts, epsilon in STATE_PROBLEMS:
        if not graphs.is_available(graph):
            continue
        for counties, law in product((None, "county"), ("tree-weighted", "seam-weighted")):
            stated = {"epsilon": epsilon, "counties": counties, "law": law}
            priced, free = race(
                [
                    chain_entry(graph, "step", districts, 0.5, price=price, **stated)
                    for price in (1, 0)
                ],
                ROUNDS,
            )
            cost, kind = ratio(priced, free), " with counties" if counties else ""
            yield Row(
                f"a {law} step with a price, {graph} in {districts}{kind}",
                "at most 1.3 times one with none",
                f"{cost:.2f} ({priced.mean * 1e3:.3f} ms against {free.mean * 1e3:.3f})",
                cost <= 1.3,
            )


def smc() -> Iterator[Row]:
    for graph, districts, most in (("NC", 14, 4000), ("PA", 17, 9000)):
        if not graphs.is_available(graph):
            continue
        entry = Entry(
            "smc", graph, {"districts": districts, "particles": 1000, "counties": "county"}
        )
        recom, one_core = race([chain_entry(graph, "step", districts, 2), entry], 7)
        cost = ratio(one_core, recom)
        yield Row(
            f"1,000 plans by SMC, {graph} with counties",
            f"at most {most:,} ReCom steps",
            f"{cost:,.0f} ({one_core.mean:.2f} s against {recom.mean * 1e3:.2f} ms)",
            cost <= most,
        )
        eight = entry._replace(options={**entry.options, "runs": 8})
        gain = ratio(*race([eight, eight._replace(cores=2)], 5 if graph == "NC" else 1))
        yield Row(
            f"eight SMC runs on two cores against one, {graph}",
            "at least 1.8",
            f"{gain:.2f}",
            gain >= 1.8 if CORES > 1 else None,
        )


def large_states() -> Iterator[Row]:
    for kind, options in LARGE_STATE_MOVES.items():
        large, small = race(
            [chain_entry(name, "step", k, 3, **options) for name, k in LARGE_STATES], 5
        )
        cost = ratio(large, small)
        yield Row(
            f"a step of {kind}, 302,500 nodes against 10,000",
            "at most 2 times",
            f"{cost:.2f} ({large.mean * 1e3:.3f} ms against {small.mean * 1e3:.3f})",
            cost <= 2,
        )


def engines_and_cores() -> Iterator[Row]:
    for graph, most in (("68x68", 7), ("NC", 7), ("PA", 9)):
        if not graphs.is_available(graph):
            continue
        scalar = _ours(graph, "attempt")._replace(seconds=0.5)
        gain = ratio(*race([scalar, scalar._replace(cores=2)], ROUNDS))
        yield Row(
            f"two cores against one, {graph}",
            "at least 1.8",
            f"{gain:.2f}",
            gain >= 1.8 if CORES > 1 else None,
        )
        engines = [_ours(graph, "partition", engine=name) for name in ("lockstep", "scalar")]
        cost = ratio(*race([entry._replace(seconds=0.5) for entry in engines], ROUNDS))
        yield Row(
            f"a split on the CPU by lockstep, {graph}",
            f"at most {most} times scalar",
            f"{cost:.1f}",
            cost <= most,
        )


def worth_row(what: str, on_card: Timing, on_core: Timing, least: int | None) -> Row:
    worth = ratio(on_core, on_card)
    return Row(
        what,
        f"worth at least {least} cores" if least else "",
        f"{worth:,.1f} ({on_card.mean * 1e6:,.2f} µs against {on_core.mean * 1e6:,.0f})",
        least is None or worth >= least,
    )


def _cores_worth(what: str, entry: Entry, one_core: Entry, least: int | None = None) -> Row:
    timings = race([entry._replace(seconds=2), one_core], GPU_ROUNDS)
    return worth_row(f"{what}, {entry.graph}", *timings, least)


def _against_the_cuda_yardstick(entry: Entry) -> Row:
    what, target = f"per attempt by cuda, {entry.graph}", "at most twice the CUDA yardstick"
    if not graphs.CUDA_YARDSTICK.exists() or not shutil.which("nvcc"):
        return Row(what, target, "it or nvcc is missing", None)
    entries = entry, Entry("card", entry.graph, {"lanes": None})
    ours, peer = race([each._replace(seconds=2) for each in entries], GPU_ROUNDS)
    cost = ratio(ours, peer)
    measured = f"{cost:.2f} ({ours.mean * 1e6:,.2f} µs against {peer.mean * 1e6:,.2f})"
    return Row(what, target, measured, cost <= 2)


def on_a_gpu() -> Iterator[Row]:
    """The targets are for an H100. lockstep uses the card only if JAX's CUDA plugin is there."""
    if not cards_if_any():
        yield Row("the cuda engine", "see the docs", "there is no card", None)
        return
    for graph in filter(graphs.is_available, ("68x68", "NC", "PA")):
        attempts, splits = (
            _ours(graph, unit, engine="scalar") for unit in ("attempt", "partition")
        )
        # One core unpacks a launch's results while another waits for the next.
        by_cuda, splits_by_cuda = (
            _ours(graph, unit, engine="cuda")._replace(cores=2) for unit in ("attempt", "partition")
        )
        yield _cores_worth("attempts by cuda", by_cuda, attempts, 100)
        yield _cores_worth("splits by cuda", splits_by_cuda, splits, 50)
        yield _against_the_cuda_yardstick(by_cuda)
        yield _cores_worth(
            "attempts by lockstep", _ours(graph, "attempt", engine="lockstep"), attempts
        )
        for lanes in (1, 4, 32):
            entry = Entry("card", graph, {"lanes": lanes})
            yield _cores_worth(f"attempts by cuda, {lanes} to a warp", entry, attempts)


def steps_per_vertex(side: int) -> float:
    return float(dw.attempts(dw.grid(side, side), 2000, seed=1).steps.mean()) / side**2


def walk_steps() -> Iterator[Row]:
    steps = [steps_per_vertex(side) for side in SIDES]
    spread = max(steps) / min(steps) - 1
    yield Row(
        "walk steps per vertex, 32x32 to 1000x1000",
        "flat within 20%",
        f"{min(steps):.2f} to {max(steps):.2f} ({spread:.0%})",
        spread <= 0.2,
    )


def _python_importing_jax() -> float:
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-c", "import gc, os; gc.disable(); import jax; os._exit(0)"], check=True
    )
    return time.perf_counter() - began


def start_up() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        graphs.write_triangulation(edges := Path(folder, "edges.txt"), 100_000)
        for what, graph in (
            ("1000x1000", "grid:1000x1000"),
            ("100,000 nodes without coordinates", edges),
        ):
            seconds, megabytes = whole_command(
                ["split", graph, "--epsilon", 0.01, "--seed", 1], f"{folder}/{len(what)}"
            )
            yield Row(
                f"first partition, {what}",
                "under 15 s and 2 GB",
                f"{seconds:.1f} s, {megabytes:,.0f} MB",
                seconds < 15 and megabytes < 2000,
            )
        job = [*SPLIT_JOB, f"{folder}/plans.jsonl"]
        for state, limit in (("NC", 10), ("PA", 20)):
            if graphs.is_available(state):
                seconds, _ = whole_command(
                    ["split", graphs.STATES[state], *job], f"{folder}/{state}"
                )
                yield Row(
                    f"the command on {state}, first run",
                    f"under {limit} s",
                    f"{seconds:.1f} s",
                    seconds < limit,
                )
        if graphs.is_available("NC"):
            again = [
                (
                    whole_command(["split", graphs.STATES["NC"], *job], f"{folder}/NC")[0],
                    _python_importing_jax(),
                )
                for _ in range(7)
            ]
            seconds, floor = np.median(again, axis=0)
            yield Row(
                "the command on NC, second run",
                "under 2 s",
                f"{seconds:.2f} s (importing JAX alone: {floor:.2f})",
                bool(seconds < 2),
            )


TARGET_GROUPS = {
    "yardstick": against_the_yardstick,
    "gerrychain": against_gerrychain,
    "engines": engines_and_cores,
    "gpu": on_a_gpu,
    "steps": walk_steps,
    "start-up": start_up,
    "chains": chains,
    "merge-split": merge_split,
    "seam-weighted": seam_weighted,
    "prices": prices,
    "smc": smc,
    "large-states": large_states,
}

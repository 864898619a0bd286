"""The speed targets, each measured against its peer in the same run."""

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

import dualwalk as dw

from . import graphs
from .timing import CORES, Entry, race, ratio, whole_command

ROUNDS = 15
SIDES = (32, 68, 128, 256, 512, 1000)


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
    for graph, method in (("68x68", "dual"), ("16x256", "dual"), ("NC", "dual"), ("PA", "primal")):
        what, target = f"per attempt, {method}, {graph}", "at most 0.7 of the yardstick"
        if not graphs.YARDSTICK.exists() or not graphs.is_available(graph):
            yield Row(what, target, "an input is missing", None)
            continue
        own, peer = race(
            [_ours(graph, "attempt"), Entry("yardstick", graph, {"method": method})], 2 * ROUNDS
        )
        share = ratio(own, peer)
        yield Row(
            what,
            target,
            f"{share:.2f} ({own.mean * 1e6:,.0f} µs against {peer.mean * 1e6:,.0f})",
            share <= 0.7,
        )


def _faster(what: str, own: Entry, peer: Entry, times: int) -> Row:
    target = f"at least {times:,} times GerryChain"
    if not graphs.is_available(own.graph):
        return Row(what, target, "an input is missing", None)
    ours, theirs = race([own, peer], ROUNDS)
    # GerryChain's turns hold few draws of very uneven cost, so compare the means.
    gain = theirs.mean / ours.mean
    return Row(
        what,
        target,
        f"{gain:,.{int(gain < 50)}f} ({ours.mean * 1e3:,.2f} ms against {theirs.mean * 1e3:,.0f})",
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


def engines_and_cores() -> Iterator[Row]:
    for graph in filter(graphs.is_available, ("68x68", "NC", "PA")):
        scalar = _ours(graph, "attempt")._replace(seconds=0.6)
        lockstep = _ours(graph, "attempt", engine="lockstep")._replace(seconds=0.6)
        one, lanes, two = race([scalar, lockstep, scalar._replace(cores=2)], ROUNDS)
        gain, cost = ratio(one, two), ratio(lanes, one)
        yield Row(
            f"two cores against one, {graph}",
            "at least 1.8",
            f"{gain:.2f}",
            gain >= 1.8 if len(CORES) > 1 else None,
        )
        yield Row(f"lockstep against scalar, {graph}", "within 4 times", f"{cost:.1f}", cost <= 4)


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
        job = [
            "--population",
            "TOTPOP",
            "--epsilon",
            0.01,
            "--samples",
            1000,
            "--seed",
            1,
            "--out",
            f"{folder}/plans.jsonl",
            "--overwrite",
        ]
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


GROUPS = {
    "yardstick": against_the_yardstick,
    "gerrychain": against_gerrychain,
    "engines": engines_and_cores,
    "steps": walk_steps,
    "start-up": start_up,
    "chains": chains,
}

"""Timing in fresh processes, which see every core, as a user's do.

A job is told how many cores to use. Its time is the longer of the time that passed and its
processor time for each of those cores, so it gains nothing by threads that it was not given. Rivals
take turns, and a ratio is the median over the rounds, so a machine whose speed drifts slows both
sides alike.
"""

import os
import pickle
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

CORES = len(os.sched_getaffinity(0))
ROOT = Path(__file__).parents[2]
LOCKSTEP_CALL = 256  # Part of a lockstep call costs the same however few attempts fill it.
LEAST_STEPS = 1024  # And so does the start of a chain.


class Entry(NamedTuple):
    """`samplers.JOBS[kind](graph, cores, **options)`, in turns of about `seconds`.

    It runs the dualwalk that is installed for `python`.
    """

    kind: str
    graph: str
    options: dict[str, Any]
    cores: int = 1
    seconds: float = 0.25
    python: str = sys.executable


class Timing(NamedTuple):
    """Seconds for each unit of work, by round; seconds of set-up and compiling; peak megabytes."""

    rounds: list[float]
    first_call: float
    megabytes: float

    @property
    def mean(self) -> float:
        return float(np.mean(self.rounds))


class _Rival:
    """A process that has an entry's job. See `worker`."""

    def __init__(self, entry: Entry, stack: ExitStack) -> None:
        line = [entry.python, "-m", f"{__package__}.worker"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.entry, self.process = (
            entry,
            stack.enter_context(subprocess.Popen(line, cwd=ROOT, **pipes)),
        )
        self._ask(tuple(entry[:4]))
        self.first_call = self.turn(1)

    def _ask(self, request: object) -> Any:
        pickle.dump(request, self.process.stdin)
        self.process.stdin.flush()
        return pickle.load(self.process.stdout)

    def turn(self, size: int) -> float:
        """Do about `size` units of work, and return the seconds for each."""
        per_unit, self.seconds, self.megabytes = self._ask(size)
        return per_unit

    def warm_up(self) -> list[int]:
        """Take longer and longer turns. Return their sizes, and then that of a full turn."""
        least = LOCKSTEP_CALL if self.entry.options.get("engine") == "lockstep" else 1
        sizes = [least := LEAST_STEPS if self.entry.kind in ("chain", "state chain") else least]
        while (per_unit := self.turn(sizes[-1])) and self.seconds < self.entry.seconds / 4:
            sizes.append(4 * sizes[-1])
        return [*sizes, least * max(1, round(self.entry.seconds / per_unit / least))]


def race(entries: Sequence[Entry], rounds: int, *, same_work: bool = False) -> list[Timing]:
    """Time entries in turns. With `same_work`, all make the same calls, with the same seeds."""
    with ExitStack() as stack:
        first, *others = rivals = [_Rival(entry, stack) for entry in entries]
        *tried, size = first.warm_up()
        for rival in others if same_work else ():
            for earlier in tried:
                rival.turn(earlier)
        sizes = [size, *(size if same_work else rival.warm_up()[-1] for rival in others)]
        times = [list(map(_Rival.turn, rivals, sizes)) for _ in range(rounds)]
        return [
            Timing(list(by_round), rival.first_call, rival.megabytes)
            for by_round, rival in zip(zip(*times, strict=True), rivals, strict=True)
        ]


def ratio(one: Timing, other: Timing) -> float:
    return float(np.median(np.divide(one.rounds, other.rounds)))


def whole_command(
    arguments: Sequence[object], cache: str, python: str = sys.executable
) -> tuple[float, float]:
    """The seconds and peak megabytes of one run of the command, with a given store of kernels."""
    environment, began = {**os.environ, "JAX_COMPILATION_CACHE_DIR": cache}, time.perf_counter()
    run = subprocess.Popen(
        [python, "-m", "dualwalk", *map(str, arguments)], env=environment, stdout=subprocess.DEVNULL
    )
    _, run.returncode, usage = os.wait4(run.pid, 0)
    if run.returncode:
        raise subprocess.CalledProcessError(run.returncode, run.args)
    return time.perf_counter() - began, usage.ru_maxrss / 1024

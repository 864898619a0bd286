"""The time that the whole command `judge` takes to converge, at its defaults and with counties.

Its kernels are already in the cache. A run that has not converged in time is stopped by SIGTERM,
and its row gives what it had reached. The targets are for a machine on which a ReCom step on North
Carolina takes 0.27 ms, and are scaled by that step's time here.
"""

import json
import os
import shlex
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from . import graphs
from .effective import file_of
from .timing import Entry, race

STEP_SECONDS = 0.27e-3
MINUTES_WITHOUT_TARGET = 10
# The minutes to converge, under the tree-weighted law and the seam-weighted one.
TARGETS = {
    "MD": (0.5, 0.5),
    "NC": (1, 1),
    "GA": (3, 1),
    "NJ": (4, 2),
    "OH": (12, 3),
    "PA": (8, 2),
    "FL": (None, 6),
    "TX": (None, 10),
    "Senate": (None, 5),
}
SMALL_TARGETS = {"an empty cache": 25, "a warm cache": 10}  # Seconds, for Iowa with a page.
IOWA = [str(graphs.DATA / "ia_county_2010.json"), "--plan", "CD"]
SETTINGS = shlex.split("--population TOTPOP --votes DEM REP --seed 1 --cores 2 --quiet --overwrite")
HEADINGS = "", "law", "target", "seconds", "led", "size", "effective samples", "the other"


def _timed(words: Sequence[str], folder: str, seconds: float) -> tuple[float, dict[str, Any]]:
    """Run `judge` on two cores for at most so long. Return its time and its report."""
    report = Path(folder, "report.json")
    line = [sys.executable, "-m", "dualwalk", "judge", *words, *SETTINGS, "--out", str(report)]
    cache = {"JAX_COMPILATION_CACHE_DIR": str(Path(folder, "kernels"))}
    began = time.perf_counter()
    with subprocess.Popen(line, env=os.environ | cache, stdout=subprocess.DEVNULL) as process:
        try:
            process.wait(seconds)
        except subprocess.TimeoutExpired:
            process.terminate()  # A job in the background ignores Ctrl-C.
    if process.returncode not in (0, 3):
        raise subprocess.CalledProcessError(process.returncode, line)
    return time.perf_counter() - began, json.loads(report.read_text())


def _row(name: str, target: float | None, seconds: float, report: dict[str, Any]) -> Sequence[str]:
    ensemble, diagnostics = report["ensemble"], report["diagnostics"]
    return (
        name,
        report["law"]["name"],
        "" if target is None else f"{target:,.0f}",
        f"{seconds:,.0f}" if report["converged"] else f"not in {seconds:,.0f}",
        ensemble["sampler"],
        f"{ensemble['count']} × {ensemble['size']:,}",
        f"{diagnostics['ess']:,.0f}",
        diagnostics["check"]["outcome"],
    )


def _small_rows(folder: str, scale: float) -> Iterator[Sequence[str]]:
    for cache, target in SMALL_TARGETS.items():
        found = _timed([*IOWA, "--out", f"{folder}/report.html"], folder, 600)
        yield _row(f"Iowa, {cache}", target * scale, *found)


def state_words(name: str) -> list[str]:
    state, plan, epsilon = ("NC", "SENATE", "0.05") if name == "Senate" else (name, "SEED", "0.005")
    return [str(file_of(state)), "--plan", plan, "--epsilon", epsilon, "--counties", "county"]


def _state_rows(name: str, folder: str, scale: float) -> Iterator[Sequence[str]]:
    words = state_words(name)
    _timed([*words, "--max-steps", "1"], folder, 600)  # To compile.
    for law, minutes in zip(("tree-weighted", "seam-weighted"), TARGETS[name], strict=True):
        allowed = 60 * scale * (MINUTES_WITHOUT_TARGET if minutes is None else 3 * minutes)
        target = None if minutes is None else 60 * minutes * scale
        yield _row(name, target, *_timed([*words, "--law", law], folder, allowed))


def judging_times(states: Sequence[str]) -> Iterator[Sequence[str]]:
    """Yield a table's rows, for Iowa and these states. Those whose graphs are missing have none."""
    if not graphs.is_available("NC"):
        return
    (step,) = race([Entry("dualwalk", "NC", {"unit": "step"})], 15)
    scale = step.mean / STEP_SECONDS
    print(f"A ReCom step on NC takes {1000 * step.mean:.2f} ms, so targets are × {scale:.2f}.\n")
    yield HEADINGS
    with TemporaryDirectory() as folder:
        yield from _small_rows(folder, scale)
        for name in states:
            if file_of("NC" if name == "Senate" else name).exists():
                yield from _state_rows(name, folder, scale)

"""The time that the whole command `judge` takes to converge, with counties.

Its settings are the defaults, except that a state's steps have no limit. Its kernels are
already in the cache. A run that has not converged in time is stopped by SIGTERM, and its row gives
what it had reached. A row also has the forecasts that the run printed.
"""

import json
import os
import re
import shlex
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Timer

from dualwalk.running.cards import cards_if_any

from . import graphs
from .graphs import file_of

STATES = ["MD", "NC", "GA", "NJ", "OH", "PA", "FL", "TX", "Senate"]
IOWA = [str(graphs.DATA / "ia_county_2010.json"), "--plan", "CD"]
SCORES = shlex.split("--population TOTPOP --votes DEM REP --seed 1 --overwrite")
SETTINGS = [*SCORES, "--cores", "2"]
HEADINGS = "", "law", "seconds", "led", "size", "effective samples", "the other", "forecast"
HOUR, SECONDS_WITH_A_CARD = 3600, 120
NO_LIMIT = ["--max-steps", "100000000"]  # At the default, Florida's chains stop unconverged.


def _row(name: str, words: Sequence[str], folder: str, seconds: float) -> Sequence[str]:
    """Run `judge` for at most so long."""
    path, forecasts = Path(folder, "report.json"), []
    line = [sys.executable, "-m", "dualwalk", "judge", *words, "--out", str(path)]
    settings = {"JAX_COMPILATION_CACHE_DIR": str(Path(folder, "kernels")), "PYTHONUNBUFFERED": "1"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    began = time.perf_counter()
    with subprocess.Popen(line, env=os.environ | settings, **pipes) as process:
        (
            stop := Timer(seconds, process.terminate)
        ).start()  # A job in the background ignores Ctrl-C.
        for text in process.stdout:
            if left := re.search(r"will take (\d+ \w+)", text):
                forecasts.append(f"{left[1]} more, at {time.perf_counter() - began:.0f} s")
    stop.cancel()
    if process.returncode not in (0, 3):
        raise subprocess.CalledProcessError(process.returncode, line)
    seconds, report = time.perf_counter() - began, json.loads(path.read_text())
    ensemble, diagnostics = report["ensemble"], report["diagnostics"]
    return (
        name,
        report["law"]["name"],
        f"{seconds:,.0f}" if report["converged"] else f"not in {seconds:,.0f}",
        ensemble["sampler"],
        f"{ensemble['count']} × {ensemble['size']:,}",
        f"{diagnostics['ess']:,.0f}",
        diagnostics["check"]["outcome"],
        "; ".join(forecasts),
    )


def _file_of(name: str) -> Path:
    return file_of("NC" if name == "Senate" else name)


def state_words(name: str) -> list[str]:
    plan, epsilon = ("SENATE", "0.05") if name == "Senate" else ("SEED", "0.005")
    return [str(_file_of(name)), "--plan", plan, "--epsilon", epsilon, "--counties", "county"]


def _state_rows(
    states: Sequence[str], settings: Sequence[str], seconds_by_law: dict[str, float], folder: str
) -> Iterator[Sequence[str]]:
    """Those whose graphs are missing have no rows."""
    for name in (name for name in states if _file_of(name).exists()):
        words = [*state_words(name), *settings]
        _row(name, [*words, "--max-steps", "1"], folder, HOUR)  # To compile.
        for law, seconds in seconds_by_law.items():
            yield _row(name, [*words, "--law", law, *NO_LIMIT], folder, seconds)


def judging_times(states: Sequence[str], tree_weighted_seconds: float) -> Iterator[Sequence[str]]:
    """Yield a table's rows on two cores, for Iowa with a page of HTML and for these states."""
    yield HEADINGS
    settings = [*SETTINGS, "--engine", "scalar"]
    with TemporaryDirectory() as folder:
        for cache in ("an empty cache", "a warm cache") if Path(IOWA[0]).exists() else ():
            words = [*IOWA, *settings, "--out", f"{folder}/report.html"]
            yield _row(f"Iowa, {cache}", words, folder, HOUR)
        seconds = {"seam-weighted": HOUR, "tree-weighted": tree_weighted_seconds}
        yield from _state_rows(states, settings, seconds, folder)


def times_with_a_card(states: Sequence[str]) -> Iterator[Sequence[str]]:
    """Yield the rows for every core and any card, at the default engine and law."""
    yield HEADINGS
    with TemporaryDirectory() as folder:
        seconds = {"tree-weighted": SECONDS_WITH_A_CARD}
        yield from _state_rows(states if cards_if_any() else (), SCORES, seconds, folder)

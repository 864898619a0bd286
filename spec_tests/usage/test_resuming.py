"""A chain that is stopped keeps what it wrote, and ends as an unbroken one would."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from ..support import TIMEOUT_SECONDS, json_lines, wait_for, wait_until
from .test_command import plans_in

JOB = "chain county.json --population TOTPOP --epsilon 0.05 --districts 3 --tally DEM REP"


def assert_unbroken(command, name, steps):
    printed = command(f"{JOB} --steps {steps} --out {name} --resume")
    whole = command(f"{JOB} --steps {steps} --seed 1 --out whole-{name}")
    assert plans_in(name) == plans_in(f"whole-{name}")
    assert Path(f"{name}.stats.csv").read_bytes() == Path(f"whole-{name}.stats.csv").read_bytes()
    assert printed.splitlines()[-2] == whole.splitlines()[-2]  # What the checks found.
    return printed


@pytest.mark.parametrize("name", ["p.jsonl", "p.ben", "p.csv", "p.npz"])
def test_a_finished_run_can_be_made_longer(command, name):
    command(f"{JOB} --steps 70 --seed 1 --out {name}")
    assert_unbroken(command, name, 200)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "stop"),
    [
        ("p.jsonl", signal.SIGKILL),
        pytest.param("p.ben", signal.SIGKILL, marks=pytest.mark.soak),
        ("p.npz", signal.SIGINT),
    ],
)
def test_a_killed_run_goes_on_from_its_checkpoint(command, launch, name, stop):
    checkpoint = Path(f"{name}.checkpoint.json")
    run = launch(f"{JOB} --steps {10**9} --seed 1 --out {name}")
    wait_for(checkpoint, run)
    # Let it write steps that this checkpoint does not vouch for.
    sound_bytes = json.loads(checkpoint.read_text())["statistics_bytes"]
    wait_until(lambda: Path(f"{name}.stats.csv").stat().st_size > sound_bytes, run)
    run.send_signal(stop)
    assert run.wait(TIMEOUT_SECONDS) != 0
    done = json.loads(checkpoint.read_text())["steps"]
    assert f"after {done:,} steps" in assert_unbroken(command, name, done + 100)


FULL_DISK = """
import resource, signal
from dualwalk.cli.main import run
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))
run()
"""


@pytest.mark.slow
def test_a_full_disk_leaves_whole_lines_and_a_run_to_resume(command):
    line = f"{JOB} --steps 20000 --seed 1 --out p.jsonl".split()
    done = subprocess.run([sys.executable, "-c", FULL_DISK, *line], capture_output=True, text=True)
    assert (done.returncode, "cannot write p.jsonl" in done.stderr, "Traceback" in done.stderr) == (
        1,
        True,
        False,
    )
    assert 0 < len(json_lines("p.jsonl")) < 20_000
    assert "resumed" in assert_unbroken(command, "p.jsonl", 20_000)


def test_a_file_that_lost_its_end_is_drawn_again(command):
    command(f"{JOB} --steps 70 --seed 1 --out p.jsonl")
    os.truncate("p.jsonl", 1000)
    assert_unbroken(command, "p.jsonl", 70)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("--seed 2", "seed.* 1,.* 2"),
        ("--variant reversible", "variant.* recom"),
        ("--population DEM", "chain.* graph.* populations"),
        ("--steps 5", "70 steps.* --steps"),
    ],
)
def test_another_run_is_not_resumed_and_nothing_is_lost(command, change, cause):
    command(f"{JOB} --steps 70 --seed 1 --out p.jsonl")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert re.search(
        cause,
        command(f"{JOB} --steps 99 --out p.jsonl --resume {change}", code=1),
    )
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_files_that_are_not_ours_or_are_newer_are_not_resumed(command):
    Path("p.jsonl").write_text("precious")
    assert "run.json is missing" in command(f"{JOB} --out p.jsonl --resume", code=1)
    Path("p.jsonl.run.json").write_text('{"format": "dualwalk-run", "version": 99}')
    assert "needs a newer dualwalk" in command(f"{JOB} --out p.jsonl --resume", code=1)
    assert Path("p.jsonl").read_text() == "precious"


def test_a_run_stored_in_version_1_of_the_formats_resumes(command, folder):
    shutil.copytree(Path(__file__).with_name("stored_version_1"), folder, dirs_exist_ok=True)
    assert "after 5 steps" in assert_unbroken(command, "stored.ben", 50)

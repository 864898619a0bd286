"""`smc --resume` keeps the finished runs, and ends with the files of an unbroken command."""

import json
import os
import re
import shutil
from pathlib import Path

import pytest

from dualwalk.cli import smc as smc_command
from dualwalk.particles import scheduling

from .inputs import with_version_3
from .test_judging import files, interrupting
from .test_resuming import JOB as CHAIN

JOB = (
    "smc county.json --population TOTPOP --districts 4 --epsilon 0.1 --particles 30 --tally DEM REP"
)


@pytest.fixture
def drawn_runs(monkeypatch):
    """The numbers of the runs that are drawn from now on."""
    numbers = []

    def recording(*given, right=scheduling.draw_run):
        numbers.append(given[3])
        return right(*given)

    monkeypatch.setattr(scheduling, "draw_run", recording)
    return numbers


def results(printed):
    return printed[printed.index("stage, mean") : printed.index("\nrate")]


def forget(pattern):
    for path in Path().glob(pattern):
        path.unlink()


@pytest.mark.parametrize("suffix", ["jsonl", "csv", "npz", "ben"])
def test_after_ctrl_c_the_rest_is_drawn_as_it_would_have_been(
    command, monkeypatch, drawn_runs, suffix
):
    line = f"{JOB} --law seam-weighted --runs 4 --out p.{suffix}"
    printed, unbroken = command(f"{line} --seed 1"), files("p-*")
    forget("p-*")
    with monkeypatch.context() as patch:
        interrupting(patch, smc_command, "with_results", after=2)
        assert re.search(r"2 of 4 runs.* --resume", command(f"{line} --seed 1 --cores 1", 130))
    assert "with --resume" in command(line, 1)
    drawn_runs.clear()
    assert results(command(f"{line} --resume")) == results(printed)
    assert (sorted(drawn_runs), files("p-*")) == ([2, 3], unbroken)


@pytest.mark.parametrize("flags", ["--resample", "--hinge DEM/TOTPOP 0.2 5"])
def test_more_runs_can_be_added(command, drawn_runs, flags):
    command(f"{JOB} {flags} --seed 1 --runs 3 --out p.ben")
    unbroken = files("p-*")
    forget("p-*")
    command(f"{JOB} {flags} --seed 1 --runs 2 --out p.ben")
    drawn_runs.clear()
    command(f"{JOB} {flags} --runs 3 --out p.ben --resume")
    assert (drawn_runs, files("p-*")) == ([2], unbroken)


@pytest.mark.parametrize(
    "name", ["p-1.jsonl", "p-1.ben", "p-1.npz", "p-1.csv", "p-1.ben.stats.csv"]
)
def test_a_run_that_lost_its_end_is_drawn_again(command, drawn_runs, name):
    line = f"{JOB} --seed 1 --runs 3 --out p{Path(name).suffixes[0]}"
    command(line)
    unbroken = files("p-*")
    os.truncate(name, len(unbroken[name]) - 5)
    drawn_runs.clear()
    assert "drawn again" in command(f"{line} --resume")
    assert (drawn_runs, files("p-*")) == ([1], unbroken)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("--seed 2", "seed.* 1,.* 2"),
        ("--law seam-weighted", "law.* tree-weighted"),
        ("--region-choice seats", "--region-choice uniform"),
        ("--particles 31", "particles.* 30"),
        ("--resample", "no --resample"),
        ("--counties id:2", "other counties"),
        ("--population DEM", "graph.* populations"),
    ],
)
def test_other_runs_are_not_resumed_and_nothing_is_lost(command, change, cause):
    command(f"{JOB} --seed 1 --runs 2 --out p.ben")
    before = files("p-*")
    assert re.search(
        f"cannot resume.*{cause}", command(f"{JOB} --runs 3 --out p.ben --resume {change}", 1)
    )
    assert files("p-*") == before


@pytest.mark.parametrize("job", [f"{JOB} --seed 1", f"{CHAIN} --steps 5 --seed 1"])
def test_tallies_in_another_order_are_refused(command, job):
    command(f"{job} --out p.ben")
    swapped = job.replace("DEM REP", "REP DEM")
    assert re.search(r"cannot resume.* tall(y|ies)", command(f"{swapped} --out p.ben --resume", 1))


def test_altered_weights_are_drawn_again_and_surplus_runs_are_named(command, drawn_runs):
    command(f"{JOB} --seed 1 --runs 3 --out p.ben")
    assert re.search(r"other runs +p-2.ben", command(f"{JOB} --runs 2 --out p.ben --resume"))
    path = Path("p-1.ben.stats.csv")
    unaltered = path.read_text()
    path.write_text(unaltered.replace("\n1,0.0", "\n1,0.9"))
    drawn_runs.clear()
    command(f"{JOB} --runs 3 --out p.ben --resume")
    assert (drawn_runs, path.read_text()) == ([1], unaltered)


def test_a_run_stored_in_version_1_of_the_formats_is_kept(command, folder, drawn_runs):
    shutil.copytree(Path(__file__).with_name("stored_version_1"), folder, dirs_exist_ok=True)
    printed = command(f"{JOB} --runs 2 --out weighted.ben --resume")
    assert drawn_runs == [1]
    whole = command(f"{JOB} --runs 2 --seed 1 --out whole.ben")
    assert results(printed) == results(whole).replace("whole-0", "weighted-0")


def test_a_resumed_run_keeps_the_choice_of_regions_in_its_record(command):
    command(f"smc {with_version_3()} --districts 5 --particles 10 --runs 3 --out smc.ben --resume")
    assert Path("smc-2.ben").read_bytes() == Path("more-2.ben").read_bytes()
    assert (
        json.loads(Path("smc-2.ben.run.json").read_text())["settings"]["region_choice"] == "seats"
    )

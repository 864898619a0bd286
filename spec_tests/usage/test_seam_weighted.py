"""The seam-weighted law of whole plans, in the library, the commands and their files."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import dualwalk as dw
from dualwalk.chains import compiled
from dualwalk.judging import drawn as drawing

from .test_command import plans_in
from .test_counties import GRAPH, are_valid
from .test_judging import files, interrupting, report_in

COMMON = "county.json --population TOTPOP --epsilon 0.1 --counties id:2 --seed 1"
CHAIN, JUDGE = f"chain {COMMON} --districts 4", f"judge {COMMON} --plan CD --votes DEM REP"
LAW = "--law seam-weighted"
PROBLEM = dw.Problem(GRAPH, 4, epsilon=0.1, counties="COUNTY", law="seam-weighted")


def stored(name):
    return json.loads(Path(name).read_text())


def plans_of(problem, steps=60, **settings):
    start = dw.seed_plan(problem, seed=1)
    return np.array(
        [step.assignment for step in dw.chain(problem, start, steps, seed=1, **settings)]
    )


def test_a_problem_states_its_law():
    default = dw.Problem(GRAPH, 4, epsilon=0.1, counties="COUNTY")
    assert (default.law, PROBLEM.law) == ("tree-weighted", "seam-weighted")
    assert default != PROBLEM
    assert "seam-weighted" in repr(PROBLEM)
    assert not np.array_equal(plans_of(default), plans_of(PROBLEM))
    with pytest.raises(dw.InputError, match=r"tree-weighted, seam-weighted.*'recom'"):
        dw.Problem(GRAPH, 4, law="recom")


def test_steps_are_valid_and_do_not_depend_on_the_length_of_a_call(monkeypatch):
    plans = plans_of(PROBLEM)
    assert are_valid(plans, 4)
    assert len(np.unique(plans, axis=0)) > 5
    monkeypatch.setattr(compiled, "WORK", 1)
    monkeypatch.setattr(compiled, "WORK_PER_NODE", 1)
    assert np.array_equal(plans_of(PROBLEM), plans)


@pytest.mark.parametrize("variant", ["recom", "reversible"])
def test_the_other_variants_refuse_it(command, variant):
    refusal = f"{variant} cannot.* seam-weighted.* merge-split"
    with pytest.raises(dw.InputError, match=refusal):
        plans_of(dw.Problem(GRAPH, 4, epsilon=0.1, law="seam-weighted"), variant=variant)
    assert re.search(refusal, command(f"chain grid:4x4 --districts 2 --variant {variant} {LAW}", 1))


def test_any_law_makes_merge_split_the_default_and_recom_has_neither(command):
    line = "chain grid:4x4 --districts 2 --steps 5 --law tree-weighted"
    assert "merge-split on 2 districts" in command(line)
    assert re.search(r"recom cannot.* tree-weighted", command(f"{line} --variant recom", 1))


@pytest.mark.parametrize(
    ("flags", "law", "version"), [("", "tree-weighted", 1), (LAW, "seam-weighted", 2)]
)
def test_records_name_the_law_and_only_the_new_one_needs_a_new_version(
    command, flags, law, version
):
    command(f"{CHAIN} {flags} --steps 5 --out chain.ben")
    command(f"smc {COMMON} --districts 4 --particles 5 {flags} --out smc.ben")
    command(f"{JUDGE} {flags} --max-steps 9 --save judge.ben --out r.json", 3)
    for name in ("chain.ben", "smc.ben"):
        record = stored(f"{name}.run.json")
        assert (record["settings"]["law"], record["version"]) == (law, version)
    assert stored("judge-0.ben.run.json")["settings"]["law"] == law
    checkpoint, described = (
        stored("chain.ben.checkpoint.json"),
        report_in("r.json")["law"],
    )
    assert (checkpoint["version"], "ties" in checkpoint) == (version, version == 2)
    assert described["name"] == law
    assert re.search(r"\w+-weighted", " ".join(described["text"]))[0] == law


@pytest.mark.parametrize("suffix", ["jsonl", "ben", "csv", "npz"])
def test_chains_resume_with_their_ties(command, suffix):
    line = f"{CHAIN} {LAW} --chains 2"
    command(f"{line} --steps 37 --out p.{suffix}")
    command(f"{line} --steps 90 --out p.{suffix} --resume")
    command(f"{line} --steps 90 --out whole.{suffix}")
    assert plans_in(f"p-1.{suffix}") == plans_in(f"whole-1.{suffix}") != plans_in(f"p-0.{suffix}")
    assert re.search(
        r"cannot resume.* --law seam-weighted",
        command(f"{CHAIN} --chains 2 --out p.{suffix} --resume", 1),
    )


@pytest.mark.parametrize("ties", [[], [0, 0, 0], [10**9, 1, 2], "abc", [[1], [2], [3]], None])
def test_a_checkpoint_with_damaged_ties_is_refused(command, ties):
    command(f"{CHAIN} {LAW} --steps 5 --out p.ben")
    path = Path("p.ben.checkpoint.json")
    path.write_text(json.dumps({**stored(path), "ties": ties}))
    said = command(f"{CHAIN} {LAW} --steps 9 --out p.ben --resume", 1)
    assert re.search("checkpoint.json is damaged.* ties", said)


def test_judge_resumes_to_the_report_of_an_unbroken_run(command, monkeypatch):
    line = f"{JUDGE} {LAW} --sampler chain --effective 9000 --max-steps 1600"
    command(f"{line} --save a.ben --out a.json", 3)
    with monkeypatch.context() as patch:
        interrupting(patch, drawing, "after", after=0)
        command(f"{line} --save b.ben", 3)
    assert re.search(
        r"cannot resume.*law", command(f"{line.replace(LAW, '')} --save b.ben --resume", 1)
    )
    command(f"{line} --save b.ben --out b.json --resume", 3)
    assert report_in("a.json") == report_in("b.json")
    assert LAW in report_in("a.json")["command"]
    assert list(files("a-*.ben").values()) == list(files("b-*.ben").values())


@pytest.mark.parametrize("sampler", ["chain", "smc"])
def test_the_librarys_call_repeats_its_report(sampler):
    plan = dw.seed_plan(PROBLEM, seed=2).tolist()
    report = dw.judge(PROBLEM, plan, sampler=sampler, max_steps=30, effective=10, seed=1).to_dict()
    again = eval(report["command"], {"dualwalk": dw, "graph": GRAPH})
    assert again.to_dict() == report
    assert report["law"]["name"] == "seam-weighted"


def test_stored_plans_keep_their_law_and_are_never_mixed_with_anothers(command):
    line = f"chain {COMMON} --districts 3 --steps 30"
    command(f"{line} {LAW} --out seam.ben")
    command(f"{line} --out tree.ben")
    command(f"{JUDGE} --ensemble seam.ben {LAW} --out r.json", 3)
    assert report_in("r.json")["law"]["name"] == "seam-weighted"
    assert "different laws" in command(f"{JUDGE} --ensemble seam.ben tree.ben", 1)
    assert "gives the law tree-weighted" in command(f"{JUDGE} --ensemble tree.ben {LAW}", 1)


@pytest.mark.slow
def test_verify_holds_the_samplers_to_the_reference_on_the_users_graph(command):
    assert "4 of 4 claims hold" in command(f"verify {COMMON} --districts 4 {LAW}")

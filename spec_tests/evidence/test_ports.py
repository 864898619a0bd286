"""`dualwalk verify --port`, with the reference standing in for a port."""

import json
import re
import shlex
import sys
from pathlib import Path

import networkx as nx
import pytest

import dualwalk as dw
from dualwalk.verify.vectors import load_vectors

from ..support import json_lines

PORT = """
import json, sys
from dualwalk.verify.vectors import reference_answer
with open("asked.jsonl", "w") as asked:
    for line in sys.stdin:
        asked.write(line)
        question = json.loads(line)
        answer = reference_answer(question)
        {}
        print(json.dumps(answer))
"""
COUNTY = "county.json --population TOTPOP --epsilon 5e-2 --seed 3 --samples 7"


@pytest.fixture
def verify(command):
    def run(flags, change="pass", code=0):
        Path("port.py").write_text(PORT.format(change))
        port = shlex.join([sys.executable, "port.py"])
        return command(f"verify {flags} --port {shlex.quote(port)}", code)

    return run


def kinds_asked():
    return {question["kind"] for question in json_lines("asked.jsonl")}


@pytest.mark.parametrize(
    ("change", "code", "message"),
    [
        ("answer.pop('trees', None)", 0, "{0} of {0} claims hold"),
        ("answer.pop('cuts', None)", 1, "cuts is missing"),
        ("answer.get('steps', [0])[0] = -1", 1, r"steps\[0\] is -1"),
        ("continue", 1, " 0 lines.* {0} questions"),
        ("sys.exit(3)", 1, "port.py.* status 3"),
    ],
)
def test_verify_runs_a_port_against_the_vectors(verify, change, code, message):
    assert re.search(message.format(len(load_vectors())), verify("", change, code))
    assert kinds_asked() <= {"generator", "split", "chain"}


def test_the_shortcuts_are_asked_for_by_name_and_checked_pass_by_pass(verify):
    change = "answer.get('centres', [[]])[-1].append(99)"
    printed = verify("--kinds passes doors", change, code=1)
    assert kinds_asked() == {"passes", "doors"}
    assert "centres[" in printed
    assert all(line.startswith("ok") == (" doors: " in line) for line in printed.splitlines()[:-2])


@pytest.mark.slow
def test_a_port_is_sent_the_users_graph_and_held_to_its_default_splits(verify):
    assert "3 of 3 claims hold" in verify(f"{COUNTY} --kinds split passes doors")
    question = json_lines("asked.jsonl")[0]
    splits = dw.split(dw.read_graph("county.json", "TOTPOP"), 7, epsilon=0.05, seed=3)
    assert (question["epsilon"], question["attempts"]) == ("0.05", splits.attempts)
    mirrored = (
        "question['rotations'] = [darts[::-1] for darts in question['rotations']]; "
        "answer = reference_answer(question)"
    )
    assert re.search(r"FAILED .* 7 splits", verify(COUNTY, mirrored, code=1))


def test_a_graph_that_is_not_planar_is_sent_without_rotations(verify):
    Path("g.json").write_text(json.dumps(nx.adjacency_data(nx.petersen_graph())))
    assert re.search(r"(?m)^ok .* 100 splits", verify("g.json"))
    assert json_lines("asked.jsonl")[0]["rotations"] is None
    assert "not planar" in verify("g.json --kinds doors", code=1)


def test_what_cannot_be_asked_is_refused(verify, command):
    assert "not chain" in verify("grid:4x4 --kinds chain", code=1)
    assert "as a decimal" in verify("grid:4x4 --epsilon 1/3", code=1)
    assert "needs --port" in command("verify --kinds doors", code=1)

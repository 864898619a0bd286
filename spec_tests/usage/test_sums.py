"""A sum of columns serves wherever a column of numbers does."""

import csv
import logging
import re
from pathlib import Path

import numpy as np
import pytest

import dualwalk as dw

from .inputs import QUICK, grid_of, saved, stored_report

pytestmark = pytest.mark.usefixtures("folder")

A, B, C = (np.random.default_rng(seed).integers(200, 300, 16) for seed in range(3))


def tallied(name, **columns):
    return dw.Problem(grid_of(**columns), 4, tally=[name]).tallies[name].tolist()


@pytest.mark.parametrize("name", ["A+B-C", "a + b - c", "(A-C+B)"])
def test_a_tally_is_the_sum_and_keeps_its_name(name):
    assert tallied(name, A=A, B=B, C=C) == (A + B - C).tolist()


def test_a_difference_is_exact_where_floats_would_leave_a_negative():
    assert tallied("A-B-C", A=[0.3] * 16, B=[0.1] * 16, C=[0.2] * 16) == [0] * 16


def test_a_column_whose_name_has_a_sign_comes_first(caplog):
    columns = {"A": A, "B": B, "A-B": C, "18+": B}
    with caplog.at_level(logging.INFO, "dualwalk"):
        assert tallied("A-B", **columns) == C.tolist()
    assert re.search(r"'A-B'.* not.* 'A' minus 'B'", caplog.text)
    assert tallied("A-B+18+-A", **columns) == (C + B - A).tolist()
    assert tallied("A - B", **columns) == (A - B).tolist()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("A+B+C", r"'A' plus 'B\+C'.* 'A\+B' plus 'C'"),
        ("A+GAPP", r"no column 'GAPP'.* GAP\?"),
        ("pre-16", "no column 'pre-16'"),
        ("A+", r"'A\+'.* sum.* between"),
        ("-A", "'-A'.* sum.* between"),
        ("A-(B-C)", "no parentheses within"),
        ("A+a", "same column twice"),
        ("A+GAP", r"'GAP'.* negative.* 0 \(-99\)"),
    ],
)
def test_a_sum_that_cannot_be_read_is_refused(name, message):
    with pytest.raises(dw.InputError, match=message):
        tallied(name, A=A, B=B, C=C, GAP=[-99] + [1] * 15, **{"A+B": A, "B+C": B})


def test_votes_and_groups_are_scored_as_columns_that_hold_the_sums():
    graph = grid_of(A=A, B=B, C=C, AB=A + B, ALL=A + B + C, D=B + C)
    by_sums = stored_report(graph, votes=("A+B", "ALL-A"), group="ALL-C/A+B+C")
    by_columns = stored_report(graph, votes=("AB", "D"), group="AB/ALL")
    assert by_sums["statistics"] == by_columns["statistics"]
    assert by_sums["columns"]["A+B"] == by_columns["columns"]["AB"]


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"votes": ("A-B", "C")}, r"`votes`.* A-B.* negative.* 2 \(-24\)"),
        ({"votes": ("A+PCT", "C")}, "`votes`.* PCT .*percent"),
        ({"group": "A+PCT/A+B"}, "`group`.* PCT .*percent"),
        ({"group": "A/B+A/C"}, r"A/B\+A/C.* one total"),
    ],
)
def test_a_sum_hides_no_fault_of_a_count(asked, message):
    with pytest.raises(dw.InputError, match=message):
        stored_report(grid_of(A=A, B=B, C=C, PCT=A / 4), **asked)


def test_a_hinge_takes_sums_and_writes_them_in_parentheses():
    graph = grid_of(A=A, B=B, ALL=A + B + C)
    problem = dw.Problem(graph, 4, hinges=[("A+B/ALL", 0.5, 2)])
    assert problem.tallies["A+B"].tolist() == (A + B).tolist()
    assert "2 × √max(0, 0.5 − (A+B)/ALL)" in str(problem)
    assert dw.Problem(graph, 4, hinges=problem.hinges) == problem


def test_the_command_balances_a_difference_and_tallies_a_sum(command):
    rows = (f"{node},{100 + b},{b},{a}\n" for node, (a, b) in enumerate(zip(A, B, strict=True)))
    saved("d.csv", "id,POP,PRISON,A\n" + "".join(rows))
    line = f"chain grid:4x4 --data d.csv --districts 2 {QUICK} --tally A+PRISON --out p.jsonl"
    assert "1,600 in POP-PRISON" in command(f"{line} --population POP-PRISON")
    (step,) = csv.DictReader(Path("p.jsonl.stats.csv").read_text().splitlines())
    sums = [float(value) for name, value in step.items() if name.startswith("A+PRISON")]
    assert sum(sums) == (A + B).sum()
    said = command(f"{line} --population PRISON-POP --overwrite", 1)
    assert re.search(r"--population.* PRISON-POP.* negative", said)

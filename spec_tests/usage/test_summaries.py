"""`chain` and `smc` print a mean or a percentile only if it passes checks, and with a margin."""

import re

import numpy as np
import pytest

import dualwalk as dw
from dualwalk.verify.listed_problems import chances, listed

from ..support import data_file
from .inputs import small_graph, with_small_graph

SHAPED = "--epsilon 0.1 --tally DEM REP --seed 1"
PERCENTS = {"none": 0, "all": 100, "<0.1%": 0.05, ">99.9%": 99.95}


def table_in(printed):
    """The rows of the table of ranked shares, in percent."""
    rows = [
        line.replace("±", "").split()[1:] for line in re.findall(r"(?m)^ +\d +[\d.]+% ±.*", printed)
    ]
    return np.array([[float(PERCENTS.get(cell, cell[:-1])) for cell in row] for row in rows])


@pytest.fixture(scope="module")
def truth():
    """Each plan's ranked shares in percent, and its chance."""
    problem = dw.Problem(graph := small_graph("rounded_bounds"), 4, epsilon=0.1)
    plans = listed(problem).plans
    first, second = (
        np.array([np.bincount(plan, graph.columns[name]) for plan in plans])
        for name in ("DEM", "REP")
    )
    return plans, 100 * np.sort(first / (first + second)), chances(problem, plans)


def test_a_long_chain_has_the_true_means_and_the_true_place_of_its_start(command, folder, truth):
    plans, shares, law = truth
    nodes = small_graph("rounded_bounds").nodes
    rows = "".join(
        f"{node},{label + 1}\n" for node, label in zip(nodes, plans[law.argmax()], strict=True)
    )
    (folder / "start.csv").write_text(f"id,district\n{rows}")
    job = f"chain {with_small_graph('rounded_bounds')} {SHAPED} --variant merge-split"
    mean, margin, start, below, tied, fractions_margin = table_in(
        command(f"{job} --start start.csv --steps 40000")
    ).T
    true_start = shares[law.argmax()]
    assert start == pytest.approx(true_start, abs=0.051)
    assert (abs(mean - law @ shares) < 2 * margin).all()
    assert (abs(below - 100 * law @ (shares < true_start)) < 2 * fractions_margin).all()
    assert (abs(tied - 100 * law @ (shares == true_start)) < 2 * fractions_margin).all()
    assert fractions_margin.max() < 5


def test_enough_runs_have_the_true_means(command, truth):
    _, shares, law = truth
    job = f"smc {with_small_graph('rounded_bounds')} {SHAPED} --districts 4"
    mean, margin = table_in(command(f"{job} --runs 10")).T
    assert (abs(mean - law @ shares) < 2 * margin).all()
    assert margin.max() < 1


@pytest.mark.parametrize(
    ("graph", "job"),
    [
        ("rounded_bounds", "chain --steps 100"),
        ("rounded_bounds", "smc"),
        ("rounded_bounds", "smc --runs 4"),
        ("rounded_bounds", "smc --runs 50 --particles 4"),
        ("stuck_chains", "chain --steps 3000 --chains 4 --counties CTY --epsilon 0.15"),
    ],
)
def test_draws_that_fail_a_check_give_no_figure_but_a_pointer_to_judge(command, graph, job):
    name, _, flags = job.partition(" ")
    printed = command(f"{name} {with_small_graph(graph)} --districts 4 {SHAPED} {flags}")
    assert "±" not in printed
    assert "by rank" not in printed
    assert "dualwalk judge" in printed


@pytest.mark.slow
@pytest.mark.parametrize(
    "job",
    [
        "chain --start CONGDIST --tally USPRSDFL USPRSR",
        "smc --districts 8 --split-price MCDNAME 2 --runs 10",
    ],
)
def test_short_runs_on_minnesota_give_no_figure(command, job):
    name, flags = job.split(" ", 1)
    printed = command(
        f"{name} {data_file('MN_16.zip')} --population TOTPOP --epsilon 0.01 --seed 1 {flags}"
    )
    assert "±" not in printed
    assert "by rank" not in printed

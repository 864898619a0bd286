"""Stored plans get their own weights, however the statistics were saved, or are refused."""

import csv
import gzip
import json
from pathlib import Path

import numpy as np
import pytest

import dualwalk as dw

from .inputs import lines_of, saved

SMC = "smc grid:3x4 --districts 3 --particles 9 --epsilon 0.3 --seed 1 --engine reference"
CHAIN = "chain grid:3x4 --districts 3 --steps 9 --epsilon 0.3 --seed 1 --engine reference"
GRAPH, PLAN = dw.grid(3, 4), [0] * 6 + [1] * 6


def weights_in(path):
    return [weight for _, weight in dw.read_ensemble(path, GRAPH).with_weights()]


@pytest.fixture
def run(command):
    """Draws p.ben, and gives its weights and the rows of its statistics."""
    command(f"{SMC} --out p.ben")
    rows = list(csv.reader(Path("p.ben.stats.csv").read_text().splitlines()))
    weights = [float(row[1]) for row in rows[1:]]
    assert len(set(weights)) > 1
    return weights, rows


def text_of(rows, delimiter=","):
    return "".join(delimiter.join(row) + "\n" for row in rows)


def by_weight(rows):
    return [rows[0], *sorted(rows[1:], key=lambda row: float(row[1]))]


@pytest.mark.parametrize(
    "resaved",
    [
        lambda rows: text_of(rows, ";").replace(".", ","),
        lambda rows: text_of(rows, "\t").encode("utf-16"),
        lambda rows: "\ufeffStatistics\r\n\r\n" + text_of(rows).replace("\n", "\r\n"),
        lambda rows: text_of([[name.title() + " " for name in rows[0]], *rows[1:]]),
        lambda rows: text_of(by_weight(rows)),
        lambda rows: text_of([str(at or ""), *row[::-1]] for at, row in enumerate(by_weight(rows))),
        lambda rows: text_of([rows[0], *([str(int(row[0]) - 1), *row[1:]] for row in rows[1:])]),
        lambda rows: text_of(rows).replace("weight", "Wgt"),
    ],
    ids=["semicolons", "utf-16", "title", "capitals", "sorted", "by R", "from 0", "near name"],
)
@pytest.mark.parametrize("has_record", [True, False])
def test_statistics_are_read_as_any_table_is_and_paired_by_number(run, resaved, has_record):
    weights, rows = run
    saved("p.ben.stats.csv", resaved(rows))
    if not has_record:
        Path("p.ben.run.json").unlink()
    assert weights_in("p.ben") == weights


@pytest.mark.parametrize(
    ("resaved", "message"),
    [
        (lambda rows: "", "is empty"),
        (lambda rows: text_of(rows[:1]), "no rows"),
        (lambda rows: text_of(rows).replace("weight", "x"), "no column 'weight'"),
        (lambda rows: text_of(row[1:] for row in rows), "no column sample"),
        (lambda rows: text_of(rows[:3] + rows[4:]), "Rows are missing"),
        (lambda rows: text_of([*rows[:-1], ["10", rows[-1][1]]]), "plan 9.* no weight"),
        (lambda rows: text_of([rows[0], *([row[0], "0.1"] for row in rows[1:])]), "has rounded"),
        (lambda rows: text_of(rows + rows[2:3]), "several rows.*: 2"),
        (lambda rows: text_of([*rows, ["Total", "1"]]), "'Total'"),
        (lambda rows: text_of([*rows[:-1], ["9", ""]]), r"at these plans: 9 \(blank\)"),
    ],
)
def test_weights_that_a_record_promises_are_found_or_refused(run, resaved, message):
    saved("p.ben.stats.csv", resaved(run[1]))
    with pytest.raises(dw.InputError, match=message):
        weights_in("p.ben")


def test_rounded_weights_are_refused_and_both_ways_out_work(run, command):
    weights, rows = run
    rounded = text_of([rows[0], *([row[0], row[1][:6], *row[2:]] for row in rows[1:])])
    saved("p.ben.stats.csv", rounded)
    with pytest.raises(dw.InputError, match=r"resuming.*remove p\.ben\.run\.json"):
        weights_in("p.ben")
    command(f"{SMC} --out p.ben --resume")
    assert weights_in("p.ben") == weights
    saved("p.ben.stats.csv", rounded)
    Path("p.ben.run.json").unlink()
    assert weights_in("p.ben") == [float(row[1][:6]) for row in rows[1:]]


def test_fewer_plans_than_weights_are_refused(folder):
    lines_of("p.jsonl", [PLAN] * 2)
    saved("p.jsonl.stats.csv", "sample,weight\n1,5\n2,6\n3,7")
    with pytest.raises(dw.InputError, match=r"2 plans.* 3 weights"):
        weights_in("p.jsonl")


def test_plans_that_were_reordered_or_lost_their_weights_find_them_by_number(command):
    command(f"{SMC} --out p.jsonl")
    lines = [json.loads(line) for line in Path("p.jsonl").read_text().splitlines()]
    weights = [line.pop("weight") for line in lines]
    saved("p.jsonl.gz", gzip.compress("\n".join(map(json.dumps, lines[::-1])).encode()))
    assert weights_in("p.jsonl.gz") == weights[::-1]
    command(f"{SMC} --out p.csv")
    rows = csv.reader(Path("p.csv").read_text().splitlines())
    saved("p.csv", text_of([row[0], *row[:1:-1]] for row in rows))
    assert weights_in("p.csv") == weights[:0:-1]


def in_lines(names):
    return lines_of("p.jsonl", [{"assignment": PLAN, **dict.fromkeys(names, 2)}])


def in_arrays(names):
    arrays = {"version": 1, "assignments": [PLAN], "nodes": range(12), "districts": [0, 1]}
    np.savez("p.npz", **arrays, **{name: [2] for name in names})
    return "p.npz"


def in_statistics(names):
    saved("p.jsonl.stats.csv", text_of([["sample", *names], ["1", *"2" * len(names)]]))
    return lines_of("p.jsonl", [PLAN])


@pytest.mark.parametrize("store", [in_lines, in_arrays, in_statistics])
def test_a_weight_under_another_name_is_used_or_refused(folder, store):
    for name in ("weight", "weights", "Weight", "wgt"):
        assert weights_in(store([name])) == [2]
    for names in (
        ["log_weight"],
        ["importance_weight"],
        ["w"],
        ["count"],
        ["logw"],
        ["weight", "wgt"],
    ):
        with pytest.raises(dw.InputError, match=repr(names[0])):
            weights_in(store(names))
    assert weights_in(store(["wins", "weighted_mean"])) == [1]


def test_a_weight_on_a_later_line_is_not_passed_over(folder):
    with pytest.raises(dw.InputError, match="line 2"):
        weights_in(lines_of("p.jsonl", [PLAN, {"assignment": PLAN, "log_weight": 2}]))


@pytest.mark.parametrize("job", [SMC, CHAIN])
def test_a_tally_that_is_named_like_a_weight_is_none(command, job):
    saved("t.csv", "id,WEIGHT\n" + "".join(f"{node},7\n" for node in range(12)))
    command(f"{job} --data t.csv --tally WEIGHT --out p.ben")
    assert sum(weights_in("p.ben")) == pytest.approx(1 if job == SMC else 9)


@pytest.mark.parametrize("job", [SMC, CHAIN])
@pytest.mark.parametrize(
    "resaved",
    [
        lambda lines: [lines[0], *lines[:0:-1]],
        lambda lines: [line.replace(b",", b";") for line in lines],
        lambda lines: [line.replace(b"\n", b"\r\n") for line in lines],
    ],
    ids=["sorted", "semicolons", "windows"],
)
def test_a_run_is_never_resumed_from_statistics_that_it_would_misread(command, job, resaved):
    command(f"{job} --out p.ben")
    statistics = Path("p.ben.stats.csv")
    lines = statistics.read_bytes().splitlines(keepends=True)
    statistics.write_bytes(b"".join(resaved(lines)))
    command(f"{job} --out p.ben --resume")
    assert statistics.read_text().encode() == b"".join(lines)

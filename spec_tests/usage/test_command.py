"""The command: its summaries, files, pictures and messages."""

import csv
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from binary_ensemble import BenDecoder
from matplotlib.image import imread

import dualwalk as dw

from ..support import COMMAND, county_network, json_lines

COUNTY = dw.from_networkx(county_network(), "TOTPOP")
READ = "county.json --population TOTPOP --epsilon 0.05 --seed 1"


def rows_of(name):
    with Path(name).open(newline="", encoding="utf-8-sig") as file:
        return list(csv.reader(file))


def plans_in(name):
    if name.endswith(".jsonl"):
        lines = json_lines(name)
        assert lines == [
            {"assignment": line["assignment"], "sample": number}
            for number, line in enumerate(lines, 1)
        ]
        return [line["assignment"] for line in lines]
    if name.endswith(".ben"):
        return list(BenDecoder(name))
    if name.endswith(".npz"):
        with np.load(name) as arrays:
            assert (arrays["version"], tuple(arrays["nodes"])) == (1, COUNTY.nodes)
            return arrays["assignments"].tolist()
    ids, *columns = zip(*rows_of(name)[1:], strict=True)
    assert ids == COUNTY.nodes
    return [list(map(int, column)) for column in columns]


@pytest.mark.parametrize("name", ["p.jsonl", "p.csv", "p.npz", "p.ben"])
def test_each_format_holds_what_the_library_draws(command, name):
    command(f"split {READ} --samples 30 --out {name}")
    assert plans_in(name) == dw.split(COUNTY, 30, epsilon=0.05, seed=1).assignments.tolist()
    command(f"chain {READ} --start CD --steps 9000 --variant reversible --out {name} --overwrite")
    steps = dw.chain(COUNTY, "CD", 9000, epsilon=0.05, seed=1, variant="reversible")
    assert plans_in(name) == [step.assignment.tolist() for step in steps]
    assert not list(Path().glob("*.part")) + list(Path().glob("*.tmp"))


def test_the_summary_and_the_record_are_enough_to_repeat_a_run(command):
    printed = command("split grid:6x6 --samples 3 --out a.jsonl")
    summary = {line[:12].strip(): line[12:] for line in printed.splitlines()}
    assert {"method", "seed", "attempts", "acceptance", "rate"} <= summary.keys()
    record = json.loads(Path("a.jsonl.run.json").read_text())
    assert (record["version"], record["settings"]["seed"], record["graph"]["nodes"]) == (
        1,
        int(summary["seed"]),
        list(range(36)),
    )
    command(f"split grid:6x6 --samples 3 --seed {summary['seed']} --out b.jsonl")
    assert json_lines("a.jsonl") == json_lines("b.jsonl")


def test_a_chains_statistics_are_the_librarys(command):
    command(f"chain {READ} --start CD --steps 20 --tally DEM REP --chains 2 --out c.jsonl")
    steps = dw.chain(COUNTY, "CD", 20, epsilon=0.05, seed=1, tally=["DEM", "REP"], chains=2)
    header, *rows = rows_of("c-1.jsonl.stats.csv")
    assert header == [
        "step",
        "moved",
        "cut_edges",
        "DEM_1",
        "DEM_2",
        "DEM_3",
        "REP_1",
        "REP_2",
        "REP_3",
    ]
    assert np.array(rows, float).tolist() == [
        [s.number, s.moved, s.cut_edges, *s.tallies["DEM"], *s.tallies["REP"]]
        for s in steps
        if s.chain == 1
    ]


def test_trees_are_written_by_the_users_ids(command):
    trees = dw.spanning_trees(COUNTY, 3, seed=1)
    expected = np.array(COUNTY.nodes)[COUNTY.edges[trees]].tolist()
    for name in ("t.jsonl", "t.csv", "t.npz"):
        command(f"tree county.json --samples 3 --seed 1 --out {name}")
    assert [line["edges"] for line in json_lines("t.jsonl")] == expected
    assert rows_of("t.csv")[1:] == [
        [str(number), *edge] for number, tree in enumerate(expected, 1) for edge in tree
    ]
    assert np.array_equal(np.load("t.npz")["trees"], trees)


def test_text_stays_text_in_a_spreadsheet_and_reads_back_as_a_plan(command):
    ids = ["=1+1", "007", "@x", "Doña, Ana"]
    Path("g.json").write_text(json.dumps(nx.adjacency_data(nx.path_graph(ids))))
    command("split g.json --out p.csv")
    assert Path("p.csv").read_text("utf-8").splitlines() == [
        '\ufeff"id","sample_1"',
        '"\'=1+1",0',
        '"007",0',
        '"\'@x",1',
        '"Doña, Ana",1',
    ]
    assert "steps       5" in command("chain g.json --start p.csv --steps 5")


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("GEOID|CD\n", "{}|{}\n"),
        ("", "{},{}\n"),
        ("Plan A\nBLOCK,DISTRICT\n", '"{}",{}\r\n'),
        ("CD;GEOID;NOTE\n", "{1};{0};checked\n"),
    ],
)
def test_a_block_assignment_file_is_the_same_start_as_its_column(command, header, line):
    rows = [
        line.format(node, "ABC"[district - 1])
        for node, district in zip(COUNTY.nodes, COUNTY.columns["CD"], strict=True)
    ]
    Path("plan.txt").write_text(header + "".join(reversed(rows)))
    command(f"chain {READ} --start plan.txt --steps 9 --out file.jsonl")
    command(f"chain {READ} --start CD --steps 9 --out column.jsonl")
    assert (np.array(plans_in("file.jsonl")) + 1).tolist() == plans_in("column.jsonl")
    Path("plan.txt").write_text(header + "".join(rows[1:]))
    assert re.search(
        r"plan.txt.* no row.*'000'.*--drop 000", command(f"chain {READ} --start plan.txt", code=1)
    )


@pytest.mark.parametrize(
    "line",
    [
        f"split {READ}",
        "split edges.txt --samples 20",
        "tree grid:5x5",
        f"chain {READ} --start CD --tally DEM REP --chains 2",
        "chain grid:1x4 --districts 2",
    ],
)
def test_a_plot_has_colour_in_it(command, line):
    nx.write_edgelist(county_network(), "edges.txt")
    command(f"{line} --plot p.png")
    assert np.mean(np.ptp(imread("p.png")[..., :3], axis=2) > 0.3) > 0.002


def test_inspect_describes_even_a_graph_that_cannot_be_split(command):
    network = county_network()
    network.add_node("isle", TOTPOP=0, lon=0.7, lat=40.5)
    Path("g.json").write_text(json.dumps(nx.adjacency_data(network)))
    printed = command("inspect g.json --population TOTPOP")
    for part in (
        "37 nodes",
        "components  2",
        "empty units 1: 'isle'",
        "method is dual",
        "--join-islands",
    ):
        assert part in printed
    printed = command("inspect g.json --population TOTPOP --join-islands")
    assert "added edge  'isle' to '055'" in printed
    assert re.search(r"splittable +[\d.]+%.* 2,000 trees.* 0\.01", printed)
    assert "perhaps TOTPOP" in command("inspect g.json")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("split missing.json", "No such file"),
        ("split .", "cannot read"),
        ("split grid:4", "grid:ROWSxCOLUMNS"),
        ("split grid:0x4", "rows.* least 1.* 0"),
        ("split grid:4x4 --population P", "applies to files"),
        ("split grid:4x4 --epsilon 1%", "such as 0.01"),
        ("split grid:4x4 --samples 0", "at least 1"),
        ("split grid:4x4 --out p.xlsx", r"p\.xlsx.*\.jsonl"),
        ("split grid:4x4 --out nowhere/p.csv", "no folder"),
        ("split grid:4x4 --plot p.txt", r"p\.txt.*\.png"),
        ("tree grid:4x4 --out p.ben", r"p\.ben.*\.jsonl"),
        ("split county.json --population TOT_POP", "Did you mean TOTPOP"),
        (f"chain {READ} --start CDD", "Did you mean CD"),
        (f"chain {READ} --start CD --resume", "needs the --out"),
    ],
)
def test_a_mistake_gets_a_message_and_writes_nothing(command, line, cause):
    assert re.search(cause, command(line, code=1))
    assert [path.name for path in Path().iterdir()] == ["county.json"]


@pytest.mark.parametrize("job", ["split grid:4x4", "tree grid:4x4", "chain grid:4x4 --districts 2"])
@pytest.mark.parametrize(("flag", "name"), [("--out", "p.csv"), ("--plot", "p.png")])
def test_a_file_is_not_overwritten_unasked(command, job, flag, name):
    Path(name).write_text("precious")
    assert "--overwrite" in command(f"{job} {flag} {name}", code=1)
    assert Path(name).read_text() == "precious"


def test_a_run_that_finds_nothing_leaves_the_old_file_even_with_overwrite(command):
    Path("p.jsonl").write_text("precious")
    Path("star.txt").write_text("a b\na c\na d\n")
    assert "no split was accepted" in command("split star.txt --out p.jsonl --overwrite", code=1)
    assert Path("p.jsonl").read_text() == "precious"


@pytest.mark.slow
def test_results_do_not_depend_on_the_hash_seed(folder):
    for hash_seed in "12":
        line = f"split {READ} --samples 9 --drop 000 011 --out {hash_seed}.csv".split()
        subprocess.run(
            [*COMMAND, *line], env={**os.environ, "PYTHONHASHSEED": hash_seed}, check=True
        )
    assert rows_of("1.csv") == rows_of("2.csv")


def test_help_has_examples_and_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "dualwalk", "chain", "--help"],
        capture_output=True,
        text=True,
    )
    assert "examples:\n  dualwalk chain" in done.stdout
    assert not any(library in done.stderr for library in ("numpy", "jax"))


def test_ctrl_c_ends_a_run_that_would_go_on_for_days(launch):
    run = launch(f"split grid:6x6 --samples {10**12}")
    assert any(printed.startswith("seed") for printed in run.stdout)
    run.send_signal(signal.SIGINT)
    assert run.wait(60) == 130
    (said,) = run.stderr.read().splitlines()
    assert "interrupted" in said

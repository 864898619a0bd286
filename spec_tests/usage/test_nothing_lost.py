"""No input, earlier result or run in progress is lost, whatever stops a run or starts another."""

import errno
import json
import re
import signal
import subprocess
import sys
from importlib import import_module
from itertools import count
from pathlib import Path
from threading import Event
from types import SimpleNamespace

import matplotlib
import networkx as nx
import numpy as np
import pytest

from dualwalk.cli import signals
from dualwalk.writers import disk, plan_files

from ..support import TIMEOUT_SECONDS, county_network, json_lines, wait_for
from .inputs import QUICK, path_json, saved

STUCK = "chain grid:6x6 --districts 3 --steps 1000 --max-attempts 2 --engine reference"


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "line",
    [
        "tree in.csv --out in.csv",
        "split g.json --data in.csv --out ./link.csv",
        "split g.json --add-edges in.csv --out hard.csv",
        "chain g.json --start in.csv --out in.csv",
        "chain g.json --start x --crosswalk p-1.csv --chains 2 --out p.csv",
        "split g.json --data p.npz.stats.csv --out p.npz",
    ],
)
def test_an_input_is_never_an_output(command, line):
    for name in ("in.csv", "p-1.csv", "p.npz.stats.csv"):
        saved(name, "precious")
    Path("link.csv").symlink_to("in.csv")
    Path("hard.csv").hardlink_to("in.csv")
    before = contents()
    assert "it is the input" in command(f"{line} --overwrite", code=1)
    assert contents() == before


def test_a_chain_that_takes_no_step_leaves_the_old_result_where_it_was(command):
    saved("e.csv", "a,b\nb,c\nc,d\nd,a\n")
    saved("d.csv", "id,POP,CD\na,1,1\nb,4,1\nc,3,2\nd,2,2\n")
    saved("o.jsonl", "old result")
    before = contents()
    line = "chain e.csv --data d.csv --population POP --start CD --max-attempts 1 --seed 2"
    assert "stuck at step 1:" in command(f"{line} --engine reference --out o.jsonl --overwrite", 1)
    assert contents() == before


def test_an_old_result_is_kept_aside_until_the_new_one_is_complete(command):
    job = f"chain grid:6x6 --districts 3 {QUICK} --out p.csv"
    command(job)
    old = {path.name: data for path, data in contents().items() if path.name.startswith("p.csv")}
    for folder in ("p.csv.replaced", "p.csv.replaced-2"):
        printed = command(f"{STUCK} --seed 1 --out p.csv --overwrite", code=1)
        assert re.search(rf"kept .*p\.csv .*{folder}\n", printed)
        assert "--resume" not in printed
    command(f"{job} --overwrite")
    assert {path.name: path.read_bytes() for path in Path("p.csv.replaced").iterdir()} == old
    assert len(list(Path().glob("*.replaced*"))) == 2


def test_resume_is_advised_only_where_there_is_a_chain_to_resume(command):
    job = f"chain grid:4x4 --districts 2 {QUICK} --out p.jsonl"
    command("split grid:4x4 --engine reference --out p.jsonl")
    assert "--resume" not in command(job, code=1)
    command(f"{job} --overwrite")
    assert "--resume" in command(job, code=1)
    assert "resumed" in command(f"{job} --resume")


def test_a_tally_whose_name_has_a_line_break_is_written_and_resumed(command):
    path_json(**{"DEM\nvotes": [1, 2, 3, 4]})
    job = f"chain g.json --population TOTPOP --start CD --tally 'dem votes' 'DEM\nvotes' {QUICK}"
    command(f"{job} --out p.jsonl")
    assert "after 1 steps" in command(f"{job} --out p.jsonl --resume --steps 2")


def test_a_second_process_is_refused_and_sigterm_ends_the_first_as_ctrl_c_does(command, launch):
    job = f"split grid:6x6 --samples {10**9} --seed 1 --engine reference --out p.npz"
    run = launch(job)
    wait_for("p.npz.part", run)
    for other in (f"{job} --overwrite", "chain grid:4x4 --districts 2 --out p.npz --resume"):
        assert re.search(r"another process.* p.npz", command(other, code=1))
    run.send_signal(signal.SIGTERM)
    assert run.wait(TIMEOUT_SECONDS) == 130
    (said,) = run.stderr.read().splitlines()
    assert "interrupted" in said
    plans = np.load("p.npz")["assignments"]
    command(f"{job} --samples {len(plans)} --out whole.jsonl")
    assert plans.tolist() == [line["assignment"] for line in json_lines("whole.jsonl")]
    assert Path("p.npz.stats.csv").read_text() == Path("whole.jsonl.stats.csv").read_text()
    assert [*Path().glob("*.part"), *Path().glob(".*")] == []


def test_sigterm_that_comes_twice_as_timeout_sends_it_interrupts_once(monkeypatch):
    def sigterm_interrupts():
        try:
            signal.raise_signal(signal.SIGTERM)
        except KeyboardInterrupt:
            return True
        return False

    # The second comes a millisecond after the first, by this clock.
    monkeypatch.setattr(signals, "time", SimpleNamespace(monotonic=count(step=0.001).__next__))
    with signals.stopping_on_signals():
        assert [sigterm_interrupts(), sigterm_interrupts()] == [True, False]


def test_a_signal_waits_for_the_file_that_is_being_made(command, monkeypatch):
    def interrupted(*arguments):
        signal.raise_signal(signal.SIGTERM)
        write(*arguments)

    write = plan_files.write_npz
    monkeypatch.setattr(plan_files, "write_npz", interrupted)
    command("split grid:4x4 --samples 3 --engine reference --out p.npz", code=130)
    assert np.load("p.npz")["assignments"].shape == (3, 16)
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


FORKING = f"""
import multiprocessing, dualwalk as dw

def work(seed):
    # On more cores a spare batch could still hold a lock at the fork.
    return dw.split(dw.grid(6, 6), seed=seed, cores=1).assignments.sum()

def in_a_child():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply_async(work, [1]).get({TIMEOUT_SECONDS})

print(in_a_child(), work(1))
in_a_child()
"""


@pytest.mark.slow
def test_a_child_forked_after_use_is_told_to_use_spawn():
    done = subprocess.run([sys.executable, "-c", FORKING], capture_output=True, text=True)
    assert done.stdout == "18 18\n"
    assert 'get_context("spawn")' in done.stderr.splitlines()[-1]


JUDGE = "judge county.json --population TOTPOP --plan CD --epsilon 0.1 --seed 1 --sampler chain"


def test_findings_are_printed_and_other_reports_written_if_one_cannot_be(command, monkeypatch):
    def full_for_a(draft, path):
        if path.name == "a.json":
            raise OSError(errno.ENOSPC, "No space left on device")
        return replace(draft, path)

    replace = Path.replace
    monkeypatch.setattr(Path, "replace", full_for_a)
    said = command(f"{JUDGE} --max-steps 50 --verbose --out a.json b.json", 1)
    finding = json.loads(Path("b.json").read_text())["plans"][0]["findings"][-1]
    assert " ".join(finding.split()) in " ".join(said.split())
    assert re.search(r"a.json: No space", said)
    assert [line for line in said.splitlines() if line.startswith("wrote")] == [
        "wrote       b.json"
    ]


def test_saved_is_said_only_of_what_was(command, monkeypatch):
    def full(journal, piece):
        with disk.writing(journal.path):
            raise OSError(errno.ENOSPC, "No space left on device")

    said = command(f"{JUDGE} --max-steps 1000 --effective 9000 --save p.ben", 3)
    assert "\nsaved       p-0.ben to p-3.ben" in said
    before = contents()
    monkeypatch.setattr(disk.Journal, "append", full)
    said = command(f"{JUDGE} --max-steps 1250 --effective 9000 --save p.ben --resume", 1)
    assert "\nsaved" not in said
    assert re.search(r"not saved .*p.ben: No space", said)
    assert re.search(r"p-0.ben to p-3.ben.* 4 chains.* 1,000 steps", said)
    assert contents() == before


def test_what_a_killed_save_left_is_cleared_by_the_next(command):
    for name in (".p.ben.ab12_x9z/p-0.ben", ".p.ben.backup01/notes.txt", ".q.ben.ab12_x9z/q-0.ben"):
        Path(name).parent.mkdir()
        saved(name, "left")
    command(f"{JUDGE} --max-steps 50 --save p.ben", 3)
    assert sorted(map(str, Path().glob(".*"))) == [".p.ben.backup01", ".q.ben.ab12_x9z"]


def test_a_signal_waits_for_the_end_of_an_import(folder, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    saved("slow_library.py", "import signal\nsignal.raise_signal(signal.SIGTERM)\nis_whole = True")

    def import_and_wait():
        with signals.stopping_on_signals():
            import_module("slow_library")
            Event().wait(TIMEOUT_SECONDS)

    with pytest.raises(KeyboardInterrupt):
        import_and_wait()
    assert sys.modules.pop("slow_library").is_whole


def test_a_signal_that_lands_in_a_finalizer_is_not_lost():
    class Signalling:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    def drop_and_wait():
        with signals.stopping_on_signals():
            Signalling()
            Event().wait(TIMEOUT_SECONDS)

    with pytest.raises(KeyboardInterrupt):
        drop_and_wait()


def test_an_interrupt_that_a_library_turns_into_an_error_is_still_one(command, monkeypatch):
    def converting(*_, **__):
        try:
            signal.raise_signal(signal.SIGTERM)
        except KeyboardInterrupt:
            raise SystemError("initialization failed") from None

    monkeypatch.setattr("dualwalk.cli.reading.read_graph", converting)
    (said,) = command("inspect county.json", 130).splitlines()
    assert "interrupted" in said


@pytest.mark.parametrize("name", ["DEM$", "$x^{$", "Δημ", "民主"])
@pytest.mark.filterwarnings("error:Glyph")
def test_a_columns_name_is_plain_text_in_a_plot(command, monkeypatch, name):
    network = county_network()
    for _, data in network.nodes(data=True):
        data |= {name: data["DEM"], "R$": data["REP"]}
    saved("g.json", json.dumps(nx.adjacency_data(network)))
    monkeypatch.setitem(matplotlib.rcParams, "svg.fonttype", "none")
    job = "chain g.json --population TOTPOP --start CD --epsilon 0.1 --steps 10000 --seed 1"
    if "no font has" in command(f"{job} --tally '{name}' R$ --plot p.svg"):
        name = "[U+6C11][U+4E3B]"
    assert f">{name} as % of {name} + R$<" in Path("p.svg").read_text("utf-8")

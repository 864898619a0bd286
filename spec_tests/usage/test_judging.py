"""`judge`: what it reports, when it stops, and what it saves and reads."""

import gzip
import json
import re
import shlex
import signal
from itertools import islice
from pathlib import Path
from zipfile import ZipFile

import networkx as nx
import numpy as np
import pytest

import dualwalk as dw
from dualwalk.drawing import chains, smc_tasks
from dualwalk.drawing.settings import schedule
from dualwalk.files.records import file_hash
from dualwalk.judging import drawn as drawing
from dualwalk.saving import files as saving
from dualwalk.stored import files as stored_files
from dualwalk_reference.chance import STARTING_RUNS, Seeded

from ..support import assert_sound, county_network, data_file, json_lines
from .inputs import saved

LINE = "judge county.json --population TOTPOP --plan CD --votes DEM REP"
DRAWN = f"{LINE} --epsilon 0.1 --seed 1"
ASKED = {"votes": ("DEM", "REP"), "epsilon": 0.1, "seed": 1}
SHORT = {**ASKED, "max_steps": 50}
KEYS = {"plan", "mean", "below", "equal", "error", "ess", "r_hat"}
COLUMNS = [node % 6 // 2 for node in range(36)]


@pytest.fixture(scope="module")
def graph():
    network = county_network()
    nx.set_node_attributes(network, {node: int(node[2]) // 2 for node in network}, "COUNTY")
    return dw.from_networkx(network, "TOTPOP")


def report_in(path):
    return json.loads(Path(path).read_text(), parse_constant=pytest.fail)


def files(pattern):
    return {path.name: path.read_bytes() for path in sorted(Path().glob(pattern))}


def interrupting(monkeypatch, module, name, after):
    """Ctrl-C comes at that function's next call after so many."""
    function, calls = getattr(module, name), iter(range(after))

    def interrupted(*arguments):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return function(*arguments)

    monkeypatch.setattr(module, name, interrupted)


@pytest.mark.parametrize("sampler", ["auto", "chain"])
def test_a_report_converges_and_its_command_repeats_it_on_other_cores(command, sampler):
    said = command(
        f"{LINE} --epsilon 0.1 --seed 3 --counties id:2 --sampler {sampler} --out a.json"
    )
    report = report_in("a.json")
    assert (report["format"], report["version"], report["converged"]) == (
        "dualwalk-report",
        1,
        True,
    )
    watched = ["share_1", "share_2", "share_3", "cut_edges"]
    others = ["seats", "efficiency_gap", "mean_median", "partisan_bias"]
    others += ["county_splits", "divided_counties"]
    assert set(report["statistics"]) == {*watched, *others}
    assert all(set(statistic) >= KEYS for statistic in report["statistics"].values())
    assert all(report["statistics"][name]["r_hat"] <= 1.05 for name in watched)
    assert all(report["statistics"][name]["ess"] >= 400 for name in watched)
    assert report["statistics"]["cut_edges"]["plan"] == 12
    assert "intent" in said
    check = report["diagnostics"]["check"]
    assert {check["sampler"], report["ensemble"]["sampler"]} == {"chain", "smc"}
    assert (check["outcome"], check["ess"] >= 50) == ("confirmed", True)
    assert "confirmed the figures" in report["status"]
    command(report["command"].removeprefix("dualwalk ") + " --cores 1 --out b.json")
    assert Path("a.json").read_bytes() == Path("b.json").read_bytes()


def test_the_librarys_call_repeats_its_report_with_a_seed_that_was_drawn(graph):
    report = dw.judge(graph, ["CD", "COUNTY"], **{**SHORT, "seed": None}, group="DEM/TOTPOP")
    again = eval(report.to_dict()["command"], {"dualwalk": dw, "graph": graph})
    assert again.to_dict() == report.to_dict()
    assert again.seed == report.seed


def test_the_ensemble_is_of_chains_from_unrelated_starts_less_their_warm_up(folder, graph):
    """They are drawn in several rounds, and what the first ones kept is thinned by the last."""
    limits = {"max_steps": 1600, "effective": 9000}
    report = dw.judge(graph, "CD", **ASKED, **limits, sampler="chain", save="p.jsonl")
    asked = {"seed": Seeded(1).at(STARTING_RUNS).key, "region_choice": "uniform", "runs": 4}
    starts = dw.smc(graph, 3, 1000, epsilon=0.1, **asked).resampled(1).assignments
    assert len({start.tobytes() for start in starts}) == 4
    cut_edges = []
    for index, start in enumerate(starts):
        run = dw.chain(
            graph, start, 1600, epsilon=0.1, seed=1, variant="merge-split", chains=index + 1
        )
        steps = [step for step in run if step.chain == index][323::4]
        lines = json_lines(f"p-{index}.jsonl")
        assert [line["assignment"] for line in lines] == [
            step.assignment.tolist() for step in steps
        ]
        cut_edges += [step.cut_edges for step in steps]
    found = report.statistics["cut_edges"]
    assert found.mean == pytest.approx(np.mean(cut_edges))
    assert (found.below, found.equal) == (
        np.mean(np.less(cut_edges, 12)),
        np.mean(np.equal(cut_edges, 12)),
    )


@pytest.mark.parametrize("districts", [2, 14, 203])
def test_a_longer_chain_keeps_no_early_step_that_a_shorter_one_dropped(districts):
    lengths = [*islice(schedule(1000), 41), 4096, 4097, 8193, 7]
    for short, long in ((one, other) for one in lengths for other in lengths if one < other):
        old, new = (chains.kept_steps(size, districts, 400) for size in (short, long))
        assert len(new) <= 4096
        early = range(new.start, short + 1, new.step)
        assert new.step % old.step == 0
        assert not early or (early[0] in old and early[-1] in old)


def test_faults_of_a_plan_are_reported_and_not_refused(graph):
    lopsided, broken = [1] * 6 + [2] * 12 + [3] * 18, [1] * 6 + [2] * 12 + [3] * 12 + [1] * 6
    plans = {"lopsided": lopsided, "broken": broken, "rows": "CD", "columns": COLUMNS}
    report = dw.judge(graph, plans, counties="COUNTY", **SHORT)
    faults = {plan.name: " ".join(plan.faults) for plan in report.plans}
    excess = 3 * graph.weights[18:].sum() / graph.weights.sum() - 1
    assert re.search(f"{excess:.1%} off balance.* 2 of .*3 districts", faults["lopsided"])
    assert re.search(r"1 district in pieces.* graph \(1\)", faults["broken"])
    assert faults["rows"].startswith("It splits counties")
    assert faults["columns"] == ""
    assert "law" not in " ".join(faults.values())  # A court would read it as a statute.
    assert report.plans[1].pieces.tolist() == [2, 1, 1]
    assert [plan.statistics["county_splits"].plan for plan in report.plans] == [6, 6, 6, 0]
    assert report.statistics is report.plans[0].statistics
    assert all(fault in str(report) for fault in faults.values())


def test_ranks_are_named_and_taken_together(folder, graph):
    report = dw.judge(graph, ["CD", COLUMNS], **ASKED, sampler="chain", save="p.npz")
    plans = [*np.concatenate([np.load(f"p-{index}.npz")["assignments"] for index in range(4)])]
    plans.append(np.subtract(graph.columns["CD"], 1))
    first, second = (
        np.array([np.bincount(plan, graph.columns[name]) for plan in plans])
        for name in ASKED["votes"]
    )
    shares = np.sort(first / (first + second))
    distances = np.sqrt((((shares - shares[:-1].mean(0)) / shares[:-1].std(0)) ** 2).mean(axis=1))
    found = report.plans[0].rank_distances["share"]
    assert found.plan == pytest.approx(distances[-1])
    assert found.below == pytest.approx(np.mean(distances[:-1] < distances[-1] - 1e-12))
    nearest = plans[distances[:-1].argmin()]
    assert dw.judge(graph, nearest, **ASKED).plans[0].rank_distances["share"].verdict == "usual"
    lowest = report.plans[1].statistics["share_1"]
    assert lowest.plan > lowest.quantiles[0.975]
    assert "higher at rank 1" in report.to_dict()["plans"][1]["findings"][2]


def test_a_headline_that_finds_a_faulty_plan_unusual_says_that_it_is_faulty(graph):
    nested = list(map(int, "000000 011111 012222 012222 011122 001122".replace(" ", "")))
    report = dw.judge(graph, [[node % 3 for node in range(36)], nested], **ASKED).to_dict()
    broken, sound = (plan["findings"][0] for plan in report["plans"])
    assert all(" is unusual among" in text for text in (broken, sound))
    assert ["condition" in text for text in (broken, sound)] == [True, False]


def test_a_label_that_may_mark_unassigned_units_is_refused_until_it_is_renamed(graph):
    with pytest.raises(dw.InputError, match=r"district 0 .*unassigned: '000'"):
        dw.judge(graph, [0] + [1] * 17 + [2] * 18, **SHORT)
    assert dw.judge(graph, [3] + [1] * 17 + [2] * 18, **SHORT).plans[0].districts == (1, 2, 3)


def test_plans_come_from_columns_and_files_together(command, graph):
    Path("in").mkdir()
    rows = "".join(
        f"{node},{district}\n" for node, district in zip(graph.nodes, COLUMNS, strict=True)
    )
    saved("in/a.csv", "id,district\n" + rows + "WATER,9\n")
    saved("in/b.json", json.dumps({"assignment": dict(zip(graph.nodes, COLUMNS, strict=True))}))
    command(f"{DRAWN} --plan in/a.csv in/b.json --drop WATER --max-steps 50 --out r.json", 3)
    plans = report_in("r.json")["plans"]
    assert [plan["name"] for plan in plans] == ["CD", "a.csv", "b.json"]
    assert plans[0]["statistics"] != plans[1]["statistics"] == plans[2]["statistics"]
    by_id = dict(zip(graph.nodes, COLUMNS, strict=True))
    for form in ("in/b.json", Path("in/b.json"), ["in/b.json"], by_id, np.array([COLUMNS])):
        assert dw.judge(graph, form, **SHORT).to_dict()["statistics"] == plans[2]["statistics"]


@pytest.mark.parametrize(
    "flags", ["--max-steps 1", "--max-steps 60", "--sampler smc --max-steps 2"]
)
def test_a_run_cut_short_says_so_first_and_exits_with_3(command, flags):
    said, report = command(f"{DRAWN} {flags} --out r.json", 3), report_in("r.json")
    assert "NOT CONVERGED" in said
    assert report["converged"] is False
    assert "--max-steps" in report["advice"][0]
    assert {statistic["verdict"] for statistic in report["statistics"].values()} == {"undecided"}
    assert "unusual" not in " ".join(report["plans"][0]["findings"])


@pytest.mark.parametrize("ending", ["ben", "csv"])
def test_resuming_gives_the_report_and_the_files_of_an_unbroken_run(command, monkeypatch, ending):
    asked = "--sampler chain --effective 9000"
    command(f"{DRAWN} {asked} --max-steps 1600 --save a.{ending} --out a.json", 3)
    with monkeypatch.context() as patch:
        interrupting(patch, drawing, "after", after=0)
        command(f"{DRAWN} {asked} --save b.{ending} --out b.json", 3)
    assert "--max-steps 1000 " in report_in("b.json")["command"]
    for steps in (1111, 1600):
        line = f"{LINE} --epsilon 0.1 --effective 9000 --max-steps {steps} --save b.{ending}"
        assert "resumed     after 4 chains" in command(f"{line} --resume --out b.json", 3)
    assert list(files("a*").values()) == list(files("b*").values())


@pytest.mark.parametrize(("sampler", "leader"), [("auto", "smc"), ("chain", "chain")])
def test_either_leader_resumes_after_ctrl_c_with_the_other_drawn_again(
    command, monkeypatch, sampler, leader
):
    monkeypatch.setattr(smc_tasks, "MOST_PILOT_PARTICLES", 10)
    line = f"{DRAWN} --sampler {sampler} --effective 900"
    command(f"{line} --save a.npz --out a.json")
    report = report_in("a.json")
    history = report_in("a-0.npz.run.json")["drawn"]["history"]
    assert history["leader"] == leader
    assert min(history["particles"]) == 10 < max(history["particles"])
    with monkeypatch.context() as patch:
        interrupting(patch, drawing, "after", after=1)
        command(f"{line} --save b.npz --out b.json", 3)
    assert "was interrupted" in report_in("b.json")["status"]
    assert "resumed     after" in command(f"{line} --save b.npz --out b.json --resume")
    assert report == report_in("b.json")
    assert list(files("a-*.json").values()) == list(files("b-*.json").values())
    assert len(files("b-*.npz")) == report["ensemble"]["count"]


def test_a_drawing_that_a_limit_has_steered_begins_again_when_that_is_raised(command):
    line = f"{DRAWN} --effective 5000"
    command(f"{line} --max-steps 30 --save a.ben", 3)
    assert "drawn again" in command(f"{line} --max-steps 40 --save a.ben --resume --out a.json", 3)
    command(f"{line} --max-steps 40 --out b.json", 3)
    assert report_in("a.json") == report_in("b.json")


def test_saved_runs_count_by_the_weights_in_their_records(folder, graph):
    report = dw.judge(graph, "CD", **SHORT, sampler="smc", effective=50, save="p.npz")
    count = report.to_dict()["ensemble"]["count"]
    weights = np.exp(
        [report_in(f"p-{run}.npz.run.json")["drawn"]["log_weight"] for run in range(count)]
    )
    drawn = dw.smc(graph, 3, 50, epsilon=0.1, seed=1, runs=count, region_choice="uniform")
    assert weights == pytest.approx(50 * np.exp(drawn.log_totals))
    means = drawn.resampled().cut_edges.reshape(count, -1).mean(axis=1)
    assert report.statistics["cut_edges"].mean == pytest.approx(np.average(means, weights=weights))
    assert report.statistics["cut_edges"].mean != pytest.approx(means.mean())


@pytest.mark.parametrize(
    ("name", "flags"), [("chains", "--max-steps 4000"), ("runs", "--max-steps 100")]
)
def test_what_an_earlier_release_saved_opens_and_goes_on_by_its_sampler(command, name, flags):
    ZipFile(Path(__file__).parent / "stored_version_1" / "judged.zip").extractall()
    before, old = report_in(f"{name}.json"), files(f"{name}-?.ben")
    line = f"{LINE} --effective 100 --ensemble {' '.join(old)} --out read.json"
    command(line, 0 if before["diagnostics"]["ess"] >= 100 and before["converged"] else 3)
    for score, fields in report_in("read.json")["statistics"].items():
        expected = before["statistics"][score]
        # That release allowed for unseen plans by the score's own effective samples.
        own, fewest = expected["ess"], min(expected["ess"], before["diagnostics"]["ess"])
        expected["error"] = (expected["error"] ** 2 - (1.5 / own) ** 2 + (1.5 / fewest) ** 2) ** 0.5
        for field in KEYS:
            assert fields[field] == pytest.approx(expected[field])
    for _ in range(2):
        said = command(f"{DRAWN} {flags} --save {name}.ben --resume --out new.json")
        assert ("an earlier release began" in said, "drawn again" in said) == (True, False)
    after, record = report_in("new.json"), report_in(f"{name}-0.ben.run.json")
    assert after["ensemble"]["sampler"] == before["ensemble"]["sampler"]
    assert after["ensemble"]["plans"] > before["ensemble"]["plans"]
    assert after["diagnostics"]["check"]["number"] >= 4
    assert "log_weight" not in record["drawn"]
    if name == "runs":
        assert record["settings"]["region_choice"] == "seats"
        assert files("runs-?.ben") == old


def test_saved_plans_are_never_mixed_or_lost(command):
    line = f"{DRAWN} --sampler chain --max-steps 50 --save p.ben"
    command(f"{line} --chains 5", 3)
    before = files("p-*")
    assert re.search(r"p-0.ben exists.* --resume", command(line, 1))
    for change, cause in [
        ("--chains 4", "chains"),
        ("--chains 5 --seed 2", "seed"),
        ("--chains 5 --epsilon 0.2", "--epsilon"),
        ("--chains 5 --votes REP DEM", "--votes.* --ensemble"),
        ("--chains 5 --max-steps 40", "50.* --max-steps"),
        ("--chains 5 --effective 10", "--effective 400"),
    ]:
        assert re.search(f"cannot resume.*{cause}", command(f"{line} --resume {change}", 1))
    assert files("p-*") == before
    Path("p-2.ben").write_bytes(before["p-2.ben"][:-9])
    assert "drawn again" in command(f"{line} --chains 5 --resume", 3)
    assert files("p-*") == before
    command(f"{line} --overwrite", 3)
    assert [name for name in files("*p-*") if name.startswith("p-4")] == []


@pytest.mark.parametrize("sampler", ["chain", "smc"])
def test_a_saved_ensemble_gives_the_same_figures_and_serves_another_election(
    folder, graph, sampler
):
    drawn = dw.judge(graph, "CD", **ASKED, counties="COUNTY", sampler=sampler, save="p.ben")
    paths = sorted(Path().glob("p-*.ben"), reverse=True)
    assert_sound(graph, list(dw.read_ensemble(paths[0], graph))[:20], 3, 0.1)
    read = dw.judge(graph, "CD", votes=("DEM", "REP"), counties="COUNTY", ensemble=paths)
    assert read.converged
    assert "They were saved from" in read.to_dict()["ensemble"]["text"][0]
    assert read.statistics == drawn.statistics
    assert read.plans[0].rank_distances == drawn.plans[0].rank_distances
    assert "confirmed the figures" in str(read)
    assert read.to_dict()["law"] == drawn.to_dict()["law"]
    assert read.plans[0].faults == drawn.plans[0].faults
    other = dw.judge(graph, "CD", votes=("REP", "DEM"), ensemble=paths).statistics
    (advice, _) = dw.judge(graph, "CD", ensemble=paths, effective=10**6).to_dict()["advice"]
    assert re.search(r"--resume.* --effective", advice)
    assert other["share_3"].mean == pytest.approx(1 - drawn.statistics["share_1"].mean)


def test_files_that_are_not_the_ensembles_are_never_lost(command):
    line, others = f"{DRAWN} --max-steps 50 --save p.jsonl", ("p-1.jsonl", "p-2024.jsonl", "r.json")
    for name in others:
        saved(name, "precious")
    assert "p-1.jsonl exists" in command(line, 1)
    assert "p-1.jsonl exists" in command(f"{line} --resume", 1)
    assert "r.json exists" in command(f"{DRAWN} --save typo.ben --resume --out r.json", 1)
    assert all(Path(name).read_text() == "precious" for name in others)
    assert re.search(r"other files +p-2024.jsonl", command(f"{line} --overwrite", 3))
    assert Path("p-2024.jsonl").read_text() == "precious"


@pytest.mark.parametrize(("fault", "code"), [(KeyboardInterrupt, 3), (OSError("disk full"), 1)])
def test_a_finished_run_keeps_its_report_whatever_befalls_the_saving(
    command, monkeypatch, fault, code
):
    write, faults = saving.write_record, [fault]

    def failing_once(*arguments):
        if faults:
            raise faults.pop()
        write(*arguments)

    monkeypatch.setattr(saving, "write_record", failing_once)
    command(f"{DRAWN} --sampler chain --max-steps 50 --save p.ben --out r.json", code)
    assert report_in("r.json")["ensemble"]["size"] == 50
    assert len(files("p-?.ben")) == (4 if code == 3 else 0)


def test_stored_plans_cannot_pass_by_being_copied_stuck_or_padded(folder, graph):
    dw.judge(graph, "CD", **ASKED, sampler="chain", save="p.jsonl")
    lines = [[line["assignment"] for line in json_lines(f"p-{index}.jsonl")] for index in range(4)]

    def judged(*sequences):
        paths = [
            saved(f"{at}.jsonl", "\n".join(map(json.dumps, sequence)))
            for at, sequence in enumerate(sequences)
        ]
        return dw.judge(graph, "CD", votes=("DEM", "REP"), ensemble=paths, drawn_by="chain")

    assert judged(*lines).converged
    assert not judged([COLUMNS] * 900 + lines[0], *lines[1:]).converged
    assert "ever varied" in judged([COLUMNS] * 500).to_dict()["status"]
    assert not judged([COLUMNS] * 500).converged
    assert re.search(r"1\.jsonl .* 5 plans", str(judged(lines[0], lines[1][:5])))
    assert "off balance" in judged([[0] * 6 + [1] * 12 + [2] * 18]).to_dict()["status"]
    with pytest.raises(dw.InputError, match="hold the same draws"):
        judged(lines[0], (2 - np.array(lines[0][3:-7])).tolist())
    with pytest.raises(dw.InputError, match="takes the paths"):
        dw.judge(graph, "CD", ensemble=dw.read_ensemble("p-0.jsonl", graph))


def test_stored_plans_need_only_the_count_of_steps_from_a_checkpoint(command, graph):
    command(
        "chain county.json --population TOTPOP --start CD --epsilon 0.1 --steps 40 --seed 1 "
        "--out p.jsonl"
    )
    before = dw.judge(graph, "CD", ensemble="p.jsonl").to_dict()
    checkpoint = json.loads(Path("p.jsonl.checkpoint.json").read_text())
    del checkpoint["plan"]
    saved("p.jsonl.checkpoint.json", json.dumps(checkpoint))
    assert dw.judge(graph, "CD", ensemble="p.jsonl").to_dict() == before


@pytest.mark.parametrize(
    ("job", "name", "message"),
    [
        ("chain {} --districts 2 --steps 40 --out p.jsonl", "p.jsonl", "39 of the 40 plans"),
        ("smc {} --districts 2 --particles 40 --out p.jsonl", "p.jsonl", "39 of the 40 plans"),
        ("split {} --samples 40 --out p.jsonl", "p.jsonl", "39 of the 40 plans"),
        ("judge {} --plan CD --effective 9 --save p.jsonl", "p-0.jsonl", "has changed since"),
    ],
)
def test_a_record_vouches_for_a_gzipped_file_but_not_a_filtered_one(
    command, graph, job, name, message
):
    command(job.format("county.json --population TOTPOP --epsilon 0.1 --seed 1"))
    plan = "CD" if job.startswith("judge") else [0] * 18 + [1] * 18
    whole = Path(name).read_bytes()
    zipped = saved(f"{name}.gz", gzip.compress(whole))
    assert dw.judge(graph, plan, ensemble=zipped).to_dict()["law"]["name"]
    filtered = whole.partition(b"\n")[2]
    for path in (saved(name, filtered), saved(f"{name}.gz", gzip.compress(filtered))):
        with pytest.raises(dw.InputError, match=message):
            dw.judge(graph, plan, ensemble=path)
    Path(f"{name}.run.json").unlink()
    assert dw.judge(graph, plan, ensemble=name).to_dict()["law"]["name"] is None


def test_stored_chains_in_which_one_district_never_moves_do_not_pass(folder, graph):
    """The top rows have the lowest share that any district can."""
    start, rest = np.repeat([7, 8, 9], 12), dw.grid(4, 6)
    for seed in range(4):
        drawn = dw.split(rest, 400, epsilon=0.1, seed=seed).assignments
        plans = [start.tolist(), *([7] * 12 + (split + 8).tolist() for split in drawn)]
        saved(f"{seed}.jsonl", "\n".join(map(json.dumps, plans)))
    paths = sorted(Path().glob("?.jsonl"))
    assert not dw.judge(graph, "CD", ensemble=paths).converged
    report = dw.judge(graph, [9 - start, COLUMNS], votes=("DEM", "REP"), ensemble=paths)
    assert not report.converged
    assert re.search(r"DEM share.* rank 1 never varied", str(report))
    for cause in ("one plan", "under judgment"):
        assert re.search(f"Caution.* began .*{cause}", str(report))
    assert "infinite" not in str(report)


def test_a_report_hashes_what_its_law_depends_on_whether_drawn_or_stored(folder, graph):
    report = dw.judge(graph, "CD", **SHORT, counties="COUNTY", save="p.npz").to_dict()
    files = sorted(Path().glob("p-*.npz"))
    read = dw.judge(graph, "CD", ensemble=files).to_dict()
    assert report["counties"]["kept_whole"] == read["counties"]["kept_whole"] is not None
    assert read["ensemble"]["files"][0]["record_sha256"] == file_hash(Path("p-0.npz.run.json"))


def test_a_group_named_like_a_party_has_its_own_finding(graph):
    report = dw.judge(graph, "CD", **ASKED, group="DEM/TOTPOP")
    headline, _, of_party, of_group, *_ = report.to_dict()["plans"][0]["findings"]
    for topic in ("partisan scores", "shares of groups"):
        assert re.search(rf"\d%[^.%]* {topic}", headline)
    assert all("DEM share" in finding for finding in (of_party, of_group))
    assert ("TOTPOP" in of_party, "TOTPOP" in of_group) == (False, True)


def test_rules_that_no_plan_meets_get_advice_that_can_be_followed():
    star = dw.from_networkx(nx.star_graph(3))
    with pytest.raises(dw.NoSplitError, match=r"\(seed 1\).* raise `epsilon`") as caught:
        dw.judge(star, [0, 0, 1, 1], sampler="smc", seed=1)
    assert "max_attempts" not in str(caught.value)


def test_a_stored_chain_loses_its_warm_up_and_states_its_own_law(command):
    chain = "chain county.json --population TOTPOP --start CD --epsilon 0.1 --seed 1"
    command(f"{chain} --steps 100 --chains 2 --out p.ben")
    rows = [np.loadtxt(f"p-{index}.ben.stats.csv", delimiter=",", skiprows=1) for index in (0, 1)]
    for flag, first in (("", 20), ("--warm-up 0.5", 50)):
        said = command(f"{LINE} --ensemble p-0.ben p-1.ben {flag} --out r.json --overwrite", 3)
        report = report_in("r.json")
        assert report["statistics"]["cut_edges"]["mean"] == pytest.approx(
            np.array(rows)[:, first:, 2].mean()
        )
    assert (report["law"]["name"], report["law"]["epsilon"]) == ("recom", 0.1)
    one_start, judged_start = report["cautions"][:2]
    assert ("one plan" in one_start, "under judgment" in judged_start) == (True, True)
    assert one_start in " ".join(said.split())
    assert "same draws" in command(f"{LINE} --ensemble p-0.ben ./p-0.ben", 1)
    command(f"{chain} --steps 100 --variant merge-split --out q.ben")
    assert "different laws" in command(f"{LINE} --ensemble p-0.ben q.ben", 1)


def test_stored_runs_keep_their_weights_and_one_alone_has_no_error(command, graph):
    smc = "smc county.json --population TOTPOP --districts 3 --epsilon 0.1 --seed 1"
    command(f"{smc} --particles 100 --runs 3 --out p.ben")
    drawn = dw.smc(graph, 3, 100, epsilon=0.1, seed=1, runs=3)
    found = dw.judge(graph, "CD", ensemble=[f"p-{run}.ben" for run in range(3)]).statistics
    assert found["cut_edges"].mean == pytest.approx(drawn.estimate(drawn.cut_edges).mean)
    assert found["cut_edges"].equal == pytest.approx(drawn.estimate(drawn.cut_edges == 12).mean)
    command(f"{LINE} --ensemble p-0.ben --effective 1 --out r.json", 3)
    assert report_in("r.json")["statistics"]["cut_edges"]["error"] is None


def test_another_tools_plans_all_count_and_their_law_is_not_guessed(folder, graph):
    rows = list(graph.columns["CD"])
    saved("p.jsonl", "\n".join(map(json.dumps, [rows] * 3 + [COLUMNS] * 9)))
    report = dw.judge(graph, "CD", votes=("DEM", "REP"), ensemble="p.jsonl")
    assert (report.statistics["share_1"].below, report.statistics["share_1"].equal) == (0, 0.25)
    assert report.to_dict()["law"]["name"] is None
    assert not report.converged


def test_long_stored_chains_are_thinned_evenly(folder, graph, monkeypatch):
    monkeypatch.setattr(stored_files, "MOST_CELLS", 1)
    rows = list(graph.columns["CD"])
    saved("p.jsonl", "\n".join(map(json.dumps, ([rows] + [COLUMNS] * 3) * 700)))
    report = dw.judge(graph, "CD", votes=("DEM", "REP"), ensemble="p.jsonl")
    assert report.to_dict()["ensemble"]["files"][0]["spacing"] == 4
    assert (report.to_dict()["ensemble"]["plans"], report.statistics["share_1"].equal) == (700, 1)


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["chain", "smc"])
def test_a_hinge_shapes_the_ensemble_and_is_in_the_law(graph, sampler):
    asked = {**ASKED, "group": ("DEM", "TOTPOP"), "sampler": sampler}
    plain = dw.judge(graph, "CD", **asked).statistics["group_share_1"]
    report = dw.judge(graph, "CD", **asked, hinges=[("DEM/TOTPOP", 0.16, 20)])
    assert report.statistics["group_share_1"].mean > plain.mean + 10 * plain.mean_error
    assert "20 × √max(0, 0.16 − DEM/TOTPOP)" in " ".join(report.to_dict()["law"]["text"])
    unscored = dw.judge(graph, "CD", **SHORT, hinges=[("DEM/TOTPOP", 0.16, 20)]).to_dict()
    assert unscored["columns"] == report.to_dict()["columns"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--plan NOPE", "no column 'NOPE'"),
        ("--plan lon", "CD has 3, lon has 6"),
        ("--votes DEM dem", "two different columns"),
        ("--group TOTPOP/DEM", "--group TOTPOP/DEM .*no share"),
        ("--epsilon 0", "cannot be shared"),
        ("--chains 1", "at least 2"),
        ("--resume", "needs the --save"),
        ("--warm-up 0.1", "is for --ensemble"),
        ("--ensemble two.jsonl --save p.ben", "--save is for drawing"),
        ("--ensemble two.jsonl --warm-up 20", "such as 0.2"),
        ("--ensemble two.jsonl", "two.jsonl.* 2 districts.* 3$"),
        ("--ensemble mixed.jsonl", "mixed.jsonl.* another order"),
        ("--out r.pdf", r"r\.pdf.*\.html, \.json"),
        ("--out county.json --overwrite", "it is the input"),
        ("--save p.txt", "cannot tell the format"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_drawn(command, flags, message):
    saved("two.jsonl", json.dumps([0] * 18 + [1] * 18))
    saved("mixed.jsonl", json.dumps([(node + node // 6) % 3 for node in range(36)]))
    assert re.search(message, command(f"{DRAWN} {flags}", 1))


@pytest.mark.parametrize("name", ["votes", "group"])
@pytest.mark.parametrize("given", [{"DEM", "TOTPOP"}, (np.ones(36), np.ones(36)), 5, "DE"])
def test_columns_must_be_named_in_order(graph, name, given):
    with pytest.raises(dw.InputError, match="two columns"):
        dw.judge(graph, "CD", **{name: given})


@pytest.mark.slow
def test_a_signal_ends_a_real_run_with_a_report(launch):
    process = launch(f"{DRAWN} --sampler chain --effective 1000000 --save p.ben --out r.html")
    assert any(line.startswith("so far") for line in process.stdout)
    process.send_signal(signal.SIGINT)
    assert process.wait() == 3
    assert "Not converged" in Path("r.html").read_text("utf-8")
    assert len(files("p-?.ben")) == 4


@pytest.mark.slow
def test_pennsylvania_with_counties_cut_short_has_not_converged(command):
    path = shlex.quote(str(data_file("pa_vtd_2020.json")))
    flags = "--plan SEED --votes DEM REP --counties county --seed 1 --max-steps 4000"
    command(f"judge {path} --population TOTPOP {flags} --out r.json", 3)
    assert report_in("r.json")["diagnostics"]["r_hat"] > 1.05


@pytest.mark.slow
def test_iowas_enacted_plan_is_judged():
    graph = dw.read_graph(data_file("ia_county_2010.json"), "TOTPOP")
    report = dw.judge(graph, "CD", votes=("DEM", "REP"), seed=1)
    assert report.converged
    assert (report.plans[0].faults, report.statistics["cut_edges"].plan) == ((), 47)

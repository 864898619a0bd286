"""A problem is a list of rules, however they are given, and a new rule is one file."""

import json
import os
import pickle
import re
import shutil
import subprocess
from pathlib import Path

import jax.numpy as jnp
import networkx as nx
import numpy as np
import pytest

import dualwalk as dw

from ..support import COMMAND, county_network
from .manual import EXAMPLE, text_of

HINGE, PRICE = dw.Hinge("DEM/TOTPOP", 0.2, 50), dw.SplitPrice("TOWN", 0.7)
JUDGED = {"votes": ("DEM", "REP"), "seed": 1, "max_steps": 50}


def lean(sums):
    return sums["REP"] ** 2 / 10**6


@pytest.fixture(scope="module")
def graph():
    network = county_network()
    nx.set_node_attributes(network, {node: int(node[2]) // 2 for node in network}, "TOWN")
    return dw.from_networkx(network, "TOTPOP")


def plans_of(steps):
    return [step.assignment.tolist() for step in steps]


def test_the_older_arguments_build_the_same_rules(graph):
    stated = dw.Problem(
        graph,
        3,
        hinges=[("dem/totpop", "0.2", 50)],
        split_prices={"town": 0.7},
        tally=["REP"],
        penalty=lean,
    )
    assert stated.rules == (HINGE, dw.Penalty(lean), PRICE)
    assert stated == dw.Problem(graph, 3, rules=[PRICE, HINGE, dw.Penalty(lean)], tally=["REP"])
    assert (stated.hinges, stated.split_prices) == ((HINGE,), {"TOWN": 0.7})
    assert (HINGE.group, HINGE.total) == ("DEM", "TOTPOP")
    assert stated == dw.Problem(graph, 3, rules=stated.rules, tally=["REP"])
    assert stated == pickle.loads(pickle.dumps(stated))


def test_rules_add_to_the_older_arguments_and_tally_their_own_columns(graph):
    rules = iter([dw.Penalty(lean, tally="REP"), HINGE])
    problem = dw.Problem(graph, 3, hinges=[("REP/TOTPOP", 0.1, 1)], rules=rules)
    assert len(problem.rules) == 3
    assert list(problem.tallies) == ["REP", "TOTPOP", "DEM"]


def test_a_penalty_with_columns_of_its_own_sees_no_others(graph):
    of_all = dw.Penalty(lambda sums: sum(sums.values()) ** 2 / 10**6, "REP")
    alone, beside = (
        dw.smc(graph, 2, 30, epsilon=0.1, seed=1, rules=rules).weights
        for rules in ([of_all], [dw.Hinge("DEM/TOTPOP", 0.2, 0), of_all])
    )
    assert np.array_equal(alone, beside)
    assert np.ptp(alone) > 0


def test_each_rule_multiplies_a_plans_chance_by_its_own_factor(graph):
    """With two districts, a run's trees do not depend on the rules, so only the weights differ."""

    def drawn(*rules):
        return dw.smc(graph, 2, 30, epsilon=0.1, seed=1, tally=["DEM", "TOTPOP"], rules=rules)

    plain, ruled = drawn(), drawn(HINGE, PRICE, dw.Penalty(lean, ["REP"]))
    assert np.array_equal(plain.assignments, ruled.assignments)
    sums, towns = ruled.tallies, graph.columns["TOWN"]
    shortfall = np.maximum(0, 0.2 - sums["DEM"] / sums["TOTPOP"])
    splits = np.array([len(set(zip(towns, plan, strict=True))) - 3 for plan in plain.assignments])
    parts = [(50 * np.sqrt(shortfall)).sum(axis=1), 0.7 * splits, lean(sums).sum(axis=1)]
    assert all(np.ptp(part) > 0.01 for part in parts)
    expected = plain.weights * np.exp(-sum(parts))
    assert ruled.weights == pytest.approx(expected / expected.sum(), rel=1e-9, abs=0)


def test_every_sampler_takes_a_law_and_rules_beside_a_graph(graph):
    stated = {"epsilon": 0.1, "law": "seam-weighted", "rules": [PRICE]}
    problem = dw.Problem(graph, 3, **stated)
    assert np.array_equal(dw.seed_plan(graph, 3, seed=1, **stated), dw.seed_plan(problem, seed=1))

    def steps(subject, **given):
        return plans_of(dw.chain(subject, "CD", 30, seed=1, engine="reference", **given))

    def total(subject, *districts, **given):
        return dw.smc(subject, *districts, particles=20, seed=1, **given).log_total

    assert steps(graph, **stated) == steps(problem) != steps(graph, **stated | {"law": None})
    assert total(graph, 3, **stated) == total(problem) != total(graph, 3, **stated | {"rules": []})


@pytest.mark.slow
def test_a_report_states_the_rules_and_its_call_makes_it_again(graph):
    stated = {"epsilon": 0.1, "law": "seam-weighted", "rules": [HINGE, PRICE]}
    report = dw.judge(graph, "CD", **JUDGED, **stated).to_dict()
    law = report["law"]
    assert (law["name"], law["split_prices"]) == ("seam-weighted", {"TOWN": 0.7})
    assert law["hinges"] == [{"group": "DEM", "total": "TOTPOP", "target": 0.2, "strength": 50}]
    assert eval(report["command"], {"dualwalk": dw, "graph": graph}).to_dict() == report


def test_a_law_that_is_named_is_never_passed_over(graph):
    assert dw.chain(graph, "CD", 0, epsilon=0.1, law="tree-weighted").variant == "merge-split"
    with pytest.raises(dw.InputError, match=r"recom .*tree-weighted"):
        dw.chain(graph, "CD", 0, epsilon=0.1, law="tree-weighted", variant="recom")


@pytest.mark.parametrize("restated", [{"law": "tree-weighted"}, {"rules": [PRICE]}], ids=str)
def test_a_problem_takes_no_further_law_or_rules(graph, restated):
    problem, (name,) = dw.Problem(graph, 3, epsilon=0.1), restated
    calls = (dw.seed_plan,), (dw.chain, "CD", 1), (dw.smc, None, 5), (dw.judge, "CD")
    for sampler, *arguments in calls:
        with pytest.raises(dw.InputError, match=f"Problem.* {name}"):
            sampler(problem, *arguments, **restated)


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        (lambda: HINGE, "must be a list"),
        (lambda: [("DEM/TOTPOP", 0.2, 50)], "dualwalk.Hinge"),
        (lambda: [dw.Hinge], "dualwalk.Hinge"),
        (lambda: [dw.Hinge("DEM/TOTPOP", 50, 1)], "TARGET"),
        (lambda: [dw.Hinge("DEM/TOTPOP", 0.5, "much")], "'much'"),
        (lambda: [dw.Hinge("DEM/TOTPOP", 0.5, 10**400)], "finite"),
        (lambda: [lean], "dualwalk.Penalty"),
        (lambda: [HINGE, dw.Penalty(lambda sums: sums["DEM"], "REP")], "'DEM'"),
        (lambda: [dw.Hinge("DEM/VAP", 0.5, 1)], "'VAP'"),
        (lambda: [dw.Hinge(3, 0.5, 1)], "two columns"),
        (lambda: [dw.SplitPrice("TOWN", -1)], "0 to 100"),
        (lambda: [PRICE, dw.SplitPrice("town", 1)], "twice"),
        (lambda: [dw.Penalty(3)], "function"),
        (lambda: [dw.Penalty(lean)], "'REP'"),
        (lambda: [HINGE, dw.Penalty(lambda sums: None)], "None"),
        (lambda: [HINGE, dw.Penalty(lambda sums: jnp.ones(2))], "shape"),
    ],
)
def test_a_bad_rule_is_refused_when_the_problem_is_made(graph, rules, cause):
    with pytest.raises(dw.InputError, match=cause):
        dw.Problem(graph, 3, rules=rules())


def test_judge_refuses_a_rule_that_its_report_could_not_state(graph):
    class Stronger(dw.Hinge):
        def energy(self, sums):
            return 2 * super().energy(sums)

    for rule in (dw.Penalty(lean, ["REP"]), Stronger("DEM/TOTPOP", 0.2, 50)):
        with pytest.raises(dw.InputError, match=f"{type(rule).__name__}.* report"):
            dw.judge(graph, "CD", epsilon=0.1, rules=[rule])
    with pytest.raises(dw.InputError, match=r"`rules`.*`ensemble`"):
        dw.judge(graph, "CD", rules=[HINGE], ensemble="plans.ben")


CHAIN = "chain county.json --population TOTPOP --start CD --epsilon 0.1 --engine reference"
STORED = "judge county.json --population TOTPOP --plan CD --ensemble"
ENTRY = {"group": "DEM", "total": "TOTPOP", "target": 0.2, "strength": 50}


@pytest.mark.parametrize(
    "unknown",
    [
        {"margins": [{"strength": 1}]},
        {"hinges": [ENTRY | {"power": 2}]},
        {"hinges": [ENTRY | {"target": "0.2"}]},
        {"hinges": {}},
    ],
    ids=str,
)
def test_no_part_of_a_recorded_rule_is_passed_over(command, unknown):
    line = f"{CHAIN} --hinge DEM/TOTPOP 0.2 50 --seed 1 --out p.jsonl"
    command(f"{line} --steps 3")
    record = json.loads((path := Path("p.jsonl.run.json")).read_text())
    assert record["settings"]["hinges"] == [ENTRY]
    record["settings"] |= unknown
    path.write_text(json.dumps(record))
    for refused in (f"{STORED} p.jsonl", f"{line} --steps 6 --resume"):
        assert "damaged" in command(refused, 1)
    assert json.loads(path.read_text()) == record


def test_stored_chains_share_a_law_whatever_the_order_of_their_rules(command):
    one, other = "--hinge DEM/TOTPOP 0.2 50", "--hinge REP/TOTPOP 0.3 1"
    for seed, rules in enumerate((f"{one} {other}", f"{other} {one}", f"{one} {other} {one}")):
        command(f"{CHAIN} --steps 20 {rules} --seed {seed} --out {seed}.jsonl")
    command(f"{STORED} 0.jsonl 1.jsonl", 3)
    assert "different laws" in command(f"{STORED} 0.jsonl 2.jsonl", 1)


def test_stored_plans_that_no_plan_could_balance_are_said_to_be_of_another_population(command):
    command(f"{CHAIN} --steps 3 --seed 1 --out p.jsonl")
    network = county_network()
    network.nodes[next(iter(network))]["TOTPOP"] = 10**6
    with pytest.raises(dw.InputError, match="another population"):
        dw.judge(dw.from_networkx(network, "TOTPOP"), "CD", ensemble="p.jsonl")


@pytest.mark.slow
def test_the_manuals_new_rule_needs_one_file_and_one_entry_in_the_table(command, folder):
    package = shutil.copytree(Path(dw.__file__).parent, folder / "changed" / "dualwalk")
    ((_, source),) = EXAMPLE.findall(text_of("docs/architecture.md"))
    (package / "rules" / "excess.py").write_text(source, "utf-8")
    table = (package / "rules" / "table.py").read_text("utf-8")
    table = re.sub(r"(?s)(\nRULES.*?)\n\)", r"\nfrom .excess import Excess\1 Excess)", table)
    (package / "rules" / "table.py").write_text(table, "utf-8")

    def changed(line, *codes):
        environment = os.environ | {"PYTHONPATH": str(package.parent)}
        words = [*COMMAND, *line.split(), "county.json", "--population", "TOTPOP"]
        done = subprocess.run(words, env=environment, capture_output=True, text=True)
        assert done.returncode in codes, done.stderr
        return done.stdout + done.stderr

    job, rule = "--epsilon 0.1 --seed 1", "--excess DEM 2000 0.01"
    changed(f"smc --districts 3 --particles 50 {job} {rule} --out p.npz", 0)
    by_hand = dw.Penalty(lambda sums: 0.01 * jnp.maximum(sums["DEM"] - 2000, 0), ["DEM"])
    graph = dw.read_graph("county.json", "TOTPOP")
    expected = dw.smc(graph, 3, 50, epsilon=0.1, seed=1, rules=[by_hand]).weights
    assert np.load("p.npz")["weights"] == pytest.approx(expected)
    assert rule in changed(f"smc --districts 3 --particles 50 {job} --out p.npz --resume", 1)

    judge = "judge --plan CD --votes DEM REP"
    changed(f"{judge} --save s.ben {job} {rule} --max-steps 50 --out drawn.json --quiet", 0, 3)
    changed(f"{judge} --ensemble s-0.ben s-1.ben --out stored.json --quiet", 3)
    drawn, stored = (json.loads(Path(f"{name}.json").read_text()) for name in ("drawn", "stored"))
    assert drawn["law"]["excesses"] == [{"column": "DEM", "limit": 2000, "strength": 0.01}]
    assert any("DEM − 2000" in sentence for sentence in drawn["law"]["text"])
    assert rule in drawn["command"]
    assert (stored["law"], stored["columns"]) == (drawn["law"], drawn["columns"])
    unchanged = f"{judge} county.json --population TOTPOP --ensemble s-0.ben"
    assert "newer dualwalk" in command(unchanged, 1)

"""A price on splits, and `towns_above`: from the arguments to records and reports."""

import logging
import re

import numpy as np
import pytest
from attrs import evolve

import dualwalk as dw
from dualwalk.analysis.pooling import RunSummary, flaw_of, pooled_draws
from dualwalk.analysis.scores import county_splits
from dualwalk.district_statistics.places import splits_of, splittable
from dualwalk.particles.runs import tilted
from dualwalk.particles.sampler import smc_task
from dualwalk.particles.scheduling import each_run
from dualwalk.reading.columns.labels import numbered
from dualwalk.reading.columns.place_labels import read_places
from dualwalk.running.workers import Placement
from dualwalk.verify import listed_problems

from ..support import data_file
from .towns import GRAPH, READ, read_json, save

TOWN = numbered(GRAPH.columns["TOWN"])[1]
CHAIN = f"chain {READ} --districts 3 --epsilon 0.1 --engine reference --seed 1 --out p.jsonl"


def priced(price, **more):
    return dw.Problem(GRAPH, 3, epsilon=0.1, split_prices={"TOWN": price}, **more)


def plans_of(problem, steps, **settings):
    return [step.assignment.tolist() for step in dw.chain(problem, "CD", steps, seed=1, **settings)]


def test_a_price_of_0_changes_no_draw_and_a_higher_one_splits_fewer_towns():
    assert plans_of(priced(0), 50) == plans_of(dw.Problem(GRAPH, 3, epsilon=0.1), 50)
    free, dear = (plans_of(priced(price), 60, engine="reference") for price in (0, 3))
    splits = [
        np.mean([county_splits(np.array(p), TOWN) for p in plans[30:]]) for plans in (free, dear)
    ]
    assert splits[1] < splits[0] - 1


def test_the_order_of_the_columns_does_not_matter_and_the_prices_are_copied():
    prices = {"TOWN": 0.5, "county": "1"}
    problem = dw.Problem(GRAPH, 3, epsilon=0.1, split_prices=prices)
    prices["TOWN"] = 9
    assert problem.split_prices == {"COUNTY": 1, "TOWN": 0.5}
    assert problem == dw.Problem(GRAPH, 3, epsilon=0.1, split_prices={"COUNTY": 1, "TOWN": 0.5})
    assert problem != priced(0.5) != priced(0.6)
    assert re.search(r"price +0\.5 .*TOWN", str(problem))


@pytest.mark.parametrize(
    ("prices", "cause"),
    [
        ({"TOWN": -1}, "from 0 to 100"),
        ({"TOWN": "cheap"}, "from 0 to 100"),
        ({"TOWN": float("nan")}, "from 0 to 100"),
        ({"TOWN": float("inf")}, "use `merge`"),
        ({"TOWNS": 1}, "no column 'TOWNS'"),
        ({"TOWN": 1, "town": 2}, "TOWN.* twice"),
        ("TOWN", "split_prices.* not 'TOWN'"),
        (0.5, "split_prices.* not 0.5"),
        ({3: 1}, "column.* not 3"),
    ],
)
def test_a_bad_price_is_refused(prices, cause):
    with pytest.raises(dw.InputError, match=cause):
        dw.Problem(GRAPH, 3, epsilon=0.1, split_prices=prices)


@pytest.mark.parametrize("variant", ["recom", "reversible"])
def test_only_merge_split_takes_a_price(variant):
    with pytest.raises(dw.InputError, match=f"{variant} .*price.* merge-split"):
        dw.chain(priced(1), "CD", 1, variant=variant)


def test_a_price_plays_no_part_in_the_tilt():
    tasks = (
        smc_task(priced(price, hinges=[("DEM/TOTPOP", 0.2, 50)]), 50, seed=1) for price in (0, 2)
    )
    free, dear = (tilted(task, Placement(cores=1)).tilt for task in tasks)
    assert free.slopes.any()
    assert (free.slopes.tolist(), free.offset) == (dear.slopes.tolist(), dear.offset)


def test_a_priced_chain_is_recorded_and_resumed_only_at_its_prices(command):
    save()
    printed = command(f"{CHAIN} --steps 5 --split-price TOWN 0.5")
    assert "merge-split" in printed
    assert re.search(r"price +0\.5 .*TOWN", printed)
    record = read_json("p.jsonl.run.json")
    (price,) = record["settings"]["split_prices"]
    assert (record["version"], price["column"], price["price"]) == (3, "TOWN", 0.5)
    for other in ("--variant merge-split", "--split-price TOWN 1", "--split-price COUNTY 0.5"):
        refusal = command(f"{CHAIN} --steps 9 --resume {other}", code=1)
        assert re.search(r"cannot resume.* --split-price TOWN 0\.5", refusal)
    assert "after 5 steps" in command(f"{CHAIN} --steps 9 --resume --split-price town .50")
    command(f"{CHAIN} --steps 5 --overwrite --split-price TOWN 0")
    assert read_json("p.jsonl.run.json")["version"] == 1
    assert "no --split-price" in command(f"{CHAIN} --resume --split-price TOWN 1", code=1)


@pytest.mark.slow
def test_judge_scores_the_priced_places_states_the_law_and_reads_it_back(command):
    save()
    judge = f"judge {READ} --plan CD --splits HOUSE"
    drawn = f"{judge} --epsilon 0.1 --effective 50 --seed 1 --save p.jsonl"
    command(f"{drawn} --split-price TOWN 1 --out r.json")
    report = read_json("r.json")
    assert (report["version"], report["law"]["split_prices"]) == (2, {"TOWN": 1})
    assert re.search(r"exp\(−1\)[^.]* TOWN", " ".join(report["law"]["text"]))
    assert "--split-price TOWN 1" in report["command"]
    ignored = [text for text in report["plans"][0]["findings"] if "no regard" in text]
    assert ignored
    assert all("HOUSE" in text for text in ignored)
    assert "--split-price TOWN 1" in command(f"{drawn} --resume", code=1)
    files = " ".join(f"p-{index}.jsonl" for index in range(report["ensemble"]["count"]))
    command(f"{judge} --ensemble {files} --effective 50 --out s.json")
    stored = read_json("s.json")
    assert stored["law"] == report["law"]
    assert stored["plans"] == report["plans"]
    assert "is for drawing" in command(f"{judge} --ensemble {files} --split-price TOWN 1", code=1)
    with pytest.raises(dw.InputError, match=r"Problem.*'TOWN'\D*1\b"):
        dw.judge(priced(2), "CD", ensemble=files.split())


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["chain", "smc"])
def test_judge_has_the_true_mean_of_the_splits_where_every_plan_is_listed(sampler):
    town = [0, 0, 1, 1, 0, 2, 2, 1, 3, 2, 2, 4, 3, 3, 4, 4]
    graph = evolve(dw.grid(4, 4), columns={"TOWN": town})
    plans = listed_problems.listed(free := dw.Problem(graph, 4, epsilon=0)).plans
    splits = np.array([county_splits(plan, np.array(town)) for plan in plans])
    truth = np.average(splits, weights=listed_problems.chances(free, plans) * np.exp(-2 * splits))
    problem = dw.Problem(graph, 4, epsilon=0, split_prices={"TOWN": 2})
    report = dw.judge(problem, plans[0], sampler=sampler, seed=1)
    found = report.statistics["splits[TOWN]"]
    assert report.converged
    assert abs(found.mean - truth) < 4 * found.mean_error < 0.25
    assert "split_prices={'TOWN': 2}" in report.to_dict()["command"]


def mean_splits_by_smc(problem, particles):
    """Pool 16 runs as `judge` does, and return their mean splits, its error, and any flaw."""
    towns, tables, summaries = splittable(read_places(problem.graph, "MCDNAME").of_node), [], []
    task = smc_task(problem, particles, seed=1, region_choice="uniform")
    for run in each_run(task, range(16), Placement()):
        plans = run.resampled(1000).assignments
        tables.append(splits_of(np.ascontiguousarray(plans.T), towns).totals()[:, None])
        least = min(stage.effective_size for stage in run.stages)
        summaries.append(RunSummary(particles, run.log_total, least, 0))
    draws = pooled_draws(tables, summaries)
    return draws.mean(draws.column(0)), draws.error(draws.column(0)), flaw_of(summaries)


def margins_of_agreement(sizes, repairs=None):
    """Check Minnesota's splits at three prices. Return the margins, and the flaws of SMC's runs."""
    graph, found = dw.read_graph(data_file("MN_16.zip"), "TOTPOP", repairs=repairs), []
    for price, particles in zip((0, 0.5, 2), sizes, strict=True):
        problem = dw.Problem(graph, 8, split_prices={"MCDNAME": price})
        report = dw.judge(problem, "CONGDIST", sampler="chain", seed=1)
        chains = report.statistics["splits[MCDNAME]"]
        mean, error, flaw = mean_splits_by_smc(problem, particles)
        print(f"{price}: {chains.mean:.2f} ± {chains.mean_error:.2f}, {mean:.2f} ± {error:.2f}")
        print(f"the flaw of those runs: {flaw}")
        assert report.converged
        margin = 3 * np.hypot(chains.mean_error, error)
        assert abs(chains.mean - mean) < margin
        found.append((chains.mean, margin, flaw))
    means, margins, flaws = zip(*found, strict=True)
    assert means[0] > means[1] + 5 > means[2] + 10
    return margins, flaws


@pytest.mark.slow
@pytest.mark.soak
def test_both_samplers_agree_on_minnesotas_towns_on_the_map_as_drawn():
    margins, _ = margins_of_agreement((500, 5000, 32_000), dw.Repairs(map_as_drawn=True))
    assert max(margins) < 2


@pytest.mark.slow
@pytest.mark.soak
def test_minnesota_splits_ever_fewer_towns_and_runs_that_are_too_small_are_known():
    margins, flaws = margins_of_agreement((500, 20_000, 32_000))
    assert max(margins[:2]) < 2
    assert flaws == (None, None, "collapsed")


@pytest.mark.parametrize(("above", "count"), [(None, 2), (2, 2), (1, 2), (0.9, 16), ("0", 16)])
def test_towns_above_says_which_counties_give_way(above, count):
    even = evolve(GRAPH, weights=np.ones(36))
    problem = dw.Problem(even, 2, epsilon=0.1, counties=("COUNTY", "TOWN"), towns_above=above)
    assert len(problem.counties.names) == count


def test_towns_above_counts_in_seats_and_needs_municipalities(caplog):
    with caplog.at_level(logging.INFO):
        dw.Problem(GRAPH, [3, 2, 1], epsilon=0.1, counties=("COUNTY", "TOWN"), towns_above=2.5)
    assert "2 heavier than 2.5 districts" in caplog.text
    for counties in (None, "COUNTY"):
        with pytest.raises(dw.InputError, match=r"counties=\('COUNTY', 'TOWN'"):
            dw.Problem(GRAPH, 3, epsilon=0.1, counties=counties, towns_above=0.5)
    with pytest.raises(dw.InputError, match=r"towns_above.* negative"):
        dw.Problem(GRAPH, 3, epsilon=0.1, counties=("COUNTY", "TOWN"), towns_above=-1)


def test_towns_above_is_recorded_stated_and_checked_before_resuming(command):
    save()
    job = f"{CHAIN} --counties COUNTY TOWN"
    command(f"{job} --towns-above 0.5 --steps 12")
    assert read_json("p.jsonl.run.json")["version"] == 3
    assert re.search(r"cannot resume.* --towns-above 0\.5", command(f"{job} --resume", code=1))
    command(f"judge {READ} --plan CD --ensemble p.jsonl --out r.json", code=3)
    assert re.search(r"TOWN[^.]* heavier than 0\.5", " ".join(read_json("r.json")["law"]["text"]))

"""SMC and `judge` by the cuda engine: on simulated cards, and on real cards if there are any."""

import json
import logging
import shutil
import subprocess
import threading
from pathlib import Path

import numpy as np
import pytest
from attrs import evolve

import dualwalk as dw
from dualwalk.kernels.smc.weighing import Weighting
from dualwalk.particles import card_choice, compiled
from dualwalk.particles.sampler import smc_task
from dualwalk.running.cards import CardError, cards_if_any
from dualwalk.verify.cases import invented_outlines

from ..support import TIMEOUT_SECONDS, state
from .simulated_devices import SimulatedCard, SimulatedDriver, with_cards

ROWS, COLUMNS = np.indices((12, 12)).reshape(2, -1)
NUMBERS = {"A": (ROWS * COLUMNS % 7 / 3).tolist(), "ALL": [3] * 144}
PLACES = {"county": ROWS // 4 * 3 + COLUMNS // 4, "town": ROWS // 3 * 4 + COLUMNS // 3}
GRAPH = evolve(
    dw.grid(12, 12),
    columns=NUMBERS | {name: by.tolist() for name, by in PLACES.items()},
    outlines=invented_outlines(dw.grid(12, 12)),
)
STATED = {"epsilon", "counties", "law", "tally", "rules", "regions"}


def penalty(sums):
    return np.float64(0.1) * abs(sums["A"] - 20)


def slow(**settings):
    return pytest.param(settings, marks=pytest.mark.slow)


RULES = [dw.Hinge("A/ALL", 0.3, 5), dw.SplitPrice("town", 0.3), dw.Penalty(penalty, tally=["A"])]
FURTHER_RULES = [
    dw.AtLeast(1, "A/ALL", 0.3),
    dw.DividedPrice("town", 0.3),
    dw.CutEdgePrice(0.1),
    dw.PolsbyPopperPrice(2),
]
every_problem = pytest.mark.parametrize(
    "settings",
    [
        {"counties": "county"},
        {"law": "seam-weighted", "tally": ["A"]},
        slow(counties="county", rules=RULES),
        slow(counties="county", rules=RULES, law="seam-weighted", moves=1),
        slow(counties="county", districts=[2, 1, 3, 2], tally=["A"]),
        slow(districts=[2, 1, 3, 2], moves=1),
        slow(counties="county", rules=FURTHER_RULES, regions=ROWS < 4),
    ],
    ids=lambda settings: " ".join(settings),
)


def drawn(engine, particles=60, graph=GRAPH, districts=6, **settings):
    settings = {"epsilon": 0.1, "seed": 1, "runs": 2, "cores": 2} | settings
    stated = {name: settings.pop(name) for name in settings.keys() & STATED}
    problem = dw.Problem(graph, districts, **stated)
    return dw.smc(problem, particles=particles, engine=engine, **settings)


def assert_same(one, other):
    for name in ("assignments", "weights", "cut_edges", "log_totals", "stages"):
        assert np.array_equal(getattr(one, name), getattr(other, name)), name
    np.testing.assert_equal(dict(one.tallies), dict(other.tallies))


@pytest.fixture
def card(monkeypatch):
    with_cards(monkeypatch, card := SimulatedCard())
    return card


@pytest.fixture
def eager(monkeypatch):
    """Have any run under "auto" ask for a card, and find it ready unless it is held at its gate."""

    def opened(choice, right=card_choice.CardChoice.__enter__):
        if choice._ready and not held:
            choice._ready.exception(TIMEOUT_SECONDS)
        return right(choice)

    held = []
    for name in ("SECONDS_TO_REPAY", "LEAST_ATTEMPTS", "LEAST_SECONDS"):
        monkeypatch.setattr(card_choice, name, 0)
    monkeypatch.setattr(card_choice, "TRIAL_SECONDS", 3600)
    monkeypatch.setattr(card_choice.CardChoice, "__enter__", opened)
    return held


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("ptxas"), reason="NVIDIA's ptxas is not on the PATH")
@pytest.mark.parametrize(
    ("districts", "rules"), [(6, RULES), ([2, 1, 3, 2], RULES), (6, FURTHER_RULES)]
)
def test_nvidias_assembler_takes_the_kernel_and_may_fuse_no_floats(tmp_path, districts, rules):
    task = smc_task(dw.Problem(GRAPH, districts, counties="county", rules=rules), 1, seed=1)
    code = compiled.bound_kernel(task, for_gpu=True).compiled.code
    (ptx := tmp_path / "kernel.ptx").write_bytes(code)
    line = ["ptxas", "-arch", "sm_90", "--warning-as-error", "-o", ptx.with_suffix(""), ptx]
    subprocess.run(line, check=True)
    assert b"mul.rn.f64" in code
    assert not any(loose in code for loose in (b"fma.", b"mul.f64", b"add.f64"))


@every_problem
def test_a_card_draws_what_the_cores_draw(card, settings):
    assert_same(drawn("cuda", **settings), drawn("scalar", **settings))
    assert len(card.launches) >= 2 * 3
    assert not card.blocks


def traffic_of(monkeypatch, **settings):
    """Return the bytes that a run brings back from the card, for each node of each particle."""

    def download(driver, to, source, size, stream):
        sizes.append(size)
        driver.download(to, source, size, stream)

    sizes, graph = [], dw.grid(40, 40)
    monkeypatch.setitem(SimulatedDriver.functions, "cuMemcpyDtoHAsync", download)
    settings = {"particles": 200, "graph": graph, "districts": 10, "runs": 1} | settings
    assert_same(drawn("cuda", **settings), drawn("scalar", **settings))
    return sum(sizes) / (200 * 1600)


@pytest.mark.slow
def test_plans_stay_on_a_card_until_the_end_or_go_through_a_small_one_in_parts(monkeypatch, card):
    assert traffic_of(monkeypatch) < 2 + 2  # The finished plans have two bytes for each node.
    launches, card.memory = len(card.launches), 2**21
    assert traffic_of(monkeypatch) > 9
    assert len(card.launches) > 5 * launches


def test_every_card_in_view_takes_some_runs(monkeypatch):
    def meeting(*given, right=compiled.children):
        if not hasattr(met, "once"):
            met.once = together.wait(TIMEOUT_SECONDS)
        return right(*given)

    expected, together, met = drawn("scalar", runs=3), threading.Barrier(3), threading.local()
    with_cards(monkeypatch, *(three := [SimulatedCard() for _ in range(3)]))
    monkeypatch.setattr(compiled, "children", meeting)
    assert_same(drawn("cuda", runs=3), expected)
    assert all(card.launches for card in three)


@pytest.mark.parametrize("engine", ["cuda", "auto"])
def test_a_full_card_is_passed_over_for_a_free_one(monkeypatch, eager, engine):
    with_cards(monkeypatch, full := SimulatedCard(memory=2**14), free := SimulatedCard())
    assert_same(drawn(engine), drawn("scalar"))
    assert (len(full.launches), len(free.launches) >= 2 * 5) == (0, True)


@pytest.mark.parametrize(("count", "cause"), [(0, "sees no card"), (1, "too little free memory")])
def test_a_card_that_cannot_serve_is_named_and_loses_no_file(monkeypatch, command, count, cause):
    line = "smc grid:12x12 --districts 6 --particles 9 --engine cuda --out plans.jsonl --overwrite"
    Path("plans.jsonl").write_text("earlier")
    with_cards(monkeypatch, *[SimulatedCard(memory=2**14)] * count)
    assert cause in command(line, code=1)
    assert Path("plans.jsonl").read_text() == "earlier"


def test_a_short_run_under_auto_leaves_the_card_alone(card):
    drawn("auto")
    assert not card.is_started


def test_a_card_joins_a_run_between_any_two_stages_and_leaves_it_if_it_is_slow(
    monkeypatch, caplog, card, eager
):
    def staged(choice, store, live, right=card_choice.CardChoice.place):
        stages.append(store.card)
        if len(stages) == 3:
            card.gate.set()
            choice._ready.result(TIMEOUT_SECONDS)
        if len(stages) == 4:
            monkeypatch.setattr(card_choice, "TRIAL_SECONDS", 0)
        return right(choice, store, live)

    expected, stages, card.gate = drawn("scalar", districts=8, runs=1), [], threading.Event()
    eager.append(card)
    monkeypatch.setattr(card_choice, "WORK_PER_SECOND", 1e30)
    monkeypatch.setattr(card_choice.CardChoice, "place", staged)
    with caplog.at_level(logging.INFO, "dualwalk"):
        assert_same(drawn("auto", districts=8, runs=1), expected)
    assert [used is not None for used in stages] == [False] * 3 + [True] * 2 + [False] * 2
    assert "slower than the cores" in caplog.text


def test_a_run_does_not_wait_for_a_card_that_never_answers(card, eager):
    card.gate = threading.Event()
    eager.append(card)
    try:
        assert_same(drawn("auto"), drawn("scalar"))
        assert not card.launches
    finally:
        card.gate.set()


@pytest.mark.parametrize("cause", ["ILLEGAL_ADDRESS", "differently"])
def test_a_faulty_card_stops_a_run_that_asked_for_it_and_leaves_any_other(
    monkeypatch, caplog, card, eager, cause
):
    def by_the_wrong_law(task, processor, *given, right=compiled._attempt_arguments):
        inputs, *outputs = right(task, processor, *given)
        if hasattr(processor, "card"):
            inputs = inputs._replace(weighting=Weighting(*map(np.asarray, (True, True))))
        return inputs, *outputs

    expected = drawn("scalar")
    if cause.isupper():
        card.failure = cause
    else:
        monkeypatch.setattr(compiled, "_attempt_arguments", by_the_wrong_law)
    with pytest.raises(dw.DualwalkError, match=cause):
        drawn("cuda")
    assert_same(drawn("auto"), expected)
    [warning] = [line for line in caplog.messages if "without a GPU" in line]
    assert cause in warning


def test_a_run_begins_again_if_its_card_has_failed_in_another(monkeypatch, card, eager):
    def staged(choice, store, live, right=card_choice.CardChoice.place):
        stages.append(store.card is not None)
        if len(stages) == 3:
            choice.give_up(CardError("in another run"))
        return right(choice, store, live)

    expected, stages = drawn("scalar", runs=1), []
    monkeypatch.setattr(card_choice.CardChoice, "place", staged)
    assert_same(drawn("auto", runs=1), expected)
    assert stages == [False, True, True, *[False] * 5]


@pytest.mark.slow
def test_judge_with_no_card_keeps_the_plans_that_it_was_to_replace(monkeypatch, command):
    line = "judge county.json --population TOTPOP --epsilon 0.2 --plan CD --save p.ben --overwrite"
    command(f"{line} --seed 1")
    earlier = {path: path.read_bytes() for path in Path().glob("p-*")}
    with_cards(monkeypatch)
    assert "sees no card" in command(f"{line} --seed 2 --engine cuda", code=1)
    assert earlier == {path: path.read_bytes() for path in Path().glob("p-*")} != {}


@pytest.mark.slow
def test_the_commands_write_the_files_and_the_report_of_the_cores(card, eager, command):
    given = "county.json --population TOTPOP --epsilon 0.2 --seed 1"
    for engine, named in (
        ("scalar", "scalar engine"),
        ("cuda", "cuda engine"),
        ("auto", "scalar+cuda"),
    ):
        assert named in command(
            f"smc {given} --districts 3 --particles 50 --engine {engine} --out {engine}.jsonl"
        )
        launches = len(card.launches)
        command(f"judge {given} --plan CD --sampler smc --engine {engine} --out {engine}.json")
        assert (len(card.launches) > launches) == (engine != "scalar")
        assert Path(f"{engine}.jsonl").read_text() == Path("scalar.jsonl").read_text()
        ours, theirs = (json.loads(Path(f"{each}.json").read_text()) for each in (engine, "scalar"))
        assert ours == theirs


@pytest.fixture
def real_cards():
    return cards_if_any() or pytest.skip("there is no NVIDIA card")


@pytest.mark.gpu
@every_problem
def test_a_real_card_draws_what_the_cores_draw(real_cards, settings):
    assert_same(*(drawn(engine, 5000, **settings) for engine in ("cuda", "scalar")))


@pytest.mark.gpu
@pytest.mark.parametrize("law", ["tree-weighted", "seam-weighted"])
def test_a_real_card_draws_a_state_as_the_cores_do(real_cards, law):
    settings = {"graph": state("pa"), "districts": 17, "counties": "county", "law": law}
    settings |= {"epsilon": 0.01, "runs": 3, "cores": None}
    assert_same(*(drawn(engine, 1000, **settings) for engine in ("cuda", "scalar")))

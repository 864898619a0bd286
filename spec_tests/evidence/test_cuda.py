"""The cuda engine: on simulated cards, through NVIDIA's assembler, and on real cards if any."""

import os
import re
import shutil
import subprocess
import sys
import threading
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from attrs import evolve

import dualwalk as dw
from dualwalk.lowering.control import WARP
from dualwalk.reading.columns.county_labels import numbered_counties
from dualwalk.running import cuda
from dualwalk.running.batches import run_batch
from dualwalk.running.cards import WARPS_PER_MULTIPROCESSOR, cards, cards_if_any
from dualwalk.running.task import Task
from dualwalk.verify.agreement import same_draws
from dualwalk_reference.balance import q_balanced

from ..support import COMMAND, state
from .simulated_devices import SimulatedCard, has_real_driver, with_cards, with_eager_sharing
from .test_sharing import GRID, assert_same, splits

COUNTIES = np.arange(36) // 6
KERNELS = [
    *(
        (goal, method, None)
        for goal in ("counts", "splits", "trees")
        for method in ("dual", "primal")
    ),
    ("splits", "primal", COUNTIES),
]
every_kernel = pytest.mark.parametrize(("goal", "method", "counties"), KERNELS)


def task_of(goal="splits", method="dual", counties=None, graph=GRID):
    total = int(graph.weights.sum())
    counties = None if counties is None else numbered_counties(graph, counties)
    return Task(graph, goal, method, "cuda", 1, q_balanced(total, total // 20), counties=counties)


def assert_as_scalar(task, first, size):
    drawn, expected = (
        run_batch(evolve(task, engine=engine), first, size, size) for engine in ("cuda", "scalar")
    )
    assert same_draws(drawn, expected)
    assert np.array_equal(drawn.steps, expected.steps)


@pytest.fixture
def card(monkeypatch):
    with_cards(monkeypatch, card := SimulatedCard())
    return card


@pytest.mark.skipif(not shutil.which("ptxas"), reason="NVIDIA's ptxas is not on the PATH")
@pytest.mark.parametrize("scale", [1, pytest.param(2**40, marks=pytest.mark.slow)])
@every_kernel
def test_nvidias_assembler_takes_each_kernel(tmp_path, goal, method, counties, scale):
    task = task_of(goal, method, counties, evolve(GRID, weights=GRID.weights * scale))
    cuda.launch_limit(task, card := Mock(warps=1, free_bytes=lambda: 2**30))
    (ptx := tmp_path / "kernel.ptx").write_bytes(card.function.call_args.args[0])
    for architecture in ("sm_75", "sm_90"):
        line = [
            "ptxas",
            "-arch",
            architecture,
            "--warning-as-error",
            "-o",
            ptx.with_suffix(""),
            ptx,
        ]
        subprocess.run(line, check=True)
    assert b"ld.global" in ptx.read_bytes()


@every_kernel
def test_launches_of_any_size_draw_what_the_cores_draw(card, goal, method, counties):
    task = task_of(goal, method, counties)
    limit = cuda.launch_limit(task, cards()[0])
    for size in (1, 17, 333, limit + 1):
        assert_as_scalar(task, 2**40, size)
    assert [lanes for _, lanes in card.launches[::3]] == [1, 4]
    assert card.launches[3][0] == WARP * WARPS_PER_MULTIPROCESSOR
    assert (len(card.launches), card.blocks) == (5, {})


def test_every_card_in_view_takes_a_share(monkeypatch):
    with_cards(monkeypatch, *(three := [SimulatedCard() for _ in range(3)]))
    assert_same(drawn := splits(engine="cuda", cores=None), splits(engine="scalar"))
    assert drawn.engine == "cuda"
    assert all(card.launches for card in three)


def test_the_commands_write_the_files_of_the_cores(card, command):
    for line in (
        "split county.json --population TOTPOP --epsilon 0.1 --counties id:2",
        "tree grid:5x5",
    ):
        for engine in ("cuda", "scalar"):
            options = f"--samples 50 --seed 1 --engine {engine} --overwrite --out {engine}.jsonl"
            assert f"{engine} engine" in command(f"{line} {options}")
        assert Path("cuda.jsonl").read_text() == Path("scalar.jsonl").read_text()
    assert len(card.launches) >= 2


def test_a_launch_is_sized_by_the_free_memory(card):
    card.memory = 2**17
    assert_as_scalar(task_of(), 0, 1000)
    assert len(card.launches) > 2


def test_too_little_memory_is_named_and_loses_no_file(card, command):
    card.memory = 2**12
    Path("plans.jsonl").write_text("earlier")
    line = "split grid:6x6 --samples 2 --engine cuda --out plans.jsonl --overwrite"
    assert "too little free memory" in command(line, code=1)
    assert Path("plans.jsonl").read_text() == "earlier"


def test_no_card_is_named(monkeypatch):
    with_cards(monkeypatch)
    with pytest.raises(dw.DualwalkError, match="sees no card"):
        splits(engine="cuda")
    with_eager_sharing(monkeypatch, SimulatedCard())
    assert splits().engine == "scalar"


@pytest.mark.skipif(has_real_driver(), reason="NVIDIA's driver is installed")
@pytest.mark.parametrize(("has_extra", "cause"), [(True, "driver is not"), (False, r"\.\[cuda\]")])
def test_no_driver_or_no_extra_is_named_and_auto_does_without(
    monkeypatch, caplog, has_extra, cause
):
    pytest.importorskip("cuda.bindings.driver")
    if not has_extra:
        monkeypatch.setitem(sys.modules, "cuda.bindings.driver", None)
    with pytest.raises(dw.DualwalkError, match=cause):
        dw.attempts(GRID, 1, seed=1, engine="cuda")
    with_eager_sharing(monkeypatch, SimulatedCard())
    assert (splits().engine, caplog.text) == ("scalar", "")


@pytest.mark.parametrize("options", [{}, {"counties": COUNTIES}], ids=["plain", "counties"])
def test_a_fast_card_joins_a_run_and_the_draws_are_the_same(monkeypatch, card, options):
    expected = splits(**options)
    assert not card.is_started, "a short run leaves the card alone"
    with_eager_sharing(monkeypatch, card)
    assert_same(shared := splits(**options), expected)
    assert shared.engine == "scalar+cuda"


def test_a_fast_card_joins_in_drawing_trees(monkeypatch, card):
    expected = dw.spanning_trees(GRID, 5000, seed=1)
    with_eager_sharing(monkeypatch, card)
    assert np.array_equal(dw.spanning_trees(GRID, 5000, seed=1, cores=2), expected)
    assert card.launches


def test_a_run_does_not_wait_for_a_card_that_never_answers(monkeypatch, card):
    expected, card.gate = splits(), threading.Event()
    with_eager_sharing(monkeypatch, card)
    try:
        assert_same(shared := splits(), expected)
        assert (shared.engine, card.held.done()) == ("scalar", True)
    finally:
        card.gate.set()


def flip_a_bit(field, calls=slice(None)):
    """Return a fault that changes the first entry of one of the outcomes, in some calls."""

    def tamper(by_call):
        values = getattr(by_call, field)
        values[(calls, *[0] * (values.ndim - 1))] ^= 2

    return tamper


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("ILLEGAL_ADDRESS", "ILLEGAL_ADDRESS"),
        ("size", "did not make"),
        *((field, "differently") for field in ("cuts", "steps", "rows")),
    ],
)
def test_a_faulty_card_stops_a_run_that_asked_for_it_and_leaves_any_other(
    monkeypatch, caplog, card, fault, cause
):
    expected = splits()
    card.failure, card.tamper = (fault, None) if fault.isupper() else (None, flip_a_bit(fault))
    with_eager_sharing(monkeypatch, card)
    assert_same(shared := splits(), expected)
    assert shared.engine == "scalar"
    assert re.search(f"without a GPU.*{cause}", caplog.text)
    with pytest.raises(dw.DualwalkError, match=cause):
        splits(engine="cuda")


@pytest.mark.slow
@pytest.mark.parametrize("is_faulty", [False, True])
def test_verify_checks_all_of_a_full_launch_and_prints_both_rates(card, command, is_faulty):
    if is_faulty:  # In a call that the cores would not repeat.
        card.tamper = flip_a_bit("cuts", calls=100)
    lines = command("verify grid:6x6 --seed 1", code=int(is_faulty)).splitlines()
    figures = r"2,048 attempts.*\d by cuda.* simulated card.* [\d,]+ by scalar"
    verdicts = [line.split()[0] for line in lines if re.search(figures, line)]
    assert verdicts == ["FAILED" if is_faulty else "ok"] * 2


@pytest.mark.slow
@pytest.mark.parametrize(
    "words", ["split", "chain --districts 2 --steps 9 --hinge DEM/TOTPOP 0.5 1"]
)
def test_a_command_that_uses_no_gpu_starts_none(folder, words):
    """JAX would fail to start the platform that is named, and the driver's bindings are traced."""
    line = [*words.split(), "county.json", "--population", "TOTPOP", "--epsilon", "0.1"]
    environment = {**os.environ, "JAX_PLATFORMS": "tpu,cpu", "PYTHONPROFILEIMPORTTIME": "1"}
    done = subprocess.run([*COMMAND, *line], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]
    assert "dualwalk.lowering" in done.stderr
    assert "cuda.bindings" not in done.stderr


@pytest.fixture
def real_cards():
    return cards_if_any() or pytest.skip("there is no NVIDIA card")


@pytest.mark.gpu
@every_kernel
def test_a_real_card_draws_what_the_cores_draw(real_cards, goal, method, counties):
    task = task_of(goal, method, counties)
    for size in (1, 333, cuda.launch_limit(task, real_cards[0]) + 1):
        assert_as_scalar(task, 2**40, size)


@pytest.mark.gpu
@pytest.mark.parametrize(("name", "counties"), [("nc", None), ("pa", None), ("pa", "county")])
def test_real_cards_split_a_state_as_the_cores_do(real_cards, name, counties):
    options = {"epsilon": 0.01, "seed": 1, "counties": counties}
    assert_same(
        *(dw.split(state(name), 5000, engine=each, **options) for each in ("cuda", "scalar"))
    )


@pytest.mark.gpu
def test_verify_passes_each_real_card(real_cards, command):
    assert command("verify grid:20x20 --seed 1").count("cuda on card") == 2 * len(real_cards)

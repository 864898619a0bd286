"""A Dask cluster on this machine gives what threads give, even if it loses a worker."""

import os
import signal
from pathlib import Path

import numpy as np
import pytest
from distributed import Client

import dualwalk as dw
from dualwalk.sampling import batches

pytestmark = pytest.mark.slow

GRID = dw.grid(6, 6)


@pytest.fixture(scope="module")
def client():
    with Client(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        set_as_default=False,
    ) as started:
        yield started


def killing_a_worker(client, items, after):
    client.wait_for_workers(2)
    victim = min(client.run(os.getpid).values())
    for count, item in enumerate(items):
        if count == after:
            os.kill(victim, signal.SIGKILL)
        yield item
    assert count > 2 * after


def test_splits_survive_the_loss_of_a_worker(client, monkeypatch):
    monkeypatch.setitem(batches.WORK, "dual", 2**14)
    stream = dw.stream_splits(GRID, 3000, seed=1, scheduler=client)
    plans = np.concatenate([part.assignments for part in killing_a_worker(client, stream, after=5)])
    assert np.array_equal(plans, dw.split(GRID, 3000, seed=1).assignments)


def test_chains_survive_the_loss_of_a_worker(client):
    def by_step(steps):
        return {(step.chain, step.number): step.assignment.tobytes() for step in steps}

    arguments, options = (GRID, np.arange(36) // 12, 20_000), {"seed": 1, "chains": 3}
    remote = killing_a_worker(client, dw.chain(*arguments, **options, scheduler=client), after=5000)
    assert by_step(remote) == by_step(dw.chain(*arguments, **options))


@pytest.mark.parametrize(
    ("job", "file"),
    [
        ("split grid:6x6 --samples 50", "{}.jsonl"),
        ("chain grid:6x6 --districts 3 --steps 50 --chains 2", "{}-1.jsonl"),
    ],
)
def test_the_command_takes_a_schedulers_address(client, command, job, file):
    command(f"{job} --seed 1 --out remote.jsonl --scheduler {client.scheduler.address}")
    command(f"{job} --seed 1 --out local.jsonl")
    assert Path(file.format("remote")).read_bytes() == Path(file.format("local")).read_bytes()

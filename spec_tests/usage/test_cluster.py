"""A Dask cluster on this machine gives what threads give, as workers come and go."""

import logging
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack
from functools import partial
from itertools import count
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import dask
import jax
import networkx as nx
import numpy as np
import pytest
from distributed import Client, LocalCluster

import dualwalk as dw
from dualwalk.running import batches, cluster

from ..evidence.simulated_devices import (
    Accelerator,
    SimulatedCard,
    with_accelerator,
    with_cards,
    with_eager_sharing,
)
from ..support import TIMEOUT_SECONDS, county_network, wait_for, wait_until

pytestmark = pytest.mark.slow

GRID = dw.grid(6, 6)
IN_PROCESS = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp", "processes": False}
COUNTIES = "county.json --population TOTPOP --epsilon 0.1 --counties id:2"


@pytest.fixture(scope="module")
def client():
    # Dask would give up for good on a worker that is away 15 seconds after it was first lost.
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1 day"}),
        Client(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            set_as_default=False,
        ) as started,
    ):
        yield started


def killing_a_worker(client, items, after):
    """Yield the items, and kill a worker after so many. End once that worker has been replaced."""
    client.wait_for_workers(2, TIMEOUT_SECONDS)
    address, pid = min(client.run(os.getpid).items())
    for index, item in enumerate(items):
        if index == after:
            os.kill(pid, signal.SIGKILL)
        yield item
    assert index > 2 * after
    wait_until(lambda: address not in client.nthreads())
    client.wait_for_workers(2, TIMEOUT_SECONDS)


def test_splits_survive_the_loss_of_a_worker(client, monkeypatch):
    monkeypatch.setitem(batches.WORK, "dual", 2**14)
    stream = dw.stream_splits(GRID, 3000, seed=1, scheduler=client)
    plans = np.concatenate(
        [batch.assignments for batch in killing_a_worker(client, stream, after=5)]
    )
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
        (f"split {COUNTIES} --samples 50", "{}.jsonl"),
        (f"smc {COUNTIES} --districts 4 --runs 2 --hinge DEM/TOTPOP 0.2 5", "{}-1.jsonl"),
        (f"smc {COUNTIES} --districts 4 --law seam-weighted", "{}.jsonl"),
        (
            f"chain {COUNTIES} --districts 3 --steps 50 --law seam-weighted",
            "{}.jsonl.checkpoint.json",
        ),
        (
            f"chain {COUNTIES} --districts 3 --steps 50 --chains 2 --tally DEM",
            "{}-1.jsonl.stats.csv",
        ),
    ],
)
def test_the_command_takes_a_schedulers_address(client, command, job, file):
    command(f"{job} --seed 1 --out remote.jsonl --scheduler {client.scheduler.address}")
    command(f"{job} --seed 1 --out local.jsonl")
    assert Path(file.format("remote")).read_bytes() == Path(file.format("local")).read_bytes()


@pytest.mark.parametrize("sampler", ["auto", "chain"])
def test_a_report_is_the_same_from_a_cluster(client, command, sampler):
    job = f"judge {COUNTIES} --plan CD --votes DEM REP --sampler {sampler} --seed 1"
    command(f"{job} --out remote.json --scheduler {client.scheduler.address}")
    command(f"{job} --out local.json")
    assert Path("remote.json").read_bytes() == Path("local.json").read_bytes()


def test_a_penalty_that_is_a_closure_reaches_the_workers(client):
    graph, strength = dw.from_networkx(county_network(), "TOTPOP"), 1e-6
    settings = {"tally": ["DEM"], "penalty": lambda sums: strength * sums["DEM"] ** 2, "seed": 1}
    remote, local = (
        dw.smc(graph, 4, 99, epsilon=0.1, scheduler=where, **settings) for where in (client, None)
    )
    assert np.array_equal(remote.assignments, local.assignments)
    assert np.array_equal(remote.weights, local.weights)


def test_only_edges_and_weights_are_sent(client):
    network = county_network()
    nx.set_node_attributes(network, threading.Lock(), "cannot be pickled")
    graph = dw.from_networkx(network, "TOTPOP")
    remote, local = (
        dw.split(graph, 9, epsilon=0.05, seed=1, scheduler=where) for where in (client, None)
    )
    assert np.array_equal(remote.assignments, local.assignments)


@pytest.mark.parametrize("job", ["split", "chain"])
def test_workers_that_arrive_late_are_all_used(monkeypatch, caplog, job):
    def draws(**where):
        if job == "split":
            return dw.split(GRID, 40, seed=1, engine="reference", **where).assignments.tolist()
        options = {"seed": 1, "chains": 8, "engine": "reference"}
        steps = dw.chain(GRID, np.arange(36) // 12, 32, **options, **where)
        return sorted((step.chain, step.number, step.assignment.tolist()) for step in steps)

    def submit(self, *arguments):
        submitted.append(real_submit(self, *arguments))
        return SimpleNamespace(result=partial(result, submitted[-1]))

    def result(remote):
        if not in_flight:  # The workers arrive as the run first waits for a result.
            queue.scale(3)
            client.wait_for_workers(3, TIMEOUT_SECONDS)
        in_flight.append(len(submitted) - len(in_flight))
        return remote.result()

    real_submit, submitted, in_flight = cluster.Cluster.submit, [], []
    # Each look at the clock finds it a second later, however short the run is.
    monkeypatch.setattr(cluster, "time", SimpleNamespace(monotonic=count().__next__))
    monkeypatch.setattr(cluster.Cluster, "submit", submit)
    local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
    with (
        LocalCluster(n_workers=0, threads_per_worker=1, processes=False, **local) as queue,
        Client(queue, set_as_default=False) as client,
    ):
        assert draws(scheduler=client) == draws()
    assert re.search(r"waiting.* worker", caplog.text)
    assert in_flight[0] <= 2 < 5 <= max(in_flight)


def test_the_workers_devices_decide_and_not_the_callers(client, monkeypatch):
    expected = dw.split(GRID, 3000, seed=1)
    with_accelerator(monkeypatch, gpu := Accelerator())
    with_cards(monkeypatch, card := SimulatedCard())
    with_eager_sharing(monkeypatch, card)
    monkeypatch.setattr(jax, "local_devices", Mock(side_effect=RuntimeError("no such platform")))
    assert dw.split(GRID, 3000, seed=1, scheduler=client, engine="lockstep").engine == "lockstep"
    assert "scalar" in dw.split(GRID, 3000, seed=1, scheduler=client).engine
    assert (gpu.sizes, card.is_started) == ([], False)

    # This worker is a thread of the test's own process, so it sees the simulated card.
    with Client(n_workers=1, threads_per_worker=1, set_as_default=False, **IN_PROCESS) as inner:
        for engine, used in (("auto", "scalar+cuda"), ("cuda", "cuda")):
            drawn = dw.split(GRID, 3000, seed=1, scheduler=inner, engine=engine)
            assert drawn.engine == used
            assert np.array_equal(drawn.assignments, expected.assignments)


def test_a_workers_card_makes_smcs_attempts_if_it_is_asked_to(monkeypatch):
    with_cards(monkeypatch, card := SimulatedCard())
    settings = {"epsilon": 0.1, "seed": 1, "runs": 2}
    with Client(n_workers=1, threads_per_worker=2, set_as_default=False, **IN_PROCESS) as inner:
        drawn = dw.smc(GRID, 4, 50, engine="cuda", scheduler=inner, **settings)
    assert card.launches
    assert np.array_equal(drawn.weights, dw.smc(GRID, 4, 50, **settings).weights)


def another_release(folder, change):
    """Return the environment of a worker whose dualwalk is a changed copy of this one."""
    shutil.copytree(Path(dw.__file__).parent, copy := folder / "other" / "dualwalk")
    change(copy)
    return {"PYTHONPATH": str(copy.parent)}


def with_another_constant(package):
    path = package / "kernels" / "seats.py"
    path.write_text(path.read_text().replace("139 * gap", "99 * gap"))


def from_before_the_check(package):
    (package / "running" / "worker_releases.py").unlink()


@pytest.mark.parametrize("is_late", [False, True])
@pytest.mark.parametrize("change", [with_another_constant, from_before_the_check])
def test_a_worker_with_another_release_draws_nothing(monkeypatch, tmp_path, change, is_late):
    def start_it(*_):
        line = [sys.executable, "-m", "distributed.cli.dask_worker", queue.scheduler_address]
        line += ["--no-nanny", "--no-dashboard", "--nthreads", "1", "--host", "127.0.0.1"]
        environment = os.environ | another_release(tmp_path, change)
        stack.callback(stack.enter_context(subprocess.Popen(line, env=environment)).kill)
        client.wait_for_workers(1, TIMEOUT_SECONDS)

    with (
        LocalCluster(n_workers=0, **IN_PROCESS) as queue,
        Client(queue, set_as_default=False) as client,
        ExitStack() as stack,
    ):
        if is_late:  # When the run says that it is waiting for one.
            monkeypatch.setattr(logging.getLogger("dualwalk"), "warning", start_it)
        else:
            start_it()
            monkeypatch.setattr(client, "submit", Mock(side_effect=AssertionError))
        with pytest.raises(dw.DualwalkError, match=r"worker at tcp://127.* same release"):
            dw.smc(GRID, 4, 50, epsilon=0.1, seed=1, scheduler=client)


SCHEDULER = """
import distributed
where = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
cluster = distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **where)
print(cluster.scheduler_address, flush=True)
input()
"""


def test_a_lost_scheduler_is_a_plain_error_and_what_was_drawn_is_kept(launch):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", SCHEDULER], **pipes) as scheduler:
        address = scheduler.stdout.readline().strip()
        run = launch(
            f"split grid:6x6 --samples {10**9} --engine reference --out p.npz --scheduler {address}"
        )
        wait_for("p.npz.part", run)
        scheduler.kill()
    errors = run.communicate(timeout=TIMEOUT_SECONDS)[1]
    assert (run.returncode, "Traceback" in errors) == (1, False), errors
    assert re.search(f"{re.escape(address)}.* lost", errors)
    assert len(np.load("p.npz")["assignments"]) > 0


def test_a_search_on_a_cluster_finds_the_same_plan(client):
    asked = {"minimize": "cut_edges", "epsilon": 0.2, "steps": 6000, "restarts": 3, "seed": 1}
    here, there = (dw.optimize(GRID, 4, scheduler=where, **asked) for where in (None, client))
    assert np.array_equal(here.assignment, there.assignment)
    assert here.history == there.history

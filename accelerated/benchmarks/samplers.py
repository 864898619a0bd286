"""Each sampler as a job: it does about `size` units of work, and says how many it did."""

import importlib.util
import random
import warnings
from collections import deque
from collections.abc import Callable
from functools import partial
from itertools import count, islice
from typing import Any

import numpy as np

import dualwalk as dw

from . import graphs

Job = Callable[[int], int]

SEEDS = count(1)


def dualwalk_job(name: str, cores: int, unit: str, **options: Any) -> Job:
    graph, epsilon = graphs.dualwalk_graph(name), graphs.epsilon_for(name)
    options["cores"] = cores

    def job(size: int) -> int:
        if unit == "attempt":
            return len(
                dw.attempts(graph, size, epsilon=epsilon, seed=next(SEEDS), **options).cut_counts
            )
        if unit == "tree":
            return len(dw.spanning_trees(graph, size, seed=next(SEEDS), **options))
        if unit == "partition":
            return len(
                dw.split(graph, size, epsilon=epsilon, seed=next(SEEDS), **options).assignments
            )
        return sum(
            1 for _ in dw.chain(graph, "SEED", size, epsilon=epsilon, seed=next(SEEDS), **options)
        )

    return job


def chain_job(name: str, cores: int, unit: str, districts: int, **options: Any) -> Job:
    """Each turn goes on from the plan that the last one reached. `unit` is "step" or "change"."""
    graph, counties, law = (
        graphs.dualwalk_graph(name),
        options.pop("counties", None),
        options.pop("law", None),
    )
    epsilon = options.pop("epsilon", 0.01)
    if name in graphs.STATES:
        plan = dw.seed_plan(graph, districts, epsilon=epsilon, seed=1, counties=counties)
    else:
        plan = graphs.squares(name, round((len(graph.nodes) / districts) ** 0.5))
        if counties:
            counties = graphs.squares(name, counties)
    subject, stated = graph, {"epsilon": epsilon, "counties": counties}
    if law:
        prices = None
        if price := options.pop("price", None):
            graph, prices = graphs.with_towns(graph), {"town": price}
        subject, stated = dw.Problem(graph, districts, law=law, split_prices=prices, **stated), {}

    def job(size: int) -> int:
        nonlocal plan
        changes = 0
        for step in dw.chain(
            subject, plan, size, seed=next(SEEDS), cores=cores, **stated, **options
        ):
            changes += step.moved
        plan = step.assignment
        return size if unit == "step" else max(1, changes)

    return job


def smc_job(name: str, cores: int, districts: int, particles: int, **options: Any) -> Job:
    """A unit is a call that draws all its runs."""
    graph = graphs.dualwalk_graph(name)

    def job(size: int) -> int:
        for seed in islice(SEEDS, size):
            dw.smc(graph, districts, particles, epsilon=0.01, seed=seed, cores=cores, **options)
        return size

    return job


def state_smc_job(name: str, cores: int, law: str = "tree-weighted", **options: Any) -> Job:
    """A unit is a plan. The choice of regions is given, since its default has changed."""
    problem = graphs.state_problem(name, law)
    options |= {"cores": cores, "region_choice": "uniform"}

    def job(size: int) -> int:
        done = 0
        while done < size:
            done += len(dw.smc(problem, seed=next(SEEDS), **options).weights)
        return done

    return job


def state_chain_job(name: str, cores: int, law: str) -> Job:
    """A unit is a step of merge-split. Each turn goes on from where the last one ended."""
    problem = graphs.state_problem(name, law)
    [plan] = dw.smc(problem, particles=50, seed=1, region_choice="uniform").resampled(1).assignments

    def job(size: int) -> int:
        nonlocal plan
        [last] = deque(dw.chain(problem, plan, size, seed=next(SEEDS), cores=cores), 1)
        plan = last.assignment
        return size

    return job


def rule_job(name: str, cores: int, rule: str | None, counties: str | None) -> Job:
    """A unit is a step of merge-split. Each turn begins at the same plan."""
    from .rules import problem_with  # Earlier releases lack what that imports.

    problem, plan = problem_with(rule, name, counties)

    def job(size: int) -> int:
        deque(dw.chain(problem, plan, size, seed=next(SEEDS), cores=cores), 0)
        return size

    return job


def judge_job(name: str, cores: int, law: str) -> Job:
    """A unit is a report that SMC leads. The first two, which warm up, are cut short."""
    problem, limits = graphs.state_problem(name, law), [100, 100]
    options = {"votes": ("DEM", "REP"), "sampler": "smc", "seed": 1, "cores": cores}

    def job(_: int) -> int:
        dw.judge(problem, "SEED", max_steps=limits.pop() if limits else None, **options)
        return 1

    return job


def gerrychain_job(name: str, _: int, unit: str, trees: str) -> Job:
    """`trees` is "uniform", "minimum", or "dualwalk" for our function in GerryChain's chain."""
    from gerrychain import Graph, Partition, tree
    from gerrychain.proposals import recom

    warnings.simplefilter("ignore", tree.BipartitionWarning)
    network, epsilon, rng = graphs.network(name), graphs.epsilon_for(name), random.Random(1)
    total = sum(weight for _, weight in network.nodes(data="TOTPOP"))
    draw = tree.uniform_spanning_tree if trees == "uniform" else tree.random_spanning_tree
    bipartition = partial(tree.bipartition_tree, spanning_tree_fn=draw)
    if unit == "step":
        function = dw.gerrychain.bipartition_tree if trees == "dualwalk" else bipartition
        plans = [Partition(Graph.from_networkx(network), "SEED")]
        settings = {"bipartition_tree_fn": function, "pair_selection": "cut_edges", "rng": rng}

        def once() -> None:
            before = plans.pop()
            plans.append(recom(before, "TOTPOP", total / len(before), epsilon, **settings))
            before.parent = None  # As GerryChain's own MarkovChain does.
    else:
        # A chain splits graphs on the rustworkx back end, which is the faster one.
        graph = Graph.from_networkx(network).convert_from_nx_to_rx()
        once = partial(
            bipartition,
            graph,
            "TOTPOP",
            total / 2,
            epsilon,
            repeat_until_valid=unit == "partition",
            rng=rng,
        )
    return lambda size: len([once() for _ in range(size)])


def yardstick_job(name: str, _: int, method: str) -> Job:
    """The yardstick's kernel, compiled as the yardstick itself compiles it."""
    import jax
    import networkx as nx

    spec = importlib.util.spec_from_file_location("yardstick", graphs.YARDSTICK)
    yardstick = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(yardstick)
    graph, weights = yardstick.load(str(graphs.STATES.get(name, name)))
    low = int(np.ceil(weights.sum() * (1 - graphs.epsilon_for(name)) / 2))
    if method == "dual":
        kernel, tables = (
            yardstick.dual_attempt,
            yardstick.dual_tables(graph, weights, nx.check_planarity(graph)[1]),
        )
    else:
        links = nx.to_scipy_sparse_array(graph, weight=None, format="csr")
        kernel, tables = yardstick.primal_attempt, (links.indptr, links.indices, weights)
    attempts, high = (
        max(20, (5_000_000 if method == "dual" else 1_000_000) // len(graph)),
        int(weights.sum()) - low,
    )
    run = jax.jit(
        lambda *arrays: jax.lax.map(
            lambda i: kernel(i, low, high, *arrays), jax.numpy.arange(attempts)
        )
    )
    tables = [jax.numpy.asarray(table, np.int32) for table in tables]

    def job(_: int) -> int:
        with jax.enable_x64(True):
            return len(np.asarray(run(*tables)))

    return job


def card_job(name: str, _: int, lanes: int | None) -> Job:
    """Attempts by the cuda engine with so many `lanes`, or by its peer if that is None."""
    from . import on_a_card  # An older release, which other jobs can time, lacks what it imports.

    return on_a_card.peer_job(name) if lanes is None else on_a_card.lanes_job(name, lanes)


JOBS = {
    "card": card_job,
    "dualwalk": dualwalk_job,
    "chain": chain_job,
    "smc": smc_job,
    "state smc": state_smc_job,
    "state chain": state_chain_job,
    "rule": rule_job,
    "judge": judge_job,
    "gerrychain": gerrychain_job,
    "yardstick": yardstick_job,
}

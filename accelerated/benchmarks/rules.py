"""What each rule adds to a step of merge-split."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from attrs import evolve

import dualwalk as dw
from dualwalk.verify.cases import invented_outlines

from . import graphs
from .targets import Row
from .timing import Entry, race, ratio

RULES = ("divided", "cut edges", "Polsby-Popper", "at least", "regions", "freeze")


def problem_with(rule: str | None, state: str, counties: str | None) -> tuple[dw.Problem, Any]:
    """Return a state's problem with one rule or none, and a plan that it allows.

    The rule is so mild that the chain visits much the same plans with it as without.
    """
    graph = graphs.with_towns(dw.read_graph(graphs.file_of(state), "TOTPOP"))
    graph = evolve(graph, outlines=invented_outlines(graph))
    stated: dict[str, Any] = {"epsilon": 0.005, "counties": counties}
    districts = len(set(graph.columns["SEED"]))
    free = dw.Problem(graph, districts, **stated)
    [plan] = dw.smc(free, particles=50, seed=1).resampled(1).assignments
    pair = plan[graph.edges[np.not_equal(*plan[graph.edges.T]).argmax()]]
    options: dict[str | None, dict[str, Any]] = {
        "divided": {"rules": [dw.DividedPrice("town", 0.01)]},
        "cut edges": {"rules": [dw.CutEdgePrice(0.001)]},
        "Polsby-Popper": {"rules": [dw.PolsbyPopperPrice(0.1)]},
        "at least": {"rules": [dw.AtLeast(1, "DEM/DEM+REP", 0.5)]},
        "regions": {"regions": np.isin(plan, pair)},
        "freeze": {"freeze": (plan, pair[:1])},
    }
    return dw.Problem(graph, districts, **stated, **options.get(rule, {})), plan


def rule_costs() -> Iterator[Row]:
    for state, counties in product(("NC", "PA"), ("county", None)):
        if not graphs.file_of(state).exists():
            continue
        entries = [
            Entry("rule", state, {"rule": rule, "counties": counties}, seconds=0.4)
            for rule in (None, *RULES)
        ]
        free, *timings = race(entries, 9)
        costs = [ratio(timing, free) for timing in timings]
        yield Row(
            f"a step with each rule, {state}{' with counties' if counties else ''}",
            "at most 1.25 times one with none",
            ", ".join(f"{rule} {cost:.2f}" for rule, cost in zip(RULES, costs, strict=True)),
            max(costs) <= 1.25,
        )

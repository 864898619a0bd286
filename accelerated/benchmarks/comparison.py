"""Every sampler side by side, and the paper's two experiments redrawn."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import dualwalk as dw

from . import graphs
from .targets import SIDES, steps_per_vertex
from .timing import Entry, Timing, race

SAMPLERS = {
    "GerryChain, uniform trees": ("gerrychain", {"trees": "uniform"}),
    "GerryChain, minimum trees": ("gerrychain", {"trees": "minimum"}),
    **{
        f"{name}, {engine}": ("dualwalk", {"method": method, "engine": engine, **unit})
        for engine in ("scalar", "lockstep")
        for name, method, unit in (
            ("primal", "primal", {}),
            ("whole dual tree", "dual", {"unit": "tree"}),
            ("door-following", "dual", {}),
        )
    },
}
SQUARES = [f"{side}x{side}" for side in (16, 24, 40, 68)]
OBLONGS = [f"{rows}x{4096 // rows}" for rows in (64, 32, 16, 8)]
ROUNDS = 7


def _entry(sampler: str, graph: str, unit: str) -> Entry:
    kind, options = SAMPLERS[sampler]
    return Entry(kind, graph, {"unit": unit, **options}, seconds=0.2)


def _quartiles(timing: Timing) -> str:
    low, median, high = (
        f"{value:,.{1 if value < 100 else 0}f}"
        for value in np.percentile(timing.rounds, [25, 50, 75]) * 1e6
    )
    return f"{median} ({low} to {high})"


def side_by_side() -> Iterator[tuple[str, ...]]:
    yield (
        "graph",
        "sampler",
        "µs per attempt",
        "µs per accepted partition",
        "first call, s",
        "peak MB",
    )
    for graph in filter(graphs.is_available, ("68x68", "NC", "PA")):
        for sampler, (_, options) in SAMPLERS.items():
            if graph == "PA" and options.get("method") == "dual":
                continue
            units = ("attempt",) if "unit" in options else ("attempt", "partition")
            timings = race([_entry(sampler, graph, unit) for unit in units], ROUNDS)
            cells = [*map(_quartiles, timings), "not cut"][:2]
            yield (
                graph,
                sampler,
                *cells,
                f"{timings[0].first_call:.1f}",
                f"{max(timing.megabytes for timing in timings):,.0f}",
            )


def _draw(axes, places: list[int], timings: list[Timing], label: str) -> None:
    low, median, high = np.percentile([timing.rounds for timing in timings], [25, 50, 75], axis=1)
    (line,) = axes.loglog(places, median, marker="o", markersize=3, label=label)
    axes.fill_between(places, low, high, color=line.get_color(), alpha=0.2, linewidth=0)


def experiments(path: Path) -> None:
    figure = Figure(figsize=(13, 4.2), layout="constrained")
    sizes, shapes, steps = figure.subplots(1, 3)
    for sampler in (name for name in SAMPLERS if "lockstep" not in name):
        squares = SQUARES if "GerryChain" in sampler else [*SQUARES, "256x256", "1000x1000"]
        for axes, names, place in (
            (sizes, squares, np.prod),
            (shapes, OBLONGS, lambda shape: shape[1] // shape[0]),
        ):
            timings = [race([_entry(sampler, name, "attempt")], ROUNDS)[0] for name in names]
            _draw(
                axes,
                [place(graphs.shape_of(name)) for name in names],
                timings,
                sampler.removesuffix(", scalar"),
            )
    sizes.set(title="Square grids", xlabel="vertices", ylabel="seconds per attempt")
    shapes.set(title="4,096 vertices", xlabel="aspect ratio", ylabel="seconds per attempt")
    vertices = [side**2 for side in SIDES]
    primal = [
        dw.attempts(dw.grid(side, side), 40, seed=1, method="primal").steps.mean() / side**2
        for side in SIDES
    ]
    steps.semilogx(vertices, primal, marker="o", markersize=3, color="C2")
    steps.semilogx(
        vertices, list(map(steps_per_vertex, SIDES)), marker="o", markersize=3, color="C4"
    )
    steps.set(title="Square grids", xlabel="vertices", ylabel="walk steps per vertex", ylim=0)
    figure.legend(
        *sizes.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False
    )
    figure.savefig(path, dpi=110)

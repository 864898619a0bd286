"""The pictures that `--plot` draws."""

from itertools import groupby
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..analysis.comparison import Statistic
from ..analysis.scores import Score
from ..analysis.summaries import ChainSummary, WeightedSummary
from ..extras import require
from ..graph.model import Graph
from ..optimizing.results import BestPlan
from ..problems.base import stage_count
from .disk import replacing
from .lettering import literal
from .maps import WIDTH, draw_cut_shares, draw_plan, draw_tree, map_height

BOX_LEVELS = {"whislo": 0.01, "q1": 0.25, "med": 0.5, "q3": 0.75, "whishi": 0.99}

Ranks: TypeAlias = tuple[Score, list[Statistic]]
"""A ranked score, with a statistic for each rank."""


def new_figure(width: float, height: float, layout: str | None = "constrained") -> Any:
    return require("matplotlib.figure", "plot").Figure(figsize=(width, height), layout=layout)


def save_figure(figure: Any, path: Path) -> None:
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=130, bbox_inches="tight")


def plot_splits(
    path: Path,
    graph: Graph,
    first: NDArray[np.integer],
    times_cut: NDArray[np.integer],
    samples: int,
) -> None:
    """Draw the first split and, if there are several, how often each edge was cut."""
    panels = 2 if samples > 1 else 1
    figure = new_figure(WIDTH * panels, map_height(graph) + 1.2)
    axes = figure.subplots(1, panels, squeeze=False)[0]
    draw_plan(axes[0], graph, first, "The first split" if samples > 1 else "The split")
    if samples > 1:
        draw_cut_shares(axes[1], graph, times_cut / samples, f"Where {samples:,} splits cut")
    save_figure(figure, path)


def plot_tree(path: Path, graph: Graph, tree: NDArray[np.integer]) -> None:
    figure = new_figure(WIDTH, map_height(graph) + 0.5)
    draw_tree(figure.subplots(), graph, tree, "A uniform spanning tree")
    save_figure(figure, path)


def _draw_boxes(axes: Any, ranked: Ranks, title: str) -> None:
    """Draw a box for each rank of a ranked score, and mark the values of any starting plan."""
    score, statistics = ranked
    assert score.summary is not None
    boxes = [
        {key: 100 * rank.quantiles[level] for key, level in BOX_LEVELS.items()}
        for rank in statistics
    ]
    start = np.array([rank.plan for rank in statistics])
    style = {"boxprops": {"facecolor": "0.85"}, "medianprops": {"color": "black"}}
    axes.bxp(
        boxes, showfliers=False, patch_artist=True, label="ensemble: 1, 25, 50, 75 and 99%", **style
    )
    ranks = np.arange(1, len(boxes) + 1)
    if np.isfinite(start).all():
        axes.scatter(ranks, 100 * start, color="tab:red", zorder=3, label="starting plan")
    ticks = ranks[:: 1 + len(ranks) // 25]
    axes.set_xticks(ticks, ticks)
    if axes.get_ylim()[0] < 50 < axes.get_ylim()[1]:
        axes.axhline(50, color="0.6", linewidth=0.8, linestyle="--", zorder=0)
    axes.set(title=title, xlabel="district, by rank")
    label, properties = literal(score.summary.label)
    axes.set_ylabel(label, **properties)
    axes.legend(loc="upper left")


def _ensemble_panels(has_boxes: bool) -> tuple[Any, Any]:
    """Return a figure, and its axes by name: "map", "trace" and perhaps "boxes"."""
    figure = new_figure(2 * WIDTH - 1, 6.5 if has_boxes else 4.5)
    layout = [["boxes", "map"], ["boxes", "trace"]] if has_boxes else [["map", "trace"]]
    return figure, figure.subplot_mosaic(layout)


def plot_chain(
    path: Path, graph: Graph, last: NDArray[np.integer], summary: ChainSummary, ranked: Ranks | None
) -> None:
    """Draw the last plan, each chain's cut edges, and any ranked score."""
    figure, panels = _ensemble_panels(bool(ranked))
    draw_plan(panels["map"], graph, last, "The last plan")
    if ranked:
        title = "Ranked shares, after the warm-up"
        _draw_boxes(panels["boxes"], ranked, title)
    for trace in summary.traces:
        panels["trace"].plot(summary.spacing * np.arange(1, len(trace) + 1), trace, linewidth=0.7)
    panels["trace"].set(title="Cut edges", xlabel="step")
    save_figure(figure, path)


def plot_particles(
    path: Path, graph: Graph, summary: WeightedSummary, ranked: Ranks | None
) -> None:
    """Draw the heaviest plan, each stage's variety, and any ranked score."""
    figure, panels = _ensemble_panels(bool(ranked))
    draw_plan(panels["map"], graph, summary.heaviest, "The first run's heaviest plan")
    if ranked:
        title = "Ranked shares, by weight"
        _draw_boxes(panels["boxes"], ranked, title)
    axes, stages = panels["trace"], 1 + np.arange(stage_count(summary.problem))
    for field, label, colour in (
        ("effective_size", "effective size of the weights", "tab:grey"),
        ("ancestors", "distinct ancestors", "tab:blue"),
        ("effective_ancestors", "ancestors, by weight", "tab:orange"),
    ):
        lines = axes.plot(stages, summary.by_stage(field).T, ".-", color=colour, linewidth=0.8)
        lines[0].set_label(label)
    axes.set(title="Variety in each run", xlabel="stage", ylabel="particles", yscale="log")
    axes.locator_params(axis="x", integer=True)
    axes.legend(loc="lower right")
    save_figure(figure, path)


def plot_search(path: Path, graph: Graph, best: BestPlan) -> None:
    """Draw the best plan, and each restart's best value so far."""
    figure, panels = _ensemble_panels(has_boxes=False)
    draw_plan(
        panels["map"], graph, np.unique(best.assignment, return_inverse=True)[1], "The best plan"
    )
    for restart, improvements in groupby(best.history, lambda improvement: improvement.restart):
        _, steps, values = zip(*improvements, strict=True)
        style = {"color": "tab:red", "zorder": 3} if restart == best.restart else {"color": "0.6"}
        panels["trace"].step(
            [*steps, best.steps[restart]], [*values, values[-1]], where="post", **style
        )
    panels["trace"].set_xlabel("step")
    panels["trace"].locator_params("y", integer=all(one.value % 1 == 0 for one in best.history))
    title, lettering = literal(f"Seeking {best.objective}")
    panels["trace"].set_title(title, wrap=True, **lettering)
    save_figure(figure, path)

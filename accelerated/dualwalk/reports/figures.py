"""Draws a report's figures, each as a data URL that the page embeds.

Text from the user goes in the page's captions. It enters a figure only if it `is_plain`.
"""

import base64
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from ..analysis.batches import Floats
from ..analysis.comparison import TAIL
from ..analysis.scores import Score
from ..extras import require
from ..writers.maps import WIDTH
from ..writers.plots import new_figure
from .model import JudgedPlan, Judgment
from .table import score_bars

FILL_COLOUR, LINE_COLOUR = "#c5cdd6", "#4a5561"
MAX_BOXES = 30  # Beyond this, a second panel shows each rank's distance from its median.
MAX_BARS = 48
BAR_HEIGHT = 0.6  # Of the tallest, where histograms are 1 apart.
LONGEST_NAME = 56  # Of an election, in a figure.
TRACE_POINTS = 400


class Style(NamedTuple):
    """The style that tells one plan or chain from the others, in colour and without it."""

    colour: str
    marker: str
    dashes: str
    symbol: str


# Okabe and Ito's colours, which the colour-blind can tell apart.
STYLES = (
    Style("#d55e00", "o", "-", "●"),
    Style("#0072b2", "s", "--", "■"),
    Style("#009e73", "^", ":", "▲"),
    Style("#cc79a7", "D", "-.", "◆"),
    Style("#000000", "v", "-", "▼"),
    Style("#e69f00", "*", "--", "★"),
    Style("#56b4e9", "P", ":", "✚"),
)


def styled_plans(judgment: Judgment) -> Iterator[tuple[JudgedPlan, Style]]:
    """Pair each plan under judgment with its style."""
    return zip(judgment.plans, cycle(STYLES))


@contextmanager
def fixed_settings() -> Iterator[None]:
    """Fix Matplotlib's settings, so that a figure has the same bytes whatever the caller set."""
    settings = {
        "svg.hashsalt": "dualwalk",
        "font.size": 8.5,
        "axes.spines.top": False,
        "axes.spines.right": False,
    }
    with require("matplotlib.style", "plot").context(["default", settings]):
        yield


def data_url(figure: Any, image_format: str = "svg", dpi: int = 200) -> str:
    file = io.BytesIO()
    no_metadata = {"Date": None, "Creator": None} if image_format == "svg" else {"Software": None}
    figure.savefig(file, format=image_format, dpi=dpi, metadata=no_metadata)
    subtype = "svg+xml" if image_format == "svg" else image_format
    return f"data:image/{subtype};base64,{base64.b64encode(file.getvalue()).decode()}"


def is_plain(text: str, longest: int) -> bool:
    """Whether a text is short, and has only characters that any font shows as they are."""
    return len(text) <= longest and bool(re.fullmatch(r"[A-Za-z0-9_+. -]+", text))


def label_in_percent(axis: Any) -> None:
    axis.set_major_formatter(require("matplotlib.ticker", "plot").PercentFormatter(1))


def _draw_ranks(axes: Any, judgment: Judgment, names: Sequence[str], is_centred: bool) -> None:
    """Draw a box for the ensemble at each rank, and a marker for each plan.

    If `is_centred`, each rank's median is subtracted from its values.
    """
    levels, ranks = (TAIL, 0.25, 0.5, 0.75, 1 - TAIL), np.arange(1, len(names) + 1)
    statistics = [judgment.plans[0].statistics[name] for name in names]
    boxes = np.array([[rank.quantiles[level] for level in levels] for rank in statistics])
    base = boxes[:, 2] if is_centred else np.zeros(len(names))
    scale = min(1, (MAX_BOXES / len(names)) ** 0.6)
    low, first, median, third, high = (boxes - base[:, None]).T
    left, right = ranks - 0.3, ranks + 0.3
    # Matplotlib's own box plot makes six objects for each box, which is slow for hundreds.
    line = {"color": LINE_COLOUR, "linewidth": 0.8 * scale}
    axes.vlines(ranks, low, high, zorder=1, **line)
    axes.hlines([*low, *high], np.tile(ranks - 0.15, 2), np.tile(ranks + 0.15, 2), **line)
    corners = np.transpose([[left, left, right, right], [first, third, third, first]])
    axes.add_collection(
        require("matplotlib.collections", "plot").PolyCollection(
            corners, fc=FILL_COLOUR, ec=LINE_COLOUR, linewidth=0.6 if scale == 1 else 0, zorder=1.5
        )
    )
    axes.hlines(median, left, right, **line)
    for index, (plan, style) in enumerate(styled_plans(judgment)):
        shift = 0.5 * (index + 0.5) / len(judgment.plans) - 0.25
        values = [plan.statistics[name].plan for name in names] - base
        axes.scatter(
            ranks + shift,
            values,
            s=28 * scale**1.6,
            c=style.colour,
            marker=style.marker,
            linewidths=0,
            zorder=3,
        )
    if not is_centred and axes.get_ylim()[0] < 0.5 < axes.get_ylim()[1]:
        axes.axhline(0.5, color="0.55", linewidth=0.7, linestyle="--", zorder=0)
    axes.set(
        xlim=(0.3, len(names) + 0.7),
        ylabel="share − the ensemble's median" if is_centred else "share",
    )
    if len(names) <= MAX_BOXES:
        axes.set_xticks(ranks)
    label_in_percent(axes.yaxis)


def box_plot(judgment: Judgment, score: Score) -> str:
    """Return the box plot of a ranked score, with a second, centred panel if it has many ranks."""
    names = judgment.card.names_of(score)
    panels = 2 if len(names) > MAX_BOXES else 1
    figure = new_figure(WIDTH, 0.8 + 2.4 * panels)
    for panel, (axes,) in enumerate(figure.subplots(panels, squeeze=False)):
        _draw_ranks(axes, judgment, names, is_centred=panel == 1)
    axes.set_xlabel("district, from the lowest share to the highest")
    return data_url(figure)


def _draw_histogram(axes: Any, judgment: Judgment, score: Score, base: float) -> None:
    """Draw the ensemble's histogram of a score on a line at `base`, and mark each plan's value."""
    bars = score_bars(judgment, score, MAX_BARS)
    half_width = bars.width * (0.42 if len(bars.heights) <= MAX_BARS / 2 else 0.5)
    edges = np.column_stack([bars.centres - half_width, bars.centres + half_width]).ravel()
    heights = np.column_stack([bars.heights, 0 * bars.heights]).ravel()[:-1]  # With the gaps.
    tops = base + BAR_HEIGHT * heights / heights.max()
    axes.stairs(
        tops, edges, baseline=base, fill=True, color=FILL_COLOUR, ec=LINE_COLOUR, linewidth=0.3
    )
    for plan, style in styled_plans(judgment):
        axes.plot(
            [plan.statistics[score.name].plan] * 2,
            [base + BAR_HEIGHT, base],
            color=style.colour,
            linestyle=style.dashes,
            linewidth=1.4,
            marker=style.marker,
            markersize=4.5,
            markevery=[0],
        )


def histograms(judgment: Judgment, scores: Sequence[Score]) -> str:
    """Return the histogram of one score, or those of its elections one below another."""
    are_several, first = len(scores) > 1, scores[0]
    figure = new_figure(WIDTH / 2, 0.4 + 0.6 * len(scores) if are_several else 1.4)
    axes = figure.subplots()
    for row, score in enumerate(scores):
        _draw_histogram(axes, judgment, score, -row)
        if are_several:
            name = score.subject.election
            label = name if is_plain(name, LONGEST_NAME) else f"election {row + 1}"
            place = axes.get_yaxis_transform()
            axes.text(0, BAR_HEIGHT + 0.13 - row, label, transform=place, fontsize=7)
    axes.set(ylim=(1 - len(scores), 1 if are_several else BAR_HEIGHT + 0.05), yticks=[])
    axes.spines.left.set_visible(False)
    axes.locator_params(axis="x", nbins=6, integer=first.is_count, min_n_ticks=1)
    if first.form.endswith("%"):
        label_in_percent(axes.xaxis)
    return data_url(figure)


def _draw_traces(axes: Any, values: Sequence[Floats]) -> None:
    for trace, style in zip(values, cycle(STYLES[1:])):
        shown = np.arange(0, len(trace), 1 + len(trace) // TRACE_POINTS)
        axes.plot(shown + 1, trace[shown], color=style.colour, linewidth=0.5, alpha=0.8)
    axes.set_xlabel("plans kept, in order")


def _draw_run_quartiles(axes: Any, values: Sequence[Floats], weights: Sequence[Floats]) -> None:
    runs = np.arange(1, len(values) + 1)
    low, middle, high = np.transpose(
        [
            np.quantile(run_values, (0.25, 0.5, 0.75), weights=run_weights, method="inverted_cdf")
            for run_values, run_weights in zip(values, weights, strict=True)
        ]
    )
    axes.errorbar(
        runs, middle, (middle - low, high - middle), fmt=".", color=LINE_COLOUR, linewidth=0.8
    )
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.set_xlabel("run")


def convergence_plot(judgment: Judgment, name: str) -> str:
    """Return a plot of one score: each chain's trace, or each run's quartiles."""
    values, weights = judgment.draws.column(judgment.card.names.index(name)), judgment.draws.weights
    figure = new_figure(WIDTH / 2, 1.9)
    axes = figure.subplots()
    if weights is None:
        _draw_traces(axes, values)
    else:
        _draw_run_quartiles(axes, values, weights)
    if judgment.card.score_in(name).form.endswith("%"):
        label_in_percent(axes.yaxis)
    return data_url(figure)

"""A report's figures, as data addresses. Users' text stays out of them, and in the captions."""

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
from ..analysis.scores import TIE, Score
from ..extras import require
from ..writers.maps import WIDTH, draw_labelled_plan, map_height
from ..writers.plots import new_figure
from .model import JudgedPlan, Judgment

ENSEMBLE, OUTLINE = "#c5cdd6", "#4a5561"
MOST_BOXES = 30  # Beyond this, a second panel shows each rank's distance from its median.
MOST_BARS = 48
TRACE_POINTS = 400


class Mark(NamedTuple):
    """How a plan is told from the others, in colour and without it."""

    colour: str
    marker: str
    dashes: str
    symbol: str


# Okabe and Ito's colours, which the colour-blind can tell apart.
MARKS = (
    Mark("#d55e00", "o", "-", "●"),
    Mark("#0072b2", "s", "--", "■"),
    Mark("#009e73", "^", ":", "▲"),
    Mark("#cc79a7", "D", "-.", "◆"),
    Mark("#000000", "v", "-", "▼"),
    Mark("#e69f00", "*", "--", "★"),
    Mark("#56b4e9", "P", ":", "✚"),
)


def marked(judgment: Judgment) -> Iterator[tuple[JudgedPlan, Mark]]:
    return zip(judgment.plans, cycle(MARKS))


@contextmanager
def house_style() -> Iterator[None]:
    """The same bytes every time, whatever the caller has set."""
    settings = {
        "svg.hashsalt": "dualwalk",
        "font.size": 8.5,
        "axes.spines.top": False,
        "axes.spines.right": False,
    }
    with require("matplotlib.style", "plot").context(["default", settings]):
        yield


def _address(figure: Any, form: str = "svg") -> str:
    file = io.BytesIO()
    unsigned = {"Date": None, "Creator": None} if form == "svg" else {"Software": None}
    figure.savefig(file, format=form, dpi=200, metadata=unsigned)
    kind = "svg+xml" if form == "svg" else form
    return f"data:image/{kind};base64,{base64.b64encode(file.getvalue()).decode()}"


def map_labels(plan: JudgedPlan) -> list[str]:
    """Its own if they are short and plain, and otherwise the rows of its table."""
    labels = list(map(str, plan.districts))
    if all(re.fullmatch(r"[A-Za-z0-9-]{1,5}", label) for label in labels):
        return labels
    return [f"#{row + 1}" for row in range(len(labels))]


def plan_map(judgment: Judgment, plan: JudgedPlan) -> str:
    graph = judgment.card.graph
    figure = new_figure(WIDTH, min(map_height(graph), 3.9))
    draw_labelled_plan(figure.subplots(), graph, plan.places, map_labels(plan))
    return _address(figure, "png")


def _percent(axis: Any) -> None:
    axis.set_major_formatter(require("matplotlib.ticker", "plot").PercentFormatter(1))


def _draw_ranks(axes: Any, judgment: Judgment, names: Sequence[str], is_centred: bool) -> None:
    levels, ranks = (TAIL, 0.25, 0.5, 0.75, 1 - TAIL), np.arange(1, len(names) + 1)
    statistics = [judgment.plans[0].statistics[name] for name in names]
    boxes = np.array([[own.quantiles[at] for at in levels] for own in statistics])
    base, scale = boxes[:, 2] * is_centred, min(1, (MOST_BOXES / len(names)) ** 0.6)
    line = {"color": OUTLINE, "linewidth": 0.8 * scale}
    axes.bxp(
        [
            dict(zip(("whislo", "q1", "med", "q3", "whishi"), own, strict=True))
            for own in boxes - base[:, None]
        ],
        widths=0.6,
        showfliers=False,
        patch_artist=True,
        manage_ticks=False,
        boxprops={"facecolor": ENSEMBLE, "edgecolor": OUTLINE, "linewidth": 0.6 * (scale == 1)},
        **dict.fromkeys(("medianprops", "whiskerprops", "capprops"), line),
    )
    for place, (plan, mark) in enumerate(marked(judgment)):
        shift = 0.5 * (place + 0.5) / len(judgment.plans) - 0.25
        values = [plan.statistics[name].plan for name in names] - base
        axes.scatter(
            ranks + shift,
            values,
            s=28 * scale**1.6,
            c=mark.colour,
            marker=mark.marker,
            linewidths=0,
            zorder=3,
        )
    if not is_centred and axes.get_ylim()[0] < 0.5 < axes.get_ylim()[1]:
        axes.axhline(0.5, color="0.55", linewidth=0.7, linestyle="--", zorder=0)
    axes.set(
        xlim=(0.3, len(names) + 0.7),
        ylabel="share − the ensemble's median" if is_centred else "share",
    )
    if len(names) <= MOST_BOXES:
        axes.set_xticks(ranks)
    _percent(axes.yaxis)


def box_plot(judgment: Judgment, score: Score) -> str:
    names = judgment.card.names_of(score)
    panels = 1 + (len(names) > MOST_BOXES)
    figure = new_figure(WIDTH, 0.8 + 2.4 * panels)
    for place, (axes,) in enumerate(figure.subplots(panels, squeeze=False)):
        _draw_ranks(axes, judgment, names, is_centred=place == 1)
    axes.set_xlabel("district, from the lowest share to the highest")
    return _address(figure)


def _bars(values: Floats, weights: Floats, is_count: bool) -> tuple[Floats, Floats, float]:
    """Their centres, heights and width. A score of few values has a bar for each."""
    distinct, which = np.unique(values.round(12), return_inverse=True)
    gaps, span = np.diff(distinct), float(np.ptp(distinct))
    if span <= TIE or span <= MOST_BARS * gaps.min():
        return (
            distinct,
            np.bincount(which, weights),
            0.85 * gaps.min(initial=span or 1 if is_count else span or 0.01),
        )
    width = np.ceil(span / MOST_BARS) if is_count else span / MOST_BARS
    start = distinct[0] - 0.5 * is_count
    heights = np.bincount(((values - start) // width).clip(0).astype(int), weights)
    return start + width * (np.arange(len(heights)) + 0.5), heights, width


def histogram(judgment: Judgment, score: Score) -> str:
    draws, name = judgment.draws, score.name
    values, weights = (
        np.concatenate(draws.column(judgment.card.names.index(name))),
        draws.pooled_weights,
    )
    centres, heights, width = _bars(values, weights / weights.sum(), score.is_count)
    axes = (figure := new_figure(WIDTH / 2, 1.9)).subplots()
    axes.bar(centres, heights, width, color=ENSEMBLE, edgecolor=OUTLINE, linewidth=0.3)
    for plan, mark in marked(judgment):
        at = plan.statistics[name].plan
        axes.axvline(at, color=mark.colour, linestyle=mark.dashes, linewidth=1.4)
        axes.plot(
            at,
            1,
            mark.marker,
            color=mark.colour,
            clip_on=False,
            transform=axes.get_xaxis_transform(),
        )
    axes.locator_params(axis="x", nbins=6, integer=score.is_count, min_n_ticks=1)
    axes.locator_params(axis="y", nbins=4)
    axes.set_ylabel("of the ensemble")
    _percent(axes.yaxis)
    if score.form.endswith("%"):
        _percent(axes.xaxis)
    return _address(figure)


def _draw_traces(axes: Any, values: Sequence[Floats]) -> None:
    for own, mark in zip(values, cycle(MARKS[1:])):
        shown = np.arange(0, len(own), 1 + len(own) // TRACE_POINTS)
        axes.plot(shown + 1, own[shown], color=mark.colour, linewidth=0.5, alpha=0.8)
    axes.set_xlabel("plans kept, in order")


def _draw_runs(axes: Any, values: Sequence[Floats], weights: Sequence[Floats]) -> None:
    runs = np.arange(1, len(values) + 1)
    low, middle, high = np.transpose(
        [
            np.quantile(own, (0.25, 0.5, 0.75), weights=shares, method="inverted_cdf")
            for own, shares in zip(values, weights, strict=True)
        ]
    )
    axes.errorbar(
        runs, middle, (middle - low, high - middle), fmt=".", color=OUTLINE, linewidth=0.8
    )
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.set_xlabel("run")


def agreement(judgment: Judgment, name: str) -> str:
    """Each chain's trace, or each run's quartiles."""
    values, weights = judgment.draws.column(judgment.card.names.index(name)), judgment.draws.weights
    axes = (figure := new_figure(WIDTH / 2, 1.9)).subplots()
    if weights is None:
        _draw_traces(axes, values)
    else:
        _draw_runs(axes, values, weights)
    if judgment.card.score_in(name).form.endswith("%"):
        _percent(axes.yaxis)
    return _address(figure)

"""Renders a report as one page of HTML. The template, page.html, escapes all that it is given."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..analysis.batches import PlanBatch
from ..analysis.comparison import TAIL, Statistic
from ..analysis.diagnostics import R_HAT_LIMIT
from ..analysis.scores import CUT_EDGES, Score
from ..graph.model import district_weights, points_of, population_text, total_weight
from . import figures, findings, method, table, wording
from .bars import Bars
from .document import document
from .model import JudgedPlan, Judgment
from .plan_maps import PlanMaps, example_maps, map_caption, map_labels
from .status import status
from .wording import ess_text, margin_text, number, position_percentages, r_hat_text

PICTURE_BARS = 32  # The most in the small histogram of a row.
DISTRICT_COLUMNS = 5  # The most that fit a printed table, beside the labels.


def _score_row(title: str, form: str, statistic: Statistic) -> dict[str, Any]:
    values = statistic.plan, *(statistic.quantiles[level] for level in (TAIL, 0.5, 1 - TAIL))
    cells = [
        *(number(value, form) for value in values),
        *position_percentages(statistic),
        margin_text(statistic),
    ]
    return {"title": title, "cells": cells, "verdict": statistic.verdict}


def _score_rows(judgment: Judgment, plan: JudgedPlan, scores: Sequence[Score]) -> Iterator[Any]:
    """Yield a row for each single score, under its title, and for each rank, under its number."""
    for score in scores:
        for rank, name in enumerate(judgment.card.names_of(score), start=1):
            title = str(rank) if score.is_ranked else score.title
            yield _score_row(title, score.form, plan.statistics[name])


def _district_tables(judgment: Judgment, plan: JudgedPlan) -> Iterator[dict[str, list[str]]]:
    """Yield the tables of a plan's districts, each as columns of text by their headings."""
    card, graph = judgment.card, judgment.card.graph
    labels, columns = list(map(str, plan.districts)), dict[str, list[str]]()
    if (on_map := map_labels(plan)) != labels:
        columns["On the map"] = on_map
    if plan.seats:
        columns["Seats"] = list(map(str, plan.seats))
    columns["Population"] = [
        population_text(graph, weight) for weight in district_weights(graph, plan.places)
    ]
    columns["Off balance"] = [number(deviation, "+.3%") for deviation in plan.deviations]
    columns["Pieces"] = list(map(str, plan.pieces))
    batch = PlanBatch(card, [plan.places])
    for score in card.ranked_scores:
        columns[score.title] = [number(value, score.form) for value in score.unsorted(batch)[0]]
    headed = list(columns.items())
    for start in range(0, len(headed), DISTRICT_COLUMNS):
        yield {"District": labels, **dict(headed[start : start + DISTRICT_COLUMNS])}


def _diagnostic_rows(judgment: Judgment) -> Iterator[list[str]]:
    """Yield each score's R-hat and effective samples. A ranked one has those of its worst rank."""
    card, statistics = judgment.card, judgment.plans[0].statistics
    for score in (*card.ranked_scores, *card.single_scores):
        ranks = [statistics[name] for name in card.names_of(score)]
        yield [
            f"{score.title}, the worst of its ranks" if score.is_ranked else score.title,
            r_hat_text(max(rank.r_hat for rank in ranks)),
            ess_text(min(rank.ess for rank in ranks)),
            "yes" if score.is_watched else "no",
        ]


def _outline(bars: Bars) -> str:
    """Return the SVG path of a small histogram, in a box that is 100 wide and 10 high."""
    width = _bar_width(bars)
    filled = width * (0.85 if len(bars.heights) <= PICTURE_BARS / 2 else 1)
    heights = np.maximum(10 * bars.heights / bars.heights.max(), 0.4)  # A rare value still shows.
    return "".join(
        f"M{_across(bars, bar + 0.5) - filled / 2:.1f} 10v-{heights[bar]:.1f}h{filled:.1f}V10z"
        for bar in np.flatnonzero(bars.heights)
    )


def _bar_width(bars: Bars) -> float:
    return 100 / max(len(bars.heights), 7)


def _across(bars: Bars, place: float) -> float:
    """Return where a place among the bars is in a small histogram, from 0 to 100."""
    return 50 + (place - len(bars.heights) / 2) * _bar_width(bars)


def _by_kind(scores: Sequence[Score]) -> list[list[Score]]:
    """Put together the scores that differ only in their election."""
    kinds = dict[str, list[Score]]()
    for score in scores:
        kinds.setdefault(score.kind if score.subject.election else score.name, []).append(score)
    return list(kinds.values())


def page(judgment: Judgment) -> str:
    """Return the whole page, with its figures embedded."""
    from jinja2 import Environment, PackageLoader, StrictUndefined  # Slow to import.

    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    card, diagnosis = judgment.card, judgment.diagnosis
    plotted_scores = list(dict.fromkeys([diagnosis.fewest, CUT_EDGES.name, diagnosis.highest]))[:2]
    sections = table.sections(judgment, PICTURE_BARS)
    template_functions: dict[str, Callable[..., Any]] = {
        "score_rows": _score_rows,
        "district_tables": _district_tables,
        "headline": findings.headline,
        "findings": findings.findings,
        "conclusion": findings.conclusion,
        "box_plot": figures.box_plot,
        "histograms": figures.histograms,
        "example_maps": example_maps,
        "convergence_plot": figures.convergence_plot,
    }
    with figures.fixed_settings():
        return environment.get_template("page.html").render(
            {name: partial(function, judgment) for name, function in template_functions.items()},
            judgment=judgment,
            card=card,
            record=document(judgment),
            styled_plans=list(figures.styled_plans(judgment)),
            validity_text=findings.validity_text,
            status=status(judgment),
            law=method.law_sentences(judgment),
            names=wording.listed([plan.name for plan in judgment.plans]),
            diagnostics=_diagnostic_rows(judgment),
            plotted_scores=plotted_scores,
            has_two_panels=card.districts > figures.MAX_BOXES,
            map_caption=map_caption(judgment),
            is_diagram=points_of(card.graph) is None,
            maps=[PlanMaps(judgment, plan) for plan in judgment.plans],
            topic_verdicts=table.topic_verdicts,
            sections=sections,
            key=table.key_sentences(judgment, sections),
            outline=_outline,
            across=_across,
            by_kind=_by_kind,
            population=population_text(card.graph, total_weight(card.graph)),
            r_hat_limit=R_HAT_LIMIT,
        )

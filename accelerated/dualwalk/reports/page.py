"""Renders a report as one page of HTML. The template, page.html, escapes all that it is given."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from ..analysis.batches import Batch
from ..analysis.comparison import TAIL, Statistic
from ..analysis.diagnostics import R_HAT_LIMIT
from ..analysis.scores import CUT_EDGES, Score
from ..ensembles.plans import district_weights
from ..graph.model import points_of, population_text, shapes_of, total_weight
from . import figures, findings, method, wording
from .document import document
from .model import JudgedPlan, Judgment
from .status import status
from .wording import ess_text, margin_text, number, position_percentages, r_hat_text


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


def _district_table(judgment: Judgment, plan: JudgedPlan) -> dict[str, list[str]]:
    """Return the table of a plan's districts, as columns of text by their headings."""
    card, graph = judgment.card, judgment.card.graph
    table = {"District": list(map(str, plan.districts))}
    if (on_map := figures.map_labels(plan)) != table["District"]:
        table["On the map"] = on_map
    table["Population"] = [
        population_text(graph, weight) for weight in district_weights(graph, plan.places)
    ]
    table["Off balance"] = [number(deviation, "+.3%") for deviation in plan.deviations]
    table["Pieces"] = list(map(str, plan.pieces))
    batch = Batch(card, [plan.places])
    for score in card.ranked_scores:
        table[score.title] = [number(value, score.form) for value in score.unsorted(batch)[0]]
    return table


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


def _map_caption(judgment: Judgment) -> str:
    """Return the caption that says how to read a map of this graph."""
    graph = judgment.card.graph
    if shapes_of(graph) is not None:
        return "Heavy lines bound its districts."
    if points_of(graph) is not None:
        return (
            "Each dot is a unit, at its coordinates, and lines join neighbours within a district."
        )
    return (
        "This is a diagram, not a map: the graph has no coordinates, so units are placed by their "
        "distances in it. It shows no true shape, size or direction."
    )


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
    template_functions: dict[str, Callable[..., Any]] = {
        "score_rows": _score_rows,
        "district_table": _district_table,
        "headline": findings.headline,
        "findings": findings.findings,
        "plan_map": figures.plan_map,
        "box_plot": figures.box_plot,
        "histogram": figures.histogram,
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
            map_caption=_map_caption(judgment),
            population=population_text(card.graph, total_weight(card.graph)),
            r_hat_limit=R_HAT_LIMIT,
        )

"""Draws a report's maps: of the judged plans, of where they differ, and of the ensemble's plans."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from attrs import frozen

from ..analysis.batches import Floats
from ..analysis.distances import VERDICT_TAIL, as_far
from ..analysis.examples import mean_by_unit, unpacked
from ..analysis.scores import Score
from ..caching import cached_per_object
from ..graph.model import points_of, shapes_of
from ..particles.results import systematic
from ..writers.maps import (
    WIDTH,
    district_borders,
    draw_borders,
    draw_labelled_plan,
    draw_plan,
    draw_values,
    greedy_colouring,
    map_height,
)
from ..writers.plots import new_figure
from .figures import data_url, is_plain, label_in_percent
from .model import JudgedPlan, Judgment

SHOWN_EXAMPLES = 4
LONGEST_LABEL = 5


def map_caption(judgment: Judgment) -> str:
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


def map_labels(plan: JudgedPlan) -> list[str]:
    """Return the districts' labels if all are short and plain, or else their rows in the table."""
    labels = list(map(str, plan.districts))
    if all(is_plain(label, LONGEST_LABEL) for label in labels):
        return labels
    return [f"#{row + 1}" for row in range(len(labels))]


def _map_axes(judgment: Judgment, width: float, most_height: float) -> Any:
    """Return axes that fill a new figure of this width, in inches."""
    height = min(map_height(judgment.card.graph) * width / WIDTH, most_height)
    figure = new_figure(width, height, layout=None)
    return figure.add_axes((0, 0, 1, 1), xmargin=0.02, ymargin=0.02)


def example_maps(judgment: Judgment) -> Iterator[str]:
    """Yield maps of a few plans, from evenly spaced places in the ensemble."""
    graph, examples = judgment.card.graph, judgment.examples
    rows = systematic(np.ones(len(examples)), min(SHOWN_EXAMPLES, len(examples)), 0.5)
    for plan in unpacked(examples[row] for row in rows):
        axes = _map_axes(judgment, WIDTH / 2, 2.2)
        draw_plan(axes, graph, greedy_colouring(graph, plan)[plan], "", scale=0.5)
        yield data_url(axes.figure, "png", dpi=130)


@cached_per_object
def _ensemble_means(judgment: Judgment) -> dict[str, Floats]:
    """Return, for each ranked score in which a plan is unusual, each unit's mean over examples."""
    card, examples = judgment.card, list(unpacked(judgment.examples))
    scores = {score for plan in judgment.plans for score in _unusual_ranked(judgment, plan)}
    return {score.name: mean_by_unit(card, score, examples) for score in scores}


def _unusual_ranked(judgment: Judgment, plan: JudgedPlan) -> list[Score]:
    """Return the ranked scores that are unusual, alone or as the far-out part of a verdict."""

    def is_unusual(score: Score) -> bool:
        distance = plan.rank_distances[score.name]
        of_topic = plan.verdicts[score.topic].verdict if score.topic else None
        return distance.verdict == "unusually high" or (
            of_topic == "unusually high" and as_far(distance) < VERDICT_TAIL
        )

    return list(filter(is_unusual, judgment.card.ranked_scores)) if judgment.examples else []


@frozen(slots=False)
class PlanMaps:
    """The maps of one plan under judgment, each as a data URL."""

    judgment: Judgment
    plan: JudgedPlan

    @cached_property
    def _borders(self) -> list[Floats]:
        return district_borders(self.judgment.card.graph, self.plan.places)

    def _districts(self, width: float, most_height: float, labels: list[str]) -> str:
        axes, graph = _map_axes(self.judgment, width, most_height), self.judgment.card.graph
        draw_labelled_plan(axes, graph, self.plan.places, labels, scale=width / WIDTH)
        draw_borders(axes, self._borders, 0.8 * width / WIDTH)
        return data_url(axes.figure, "png")

    def small(self) -> str:
        """Return the map that stands beside the verdicts. It has no room for labels."""
        return self._districts(WIDTH / 2.5, 2, [])

    def large(self) -> str:
        return self._districts(WIDTH, 5, map_labels(self.plan))

    @property
    def unusual_scores(self) -> list[Score]:
        """The ranked scores in which the plan is unusual, if there are examples to compare with."""
        return _unusual_ranked(self.judgment, self.plan)

    def _shaded(self, values: Floats, colours: str, limits: tuple[float, float]) -> str:
        axes = _map_axes(self.judgment, WIDTH / 3, 2.2)
        figure = axes.figure
        figure.set_figheight(height := figure.get_figheight() + 0.4)
        axes.set_position((0, 0.4 / height, 1, 1 - 0.4 / height))
        graph = self.judgment.card.graph
        shading = draw_values(axes, graph, values, colours, limits, scale=1 / 3)
        draw_borders(axes, self._borders, 0.3)
        key = figure.add_axes((0.1, 0.27 / height, 0.8, 0.08 / height))
        figure.colorbar(shading, key, orientation="horizontal")
        label_in_percent(key.xaxis)
        key.locator_params(nbins=4)
        return data_url(figure, "png")

    def shares(self, score: Score) -> tuple[str, str, str]:
        """Map the share in each unit's district: in this plan, on average, and the difference."""
        here = mean_by_unit(self.judgment.card, score, [self.plan.places])
        mean = _ensemble_means(self.judgment)[score.name]
        limits = float(np.min([here, mean])), float(np.max([here, mean]))
        gap = float(abs(here - mean).max())
        return (
            self._shaded(here, "viridis", limits),
            self._shaded(mean, "viridis", limits),
            self._shaded(here - mean, "PuOr_r", (-gap, gap)),
        )

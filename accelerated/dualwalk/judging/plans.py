"""The plans to be judged: reading them, and how each stands with the ensemble and its law."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..analysis.comparison import Statistic, as_distance, compare, rank_distances
from ..analysis.diagnostics import Diagnosis, Draws
from ..analysis.scorecard import Scorecard
from ..analysis.scores import TIE
from ..ensembles.plans import deviations, district_weights, piece_counts, stray_districts
from ..ensembles.smc.results import moments
from ..ensembles.validity import county_faults
from ..errors import InputError, some
from ..files.graphs import File
from ..files.plans import is_plan_file, read_plan
from ..graph.columns import names_like
from ..graph.counties import Counties
from ..graph.given_labels import LabelsLike, numbered_plan
from ..graph.model import Graph, Integers, pieces_of, total_weight
from ..notes import note
from ..progress import progress_of
from ..reports.model import JudgedPlan
from ..reports.wording import counted

PlansLike: TypeAlias = (
    LabelsLike | File | Sequence[LabelsLike | File] | Mapping[str, LabelsLike | File]
)


class Named(dict[str, Any]):
    """Plans by name, which are never to be taken for labels by id, however few the nodes."""


class Plan(NamedTuple):
    name: str
    labels: NDArray[Any]
    places: Integers


class Rules(NamedTuple):
    """The ensemble's districts are within `epsilon` of balance, and valid under any `counties`."""

    epsilon: float
    counties: Counties | None


def _is_whole(value: Any) -> bool:
    """A label is one value, and a whole plan has many."""
    return not isinstance(value, str | bytes) and (hasattr(value, "keys") or np.iterable(value))


def _is_file(graph: Graph, plan: Any) -> bool:
    return isinstance(plan, os.PathLike) or (isinstance(plan, str) and is_plan_file(graph, plan))


def _are_plans(graph: Graph, values: Sequence[Any]) -> bool:
    if len(values) == len(graph.nodes) and not all(map(_is_whole, values)):
        return False
    return any(
        _is_whole(own)
        or isinstance(own, os.PathLike)
        or (isinstance(own, str) and (names_like(graph.columns, own) or os.path.isfile(own)))  # noqa: PTH113
        for own in values[:64]
    )


def _named(graph: Graph, given: Any) -> Mapping[str, Any]:
    if isinstance(given, Named) or (
        isinstance(given, dict) and _are_plans(graph, list(given.values()))
    ):
        return {str(name): plan for name, plan in given.items()}
    is_listed = isinstance(given, list | tuple) or (
        getattr(given, "ndim", 0) == 2 and isinstance(given, np.ndarray)
    )
    several = list(given) if is_listed and _are_plans(graph, given) else [given]
    short = short_names(str(plan) for plan in several if _is_file(graph, plan))
    return {
        short.get(str(plan), str(plan))
        if isinstance(plan, str | os.PathLike)
        else f"Plan {place + 1}": plan
        for place, plan in enumerate(several)
    }


def short_names(files: Iterable[str]) -> dict[str, str]:
    """A file goes by its own name, without its folder, if that tells it from the others."""
    short = {file: Path(file).name for file in files}
    names = Counter(short.values())
    return {file: name if names[name] == 1 else file for file, name in short.items()}


def read_plans(graph: Graph, given: PlansLike) -> list[Plan]:
    plans = list[Plan]()
    if total_weight(graph) == 0:
        raise InputError("every node has population 0, so there is nothing to balance")
    for name, plan in _named(graph, given).items():
        if _is_file(graph, plan):
            plan = read_plan(Path(plan), graph)
        plans.append(Plan(name, *numbered_plan(graph, plan)))
        for text in stray_districts(graph, *plans[-1][1:]):
            note(
                "unassigned?",
                f"{name}: {text}. Until then it counts as a district",
                is_doubtful=True,
            )
    if len({len(plan.labels) for plan in plans}) > 1:
        sizes = some(f"{plan.name} has {len(plan.labels):,}" for plan in plans)
        raise InputError(
            f"plans that are judged together need the same number of districts: {sizes}"
        )
    if len(plans[0].labels) < 2:
        raise InputError(f"{plans[0].name} has only one district, so there is nothing to judge")
    return plans


def _faults(
    graph: Graph, plan: Plan, off: NDArray[Any], pieces: Integers, rules: Rules
) -> Iterator[str]:
    if outside := np.count_nonzero(abs(off) > rules.epsilon + TIE):
        yield (
            f"It is {abs(off).max():.1%} off balance: {outside:,} of its {len(off):,} districts "
            f"{'is' if outside == 1 else 'are'} further from an equal population than the "
            f"{100 * rules.epsilon:.3g}% within which the ensemble keeps, and district "
            f"{plan.labels[abs(off).argmax()]} is the furthest."
        )
    if (broken := plan.labels[pieces > 1]).size:
        yield (
            f"It has {counted(broken.size, 'district')} in pieces on this graph "
            f"({some(broken, 20)}). Units that stand in for smaller ones, or missing edges across "
            "water, can cause that."
        )
    if rules.counties and any(county_faults(graph, plan.labels, plan.places, rules.counties)):
        yield "It splits counties more often, or in other ways, than any plan of the ensemble can."
    if any(stray_districts(graph, plan.labels, plan.places)):
        yield (
            "One of its labels may only mark unassigned units. If so, the ensemble has the wrong "
            "number of districts, and this report is void."
        )


def judged(
    plans: Sequence[Plan],
    card: Scorecard,
    draws: Draws,
    worst: Diagnosis,
    is_converged: bool,
    rules: Rules,
) -> Iterator[JudgedPlan]:
    """Yield each plan with its faults, and with its place in the ensemble by every score."""
    table = card.table(plan.places for plan in plans)
    judged_names = {
        name for score in card.scores if score.is_judged for name in card.names_of(score)
    }
    statistics = dict[str, list[Statistic]]()
    with progress_of("comparing scores", len(card.names)) as report:
        for place, name in enumerate(card.names):
            if name in judged_names:
                statistics[name] = compare(
                    draws, draws.column(place), table[:, place].tolist(), worst, is_converged
                )
            report(place)
    distances = {}
    for score in card.ranked_scores:
        first = card.names.index(card.names_of(score)[0])
        *drawn, given = (rows[:, first : first + card.districts] for rows in (*draws.tables, table))
        means, variances = moments(np.concatenate(drawn), draws.pooled_weights)
        *of_draws, of_plans = (
            rank_distances(ranks, means, np.sqrt(variances)) for ranks in (*drawn, given)
        )
        distances[score.name] = compare(draws, of_draws, of_plans.tolist(), worst, is_converged)
    for row, plan in enumerate(plans):
        off = np.array(deviations(district_weights(card.graph, plan.places)), np.float64)
        pieces = piece_counts(plan.places, pieces_of(card.graph, plan.places))
        yield JudgedPlan(
            name=plan.name,
            districts=tuple(plan.labels.tolist()),
            places=plan.places,
            deviations=off,
            pieces=pieces,
            faults=tuple(_faults(card.graph, plan, off, pieces, rules)),
            statistics={name: by_plan[row] for name, by_plan in statistics.items()},
            rank_distances={name: as_distance(by_plan[row]) for name, by_plan in distances.items()},
        )

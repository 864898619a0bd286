"""Reads the plans to be judged, finds their faults, and compares them with the ensemble."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..analysis.comparison import Statistic, compare
from ..analysis.distances import Distance, compare_distances, rank_distance, topic_distances
from ..analysis.map_pieces import map_pieces
from ..analysis.scorecard import Scorecard
from ..analysis.scores import TIE
from ..analysis.votes import NamedPlan
from ..errors import InputError, counted, some
from ..graph.model import Graph, district_weights, pieces_of, total_weight
from ..graph.regions import exempt_districts
from ..notes import note
from ..problems.base import BaseProblem, energy_sums
from ..problems.conditions import condition_faults
from ..problems.energy import is_faulty
from ..problems.plans import by_population, piece_counts, stray_districts
from ..problems.regions import region_faults
from ..problems.seats import Seats, deviations, likely_seats
from ..problems.validity import county_faults
from ..progress import progress_of
from ..reading.columns.given_labels import LabelsLike, numbered_plan
from ..reading.graph_files import File
from ..reading.lookup import names_like
from ..reading.plans.published import is_plan_file, read_plan
from ..reports.findings import seats_advice, seats_given_text
from ..reports.model import Evidence, JudgedPlan
from ..reports.wording import balance_text, imbalance_text

PlansLike: TypeAlias = (
    LabelsLike | File | Sequence[LabelsLike | File] | Mapping[str, LabelsLike | File]
)
Name = TypeVar("Name", bound=str)


class NamedPlans(dict[str, Any]):
    """Plans by name.

    A plain dict might be one plan's labels by node id. This never is, however few the nodes.
    """


def _is_collection(value: Any) -> bool:
    """Whether a value is a collection, as a whole plan is and a single label is not."""
    return not isinstance(value, str | bytes) and (hasattr(value, "keys") or np.iterable(value))


def _is_file(graph: Graph, plan: Any) -> bool:
    return isinstance(plan, os.PathLike) or (isinstance(plan, str) and is_plan_file(graph, plan))


def _are_plans(graph: Graph, values: Sequence[Any]) -> bool:
    """Whether the values are several plans, rather than the labels of one."""
    if len(values) == len(graph.nodes) and not all(map(_is_collection, values)):
        return False
    return any(
        _is_collection(value)
        or isinstance(value, os.PathLike)
        or (isinstance(value, str) and (names_like(graph.columns, value) or os.path.isfile(value)))  # noqa: PTH113
        for value in values[:64]
    )


def _plans_by_name(graph: Graph, given: Any) -> Mapping[str, Any]:
    """Return the given plan or plans by name: a key, a column, a file, or else a number."""
    if isinstance(given, NamedPlans) or (
        isinstance(given, dict) and _are_plans(graph, list(given.values()))
    ):
        return {str(name): plan for name, plan in given.items()}
    is_listed = isinstance(given, list | tuple) or (
        getattr(given, "ndim", 0) == 2 and isinstance(given, np.ndarray)
    )
    plans = list(given) if is_listed and _are_plans(graph, given) else [given]
    file_names = short_names(str(plan) for plan in plans if _is_file(graph, plan))
    return {
        file_names.get(str(plan), str(plan))
        if isinstance(plan, str | os.PathLike)
        else f"Plan {index + 1}": plan
        for index, plan in enumerate(plans)
    }


def short_names(files: Iterable[str]) -> dict[str, str]:
    """Map each path to its name without the folder, or to itself if another has that name."""
    short = {file: Path(file).name for file in files}
    names = Counter(short.values())
    return {file: name if names[name] == 1 else file for file, name in short.items()}


def read_plans(graph: Graph, given: PlansLike) -> list[NamedPlan]:
    """Read the plans to be judged. They must all have the same number of districts, at least 2."""
    plans = list[NamedPlan]()
    if total_weight(graph) == 0:
        raise InputError("every node has population 0, so there is nothing to balance")
    for name, plan in _plans_by_name(graph, given).items():
        if _is_file(graph, plan):
            plan = read_plan(Path(plan), graph)
        labels, places = numbered_plan(graph, plan)
        plans.append(NamedPlan(name, labels, places))
    if len({len(plan.labels) for plan in plans}) > 1:
        sizes = some(f"{plan.name} has {len(plan.labels):,}" for plan in plans)
        raise InputError(
            f"plans that are judged together need the same number of districts: {sizes}"
        )
    if len(plans[0].labels) < 2:
        raise InputError(f"{plans[0].name} has only one district, so there is nothing to judge")
    return plans


def by_seats(graph: Graph, plan: NamedPlan) -> NamedPlan:
    """Number a plan's districts from the most populous, as the seats are from the most."""
    order, places = by_population(graph, plan.places)
    return NamedPlan(plan.name, plan.labels[order], places)


def seeming_seats(card: Scorecard, plan: NamedPlan, epsilon: float) -> Seats:
    """Return the seats that a plan which was given none seems to have, or else none."""
    if card.seats or card.frozen:
        return ()
    return likely_seats(district_weights(card.graph, plan.places), epsilon + TIE)


def _exempt(card: Scorecard, plan: NamedPlan) -> list[int]:
    return exempt_districts(card.frozen, plan.places, district_weights(card.graph, plan.places))


def note_districts(card: Scorecard, plan: NamedPlan, epsilon: float) -> None:
    """Note a plan's seats, and any that it seems to have. Refuse a label that may be none."""
    likely = seeming_seats(card, plan, epsilon)
    seats, exempt = card.seats or likely, _exempt(card, plan)
    for text in stray_districts(card.graph, plan.labels, plan.places, seats, exempt):
        raise InputError(f"in {plan.name}, {text}. If it is a true district, give it another label")
    if card.seats:
        note("seats", f"{plan.name}: {seats_given_text(plan.labels.tolist(), card.seats)}")
    if likely:
        note(
            "seats?", f"{plan.name}: {seats_advice(plan.labels.tolist(), likely)}", is_doubtful=True
        )


def _faults(
    card: Scorecard, plan: NamedPlan, imbalances: NDArray[Any], evidence: Evidence, epsilon: float
) -> Iterator[str]:
    """Yield a sentence for each way in which a plan breaks the ensemble's conditions.

    The ensemble is balanced within `epsilon`.
    """
    graph, imbalances = card.graph, imbalances.copy()
    imbalances[_exempt(card, plan)] = 0
    if outside := np.count_nonzero(abs(imbalances) > epsilon + TIE):
        worst = float(abs(imbalances).max())
        limit = f"{100 * epsilon:.3g}"
        if float(limit) >= 100 * worst:  # It was rounded up, to the plan's own figure or beyond.
            limit = f"{100 * epsilon:.9g}"
        amount = imbalance_text(worst, limit=float(limit) / 100)
        yield (
            f"It is {amount} off balance: {outside:,} of its "
            f"{len(imbalances):,} districts {'is' if outside == 1 else 'are'} further from "
            f"{balance_text(card.seats)} than the {limit}% within which the ensemble "
            f"keeps, and district {plan.labels[abs(imbalances).argmax()]} is the furthest."
        )
    elif evidence.law.seat_bounds:
        weights, (least, greatest) = district_weights(graph, plan.places), evidence.law.seat_bounds
        seats = card.seats_by_district
        if ((weights < seats * least) | (weights > seats * greatest)).any():
            yield "It is outside the rounded bounds for each seat, within which the ensemble keeps."
    pieces = piece_counts(plan.places, pieces_of(graph, plan.places))
    if (disconnected := plan.labels[pieces > 1]).size:
        yield (
            f"It has {counted(disconnected.size, 'district')} in pieces on this graph "
            f"({some(disconnected, 20)}). Units that stand in for smaller ones, or missing edges "
            "across water, can cause that."
        )
    on_map, joining = map_pieces(graph, plan.places)
    if (apart := plan.labels[on_map > pieces]).size:
        units = some(repr(graph.nodes[node]) for node in joining.tolist())
        yield (
            f"It has {counted(apart.size, 'district')} in pieces on the map ({some(apart, 20)}), "
            f"joined only through units whose parts do not touch ({units}). The ensemble's "
            "districts may be joined so too."
        )
    if evidence.counties and any(county_faults(graph, plan.labels, plan.places, evidence.counties)):
        yield "It splits counties more often, or in other ways, than any plan of the ensemble can."
    if evidence.merging and (divided := evidence.merging.divided_by(plan.places)):
        yield (
            f"It divides {len(divided):,} of the merged units of {evidence.merging.source} "
            f"({some(divided, 20)}), which no plan of the ensemble does."
        )


def _broken_rules(problem: BaseProblem, plan: NamedPlan) -> Iterator[str]:
    """Yield a sentence for each region, condition or penalty that rules a plan out."""
    if problem.regions:
        for fault in region_faults(plan.labels, plan.places, problem.regions):
            yield f"It {fault}, as no plan of the ensemble does."
    yield from (f"It {fault}." for fault in condition_faults(problem, plan.places))
    if problem.energy:
        penalties = problem.energy.of(energy_sums(problem, plan.places))
        if (forbidden := plan.labels[penalties == np.inf]).size:
            yield f"The penalty forbids its district {some(forbidden, 20)}."
        if (undefined := plan.labels[is_faulty(penalties)]).size:
            yield f"The penalty has no value for its district {some(undefined, 20)}."


def _of_plan(
    by_name: Mapping[Name, list[Statistic]], row: int, *, is_void: bool
) -> dict[Name, Statistic]:
    """Return one plan's statistics. If the comparison is void, each is left undecided."""
    return {
        name: by_plan[row]._replace(verdict="undecided") if is_void else by_plan[row]
        for name, by_plan in by_name.items()
    }


def judged_plans(
    plans: Sequence[NamedPlan],
    card: Scorecard,
    evidence: Evidence,
    is_converged: bool,
    imbalance: float,
    epsilon: float,
    problem: BaseProblem | None,
) -> Iterator[JudgedPlan]:
    """Yield each plan with its faults, and with its place in the ensemble by every score.

    `imbalance` is the greatest in the ensemble. A plan that is beyond `epsilon` and that of the
    law, and seems to have several seats, gets no verdict. `problem` is the ensemble's, if known.
    """
    draws, diagnosis, drawn_within = evidence.draws, evidence.diagnosis, evidence.law.epsilon or 0
    table = card.table(plan.places for plan in plans)
    statistics = dict[str, list[Statistic]]()
    with progress_of("comparing scores", len(card.names)) as report:
        for column, name in enumerate(card.names):
            if name in card.judged:
                statistics[name] = compare(
                    draws, draws.column(column), table[:, column].tolist(), diagnosis, is_converged
                )
            report(column)

    def compared(distance: Distance) -> list[Statistic]:
        return compare_distances(draws, distance, table, diagnosis, is_converged)

    distances = {score.name: compared(rank_distance(card, score)) for score in card.ranked_scores}
    verdicts = {topic: compared(distance) for topic, distance in topic_distances(card).items()}
    for row, plan in enumerate(plans):
        weights, likely = (
            district_weights(card.graph, plan.places),
            seeming_seats(card, plan, max(epsilon, drawn_within)),
        )
        imbalances = np.array(deviations(weights, card.seats), np.float64)
        yield JudgedPlan(
            name=plan.name,
            districts=tuple(plan.labels.tolist()),
            places=plan.places,
            deviations=imbalances,
            pieces=map_pieces(card.graph, plan.places)[0],
            faults=(
                *_faults(card, plan, imbalances, evidence, max(imbalance, drawn_within)),
                *(_broken_rules(problem, plan) if problem else ()),
            ),
            statistics=_of_plan(statistics, row, is_void=bool(likely)),
            rank_distances=_of_plan(distances, row, is_void=bool(likely)),
            verdicts=_of_plan(verdicts, row, is_void=bool(likely)),
            seats=card.seats,
            frozen=tuple(_exempt(card, plan)),
            likely_seats=likely,
        )

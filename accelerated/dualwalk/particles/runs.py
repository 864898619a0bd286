"""Running SMC from the first stage to the last, and recording what each did to the particles."""

import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from dualwalk_reference.chance import TRIAL, Seeded
from dualwalk_reference.smc import MOVES, first_generation

from ..district_statistics.places import split_weights
from ..errors import NoSplitError
from ..graph.model import Integers
from ..problems.base import (
    BaseProblem,
    as_sampled,
    derived,
    energy_sums,
    first_regions,
    stage_count,
    without_rules,
)
from ..problems.conditions import spare_districts
from ..progress import Progress, progress_of
from ..running.cards import CardError
from ..running.workers import Placement, Workers, workers
from .batches import batch_moved, batch_spans, results_in_order, run_batch
from .by_reference import goal_of
from .card_choice import CardChoice
from .partial_plans import write_rows
from .resampling import ChildCollector, ParentResampler
from .results import Particles, Stage, effective_size, exact_sum, resampled_places
from .stores import Store
from .task import SmcTask, StageKey, taken
from .tilts import fitted_tilt

TRIAL_PARTICLES = 128


class _Generation(NamedTuple):
    """The particles after a stage, with weights that sum to 1.

    By particle, `rows` has its place in the store, and `family` its parent's in
    `ParentResampler.order`. `log_total` is the estimate so far of `Particles.log_total`.
    """

    rows: Integers
    weights: NDArray[np.float64]
    family: NDArray[np.integer]
    log_total: float


class _StageRecord(NamedTuple):
    """What a stage did. By particle, `parent` is a row of the generation before."""

    parent: NDArray[np.int32]
    attempts: int
    effective_size: float
    moves: int = 0


def _first_generation(task: SmcTask) -> _Generation:
    """Return the one particle that a run starts from.

    Its `log_total` makes up for all that the tilt will take off the districts' energies.
    """
    without_places = evolve(task, problem=derived(task.problem, weighted_places=None))
    taken_off = task.problem.districts * float(task.tilt.of(task.average[None])[0])
    log_total = first_generation(goal_of(without_places)).log_total - taken_off
    if regions := task.problem.regions:  # The reference would be slow to add these up.
        log_total -= float(split_weights(task.problem.weighted_places, regions.of_node[None])[0])
    return _Generation(np.zeros(1, np.int64), np.ones(1), np.zeros(1, np.int64), log_total)


def _next_generation(
    store: Store, chance: Seeded, old: _Generation, regions: int, guess: float, report: Progress
) -> tuple[_Generation, _StageRecord]:
    """Resample parents, divide them, and weigh the children. `guess` is the likely acceptance."""
    resampler = ParentResampler(store, old.rows, regions, old.weights, old.family)
    children = ChildCollector(store, chance, resampler, report).collect(guess)
    least, attempts = float(children.energies.min()), int(children.number[-1]) + 1
    weights = children.weights * np.exp(least - children.energies)
    total = exact_sum(weights)
    log_total = old.log_total + math.log(total / attempts) - least
    parent = resampler.order[children.family].astype(np.int32)
    return (
        _Generation(children.row, weights / total, children.family, log_total),
        _StageRecord(parent, attempts, total**2 / exact_sum(weights * weights)),
    )


def _move(store: Store, stage: StageKey, rows: Integers, report: Progress) -> int:
    """Give the particles their merge-split steps, and return how many steps changed a plan."""
    task, changes = store.task, 0
    spans = batch_spans(task, store.pool, len(rows))
    calls = ((batch_moved, stage, span.start, taken(store.table, rows[span])) for span in spans)
    for span, (plans, count) in zip(spans, results_in_order(store.pool, calls), strict=True):
        write_rows(store.table, rows[span], plans)
        if store.spare:
            store.spare.recount(rows[span], plans, stage.regions)
        changes += count
        report(task.particles + span.stop * task.moves)
    return changes


def _stages(
    run: int, history: list[_StageRecord], weights: NDArray[np.float64]
) -> tuple[Stage, ...]:
    """Return a run's `Stage`s, counting ancestors by following each final plan back."""
    stages, ancestor = list[Stage](), np.arange(len(weights), dtype=np.int32)
    for number, record in reversed(list(enumerate(history, start=1))):
        stages.append(
            Stage(
                run=run,
                number=number,
                attempts=record.attempts,
                acceptance=len(weights) / record.attempts,
                effective_size=record.effective_size,
                ancestors=int(np.count_nonzero(np.bincount(ancestor))),
                effective_ancestors=effective_size(np.bincount(ancestor, weights)),
                moves=record.moves,
            )
        )
        ancestor = record.parent[ancestor]
    return tuple(reversed(stages))


def _likely_acceptance(earlier: list[float]) -> float:
    """Guess a stage's acceptance from the earlier ones'. It falls at a fairly steady rate."""
    first, _, last = [1.0, 1.0, 1.0, *earlier][-3:]
    return last * min(1.0, max(0.8, math.sqrt(last / first)))


def _charged(store: Store, last: _Generation, deferred: BaseProblem) -> _Generation:
    """Weigh finished plans by a problem's rules, which no stage has charged."""
    plans = store.finished(last.rows)[0]
    energies = split_weights(deferred.weighted_places, plans)
    if energy := deferred.energy:
        sums = np.concatenate([energy_sums(deferred, plan) for plan in plans])
        energies += energy.checked(sums).reshape(len(plans), -1).sum(axis=1)
        energies[[(spare_districts(deferred, plan) < 0).any() for plan in plans]] = np.inf
    if energies.min() == np.inf:
        raise NoSplitError(f"the rules allow none of {len(plans):,} plans that were drawn")
    weights = last.weights * np.exp(energies.min() - energies)
    total = exact_sum(weights)
    log_total = last.log_total + math.log(total) - float(energies.min())
    return last._replace(weights=weights / total, log_total=log_total)


def _last_generation(
    store: Store, cards: CardChoice, chance: Seeded, show: Progress
) -> tuple[_Generation, list[_StageRecord]]:
    task, history = store.task, list[_StageRecord]()
    generation, size = _first_generation(task), task.particles

    def report(work: int) -> None:
        show(len(history) * size + work // (1 + task.moves))

    for regions in range(first_regions(task.problem), task.problem.districts):
        guess = _likely_acceptance([size / earlier.attempts for earlier in history])
        stage_chance, began = chance.at(len(history)), cards.place(store, generation.rows)
        generation, record = _next_generation(
            store, stage_chance, generation, regions, guess, report
        )
        cards.record_stage(store, regions, record.attempts, began)
        if task.moves:
            stage = StageKey(stage_chance.at(MOVES).key, regions + 1)
            record = record._replace(moves=_move(store, stage, generation.rows, report))
        history.append(record)
    if task.deferred is not None:
        generation = _charged(store, generation, task.deferred)
        history[-1] = history[-1]._replace(effective_size=effective_size(generation.weights))
    return generation, history


def draw_run(
    cards: CardChoice, pool: Workers, chance: Seeded, run: int, show: Progress
) -> Particles:
    """Draw one run of the task that `cards` are for, on its share of the workers.

    `show` is told how many particles it has made, over all its stages. If a card fails, the run may
    begin again without it.
    """
    task = cards.task
    try:
        with cards.store(pool) as store:
            last, history = _last_generation(store, cards, chance, show)
            places, weights = np.arange(task.particles), last.weights
            if task.resampled:
                places = resampled_places(weights, task.resampled, task.seed, run)
                weights = np.full(task.resampled, 1 / task.resampled)
            plans, tallies = store.finished(last.rows[places])
            cut_edges = store.cut_edges(last.rows[places])
    except CardError as error:
        cards.give_up(error)
        return draw_run(cards, pool, chance, run, show)
    return Particles(
        assignments=plans,
        weights=weights,
        log_totals=(last.log_total,),
        run=np.full(len(places), run),
        particle=places,
        cut_edges=cut_edges,
        tallies=tallies,
        stages=_stages(run, history, last.weights),
        seed=task.seed,
        moves=task.moves,
    )


def progress_of_run(task: SmcTask, name: str) -> AbstractContextManager[Progress]:
    stages = stage_count(task.problem)
    return progress_of(f"{name}, over {stages} stages", task.particles * stages)


def with_no_rules(task: SmcTask) -> SmcTask:
    """Return a task with no rules and no moves."""
    return evolve(task, problem=without_rules(task.problem), moves=0)


def trial_run(task: SmcTask, particles: int, placement: Placement) -> Particles | None:
    """Draw a run with no rules, apart from the task's own. Return None if it fails.

    Its plans are of the merged units, if there are any.
    """
    trial = evolve(with_no_rules(task), particles=particles).as_sampled()
    thread = ThreadPoolExecutor(1, thread_name_prefix="dualwalk-run")  # This one hears Ctrl-C.
    with (
        workers(run_batch, trial, placement) as pool,
        CardChoice(trial, pool, 1) as cards,
        progress_of_run(trial, "particles of a trial") as show,
    ):
        drawn = thread.submit(draw_run, cards, pool, Seeded(task.seed).at(TRIAL), 0, show)
        thread.shutdown(wait=False)
        try:
            return drawn.result()
        except NoSplitError:
            return None


def tilted(task: SmcTask, placement: Placement) -> SmcTask:
    """Return the task with a tilt, fitted to a short trial run that has no rules.

    Whatever the tilt, the law is the same. There is none without an energy, with only one
    stage, or if the trial fails.
    """
    energy = task.problem.energy
    if energy is None or energy.is_zero or stage_count(task.problem) == 1:
        return task
    if (drawn := trial_run(task, min(task.particles, TRIAL_PARTICLES), placement)) is None:
        return task
    sums = np.concatenate([energy_sums(as_sampled(task.problem), one) for one in drawn.assignments])
    return evolve(task, tilt=fitted_tilt(energy, sums, task.average))

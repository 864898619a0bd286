"""Running SMC from the first stage to the last, and recording what each did to the particles."""

import math
from collections.abc import Mapping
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
from ..problems.base import BaseProblem, without_rules
from ..progress import Progress, progress_of
from ..running.workers import Placement, Workers, workers
from .batches import batch_count, move_particles, results_in_order, run_batch
from .by_reference import goal_of
from .resampling import ChildCollector, ParentResampler
from .results import Particles, Stage, effective_size
from .task import PartialPlans, SmcTask, finished_plans, joined, taken, whole_graph
from .tilts import fitted_tilt

TRIAL_PARTICLES = 128


class _Generation(NamedTuple):
    """The particles after a stage, with weights that sum to 1.

    By particle, `family` is its parent's row in `ParentResampler.parents`. `log_total` is the
    estimate so far of `Particles.log_total`.
    """

    partials: PartialPlans
    weights: NDArray[np.float64]
    family: Integers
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
    taken_off = task.problem.districts * float(task.tilt.of(task.average[None])[0])
    log_total = first_generation(goal_of(task)).log_total - taken_off
    return _Generation(whole_graph(task), np.ones(1), np.zeros(1, np.int64), log_total)


def _next_generation(
    task: SmcTask, pool: Workers, chance: Seeded, old: _Generation, guess: float, report: Progress
) -> tuple[_Generation, _StageRecord]:
    """Resample parents, divide them, and weigh the children. `guess` is the likely acceptance."""
    resampler = ParentResampler(old.partials, old.weights, old.family, task.region_choice)
    children = ChildCollector(task, chance, resampler, report).collect(pool, guess)
    least, attempts = float(children.energies.min()), int(children.number[-1]) + 1
    weights = children.weights * np.exp(least - children.energies)
    total = math.fsum(weights.tolist())
    log_total = old.log_total + math.log(total / attempts) - least
    return (
        _Generation(children.partials, weights / total, children.family, log_total),
        _StageRecord(
            resampler.order[children.family].astype(np.int32), attempts, effective_size(weights)
        ),
    )


def _moved(
    task: SmcTask, pool: Workers, chance: Seeded, old: PartialPlans, report: Progress
) -> tuple[PartialPlans, int]:
    """Return the particles after their merge-split steps, and how many steps changed a plan."""
    spans = np.array_split(np.arange(task.particles), batch_count(task, pool, task.particles))
    calls = ((move_particles, chance.key, int(span[0]), taken(old, span)) for span in spans)
    batches, done, moves = list[PartialPlans](), 0, 0
    for batch, count in results_in_order(pool, calls):
        batches.append(batch)
        done, moves = done + len(batch.plans), moves + count
        report(task.particles + done * task.moves)
    return joined(batches), moves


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


def _charged(
    last: _Generation, deferred: BaseProblem, tallies: Mapping[str, NDArray[np.float64]]
) -> _Generation:
    """Weigh finished plans by a problem's rules, which no stage has charged."""
    energies = split_weights(deferred.weighted_places, np.array(list(last.partials.plans)))
    if energy := deferred.energy:
        sums = np.column_stack([tallies[name].ravel() for name in energy.names])
        energies += energy.checked(sums).reshape(len(last.weights), -1).sum(axis=1)
    weights = last.weights * np.exp(energies.min() - energies)
    total = math.fsum(weights.tolist())
    log_total = last.log_total + math.log(total) - float(energies.min())
    return last._replace(weights=weights / total, log_total=log_total)


def draw_run(task: SmcTask, pool: Workers, chance: Seeded, run: int, show: Progress) -> Particles:
    """Draw one run. `show` is told how many particles it has made, over all its stages."""
    generation, history, size = _first_generation(task), list[_StageRecord](), task.particles

    def report(work: int) -> None:
        show(len(history) * size + work // (1 + task.moves))

    for stage_chance in map(chance.at, range(task.problem.districts - 1)):
        guess = _likely_acceptance([size / earlier.attempts for earlier in history])
        generation, record = _next_generation(task, pool, stage_chance, generation, guess, report)
        if task.moves:
            partials, moves = _moved(
                task, pool, stage_chance.at(MOVES), generation.partials, report
            )
            generation, record = (
                generation._replace(partials=partials),
                record._replace(moves=moves),
            )
        history.append(record)
    plans = finished_plans(task, generation.partials)
    tallies = {
        name: np.array([np.bincount(plan, column) for plan in plans])
        for name, column in task.problem.tallies.items()
    }
    if task.deferred is not None:
        generation = _charged(generation, task.deferred, tallies)
        history[-1] = history[-1]._replace(effective_size=effective_size(generation.weights))
    return Particles(
        assignments=plans,
        weights=generation.weights,
        log_totals=(generation.log_total,),
        run=np.full(size, run),
        particle=np.arange(size),
        cut_edges=generation.partials.cut_edges,
        tallies=tallies,
        stages=_stages(run, history, generation.weights),
        seed=task.seed,
        moves=task.moves,
    )


def progress_of_run(task: SmcTask, name: str) -> AbstractContextManager[Progress]:
    stages = task.problem.districts - 1
    return progress_of(f"{name}, over {stages} stages", task.particles * stages)


def with_no_rules(task: SmcTask) -> SmcTask:
    """Return a task with no rules and no moves."""
    return evolve(task, problem=without_rules(task.problem), moves=0)


def trial_run(task: SmcTask, particles: int, placement: Placement) -> Particles | None:
    """Draw a run with no rules, apart from the task's own. Return None if it fails.

    Its plans are of the merged units, if there are any.
    """
    trial = evolve(with_no_rules(task), particles=particles).on_merged_units()
    with (
        workers(run_batch, trial, placement) as pool,
        progress_of_run(trial, "particles of a trial") as show,
    ):
        try:
            return draw_run(trial, pool, Seeded(task.seed).at(TRIAL), 0, show)
        except NoSplitError:
            return None


def tilted(task: SmcTask, placement: Placement) -> SmcTask:
    """Return the task with a tilt, fitted to a short trial run that has no rules.

    Whatever the tilt, the law is the same. There is none without an energy, with only two
    districts, or if the trial fails.
    """
    if task.problem.energy is None or task.problem.districts == 2:
        return task
    if (drawn := trial_run(task, min(task.particles, TRIAL_PARTICLES), placement)) is None:
        return task
    sums = np.zeros((len(drawn.weights) * task.problem.districts, len(task.problem.tallies)))
    for place, district_sums in enumerate(drawn.tallies.values()):
        sums[:, place] = district_sums.ravel()
    return evolve(task, tilt=fitted_tilt(task.problem.energy, sums, task.average))

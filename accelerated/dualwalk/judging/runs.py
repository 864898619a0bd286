"""Rounds of independent runs of SMC: more of them, or larger ones if they disagree."""

from collections.abc import Generator

from attrs import evolve

from ..analysis.diagnostics import R_HAT_LIMIT
from ..ensembles.smc.runs import each_run, tilted
from ..ensembles.smc.sampler import check_memory, smc_task
from ..errors import InputError
from ..notes import note
from .rounds import DrawSettings, Round, schedule, scored

FIRST_PARTICLES, FIRST_RUNS = 1000, 10
KEPT = 1000  # Of a run's plans, drawn by weight. A run is worth far fewer.


def particle_counts(most: int) -> list[int]:
    doublings = range((most // FIRST_PARTICLES).bit_length())
    return [FIRST_PARTICLES << own for own in doublings] or [most]


def _due(runs: int) -> int:
    """The first number of runs, from these on, at which there is a check."""
    return next(own for own in schedule(FIRST_RUNS) if own >= runs)


def smc_rounds(settings: DrawSettings, saved: Round | None) -> Generator[Round, None, None]:
    sizes = particle_counts(settings.most)
    task = smc_task(settings.problem, sizes[0], seed=settings.seed)
    now = saved or Round(settings, sizes[0], ())
    check_memory(task := evolve(task, particles=now.size), 1)
    if saved:
        yield (now := evolve(saved, is_due=len(saved.samples) == _due(len(saved.samples))))
    task = tilted(task, settings.placement)
    while True:
        if now.samples and now.is_due and not now.diagnosis.r_hat <= R_HAT_LIMIT:
            if now.size == sizes[-1]:
                return
            now = Round(settings, 2 * now.size, ())
            try:
                check_memory(task := evolve(task, particles=now.size), 1)
            except InputError:
                note("memory", f"there is no room for {now.size:,} particles", is_doubtful=True)
                return
        runs = _due(len(now.samples) + 1)
        for drawn in each_run(task, runs, settings.placement, len(now.samples)):
            sample = scored(settings, drawn.resampled(min(KEPT, now.size)).assignments)
            now = Round(settings, now.size, (*now.samples, sample), len(now.samples) + 1 == runs)
            del drawn  # Before the next run needs the memory.
            # The first few of larger runs would say less than the round before them.
            if len(now.samples) >= (2 if now.size == sizes[0] else FIRST_RUNS):
                yield now

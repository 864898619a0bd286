"""Warning the user when an SMC run has collapsed onto a few particles or a few ancestors."""

from collections.abc import Iterator, Sequence
from statistics import stdev

from ..errors import some
from ..notes import note
from ..options import option
from .results import MOST_SPREAD, Stage
from .task import SmcTask

LEAST_EFFECTIVE_FRACTION = 0.05
LEAST_FIRST_ANCESTORS = 3


def _which_runs(stages: Sequence[Stage], all_stages: Sequence[Stage]) -> str:
    """Return the words that name the runs of these stages, or none if there is only one run."""
    if all_stages[0].run == all_stages[-1].run:
        return ""
    runs = sorted({stage.run for stage in stages})
    return f"in {'runs' if len(runs) > 1 else 'run'} {some(runs)}, "


def _signs(task: SmcTask, stages: Sequence[Stage]) -> Iterator[str]:
    """Yield a message, with what to try, for each sign of collapse in the stages."""
    least = LEAST_EFFECTIVE_FRACTION * task.particles
    if uneven := [stage for stage in stages if stage.effective_size < least]:
        worst = min(uneven, key=lambda stage: stage.effective_size)
        remedy = "a gentler penalty or price" if task.problem.rules else "a larger epsilon"
        yield (
            f"{_which_runs(uneven, stages)}a few particles took most of a stage's weight: the "
            f"effective size fell to {worst.effective_size:,.1f} of {task.particles:,} at stage "
            f"{worst.number}. Means may be biased. Try more particles, {remedy}, or merge-split"
        )
    firsts = (stage for stage in stages if stage.number == 1)
    if narrow := [stage for stage in firsts if stage.effective_ancestors < LEAST_FIRST_ANCESTORS]:
        fewest = min(stage.effective_ancestors for stage in narrow)
        result = "which moves may have reshaped" if task.moves else "and so share those boundaries"
        yield (
            f"{_which_runs(narrow, stages)}the plans descend from as few as {fewest:.1f} first "
            f"cuts, by weight, {result}. Try more particles or more {option('moves')}, and "
            f"compare independent runs, with {option('runs')}"
        )


def note_collapse(task: SmcTask, stages: Sequence[Stage], log_totals: Sequence[float]) -> None:
    """Make a note of each sign of collapse in the stages of one or more runs."""
    for sign in _signs(task, stages):
        note("collapse", sign, is_doubtful=True)
    if len(log_totals) > 1 and (spread := stdev(log_totals)) >= MOST_SPREAD:
        text = (
            f"the runs' log totals have a standard deviation of {spread:.1f}, so they are too "
            "small for any mean. Try more particles, or merge-split"
        )
        note("collapse", text, is_doubtful=True)

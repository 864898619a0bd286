"""Prints the means and percentiles of `chain` and `smc` with margins, or why there are none."""

from ..analysis.comparison import Statistic
from ..analysis.scores import Score
from ..drawing.summaries import Figures
from ..reports.wording import fraction_text
from .display import say, say_table


def _mean_text(statistic: Statistic, form: str) -> str:
    return f"{statistic.mean:{form}} ± {2 * statistic.mean_error:{form}}"


def _say_ranks(score: Score, form: str, ranks: list[Statistic], has_start: bool) -> None:
    """Print the table of a ranked score: each rank's mean, and the place of a chain's start."""
    rows = [[f"{score.title}, by rank", "mean", "start", "steps below", "tied", "±"]]
    for rank, statistic in enumerate(ranks, start=1):
        fractions = map(fraction_text, (statistic.below, statistic.equal, 2 * statistic.error))
        start = format(statistic.plan, score.form)
        rows.append([str(rank), _mean_text(statistic, form), start, *fractions])
    say_table([row if has_start else row[:2] for row in rows])
    print()


def say_figures(figures: Figures, advice: str, *, has_start: bool = False) -> None:
    """Print the figures if they passed their checks, and otherwise the `advice`."""
    if not figures.by_score:
        say("checks", f"failed, so no means or percentiles are given. {figures.status} {advice}")
        return
    say("checks", f"passed, and each ± is two standard errors. {figures.status}")
    for score, statistics in figures.by_score:
        assert score.summary is not None
        label, form, after_mean = score.summary
        if score.is_ranked:
            _say_ranks(score, form, statistics, has_start)
        else:
            say(label, _mean_text(statistics[0], form) + after_mean)


def first_ranked(figures: Figures) -> tuple[Score, list[Statistic]] | None:
    """Return the score for which a plot has room."""
    return next((entry for entry in figures.by_score if entry[0].is_ranked), None)

"""The findings, in plain sentences. They say what is unusual under a law, and nothing of why."""

import math
from collections.abc import Iterator

from ..analysis.comparison import TAIL, Statistic
from ..analysis.diagnostics import R_HAT_LIMIT
from ..analysis.scores import TIE, Score
from .model import JudgedPlan, Judgment
from .wording import (
    counted,
    ess_text,
    listed,
    margin,
    number,
    part,
    parts,
    r_hat_text,
)

SCOPE = (
    "This report compares plans with an ensemble of random plans. Those follow one stated “law”, "
    "which here means a rule of chance, and not a statute. “Unusual” means rare among them, and "
    "another such law may give another answer. It says nothing about anyone's intent, or about "
    "whether a plan is legal."
)
MOST_NAMED = 12  # Ranks in one sentence.
MOST_FOR_SMC = 40  # Districts. With more, its runs collapse at any size that is quick.
VERDICTS = {
    "unusually low": "The plan's value is unusually low.",
    "unusually high": "The plan's value is unusually high.",
    "borderline": "The plan is borderline: within the margin of being unusual.",
    "usual": "The plan is not unusual in this.",
    "undecided": "This is provisional, as it has not converged.",
}
OF_RANKS = VERDICTS | {
    "unusually high": "The plan is unusually far from them.",
    "usual": "So its ranks as a whole are not unusual.",
}


def strands(judgment: Judgment) -> str:
    noun = "run" if judgment.draws.weights is not None else "chain"
    return counted(len(judgment.draws.tables), "file" if judgment.source.files else noun)


def status(judgment: Judgment) -> str:
    """Whether the ensemble has converged, and the figures that say so."""
    worst, size = judgment.diagnosis, judgment.source.size
    unit = "particle" if judgment.draws.weights is not None else "step"
    extent = strands(judgment) + (f" of {counted(size, unit)}" if size else "")
    lead = {
        "converged": f"The checks were passed with {extent}.",
        "limit": f"The run reached its limit with {extent}.",
        "interrupted": f"The run was interrupted, and is reported as it stood with {extent}.",
        "stored": f"The checks were {'passed' if judgment.converged else 'failed'} by {extent}.",
    }[judgment.ending]
    if worst.stuck:
        others = f" (and {counted(len(worst.stuck) - 1, 'other score')})" * (len(worst.stuck) > 1)
        lead += (
            f" The {judgment.card.score_in(worst.stuck[0]).title}{others} never varied: either the "
            "rules allow no choice, or the sampler was stuck."
        )
    return (
        f"{lead} Among the scores that must pass, the highest R-hat is {r_hat_text(worst.r_hat)}, "
        f"where at most {R_HAT_LIMIT} is asked, and the fewest effective samples are "
        f"{ess_text(worst.ess)}, where at least {judgment.effective:,} are asked."
    )


def advice(judgment: Judgment) -> Iterator[str]:
    """What to try, if it has not converged."""
    if judgment.converged:
        return
    is_smc, source = judgment.draws.weights is not None, judgment.source
    if judgment.ending == "stored":
        more = "more runs, of more particles" if is_smc else "longer chains, from unrelated starts"
        yield (
            "Give all the files that were saved. If these are all, other columns may need more "
            "plans than those did for which they were drawn: repeat the command that saved them "
            "with --resume and a higher --effective, and then this one."
            if source.can_resume
            else f"Store {more}, each in a file of its own, and give them all."
        )
        if not (is_smc or source.can_resume or any(own.warm_up for own in source.files)):
            yield "If the chains begin far from typical plans, drop that part, as by --warm-up 0.2."
        yield "Leave out --ensemble, and an ensemble will be drawn until it converges."
        return
    resume = "If this ensemble was kept with --save, add --resume to go on from it."
    if judgment.ending == "interrupted":
        yield f"Run it again as it was first asked, and let it finish. {resume}"
        if judgment.diagnosis.r_hat <= R_HAT_LIMIT:
            return
    else:
        what = "the particles in each run" if is_smc else "the steps of each chain"
        yield f"Raise --max-steps, which limits {what}, well above {source.size:,}. {resume}"
    if is_smc:
        yield "Try --sampler chain, which has the same law, and does better with many districts."
    elif judgment.card.districts <= MOST_FOR_SMC:
        yield "Try --sampler smc, which has the same law, and may do better where chains stick."
    looser = ["a larger --epsilon"]
    looser += ["municipalities in place of large counties"] * bool(judgment.law.counties)
    looser += ["a weaker --hinge"] * bool(judgment.law.hinges)
    yield f"Try {', or '.join(looser)}. That changes the law, and so the question that is answered."


def _placing(statistic: Statistic) -> str:
    below, equal, above = parts(statistic)
    same = f", {equal} the same" * bool(statistic.equal)
    return (
        f"{below} have a lower value{same} and {above} a higher one (±\u00a0{margin(statistic)} "
        "points)"
    )


def _caveat(judgment: Judgment, score: Score) -> str:
    """Return the score's caveat, after a space, if the law is known to pay no regard to it."""
    caveat, law = score.caveat, judgment.law
    if caveat and law.name and not getattr(law, caveat.constraint):
        return f" {caveat.sentence}"
    return ""


def _of_score(judgment: Judgment, score: Score, statistic: Statistic) -> str:
    """Word the finding on a score that has one value for each plan."""
    card = judgment.card
    low, high = (number(statistic.quantiles[level], score.form) for level in (TAIL, 1 - TAIL))
    usual = f"have {low}" if low == high else f"run from {low} to {high}"
    plain = "Its number of {title} is {value}" if score.is_count else "Its {title} is {value}"
    lead = (score.lead or plain).format(
        title=score.title,
        value=number(statistic.plan, score.form),
        districts=card.districts,
        **card.column_names,
    )
    return (
        f"{lead}. Of the ensemble's plans, {_placing(statistic)}. The middle 95% "
        f"{usual}. {VERDICTS[statistic.verdict]}{_caveat(judgment, score)}"
    )


def _outside(ranks: list[Statistic]) -> str:
    lower = [str(at) for at, own in enumerate(ranks, 1) if own.plan < own.quantiles[TAIL] - TIE]
    higher = [
        str(at) for at, own in enumerate(ranks, 1) if own.plan > own.quantiles[1 - TAIL] + TIE
    ]
    sides = [
        f"{side} at rank{'s' * (len(own) > 1)} {listed(own)}"
        if len(own) <= MOST_NAMED
        else f"{side} at {len(own):,} ranks"
        for side, own in (("lower", lower), ("higher", higher))
        if own
    ]
    if not sides:
        return "the plan is within the ensemble's middle 95% at every rank."
    return f"the plan is outside the ensemble's middle 95%: {', and '.join(sides)}."


def _of_ranks(judgment: Judgment, score: Score, plan: JudgedPlan) -> str:
    """Word the finding on a ranked score: its ranks one by one, and then taken together."""
    distance = plan.rank_distances[score.name]
    outside = _outside([plan.statistics[name] for name in judgment.card.names_of(score)])
    gap = (
        "include one that differs where the ensemble never varies"
        if math.isinf(distance.plan)
        else f"are {distance.plan:.1f} standard deviations from the ensemble's means"
    )
    return (
        f"With districts ranked by {score.title}, {outside} Taken together, its ranks "
        f"{gap}, and "
        f"{part(1 - distance.below)} of the ensemble's own plans are as far "
        f"(±\u00a0{margin(distance)} points). {OF_RANKS[distance.verdict]}"
    ) + _caveat(judgment, score)


def headline(judgment: Judgment, plan: JudgedPlan) -> str:
    if not judgment.converged:
        return f"No conclusion about {plan.name} can be drawn yet. The figures are provisional."
    card = judgment.card
    verdicts = {
        f"{score.title} over all ranks": plan.rank_distances[score.name].verdict
        for score in card.ranked_scores
    }
    verdicts |= {score.title: plan.statistics[score.name].verdict for score in card.single_scores}

    def having(verdict: str) -> str:
        return listed([title for title, own in verdicts.items() if own.startswith(verdict)])

    among = "plans of this law" if judgment.law.name else "the stored plans"
    sentences = [
        f"{plan.name} is unusual among {among} in its {unusual}."
        if (unusual := having("unusual"))
        else f"{plan.name} is not found to be unusual among {among}."
    ]
    if unusual and plan.faults:
        sentences.append("But it does not meet every condition set for those, which may be why.")
    for verdict, lead in (
        ("borderline", "borderline"),
        ("usual", "not unusual"),
        ("undecided", "left undecided"),
    ):
        if titles := having(verdict):
            sentences.append(f"It is {lead} in its {titles}.")
    return " ".join(sentences)


def findings(judgment: Judgment, plan: JudgedPlan) -> Iterator[str]:
    for score in judgment.card.ranked_scores:
        yield _of_ranks(judgment, score, plan)
    for score in judgment.card.single_scores:
        yield _of_score(judgment, score, plan.statistics[score.name])


def standing(plan: JudgedPlan) -> str:
    """Its balance and connectedness, and what follows if the law could not have drawn it."""
    if plan.faults:
        return " ".join(plan.faults) + (
            " So it is not itself like the ensemble's plans in every rule, and that alone may "
            "account for some of any difference."
        )
    return (
        f"Its {len(plan.districts):,} districts are connected, and the furthest from an equal "
        f"population is {abs(plan.deviations).max():.3%} off."
    )

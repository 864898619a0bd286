"""Says whether an ensemble has converged, which samplers vouch for it, and what else to try."""

from collections.abc import Iterator

import numpy as np

from ..analysis.agreement import CONFIRMING_ESS
from ..analysis.diagnostics import R_HAT_LIMIT
from ..analysis.pooling import LEAST_RUNS, Flaw
from ..analysis.scorecard import Scorecard
from ..analysis.votes import NamedPlan, election_cautions, order_cautions
from ..caching import cached_per_object
from ..errors import counted
from ..particles.results import LEAST_STAGE_SIZE, MOST_SPREAD
from .model import Check, Judgment, Source
from .wording import ess_text, extent_text, r_hat_text, some_scores

MAX_DISTRICTS_FOR_SMC = 40  # With more, its runs collapse at any size that is quick.
LIMITED = {
    "chain": "the steps of each chain",
    "smc": "the particles in each run",
    "auto": "the steps of each chain and the particles in each run",
}
FLAWS: dict[Flaw, str] = {
    "unmixed": "the chains had not mixed",
    "unfilled": "SMC could not find enough plans to fill its runs",
    "collapsed": (
        f"SMC collapsed, with a stage of its largest runs on under {LEAST_STAGE_SIZE} particles"
    ),
    "uneven": (
        f"SMC collapsed, with a standard deviation of over {MOST_SPREAD} in its runs' log totals"
    ),
    "few": f"the weight of SMC lay in fewer than {LEAST_RUNS} runs",
}


def counted_chains(judgment: Judgment) -> str:
    """Say how many chains, runs or files the ensemble has, as in "4 chains"."""
    if judgment.source.files:
        return counted(len(judgment.source.files), "file")
    return counted(len(judgment.draws.tables), "run" if judgment.draws.weights else "chain")


def _scores_text(card: Scorecard, check: Check) -> str:
    """Name the scores in which the samplers disagree."""
    titles = [card.score_in(name).title for name in check.scores if name in card.names]
    return f"the {some_scores(titles)}" if titles else "scores that are not taken here"


def new_check_text(card: Scorecard, check: Check) -> str:
    """Say what plans that were drawn only for a check have found."""
    extent = extent_text(check.sampler, check.number, check.size)
    lead = f"New plans of the same problem ({extent})" if check.number else "New plans"
    worth = f"{ess_text(check.ess)} effective samples"
    if check.outcome == "confirmed":
        return f"{lead} confirmed the figures, with {worth}."
    if check.outcome == "disagreed" and check.scores:
        return f"{lead} disagreed in {_scores_text(card, check)}."
    if check.outcome == "disagreed" and check.flaw:
        return (
            f"{lead} came from unrelated starts, and stayed apart. So the chains that share a "
            "start only seem to have mixed."
        )
    if check.outcome == "disagreed":
        return f"{lead} include many that the chains never reached, so those are stuck."
    if check.flaw is None and check.ess >= CONFIRMING_ESS:
        return f"{lead} showed no fault, but could not confirm the figures."
    cause = f"in their case {FLAWS[check.flaw]}" if check.flaw else f"they had only {worth}"
    return f"{lead} could not check the figures with the work allowed: {cause}."


def _check_text(judgment: Judgment, check: Check) -> str:
    """Say which sampler led, and what the other found."""
    if judgment.source.is_check_new:
        return new_check_text(judgment.card, check)
    leader, other = ("SMC", "the chains") if check.sampler == "chain" else ("the chains", "SMC")
    lead = f"When they were drawn, {leader}" if judgment.source.files else leader
    lead = f"{lead[0].upper()}{lead[1:]} led"
    extent = extent_text(check.sampler, check.number, check.size)
    if check.outcome == "disagreed":
        return f"{lead}, and {other} ({extent}) disagreed in {_scores_text(judgment.card, check)}."
    worth = f"{ess_text(check.ess)} effective samples"
    if not judgment.converged:
        return f"{lead}."
    if check.outcome == "confirmed":
        figures = "the figures of that report" if judgment.source.files else "the figures"
        return f"{lead}, and {other} confirmed {figures}, with {worth} from {extent}."
    alone = "SMC alone vouches" if check.sampler == "chain" else "chains alone vouch"
    if check.flaw is None and check.ess >= CONFIRMING_ESS:
        return f"{lead}, and {alone} for the figures: they rest on too few samples to be compared."
    cause = FLAWS[check.flaw] if check.flaw else f"{other} had only {worth}"
    tried = f" ({extent})" if check.number else ""
    return f"{lead}, and {alone} for the figures: {cause}{tried}."


def _stuck_text(source: Source) -> str:
    """Name the neighbours that the chains could not part or bring together, and what follows."""
    first, *others = source.stuck_pairs
    more = f" The same goes for {'; '.join(others[:3])}" if others else ""
    if others:
        more += f"; and {counted(len(others) - 3, 'more pair')}." if len(others) > 3 else "."
    outcome = (
        "No figure here comes from the chains."
        if source.sampler == "smc"
        else "So the figures depend on where the chains began, whatever their R-hat."
    )
    return (
        f"In one chain, whether the units {first} share a district was never seen to change, "
        f"while another has them the other way at least half the time.{more} Steps on two "
        f"districts at a time may be unable to reach every plan. {outcome}"
    )


def status(judgment: Judgment) -> str:
    """Say whether the ensemble has converged, and give the figures that show it."""
    diagnosis, source = judgment.diagnosis, judgment.source
    extent = counted_chains(judgment)
    if source.size:
        extent = extent_text(source.sampler, len(judgment.draws.tables), source.size)
    result = "passed" if judgment.converged else "failed"
    sentences = [
        {
            "converged": f"The checks were passed with {extent}.",
            "disagreed": f"The two samplers disagree, and the run stopped with {extent}.",
            "stuck": f"The chains are stuck, and the run stopped with {extent}.",
            "limit": f"The run reached its limit with {extent}.",
            "interrupted": f"The run was interrupted, and is reported as it stood with {extent}.",
            "stored": f"The checks were {result} by {extent}.",
        }[judgment.ending]
    ]
    if source.check:
        sentences.append(_check_text(judgment, source.check))
    if source.flaw and (source.files or source.flaw != "unmixed"):  # Else R-hat will say it.
        sentences.append(f"The ensemble is not sound, since {FLAWS[source.flaw]}.")
    if source.stuck_pairs:
        sentences.append(_stuck_text(source))
    if source.fault:
        sentences.append(source.fault)
    if diagnosis.stuck:
        more = len(diagnosis.stuck) - 1
        others = f" (and {counted(more, 'other score')})" if more else ""
        sentences.append(
            f"The {judgment.card.score_in(diagnosis.stuck[0]).title}{others} never varied: "
            "either the rules allow no choice, or the sampler was stuck."
        )
    sentences.append(
        "Among the scores that must pass, the highest R-hat is "
        f"{r_hat_text(diagnosis.r_hat)}, where at most {R_HAT_LIMIT} is asked, and the fewest "
        f"effective samples are {ess_text(diagnosis.ess)}, where at least "
        f"{judgment.effective:,} are asked."
    )
    return " ".join(sentences)


@cached_per_object
def cautions_by_election(judgment: Judgment) -> list[list[str]]:
    """Return, for each election, the cautions on its uncontested or missing votes."""
    plans = [NamedPlan(plan.name, np.array(plan.districts), plan.places) for plan in judgment.plans]
    return [election_cautions(judgment.card, votes, plans) for votes in judgment.card.elections]


def cautions(judgment: Judgment) -> Iterator[str]:
    """Yield a sentence for each way in which the report is weaker evidence than it seems."""
    for texts in cautions_by_election(judgment):
        yield from texts
    yield from order_cautions(judgment.card)
    yield from judgment.source.cautions
    if judgment.source.flaw in ("collapsed", "uneven"):
        yield "The runs of SMC collapsed, so their means may be biased, beyond any margin given."


def _stored_advice(judgment: Judgment) -> Iterator[str]:
    is_smc, source = judgment.draws.weights is not None, judgment.source
    if source.stuck_pairs or (source.is_refuted and not is_smc):
        yield "Longer chains may not help. Draw the plans again with smc, which cannot stick."
        if source.is_refuted and judgment.law.name is None:
            yield "If they followed more rules than balance, give --counties or a Problem."
    elif source.fault:
        yield "Mend that fault first."
    elif source.lacks_files:
        yield "Give all the files that were saved."
    elif source.can_resume:
        yield (
            "Other columns may need more plans than those did for which these were drawn: repeat "
            "the command that saved them with --resume and a higher --effective, and then this one."
        )
    elif is_smc:
        yield "Store ten runs or more, of more particles, with a file for each."
    elif source.has_several_starts:
        yield "Store longer chains, or more of them."
    else:
        yield "Store longer chains, from unrelated starts, each in a file of its own."
    has_warm_up = source.is_warm_up_given or any(file.warm_up for file in source.files)
    if not (is_smc or source.can_resume or has_warm_up or source.fault):
        yield "If the chains begin far from typical plans, drop that part, as by --warm-up 0.2."
    yield "Leave out --ensemble, and an ensemble will be drawn until it converges."


def advice(judgment: Judgment) -> Iterator[str]:
    """Yield sentences on what to try, if the ensemble has not converged."""
    if judgment.converged:
        return
    if judgment.ending == "stored":
        yield from _stored_advice(judgment)
        return
    source, law = judgment.source, judgment.law
    leading = source.chosen or source.sampler
    resume = "If this ensemble was kept with --save, add --resume to go on from it."
    if judgment.ending == "interrupted":
        yield f"Run it again as it was first asked, and let it finish. {resume}"
        if judgment.diagnosis.r_hat <= R_HAT_LIMIT:
            return
    # More of the same would only make a refuted or stuck leader surer.
    elif not source.is_refuted and judgment.ending != "stuck":
        limited = LIMITED[leading]
        yield f"Raise --max-steps, which limits {limited}, well above {source.size:,}. {resume}"
    if source.stuck_pairs and leading == "chain":
        yield "Try --sampler auto, which has the same law, and lets SMC lead."
    elif leading == "smc" and not source.stuck_pairs:
        yield "Try --sampler chain, which has the same law, and does better with many districts."
    elif leading == "chain" and judgment.card.districts <= MAX_DISTRICTS_FOR_SMC:
        yield "Try --sampler smc, which has the same law, and may do better where chains stick."
    elif source.is_refuted:
        yield "Try another --seed, with more --chains and any --max-steps raised."
    looser = ["a larger --epsilon"]
    if source.check and law.name == "tree-weighted":
        looser.insert(0, "--law seam-weighted")
    if law.counties and "municipalities" not in law.counties:
        looser.append("municipalities in place of large counties")
    looser += dict.fromkeys(f"{rule.remedy} {rule.name()}" for rule in law.rules)
    if law.merge:
        looser.append("a --split-price in place of --merge")
    yield f"Try {', or '.join(looser)}. That changes the law, and so the question that is answered."

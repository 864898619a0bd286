"""`judge`: checking a request, getting its ensemble, and making the report."""

from collections.abc import Sequence
from typing import Any

from attrs import asdict

from dualwalk_reference.ties import PlanLaw

from ..analysis.scorecard import scorecard
from ..analysis.scored_columns import GroupsLike, ScoredColumns, VotesLike
from ..analysis.scores import IMBALANCE
from ..analysis.votes import vote_cautions
from ..arguments import Number, as_typed
from ..drawing.settings import EFFECTIVE, SamplerChoice
from ..errors import InputError
from ..graph.model import Graph
from ..graph.regions import frozen_districts
from ..notes import Note, collecting, note
from ..options import option
from ..problems.base import several_seats
from ..problems.problem import EPSILON, Problem
from ..problems.shorthand import graph_of, to_judge
from ..progress import despite_ctrl_c
from ..reading.columns.county_labels import CountiesLike
from ..reading.graph_files import File
from ..reports.model import Judgment
from ..reports.report import Report
from ..rules.base import Rule
from ..rules.hinge import Hinge
from ..rules.penalty import Penalty
from ..rules.table import RULES
from ..running.workers import HardwareEngine, Placement
from ..stored.ensemble import read_stored
from ..stored.laws import stored_problem
from ..stored.request import DrawnBy, StoredRequest
from .drawn import drawn_ensemble
from .plans import PlansLike, by_seats, judged_plans, note_districts, read_plans
from .repeating import repeating_call
from .request import DrawRequest, Request


def _check_in_words(rules: Sequence[Rule]) -> None:
    """Refuse a rule that no report could state."""
    for rule in rules:
        if type(rule) not in RULES or (isinstance(rule, Penalty) and rule.words is None):
            raise InputError(
                f"judge cannot take this {type(rule).__name__}, since its report must state the "
                "law. Describe the function, as in Penalty(function, tally, words='...')"
            )


def judgment_for(subject: Graph | Problem, request: Request) -> Judgment:
    """Read the inputs, get the ensemble and place each plan."""
    graph, files = graph_of(subject), request.stored.ensemble
    notes = [Note("added edge", f"{one!r} to {other!r}") for one, other in graph.added_edges]
    with collecting(notes):
        plans = read_plans(graph, request.plans)
    problem, given, is_whole = to_judge(
        subject, len(plans[0].labels), plans[0].name, is_stored=bool(files), **request.stated
    )
    _check_in_words(problem.rules)
    notes += [entry for entry in problem.notes if entry not in notes]
    tolerance = None if given is None else float(as_typed("epsilon", given))
    epsilon = EPSILON if tolerance is None else tolerance
    with collecting(notes):
        known = stored_problem(files[0], problem, tolerance, is_whole=is_whole) if files else None
        recorded = (known and known.recorded) or problem
        seats = tuple(sorted(several_seats(problem), reverse=True))
        plans = [by_seats(graph, plan) if seats else plan for plan in plans]
        counties = problem.counties or recorded.counties
        county = counties.as_labelled if counties else None
        places_and_frozen = recorded.places, frozen_districts(graph, recorded.regions)
        card = scorecard(
            graph, problem.districts, request.columns, county, seats, *places_and_frozen
        )
        for plan in plans:
            note_districts(card, plan, epsilon)
        for text in vote_cautions(card, plans):
            note("votes", text, is_doubtful=True)
        places = [plan.places for plan in plans]
        stored = known and read_stored(
            request.stored, known, card, places, request.effective, request.placement
        )
    if stored and request.stated["law"] not in (None, stored.law.name):
        cause = (
            f"their record gives the law {stored.law.name}"
            if stored.law.name
            else "no record of theirs gives a law"
        )
        raise InputError(
            f"{option('law', problem.law)} does not describe the stored plans: {cause}. Leave it "
            "out"
        )
    evidence = stored or drawn_ensemble(request, problem, card, plans, notes)
    is_converged = evidence.has_converged(request.effective)
    imbalance = float(evidence.draws.pooled(card.names.index(IMBALANCE.name)).max())
    drawn_under = known.recorded if known else problem
    return Judgment(
        **asdict(evidence, recurse=False),
        plans=despite_ctrl_c(
            lambda: list(
                judged_plans(plans, card, evidence, is_converged, imbalance, epsilon, drawn_under)
            )
        ),
        card=card,
        effective=request.effective,
        converged=is_converged,
        imbalance=imbalance,
        command=repeating_call(request, problem, given, evidence),
        notes=notes,
    )


def judge(
    graph: Graph | Problem,
    plans: PlansLike,
    *,
    votes: VotesLike | None = None,
    counties: CountiesLike | None = None,
    law: PlanLaw | None = None,
    rules: Sequence[Rule] | None = None,
    group: GroupsLike | None = None,
    splits: str | Sequence[str] | None = None,
    incumbents: str | None = None,
    epsilon: Number | None = None,
    hinges: Sequence[Hinge | Sequence[Any]] | None = None,
    sampler: SamplerChoice = "auto",
    chains: int | None = None,
    effective: int = EFFECTIVE,
    max_steps: int | None = None,
    seed: int | None = None,
    ensemble: File | Sequence[File] | None = None,
    drawn_by: DrawnBy | None = None,
    warm_up: Number | None = None,
    save: File | None = None,
    resume: bool = False,
    overwrite: bool = False,
    engine: HardwareEngine = "auto",
    cores: int | None = None,
    scheduler: Any = None,
) -> Report:
    """Place plans among random ones of a stated law, which are drawn until they converge.

    If `max_steps` or Ctrl-C ends the drawing first, there is still a report, with `converged`
    false. The same seed gives the same report on any engine and any number of cores.

    Args:
        graph: A `Problem` with as many districts as the plans, or a graph. A `Penalty` must have
            `words`, since a report must state its law. Its priced places are scored, and its
            seats go to a plan's districts in order of population.
        plans: A plan in any form that `chain` takes, or its file; or a list of those, or a dict of
            them by name. They need not be balanced or connected.
        votes: An election's two columns, or a list of such pairs. Scores are of the first party,
            against the second. Any column of numbers may be a sum, as in "DEM+WFP".
        counties: With a graph, as for `Problem`. Their splits are scored too.
        law: With a graph, as for `Problem`.
        rules: With a graph, as for `Problem`.
        group: Two columns, as a pair or as "BVAP/VAP", whose ranked shares are scored too; or a
            list of such shares.
        splits: A column of towns or other places, or a list of columns. Their splits are scored,
            and play no part in the law.
        incumbents: A column with the number of incumbents who live in each unit.
        epsilon: With a graph, as for `Problem`, and likewise 0.01 by default. Stored plans
            must be within it, if it is given.
        hinges: With a graph, as for `Problem`.
        sampler: Which leads: "chain" for merge-split, "smc", or by default whichever is cheaper.
            They have the same law, and the other checks it.
        chains: How many at the start, each from a plan of its own. The default is 4.
        effective: The effective samples that every ranked share and the cut edges must reach.
        max_steps: The most steps of each chain (5,000,000), and particles of each run (128,000).
        seed: From 0 to 2⁶⁴ − 1. If it is left out, one is drawn and put in the report.
        ensemble: Files of stored plans to judge against. Each is one chain or one run. Their
            records give the law, the counties and the weights, and some new plans are drawn to
            check them. With a `Problem`, the records must state its law.
        drawn_by: For stored plans that have no record and are not plainly the steps of a chain:
            "chain", "smc" or "independent".
        warm_up: The fraction of each stored chain to drop. The default is a fifth of what the
            command `chain` wrote, and nothing of any other file.
        save: Where to keep the drawn plans: "plans.ben" gives plans-0.ben, plans-1.ben and so on.
        resume: Go on from the plans in `save`.
        overwrite: Replace the plans in `save`.
        engine: Where SMC runs: "scalar" on the cores, "cuda" on NVIDIA's cards, or "auto" on a
            card where that saves time. Chains run on the cores.
        cores: How many threads to use. The default is one for each core.
        scheduler: The address or client of a Dask cluster to run on.

    Returns:
        The report. Check its `converged` before you use its figures.

    Raises:
        InputError: An argument, a plan or a stored file cannot be used.
        NoSplitError: No random plan could be found to start from.
    """
    stated = {"epsilon": epsilon, "counties": counties, "law": law}
    request = Request(
        plans,
        stated | {"rules": rules or None, "hinges": hinges or None},
        ScoredColumns(votes, group, splits, incumbents),
        DrawRequest(sampler, chains, max_steps, seed, save, resume, overwrite),
        StoredRequest(ensemble, drawn_by, warm_up),
        effective,
        Placement(cores, scheduler, engine),
    )
    return Report(judgment_for(graph, request))

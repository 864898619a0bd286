"""`judge`: checking a request, getting its ensemble, and making the report."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from ..analysis.examples import chosen_examples
from ..analysis.scorecard import Scorecard, scorecard
from ..analysis.scored_columns import GroupsLike, VotesLike
from ..analysis.scores import IMBALANCE
from ..analysis.votes import NamedPlan, vote_cautions
from ..arguments import Number, as_typed
from ..ensembles.laws import law_of
from ..ensembles.problem import (
    EPSILON,
    Problem,
    arguments_of,
    as_problem,
    check,
    graph_of,
    notes_of,
    priced_columns,
    several_seats,
    with_recorded_bounds,
    with_seats,
    without_tallies,
)
from ..errors import InputError
from ..files.names import numbered_path
from ..graph.model import Graph
from ..notes import Note, collecting, note
from ..options import option
from ..progress import despite_ctrl_c
from ..reading.columns.county_labels import CountiesLike
from ..reading.graphs.graph_files import File
from ..reports.model import Judgment
from ..reports.report import Report
from ..running.seeds import chosen_seed
from ..running.workers import Placement
from ..writers.records import resumed_settings
from .compiling import compile_kernels
from .drawing import draw, source_of
from .evidence import Evidence
from .plans import PlansLike, Rules, by_seats, judged_plans, note_districts, read_plans
from .request import CHAINS, EFFECTIVE, Request, repeating_call
from .saving import SavedEnsemble, with_saved_choices
from .settings import DrawnBy, DrawSettings, Limits, SamplerChoice
from .stored import read_stored
from .stored_laws import StoredRules, stored_rules


def _drawn(
    request: Request, problem: Problem, card: Scorecard, plans: list[NamedPlan], notes: list[Note]
) -> Evidence:
    """Draw an ensemble until it converges, resuming and saving it if that is asked."""
    problem, save = without_tallies(problem), request.save
    check(problem, "hinges")
    if card.seats:
        problem = with_seats(problem, card.seats)
    earlier = resumed_settings([numbered_path(save, 0)] if save and request.resume else ())
    settings = DrawSettings(
        problem=with_recorded_bounds(problem, earlier),
        card=card,
        plan_scores=card.table(plan.places for plan in plans),
        sampler=request.sampler,
        seed=chosen_seed(earlier.get("seed") if request.seed is None else request.seed),
        chains=request.chains or earlier.get("chains") or CHAINS,
        limits=Limits(request.effective, request.max_steps),
        keeps_plans=save is not None,
        placement=request.placement,
    )
    if save and request.resume:
        with collecting(notes):
            settings = with_saved_choices(settings, save)
    files = SavedEnsemble(save, settings, notes) if save else None
    with (
        files.claimed(resume=request.resume, overwrite=request.overwrite)
        if files
        else nullcontext()
    ):
        compile_kernels(settings)
        saved = files.resume() if files and request.resume else None
        note("seed", str(settings.seed))
        last, ending = draw(settings, files, saved)
    leader, law, source = last.leader, law_of(settings.problem), source_of(last)
    examples = chosen_examples(leader.draws, leader.candidates)
    return Evidence(
        leader.draws,
        leader.diagnosis,
        ending,
        law,
        source,
        problem.counties,
        problem.merge,
        examples,
    )


def judgment_for(subject: Graph | Problem, request: Request, stated: dict[str, Any]) -> Judgment:
    """Read the inputs, get the ensemble and place each plan. `stated` is for `as_problem`."""
    graph = graph_of(subject)
    notes = [Note("added edge", f"{one!r} to {other!r}") for one, other in graph.added_edges]
    with collecting(notes):
        plans = read_plans(graph, request.plans)
        districts, name = len(plans[0].labels), plans[0].name
        problem = as_problem(subject, districts, plan=name, default_epsilon=EPSILON, **stated)
        notes += [entry for entry in notes_of(problem) if entry not in notes]
        known = StoredRules(problem, None)
        if request.ensemble:
            known = stored_rules(
                request.ensemble[0],
                problem,
                is_whole=isinstance(subject, Problem),
                has_epsilon=stated.get("epsilon") is not None,
            )
        recorded = known.recorded or problem
        counties = problem.counties or recorded.counties
        seats = tuple(sorted(several_seats(problem), reverse=True))
        plans = [by_seats(graph, plan) if seats else plan for plan in plans]
        card = scorecard(
            graph,
            districts,
            request.votes,
            request.group,
            counties.as_labelled if counties else None,
            request.splits,
            request.incumbents,
            seats=seats,
            priced=priced_columns(recorded),
        )
        epsilon = float(as_typed("epsilon", problem.epsilon))
        for plan in plans:
            note_districts(card, plan, epsilon)
        for text in vote_cautions(card, plans):
            note("votes", text, is_doubtful=True)
        places = [plan.places for plan in plans]
        stored = read_stored(request, card, places, known) if request.ensemble else None
    if stored and stated.get("law") not in (None, stored.law.name):
        cause = (
            f"their record gives the law {stored.law.name}"
            if stored.law.name
            else "no record of theirs gives a law"
        )
        raise InputError(
            f"{option('law', problem.law)} does not describe the stored plans: {cause}. Leave it "
            "out"
        )
    evidence = stored or _drawn(request, problem, card, plans, notes)
    draws, worst = evidence.draws, evidence.diagnosis
    is_converged = evidence.has_converged(request.effective)
    imbalances = draws.column(card.names.index(IMBALANCE.name))
    imbalance = max(float(values.max()) for values in imbalances)
    limit, seat_bounds = max(imbalance, evidence.law.epsilon or 0), evidence.law.seat_bounds
    rules = Rules(limit, seat_bounds, evidence.counties, evidence.merging)
    epsilon = max(epsilon, evidence.law.epsilon or 0)
    return Judgment(
        plans=despite_ctrl_c(
            lambda: list(judged_plans(plans, card, draws, worst, is_converged, rules, epsilon))
        ),
        card=card,
        draws=draws,
        diagnosis=worst,
        effective=request.effective,
        converged=is_converged,
        ending=evidence.ending,
        law=evidence.law,
        source=evidence.source,
        imbalance=imbalance,
        command=repeating_call(
            request, problem, known.tolerance, evidence.law, evidence.ending, evidence.source
        ),
        notes=notes,
        examples=evidence.examples,
    )


def judge(
    graph: Graph | Problem,
    plans: PlansLike,
    *,
    votes: VotesLike | None = None,
    counties: CountiesLike | None = None,
    group: GroupsLike | None = None,
    splits: str | Sequence[str] | None = None,
    incumbents: str | None = None,
    epsilon: Number | None = None,
    hinges: Sequence[Sequence[Any]] | None = None,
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
    cores: int | None = None,
    scheduler: Any = None,
) -> Report:
    """Place plans among random ones of a stated law, which are drawn until they converge.

    If `max_steps` or Ctrl-C ends the drawing first, there is still a report, with `converged`
    false. The same seed gives the same report on any number of cores.

    Args:
        graph: A `Problem` with as many districts as the plans, or a graph. The `Problem` may have
            any option but a penalty function, since a report must state its law. Its priced places
            are scored, and its seats go to a plan's districts in order of population.
        plans: A plan in any form that `chain` takes, or its file; or a list of those, or a dict of
            them by name. They need not be balanced or connected.
        votes: An election's two columns, or a list of such pairs. Scores are of the first party,
            against the second. Any column of numbers may be a sum, as in "DEM+WFP".
        counties: With a graph, as for `Problem`. Their splits are scored too.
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
        cores: How many threads to use. The default is one for each core.
        scheduler: The address or client of a Dask cluster to run on.

    Returns:
        The report. Check its `converged` before you use its figures.

    Raises:
        InputError: An argument, a plan or a stored file cannot be used.
        NoSplitError: No random plan could be found to start from.
    """
    graph_of(graph)
    stated = {"epsilon": epsilon, "counties": counties, "hinges": hinges or None}
    if isinstance(graph, Problem) and arguments_of(graph)["penalty"] is not None:
        raise InputError(
            "judge cannot take a Problem with a penalty function, since its report must state the "
            "law. Give hinges, or draw with chain or smc"
        )
    request = Request(
        plans=plans,
        votes=votes,
        group=group,
        splits=splits,
        incumbents=incumbents,
        law_options=("hinges",) if hinges else (),
        sampler=sampler,
        chains=chains,
        effective=effective,
        max_steps=max_steps,
        seed=seed,
        ensemble=ensemble,
        drawn_by=drawn_by,
        warm_up=warm_up,
        save=None if save is None else Path(save),
        resume=resume,
        overwrite=overwrite,
        placement=Placement(cores, scheduler),
    )
    return Report(judgment_for(graph, request, stated))

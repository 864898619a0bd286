"""`judge`: checking a request, getting its ensemble, and making the report."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ..analysis.diagnostics import Diagnosis, Draws
from ..analysis.scorecard import IMBALANCE, Scorecard, scorecard
from ..arguments import Number, as_typed
from ..ensembles.hinges import read_hinges
from ..files.graphs import File
from ..graph.counties import Counties, CountiesLike, county_numbers, read_counties
from ..graph.model import Graph, digest
from ..notes import Note, collecting, note
from ..progress import despite_ctrl_c
from ..reports.model import Ending, Judgment, Law, Source
from ..reports.report import Report
from ..running.seeds import chosen_seed
from ..running.workers import Placement
from ..splitting.checks import check_graph
from .drawing import draw, source_of
from .laws import county_names, law_of
from .plans import Plan, PlansLike, Rules, judged, read_plans
from .request import CHAINS, EFFECTIVE, EPSILON, Request, repeating_call
from .rounds import Order
from .saving import Store, saved_seed
from .stored import read_stored


class _Evidence(NamedTuple):
    """`counties` are those that its plans keep whole, if it is known that they do."""

    draws: Draws
    diagnosis: Diagnosis
    ending: Ending
    law: Law
    source: Source
    counties: Counties | None


def _drawn(
    request: Request, card: Scorecard, counties: Counties | None, notes: list[Note]
) -> _Evidence:
    save, seed, names = request.save, request.seed, county_names(request.counties)
    order = Order(
        card=card,
        sampler=request.sampler,
        epsilon=request.epsilon,
        counties=counties,
        hinges=read_hinges(card.graph, request.hinges),
        seed=chosen_seed(saved_seed(save) if save and request.resume and seed is None else seed),
        chains=request.chains,
        effective=request.effective,
        most=request.most,
        keeps_plans=save is not None,
        placement=request.placement,
    )
    store = Store(save, order, names, notes) if save else None
    with (
        store.claimed(resume=request.resume, overwrite=request.overwrite)
        if store
        else nullcontext()
    ):
        saved = store.resume() if store and request.resume else None
        note("seed", str(order.seed))
        last, ending = draw(order, store, saved)
    law = law_of("tree-weighted", order.epsilon, names, order.hinges)
    return _Evidence(last.draws, last.diagnosis, ending, law, source_of(last), counties)


def _stored(
    request: Request,
    card: Scorecard,
    counties: Counties | None,
    notes: list[Note],
    plans: list[Plan],
) -> _Evidence:
    warm_up = None if request.warm_up is None else as_typed("warm_up", request.warm_up)
    with collecting(notes):
        if as_typed("epsilon", request.epsilon) != as_typed("epsilon", EPSILON):
            note("epsilon", "not used: the stored plans keep the balance that they have")
        draws, diagnosis, law, source, settings = read_stored(
            request.ensemble or (), card, warm_up, [own.places for own in plans]
        )
    is_kept = counties is not None and settings.get("counties") == digest(counties.of_node)
    return _Evidence(draws, diagnosis, "stored", law, source, counties if is_kept else None)


def _inputs(graph: Graph, request: Request) -> tuple[list[Plan], Scorecard, Counties | None]:
    plans, given = read_plans(graph, request.plans), request.counties
    districts = len(plans[0].labels)
    counties = None if given is None else read_counties(graph, given, districts)
    county = None if given is None else county_numbers(graph, given)
    return plans, scorecard(graph, districts, request.votes, request.group, county), counties


def _judgment(graph: Graph, request: Request) -> Judgment:
    notes = [Note("added edge", f"{one!r} to {other!r}") for one, other in graph.added_edges]
    with collecting(notes):
        plans, card, counties = _inputs(graph, request)
    if request.ensemble:
        found = _stored(request, card, counties, notes, plans)
    else:
        found = _drawn(request, card, counties, notes)
    draws, worst = found.draws, found.diagnosis
    is_converged = found.ending in ("converged", "stored") and worst.passes(request.effective)
    imbalance = max(float(own.max()) for own in draws.column(card.names.index(IMBALANCE)))
    rules = Rules(max(imbalance, found.law.epsilon or 0), found.counties)
    return Judgment(
        plans=despite_ctrl_c(lambda: list(judged(plans, card, draws, worst, is_converged, rules))),
        card=card,
        draws=draws,
        diagnosis=worst,
        effective=request.effective,
        converged=is_converged,
        ending=found.ending,
        law=found.law,
        source=found.source,
        imbalance=imbalance,
        command=repeating_call(request, found.ending, found.source),
        notes=notes,
    )


def judge(
    graph: Graph,
    plans: PlansLike,
    *,
    votes: Sequence[str] | None = None,
    counties: CountiesLike | None = None,
    group: str | Sequence[str] | None = None,
    epsilon: Number = EPSILON,
    hinges: Sequence[Sequence[Any]] | None = None,
    sampler: Literal["chain", "smc"] = "chain",
    chains: int = CHAINS,
    effective: int = EFFECTIVE,
    max_steps: int | None = None,
    seed: int | None = None,
    ensemble: File | Sequence[File] | None = None,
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
        plans: A plan in any form that `chain` takes, or its file; or a list of those, or a dict of
            them by name. They need not be balanced or connected.
        votes: Two columns. Scores are of the first party, against the second.
        counties: Keep these whole in the ensemble, and count their splits. As for `split`.
        group: Two columns, as a pair or as "BVAP/VAP", whose ranked shares are scored too.
        epsilon: Each district of the ensemble is within this fraction of an equal share.
        hinges: Penalties that shape the law, each as in ("BVAP/VAP", 0.5, 10).
        sampler: "chain" for merge-split, or "smc". They have the same law.
        chains: How many, each from a start of its own.
        effective: The effective samples that every ranked share and the cut edges must reach.
        max_steps: The most steps of each chain (5,000,000), or particles of each run (128,000).
        ensemble: Files of stored plans to judge against, in place of drawing any. Each is one
            chain or one run.
        warm_up: The part of each stored chain to drop. The default is a fifth of what the command
            `chain` wrote, and nothing of any other file.
        save: Where to keep the drawn plans: "plans.ben" gives plans-0.ben, plans-1.ben and so on.
        resume: Go on from the plans in `save`.
        overwrite: Replace the plans in `save`.

    The other arguments are those of `split`.
    """
    check_graph(graph)
    request = Request(
        plans=plans,
        votes=votes,
        counties=counties,
        group=group,
        epsilon=epsilon,
        hinges=hinges or (),
        sampler=sampler,
        chains=chains,
        effective=effective,
        max_steps=max_steps,
        seed=seed,
        ensemble=ensemble,
        warm_up=warm_up,
        save=None if save is None else Path(save),
        resume=resume,
        overwrite=overwrite,
        placement=Placement(cores, scheduler),
    )
    return Report(_judgment(graph, request))

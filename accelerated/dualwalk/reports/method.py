"""Describes an ensemble's law and how it was drawn, for a reader who has only the report."""

from collections.abc import Iterator

from ..analysis.diagnostics import PooledDraws
from ..errors import counted
from ..graph.model import population_text
from ..problems.laws import EnsembleLaw
from ..rules.base import PlaceRule, TallyRule
from ..rules.penalty import Penalty
from ..rules.table import of_kind
from .model import Judgment
from .status import counted_chains
from .wording import balance_text, imbalance_text, listed

LAW_DESCRIPTIONS = {
    "tree-weighted": (
        "A plan's chance is in proportion to the product, over its districts, of the number of "
        "each district's {trees}. That favours districts with short borders, and so compact ones. "
        "It is the tree-weighted law."
    ),
    "seam-weighted": (
        "A plan's chance is in proportion to the product, over its districts, of the number of "
        "each district's {trees}, times the number of ways to join those trees into one such tree "
        "of {whole}. That favours compact districts. It is the seam-weighted law, which "
        "gives long borders between districts more weight than the tree-weighted law does."
    ),
    "recom": (
        "Plans follow the law of ReCom, which cuts uniformly random {trees}. It favours compact "
        "districts, and has no closed form."
    ),
}


def _region_sentences(law: EnsembleLaw) -> Iterator[str]:
    if law.freeze:
        source, *labels = law.freeze
        yield (
            f"{'Districts' if labels[1:] else 'District'} {listed(labels)} of {source} "
            f"{'are' if labels[1:] else 'is'} frozen, and the same in every plan."
        )
    sizes = list(law.region_sizes)
    for _ in law.freeze[1:]:
        sizes.remove(1)
    kind = f"with the same {law.regions}" if law.regions else "that are not frozen"
    made = (
        f"By their populations, they have {listed(list(map(str, sizes)))} districts. Each"
        if sizes[1:]
        else f"There is one, of {counted(sizes[0], 'district')}. It"
    )
    yield (
        f"No district crosses a region, which is a connected set of units {kind}. {made} is drawn "
        "as a graph of its own."
    )


def law_sentences(judgment: Judgment) -> Iterator[str]:
    """Yield sentences on which plans the ensemble can hold, and the chance of each."""
    law, card = judgment.law, judgment.card
    division = f"divides the graph's {len(card.graph.nodes):,} units into {card.districts:,}"
    off = imbalance_text(judgment.imbalance, 3)
    furthest = f"The furthest of any district from {balance_text(card.seats)} is {off} off."
    if law.name is None:
        yield (
            "The stored plans come with no record of their law, so this report cannot state it. "
            "Whoever drew them must."
        )
        yield f"Each of them {division} districts. {furthest}"
        return
    if law.epsilon is None:
        yield f"Each plan {division} connected districts. {furthest}"
    else:
        yield (
            f"Each plan {division} connected districts, all within {100 * law.epsilon:g}% of "
            f"{balance_text(card.seats)}{', but for any that is frozen' if law.freeze else ''}."
        )
    if law.region_sizes:
        yield from _region_sentences(law)
    if law.seats:
        yield (
            f"They have {listed(list(map(str, law.seats)))} seats. Which district has which is "
            "part of a plan, and is drawn with it."
        )
    if law.seat_bounds:
        least, greatest = (population_text(card.graph, weight) for weight in law.seat_bounds)
        yield (
            f"A district holds from {least} to {greatest} for each of its seats. The release that "
            "began these plans rounded those bounds for one seat, so they may be narrower."
        )
    if law.merge:
        yield (
            f"The units that share a label ({law.merge}) are merged, and no plan divides them. "
            "The trees below are those of the graph of merged units, in which two that share a "
            "border are joined by one edge. So the law takes no account of that border's length, "
            "though the scores, which are taken on the original units, may."
        )
    heeds_places = law.merge or law.region_sizes or of_kind(PlaceRule, law.rules)
    if law.counties:
        most_splits = card.districts - max(1, len(law.region_sizes))
        borders = ", beyond any that the regions' borders make" if law.region_sizes else ""
        yield (
            f"Counties ({law.counties}) are kept whole but for at most "
            f"{counted(most_splits, 'split')}{borders}: a district's part of a county is "
            "connected, and shared counties join no districts in a ring. A county that is in "
            "pieces counts as one for each piece."
        )
    elif heeds_places:
        named = "prices, merged units or regions" if law.region_sizes else "prices or merged units"
        yield f"No rule keeps counties whole, beyond what is said here of {named}."
    else:
        yield "Counties play no part in the draw."
    trees = (
        "spanning trees that also span its part of each county"
        if law.counties
        else "spanning trees"
    )
    whole = "each region" if law.region_sizes else "the whole graph"
    yield LAW_DESCRIPTIONS[law.name].format(trees=trees, whole=whole)
    yield from (rule.sentence for rule in law.rules)
    readers = (rule.summary[0] for rule in of_kind(TallyRule, law.rules))
    exception = (
        f" but those in the {named}" if (named := " and the ".join(dict.fromkeys(readers))) else ""
    )
    # Merged or priced units may well be an earlier plan's districts or communities of interest,
    # and a function may read anything.
    is_open = bool(heeds_places) or bool(of_kind(Penalty, law.rules))
    lead = "Beyond the columns named here, nothing" if is_open else "Nothing else"
    earlier = "any earlier plan but those that are frozen" if law.freeze else "any earlier plan"
    yield (
        f"{lead} enters the draw: not incumbents, communities of interest, the districts of "
        f"{earlier}, or any column of votes or of race{exception}. So the random plans need "
        "not meet any legal requirement beyond these, such as the Voting Rights Act's."
    )


def _stored_sentences(judgment: Judgment) -> Iterator[str]:
    """Yield sentences on a stored ensemble, and on what was kept of each of its files."""
    kind = (
        "an independent run of weighted plans" if judgment.draws.weights else "one chain, in order"
    )
    yield (
        f"The ensemble is {counted(judgment.draws.plans, 'plan')} from {counted_chains(judgment)}. "
        f"Each file is checked as {kind}. {judgment.source.origin}"
    ).strip()
    for file in judgment.source.files:
        dropped = (
            f"the first {file.warm_up:,} were dropped as warm-up"
            if file.warm_up
            else "none of those was dropped"
        )
        thinned = f", and one in {file.spacing:,} of the rest was kept" if file.spacing > 1 else ""
        yield f"{file.name} has {counted(file.plans, 'plan')}; {dropped}{thinned}."
    files = judgment.source.files
    total, broken = sum(file.plans for file in files), sum(file.in_pieces for file in files)
    off = imbalance_text(max(file.imbalance for file in files), 3)
    yield (
        f"Of the {counted(total, 'stored plan')}, all were checked for districts in pieces, and "
        f"{f'{broken:,}' if broken else 'none'} had any. All were checked for balance, and the "
        f"furthest district is {off} off."
    )


def _chain_sentences(judgment: Judgment) -> Iterator[str]:
    source, plans = judgment.source, counted(judgment.draws.plans, "plan")
    kept = f"one step in {source.spacing:,} of the rest" if source.spacing > 1 else "the rest"
    start = (
        "a plan drawn by weight from a small run of sequential Monte Carlo (SMC) of its own"
        if source.are_starts_from_smc
        else "a random plan of its own, found by cutting off districts and not by SMC"
    )
    added = (
        f" But {source.added_chains} were added later, at plans of SMC that the others had seemed "
        "to miss."
        if source.added_chains
        else ""
    )
    yield (
        f"The ensemble is {plans} from {counted_chains(judgment)} of merge-split, a Markov "
        f"chain whose stationary law is exactly this one. Each began at {start}.{added} Each took "
        f"{counted(source.size, 'step')}. The first {source.warm_up:,} were dropped as warm-up, "
        f"and {kept} was kept."
    )


def _run_sentences(judgment: Judgment) -> Iterator[str]:
    pooling = (
        "Each run counts in proportion to its particles and to its estimate of the law's total."
        if isinstance(judgment.draws, PooledDraws)
        else "Each run counts equally."
    )
    yield (
        f"The ensemble is {counted(judgment.draws.plans, 'plan')}, drawn by weight from "
        f"{counted_chains(judgment)} of sequential Monte Carlo (SMC), each independent and of up "
        f"to {counted(judgment.source.size, 'particle')}. As runs grow, their law tends to "
        f"this one. {pooling} Errors come from how far the runs differ, and so cannot show a bias "
        "that all of them share."
    )


def method_sentences(judgment: Judgment) -> Iterator[str]:
    """Yield sentences on how the ensemble was drawn or read, and when any drawing stopped."""
    source = judgment.source
    if source.files:
        yield from _stored_sentences(judgment)
        return
    yield from (_chain_sentences if source.sampler == "chain" else _run_sentences)(judgment)
    if source.check:
        choice = (
            "The one that gave effective samples for less work was drawn further"
            if source.chosen == "auto"
            else "The one that leads was chosen by the user"
        )
        yield (
            "Two samplers of this law were run: Markov chains, which can stick, and SMC, which "
            f"cannot but may rest on too few particles. {choice}, in rounds, and the other served "
            "as a check. They were compared in the mean of each score, and in the fractions below "
            "and equal to each plan under judgment. Those plans had no other part in the drawing."
        )

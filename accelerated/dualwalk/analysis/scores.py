"""The table of scores: the numbers by which plans are compared.

A score's entry in `SCORES` has its formula, what it needs, and all the words that describe it.
Reports, and the summaries and plots of `chain` and `smc`, walk that table.
"""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..ensembles.hinges import Hinge, share_of
from .batches import Batch, Floats

TIE = 1e-12  # Equal sums of fractional votes may differ by their rounding.
COUNT = ",.0f"  # The form of a score that is a whole number.


class Summary(NamedTuple):
    """How `chain` and `smc` show a score, which may then use only a batch's votes and cut edges.

    The terminal has every such score. A plot has room for the first that is ranked.

    Attributes:
        label: The topic of its line on the terminal; or for a ranked score, its axis on a plot.
        form: The format of its mean.
        after_mean: The words that follow its mean on that line.
    """

    label: str
    form: str
    after_mean: str = ", on average"


class Caveat(NamedTuple):
    """A sentence that follows a finding if the ensemble's law has no such `constraint`."""

    constraint: Literal["counties", "hinges"]
    sentence: str


class Score(NamedTuple):
    """One number for each plan; or if it `is_ranked`, one for each district.

    Its texts may name the columns {first} and {second} of the votes, and {group} and {total}.

    Attributes:
        name: Its key in a report's statistics. The ranks of "share" are "share_1" and so on.
        compute: Returns its values for a batch: by plan, and if it is ranked then by district.
        title: What a sentence or a table calls it.
        form: The format of a value.
        formula: Its definition, in sentences.
        sign: What a high or a low value means.
        needs: The field of `UnitData` without which it is left out.
        is_ranked: Whether each plan's districts are sorted by it, and each rank is a statistic.
            It must then be a share, from 0 to 1.
        is_watched: Whether it must converge before an ensemble is accepted.
        is_judged: Whether plans are placed by it. If not, it only describes the ensemble.
        lead: How a finding begins, where "Its {title} is {value}" will not do. It may also name
            the number of {districts}.
        caveat: What a reader must know if the law paid no regard to it.
        summary: How `chain` and `smc` show it, or None if they do not.
    """

    name: str
    compute: Callable[[Batch], Any]
    title: str = ""
    form: str = ""
    formula: str = ""
    sign: str = ""
    needs: Literal["votes", "group", "county", "outlines"] | None = None
    is_ranked: bool = False
    is_watched: bool = False
    is_judged: bool = True
    lead: str | None = None
    caveat: Caveat | None = None
    summary: Summary | None = None

    @property
    def is_count(self) -> bool:
        return self.form == COUNT

    def values(self, batch: Batch) -> Floats:
        """Return a row for each plan: its one value, or its districts' from the lowest up."""
        values = np.asarray(self.compute(batch), np.float64)
        return np.sort(values) if self.is_ranked else values[:, None]


# These take two parties' votes by plan and then by district. More is better for the first party.


def two_party_shares(first: Floats, second: Floats) -> Floats:
    """Return the first party's share of each district. One with no votes is an even split."""
    shares = np.divide(
        first, first + second, out=np.full(first.shape, 0.5), where=first + second != 0
    )
    return np.asarray(shares, np.float64).clip(0, 1)


def seats(first: Floats, second: Floats) -> Any:
    """Count the districts in which the first party has more votes."""
    return (first > second).sum(axis=-1)


def efficiency_gap(first: Floats, second: Floats) -> Any:
    """Return (the second's wasted votes − the first's) / all votes. A tie is the second's win."""
    turnout = first + second
    lead_in_waste = second - first + np.where(first > second, turnout, -turnout) / 2
    return lead_in_waste.sum(axis=-1) / turnout.sum(axis=-1)


def mean_median(first: Floats, second: Floats) -> Any:
    """Return the first party's median share − its mean share."""
    shares = two_party_shares(first, second)
    return np.median(shares, axis=-1) - shares.mean(axis=-1)


def partisan_bias(first: Floats, second: Floats) -> Any:
    """Return the fraction of districts in which the first has more than its mean share, − 1/2."""
    shares = two_party_shares(first, second)
    return (shares > shares.mean(axis=-1, keepdims=True) + TIE).mean(axis=-1) - 0.5


def county_splits(plan: NDArray[np.integer], county: NDArray[np.integer]) -> int:
    """Sum over counties the districts that each touches, less one. Both are numbered from 0."""
    touches = np.bincount(county * (int(plan.max()) + 1) + plan)
    return int(np.count_nonzero(touches) - np.count_nonzero(np.bincount(county)))


def _county_splits(batch: Batch) -> Any:
    assert batch.units.county is not None
    return batch.county_pieces() - np.count_nonzero(np.bincount(batch.units.county))


def _imbalance(batch: Batch) -> Any:
    """Return how far each plan's furthest district is from an equal population, as a fraction."""
    people = batch.sums(batch.units.graph.weights.astype(np.float64))
    return abs(people / people.mean(axis=1, keepdims=True) - 1).max(axis=1)


_FAVOURS = "Positive favours {first}, and negative {second}."

# Two that other modules name: every ensemble has them.
CUT_EDGES = Score(
    "cut_edges",
    lambda batch: batch.cut_edges,
    title="cut edges",
    form=COUNT,
    formula="The edges of the graph that join units of different districts.",
    sign="Lower is more compact.",
    is_watched=True,
    summary=Summary("cut edges", ",.1f"),
)
IMBALANCE = Score("imbalance", _imbalance, is_judged=False)

SCORES = (
    Score(
        "share",
        lambda batch: two_party_shares(*batch.votes),
        title="{first} share",
        form=".1%",
        formula="{first} / ({first} + {second}) in each district, or one half if it has no votes. "
        "Each plan's districts are then ranked by it.",
        sign="Rank 1 has the lowest share.",
        needs="votes",
        is_ranked=True,
        is_watched=True,
        summary=Summary("{first} as % of {first} + {second}", ".2%"),
    ),
    Score(
        "seats",
        lambda batch: seats(*batch.votes),
        title="{first} seats",
        form=COUNT,
        formula="The districts in which {first} has more votes than {second}.",
        sign="Higher favours {first}.",
        needs="votes",
        lead="{first} has more votes than {second} in {value} of its {districts:,} districts",
    ),
    Score(
        "efficiency_gap",
        lambda batch: efficiency_gap(*batch.votes),
        title="efficiency gap",
        form="+.1%",
        formula="(Wasted votes of {second} − wasted votes of {first}) / all their votes. A "
        "district's loser wastes all of its votes, and its winner those beyond half. A tie counts "
        "as won by {second}.",
        sign=_FAVOURS,
        needs="votes",
    ),
    Score(
        "mean_median",
        lambda batch: mean_median(*batch.votes),
        title="mean-median difference",
        form="+.2%",
        formula="The median of the districts' {first} shares − their mean.",
        sign=_FAVOURS,
        needs="votes",
    ),
    Score(
        "partisan_bias",
        lambda batch: partisan_bias(*batch.votes),
        title="partisan bias",
        form="+.1%",
        formula="The part of the districts whose {first} share is above the mean of those shares. "
        "From that part, 50% is subtracted.",
        sign=_FAVOURS,
        needs="votes",
    ),
    CUT_EDGES,
    Score(
        "county_splits",
        _county_splits,
        title="county splits",
        form=COUNT,
        formula="For each county, the districts that it touches less one; summed over the "
        "counties.",
        sign="Lower keeps counties more nearly whole.",
        needs="county",
        caveat=Caveat("counties", "But the ensemble was drawn with no regard to counties."),
    ),
    Score(
        "polsby_popper",
        lambda batch: batch.polsby_popper.mean(axis=1),
        title="mean Polsby-Popper score",
        form=".3f",
        formula="4π × area / perimeter², averaged over the districts. A map in degrees is measured "
        "on the earth's ellipsoid, and any other in its own plane.",
        sign="Higher is more compact; a circle has 1.",
        needs="outlines",
    ),
    Score(
        "least_polsby_popper",
        lambda batch: batch.polsby_popper.min(axis=1),
        title="least Polsby-Popper score",
        form=".3f",
        formula="That of the least compact district.",
        sign="Higher is more compact.",
        needs="outlines",
    ),
    Score(
        "group_share",
        lambda batch: share_of(*batch.group),
        title="{group} share of {total}",
        form=".1%",
        formula="{group} / {total} in each district, or 0 if it has no {total}. Each plan's "
        "districts are then ranked by it.",
        sign="Rank 1 has the lowest share.",
        needs="group",
        is_ranked=True,
        is_watched=True,
        caveat=Caveat("hinges", "The ensemble was drawn with no regard to this share."),
    ),
    IMBALANCE,
)


def districts_reaching(hinge: Hinge) -> Score:
    """Return the score that counts the districts whose share is at a hinge's target or above."""

    def count(batch: Batch) -> Any:
        assert batch.tallies is not None
        return (hinge.share(batch.tallies) >= hinge.target).sum(axis=1)

    words = f" districts have {hinge.ratio} of {hinge.target:g} or more, on average"
    return Score("hinge", count, is_judged=False, summary=Summary("hinge", ".2f", words))

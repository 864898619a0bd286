"""The table of scores: the numbers by which plans are compared.

A score's entry in `SCORES` has its formula, what it needs, and all the words that describe it.
Reports, and the summaries and plots of `chain` and `smc`, walk that table.
"""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..district_statistics.places import splits_of, splittable
from ..formulas import share_of
from ..graph.model import Integers
from ..graph.regions import exempt_districts
from ..rules.base import TallyRule
from .batches import Floats, PlanBatch, UnitData
from .subjects import (
    Subject,
    Subjects,
    Topic,
    always,
    each_column_of_places,
    each_election,
    each_group,
    places_with_counties,
    several_elections,
    with_counties,
    with_incumbents,
    with_polygons,
)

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
    """A sentence that follows a finding, unless the ensemble's law has such a `constraint`."""

    constraint: Literal["counties", "groups", "incumbents", "places"]
    sentence: str


class BySeats(NamedTuple):
    """A score's `formula` and `lead` where districts have several seats."""

    formula: str
    lead: str | None = None


class Score(NamedTuple):
    """One number for each plan; or if it `is_ranked`, one for each district.

    It is taken once for each of its `subjects`, whose words fill the fields of its texts.

    Attributes:
        name: Its key in a report's statistics. The ranks of "share" are "share_1" and so on.
        compute: Given a batch and the number of a subject, returns the values: by plan, and if it
            is ranked then by district.
        title: What a sentence calls it.
        label: What a row of a table calls it, under the name of its election, if not its title.
        form: The format of a value.
        formula: Its definition, in sentences.
        sign: What a high or a low value means.
        subjects: Lists what it can be taken of. If that is nothing, it is left out.
        topic: The verdict that it counts towards, if any.
        step: Returns the size of the jumps by which it moves, if it is no count and has any.
        is_ranked: Whether each plan's districts are sorted by it, and each rank is a statistic.
            It must then be a share, from 0 to 1.
        is_watched: Whether it must converge before an ensemble is accepted.
        is_judged: Whether plans are placed by it. If not, it only describes the ensemble.
        lead: How a finding begins, where "Its {title} is {value}" will not do. It may also name
            the number of {districts}, and of {seats}.
        remark: Returns a sentence that follows that, given a batch of the one plan and the number
            of the subject.
        caveat: What a reader must know if the law paid no regard to it.
        summary: How `chain` and `smc` show it, or None if they do not.
        needs_single_seats: Whether it has no agreed meaning for districts of several seats, and is
            then left out.
        by_seats: Its words for such districts, if they differ.
        subject: The one that a `Scorecard` has taken it of.
    """

    name: str
    compute: Callable[[PlanBatch, int], Any]
    title: str = ""
    label: str = ""
    form: str = ""
    formula: str = ""
    sign: str = ""
    subjects: Subjects = always
    topic: Topic | None = None
    step: Callable[[UnitData], float] | None = None
    is_ranked: bool = False
    is_watched: bool = False
    is_judged: bool = True
    lead: str | None = None
    remark: Callable[[PlanBatch, int], str] | None = None
    caveat: Caveat | None = None
    summary: Summary | None = None
    needs_single_seats: bool = False
    by_seats: BySeats | None = None
    subject: Subject = Subject()

    @property
    def is_count(self) -> bool:
        return self.form == COUNT

    @property
    def kind(self) -> str:
        """Its name without the subject's suffix, as in `SCORES`."""
        return self.name.removesuffix(self.subject.suffix)

    def step_in(self, units: UnitData) -> float:
        """Return the size of the jumps by which it moves, or 0 if it moves smoothly."""
        return self.step(units) if self.step else float(self.is_count)

    def unsorted(self, batch: PlanBatch) -> Floats:
        """Return its values by plan, and if it is ranked then by district."""
        return np.asarray(self.compute(batch, self.subject.number), np.float64)

    def values(self, batch: PlanBatch) -> Floats:
        """Return a row for each plan: its one value, or its districts' from the lowest up."""
        values = self.unsorted(batch)
        return np.sort(values) if self.is_ranked else values[:, None]


# These take two parties' votes by plan and then by district. More is better for the first party.


def two_party_shares(first: Floats, second: Floats) -> Floats:
    """Return the first party's share of each district. One with no votes is an even split."""
    shares = np.divide(
        first, first + second, out=np.full(first.shape, 0.5), where=first + second != 0
    )
    return np.asarray(shares, np.float64).clip(0, 1)


def seats(first: Floats, second: Floats, by_district: Integers | int = 1) -> Any:
    """Count the seats of the districts in which the first party has more votes."""
    return ((first > second) * by_district).sum(axis=-1)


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
    return int(splits_of(plan[:, None], splittable(county.astype(np.int64))).totals()[0])


def _seats_won(batch: PlanBatch, election: int) -> Any:
    first, second = batch.votes(election)
    return seats(first, second, batch.units.seats_by_district)


def _mean_seats(batch: PlanBatch, _: int) -> Any:
    elections = range(len(batch.units.elections))
    return np.mean([_seats_won(batch, election) for election in elections], axis=0)


def _divided_on_county_lines(batch: PlanBatch, column: int) -> Any:
    """Count the places that are divided, but not within any county."""
    within = batch.splits(batch.units.splittable_within_counties[column])
    return batch.place_splits[column].divided() - within.divided()


def _splits_by_name(batch: PlanBatch, column: int) -> str:
    (by_name,) = batch.splits(splittable(batch.units.places[column].as_labelled)).totals()
    (connected,) = batch.place_splits[column].totals()
    other = f"; counted by name alone, it would be {by_name:,}" if by_name != connected else ""
    return f"That counts places that are connected{other}."


def _paired_incumbents(batch: PlanBatch, _: int) -> Any:
    (residents,) = batch.sums_of(batch.units.incumbents)
    return (residents * (residents > 1)).sum(axis=1)


def _imbalance(batch: PlanBatch, _: int) -> Any:
    """Return how far each plan's furthest district is from its share of people, as a fraction."""
    people, held = batch.populations, batch.units.seats_by_district
    gaps = abs(people / (people.mean(axis=1, keepdims=True) * (held / held.mean())) - 1)
    for row, plan in enumerate(batch.plans if batch.units.frozen else ()):
        gaps[row, exempt_districts(batch.units.frozen, plan, people[row])] = 0
    return gaps.max(axis=1)


def _one_seat(units: UnitData) -> float:
    """Return one seat as a fraction of all the seats."""
    return 1 / units.districts


_FAVOURS = "Positive favours {first}, and negative {second}."
_IGNORED_COUNTIES = Caveat("counties", "But the ensemble was drawn with no regard to counties.")
_IGNORED_PLACES = Caveat(
    "places", "The ensemble was drawn with no regard to these places, beyond any rule on counties."
)

# Those that other modules name.
CUT_EDGES = Score(
    "cut_edges",
    lambda batch, _: batch.cut_edges,
    title="cut edges",
    form=COUNT,
    formula="The edges of the graph that join units of different districts.",
    sign="Lower is more compact.",
    topic="shape",
    is_watched=True,
    summary=Summary("cut edges", ",.1f"),
)
IMBALANCE = Score("imbalance", _imbalance, is_judged=False)

SCORES = (
    Score(
        "share",
        lambda batch, election: two_party_shares(*batch.votes(election)),
        title="{first} share{against}",
        label="ranked shares",
        form=".1%",
        formula="{first_term} / ({first_term} + {second_term}) in each district, or one half if it "
        "has no votes. Each plan's districts are then ranked by it.",
        sign="Rank 1 has the lowest share.",
        subjects=each_election,
        topic="partisan",
        is_ranked=True,
        is_watched=True,
        summary=Summary("{first_term} as % of {first_term} + {second_term}", ".2%"),
    ),
    Score(
        "seats",
        _seats_won,
        title="{first} seats{against}",
        label="seats",
        form=COUNT,
        formula="The districts in which {first} has more votes than {second}.",
        sign="Higher favours {first}.",
        subjects=each_election,
        topic="partisan",
        lead="{first} has more votes than {second} in {value} of its {districts:,} districts",
        by_seats=BySeats(
            "The seats of the districts in which {first} has more votes than {second}. That takes "
            "the party with more votes to win all of a district's seats.",
            "{first} has more votes than {second} in districts that hold {value} of its {seats:,} "
            "seats",
        ),
    ),
    Score(
        "mean_seats",
        _mean_seats,
        title="mean seats over {count} elections",
        form=",.2f",
        formula="The mean, over the elections, of the seats of the party that each names first.",
        sign="Higher favours those parties.",
        subjects=several_elections,
        topic="partisan",
        step=lambda units: 1 / len(units.elections),
        lead="Over the {count} elections, the party named first wins a mean of {value} of its "
        "{districts:,} districts",
        by_seats=BySeats(
            "The mean, over the elections, of the seats of the party that each names first.",
            "Over the {count} elections, the party named first wins a mean of {value} of its "
            "{seats:,} seats",
        ),
    ),
    Score(
        "efficiency_gap",
        lambda batch, election: efficiency_gap(*batch.votes(election)),
        title="efficiency gap{of_election}",
        label="efficiency gap",
        form="+.1%",
        formula="(Wasted votes of {second} − wasted votes of {first}) / all their votes. A "
        "district's loser wastes all of its votes, and its winner those beyond half. A tie counts "
        "as won by {second}.",
        sign=_FAVOURS,
        needs_single_seats=True,
        subjects=each_election,
        topic="partisan",
        step=_one_seat,
    ),
    Score(
        "mean_median",
        lambda batch, election: mean_median(*batch.votes(election)),
        title="mean-median difference{of_election}",
        label="mean-median difference",
        form="+.2%",
        formula="The median of the districts' {first} shares − their mean.",
        sign=_FAVOURS,
        needs_single_seats=True,
        subjects=each_election,
        topic="partisan",
    ),
    Score(
        "partisan_bias",
        lambda batch, election: partisan_bias(*batch.votes(election)),
        title="partisan bias{of_election}",
        label="partisan bias",
        form="+.1%",
        formula="The fraction of the districts whose {first} share is above the mean of those "
        "shares, less 50%.",
        sign=_FAVOURS,
        needs_single_seats=True,
        subjects=each_election,
        topic="partisan",
        step=_one_seat,
    ),
    CUT_EDGES,
    Score(
        "county_splits",
        lambda batch, _: batch.county_splits.totals(),
        title="county splits",
        form=COUNT,
        formula="For each county, the districts that it touches less one; summed over the "
        "counties.",
        sign="Lower keeps counties more nearly whole.",
        subjects=with_counties,
        topic="shape",
        caveat=_IGNORED_COUNTIES,
    ),
    Score(
        "divided_counties",
        lambda batch, _: batch.county_splits.divided(),
        title="divided counties",
        form=COUNT,
        formula="The counties that lie in more than one district.",
        sign="Lower keeps more counties whole.",
        subjects=with_counties,
        topic="shape",
        caveat=_IGNORED_COUNTIES,
    ),
    Score(
        "splits",
        lambda batch, column: batch.place_splits[column].totals(),
        title="{column} splits",
        form=COUNT,
        formula="For each place, the districts that it touches less one; summed over the places. "
        "A place is a connected set of units with the same {column}, so two that only share a "
        "name are two places.",
        sign="Lower keeps places more nearly whole.",
        subjects=each_column_of_places,
        topic="shape",
        remark=_splits_by_name,
        caveat=_IGNORED_PLACES,
    ),
    Score(
        "divided",
        lambda batch, column: batch.place_splits[column].divided(),
        title="divided {column} places",
        form=COUNT,
        formula="Those places that lie in more than one district.",
        sign="Lower keeps more places whole.",
        subjects=each_column_of_places,
        topic="shape",
        caveat=_IGNORED_PLACES,
    ),
    Score(
        "divided_on_county_lines",
        _divided_on_county_lines,
        title="{column} places divided only along a county line",
        label="of those, only along a county line",
        form=COUNT,
        formula="Those divided places in which every border between districts is also one between "
        "counties.",
        sign="They are divided where counties are kept whole.",
        subjects=places_with_counties,
        topic="shape",
    ),
    Score(
        "polsby_popper",
        lambda batch, _: batch.polsby_popper.mean(axis=1),
        title="mean Polsby-Popper score",
        form=".3f",
        formula="4π × area / perimeter², averaged over the districts. A map in degrees is measured "
        "on the earth's ellipsoid, and any other in its own plane. A graph with no "
        "polygons gives its own areas and lengths.",
        sign="Higher is more compact; a circle has 1.",
        subjects=with_polygons,
        topic="shape",
    ),
    Score(
        "least_polsby_popper",
        lambda batch, _: batch.polsby_popper.min(axis=1),
        title="least Polsby-Popper score",
        form=".3f",
        formula="That of the least compact district.",
        sign="Higher is more compact.",
        subjects=with_polygons,
        topic="shape",
    ),
    Score(
        "group_share",
        lambda batch, group: share_of(*batch.sums_of(batch.units.groups[group])),
        title="{group} share of {total}",
        label="ranked {group} shares of {total}",
        form=".1%",
        formula="{group} / {total} in each district, or 0 if it has no {total}. Each plan's "
        "districts are then ranked by it.",
        sign="Rank 1 has the lowest share.",
        subjects=each_group,
        topic="groups",
        is_ranked=True,
        is_watched=True,
        caveat=Caveat("groups", "The ensemble was drawn with no regard to this share."),
    ),
    Score(
        "paired_incumbents",
        _paired_incumbents,
        title="paired incumbents",
        form=COUNT,
        formula="The incumbents, by {column}, who live in a district with at least one other.",
        sign="Lower leaves more incumbents a district of their own.",
        subjects=with_incumbents,
        needs_single_seats=True,
        lead="Of the {count} incumbents, {value} share a district with another",
        caveat=Caveat("incumbents", "The ensemble was drawn with no regard to incumbents."),
    ),
    IMBALANCE,
)


def districts_meeting(rule: TallyRule) -> Score:
    """Return the score that counts the districts that meet a rule's aim."""

    def count(batch: PlanBatch, _: int) -> Any:
        assert batch.tallies is not None
        return rule.meets_aim(batch.tallies).sum(axis=1)

    name, words = rule.name().removeprefix("--"), f" districts have {rule.aim}, on average"
    return Score(name, count, is_judged=False, summary=Summary(name, ".2f", words))

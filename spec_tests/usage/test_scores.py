"""The scores are GerryChain's, and the diagnostics tell sound draws from unsound ones."""

import geopandas
import gerrychain
import libpysal
import numpy as np
import pytest
import shapely
from gerrychain import metrics
from scipy.signal import lfilter

import dualwalk as dw
from dualwalk.analysis.comparison import compare
from dualwalk.analysis.diagnostics import Diagnosis, Draws, diagnose
from dualwalk.analysis.scorecard import scorecard
from dualwalk.analysis.scored_columns import ScoredColumns
from dualwalk.analysis.scores import efficiency_gap, mean_median, partisan_bias, seats
from dualwalk.district_statistics.outlines import outlines_of, polsby_popper

SOUND = Diagnosis(1.0, 1000.0, "", "")


@pytest.fixture(scope="module")
def georgia():
    frame = geopandas.read_file(libpysal.examples.get_path("G_utm.shp"))
    frame["A"] = (frame.TotPop90 * frame.PctRural / 100).round()
    frame["B"] = (frame.TotPop90 - frame.A) / 2
    frame["BLACK"], frame["BAND"] = frame.TotPop90 * frame.PctBlack / 100, frame.AreaKey // 20
    return frame.set_crs(26917)


@pytest.mark.filterwarnings("ignore:Found overlaps")
@pytest.mark.parametrize("districts", [2, 5, 14])
def test_every_score_is_gerrychains(georgia, districts):
    graph = dw.from_geodataframe(georgia, "TotPop90")
    county = np.unique(georgia.BAND, return_inverse=True)[1]
    card = scorecard(graph, districts, ScoredColumns(("A", "B"), "BLACK/TotPop90"), county)
    theirs = gerrychain.Graph.from_geodataframe(georgia)
    updaters = {
        "vote": gerrychain.Election("vote", {"A": "A", "B": "B"}),
        "splits": gerrychain.updaters.county_splits("splits", "BAND"),
        **{name: gerrychain.updaters.Tally(name, dtype_fn=float) for name in ("BLACK", "TotPop90")},
    }
    for seed in range(4):
        points = np.column_stack([georgia.X, georgia.Y])
        middles = np.random.default_rng(seed).choice(points, districts, replace=False)
        plan = ((points[:, None] - middles) ** 2).sum(axis=2).argmin(axis=1)
        partition = gerrychain.GeographicPartition(theirs, dict(enumerate(plan.tolist())), updaters)
        vote, roundness = partition["vote"], list(metrics.polsby_popper(partition).values())
        group = [
            partition["BLACK"][district] / partition["TotPop90"][district]
            for district in partition.parts
        ]
        expected = {
            **dict(
                zip(card.names_of(card.ranked_scores[0]), sorted(vote.percents("A")), strict=True)
            ),
            **dict(zip(card.names_of(card.ranked_scores[1]), sorted(group), strict=True)),
            "seats": vote.seats("A"),
            "efficiency_gap": vote.efficiency_gap(),
            "mean_median": vote.mean_median(),
            "partisan_bias": vote.partisan_bias(),
            "cut_edges": len(partition["cut_edges"]),
            "county_splits": sum(
                len(county.contains) - 1 for county in partition["splits"].values()
            ),
            "divided_counties": sum(
                len(county.contains) > 1 for county in partition["splits"].values()
            ),
            "polsby_popper": np.mean(roundness),
            "least_polsby_popper": min(roundness),
        }
        ours = dict(zip(card.names[:-1], card.table([plan])[0], strict=False))
        assert ours == pytest.approx(expected, rel=1e-6, abs=1e-12)


def test_packing_the_second_party_makes_every_score_favour_the_first():
    first = np.array([60.0, 60, 60, 20])
    assert seats(first, 100 - first) == 3
    assert efficiency_gap(first, 100 - first) == pytest.approx(0.25)
    assert mean_median(first, 100 - first) == pytest.approx(0.1)
    assert partisan_bias(first, 100 - first) == 0.25


def test_a_tie_is_wasted_as_gerrychain_wastes_it():
    first, second = metrics.partisan.wasted_votes(50, 50)
    assert efficiency_gap(np.array([50.0]), np.array([50.0])) == (second - first) / 100
    assert seats(np.array([50.0]), np.array([50.0])) == 0


def test_a_sliver_of_overlap_is_no_border_of_a_district():
    squares = [shapely.box(0, 0, 1.0001, 2), shapely.box(1, 0, 2, 2), shapely.box(2, 0, 4, 2)]
    outlines = outlines_of(dw.from_geodataframe(geopandas.GeoDataFrame(geometry=squares)))
    assert polsby_popper(outlines, np.array([0, 0, 1])) == pytest.approx([np.pi / 4] * 2, rel=1e-3)


def chains(memory, count=4, size=4000):
    """Autoregressions, whose draws are each worth (1 − memory) / (1 + memory) independent ones."""
    noise = np.random.default_rng(1).normal(size=(count, size, 1))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=1)


def worst(draws):
    return diagnose(draws, ["x"], ["x"])


@pytest.mark.parametrize("count", [1, 4])
def test_effective_samples_are_those_of_an_autoregression(count):
    found = worst(Draws(chains(0.8, count, 16_000 // count)))
    assert found.ess == pytest.approx(16_000 / 9, rel=0.2)
    assert found.passes(400)
    assert not found.passes(4000)


@pytest.mark.parametrize(
    "fault",
    [
        np.array([0, 0, 0, 1])[:, None, None],
        np.linspace(0, 2, 4000)[:, None],
        np.arange(4)[:, None, None] - chains(0),
    ],
    ids=["one chain apart", "all drifting", "each stuck"],
)
def test_chains_that_disagree_fail_however_few_samples_are_asked(fault):
    assert not worst(Draws(chains(0) + fault)).passes(1)


@pytest.mark.parametrize(
    ("value", "are_unrelated", "passes"), [(0.3, False, False), (0.3, True, True), (0, False, True)]
)
def test_a_score_that_never_varies_needs_a_reason(value, are_unrelated, passes):
    draws, names = Draws(np.insert(chains(0), 1, value, axis=2)), ["x", "fixed"]
    assert diagnose(draws, names, names, are_unrelated=are_unrelated).passes(400) == passes


def test_runs_are_worth_what_their_differences_show_and_not_their_size():
    relatives = np.random.default_rng(1).normal(size=(100, 25, 1)).repeat(40, axis=1)
    weights = np.ones((100, 1000))
    assert worst(Draws(relatives, list(weights))).ess == pytest.approx(2500, rel=0.3)
    assert not worst(Draws(relatives[:1], list(weights[:1]))).passes(1)


@pytest.mark.parametrize(
    ("value", "verdict"),
    [(-3, "unusually low"), (-1.96, "borderline"), (0, "usual"), (9, "unusually high")],
)
def test_a_verdict_needs_a_margin_and_convergence(value, verdict):
    draws = Draws(chains(0.5))
    (found,), (early,) = (
        compare(draws, draws.column(0), [value], SOUND, converged) for converged in (True, False)
    )
    assert (found.verdict, early.verdict) == (verdict, "undecided")
    assert 2 * found.error >= 3 / found.ess

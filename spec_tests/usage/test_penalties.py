"""Penalties in Python, and the command's hinges."""

import json
import math
import pickle
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import dualwalk as dw
from dualwalk.particles.tilts import fitted_tilt
from dualwalk.problems.energy import Energy

from .test_command import plans_in
from .test_counties import BANDS, GRAPH

SETTINGS = {"epsilon": 0.1, "seed": 1, "tally": ["DEM"]}
JOB = "county.json --population TOTPOP --districts 4 --epsilon 0.1 --seed 1"
HINGE = "--hinge DEM/TOTPOP 0.2 5"
STRENGTH = [1.0]


def drawn(penalty, **settings):
    return dw.smc(GRAPH, 4, 200, penalty=penalty, **SETTINGS | settings)


def compiled(function, *columns):
    return Energy([dw.Penalty(function)], columns)


def by_strength(sums):
    return STRENGTH[0] * (sums["DEM"] > 1900)


def nan_if_high(sums):
    return jnp.where(sums["DEM"] > 2850, jnp.nan, 0)


def test_infinity_forbids_a_district():
    assert drawn(None).tallies["DEM"].max() > 2000
    found = drawn(jax.jit(lambda sums: jnp.where(sums["DEM"] > 2000, jnp.inf, 0)))
    assert found.tallies["DEM"].max() <= 2000
    assert found.weights.min() > 0


def test_a_penalty_that_forbids_everything_is_named_as_the_cause():
    with pytest.raises(dw.NoSplitError, match="the penalty forbade"):
        drawn(lambda sums: jnp.inf, max_attempts=300)
    with pytest.raises(dw.InputError, match=r"penalty forbids.* 0, 1, 2 .*start"):
        dw.chain(GRAPH, BANDS, 1, penalty=lambda sums: jnp.inf, **SETTINGS)


def test_a_function_means_what_it_meant_at_the_call(monkeypatch):
    monkeypatch.setitem(globals(), "STRENGTH", [0.0])
    assert np.array_equal(drawn(by_strength).assignments, drawn(None).assignments)
    sent = pickle.dumps(compiled(by_strength, "DEM"))
    STRENGTH[0] = 3.0
    assert drawn(by_strength).log_total < drawn(None).log_total - 0.5
    with pytest.raises(dw.InputError, match=r"penalty.* same.* worker"):
        pickle.loads(sent).ready()


def test_penalties_that_differ_only_in_a_table_or_a_key_are_told_apart():
    def of(seed):
        key, table = jax.random.key(seed % 2), np.arange(3000.0) == seed // 2
        return compiled(
            lambda sums: jax.random.uniform(key) + jnp.asarray(table)[sums["DEM"].astype(int)],
            "DEM",
        )

    assert of(0) == of(0)
    assert len({of(0), of(1), of(2)}) == 3


@pytest.mark.parametrize("size", [8, 5000])
def test_penalties_that_differ_only_in_a_jitted_helpers_table_have_their_own_values(size):
    def value_with(table):
        helper = jax.jit(lambda place: jnp.asarray(table)[place])
        penalty = compiled(lambda sums: helper(sums["DEM"].astype(int)), "DEM")
        return penalty.of(np.array([[3.0]]))[0]

    assert [value_with(np.arange(size) * factor) for factor in (1.0, 2.0)] == [3, 6]


@pytest.mark.parametrize("wrap", [lambda function: function, jax.jit], ids=["plain", "jitted"])
def test_an_array_that_changes_after_the_call_never_changes_the_penalty(wrap):
    table = np.array([13.0, 15.0 if wrap is jax.jit else 14.0])
    penalty = compiled(wrap(lambda sums: (table * sums["DEM"]).min()), "DEM")
    table[:] = 99
    try:
        outcome = penalty.of(np.ones((1, 1))).tolist()
    except dw.InputError as error:
        outcome = str(error)
    assert outcome == [13] or (wrap is jax.jit and "changed after the call" in outcome)


def both(sums):
    return jnp.stack([sums["DEM"], sums["REP"]]) / 3000


UNUSUAL_PENALTIES = {
    "sorts": lambda sums: 3 * jnp.sort(both(sums))[0],
    "solves": lambda sums: jnp.linalg.solve(jnp.eye(2) + jnp.diag(both(sums)), both(sums))[0],
    "draws": lambda sums: jax.random.uniform(jax.random.key(sums["DEM"].astype(int))),
    "loops": lambda sums: jax.lax.while_loop(
        lambda row: row[0] < 9, lambda row: jnp.roll(row, 1).at[1].add(2), jnp.tile(both(sums), 5)
    )[2],
}


@pytest.mark.parametrize("name", UNUSUAL_PENALTIES)
def test_any_penalty_has_the_values_that_jax_gives_it(name):
    function, sums = UNUSUAL_PENALTIES[name], np.arange(1000.0, 1600).reshape(-1, 2) * [1, 2]
    with jax.enable_x64(True):
        expected = jax.vmap(function)({"DEM": sums[:, 0], "REP": sums[:, 1]})
    assert compiled(function, "DEM", "REP").of(sums) == pytest.approx(np.array(expected))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sorts", "solves"])
def test_a_penalty_that_sorts_or_solves_gives_the_references_draws(name):
    def draws(engine):
        options = {**SETTINGS, "tally": ["DEM", "REP"], "penalty": UNUSUAL_PENALTIES[name]}
        steps = dw.chain(GRAPH, BANDS, 40, engine=engine, **options)
        particles = dw.smc(GRAPH, 3, 10, moves=1, engine=engine, **options)
        return [step.assignment.tolist() for step in steps], particles.assignments.tolist()

    assert draws("scalar") == draws("reference")


def test_no_tilt_is_fitted_to_the_rounding_of_equal_sums():
    sums = np.array([[1.2], [1.2 + 2**-52]] * 50 + [[1.2 - 2**-52]] * 9)
    penalty = compiled(lambda sums: 1e16 * (sums["T"] - 1.2), "T")
    assert fitted_tilt(penalty, sums, np.array([1.2])).slopes.tolist() == [0]


def test_a_tally_that_the_penalty_ignores_changes_no_draw():
    one, other = drawn(by_strength), drawn(by_strength, tally=["REP", "DEM"])
    assert np.array_equal(one.assignments, other.assignments)


@pytest.mark.parametrize(
    ("penalty", "cause"),
    [
        (lambda sums: 1 if sums["DEM"] > 3 else 0, "jnp.where for `if`"),
        (lambda sums: math.sqrt(sums["DEM"]), "cannot trace"),
        (lambda sums: sums["VAP"], "'VAP'.* tally.*'DEM'"),
        (lambda sums: jnp.ones(2), r"shape \(2,\)"),
        (lambda sums: None, "returned None"),
        (lambda sums: jax.pure_callback(abs, sums["DEM"], sums["DEM"]), "calls back"),
        (lambda sums: jnp.sqrt(-sums["DEM"]), r"NaN.* DEM = \d"),
        (lambda sums: -jnp.inf, "minus infinity"),
        (3, "must be a function"),
    ],
)
def test_a_bad_penalty_gets_a_clear_error_from_either_sampler(penalty, cause):
    with pytest.raises(dw.InputError, match=cause):
        drawn(penalty)
    with pytest.raises(dw.InputError, match=cause):
        dw.chain(GRAPH, BANDS, 1, penalty=penalty, **SETTINGS)


def test_nan_in_a_stage_is_an_error_even_with_no_trial_to_meet_it_first():
    with pytest.raises(dw.InputError, match="NaN for a district"):
        dw.smc(GRAPH, 2, 200, penalty=nan_if_high, **SETTINGS)


@pytest.mark.slow
def test_nan_stops_a_chain_at_the_same_step_on_either_engine():
    start, counts = np.arange(36) % 6 // 2, []
    for engine in ("scalar", "reference"):
        steps = []
        with pytest.raises(dw.InputError, match=r"NaN.* DEM = [23],\d+"):
            steps.extend(
                dw.chain(
                    GRAPH,
                    start,
                    9999,
                    engine=engine,
                    penalty=lambda s: nan_if_high({"DEM": s["DEM"] + 40}),
                    **SETTINGS,
                )
            )
        counts.append(len(steps))
    assert counts[0] == counts[1] > 0


def test_only_merge_split_takes_a_penalty():
    assert dw.chain(GRAPH, BANDS, 1, penalty=by_strength, **SETTINGS).variant == "merge-split"
    with pytest.raises(dw.InputError, match=r"recom .*penalty"):
        dw.chain(GRAPH, BANDS, 1, variant="recom", penalty=by_strength, **SETTINGS)


def test_hinges_are_their_formula_and_add_up(command):
    def penalty(sums):
        dem, rep = (sums[party] / sums["TOTPOP"] for party in ("DEM", "REP"))
        return 5 * jnp.sqrt(jnp.maximum(0, 0.2 - dem)) - 2 * jnp.sqrt(jnp.maximum(0, 0.3 - rep))

    command(f"smc {JOB} --particles 200 {HINGE} --hinge rep/totpop 0.3 -2 --out p.npz")
    found = drawn(penalty, tally=["DEM", "TOTPOP", "REP"])
    assert np.array_equal(plans_in("p.npz"), found.assignments)
    assert np.load("p.npz")["weights"] == pytest.approx(found.weights)
    hinges = json.loads(Path("p.npz.run.json").read_text())["settings"]["hinges"]
    assert hinges[1] == {"group": "REP", "total": "TOTPOP", "target": 0.3, "strength": -2}
    sums = {"a": np.ones(2), "b": np.array([0, 4])}
    assert dw.Hinge("a/b", 0.25, 1).meets_aim(sums).tolist() == [False, True]


@pytest.mark.parametrize(
    ("hinge", "cause"),
    [
        ("DEM 0.5 1", "two columns"),
        ("DEM/VAP 0.5 1", "no column 'VAP'"),
        ("DEM/TOTPOP 50 1", "TARGET is a share"),
        ("DEM/TOTPOP 0.5 inf", "finite"),
        ("TOTPOP/DEM 0.5 1", "the group first"),
    ],
)
def test_a_bad_hinge_is_refused(command, hinge, cause):
    assert cause in command(f"smc {JOB} --hinge {hinge}", code=1)


@pytest.mark.slow
def test_a_chain_is_resumed_under_its_own_hinges_alone(command):
    job = f"chain {JOB} --variant merge-split"
    command(f"{job} {HINGE} --steps 60 --out whole.jsonl")
    command(f"{job} {HINGE} --steps 25 --out part.jsonl")
    for other in ("", "--hinge DEM/TOTPOP 0.2 6", f"{HINGE} {HINGE}"):
        refusal = command(f"{job} {other} --steps 60 --out part.jsonl --resume", code=1)
        assert "--hinge DEM/TOTPOP 0.2 5" in refusal
    command(f"{job} {HINGE} --steps 60 --out part.jsonl --resume")
    assert Path("part.jsonl").read_bytes() == Path("whole.jsonl").read_bytes()
    command(f"{job} --steps 5 --out plain.jsonl")
    assert "no --hinge" in command(f"{job} {HINGE} --out plain.jsonl --resume", code=1)


@pytest.mark.slow
def test_a_long_chain_counts_the_districts_that_reach_a_hinge_and_takes_no_votes_from_it(command):
    printed = command(f"chain {JOB} --variant merge-split {HINGE} --steps 20000")
    assert "districts have DEM/TOTPOP" in printed
    assert "share, by rank" not in printed

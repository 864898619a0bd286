"""`split` and `stream_splits`, which run attempts until enough splits are accepted."""

from collections.abc import Generator, Iterator
from contextlib import closing
from typing import Any

import numpy as np
from attrs import evolve

from dualwalk_reference.balance import most_cuts
from dualwalk_reference.laws import Law

from ..arguments import Number, one_of, whole_number
from ..errors import BoundError, DualwalkError, InputError, NoSplitError
from ..graph.model import Graph, Integers, total_weight
from ..options import option
from ..reading.columns.county_labels import CountiesLike, read_counties
from ..running.batches import batches
from ..running.engines import EngineOption, checked_engine, starting_engine
from ..running.seeds import chosen_seed
from ..running.task import Batch, Task, engine_names
from ..running.workers import Placement
from .checks import MethodOption, check_graph, chosen_method, split_window
from .results import Splits

MAX_ATTEMPTS = {"recom": 100_000, "seam-weighted": 10_000_000, "tree-weighted": 10_000_000}


def bound_error(cuts: int, bound: int) -> BoundError:
    """Return the error for a tree with more balanced cuts than the user's bound."""
    return BoundError(
        f"a tree has {cuts:,} balanced cuts, more than the bound {option('max_cuts')} of "
        f"{bound:,}, so going on would bias the law; raise the bound, or leave it out to use a "
        "proven one"
    )


def _first_failure(
    task: Task, batch: Batch, boundaries: Integers, max_rejections: int
) -> tuple[int, DualwalkError] | None:
    """Return the first attempt of a batch that the run may not reach, and the error to raise.

    `boundaries` are the last accepted attempt before the batch, those in it, and its end.
    """
    failures: list[tuple[int, DualwalkError]] = []
    if task.law != "recom" and (excess := np.flatnonzero(batch.cuts > task.most_cuts)).size:
        failures.append(
            (batch.first + int(excess[0]), bound_error(int(batch.cuts[excess[0]]), task.most_cuts))
        )
    if (long_gaps := np.flatnonzero(np.diff(boundaries) > max_rejections)).size:
        advice = "raise epsilon or q"
        if task.counties is not None:
            advice += ", leave out counties"
        if task.law != "recom":
            advice += ", give a smaller max_cuts"
        error = NoSplitError(
            f"no split was accepted in {max_rejections:,} attempts in a row (seed {task.seed}). "
            f"The graph may have none this balanced: {advice}, or raise "
            f"{option('max_attempts')}"
        )
        failures.append((int(boundaries[long_gaps[0]]) + 1 + max_rejections, error))
    return min(failures, key=lambda failure: failure[0], default=None)


def _as_splits(task: Task, batch: Batch, kept: Integers, attempts: int, engine: str) -> Splits:
    """Return a batch's first accepted attempts, whose places in it are `kept`, as `Splits`."""
    return Splits(
        assignments=np.asarray(batch.rows[: len(kept)], np.int8),
        cut_counts=batch.cuts[kept],
        seam_lengths=batch.seams[kept],
        attempt_indices=batch.first + kept,
        attempts=attempts,
        max_cuts=None if task.law == "recom" else task.most_cuts,
        seed=task.seed,
        method=task.method,
        engine=engine,
    )


def _accepted_splits(
    task: Task, samples: int, max_rejections: int, placement: Placement
) -> Generator[Splits, None, None]:
    """Yield batches of accepted splits until there are `samples` of them.

    The first batch is empty, and others may be, so that callers can show progress.
    """
    found, tried, last_accepted = 0, 0, -1

    def remaining() -> tuple[int, int]:
        return samples - found, max(64, (samples - found) * (tried + 1) // (found + 1))

    empty, engines = np.zeros(0, np.int64), set()
    engine = starting_engine(task.engine)
    empty_batch = Batch(0, empty, empty, empty, empty.reshape(0, len(task.graph.nodes)), engine)
    yield _as_splits(task, empty_batch, empty, 0, engine)
    if samples == 0:
        return
    with closing(batches(task, placement, None, remaining)) as source:
        for batch in source:
            kept, tried = np.flatnonzero(batch.seams), batch.end
            boundaries = np.concatenate([[last_accepted], batch.first + kept, [tried]])
            if failure := _first_failure(task, batch, boundaries, max_rejections):
                tried = failure[0]
            kept = kept[batch.first + kept < tried][: samples - found]
            found, last_accepted = found + len(kept), int(boundaries[len(kept)])
            engines.add(batch.engine)
            attempts = last_accepted + 1 if found == samples else tried
            yield _as_splits(task, batch, kept, attempts, engine_names(engines))
            if found == samples:
                return
            if failure:
                raise failure[1]


def stream_splits(
    graph: Graph,
    samples: int,
    *,
    epsilon: Number | None = None,
    q: Number | None = None,
    seed: int | None = None,
    counties: CountiesLike | None = None,
    law: Law = "recom",
    max_cuts: int | None = None,
    max_attempts: int | None = None,
    method: MethodOption = "auto",
    engine: EngineOption = "auto",
    cores: int | None = None,
    scheduler: Any = None,
) -> Iterator[Splits]:
    """Draw the splits of `split` a batch at a time, in constant memory.

    It takes the same arguments, and checks them at once. The other errors of `split` are raised
    during the iteration, after the splits that came before them.

    Returns:
        An iterator of `Splits`, in the order of their attempts. A batch may be empty.
    """
    check_graph(graph)
    samples, window = whole_number("samples", samples, 0), split_window(graph, epsilon, q)
    one_of("law", law, list(MAX_ATTEMPTS))
    max_rejections = whole_number(
        "max_attempts", MAX_ATTEMPTS[law] if max_attempts is None else max_attempts, 1
    )
    if law == "recom":
        if max_cuts is not None:
            raise InputError("max_cuts applies only to the laws seam-weighted and tree-weighted")
        max_cuts = 1
    elif max_cuts is None:
        max_cuts = most_cuts(graph.weights.tolist(), total_weight(graph), window.low)
    kept_whole, engine = None, checked_engine(engine)
    if counties is not None:
        if engine == "lockstep":
            raise InputError("the lockstep engine has no county trees; leave engine out")
        if method == "dual":
            raise InputError(
                "a split with counties has no dual method, and draws by the primal one; leave "
                "method out"
            )
        kept_whole, method = (
            read_counties(graph, counties, 2),
            "primal" if method == "auto" else method,
        )
    settings = chosen_method(graph, method), engine, chosen_seed(seed), window, law
    task = Task(
        graph, "splits", *settings, whole_number("max_cuts", max_cuts, 1), counties=kept_whole
    )
    return _accepted_splits(task, samples, max_rejections, Placement(cores, scheduler))


def split(
    graph: Graph,
    samples: int = 1,
    *,
    epsilon: Number | None = None,
    q: Number | None = None,
    seed: int | None = None,
    counties: CountiesLike | None = None,
    law: Law = "recom",
    max_cuts: int | None = None,
    max_attempts: int | None = None,
    method: MethodOption = "auto",
    engine: EngineOption = "auto",
    cores: int | None = None,
    scheduler: Any = None,
) -> Splits:
    """Draw independent splits of a graph into two connected, balanced parts.

    Args:
        graph: A connected graph.
        samples: How many splits to draw.
        epsilon: Each part is within `epsilon * W / 2` of `W / 2`, half of the population. It is
            read as the decimal that was typed. The default is exact balance.
        q: In place of epsilon, each part is within `q` of half.
        seed: From 0 to 2⁶⁴ - 1. If it is left out, one is drawn, and the result holds it.
        counties: Cut county trees, so that at most one county is split. Give a column's name; a
            name and the length of a prefix, as in "GEOID:5"; or a label for each node, in any form
            that `chain` takes a plan in. Of a pair of those, the second names municipalities, which
            replace each county that is heavier than a part. Such trees are drawn by the primal
            method.
        law: The splits' probability distribution: "recom", "seam-weighted" or "tree-weighted".
        max_cuts: The weighted laws' bound M on a tree's balanced cuts, in place of the proven one.
        max_attempts: Stop after this many rejections in a row: by default 100,000 under "recom",
            and 10,000,000 under the weighted laws.
        method: "dual" (planar graphs), "primal" or "auto". The law is the same; the draws differ.
        engine: "scalar" (the cores), "cuda" (NVIDIA's GPUs), "lockstep" (any device of JAX),
            "reference", or "auto", which is scalar with the help of cuda where that would repay its
            start. The draws are the same.
        cores: The number of threads; by default, one for each core.
        scheduler: The address of a Dask scheduler, or a Dask client, to run the attempts on.

    Returns:
        The splits, with the seed and the counts of their attempts.

    Raises:
        InputError: If the graph or an argument cannot be used, or plainly allows no split.
        NoSplitError: After `max_attempts` rejections in a row.
        BoundError: If a tree has more balanced cuts than `max_cuts`.
    """
    stream = stream_splits(
        graph,
        samples,
        epsilon=epsilon,
        q=q,
        seed=seed,
        counties=counties,
        law=law,
        max_cuts=max_cuts,
        max_attempts=max_attempts,
        method=method,
        engine=engine,
        cores=cores,
        scheduler=scheduler,
    )
    assignments, done = np.empty((samples, len(graph.nodes)), np.int8), 0
    cuts, seams, indices = np.empty((3, samples), np.int64)
    for batch in stream:
        span = slice(done, done := done + len(batch.assignments))
        assignments[span], cuts[span] = batch.assignments, batch.cut_counts
        seams[span], indices[span] = batch.seam_lengths, batch.attempt_indices
    return evolve(
        batch, assignments=assignments, cut_counts=cuts, seam_lengths=seams, attempt_indices=indices
    )

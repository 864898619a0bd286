"""Attempts until enough splits are accepted."""

from collections.abc import Generator, Iterator
from contextlib import closing
from typing import Any

import numpy as np
from attrs import evolve

from dualwalk_reference.balance import most_cuts
from dualwalk_reference.laws import Law
from dualwalk_reference.wilson import Method

from ..arguments import Number, one_of, whole_number
from ..errors import BoundError, DualwalkError, InputError, NoSplitError
from ..graph.counties import CountiesLike, read_counties
from ..graph.model import Graph, Integers, total_weight
from ..running.batches import batches
from ..running.engines import EngineOption, checked_engine, engine_here
from ..running.seeds import chosen_seed
from ..running.task import Batch, Task, named
from ..running.workers import Placement
from .checks import MethodOption, check_graph, chosen_method, primal_only, split_window
from .results import Splits

MAX_ATTEMPTS = {"recom": 100_000, "seam-weighted": 10_000_000, "tree-weighted": 10_000_000}


def bound_error(cuts: int, bound: int) -> BoundError:
    return BoundError(
        f"a tree has {cuts:,} balanced cuts, more than the bound max_cuts (--max-cuts) of "
        f"{bound:,}, so going on would bias the law; raise the bound, or leave it out to use a "
        "proven one"
    )


def _failure(
    task: Task, batch: Batch, marks: Integers, patience: int
) -> tuple[int, DualwalkError] | None:
    """The first attempt of a batch that the run may not reach, and why.

    `marks` are the batch's accepted attempts, between the last one before it and its end.
    """
    failures: list[tuple[int, DualwalkError]] = []
    if task.law != "recom" and (excess := np.flatnonzero(batch.cuts > task.most_cuts)).size:
        failures.append(
            (batch.first + int(excess[0]), bound_error(int(batch.cuts[excess[0]]), task.most_cuts))
        )
    if (droughts := np.flatnonzero(np.diff(marks) > patience)).size:
        advice = "raise epsilon or q" + ", leave out counties" * (task.counties is not None)
        advice += "" if task.law == "recom" else ", give a smaller max_cuts"
        error = NoSplitError(
            f"no split was accepted in {patience:,} attempts in a row (seed {task.seed}). The "
            f"graph may have none this balanced: {advice}, or raise max_attempts (--max-attempts)"
        )
        failures.append((int(marks[droughts[0]]) + 1 + patience, error))
    return min(failures, key=lambda failure: failure[0], default=None)


def _as_splits(task: Task, batch: Batch, kept: Integers, attempts: int, engine: str) -> Splits:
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


def accepted(
    task: Task, samples: int, patience: int, placement: Placement
) -> Generator[Splits, None, None]:
    """At least one batch, and perhaps some empty ones, so that callers can show progress."""
    found, tried, last = 0, 0, -1

    def outlook() -> tuple[int, int]:
        return samples - found, max(64, (samples - found) * (tried + 1) // (found + 1))

    none, engines = np.zeros(0, np.int64), set()
    is_remote = placement.scheduler is not None and task.engine == "auto"
    engine = "scalar" if is_remote else engine_here(task.engine)
    nothing = Batch(0, none, none, none, none.reshape(0, len(task.graph.nodes)), engine)
    yield _as_splits(task, nothing, none, 0, engine)
    if samples == 0:
        return
    with closing(batches(task, placement, None, outlook)) as source:
        for batch in source:
            kept, tried = np.flatnonzero(batch.seams), batch.end
            marks = np.concatenate([[last], batch.first + kept, [tried]])
            if failure := _failure(task, batch, marks, patience):
                tried = failure[0]
            kept = kept[batch.first + kept < tried][: samples - found]
            found, last = found + len(kept), int(marks[len(kept)])
            engines.add(batch.engine)
            attempts = last + 1 if found == samples else tried
            yield _as_splits(task, batch, kept, attempts, named(engines))
            if found == samples:
                return
            if failure:
                raise failure[1]


def _for_counties(method: MethodOption, engine: EngineOption) -> tuple[Method, EngineOption]:
    if checked_engine(engine) == "lockstep":
        raise InputError("the lockstep engine has no county trees; leave engine out")
    return primal_only(method, "a split with counties"), "scalar" if engine == "auto" else engine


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
    """The splits of `split`, a batch at a time and in constant memory. A batch may be empty."""
    check_graph(graph)
    samples, window = whole_number("samples", samples, 0), split_window(graph, epsilon, q)
    one_of("law", law, list(MAX_ATTEMPTS))
    patience = whole_number(
        "max_attempts", MAX_ATTEMPTS[law] if max_attempts is None else max_attempts, 1
    )
    if law == "recom":
        if max_cuts is not None:
            raise InputError("max_cuts applies only to the laws seam-weighted and tree-weighted")
        max_cuts = 1
    elif max_cuts is None:
        max_cuts = most_cuts(graph.weights.tolist(), total_weight(graph), window.low)
    if counties is None:
        kept_whole, how = None, (chosen_method(graph, method), checked_engine(engine))
    else:
        kept_whole, how = read_counties(graph, counties, 2), _for_counties(method, engine)
    bound = whole_number("max_cuts", max_cuts, 1)
    task = Task(graph, "splits", *how, chosen_seed(seed), window, law, bound, counties=kept_whole)
    return accepted(task, samples, patience, Placement(cores, scheduler))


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
        epsilon: Each part is within `epsilon * W / 2` of `W / 2`, half of the population. It is
            read as the decimal that was typed. The default is exact balance.
        q: In place of epsilon, each part is within `q` of half.
        seed: From 0 to 2⁶⁴ - 1. If it is left out, one is drawn, and the result holds it.
        counties: Cut county trees, so that at most one county is split. Give a column's name; a
            name and the length of a prefix, as in "GEOID:5"; or a label for each node, in any form
            that `chain` takes a plan in. Of a pair of those, the second names municipalities, which
            replace each county that is heavier than a part. Such trees are drawn by the primal
            method, and on the CPU.
        law: "recom", "seam-weighted" or "tree-weighted".
        max_cuts: The bound M of the weighted laws, in place of the proven one.
        max_attempts: Stop after this many rejections in a row: by default 100,000 under "recom",
            and 10,000,000 under the weighted laws.
        method: "dual" (planar graphs), "primal" or "auto". The law is the same; the draws differ.
        engine: "scalar", "lockstep", "reference", or "auto", which is scalar with the help of any
            GPU that would repay its start. The draws are the same.
        cores: The number of threads; by default, one for each core.
        scheduler: The address of a Dask scheduler, or a Dask client, to run the attempts on.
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
    for part in stream:
        span = slice(done, done := done + len(part.assignments))
        assignments[span], cuts[span] = part.assignments, part.cut_counts
        seams[span], indices[span] = part.seam_lengths, part.attempt_indices
    return evolve(
        part, assignments=assignments, cut_counts=cuts, seam_lengths=seams, attempt_indices=indices
    )

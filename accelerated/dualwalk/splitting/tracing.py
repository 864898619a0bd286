"""`trace`: one attempt, as the reference's Algorithm 1 makes it."""

from collections.abc import Iterator

from dualwalk_reference import Oracle, OracleError, Pass, attempt_chance, oracles, passes

from ..arguments import Number, whole_number
from ..errors import InputError
from ..graph.model import Graph
from ..running.by_reference import setting_of
from ..running.seeds import reported_seed
from .checks import check_graph, window_of


def _with_plain_errors(run: Iterator[Pass]) -> Iterator[Pass]:
    try:
        yield from run
    except OracleError as error:
        raise InputError(str(error)) from error


def require_planar(graph: Graph) -> None:
    check_graph(graph)
    if not graph.is_planar:
        raise InputError(
            "Algorithm 1 walks in the planar dual, and this graph is not planar. It is split by "
            "the primal method, which draws whole trees and so has no passes to show"
        )


def trace(
    graph: Graph,
    *,
    seed: int | None = None,
    attempt: int = 0,
    epsilon: Number | None = None,
    q: Number | None = None,
    oracle: Oracle | None = None,
) -> Iterator[Pass]:
    """Run Algorithm 1 on a planar graph, and yield a `dualwalk_reference.Pass` for each pass.

    The first is from before any walk. The last has all the cuts that `split` and `attempts` find in
    that attempt, by the dual method. Vertices and edges are places in `graph.nodes` and
    `graph.edges`. A seed that had to be drawn is reported in a warning of the "dualwalk" logger.

    Args:
        attempt: Which attempt of the seed, from 0, as in `Splits.attempt_indices`.
        oracle: A function from a `dualwalk_reference.Query` to the face that the next walk starts
            from, or to a `Stage`. It changes the work, and never the cuts. The default takes a
            uniform face of the region.

    The other arguments are those of `split`.
    """
    require_planar(graph)
    if not (oracle is None or callable(oracle)):
        raise InputError(
            f"oracle must be a function, as in dualwalk_reference.oracles; not {oracle!r}"
        )
    window, attempt = window_of(graph, epsilon, q), whole_number("attempt", attempt, 0)
    chance = attempt_chance(reported_seed(seed), attempt)
    run = passes(setting_of(graph), window, oracle or oracles.uniform_interior, chance)
    return _with_plain_errors(run)

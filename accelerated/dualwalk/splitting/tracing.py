"""`trace`, which shows one attempt pass by pass, as the reference's Algorithm 1 makes it."""

from collections.abc import Iterator

from dualwalk_reference import Oracle, OracleError, Pass, attempt_chance, oracles, passes

from ..arguments import Number, whole_number
from ..errors import InputError
from ..graph.model import Graph
from ..running.by_reference import setting_of
from ..running.seeds import reported_seed
from .checks import check_graph, window_of


def _with_input_errors(run: Iterator[Pass]) -> Iterator[Pass]:
    """Yield the passes, and turn an oracle's bad answer into an `InputError`."""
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
    `graph.edges`.

    Args:
        graph: A connected planar graph.
        seed: From 0 to 2⁶⁴ - 1. If it is left out, one is drawn, and reported in a warning of the
            "dualwalk" logger.
        attempt: Which attempt of the seed, from 0, as in `Splits.attempt_indices`.
        epsilon: Each part is within `epsilon * W / 2` of `W / 2`, half of the population. It is
            read as the decimal that was typed. The default is exact balance.
        q: In place of epsilon, each part is within `q` of half.
        oracle: A function from a `dualwalk_reference.Query` to the face that the next walk starts
            from, or to a `Stage`. It changes the work, and never the cuts. The default takes a
            uniform face of the region.

    Raises:
        InputError: If the graph or an argument cannot be used; or, during the iteration, if the
            oracle gives an answer that is not allowed.
    """
    require_planar(graph)
    if not (oracle is None or callable(oracle)):
        raise InputError(
            f"oracle must be a function, as in dualwalk_reference.oracles; not {oracle!r}"
        )
    window, attempt = window_of(graph, epsilon, q), whole_number("attempt", attempt, 0)
    chance = attempt_chance(reported_seed(seed), attempt)
    run = passes(setting_of(graph), window, oracle or oracles.uniform_interior, chance)
    return _with_input_errors(run)

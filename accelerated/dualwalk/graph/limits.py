"""Limits on input, well above any state's census blocks: Texas has about 670,000."""

from ..errors import InputError

MOST_NODES = 10_000_000
MOST_EDGES = 50_000_000
MOST_WEIGHT = 2**62
MOST_BYTES = 2 * 2**30
MOST_NESTING = 64  # Of an id, or of the properties that become columns.


def check_size(nodes: int, edges: int) -> None:
    """Refuse a graph that has no nodes, or more nodes or edges than the limits."""
    if nodes == 0:
        raise InputError("the graph has no nodes")
    if nodes > MOST_NODES or edges > MOST_EDGES:
        raise InputError(
            f"the graph has {nodes:,} nodes and {edges:,} edges; "
            f"the limits are {MOST_NODES:,} nodes and {MOST_EDGES:,} edges"
        )

"""State the reference's priced places as a `Problem` takes them, for the vectors and claims."""

from typing import Any

from attrs import evolve

from dualwalk_reference.prices import Places

from ..graph.model import Graph


def with_places(graph: Graph, places: Places) -> tuple[Graph, dict[str, Any]]:
    """Return the graph with a further column for each place, and the argument that prices them.

    Each place must be connected.
    """
    columns, prices = dict(graph.columns), {}
    for number, place in enumerate(places):
        name, nodes = f"place {number}", range(len(graph.nodes))
        columns[name] = ["inside" if node in place.vertices else None for node in nodes]
        prices[name] = place.price
    return evolve(graph, columns=columns), {"split_prices": prices}

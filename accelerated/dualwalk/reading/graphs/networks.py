"""Making a `Graph` from a networkx graph, or a GerryChain graph over either of its back ends."""

from collections.abc import Sequence
from typing import Any

from ...arguments import Number
from ...errors import InputError
from ...graph.model import Graph
from ...graph.origin import Mark
from ..lookup import columns_of, with_nested
from .borders import with_lengths
from .draft import Draft, finish
from .dropping import drop_nodes
from .repairs import Repairs


def _networkx_draft(graph: Any) -> Draft:
    place = {node: index for index, node in enumerate(graph)}
    draft = Draft(
        ids=list(place),
        links=[(place[u], place[v]) for u, v in graph.edges()],
        columns=with_nested(columns_of([graph.nodes[node] for node in place])),
        by_both_ends=graph.is_directed(),
        is_multigraph=graph.is_multigraph(),
    )
    return with_lengths(draft, (data for *_, data in graph.edges(data=True)))


def _gerrychain_draft(graph: Any) -> Draft:
    if graph.is_nx_graph():
        return _networkx_draft(graph.get_nx_graph())
    place = {node: index for index, node in enumerate(graph.nodes)}
    columns = with_nested(columns_of([graph.node_data(node) for node in place]))
    draft = Draft(
        ids=[graph.original_nx_node_id_for_internal_node_id(node) for node in place],
        links=[(place[u], place[v]) for u, v in graph.get_rx_graph().edge_list()],
        columns={name: values for name, values in columns.items() if name != "__networkx_node__"},
        is_multigraph=True,
    )
    return with_lengths(draft, graph.get_rx_graph().edges())


def from_networkx(
    graph: Any,
    population: str | None = None,
    *,
    unit_weights: bool = False,
    resolution: Number | None = None,
    decimal: Mark | None = None,
    as_counts: str | Sequence[str] = (),
    repairs: Repairs | None = None,
) -> Graph:
    """Copy a networkx or GerryChain graph. Loops, and a multigraph's parallel edges, are kept.

    Args:
        graph: The graph to copy. Its nodes become the ids, and their attributes the columns.
        population: The node attribute to balance, or a sum such as "POP-PRISON". With None, every
            node weighs 1.
        unit_weights: Let every node weigh 1, although some attribute looks like a population.
        resolution: The unit to which populations are rounded, as for `read_graph`.
        decimal: The decimal mark of numbers that are text, as for `read_graph`.
        as_counts: Columns that are counts, though they look like percentages.
        repairs: Changes to make to the copy, such as dropping nodes or joining islands.
    """
    if hasattr(graph, "is_nx_graph"):
        draft = _gerrychain_draft(graph)
    elif hasattr(graph, "is_multigraph"):
        draft = _networkx_draft(graph)
    else:
        raise InputError(f"expected a networkx or GerryChain graph, not {type(graph).__name__}")
    repairs = repairs or Repairs()
    draft = drop_nodes(draft, repairs.drop)
    return finish(draft, population, unit_weights, resolution, repairs, decimal, as_counts)

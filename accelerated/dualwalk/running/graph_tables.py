"""Builds a graph's tables for the kernels, with or without counties."""

import numpy as np

from dualwalk_reference.wilson import Method

from ..caching import cached_per_object
from ..graph.counties import Counties
from ..graph.model import Graph, rotation_of
from ..kernels.records import CountyIndex, GraphTables
from ..tables.by_county import build_county_index
from ..tables.whole_graph import build_county_graph_tables, build_graph_tables


@cached_per_object
def plain_graph_tables(graph: Graph, method: Method) -> GraphTables:
    """Return the tables for trees that ignore counties."""
    rotation = rotation_of(graph) if method == "dual" else None
    return build_graph_tables(graph.edges, graph.weights, rotation)


@cached_per_object
def _as_one_county(graph: Graph) -> GraphTables:
    return build_county_graph_tables(graph.edges, graph.weights, np.zeros_like(graph.weights))


@cached_per_object
def _with_counties(counties: Counties, graph: Graph) -> GraphTables:
    return build_county_graph_tables(graph.edges, graph.weights, counties.of_node)


def county_graph_tables(graph: Graph, counties: Counties | None) -> GraphTables:
    """Return the tables for county trees. Without counties, the whole graph is one county."""
    return _as_one_county(graph) if counties is None else _with_counties(counties, graph)


@cached_per_object
def _index_of_one_county(graph: Graph) -> CountyIndex:
    return build_county_index(graph.edges, np.zeros_like(graph.weights))


@cached_per_object
def _index_of_counties(counties: Counties, graph: Graph) -> CountyIndex:
    return build_county_index(graph.edges, counties.of_node)


def county_index(graph: Graph, counties: Counties | None) -> CountyIndex:
    """Return the graph's `CountyIndex`. Without counties, the whole graph is one county."""
    return _index_of_one_county(graph) if counties is None else _index_of_counties(counties, graph)

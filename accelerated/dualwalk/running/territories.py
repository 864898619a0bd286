"""A graph's territory, with or without counties, built once and kept on the CPU."""

import jax
import numpy as np

from dualwalk_reference.wilson import Method

from ..caching import kept_with_first
from ..graph.counties import Counties
from ..graph.model import Graph, rotation_of
from ..kernels.records import Atlas, Territory
from ..tables.atlas import atlas_table
from ..tables.territory import county_table, territory_table
from .devices import cpu_device


def _placed(table: Territory) -> Territory:
    placed: Territory = jax.device_put(table, cpu_device())
    return placed


@kept_with_first
def plain_territory(graph: Graph, method: Method) -> Territory:
    rotation = rotation_of(graph) if method == "dual" else None
    return _placed(territory_table(graph.edges, graph.weights, rotation))


@kept_with_first
def _as_one_county(graph: Graph) -> Territory:
    return _placed(county_table(graph.edges, graph.weights, np.zeros_like(graph.weights)))


@kept_with_first
def _with_counties(counties: Counties, graph: Graph) -> Territory:
    return _placed(county_table(graph.edges, graph.weights, counties.of_node))


def county_territory(graph: Graph, counties: Counties | None) -> Territory:
    return _as_one_county(graph) if counties is None else _with_counties(counties, graph)


def atlas(graph: Graph, counties: Counties | None) -> Atlas:
    county = np.zeros_like(graph.weights) if counties is None else counties.of_node
    placed: Atlas = jax.device_put(atlas_table(graph.edges, county), cpu_device())
    return placed

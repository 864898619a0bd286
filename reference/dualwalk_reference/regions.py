"""Regions that no district may cross, each of which makes a fixed number of districts.

The edges between regions are removed, and any sampler then runs on what is left. A chain finds no
link between two regions, and SMC begins with them as its first partial plan. A county that lies in
several falls into pieces, each of which counts as a county. Ties join only the districts of one
region. So, but for rules on whole plans, the regions are drawn independently, each by its own law.

A frozen district is a region that makes one district. No step touches it, so it may weigh anything.
"""

from attrs import field, frozen

from .converters import integers
from .counties import Plan
from .graph import Graph


@frozen
class Regions:
    """A division of a graph into connected regions.

    Attributes:
        of_vertex: For each vertex, its region. They are numbered by their least vertices.
        sizes: For each region, its number of districts, which each have one seat.
    """

    of_vertex: Plan = field(converter=integers)
    sizes: tuple[int, ...] = field(converter=integers)


def within_regions(graph: Graph, regions: Regions) -> Graph:
    """The graph without its edges between regions."""
    region = regions.of_vertex
    return Graph(graph.weights, [(u, v) for u, v in graph.edges if region[u] == region[v]])


def keeps_to(regions: Regions, plan: Plan) -> bool:
    """Whether no district crosses a region, and each region has its number of districts."""
    overlaps = set(zip(regions.of_vertex, plan, strict=True))
    sizes = [sum(one == region for one, _ in overlaps) for region in range(len(regions.sizes))]
    return len(overlaps) == len(set(plan)) and tuple(sizes) == regions.sizes

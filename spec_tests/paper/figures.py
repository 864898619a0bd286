"""Small graphs that can be drawn by hand, and ways to stop Algorithm 1 partway."""

from attrs import evolve
from hypothesis import strategies as st

from dualwalk_reference.chance import Seeded
from dualwalk_reference.graph import Graph, edges_within
from dualwalk_reference.lattices import square, straight_line_drawing
from dualwalk_reference.plane_graph import plane_subgraph
from dualwalk_reference.refinement import Query, nothing_revealed
from dualwalk_reference.walk import add_walk, has_joined, root_only
from dualwalk_reference.wired_dual import alone
from property_tests.strategies import counted, plane_graphs, seeds


def drawn(points, edges):
    return straight_line_drawing(points, edges).plane


def weighted(plane, weights):
    return evolve(plane, graph=evolve(plane.graph, weights=tuple(weights)))


def path(*weights):
    return Graph(weights, tuple((vertex - 1, vertex) for vertex in range(1, len(weights))))


def induced(plane, vertices):
    return plane_subgraph(plane, vertices, frozenset(edges_within(plane.graph, vertices)))


# Three triangles, one inside the next, that share vertex 0; and a tail outside.
NESTED = drawn(
    [(0, 0), (20, 0), (0, 20), (12, 2), (2, 12), (6, 3), (3, 6), (-5, 0), (-9, 0)],
    [(0, 1), (0, 2), (1, 2), (0, 3), (0, 4), (3, 4), (0, 5), (0, 6), (5, 6), (0, 7), (7, 8)],
)
# A square with a tail at each corner. The tails are 4, 5, 6 and 7, in order around it.
TAILED = drawn(
    [(-1, -1), (1, -1), (1, 1), (-1, 1), (-2, -2), (2, -2), (2, 2), (-2, 2)],
    [(0, 1), (1, 2), (2, 3), (0, 3), (0, 4), (1, 5), (2, 6), (3, 7)],
)
# The 3×3 grid without its middle.
RING = frozenset(range(9)) - {4}


def square_setting(rows, columns):
    return alone(square(rows, columns).plane)


def first_query(setting, chance):
    revealed = nothing_revealed(setting)
    region = max(revealed.region_tree.regions, key=lambda region: len(region.vertices))
    return Query(setting, revealed.dual_tree, region, region, chance)


def growth(sites, starts, seed):
    """Each walk that Wilson's algorithm makes from these starts, with the tree before and after."""
    tree = root_only(sites)
    for start in starts:
        if not has_joined(sites, tree, start):
            walk = Seeded(seed).walk(sites, tree, start)
            yield tree, walk, (tree := add_walk(sites, tree, walk))


@st.composite
def runs(draw):
    """A graph with the paper's unit weights, and the whole of one run on its dual."""
    setting = alone(counted(draw(plane_graphs)))
    starts = draw(st.permutations(setting.sites.graph.vertices))
    return setting, list(growth(setting.sites, starts, draw(seeds)))

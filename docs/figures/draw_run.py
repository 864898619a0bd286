"""Draw `run.png`: a real run of Algorithm 1, with its region tree at three moments."""

from collections import defaultdict
from itertools import cycle
from pathlib import Path

import networkx as nx
import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from dualwalk_reference.bipartition import exact_bipartition
from dualwalk_reference.centres import edge_centres, vertex_centres
from dualwalk_reference.chance import Seeded
from dualwalk_reference.lattices import square
from dualwalk_reference.oracles import centroid
from dualwalk_reference.refinement import break_up, nothing_revealed
from dualwalk_reference.wired_dual import alone

SIDE, SEED = 10, 0
HALF = SIDE * SIDE // 2
LATTICE = square(SIDE, SIDE)
POINTS, SETTING = np.array(LATTICE.points), alone(LATTICE.plane)
PALETTE = cycle(colormaps["Set2"].colors[:7])
COLOURS = defaultdict(lambda: next(PALETTE))  # A region that is left alone keeps its colour.


def moments(chance: Seeded) -> list:
    """What is revealed after each pass of the outer loop, up to the edge centre."""
    passes = [nothing_revealed(SETTING)]
    while not edge_centres((tree := passes[-1].region_tree).shape, HALF):
        (centre,) = vertex_centres(tree.shape, HALF)
        passes.append(break_up(SETTING, passes[-1], tree.regions[centre], centroid, chance))
    return passes[1:]


def crossing(edge: int) -> np.ndarray:
    """The dual edge, from the middle of one square to the middle of the next."""
    one, other = POINTS[list(LATTICE.plane.graph.edges[edge])]
    across = (other - one)[::-1] / 2
    return np.array([(one + other) / 2 - across, (one + other) / 2 + across])


def draw(grid, shape, revealed, earlier_edges) -> None:
    tree, edges = revealed.region_tree, LATTICE.plane.graph.edges
    cuts, centres = edge_centres(tree.shape, HALF), vertex_centres(tree.shape, HALF)
    colours = [
        (1, 1, 1) if region.is_atomic else COLOURS[min(region.vertices)] for region in tree.regions
    ]
    by_vertex = {
        v: colour
        for region, colour in zip(tree.regions, colours, strict=True)
        for v in region.vertices
    }
    door_colours = ["tab:red" if door in cuts else "tab:green" for door in tree.shape.edge_numbers]
    grid.add_collection(
        LineCollection([POINTS[list(edges[e])] for e in tree.kept_edges], colors="0.75")
    )
    grid.add_collection(
        LineCollection(
            [POINTS[list(edges[e])] for e in tree.bridges], colors=door_colours, linewidths=3
        )
    )
    walked = sorted(revealed.dual_tree.edges)
    shades = ["black" if edge in earlier_edges else "tab:blue" for edge in walked]
    grid.add_collection(
        LineCollection(list(map(crossing, walked)), colors=shades, linewidths=2.5, capstyle="round")
    )
    grid.scatter(
        *POINTS.T, c=[by_vertex[v] for v in range(len(POINTS))], edgecolors="0.3", s=70, zorder=3
    )
    grid.plot(
        *(np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) * SIDE - 0.5).T,
        color="black",
        linewidth=2.5,
    )
    grid.set_aspect("equal")

    network, radius = nx.Graph(), np.sqrt(np.array(tree.shape.weights) - 1)
    network.add_weighted_edges_from((u, v, 3 + radius[u] + radius[v]) for u, v in tree.shape.edges)
    middles = {
        i: POINTS[list(region.vertices)].mean(axis=0) for i, region in enumerate(tree.regions)
    }
    places = nx.kamada_kawai_layout(network, pos=middles)
    nx.draw_networkx_edges(
        network, places, tree.shape.edges, ax=shape, edge_color=door_colours, width=2.5
    )
    nodes, weights = list(tree.shape.vertices), tree.shape.weights
    rims = [2.5 if node in centres and not cuts else 0.7 for node in nodes]
    sizes = 30 + 80 * radius
    nx.draw_networkx_nodes(
        network, places, nodes, sizes, colours, ax=shape, edgecolors="black", linewidths=rims
    )
    nx.draw_networkx_labels(
        network, places, {n: w for n, w in enumerate(weights) if w > 1}, 9, ax=shape
    )
    grid.set_axis_off()
    shape.set_axis_off()


def main() -> None:
    attempts = map(Seeded(SEED).at, range(1000))
    chance = next(
        c for c in attempts if exact_bipartition(SETTING, centroid, c) and len(moments(c)) == 3
    )
    figure, earlier = Figure(figsize=(12, 7.5), layout="constrained"), frozenset()
    for number, (revealed, axes) in enumerate(
        zip(moments(chance), figure.subplots(2, 3).T, strict=True), start=1
    ):
        draw(*axes, revealed, earlier)
        earlier = revealed.dual_tree.edges
        axes[0].set_title(
            f"Pass {number}: {len(earlier)} of {(SIDE - 1) ** 2} faces in the dual tree"
        )
    figure.savefig(Path(__file__).with_name("run.png"), dpi=90)


if __name__ == "__main__":
    main()

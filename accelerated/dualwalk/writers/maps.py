"""Drawing a graph: on its polygons, at its coordinates, or on a layout."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..caching import cached_per_object
from ..extras import require
from ..graph.model import Graph, adjacency, origin_of, points_of, shapes_of
from ..graph.shapes import flattened
from ..tables.searches import distances

LANDMARKS = 30
WIDTH = 7.0  # Inches.
MOST_LABELS = 60
STRONG_COLOURS = 10  # The palette's first. The rest are their pale forms.


@cached_per_object
def positions(graph: Graph) -> NDArray[np.float64]:
    """Return the point at which each node is drawn.

    A graph without coordinates is laid out on the two principal axes of its nodes' distances to
    some far-apart nodes, the landmarks.
    """
    if (points := points_of(graph)) is not None:
        return points
    links = adjacency(len(graph.nodes), graph.edges)
    rows = [distances(links, 0)]
    for _ in range(LANDMARKS):
        rows.append(distances(links, int(np.min(rows, axis=0).argmax())))
    squares = np.array(rows, np.float64).T ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes, spreads, _ = np.linalg.svd(squares, full_matrices=False)
    return np.pad(axes[:, :2] * np.sqrt(spreads[:2]), [(0, 0), (0, 2 - len(spreads[:2]))])


@cached_per_object
def drawn_shapes(graph: Graph) -> Any:
    """Return the nodes' polygons on the scale of their `positions`, or None if there are none."""
    return flattened(shapes_of(graph), origin_of(graph).system)


def map_height(graph: Graph) -> float:
    """Return the height in inches that suits a map of the graph that is `WIDTH` wide."""
    width, height = np.ptp(positions(graph), axis=0) + 1e-9
    return float(np.clip(WIDTH * height / width, 2, WIDTH - 1))


def spacing(graph: Graph) -> float:
    """Return the rough distance between neighbours on the page, in points."""
    return float(min(40, 260 / np.sqrt(len(graph.nodes))))


def finish_axes(axes: Any, title: str) -> None:
    """Give a map its title and equal scales, fit the view to it, and hide its axes."""
    axes.set(aspect="equal", title=title)
    axes.autoscale_view()
    axes.set_axis_off()


def draw_edges(axes: Any, graph: Graph, edges: Any, **style: Any) -> Any:
    """Draw the edges that a mask or a list of indices selects, and return their collection."""
    segments = positions(graph)[graph.edges[edges]]
    lines = require("matplotlib.collections", "plot").LineCollection(
        segments, rasterized=len(segments) > 20_000, **style
    )
    return axes.add_collection(lines)


def _points_by_line(lines: Any) -> list[NDArray[np.float64]]:
    """Return the coordinates of each of Shapely's lines or rings."""
    shapely = require("shapely", "geo")
    ends = np.cumsum(shapely.get_num_coordinates(lines))
    return np.split(shapely.get_coordinates(lines), ends)[:-1]


@cached_per_object
def _paths(graph: Graph) -> list[Any]:
    """Return each node's polygons as one of Matplotlib's paths, which can be drawn many times."""
    shapely, path = require("shapely", "geo"), require("matplotlib.path", "plot").Path
    # A hole must run the other way round from its polygon.
    polygons, node_of = shapely.normalize(drawn_shapes(graph)), np.arange(len(graph.nodes))
    while (shapely.get_type_id(polygons) > shapely.GeometryType.POLYGON).any():  # Collections nest.
        polygons, whole_of = shapely.get_parts(polygons, return_index=True)
        node_of = node_of[whole_of]
    rings, polygon_of = shapely.get_rings(polygons, return_index=True)
    by_node: list[list[Any]] = [[] for _ in graph.nodes]
    for node, points in zip(node_of[polygon_of], _points_by_line(rings), strict=True):
        by_node[node].append(path(points, closed=True))
    return [path.make_compound_path(*parts) for parts in by_node]


def draw_polygons(
    axes: Any, graph: Graph, colours: Any, edge_colour: str = "white", scale: float = 1
) -> None:
    """Fill the nodes' polygons. `scale` is as for `draw_plan`."""
    polygons = require("matplotlib.collections", "plot").PathCollection(
        _paths(graph),
        facecolors=colours,
        edgecolors=edge_colour,
        linewidths=scale * spacing(graph) / 40,
    )
    axes.add_collection(polygons)


def _draw_dots(axes: Any, graph: Graph, colours: Any, diameter: float) -> None:
    axes.scatter(
        *positions(graph).T,
        c=colours,
        s=diameter**2,
        linewidths=0,
        zorder=2,
        rasterized=len(graph.nodes) > 10_000,
    )


def draw_plan(
    axes: Any, graph: Graph, plan: NDArray[np.integer], title: str, scale: float = 1
) -> None:
    """Colour the nodes by district: as polygons, or else as dots joined within each district.

    `scale` is the map's width as a fraction of `WIDTH`. It shrinks the dots and lines.
    """
    palette = np.array(require("matplotlib", "plot").colormaps["tab20"].colors)
    colours = np.concatenate([palette[::2], palette[1::2]])[plan % len(palette)]
    if shapes_of(graph) is not None:
        draw_polygons(axes, graph, colours, "white" if scale == 1 else "face", scale)
    else:
        is_inner = plan[graph.edges[:, 0]] == plan[graph.edges[:, 1]]
        draw_edges(
            axes,
            graph,
            is_inner,
            colors=colours[graph.edges[is_inner, 0]],
            linewidths=scale * spacing(graph) / 8,
        )
        _draw_dots(axes, graph, colours, scale * spacing(graph) * 0.6)
    finish_axes(axes, title)


def draw_values(
    axes: Any,
    graph: Graph,
    values: NDArray[np.float64],
    colour_map: str,
    limits: tuple[float, float],
    scale: float,
) -> Any:
    """Shade each node by a value, and return what a colour bar is made from."""
    shading = require("matplotlib.cm", "plot").ScalarMappable(cmap=colour_map)
    shading.set_clim(limits)
    if shapes_of(graph) is not None:
        draw_polygons(axes, graph, shading.to_rgba(values), "face")
    else:
        _draw_dots(axes, graph, shading.to_rgba(values), scale * spacing(graph))
    finish_axes(axes, "")
    return shading


def district_borders(graph: Graph, plan: NDArray[np.integer]) -> list[NDArray[np.float64]]:
    """Return the points of each line that bounds a district. Without polygons there are none."""
    if (shapes := drawn_shapes(graph)) is None:
        return []
    shapely = require("shapely", "geo")
    districts = [shapely.union_all(shapes[plan == district]) for district in np.unique(plan)]
    return _points_by_line(shapely.get_rings(shapely.get_parts(districts)))


def draw_borders(axes: Any, borders: Sequence[NDArray[np.float64]], width: float) -> None:
    lines = require("matplotlib.collections", "plot").LineCollection
    axes.add_collection(lines(borders, colors="0.15", linewidths=width), autolim=False)


def greedy_colouring(graph: Graph, plan: NDArray[np.integer]) -> NDArray[np.integer]:
    """Return a colour for each district that differs from its neighbours' where possible.

    Each takes the least used of the colours that the fewest of its neighbours have.
    """
    borders = np.zeros((int(plan.max()) + 1,) * 2, bool)
    borders[*plan[graph.edges].T] = True
    borders |= borders.T
    colours = np.full(len(borders), STRONG_COLOURS)  # None yet.
    for district in np.argsort(-borders.sum(axis=1), kind="stable"):
        near, used = (
            np.bincount(among, minlength=STRONG_COLOURS)[:STRONG_COLOURS]
            for among in (colours[borders[district]], colours)
        )
        colours[district] = np.lexsort((used, near))[0]
    return colours


def draw_labelled_plan(
    axes: Any, graph: Graph, plan: NDArray[np.integer], labels: Sequence[str], scale: float
) -> None:
    """Draw a plan, and any labels of its districts if there are at most `MOST_LABELS`.

    A label stands on the unit nearest to its district's middle. Polygons are pale, so that
    `draw_borders` shows on them.
    """
    paleness = 0 if shapes_of(graph) is None else STRONG_COLOURS
    draw_plan(axes, graph, greedy_colouring(graph, plan)[plan] + paleness, "", scale)
    if len(labels) > MOST_LABELS:
        return
    label_box = {
        "boxstyle": "round,pad=0.15",
        "facecolor": "white",
        "edgecolor": "0.3",
        "linewidth": 0.4,
    }
    for district, label in enumerate(labels):
        points = positions(graph)[plan == district]
        middle = points[((points - np.median(points, axis=0)) ** 2).sum(axis=1).argmin()]
        axes.text(
            *middle,
            label,
            ha="center",
            va="center",
            fontsize=9 if len(labels) <= 20 else 6,
            bbox=label_box,
            zorder=4,
        )


def draw_tree(axes: Any, graph: Graph, tree: NDArray[np.integer], title: str) -> None:
    if shapes_of(graph) is not None:
        draw_polygons(axes, graph, "0.9")
    draw_edges(axes, graph, tree, colors="tab:blue", linewidths=min(2, spacing(graph) / 5))
    finish_axes(axes, title)


def draw_cut_shares(axes: Any, graph: Graph, shares: NDArray[np.float64], title: str) -> None:
    """Colour each edge by the share of the splits that cut it."""
    if shapes_of(graph) is not None:
        draw_polygons(axes, graph, "0.93")
    draw_edges(axes, graph, shares == 0, colors="0.88", linewidths=spacing(graph) / 12)
    cut = np.argsort(shares)[np.count_nonzero(shares == 0) :]
    lines = draw_edges(
        axes, graph, cut, array=shares[cut], cmap="inferno_r", linewidths=min(3, spacing(graph) / 4)
    )
    lines.set_clim(0, shares.max())
    axes.figure.colorbar(
        lines, ax=axes, location="bottom", shrink=0.6, label="share of splits that cut the edge"
    )
    finish_axes(axes, title)

"""Drawing a run of Algorithm 1, as a sheet of passes or as an animation."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dualwalk_reference import Pass

from ..caching import cached_per_object
from ..extras import require
from ..graph.model import Graph, shapes_of
from ..running.by_reference import plane_graph, sites_of
from .disk import replacing
from .maps import draw_edges, draw_polygons, finish_axes, positions, spacing
from .plots import new_figure, save_figure

MOST_PANELS = 9
MOST_FRAMES = 60
PANELS_ACROSS = 3
PANEL_WIDTH = 4.8  # Inches.
FRAME_MILLISECONDS, LAST_FRAME_MILLISECONDS = 900, 3000
NEW_WALK, OLD_WALK, DOOR, CUT, CENTRE = "tab:blue", "0.1", "tab:green", "tab:red", "#ffd54a"
REGIONS = ("#b3e2cd", "#cbd5e8", "#f4cae4", "#d9c7f0", "#a9dcec", "#e0d2c0", "#d4e8b0")


@cached_per_object
def _face_middles(graph: Graph) -> NDArray[np.float64]:
    """Return the mean position of each face's corners."""
    corners, faces = positions(graph)[graph.edges.ravel()], np.array(plane_graph(graph).face_of)
    sums = np.stack([np.bincount(faces, axis) for axis in corners.T], axis=1)
    return np.asarray(sums / np.bincount(faces)[:, None], np.float64)


def _walk_line(graph: Graph, path: Sequence[int]) -> list[NDArray[np.float64]]:
    """Return the points of a walk's line, through the middle of each face and edge on its path.

    The outer face has no middle, so a walk that ends there goes straight on past its last edge.
    """
    faces, middles = plane_graph(graph).face_of, _face_middles(graph)
    line = []
    for dart in path:
        line += [middles[faces[dart]], positions(graph)[graph.edges[dart // 2]].mean(axis=0)]
    end = faces[path[-1] ^ 1]
    if end == sites_of(graph, "dual").root:
        return [*line, 2 * line[-1] - line[-2]]
    return [*line, middles[end]]


def _region_colours(this_pass: Pass) -> list[str]:
    """Return each region's colour.

    A region that a pass leaves alone keeps its first vertex, and so its colour.
    """
    return [
        CENTRE
        if place in this_pass.centres
        else "white"
        if region.is_atomic
        else REGIONS[min(region.vertices) % len(REGIONS)]
        for place, region in enumerate(this_pass.region_tree.regions)
    ]


def _draw_map(axes: Any, graph: Graph, run: Sequence[Pass], number: int) -> None:
    """Draw the graph at pass `number`, with its regions, doors, walks and cuts."""
    this_pass, size = run[number], spacing(graph)
    colours = np.empty(len(graph.nodes), object)
    for region, colour in zip(
        this_pass.region_tree.regions, _region_colours(this_pass), strict=True
    ):
        colours[list(region.vertices)] = colour
    if shapes_of(graph) is not None:
        draw_polygons(axes, graph, colours.tolist(), "0.75")
    else:
        kept = sorted(this_pass.region_tree.kept_edges)
        draw_edges(axes, graph, kept, colors="0.8", linewidths=size / 25)
        dots = {"s": (size / 2.6) ** 2, "edgecolors": "0.4", "linewidths": size / 50, "zorder": 3}
        axes.scatter(*positions(graph).T, c=colours.tolist(), **dots)
    width = float(np.clip(size / 10, 0.6, 2.4))
    draw_edges(axes, graph, list(this_pass.region_tree.bridges), colors=DOOR, linewidths=width)
    lines = require("matplotlib.collections", "plot").LineCollection
    for colour, passes in ((OLD_WALK, run[:number]), (NEW_WALK, [this_pass])):
        walks = [_walk_line(graph, path) for one_pass in passes for path in one_pass.walks]
        axes.add_collection(lines(walks, colors=colour, linewidths=width * 0.8, capstyle="round"))
    draw_edges(
        axes, graph, list(this_pass.cuts), colors=CUT, linewidths=5, zorder=5, capstyle="round"
    )
    axes.update_datalim(_bounding_box(graph))
    faces = len(plane_graph(graph).faces) - 1
    finish_axes(axes, f"Pass {number}: {this_pass.dual_tree.size:,} of {faces:,} faces joined")


def _bounding_box(graph: Graph) -> NDArray[np.float64]:
    """Return the lower and upper corners of a box that serves every pass.

    It has a margin for the walks that leave the graph.
    """
    low, high = positions(graph).min(axis=0), positions(graph).max(axis=0)
    margin = (high - low).max() / np.sqrt(len(graph.nodes)) * 0.7 + 1e-9
    return np.array([low - margin, high + margin])


def _draw_region_tree(axes: Any, graph: Graph, this_pass: Pass) -> None:
    """Draw a pass's region tree, with each region as a dot that grows with its weight."""
    tree, total = this_pass.region_tree, max(1, int(graph.weights.sum()))
    places = np.array(
        [positions(graph)[list(region.vertices)].mean(axis=0) for region in tree.regions]
    )
    shares, is_cut = np.array(tree.shape.weights) / total, np.isin(tree.bridges, this_pass.cuts)
    size = spacing(graph)
    axes.add_collection(
        require("matplotlib.collections", "plot").LineCollection(
            places[np.array(tree.shape.edges, int).reshape(-1, 2)],
            colors=np.where(is_cut, CUT, DOOR).tolist(),
            linewidths=np.where(is_cut, 4, np.clip(size / 14, 0.4, 1.8)),
        )
    )
    outline_style = {"edgecolors": "0.3", "linewidths": min(0.8, size / 25), "zorder": 3}
    axes.scatter(
        *places.T, s=(size / 5) ** 2 + 2200 * shares, c=_region_colours(this_pass), **outline_style
    )
    for place, share in zip(places[shares >= 0.1], shares[shares >= 0.1], strict=True):
        axes.text(*place, f"{share:.0%}", ha="center", va="center", fontsize=8)
    axes.update_datalim(_bounding_box(graph))
    finish_axes(axes, "")


def _add_legend(figure: Any, columns: int) -> None:
    line = require("matplotlib.lines", "plot").Line2D
    strokes = {"new walks": NEW_WALK, "earlier walks": OLD_WALK, "doors": DOOR, "cuts": CUT}
    dots = {"centres": CENTRE, "other regions": REGIONS[1], "single nodes": "white"}
    handles = [
        line([], [], color=colour, linewidth=2.5, label=name) for name, colour in strokes.items()
    ]
    handles += [
        line([], [], linestyle="", marker="o", markersize=9, color="0.3", mfc=colour, label=name)
        for name, colour in dots.items()
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False)


def _passes_to_show(run: Sequence[Pass], most: int) -> list[int]:
    """Return the numbers of up to `most` passes, spread evenly from the first walks to the last."""
    first = min(1, len(run) - 1)
    return sorted(set(np.linspace(first, len(run) - 1, most).round().astype(int).tolist()))


def _panel_height(graph: Graph) -> float:
    width, height = np.ptp(_bounding_box(graph), axis=0)
    return float(np.clip(PANEL_WIDTH * height / width, 1.2, 1.3 * PANEL_WIDTH))


def _save_sheet(path: Path, graph: Graph, run: Sequence[Pass]) -> None:
    """Save one picture of several passes, each above its region tree."""
    numbers = _passes_to_show(run, MOST_PANELS)
    columns, bands = min(PANELS_ACROSS, len(numbers)), -(-len(numbers) // PANELS_ACROSS)
    figure = new_figure(columns * PANEL_WIDTH, bands * (2 * _panel_height(graph) + 0.4) + 0.9)
    grid = figure.add_gridspec(2 * bands, columns)
    for place, number in enumerate(numbers):
        band, column = divmod(place, columns)
        _draw_map(figure.add_subplot(grid[2 * band, column]), graph, run, number)
        _draw_region_tree(figure.add_subplot(grid[2 * band + 1, column]), graph, run[number])
    how_many = f"{len(numbers)} of " if len(numbers) < len(run) - 1 else ""
    figure.suptitle(f"Algorithm 1: {how_many}its passes, each above its region tree\n")
    _add_legend(figure, 3 if columns == 1 else 7)
    save_figure(figure, path)


def _animation_frame(graph: Graph, run: Sequence[Pass], number: int) -> Any:
    """Return an image of one pass beside its region tree."""
    figure = new_figure(2 * PANEL_WIDTH, _panel_height(graph) + 0.8)
    left, right = figure.subplots(1, 2)
    _draw_map(left, graph, run, number)
    _draw_region_tree(right, graph, run[number])
    right.set_title("The region tree")
    _add_legend(figure, 7)
    canvas = require("matplotlib.backends.backend_agg", "plot").FigureCanvasAgg(figure)
    canvas.draw()
    return require("PIL.Image", "plot").fromarray(np.array(canvas.buffer_rgba())).convert("RGB")


def plot_passes(path: Path, graph: Graph, run: Sequence[Pass]) -> None:
    """Save an animation of the passes if the path ends in .gif, or else a sheet of them."""
    if path.suffix.lower() != ".gif":
        _save_sheet(path, graph, run)
        return
    first, *rest = (
        _animation_frame(graph, run, n) for n in sorted({0, *_passes_to_show(run, MOST_FRAMES - 1)})
    )
    times = [FRAME_MILLISECONDS] * len(rest) + [LAST_FRAME_MILLISECONDS]
    with replacing(path) as file:
        first.save(file, "GIF", save_all=True, append_images=rest, duration=times, loop=0)

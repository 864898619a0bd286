"""From the command line's options to a graph."""

import re
from argparse import Namespace
from pathlib import Path

from ..errors import InputError
from ..files.delimited import edges_of
from ..files.graphs import read_graph
from ..files.text import read_text
from ..graph.grids import grid
from ..graph.model import Graph
from ..graph.repairs import Repairs

FILE_OPTIONS = ("population", "resolution", "data", "id", "layer", "drop", "add_edges")


def graph_from(options: Namespace, *, needs_weights: bool = True) -> Graph:
    if options.graph.startswith("grid:"):
        if not (size := re.fullmatch(r"grid:(\d{1,12})[x×](\d{1,12})", options.graph, re.I)):
            raise InputError(
                f"write a grid as grid:ROWSxCOLUMNS, such as grid:20x20; not {options.graph}"
            )
        if given := [name for name in FILE_OPTIONS if getattr(options, name)]:
            raise InputError(f"--{given[0].replace('_', '-')} applies to files, not to a grid")
        return grid(int(size[1]), int(size[2]))
    added = options.add_edges
    repairs = Repairs(
        drop=options.drop,
        add_edges=edges_of(added, read_text(added, options.encoding)) if added else (),
        join_islands=options.join_islands,
        symmetrize=options.symmetrize,
        repeated_edges=options.repeated_edges,
    )
    return read_graph(
        Path(options.graph),
        options.population,
        unit_weights=options.unit_weights or not (needs_weights or options.population),
        resolution=options.resolution,
        data=options.data,
        id_column=options.id,
        adjacency=options.adjacency,
        layer=options.layer,
        encoding=options.encoding,
        decimal=options.decimal,
        repairs=repairs,
    )

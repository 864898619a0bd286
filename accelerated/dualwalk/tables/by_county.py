"""Lists the graph county by county, for kernels that read whole plans."""

import numpy as np

from ..graph.model import Integers
from ..kernels.records import CountyIndex, Exits
from .padding import capacity_for, dart_capacity, edge_table, padded, scalar


def build_county_index(edges: Integers, county: Integers) -> CountyIndex:
    counties, capacity = int(county.max()) + 1, capacity_for(len(county))
    dart_room, tails, heads = (
        dart_capacity(len(county), len(edges)),
        edges.ravel(),
        edges[:, ::-1].ravel(),
    )
    crosses = county[tails] != county[heads]
    darts = np.flatnonzero(crosses)
    darts = darts[np.argsort(county[tails[darts]], kind="stable")]
    group = np.where(crosses[::2], counties, county[edges[:, 0]])

    def starts(groups: Integers) -> Integers:
        return np.cumsum(np.bincount(groups + 1, minlength=counties + 1))[: counties + 1]

    return CountyIndex(
        counties=scalar(counties),
        vertex=padded(np.argsort(county, kind="stable"), capacity),
        inner=padded(starts(group), capacity),
        edges=edge_table(edges[np.argsort(group, kind="stable")], dart_room),
        exits=Exits(
            first=padded(starts(county[tails[darts]]), capacity),
            dart=padded(darts, dart_room),
            tail=padded(tails[darts], dart_room),
            head=padded(heads[darts], dart_room),
            county=padded(county[heads[darts]], dart_room),
        ),
    )

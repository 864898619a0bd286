"""Lists the graph county by county, for kernels that read whole plans."""

import numpy as np

from ..graph.model import Integers
from ..kernels.records import CountyIndex, Exits
from .padding import capacity_for, dart_capacity, edge_table, padded, scalar
from .whole_graph import county_capacity

LEAST_EXIT_CAPACITY = 2**11  # Less would only add to the shapes that are compiled.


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

    by_county = county_capacity(counties, len(county))
    by_exit = min(dart_room, max(LEAST_EXIT_CAPACITY, capacity_for(len(darts) + 1)))

    def starts(groups: Integers) -> Integers:
        return np.cumsum(np.bincount(groups + 1, minlength=counties + 1))[: counties + 1]

    return CountyIndex(
        counties=scalar(counties),
        vertex=padded(np.argsort(county, kind="stable"), capacity),
        inner=padded(starts(group), by_county),
        edges=edge_table(edges[np.argsort(group, kind="stable")], dart_room),
        exits=Exits(
            first=padded(starts(county[tails[darts]]), by_county),
            dart=padded(darts, by_exit),
            tail=padded(tails[darts], by_exit),
            head=padded(heads[darts], by_exit),
            county=padded(county[heads[darts]], by_exit),
        ),
    )

"""Finds neighbouring units that chains cannot part, or cannot bring together.

Where a district holds only a few units, a step on two districts has few ways to go, and some plans
may be out of its reach altogether. Chains on either side of such a barrier can have much the same
scores, and so pass R-hat. They show it in their edges: one never cuts an edge that another often
does, or always cuts one that another often does not.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..graph.merging import Merging
from ..graph.model import Graph, Integers
from ..rules.base import Condition, Rule
from ..rules.penalty import Penalty
from .batches import Floats
from .examples import unpacked

FEW_UNITS = 4  # In an average district.
# With no more districts of so few units, plans repeat, and the samplers are compared plan by plan.
FEW_DISTRICTS = 5
OFTEN = 0.5  # Of a chain's plans.
# The fraction of SMC's plans that must differ from all the chains at an edge, to be worth a look.
TELLING_FRACTION = 0.05

Candidates = Sequence[Sequence[bytes]]  # By chain or run, its plans: some packed, the rest empty.


def may_stick(graph: Graph, districts: int, *, has_seats: bool, is_restricted: bool) -> bool:
    """Whether chains are searched for such edges. On fine units, steps have too many ways to go.

    But that is not so if the plans are restricted: by merged units, or by rules that forbid some.
    """
    are_coarse = districts > FEW_DISTRICTS and len(graph.nodes) <= FEW_UNITS * districts
    return is_restricted or has_seats or are_coarse


def _edges(graph: Graph, merging: Merging | None) -> Integers:
    """Return a pair of nodes for each pair of neighbouring units."""
    return merging.first_nodes[merging.graph.edges] if merging else graph.edges


def _cut(edges: Integers, plans: Sequence[bytes]) -> NDArray[np.bool_]:
    """Return, for each of the plans that is packed, which edges it cuts."""
    one, other = np.ascontiguousarray(edges.T)
    rows = [plan.take(one) != plan.take(other) for plan in unpacked(filter(None, plans))]
    return np.array(rows, bool).reshape(len(rows), len(edges))


def _cut_fractions(edges: Integers, candidates: Candidates) -> Floats:
    """Return, for each chain or run that has packed plans, the fraction that cut each edge."""
    rows = [_cut(edges, plans).mean(axis=0) for plans in candidates if any(plans)]
    return np.reshape(rows, (len(rows), len(edges)))


def stuck_pairs(graph: Graph, merging: Merging | None, chains: Candidates) -> tuple[str, ...]:
    """Name the neighbours that one chain never parts or never joins, while another often does."""
    fractions = _cut_fractions(_edges(graph, merging), chains)
    least, most = fractions.min(axis=0, initial=1), fractions.max(axis=0, initial=0)
    is_stuck = ((least == 0) | (most == 1)) & (most - least >= OFTEN)
    names = merging.names if merging else graph.nodes
    pairs = (merging.graph if merging else graph).edges[is_stuck].tolist()
    return tuple(dict.fromkeys(f"{names[one]} and {names[other]}" for one, other in pairs))


def out_of_reach(
    graph: Graph, merging: Merging | None, chains: Candidates, runs: Candidates
) -> NDArray[np.bool_]:
    """Mark the plans of SMC's runs that do at one edge what no chain has done.

    The edge is that at which most of them do. If those are not a telling fraction, none is marked.
    """
    edges, marks = _edges(graph, merging), np.zeros(sum(map(len, runs)), bool)
    if not (any(map(any, chains)) and any(map(any, runs))):
        return marks
    usual, of_runs = _cut_fractions(edges, chains).mean(axis=0), _cut_fractions(edges, runs)
    gaps = np.where((usual == 0) | (usual == 1), abs(of_runs.mean(axis=0) - usual), 0)
    if gaps.max() >= TELLING_FRACTION:
        edge, plans = gaps.argmax(), [plan for run in runs for plan in run]
        marks[list(map(bool, plans))] = _cut(edges[[edge]], plans)[:, 0] != usual[edge]
    return marks


def may_forbid(rules: Iterable[Rule]) -> bool:
    return any(isinstance(rule, Condition | Penalty) for rule in rules)

"""Reads a problem's regions and frozen districts, shares out its districts, and checks plans."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from dualwalk_reference import balance

from ..arguments import listed
from ..errors import InputError, counted, some
from ..graph.counties import UNNAMED
from ..graph.model import (
    Graph,
    Integers,
    cut_off_text,
    district_weights,
    pieces_of,
    population_text,
    read_only,
    total_weight,
)
from ..graph.regions import Regions
from ..notes import note
from ..options import option
from ..reading.columns.place_labels import labelled_nodes
from ..reading.tables.ids import as_text, canonical_id

STEPS_OF_EPSILON = 10_000  # An error advises the least that will do, in so many from 0 to 1.


def _frozen_districts(graph: Graph, given: Any) -> tuple[tuple[str, ...], Integers]:
    """Return `Regions.freeze`, and each node's place among those labels, or else −1."""
    if not (isinstance(given, list | tuple) and len(given) == 2):
        raise InputError(
            f"freeze takes a plan and its districts, as in ('CD', [4, 7]); not {given!r:.60}"
        )
    name, distinct, numbers = labelled_nodes(graph, given[0], "districts", "freeze")
    source, labels = name or UNNAMED[0], list(map(as_text, distinct))
    asked = [given[1]] if np.isscalar(given[1]) else listed("the districts to freeze", given[1])
    if not asked:
        raise InputError(f"{option('freeze')} needs the labels of some districts of {source}")
    number_of = {canonical_id(label): number for number, label in enumerate(labels)}
    number_of |= {label: number for number, label in enumerate(labels)}
    chosen = set[int]()
    for label in map(as_text, asked):
        if (number := number_of.get(label, number_of.get(canonical_id(label)))) is None:
            raise InputError(
                f"{source} has no district {label} to freeze; it has {some(labels, 20)}"
            )
        chosen.add(number)
    of_node, piece = np.full(len(numbers), -1), pieces_of(graph, numbers)
    for place, number in enumerate(sorted(chosen)):
        of_node[is_inside := numbers == number] = place
        if np.ptp(piece[is_inside]):
            raise InputError(
                f"district {labels[number]} of {source} cannot be frozen, since it is not "
                f"connected. These nodes are cut off from the rest of it: "
                f"{cut_off_text(graph, piece, is_inside)}. Join them with {option('add_edges')}, "
                "or give them to another district"
            )
    return (source, *(labels[number] for number in sorted(chosen))), of_node


def _unfit_text(graph: Graph, name: str, weight: int, share: float, bounds: tuple[int, int]) -> str:
    """Say why no number of districts fits a region."""
    counts = sorted({max(1, math.floor(weight / share)), max(1, math.ceil(weight / share))})
    holds = (
        f"{counted(count, 'district')} would hold "
        + " to ".join(population_text(graph, count * bound) for bound in bounds)
        for count in counts
    )
    return (
        f"{name} has a population of {population_text(graph, weight)}, which fits no number of "
        f"districts: {', and '.join(holds)}."
    )


def _limits(weights: Integers, regions: Regions, bounds: tuple[int, int]) -> Integers:
    """Return a row with the fewest districts that each region can make, and one with the most."""
    fewest, most = np.maximum(1, -(-weights // max(1, bounds[1]))), weights // bounds[0]
    return np.where(regions.is_frozen, 1, [fewest, most])


def _can_make(districts: int, limits: Integers) -> bool:
    fewest, most = limits
    return bool((fewest <= most).all() and fewest.sum() <= districts <= most.sum())


def _sizes_error(
    graph: Graph, weights: Integers, regions: Regions, districts: int, bounds: tuple[int, int]
) -> InputError:
    """Say why the regions cannot make so many districts, and give an ε at which they can."""
    total, (fewest, most) = total_weight(graph), _limits(weights, regions, bounds)
    if unfit := np.flatnonzero(fewest > most).tolist():
        texts = [
            _unfit_text(graph, regions.names[at], int(weights[at]), total / districts, bounds)
            for at in unfit[:4]
        ]
        texts += [f"The same goes for {len(unfit) - 4:,} more."] if unfit[4:] else []
    else:
        possible = " to ".join(dict.fromkeys(f"{ends.sum():,}" for ends in (fewest, most)))
        each = (f"{name} makes {size:,}" for name, size in zip(regions.names, fewest, strict=True))
        texts = [
            f"within this {option('epsilon')} the regions make {possible} districts in all, and "
            f"not {districts:,}. At the fewest, {some(each)}."
        ]

    def is_enough(steps: int) -> bool:
        wider = balance.bounds(total, districts, Fraction(steps, STEPS_OF_EPSILON))
        return _can_make(districts, _limits(weights, regions, wider))

    if (needed := bisect_left(range(STEPS_OF_EPSILON), True, key=is_enough)) < STEPS_OF_EPSILON:
        texts.append(f"Use {option('epsilon', needed / STEPS_OF_EPSILON)} or more.")
    return InputError("\n".join(texts))


def _sizes(graph: Graph, regions: Regions, districts: int, bounds: tuple[int, int]) -> list[int]:
    """Share out the districts by Webster's method, among the numbers that keep them in bounds."""
    weights = district_weights(graph, regions.of_node)
    fewest, most = limits = _limits(weights, regions, bounds)
    if not _can_make(districts, limits):
        raise _sizes_error(graph, weights, regions, districts, bounds)
    sizes = fewest.copy()
    for _ in range(districts - fewest.sum()):
        sizes[np.where(sizes < most, weights / (sizes + 0.5), -1).argmax()] += 1
    return list(sizes.tolist())


def read_regions(
    graph: Graph, given: Any, to_freeze: Any, districts: int, bounds: tuple[int, int]
) -> Regions | None:
    """Read the arguments `regions` and `freeze`, and note how many districts each region makes.

    Each connected piece of a label is a region. So is each piece of the nodes that have none.
    """
    if given is None and to_freeze is None:
        return None
    source, labels, label = None, list[Any](), np.full(len(graph.nodes), -1)
    if given is not None:
        name, labels, label = labelled_nodes(graph, given, "regions", "regions")
        source = name or UNNAMED[0]
    freeze, frozen = tuple[str, ...](), np.full(len(graph.nodes), -1)
    if to_freeze is not None:
        freeze, frozen = _frozen_districts(graph, to_freeze)
    keys = np.where(frozen < 0, label, len(labels) + frozen)
    of_node = pieces_of(graph, keys)
    firsts = np.unique(of_node, return_index=True)[1]
    titles = [*(f"region {one}" for one in labels), *(f"district {one}" for one in freeze[1:])]
    titles.append("the rest")

    def name_of(node: int) -> str:
        is_in_pieces = np.count_nonzero(keys[firsts] == keys[node]) > 1
        title: str = titles[keys[node]]
        return f"the piece of {title} at node {graph.nodes[node]!r}" if is_in_pieces else title

    if len(firsts) >= districts:
        raise InputError(
            f"there are {len(firsts):,} regions and frozen districts, counting each piece, so "
            f"{districts:,} districts leave no plan to choose. They are "
            f"{some(map(name_of, firsts.tolist()))}"
        )
    names, is_frozen = tuple(map(name_of, firsts.tolist())), tuple((frozen[firsts] >= 0).tolist())
    regions = Regions(read_only(of_node), names, (), is_frozen, source, freeze)
    regions = evolve(regions, sizes=tuple(_sizes(graph, regions, districts, bounds)))
    note("regions", sizes_text(regions))
    return regions


def sizes_text(regions: Regions) -> str:
    """Say how many districts each region makes."""
    each = zip(regions.names, regions.sizes, regions.is_frozen, strict=True)
    return some(
        (
            f"{name} is frozen" if is_frozen else f"{name} has {counted(size, 'district')}"
            for name, size, is_frozen in each
        ),
        20,
    )


def region_faults(names: NDArray[Any], plan: Integers, regions: Regions) -> Iterator[str]:
    """Yield a phrase for each way in which a plan does not keep to the regions."""
    district, region = np.unique(np.column_stack([plan, regions.of_node]), axis=0).T
    crosses, sizes = np.bincount(district) > 1, np.bincount(region)
    is_frozen, is_crossed = np.array(regions.is_frozen), np.bincount(region, crosses[district]) > 0
    if changed := np.flatnonzero(is_frozen & (is_crossed | (sizes > 1))).tolist():
        yield f"changes the frozen {some(regions.names[at] for at in changed)}"
    if (crossing := names[np.bincount(district, ~is_frozen[region]) > 1]).size:
        yield f"crosses the border of a region, in district {some(crossing)}"
    if wrong := np.flatnonzero(~is_frozen & ~is_crossed & (sizes != regions.sizes)).tolist():
        each = (
            f"{sizes[at]:,} in {regions.names[at]}, and not {regions.sizes[at]:,}" for at in wrong
        )
        yield f"has other numbers of districts: {some(each)}"

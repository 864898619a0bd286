"""Reading `--hinge`, and saying what came of it."""

import math
from argparse import Namespace
from typing import Any

from ..ensembles.hinges import Hinge, Hinges
from ..errors import InputError
from ..graph.columns import name_in, names_like, tally_of
from ..graph.model import Graph
from ..notes import unheard
from .display import say


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _columns(graph: Graph, ratio: str) -> tuple[str, str]:
    """A column's own name may have a slash."""
    ways = [(ratio[:at], ratio[at + 1 :]) for at, mark in enumerate(ratio) if mark == "/"]
    if not ways:
        raise InputError(f"--hinge needs two columns, as in BVAP/VAP; not {ratio!r}")
    known = [way for way in ways if all(names_like(graph.columns, name) for name in way)]
    if len(known) > 1:
        raise InputError(f"--hinge {ratio} may mean {known[0]} or {known[1]}; rename a column")
    group, total = (name_in(graph.columns, name) for name in (known or ways)[0])
    return group, total


def _hinge(graph: Graph, ratio: str, target: str, strength: str) -> Hinge:
    hinge = Hinge(*_columns(graph, ratio), _number(target), _number(strength))
    if not 0 < hinge.target <= 1:
        raise InputError(
            f"a hinge's TARGET is a share above 0 and up to 1, such as 0.5 for 50%; not {target!r}"
        )
    if not abs(hinge.strength) <= 1e100:
        raise InputError(f"a hinge's STRENGTH must be a finite number such as 5, not {strength!r}")
    with unheard():
        group, total = (tally_of(graph, name).sum() for name in hinge[:2])
    if not 0 <= group <= total or total == 0:
        raise InputError(
            f"--hinge {ratio} is no share: over the graph, {hinge.group} sums to {group:,.10g} and "
            f"{hinge.total} to {total:,.10g}. Give the group first, and then its total"
        )
    return hinge


def hinges_from(options: Namespace, graph: Graph) -> Hinges:
    return Hinges(_hinge(graph, *own) for own in options.hinge)


def shaping(options: Namespace, hinges: Hinges) -> dict[str, Any]:
    """A sampler's arguments. The hinges' columns are tallied after those that were asked for."""
    return {"tally": [*options.tally, *hinges.columns], "penalty": hinges or None}


def say_law(has_counties: bool, hinges: Hinges) -> None:
    trees = "county trees" if has_counties else "spanning trees"
    shaped = ", each times exp(−penalty)" * bool(hinges)
    say("law", f"a plan's chance is in proportion to the product of its districts' {trees}{shaped}")
    for own in hinges:
        say("penalty", f"{own.strength:g} × √max(0, {own.target:g} − {own.group}/{own.total})")


def say_reached(hinge: Hinge, districts: str) -> None:
    ratio = f"{hinge.group}/{hinge.total}"
    say("hinge", f"{districts} districts have {ratio} of {hinge.target:g} or more, on average")

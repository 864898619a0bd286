"""The groups of flags that several commands share."""

from argparse import Action, ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..rules.base import Rule
from ..rules.table import FLAGS
from ..variants import PLAN_LAWS

ONE_OR_MORE: dict[str, Any] = {"nargs": "+", "action": "extend"}


class Once(Action):
    """Stores a flag's value, and refuses a second in place of dropping the first.

    Its `const` is the advice to give, which may name the {earlier} value and the {later}.
    """

    def __call__(
        self, parser: ArgumentParser, options: Namespace, value: Any, flag: str | None = None
    ) -> None:
        if (earlier := getattr(options, self.dest)) not in (None, value):
            advice = self.const.format(earlier=earlier, later=value)
            parser.error(f"{flag} may be given only once; {advice}")
        setattr(options, self.dest, value)


def add_count(add: Callable[..., Action], name: str, default: int, text: str = "") -> None:
    """Add a flag that takes a whole number. Its help ends with its default."""
    add(name, type=int, default=default, metavar="N", help=f"{text} (default: {default:,})".strip())


def add_graph(command: ArgumentParser, **settings: Any) -> None:
    """Add GRAPH, with these argparse settings, and the flags that read and repair it."""
    command.add_argument("graph", metavar="GRAPH", help="a file, or grid:ROWSxCOLUMNS", **settings)
    add = command.add_argument_group("reading the graph").add_argument
    add("--population", metavar="COLUMN", help="the column to balance, or a sum such as POP-PRISON")
    add("--unit-weights", action="store_true", help="let every node weigh 1")
    add(
        "--resolution",
        metavar="UNIT",
        help="round populations to this (default: 1, or 0.001 if some are fractional)",
    )
    add(
        "--data",
        metavar="FILE",
        type=Path,
        action="append",
        help="a table with a row for each node; may be repeated",
    )
    add("--id", metavar="COLUMN", help="the column that holds the nodes' ids")
    add(
        "--rows-in-order",
        action="store_true",
        help="tables and plans with only row numbers were numbered in the order of the nodes",
    )
    add(
        "--adjacency",
        choices=("rook", "queen"),
        help="for polygons, and edges with lengths (default: rook, but a JSON graph keeps all)",
    )
    add("--layer", metavar="NAME", help="the layer of a GeoPackage or zip that has several")
    add("--encoding", metavar="NAME", help="of text that is not UTF-8, such as cp1252")
    add(
        "--decimal",
        choices=("point", "comma"),
        help="the decimal mark, where numbers such as 1.200 fit both",
    )
    add(
        "--as-counts",
        metavar="COLUMN",
        default=[],
        help="these are counts, though they look like percentages",
        **ONE_OR_MORE,
    )
    add = command.add_argument_group("repairing the graph").add_argument
    add("--drop", metavar="ID", default=[], help="remove these nodes", **ONE_OR_MORE)
    add("--add-edges", metavar="FILE", type=Path, help="join the pairs of ids in this file")
    add(
        "--join-islands",
        action="store_true",
        help="join each island to its nearest unit, and list the edges added",
    )
    add("--symmetrize", action="store_true", help="accept neighbours that are listed one way only")
    add(
        "--repeated-edges",
        choices=("merge", "keep"),
        help="count a repeated edge once, or as parallel edges",
    )
    add(
        "--map-as-drawn",
        action="store_true",
        help="leave out the check and repair of a map, as release 1.0.0 did",
    )


def add_running(
    command: ArgumentParser, engines: tuple[str, ...], cluster: bool, methods: bool = True
) -> None:
    """Add `--seed` and the flags that say how and where to run.

    `--scheduler` is added if `cluster` is true, and `--method` if `methods` is.
    """
    add = command.add_argument_group("running").add_argument
    add("--seed", type=int, help="from 0 to 2^64 - 1 (default: drawn, and reported)")
    if methods:
        add(
            "--method",
            choices=("auto", "dual", "primal"),
            default="auto",
            help="same law, different draws",
        )
    if engines:
        add("--engine", choices=("auto", *engines), default="auto", help="same draws")
    add("--cores", type=int, metavar="N", help="(default: all, or a container's quota)")
    if cluster:
        add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def add_output(command: ArgumentParser, formats: str) -> Any:
    """Add the output flags. Return the group of `--overwrite`, for flags that exclude it."""
    group = command.add_argument_group("output")
    group.add_argument("--out", metavar="FILE", type=Path, help=f"ending in {formats}")
    group.add_argument(
        "--plot", metavar="FILE", type=Path, help="a picture, ending in .png, .svg, .pdf or .jpg"
    )
    group.add_argument("--quiet", action="store_true", help="show no progress bar")
    existing = group.add_mutually_exclusive_group()
    existing.add_argument("--overwrite", action="store_true", help="replace files that exist")
    return existing


def add_balance(command: ArgumentParser) -> None:
    """Add `--epsilon` and `--q`, the two ways to say how balanced a two-way split must be."""
    balance = command.add_mutually_exclusive_group()
    balance.add_argument(
        "--epsilon", metavar="E", help="each part is within this fraction of half (default: 0)"
    )
    balance.add_argument("--q", metavar="Q", help="or within this many people of half")


def add_counties(command: ArgumentParser) -> None:
    command.add_argument(
        "--counties",
        metavar="COLUMN",
        help="keep these whole where possible: a column, or its prefix as in GEOID:5; "
        "a second column's municipalities replace the counties heavier than a district",
        **ONE_OR_MORE,
    )


def add_districts(command: ArgumentParser, has_tally: bool = True) -> None:
    """Add the flags for what is asked of each district of a plan, and what is summed in it."""
    command.add_argument(
        "--epsilon",
        metavar="E",
        default="0",
        help="each district is within this fraction of an equal share (default: 0)",
    )
    add_counties(command)
    if has_tally:
        command.add_argument(
            "--tally",
            default=[],
            metavar="COLUMN",
            help="sum these by district, each a column or a sum such as BVAP+HVAP; the first two "
            "give the vote share",
            **ONE_OR_MORE,
        )
    add_law(command)


def add_law(command: ArgumentParser) -> None:
    """Add the flags that shape the law. A report's command lists them in this order."""
    add = command.add_argument_group("shaping the law").add_argument
    first, *others = FLAGS
    _add_rule(add, first)  # Stored reports have it before --law, and the other rules after.
    add(
        "--law",
        choices=PLAN_LAWS,
        help="the probability distribution over plans; seam-weighted also counts the ways to join "
        "the districts into one tree, and mixes faster with counties (default: tree-weighted)",
    )
    for kind in others:
        _add_rule(add, kind)
    add(
        "--merge",
        action=Once,
        const="to keep the units of both whole, make one column that joins them",
        metavar="COLUMN",
        help="never divide the nodes that share a label, such as a lower chamber's districts or "
        "cores; a node with a blank stays alone",
    )
    add(
        "--regions",
        action=Once,
        const="to keep to both, make one column that joins them",
        metavar="COLUMN",
        help="let no district cross these regions; each has as many as its population fits",
    )
    add(
        "--freeze",
        action=Once,
        const="list all the districts after it, as in CD 4 7",
        nargs="+",
        metavar=("COLUMN", "LABEL"),
        help="leave these districts of the plan in COLUMN as they are, as in CD 4 7",
    )
    add(
        "--seats",
        type=int,
        metavar="N",
        help="the seats of each district, as in 3 2 2 1, with people in proportion",
        **ONE_OR_MORE,
    )
    add(
        "--towns-above",
        metavar="WEIGHT",
        help="with --counties COUNTY TOWN: replace by its municipalities each county that is "
        "heavier than this many districts (default: 1)",
    )


def _add_rule(add: Callable[..., Action], kind: type[Rule]) -> None:
    name, words, text = FLAGS[kind]
    settings: dict[str, Any] = {"nargs": len(words), "metavar": words, "action": "append"}
    add(f"--{name}", dest=kind.key, help=f"{text.replace('%', '%%')}; may be repeated", **settings)


def add_start(command: ArgumentParser) -> None:
    """Add the two ways to start: from a random plan, or from one that is given."""
    start = command.add_mutually_exclusive_group()
    start.add_argument(
        "--districts", type=int, metavar="K", help="start from a random plan of K districts"
    )
    start.add_argument(
        "--start",
        metavar="COLUMN|FILE",
        help="start from a column, a block-assignment file, a Districtr plan or a map",
    )
    add_crosswalk(command)


def add_crosswalk(command: ArgumentParser) -> None:
    command.add_argument(
        "--crosswalk",
        metavar="FILE",
        type=Path,
        help="for a plan of census blocks: each block, its unit and perhaps its population",
    )

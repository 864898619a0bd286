"""The command line. It imports nothing heavy, so that `--help` is instant."""

from argparse import ArgumentParser, RawDescriptionHelpFormatter
from pathlib import Path
from typing import Any

from .. import __version__

SUMMARIES = {
    "split": "draw balanced two-way splits",
    "tree": "draw uniform spanning trees",
    "chain": "run ReCom or reversible ReCom on plans of several districts",
    "inspect": "describe a graph, and how readily it splits",
    "explain": "show a run of Algorithm 1, pass by pass",
    "verify": "check that the draws follow their laws",
}
EXAMPLES = {
    "split": (
        "dualwalk split grid:20x20 --samples 1000 --seed 1 --plot splits.png",
        "dualwalk split state.json --population TOTPOP --epsilon 0.01 --out plans.jsonl",
    ),
    "tree": ("dualwalk tree grid:20x20 --samples 10 --out trees.csv",),
    "chain": (
        "dualwalk chain grid:10x10 --districts 5 --steps 10000 --out plans.ben",
        "dualwalk chain state.shp --population TOTPOP --start CD --epsilon 0.02 --steps 100000 \\\n"
        "      --tally DEM REP --plot outliers.png",
    ),
    "inspect": ("dualwalk inspect state.shp --population TOTPOP --epsilon 0.01",),
    "explain": (
        "dualwalk explain grid:10x10 --seed 1 --plot run.png",
        "dualwalk explain state.shp --population TOTPOP --epsilon 0.01 --plot run.gif",
    ),
    "verify": (
        "dualwalk verify",
        'dualwalk verify --port "node port.js" --kinds passes doors',
        "dualwalk verify state.json --population TOTPOP --epsilon 0.01",
    ),
}

ORACLES = (
    "uniform-interior",
    "first-face",
    "along-lining",
    "centroid",
    "short-walk",
    "practical-separator",
)


def _examples(*commands: str) -> str:
    return "examples:\n" + "".join(
        f"  {line}\n" for command in commands for line in EXAMPLES[command]
    )


def _add_graph(command: ArgumentParser, **how: Any) -> None:
    command.add_argument("graph", metavar="GRAPH", help="a file, or grid:ROWSxCOLUMNS", **how)
    add = command.add_argument_group("reading the graph").add_argument
    add("--population", metavar="COLUMN", help="the column to balance")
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
        "--adjacency",
        choices=("rook", "queen"),
        default="rook",
        help="for polygons (default: rook)",
    )
    add("--layer", metavar="NAME", help="the layer of a GeoPackage or zip that has several")
    add("--encoding", metavar="NAME", help="of text that is not UTF-8, such as cp1252")
    add(
        "--decimal",
        choices=("point", "comma"),
        help="the decimal mark, where numbers such as 1.200 fit both",
    )
    add = command.add_argument_group("repairing the graph").add_argument
    add("--drop", metavar="ID", nargs="+", action="extend", default=[], help="remove these nodes")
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


def _add_running(command: ArgumentParser, engines: tuple[str, ...], cluster: bool) -> None:
    add = command.add_argument_group("running").add_argument
    add("--seed", type=int, help="from 0 to 2^64 - 1 (default: drawn, and reported)")
    add(
        "--method",
        choices=("auto", "dual", "primal"),
        default="auto",
        help="same law, different draws",
    )
    add("--engine", choices=("auto", *engines), default="auto", help="same draws")
    add("--cores", type=int, metavar="N", help="(default: all)")
    if cluster:
        add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def _add_output(command: ArgumentParser, formats: str) -> Any:
    group = command.add_argument_group("output")
    group.add_argument("--out", metavar="FILE", type=Path, help=f"ending in {formats}")
    group.add_argument(
        "--plot", metavar="FILE", type=Path, help="a picture, ending in .png, .svg, .pdf or .jpg"
    )
    group.add_argument("--quiet", action="store_true", help="show no progress bar")
    existing = group.add_mutually_exclusive_group()
    existing.add_argument("--overwrite", action="store_true", help="replace files that exist")
    return existing


def _add_balance(command: ArgumentParser) -> None:
    balance = command.add_mutually_exclusive_group()
    balance.add_argument(
        "--epsilon", metavar="E", help="each part is within this fraction of half (default: 0)"
    )
    balance.add_argument("--q", metavar="Q", help="or within this many people of half")


def _add_split(command: ArgumentParser) -> None:
    add = command.add_argument
    add("--samples", type=int, default=1, metavar="N", help="(default: 1)")
    _add_balance(command)
    add(
        "--law",
        choices=("recom", "seam-weighted", "tree-weighted"),
        default="recom",
        help="(default: recom)",
    )
    add(
        "--max-cuts",
        type=int,
        metavar="M",
        help="for the weighted laws: a bound on a tree's balanced cuts (default: a proven one)",
    )
    add(
        "--max-attempts",
        type=int,
        metavar="N",
        help="stop after this many rejections in a row "
        "(default: 100,000; 10,000,000 for the weighted laws)",
    )


def _add_chain(command: ArgumentParser) -> None:
    add = command.add_argument
    start = command.add_mutually_exclusive_group(required=True)
    start.add_argument(
        "--districts", type=int, metavar="K", help="start from a random plan of K districts"
    )
    start.add_argument(
        "--start",
        metavar="COLUMN|FILE",
        help="start from a column, a block-assignment file or a Districtr plan",
    )
    add(
        "--crosswalk",
        metavar="FILE",
        type=Path,
        help="for a --start of census blocks: each block, its unit and perhaps its population",
    )
    add("--steps", type=int, default=1000, metavar="N", help="in each chain (default: 1000)")
    add(
        "--epsilon",
        metavar="E",
        default="0",
        help="each district is within this fraction of an equal share (default: 0)",
    )
    add("--variant", choices=("recom", "reversible"), default="recom", help="(default: recom)")
    add(
        "--tally",
        nargs="+",
        action="extend",
        default=[],
        metavar="COLUMN",
        help="sum these by district; the first two give the vote share",
    )
    add(
        "--chains",
        type=int,
        default=1,
        metavar="N",
        help="run N chains, each with its own files (default: 1)",
    )
    add(
        "--pairs",
        choices=("cut-edges", "adjacent"),
        default="cut-edges",
        help="recom: how a pair is drawn (default: cut-edges)",
    )
    add(
        "--trees-per-pair",
        type=int,
        default=1000,
        metavar="N",
        help="recom: trees before another pair is drawn (default: 1000)",
    )
    add(
        "--max-attempts",
        type=int,
        default=100_000,
        metavar="N",
        help="recom: a step is stuck after this many trees (default: 100,000)",
    )
    add(
        "--max-cuts",
        type=int,
        metavar="M",
        help="reversible: a bound on a tree's balanced cuts (default: a proven one)",
    )


def _add_verify(command: ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--samples",
        type=int,
        metavar="N",
        help="on GRAPH: the trees to try (default: 5), or the splits that a port must match (100)",
    )
    add(
        "--port",
        metavar="COMMAND",
        help="run another program against the conformance vectors, or on GRAPH",
    )
    add(
        "--kinds",
        nargs="+",
        action="extend",
        choices=("generator", "split", "chain", "passes", "doors"),
        help="what the port is asked (default: the first three; on GRAPH, split)",
    )


def _add_explain(command: ArgumentParser) -> None:
    add = command.add_argument
    _add_balance(command)
    add("--seed", type=int, help="from 0 to 2^64 - 1 (default: drawn, and reported)")
    add("--attempt", type=int, metavar="N", help="from 0 (default: the first that has a cut)")
    add(
        "--oracle",
        choices=ORACLES,
        default="uniform-interior",
        help="where walks start (default: uniform-interior)",
    )
    add(
        "--plot",
        metavar="FILE",
        type=Path,
        help="a sheet of passes (.png, .svg, .pdf or .jpg), or an animation (.gif)",
    )
    add("--quiet", action="store_true", help="show no progress bar")
    add("--overwrite", action="store_true", help="replace a file that exists")


def build_parser() -> ArgumentParser:
    # Abbreviated flags would stop working whenever a later release added a similar one.
    style: dict[str, Any] = {"formatter_class": RawDescriptionHelpFormatter, "allow_abbrev": False}
    parser = ArgumentParser(
        prog="dualwalk",
        description="Random balanced partitions of a graph, with exactly the spanning-tree law.",
        epilog=_examples("inspect", "split", "chain"),
        **style,
    )
    parser.add_argument("--version", action="version", version=f"dualwalk {__version__}")
    choices = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    split, tree, chain, inspect, explain, verify = (
        choices.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=_examples(name),
            usage=f"dualwalk {name} {'[GRAPH]' if name == 'verify' else 'GRAPH'} [options]",
            **style,
        )
        for name, summary in SUMMARIES.items()
    )
    _add_split(split)
    _add_chain(chain)
    tree.add_argument("--samples", type=int, default=1, metavar="N", help="(default: 1)")
    for command in (inspect, verify):
        command.add_argument(
            "--epsilon",
            metavar="E",
            default="0.01",
            help="the balance to try on GRAPH (default: 0.01)",
        )
        command.add_argument("--seed", type=int, default=0, help="(default: 0)")
    inspect.add_argument(
        "--samples", type=int, default=2000, metavar="N", help="the trees to try (default: 2000)"
    )
    _add_verify(verify)
    _add_explain(explain)

    for command in (split, tree, chain, inspect, explain):
        _add_graph(command)
    _add_graph(verify, nargs="?")
    _add_running(split, ("scalar", "lockstep", "reference"), cluster=True)
    _add_running(tree, ("scalar", "lockstep", "reference"), cluster=False)
    _add_running(chain, ("scalar", "reference"), cluster=True)
    _add_output(split, ".jsonl, .csv, .npz or .ben")
    _add_output(tree, ".jsonl, .csv or .npz")
    _add_output(chain, ".jsonl, .csv, .npz or .ben").add_argument(
        "--resume", action="store_true", help="go on with the run in --out"
    )
    return parser

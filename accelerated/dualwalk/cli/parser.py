"""The parser of the command line, with its help texts.

It imports nothing heavy, so that `--help` is instant.
"""

from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..release import __version__
from ..variants import PAIR_RULES, VARIANTS
from ..verify.kinds import REQUIRED
from .flags import (
    ONE_OR_MORE,
    add_balance,
    add_count,
    add_counties,
    add_districts,
    add_graph,
    add_law,
    add_output,
    add_running,
    add_start,
)
from .judge_flags import add_judge
from .optimize_flags import add_optimize

SUMMARIES = {
    "judge": "say whether a plan is an outlier, and how far to trust that",
    "split": "draw balanced two-way splits",
    "tree": "draw uniform spanning trees",
    "chain": "run a Markov chain on plans: merge-split, which has a stated law, or ReCom",
    "smc": "draw weighted plans by sequential Monte Carlo",
    "optimize": "search for the plan with the best value of a score",
    "inspect": "describe a graph, and how readily it splits",
    "explain": "show a run of Algorithm 1, pass by pass",
    "verify": "check that the draws follow their laws",
}
EXAMPLES = {
    "judge": (
        "dualwalk judge state.shp --population TOTPOP --plan CD --votes DEM REP \\\n"
        "      --counties COUNTY --out report.html",
        "dualwalk judge state.shp --population TOTPOP --plan CD --counties COUNTY \\\n"
        "      --votes PRES_D PRES_R --votes SEN_D SEN_R --group BVAP+HVAP/VAP --splits TOWN",
        "dualwalk judge state.json --population TOTPOP --plan CD proposal.csv --votes DEM REP \\\n"
        "      --ensemble plans-*.ben --out report.json",
    ),
    "split": (
        "dualwalk split grid:20x20 --samples 1000 --seed 1 --plot splits.png",
        "dualwalk split state.json --population TOTPOP --epsilon 0.01 --out plans.jsonl",
    ),
    "tree": ("dualwalk tree grid:20x20 --samples 10 --out trees.csv",),
    "chain": (
        "dualwalk chain grid:10x10 --districts 5 --steps 10000 --out plans.ben",
        "dualwalk chain state.json --population TOTPOP --districts 14 --epsilon 0.01 \\\n"
        "      --counties COUNTY --steps 100000 --out plans.ben",
        "dualwalk chain state.shp --population TOTPOP --start CD --epsilon 0.02 --steps 100000 \\\n"
        "      --tally DEM REP --plot outliers.png",
    ),
    "smc": (
        "dualwalk smc grid:10x10 --districts 5 --particles 1000 --runs 10 --out plans.jsonl",
        "dualwalk smc state.json --population TOTPOP --districts 14 --epsilon 0.01 \\\n"
        "      --counties COUNTY --particles 5000 --hinge BVAP/VAP 0.5 5 --out plans.ben",
    ),
    "optimize": (
        "dualwalk optimize grid:10x10 --districts 5 --epsilon 0.05 --minimize cut_edges",
        "dualwalk optimize state.json --population TOTPOP --start HD --epsilon 0.05 \\\n"
        "      --maximize majority_districts --group HVAP/VAP --restarts 8 --out best.csv",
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


def _add_split(command: ArgumentParser) -> None:
    add = command.add_argument
    add_count(add, "--samples", 1)
    add_balance(command)
    add_counties(command)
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
    add_start(command)
    add_count(add, "--steps", 1000, "in each chain")
    add_districts(command)
    add(
        "--variant",
        choices=sorted(VARIANTS),
        help="merge-split and reversible have a stated law, and recom has none (default: "
        "merge-split with --counties or any flag that shapes the law, else recom)",
    )
    add_count(add, "--chains", 1, "run N chains, each with its own files")
    add(
        "--pairs",
        choices=PAIR_RULES,
        default=PAIR_RULES[0],
        help="recom: how a pair is drawn (default: cut-edges)",
    )
    add(
        "--trees-per-pair",
        type=int,
        metavar="N",
        help="trees before recom draws another pair (default: 1000), or merge-split stays (10)",
    )
    add_count(add, "--max-attempts", 100_000, "recom: a step is stuck after this many trees")
    add(
        "--max-cuts",
        type=int,
        metavar="M",
        help="reversible: a bound on a tree's balanced cuts (default: a proven one)",
    )


def _add_smc(command: ArgumentParser) -> None:
    add = command.add_argument
    add("--districts", type=int, metavar="K", help="in each plan")
    add_count(add, "--particles", 1000, "plans in each run")
    add_districts(command)
    add_count(add, "--moves", 0, "merge-split steps for each particle in each stage")
    add(
        "--region-choice",
        choices=("seats", "uniform"),
        help="how a stage chooses the region to divide; the law is the same, and uniform is "
        "usually worth more (default: uniform, or that of a run that is resumed)",
    )
    add_count(
        add, "--runs", 1, "independent runs, each with its own files; only they show the error"
    )
    add("--resample", action="store_true", help="write plans of equal weight, some repeated")
    add_count(
        add, "--max-attempts", 100_000, "stop after this many trees in a row give no particle"
    )


def _add_verify(command: ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--samples",
        type=int,
        metavar="N",
        help="on GRAPH: the trees or steps to try (default: 5), or the splits for a port (100)",
    )
    add(
        "--districts",
        type=int,
        metavar="K",
        help="on GRAPH: check merge-split and SMC on K districts, in place of the splits",
    )
    add_counties(command)
    add_law(command)
    add(
        "--port",
        metavar="COMMAND",
        help="run another program against the conformance vectors, or on GRAPH",
    )
    add(
        "--kinds",
        choices=REQUIRED,
        help="what the port is asked (default: the first three; on GRAPH, split)",
        **ONE_OR_MORE,
    )


def _add_explain(command: ArgumentParser) -> None:
    add = command.add_argument
    add_balance(command)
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
        description="Random balanced partitions of a graph, by cutting uniform spanning trees.\n\n"
        "split and tree draw independently, with exactly a stated law. judge, smc and the chains\n"
        "merge-split and reversible tend to a stated law. The chain recom has none.",
        epilog=_examples("judge", "inspect", "split", "chain"),
        **style,
    )
    parser.add_argument("--version", action="version", version=f"dualwalk {__version__}")
    choices = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    judge, split, tree, chain, smc, optimize, inspect, explain, verify = (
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
    add_judge(judge)
    _add_split(split)
    _add_chain(chain)
    _add_smc(smc)
    add_optimize(optimize)
    add_count(tree.add_argument, "--samples", 1)
    for command in (inspect, verify):
        command.add_argument(
            "--epsilon",
            metavar="E",
            default="0.01",
            help="the balance to try on GRAPH (default: 0.01)",
        )
        command.add_argument("--seed", type=int, default=0, help="(default: 0)")
    add_count(inspect.add_argument, "--samples", 2000, "the trees to try")
    inspect.add_argument("--quiet", action="store_true", help="show no progress bar")
    _add_verify(verify)
    _add_explain(explain)

    for command in (split, tree, chain, smc, inspect, explain):
        add_graph(command)
    add_graph(verify, nargs="?")
    add_running(split, ("scalar", "cuda", "lockstep", "reference"), cluster=True)
    add_running(tree, ("scalar", "cuda", "lockstep", "reference"), cluster=False)
    add_running(chain, ("scalar", "reference"), cluster=True)
    add_running(smc, ("scalar", "cuda", "reference"), cluster=True, methods=False)
    add_output(split, ".jsonl, .csv, .npz or .ben")
    add_output(smc, ".jsonl, .csv, .npz or .ben").add_argument(
        "--resume", action="store_true", help="keep the finished runs in --out, and draw the rest"
    )
    add_output(tree, ".jsonl, .csv or .npz")
    add_output(chain, ".jsonl, .csv, .npz or .ben").add_argument(
        "--resume", action="store_true", help="go on with the run in --out"
    )
    for command in (chain, smc, optimize):
        command.set_defaults(refuse=command.error)
    return parser


def parsed(arguments: Sequence[str] | None) -> Namespace:
    """Parse a command line, and require `--districts` unless another flag stands for it."""
    options = build_parser().parse_args(arguments)
    if "refuse" in options and options.districts is None and not options.seats:
        if options.command == "smc":
            options.refuse("one of the arguments --districts --seats is required")
        elif options.start is None:
            options.refuse("one of the arguments --districts --seats --start is required")
    return options

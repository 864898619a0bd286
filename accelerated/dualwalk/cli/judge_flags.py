"""The flags of `dualwalk judge`."""

from argparse import ArgumentParser
from pathlib import Path

from .flags import (
    ONE_OR_MORE,
    Once,
    add_count,
    add_counties,
    add_crosswalk,
    add_graph,
    add_law,
    add_running,
)


def _add_scores(command: ArgumentParser) -> None:
    about = "a column of numbers may be a sum, with + and -"
    add = command.add_argument_group("the scores", about).add_argument
    add(
        "--votes",
        nargs=2,
        action="append",
        metavar=("FIRST", "SECOND"),
        help="two parties' columns; scores are of the first. Repeat it for each election",
    )
    add(
        "--group",
        action="append",
        metavar="GROUP/TOTAL",
        help="a share to rank, as in BVAP/VAP or BVAP+HVAP/VAP; may be repeated",
    )
    add(
        "--splits",
        metavar="COLUMN",
        help="count the splits of these towns or other places; only --split-price avoids them",
        **ONE_OR_MORE,
    )
    add(
        "--incumbents",
        action=Once,
        const="to count both, give {earlier}+{later}",
        metavar="COLUMN",
        help="the number who live in each unit; counts those who share a district",
    )


def _add_ensemble(command: ArgumentParser) -> None:
    add = command.add_argument_group("the ensemble").add_argument
    add(
        "--sampler",
        choices=("auto", "chain", "smc"),
        default="auto",
        help="which leads, while the other checks it (default: auto, the cheaper of the two)",
    )
    add(
        "--chains",
        type=int,
        metavar="N",
        help="from unrelated starts (default: 4)",
    )
    add_count(
        add,
        "--effective",
        400,
        "the effective samples that each ranked share and the cut edges need",
    )
    add(
        "--max-steps",
        type=int,
        metavar="N",
        help=(
            "stop unconverged at N steps of each chain (default: 5,000,000) and N particles of "
            "each run (128,000)"
        ),
    )
    add(
        "--ensemble",
        metavar="FILE",
        type=Path,
        help="judge against stored plans, a chain or run to a file",
        **ONE_OR_MORE,
    )
    add(
        "--drawn-by",
        choices=("chain", "smc", "independent"),
        help="how stored plans were drawn, if they have no record and are not a chain's every step",
    )
    add(
        "--warm-up",
        metavar="FRACTION",
        help="of each stored chain, to drop (default: 0.2 of what dualwalk chain wrote, else 0)",
    )


def _add_output(command: ArgumentParser) -> None:
    group = command.add_argument_group("output")
    add = group.add_argument
    add(
        "--out",
        metavar="FILE",
        type=Path,
        default=[],
        help="the report, ending in .html or .json",
        **ONE_OR_MORE,
    )
    add(
        "--save",
        metavar="FILE",
        type=Path,
        help="keep the drawn plans, in numbered files ending in .ben, .jsonl, .npz or .csv",
    )
    add("--verbose", action="store_true", help="after the table, print a sentence on each score")
    add("--quiet", action="store_true", help="show no progress bar")
    add = group.add_mutually_exclusive_group().add_argument
    add("--overwrite", action="store_true", help="replace files that exist")
    add(
        "--resume",
        action="store_true",
        help="go on from the plans in --save, and replace the report",
    )


def add_judge(command: ArgumentParser) -> None:
    add_graph(command)
    add = command.add_argument
    add(
        "--plan",
        required=True,
        metavar="COLUMN|FILE",
        help="the plans to judge: columns, block-assignment files, Districtr plans or maps",
        **ONE_OR_MORE,
    )
    add_crosswalk(command)
    add_counties(command)
    add(
        "--epsilon",
        metavar="E",
        help="each random district is within this fraction of an equal share (default: 0.01, "
        "or for stored plans that of their record, or else 0.1)",
    )
    add_law(command)
    _add_scores(command)
    _add_ensemble(command)
    add_running(command, ("scalar", "cuda"), cluster=True, methods=False)
    _add_output(command)

"""Run the benchmark, and print its tables. It needs Linux."""

import argparse
import platform
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

from .comparison import experiments, side_by_side
from .effective import effective_samples
from .judging import STATES, judging_times, times_with_a_card
from .optimizing import optimizer
from .releases import command_rows, sampler_rows
from .rules import rule_costs
from .scaling import many_cores, smc_on_a_gpu
from .targets import TARGET_GROUPS

GROUPS = TARGET_GROUPS | {
    "many-cores": many_cores,
    "gpu-smc": smc_on_a_gpu,
    "rules": rule_costs,
    "optimizer": optimizer,
}
PARTS = [*GROUPS, "effective", "judging", "gpu-judging", "side-by-side", "experiments"]
VERDICTS = {True: "met", False: "missed", None: "not run"}


def print_table(rows: Iterable[Sequence[str]]) -> None:
    print()
    for number, row in enumerate(rows):
        print("| " + " | ".join(row) + " |", flush=True)
        if number == 0:
            print("|---" * len(row) + "|", flush=True)


def target_rows(parts: Sequence[str]) -> Iterable[Sequence[str]]:
    yield "what", "target", "measured", ""
    for group in (GROUPS[part] for part in parts if part in GROUPS):
        yield from ((*row[:3], VERDICTS[row.is_met]) for row in group())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument(
        "--states",
        nargs="+",
        choices=STATES,
        default=STATES,
        help="for effective and judging; Senate is that of NC, for judging alone",
    )
    parser.add_argument("--plot", type=Path, default=Path("experiments.png"))
    parser.add_argument(
        "--pythons",
        nargs="+",
        help="in place of the parts, time the dualwalk of each of these against that of the first",
    )
    parser.add_argument(
        "--counties",
        action="store_true",
        help="with --pythons, time only merge-split and SMC with counties on PA and TX",
    )
    parser.add_argument(
        "--hour",
        action="store_true",
        help="for judging, give each tree-weighted run an hour, and not three minutes",
    )
    options = parser.parse_args()
    if options.pythons:
        print_table(sampler_rows(options.pythons, options.counties))
        if not options.counties:
            print_table(command_rows(options.pythons, options.states))
        return
    peer = (
        ""
        if all("gpu" in part for part in options.only)
        else f", GerryChain {version('gerrychain')}"
    )
    print(f"Python {platform.python_version()}, JAX {version('jax')}{peer}")
    if GROUPS.keys() & options.only:
        print_table(target_rows(options.only))
    if "effective" in options.only:
        print_table(effective_samples(options.states))
    if "judging" in options.only:
        print_table(judging_times(options.states, 3600 if options.hour else 180))
    if "gpu-judging" in options.only:
        print_table(times_with_a_card(options.states))
    if "side-by-side" in options.only:
        print_table(side_by_side())
    if "experiments" in options.only:
        experiments(options.plot)
        print(f"\nwrote {options.plot}")


if __name__ == "__main__":
    main()

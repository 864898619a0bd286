"""Claiming a command's outputs, before it imports anything heavy or does any work."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..arguments import whole_number
from ..errors import InputError
from ..extras import require
from ..files.names import (
    CHECKPOINT,
    PLAN_SUFFIXES,
    PLOT_SUFFIXES,
    RECORD,
    REPORT_SUFFIXES,
    TREE_SUFFIXES,
    beside,
    companions,
    format_of,
    numbered_path,
    numbered_paths,
)
from ..writers.claims import Claim, claimed

INPUTS = ("graph", "add_edges", "start", "crosswalk", "data", "plan", "ensemble")
# Each lock is an open file. Two runs of many chains on one --out meet at the first chain anyway.
MOST_LOCKS = 128


def sample_paths(options: Namespace) -> list[Path]:
    """Return the output of each chain or run, or none if there is no `--out`."""
    out = getattr(options, "out", None)
    flag = "runs" if "runs" in options else "chains"
    count = whole_number(f"--{flag}", getattr(options, flag, 1), 1, 100_000)
    if out is None:
        if getattr(options, "resume", False):
            raise InputError("--resume needs the --out of the run to go on with")
        return []
    format_of(
        out, {"tree": TREE_SUFFIXES, "optimize": (".csv",)}.get(options.command, PLAN_SUFFIXES)
    )
    return [out] if count == 1 else [numbered_path(out, index) for index in range(count)]


def _inputs(options: Namespace) -> list[Path]:
    paths = list[Path]()
    for given in filter(None, (getattr(options, name, None) for name in INPUTS)):
        paths += map(Path, given if isinstance(given, list) else [given])
    return paths


def _report_claims(options: Namespace) -> tuple[list[Claim], bool]:
    """Return the claims of `judge`, and whether it will draw figures."""
    reports = list(dict.fromkeys(options.out))
    formats = [format_of(path, REPORT_SUFFIXES) for path in reports]
    saved = numbered_paths(options.save) if options.save else []
    may_exist = options.overwrite or bool(options.resume and saved)
    claims = [Claim([path], may_exist) for path in reports]
    # The library claims these, but only the command can see that they are not inputs.
    claims += (Claim(companions(path), may_exist=True, is_locked=False) for path in saved)
    return claims, ".html" in formats


def _sample_claims(options: Namespace) -> tuple[list[Claim], bool]:
    """Return the claims of any other command, and whether it will draw a plot."""
    paths, plot = sample_paths(options), getattr(options, "plot", None)
    may_exist = any(getattr(options, flag, False) for flag in ("overwrite", "resume"))
    needed = RECORD if options.command == "smc" else CHECKPOINT
    can_resume = "resume" in options and any(beside(path, needed).exists() for path in paths)
    claims = [
        Claim(companions(path), may_exist, can_resume, is_locked=index < MOST_LOCKS)
        for index, path in enumerate(paths)
    ]
    if plot:
        format_of(plot, (*PLOT_SUFFIXES, ".gif") if options.command == "explain" else PLOT_SUFFIXES)
        claims.append(Claim([plot], may_exist))
    return claims, bool(plot)


@contextmanager
def outputs_claimed(options: Namespace) -> Iterator[None]:
    """Hold all the outputs that the options name, while the command runs."""
    claims, has_figures = (_report_claims if options.command == "judge" else _sample_claims)(
        options
    )
    with claimed(claims, _inputs(options)):
        if has_figures:
            require("matplotlib.figure", "plot")  # Fail now, not after the run.
        yield

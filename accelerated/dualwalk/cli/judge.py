"""`dualwalk judge`: compare plans with an ensemble, and print and save the report."""

import shlex
import shutil
import sys
import time
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from attrs import evolve, fields_dict

from ..analysis.scored_columns import ScoredColumns, Shares
from ..errors import OutputError
from ..judging.judge import judgment_for
from ..judging.plans import NamedPlans, short_names
from ..judging.repeating import reproducing_limit
from ..judging.request import DrawRequest, Request
from ..notes import Note, collecting
from ..options import flag
from ..problems.problem import EPSILON
from ..progress import despite_ctrl_c
from ..reports.model import Judgment
from ..reports.report import Report
from ..reports.text import SPECIAL, TABLE_WIDTH, Layout, report_text
from ..rules.table import FLAGS
from ..running.workers import Placement
from ..saving.files import NOT_SAVED
from ..stored.request import StoredRequest
from .display import say, say_graph
from .parser import build_parser
from .reading import graph_and_plans_from, law_from

NOT_CONVERGED = 3
# These change nothing that a report says.
NOT_IN_REPORT = (
    "out",
    "save",
    "resume",
    "overwrite",
    "quiet",
    "verbose",
    "engine",
    "cores",
    "scheduler",
)

Group = TypeVar("Group", ScoredColumns, DrawRequest, StoredRequest)


def _group(kind: type[Group], options: Namespace) -> Group:
    """Return some of the options, as a record whose fields have their names."""
    return kind(**{name: getattr(options, name) for name in fields_dict(kind)})


def _flag_words(name: str, value: Any) -> str:
    """Return the command-line words that would give an option this value."""
    if name in (
        repeated := {"votes": "votes", **{kind.key: one.name for kind, one in FLAGS.items()}}
    ):
        return flag(repeated[name], list(map(tuple, value)))
    if name in ("data", "group"):
        return " ".join(flag(name, item) for item in value)
    return flag(name, value)


def _reproducing_command(options: Namespace, judgment: Judgment) -> str:
    """Return a command line that reproduces the report.

    It has only what differs from the defaults, and the seed and ε of an ensemble that was drawn.
    """
    defaults = vars(build_parser().parse_args(["judge", "", "--plan", ""]))
    given = dict(vars(options))
    if options.ensemble is None:
        given["epsilon"], given["seed"] = options.epsilon or EPSILON, judgment.source.seed
        given["sampler"] = judgment.source.chosen
        given["max_steps"] = reproducing_limit(judgment.ending, judgment.source, options.max_steps)
    left_out = {*NOT_IN_REPORT, "graph"}
    if judgment.law.seat_bounds:  # Only the saved plans have those.
        left_out -= {"save", "resume"}
    names = [name for name in defaults if name not in left_out and given[name] != defaults[name]]
    words = (_flag_words(name, given[name]) for name in names)
    return " ".join(["dualwalk judge", shlex.quote(options.graph), *words])


def _say_report(judgment: Judgment, is_verbose: bool) -> None:
    """Print the report, to suit the terminal's width and encoding."""
    width = min(TABLE_WIDTH, shutil.get_terminal_size().columns)
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    is_ascii = SPECIAL.encode(encoding, "ignore").decode(encoding) != SPECIAL
    print(f"\n{report_text(judgment, Layout(width, is_verbose, is_ascii))}\n")


def run(options: Namespace) -> int:
    """Judge the plans, and return the exit code.

    That is 1 if the drawn plans could not be saved, or else `NOT_CONVERGED` or 0. The findings
    are printed even if a report cannot be written, which is then raised.
    """
    began, notes = time.perf_counter(), list[Note]()
    with collecting(notes):
        graph, plans = graph_and_plans_from(options, options.plan, "--plan")
    say_graph(graph, options)
    short = short_names(name for name, plan in plans.items() if not isinstance(plan, str))
    named = NamedPlans({short.get(name, name): plan for name, plan in plans.items()})
    request = Request(
        named,
        law_from(options),
        evolve(_group(ScoredColumns, options), group=Shares(options.group or ())),
        _group(DrawRequest, options),
        _group(StoredRequest, options),
        options.effective,
        Placement(options.cores, options.scheduler, options.engine),
    )
    judgment = judgment_for(graph, request)
    notes += [note for note in judgment.notes if note not in notes]
    judgment = evolve(judgment, command=_reproducing_command(options, judgment), notes=notes)
    report, failures = Report(judgment), dict[Path, OutputError]()
    try:
        for path in options.out:  # Before anything is printed, for the terminal may be gone.
            try:
                despite_ctrl_c(partial(report.save, path))
            except OutputError as error:
                failures[path] = error
    finally:
        _say_report(judgment, options.verbose)
    say("took", f"{time.perf_counter() - began:,.1f} s")
    for path in options.out:
        if path not in failures:
            say("wrote", path)
    if failures:
        raise OutputError("; ".join(map(str, failures.values())))
    if any(note["topic"] == NOT_SAVED for note in options.notes):
        return 1
    return 0 if report.converged else NOT_CONVERGED

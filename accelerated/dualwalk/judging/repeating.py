"""Writes the call of `judge` that makes the same report again."""

from collections.abc import Mapping
from typing import Any

from ..arguments import Number
from ..problems.base import several_seats
from ..problems.problem import Problem, arguments_of
from ..reports.model import Ending, Evidence, Source
from ..rules.base import Rule
from ..rules.table import FLAGS
from ..variants import PLAN_LAWS
from .request import Request

# With the law and the seats, these are arguments of a `Problem` and not of `judge`.
PROBLEM_ONLY = ("split_prices", "merge", "regions", "freeze", "towns_above", "rules")


def reproducing_limit(ending: Ending, source: Source, given: int | None) -> int | None:
    """Return the `max_steps` at which an unbroken run stops where this one did, if any does."""
    return source.size if ending == "interrupted" and source.chosen == "chain" else given


def _is_literal(value: Any) -> bool:
    """Whether a value is simple and short enough to be written out in a call."""
    if isinstance(value, list | tuple):
        return len(value) <= 64 and all(map(_is_literal, value))
    if isinstance(value, dict):
        return _is_literal(list(value.items()))
    return type(value) in (str, int, float, bool) or type(value) in FLAGS


def _text(value: Any) -> str:
    if isinstance(value, list | tuple) and any(isinstance(item, Rule) for item in value):
        return f"[{', '.join(map(_text, value))}]"
    return f"dualwalk.{value!r}" if isinstance(value, Rule) else repr(value)


def _keywords(arguments: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{name}={_text(value) if _is_literal(value) else name}"
        for name, value in arguments.items()
        if value is not None
    )


def repeating_call(
    request: Request, problem: Problem, tolerance: Number | None, evidence: Evidence
) -> str:
    """Return the call. `tolerance` is any ε that was given for stored plans.

    An argument that is too long to be written out stands under its own name.
    """
    given, columns, drawing, stored = (
        arguments_of(problem),
        request.columns,
        request.drawing,
        request.stored,
    )
    of_the_law = {
        "epsilon": str(problem.epsilon),
        "counties": given["counties"],
        "hinges": given["hinges"] or None,
    }
    asked = {
        "votes": columns.votes,
        "counties": given["counties"],
        "group": columns.group,
        "splits": columns.splits,
        "incumbents": columns.incumbents,
        "effective": request.effective,
    }
    if stored.ensemble:
        asked |= {
            "epsilon": None if tolerance is None else str(tolerance),
            "ensemble": list(map(str, stored.ensemble)),
            "drawn_by": stored.drawn_by,
            "warm_up": stored.warm_up,
        }
    else:
        asked |= of_the_law | {
            "sampler": evidence.source.chosen,
            "chains": drawing.chains,
            "max_steps": reproducing_limit(evidence.ending, evidence.source, drawing.max_steps),
            "seed": evidence.source.seed,
        }
        if evidence.law.seat_bounds:  # Only the saved plans have those.
            asked |= {"save": str(drawing.save), "resume": True}
    subject = "graph"
    seats, options = several_seats(problem), {name: given[name] for name in PROBLEM_ONLY}
    has_options = bool(seats) or any(value is not None for value in options.values())
    if has_options or (not stored.ensemble and problem.law != PLAN_LAWS[0]):
        asked = {name: value for name, value in asked.items() if name not in of_the_law}
        keywords = _keywords({**of_the_law, "law": problem.law, **options})
        subject = f"dualwalk.Problem(graph, {list(seats) or problem.districts}, {keywords})"
    plans = repr(request.plans) if _is_literal(request.plans) else "plans"
    return f"dualwalk.judge({subject}, {plans}, {_keywords(asked)})"

"""Checks the arguments of `judge` against each other, and writes the call that repeats them."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

from attrs import field, frozen

from ..analysis.scored_columns import GroupsLike, VotesLike
from ..arguments import Number, as_typed, one_of, reusable, whole_number
from ..ensembles.hinges import Hinge
from ..ensembles.laws import Law
from ..ensembles.moves import PLAN_LAWS
from ..ensembles.problem import Problem, arguments_of, several_seats
from ..errors import InputError
from ..options import option
from ..reading.plans.ensembles import Ensemble
from ..reports.model import Ending, Source
from ..running.workers import Placement
from .settings import DrawnBy, SamplerChoice

EFFECTIVE, CHAINS = 400, 4
MAX_EFFECTIVE, MAX_CHAINS = 10**6, 1024
PROBLEM_ONLY = ("split_prices", "merge", "towns_above")  # With the law and the seats.


def _paths(given: Any) -> list[Path] | None:
    """Return the `ensemble` argument as a list of paths, or None if it was not given."""
    if given is None:
        return None
    paths = (
        list(given)
        if isinstance(given, Iterable) and not isinstance(given, str | Ensemble)
        else [given]
    )
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError(
            "ensemble takes the paths of files, and not their plans: the report names and hashes "
            "them"
        )
    return list(map(Path, paths))


@frozen(eq=False)
class Request:
    """The arguments of `judge` that are not those of a `Problem`, checked against each other."""

    plans: Any = field(converter=reusable)
    votes: VotesLike | None
    group: GroupsLike | None
    splits: str | Sequence[str] | None
    incumbents: str | None
    law_options: Sequence[str]  # Those that were given, of the options that only shape a drawn law.
    sampler: str
    chains: int | None
    effective: int
    max_steps: int | None
    seed: int | None
    ensemble: list[Path] | None = field(converter=_paths)
    drawn_by: DrawnBy | None
    warm_up: Number | None
    save: Path | None
    resume: bool
    overwrite: bool
    placement: Placement

    def __attrs_post_init__(self) -> None:
        one_of("sampler", self.sampler, get_args(SamplerChoice))
        whole_number("effective", self.effective, 1, MAX_EFFECTIVE)
        if self.chains is not None:
            whole_number("chains", self.chains, 2, MAX_CHAINS)
        if self.max_steps is not None:
            whole_number("max_steps", self.max_steps, 1)
        if self.ensemble is None:
            self._check_drawing()
        else:
            self._check_reading()

    def _check_drawing(self) -> None:
        """Refuse arguments that make no sense when an ensemble is drawn."""
        if self.warm_up is not None:
            raise InputError(
                f"{option('warm_up')} is for {option('ensemble')}; a chain that is drawn always "
                "drops its first fifth"
            )
        if self.drawn_by is not None:
            raise InputError(
                f"{option('drawn_by')} is for {option('ensemble')}; to choose a sampler, give "
                f"{option('sampler')}"
            )
        if self.resume and not self.save:
            raise InputError(
                f"{option('resume')} needs the {option('save')} of the run to go on with"
            )

    def _check_reading(self) -> None:
        """Refuse arguments that make no sense when an ensemble is read from files."""
        drawing = {
            option("sampler", "smc"): self.sampler == "smc",
            **dict.fromkeys(map(option, self.law_options), True),
            option("chains"): self.chains not in (None, CHAINS),
            **{option(name): getattr(self, name) for name in ("max_steps", "save", "resume")},
        }
        if given := next((name for name, is_given in drawing.items() if is_given), None):
            raise InputError(
                f"{given} is for drawing an ensemble, and {option('ensemble')} reads one; give "
                "only one"
            )
        if self.drawn_by is not None:
            one_of("drawn_by", self.drawn_by, get_args(DrawnBy))
        if not self.ensemble:
            raise InputError("ensemble names no file; give some, or leave it out to draw one")
        if self.warm_up is not None and as_typed("warm_up", self.warm_up) >= 1:
            raise InputError(
                f"warm_up is the fraction of each chain to drop, such as 0.2; not {self.warm_up}"
            )


def reproducing_limit(ending: Ending, source: Source, given: int | None) -> int | None:
    """Return the `max_steps` at which an unbroken run stops where this one did, if any does."""
    return source.size if ending == "interrupted" and source.chosen == "chain" else given


def _is_literal(value: Any) -> bool:
    """Whether a value is simple and short enough to be written out in a call."""
    if isinstance(value, list | tuple) and not isinstance(value, Hinge):
        return len(value) <= 64 and all(map(_is_literal, value))
    if isinstance(value, dict):
        return _is_literal(list(value.items()))
    return type(value) in (str, int, float, bool)


def _keywords(arguments: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{name}={repr(value) if _is_literal(value) else name}"
        for name, value in arguments.items()
        if value is not None
    )


def repeating_call(
    request: Request,
    problem: Problem,
    tolerance: float | None,
    law: Law,
    ending: Ending,
    source: Source,
) -> str:
    """Write out the call that makes the same report.

    `tolerance` is any ε that was given for stored plans. An argument that is too long to be
    written out stands under its own name.
    """
    stated = arguments_of(problem)
    asked = {
        "votes": request.votes,
        "counties": stated["counties"],
        "group": request.group,
        "splits": request.splits,
        "incumbents": request.incumbents,
        "effective": request.effective,
    }
    if request.ensemble is None:
        asked |= {
            "epsilon": str(problem.epsilon),
            "hinges": stated["hinges"],
            "sampler": source.chosen,
            "chains": request.chains,
            "max_steps": reproducing_limit(ending, source, request.max_steps),
            "seed": source.seed,
        }
        if law.seat_bounds:  # Only the saved plans have those.
            asked |= {"save": str(request.save), "resume": True}
    else:
        asked |= {
            "epsilon": None if tolerance is None else str(problem.epsilon),
            "ensemble": list(map(str, request.ensemble)),
            "drawn_by": request.drawn_by,
            "warm_up": request.warm_up,
        }
    subject = "graph"
    seats, options = several_seats(problem), {name: stated[name] for name in PROBLEM_ONLY}
    has_options = bool(seats) or any(value is not None for value in options.values())
    if has_options or (request.ensemble is None and problem.law != PLAN_LAWS[0]):
        of_the_law = {
            "epsilon": str(problem.epsilon),
            "counties": stated["counties"],
            "hinges": stated["hinges"],
        }
        asked = {name: value for name, value in asked.items() if name not in of_the_law}
        keywords = _keywords({**of_the_law, "law": problem.law, **options})
        subject = f"dualwalk.Problem(graph, {list(seats) or problem.districts}, {keywords})"
    plans = repr(request.plans) if _is_literal(request.plans) else "plans"
    return f"dualwalk.judge({subject}, {plans}, {_keywords(asked)})"

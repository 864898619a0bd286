"""The arguments of `judge` in groups, checked against each other."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from attrs import field, frozen
from attrs.converters import optional

from ..analysis.scored_columns import ScoredColumns
from ..arguments import one_of, reusable, whole_number
from ..drawing.settings import CHAINS, MOST_CHAINS, SamplerChoice
from ..errors import InputError
from ..options import is_command, option
from ..running.workers import Placement
from ..stored.request import StoredRequest

MAX_EFFECTIVE = 10**6


@frozen
class DrawRequest:
    """The arguments that say how an ensemble is drawn and saved."""

    sampler: str
    chains: int | None
    max_steps: int | None
    seed: int | None
    save: Path | None = field(converter=optional(Path))
    resume: bool
    overwrite: bool

    def __attrs_post_init__(self) -> None:
        one_of("sampler", self.sampler, get_args(SamplerChoice))
        if self.chains is not None:
            whole_number("chains", self.chains, 2, MOST_CHAINS)
        if self.max_steps is not None:
            whole_number("max_steps", self.max_steps, 1)


@frozen(eq=False)
class Request:
    """All the arguments but the graph. `stated` are those of a problem, for `as_problem`."""

    plans: Any = field(converter=reusable)
    stated: Mapping[str, Any]
    columns: ScoredColumns
    drawing: DrawRequest
    stored: StoredRequest
    effective: int
    placement: Placement

    def __attrs_post_init__(self) -> None:
        whole_number("effective", self.effective, 1, MAX_EFFECTIVE)
        if self.stored.ensemble and (given := self._drawing_options()):
            raise InputError(
                f"{given[0]} is for drawing an ensemble, and {option('ensemble')} reads one; give "
                "only one"
            )
        if self.drawing.resume and not self.drawing.save:
            raise InputError(
                f"{option('resume')} needs the {option('save')} of the run to go on with"
            )

    def _drawing_options(self) -> list[str]:
        """Name the options that were given, of those that only a drawn ensemble can have."""
        drawing, stated = self.drawing, self.stated
        rules = stated["rules"] if is_command() else None
        is_given = {
            option("sampler", "smc"): drawing.sampler == "smc",
            **{rule.name(): True for rule in rules or ()},
            **{
                option(name): stated.get(name) is not None
                for name in ("hinges", "rules", "merge", "regions", "freeze", "towns_above")
            },
            option("chains"): drawing.chains not in (None, CHAINS),
            **{option(name): getattr(drawing, name) for name in ("max_steps", "save", "resume")},
        }
        return [name for name in is_given if is_given[name]]

"""The arguments of `judge` that name stored plans, and say how they were drawn."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal, TypeAlias, get_args

from attrs import field, frozen

from ..arguments import Number, as_typed, one_of
from ..errors import InputError
from ..options import option
from ..reading.plans.ensembles import Ensemble

DrawnBy: TypeAlias = Literal["chain", "smc", "independent"]


def _paths(given: Any) -> list[Path]:
    """Return the argument `ensemble` as a list of paths, which is empty if it was not given."""
    if given is None:
        return []
    is_listed = isinstance(given, Iterable) and not isinstance(given, str | Ensemble)
    if not (paths := list(given) if is_listed else [given]):
        raise InputError("ensemble names no file; give some, or leave it out to draw one")
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError(
            "ensemble takes the paths of files, and not their plans: the report names and hashes "
            "them"
        )
    return list(map(Path, paths))


@frozen
class StoredRequest:
    """Each field is as for `judge`."""

    ensemble: list[Path] = field(converter=_paths)
    drawn_by: DrawnBy | None
    warm_up: Number | None

    def __attrs_post_init__(self) -> None:
        if self.warm_up is not None and not self.ensemble:
            raise InputError(
                f"{option('warm_up')} is for {option('ensemble')}; a chain that is drawn always "
                "drops its first fifth"
            )
        if self.drawn_by is not None and not self.ensemble:
            raise InputError(
                f"{option('drawn_by')} is for {option('ensemble')}; to choose a sampler, give "
                f"{option('sampler')}"
            )
        if self.drawn_by is not None:
            one_of("drawn_by", self.drawn_by, get_args(DrawnBy))
        if self.warm_up is not None and as_typed("warm_up", self.warm_up) >= 1:
            raise InputError(
                f"warm_up is the fraction of each chain to drop, such as 0.2; not {self.warm_up}"
            )

"""The record of a run, and a chain's checkpoint: the versioned JSON files beside an output.

This module has their types and their reader. `writers.records` makes and writes them.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypedDict, TypeVar, cast

from attrs import field, frozen

from ..errors import InputError
from ..rules.table import RULES
from .names import CHECKPOINT, RECORD, beside
from .validation import validated

FORMATS = {RECORD: "dualwalk-run", CHECKPOINT: "dualwalk-checkpoint"}
# The settings that a record has only if they shape the law, and the version that each needs.
LAW_OPTIONS = {
    "seats": 3,
    **{kind.key: kind.version for kind in RULES},
    "merge": 3,
    "freeze": 5,
    "regions": 5,
    "towns_above": 3,
}
VERSIONS = range(1, 1 + max(4, *LAW_OPTIONS.values()))  # A file has the first that can say it all.
PLANS_KEPT_PER_RUN = 1000  # By `judge`, drawn by weight. A run is worth far fewer independent ones.

Contents = TypeVar("Contents", bound=Mapping[str, Any])


class Settings(TypedDict, total=False):
    """What decides a run's draws. Each command records those that it has.

    There is also a list of entries under the `key` of each kind of rule.
    """

    seed: int
    method: str
    law: str
    max_cuts: int | None
    # Of a problem. `districts` are their labels, and `tally` has a hash of each column.
    districts: Sequence[Any]
    least_weight: int
    greatest_weight: int
    counties: str | Sequence[str] | None  # A hash of each node's; or for splits, their columns.
    tally: dict[str, str]
    seats: Sequence[int]  # In the order of `districts`.
    district_bounds: Sequence[Sequence[int]]  # With seats, from version 4.
    merge: dict[str, str]  # The `column`, and a hash of the `units`.
    regions: dict[str, Any]  # Any `column`, their `sizes`, and a hash of the `units`.
    freeze: Sequence[str]  # A column, and the labels of its frozen districts.
    outlines: str  # A hash of the polygons or the areas, if a rule reads those.
    towns_above: float
    # Of splits and trees.
    samples: int
    population: str | None
    epsilon: str | None
    q: str | None
    # Of a chain.
    chain: int
    variant: str
    pairs: str
    trees_per_pair: int
    start: Sequence[int]
    # Of a run of SMC.
    run: int
    particles: int
    moves: int
    region_choice: str
    resampled: bool
    tilt: dict[str, Any]
    # Of `optimize`.
    objective: str
    burst: int | None
    steps: Sequence[int]  # Those that each restart took.
    value: float
    # Of `judge`. `watched` has hashes of the columns that decide when it stops.
    sampler: str
    chains: int | None
    watched: Sequence[Sequence[str]]


class Asked(TypedDict, total=False):
    """Arguments as the user wrote them. They decide nothing that the settings do not."""

    epsilon: str
    population: str | None
    counties: Sequence[str] | None
    steps: int
    runs: int
    max_attempts: int
    effective: int


class RecordedGraph(NamedTuple):
    """The graph that a run drew on. `sha256` is its `fingerprint`."""

    sha256: str | None = None
    resolution: float | str | None = None
    added_edges: Sequence[Any] | None = None
    nodes: Sequence[Any] | None = None


class Drawn(NamedTuple):
    """Which of an ensemble's `count` files this is, for one that `judge` saved.

    `size` is a chain's steps or a run's particles, and one plan in `spacing` was kept. `sha256` is
    the file's hash, and `last` the plan from which a chain goes on, with any `ties`. The
    other defaults mark what a damaged record lacks.

    A run that is pooled by weight has the three fields of its `RunSummary` that follow, and the
    `plan_weight` of each of its plans among those of all the files. `history`
    is the same in all the files: what each sampler had drawn. Version 1 has none of these.
    """

    index: int | None = None  # type: ignore[assignment]
    count: int | None = None  # type: ignore[assignment]
    size: int = 0
    spacing: int = 0
    sha256: str | None = None
    last: Sequence[int] | None = None
    ties: Sequence[int] = ()
    log_weight: float | None = None
    least_stage_size: float | None = None
    work: float | None = None
    plan_weight: float | None = None
    history: Mapping[str, Any] | None = None


@frozen(kw_only=True)
class RunRecord:
    """What drew an output: the release, the command, its settings and its graph.

    `notes` say how the input was read. A run of SMC also has its `log_total` and its `stages`.
    """

    dualwalk: str | None = None
    command: str
    settings: Settings
    notes: Sequence[Mapping[str, str]] = ()
    graph: RecordedGraph
    asked: Asked = field(factory=lambda: Asked())
    drawn: Drawn | None = None
    log_total: float | None = None
    stages: Sequence[Mapping[str, Any]] | None = None


class Checkpoint(NamedTuple):
    """A chain's plan after some steps, and how many bytes of each of its files those steps fill.

    Only a seam-weighted chain has `ties`, as edge numbers.
    """

    steps: int
    plan: Sequence[int]
    plan_bytes: int
    statistics_bytes: int
    ties: Sequence[int] = ()


def has_rounded_bounds(settings: Settings) -> bool:
    """Whether a district's bounds are its seats times those of one seat, as in version 3."""
    return "seats" in settings and "district_bounds" not in settings


def in_order(contents: Contents, order: str) -> Contents:
    """Put first the keys in `order`, which has spaces between. Files keep their order of keys."""
    first = dict.fromkeys(name for name in order.split() if name in contents)
    return cast(Contents, {**first, **contents})


def _read_beside(path: Path, ending: str) -> dict[str, Any] | None:
    """Read the JSON file that has this ending beside an output, or return None if there is none."""
    file = beside(path, ending)
    try:
        contents = json.loads(file.read_bytes())
    except FileNotFoundError:
        return None
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"cannot read {file}: {error}") from error
    if not isinstance(contents, dict) or contents.get("format") != FORMATS[ending]:
        raise InputError(f"{file} is not a file of the format {FORMATS[ending]}")
    if contents.get("version") not in VERSIONS:
        raise InputError(
            f"{file} has version {contents.get('version')}, which needs a newer dualwalk"
        )
    return contents


def record_contents(path: Path) -> dict[str, Any] | None:
    """Return the JSON of an output's record, or None if it has no record."""
    return _read_beside(path, RECORD)


def read_record(path: Path) -> RunRecord | None:
    """Return the record beside an output, or None if there is none."""
    if (contents := record_contents(path)) is None:
        return None
    record = validated(contents, RunRecord, source := beside(path, RECORD))
    rules = {kind.key: contents["settings"].get(kind.key, []) for kind in RULES}
    validated(rules, dict[str, Sequence[dict[str, Any]]], source)
    return record


def read_checkpoint(path: Path) -> Checkpoint | None:
    """Return the checkpoint beside a chain's output, or None if there is none."""
    contents = _read_beside(path, CHECKPOINT)
    return validated(contents, Checkpoint, beside(path, CHECKPOINT)) if contents else None


def checkpointed_steps(path: Path) -> int | None:
    """Return the steps in a chain's checkpoint, if it has one. The rest of it may be damaged."""
    contents = _read_beside(path, CHECKPOINT)
    return validated(contents.get("steps"), int, beside(path, CHECKPOINT)) if contents else None


def file_hash(path: Path) -> str:
    """Return the SHA-256 of a file's bytes."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

"""The record of a run, and a chain's checkpoint: the versioned JSON files beside an output.

This module has their types and their reader. `writers.records` makes and writes them.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypedDict, TypeVar

from attrs import field, frozen

from ..errors import InputError
from .names import CHECKPOINT, RECORD, beside

FORMATS = {RECORD: "dualwalk-run", CHECKPOINT: "dualwalk-checkpoint"}
VERSIONS = (1, 2, 3, 4)  # A file has the first that can say all that it holds.
# The settings of version 3. A record has each only if it shapes the law.
LAW_OPTIONS = ("seats", "split_prices", "merge", "towns_above")
PLANS_KEPT_PER_RUN = 1000  # By `judge`, drawn by weight. A run is worth far fewer independent ones.


class Settings(TypedDict, total=False):
    """What decides a run's draws. Each command records those that it has."""

    seed: int
    method: str
    law: str
    max_cuts: int | None
    # Of a problem. `districts` are their labels, and `tally` has a hash of each column.
    districts: list[Any]
    least_weight: int
    greatest_weight: int
    counties: str | Sequence[str] | None  # A hash of each node's; or for splits, their columns.
    hinges: list[dict[str, Any]]
    tally: dict[str, str]
    seats: list[int]  # In the order of `districts`.
    district_bounds: list[list[int]]  # With seats, from version 4.
    split_prices: list[dict[str, Any]]  # Each `column`, its `price`, and a hash of its `places`.
    merge: dict[str, str]  # The `column`, and a hash of the `units`.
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
    start: list[int]
    # Of a run of SMC.
    run: int
    particles: int
    moves: int
    region_choice: str
    resampled: bool
    tilt: dict[str, Any]
    # Of `judge`. `watched` has hashes of the columns that decide when it stops.
    sampler: str
    chains: int | None
    watched: list[list[str]]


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
    resolution: float | None = None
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


@frozen
class RunRecord:
    """What drew an output: the release, the command, its settings and its graph.

    `notes` say how the input was read. A run of SMC also has its `log_total` and its `stages`.
    """

    dualwalk: str | None
    command: str
    settings: Settings
    notes: Sequence[Mapping[str, str]]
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
    plan_bytes: int = 0
    statistics_bytes: int = 0
    ties: Sequence[int] = ()


def _read_beside(path: Path, ending: str, keys: Sequence[str]) -> dict[str, Any] | None:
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
    if missing := [key for key in keys if key not in contents]:
        raise InputError(f"{file} is damaged: it has no {missing[0]!r}")
    return contents


def _damaged_key(contents: Mapping[str, Any]) -> str | None:
    for key in ("settings", "graph", "asked", "drawn"):
        if not isinstance(contents.get(key, {}), dict):
            return key
    for section, key, kind in (
        ("graph", "nodes", list),
        ("settings", "districts", list),
        ("settings", "start", list),
        ("settings", "seats", list),
        ("drawn", "size", int),
        ("drawn", "spacing", int),
        ("drawn", "log_weight", float),
        ("drawn", "least_stage_size", float),
        ("drawn", "work", float),
        ("drawn", "plan_weight", float),
        ("drawn", "history", dict),
    ):
        if not isinstance(contents.get(section, {}).get(key, kind()), kind):
            return key
    return None


def record_contents(path: Path) -> dict[str, Any] | None:
    """Return the checked JSON of an output's record, or None if it has no record."""
    contents = _read_beside(path, RECORD, ("command", "settings", "graph"))
    if contents and (key := _damaged_key(contents)):
        raise InputError(f"{beside(path, RECORD)} is damaged, in its {key}")
    return contents


Section = TypeVar("Section", RecordedGraph, Drawn, Checkpoint)


def _typed(kind: type[Section], contents: Mapping[str, Any]) -> Section:
    """Leave out any keys that a later release has added."""
    return kind(**{name: contents[name] for name in kind._fields if name in contents})


def as_record(contents: Mapping[str, Any]) -> RunRecord:
    """Return the record that some checked JSON holds."""
    return RunRecord(
        dualwalk=contents.get("dualwalk"),
        command=contents["command"],
        settings=contents["settings"],
        notes=contents.get("notes", ()),
        graph=_typed(RecordedGraph, contents["graph"]),
        asked=contents.get("asked", {}),
        drawn=_typed(Drawn, contents["drawn"]) if "drawn" in contents else None,
        log_total=contents.get("log_total"),
        stages=contents.get("stages"),
    )


def read_record(path: Path) -> RunRecord | None:
    """Return the record beside an output, or None if there is none."""
    contents = record_contents(path)
    return None if contents is None else as_record(contents)


def read_checkpoint(path: Path) -> Checkpoint | None:
    """Return the checkpoint beside a chain's output, or None if there is none."""
    contents = _read_beside(path, CHECKPOINT, ("steps", "plan", "plan_bytes", "statistics_bytes"))
    return None if contents is None else _typed(Checkpoint, contents)


def checkpointed_steps(path: Path) -> int | None:
    """Return the steps in a chain's checkpoint, if it has one. The rest of it may be damaged."""
    contents = _read_beside(path, CHECKPOINT, ["steps"])
    return None if contents is None else contents["steps"]


def file_hash(path: Path) -> str:
    """Return the SHA-256 of a file's bytes."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

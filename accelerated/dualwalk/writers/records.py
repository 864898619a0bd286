"""Making and writing a run's record, and comparing it with that of a run to be resumed."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

from attrs import asdict

from ..ensembles.laws import recorded_law
from ..files.names import CHECKPOINT, RECORD, beside
from ..files.records import (
    FORMATS,
    VERSION,
    Asked,
    Checkpoint,
    RecordedGraph,
    RunRecord,
    Settings,
    read_record,
)
from ..graph.model import Graph, fingerprint
from ..release import __version__
from .disk import replacing
from .values import as_json


def _as_read_back(value: Any) -> Any:
    return json.loads(as_json(value))


def in_order(settings: Settings, order: str) -> Settings:
    """Return settings in the order in which a command has always written them, and then any more.

    `order` has their names, with spaces between.
    """
    first = dict.fromkeys(name for name in order.split() if name in settings)
    return cast(Settings, {**first, **settings})


def run_record(
    command: str,
    graph: Graph,
    settings: Settings,
    notes: Sequence[Mapping[str, str]],
    asked: Asked | None = None,
) -> RunRecord:
    """Return a run's record as it will be when it is read back, so that the two can be compared."""
    described = fingerprint(graph), graph.resolution, graph.added_edges, graph.nodes
    return RunRecord(
        dualwalk=__version__,
        command=command,
        settings=_as_read_back(settings),
        notes=_as_read_back(notes),
        graph=RecordedGraph(*_as_read_back(described)),
        asked=_as_read_back(asked or {}),
    )


def _write_beside(path: Path, ending: str, contents: Mapping[str, Any]) -> None:
    with replacing(beside(path, ending)) as file:
        file.write(as_json({"format": FORMATS[ending], "version": VERSION, **contents}) + b"\n")


def write_record(path: Path, record: RunRecord) -> None:
    """Write a record beside an output. The sections that its command lacks are left out."""
    sections = asdict(record, recurse=False) | {
        "graph": record.graph._asdict(),
        "asked": record.asked or None,
        "drawn": record.drawn and record.drawn._asdict(),
    }
    _write_beside(
        path, RECORD, {key: value for key, value in sections.items() if value is not None}
    )


def write_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    """Write a checkpoint beside a chain's output."""
    _write_beside(path, CHECKPOINT, checkpoint._asdict())


def recorded_seed(path: Path) -> int | None:
    """Return the seed of the run that wrote an output, if it has a record."""
    record = read_record(path)
    return None if record is None else record.settings.get("seed")


def first_difference(
    earlier: RunRecord, record: RunRecord, first: Sequence[str] = ()
) -> str | None:
    """Return what forbids resuming the earlier run as this one, or None if nothing does.

    That is "graph" for another command or graph, or else the name of a setting. The settings in
    `first` are compared before the rest. A law that this release does not know is refused.
    """
    graphs = [(run.command, run.graph.sha256, run.graph.nodes) for run in (earlier, record)]
    if graphs[0] != graphs[1]:
        return "graph"
    for name in (*first, *record.settings):
        if earlier.settings.get(name) != record.settings.get(name):
            return name
    recorded_law(earlier)
    return None

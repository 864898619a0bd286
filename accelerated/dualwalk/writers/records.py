"""Making and writing a run's record, and comparing it with that of a run to be resumed."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from attrs import asdict

from ..errors import InputError
from ..files.names import CHECKPOINT, RECORD, beside
from ..files.records import (
    FORMATS,
    LAW_OPTIONS,
    Asked,
    Checkpoint,
    Drawn,
    RecordedGraph,
    RunRecord,
    Settings,
    read_record,
)
from ..graph.model import Graph, fingerprint
from ..options import option
from ..problems.laws import law_name, option_words, recorded_law
from ..release import __version__
from .disk import replacing
from .values import as_json

FIELDS_OF_VERSION_2 = ("ties", "log_weight", "least_stage_size", "work", "plan_weight", "history")


def _as_read_back(value: Any) -> Any:
    return json.loads(as_json(value))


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


def _version(record: RunRecord) -> int:
    """Return the oldest version of the format whose readers would not misread a record.

    Version 1 has no seam-weighted law for whole plans. And a release that knows only it would read
    what `judge` saves without the runs' weights, or what the other sampler said of them. Version
    3 has narrower bounds for several seats.
    """
    settings: Mapping[str, Any] = record.settings
    has_ties = record.command != "split" and settings.get("law") == "seam-weighted"
    return max(
        2 if has_ties or record.command == "judge" else 1,
        4 if "district_bounds" in settings else 1,
        *(version for name, version in LAW_OPTIONS.items() if name in settings),
    )


def _fields(section: Drawn | Checkpoint) -> dict[str, Any]:
    """Return a section by name, without those fields of version 2 that are empty."""
    return {
        name: value
        for name, value in section._asdict().items()
        if name not in FIELDS_OF_VERSION_2 or value not in (None, ())
    }


def _write_beside(path: Path, ending: str, version: int, contents: Mapping[str, Any]) -> None:
    with replacing(beside(path, ending)) as file:
        file.write(as_json({"format": FORMATS[ending], "version": version, **contents}) + b"\n")


def write_record(path: Path, record: RunRecord) -> None:
    """Write a record beside an output. The sections that its command lacks are left out."""
    sections = asdict(record, recurse=False) | {
        "graph": record.graph._asdict(),
        "asked": record.asked or None,
        "drawn": record.drawn and _fields(record.drawn),
    }
    present = {key: value for key, value in sections.items() if value is not None}
    _write_beside(path, RECORD, _version(record), present)


def write_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    """Write a checkpoint beside a chain's output."""
    _write_beside(path, CHECKPOINT, 2 if checkpoint.ties else 1, _fields(checkpoint))


def resumed_settings(paths: Iterable[Path]) -> Settings:
    """Return the settings of the first of these outputs that has a record, or none."""
    records = filter(None, map(read_record, paths))
    return next(map(settings_in_full, records), Settings())


def settings_in_full(record: RunRecord) -> Settings:
    """Return a record's settings, with those that earlier releases had but one value for."""
    implied = Settings(law=law_name(record))
    if "smc" in (record.command, record.settings.get("sampler")):
        implied["region_choice"] = "seats"
    elif record.command == "judge":
        implied["region_choice"] = "uniform"  # It had no runs, and now gets some to check it.
    return {**implied, **record.settings}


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
    settings = settings_in_full(earlier)
    # Any of these would also give other bounds, counties or starts, which are not the cause.
    for name in (*LAW_OPTIONS, *first, *record.settings):
        if settings.get(name) != record.settings.get(name):
            return name
    if list(settings.get("tally", ())) != list(record.settings.get("tally", ())):
        return "tally"  # Their order is that of the columns of the statistics.
    recorded_law(earlier)
    return None


def law_option_text(earlier: RunRecord, record: RunRecord, name: str) -> str:
    """Say what an earlier run had for one of the `LAW_OPTIONS`, in which two records differ."""
    before, now = (option_words(recorded_law(run))[name] for run in (earlier, record))
    if name == "seats" and name in earlier.settings:  # Their order matters to a chain.
        return option("seats", earlier.settings["seats"])
    return before if before != now else f"{before}, with other values in the column"


def _why_not_resumed(path: Path, earlier: RunRecord, record: RunRecord) -> str | None:
    # Other counties would also give another start and variant, which are not the cause.
    match first_difference(earlier, record, first=["counties"]):
        case None:
            return None
        case "graph":
            kind = "a chain" if record.command == "chain" else "a run of SMC"
            return f"it is not {kind} on this graph, with these populations"
        case "counties":
            columns = earlier.asked.get("counties")
            words = option("counties", list(columns)) if columns else "none"
            return f"it was drawn with other counties: {words}"
        case name if name in LAW_OPTIONS:
            return f"it was drawn with {law_option_text(earlier, record, str(name))}"
        case name:
            before, now = settings_in_full(earlier).get(name), record.settings.get(name)
            change = (
                "differs" if isinstance(now, list | dict) else f"was {before}, and is now {now}"
            )
            return f"the setting {name} {change}. See {beside(path, RECORD)}"


def record_to_resume(path: Path, record: RunRecord) -> RunRecord | None:
    """Return the record of the chain or run in an output, or None if there is no output yet.

    Refuse the files of any other than the one that `record` describes.
    """
    earlier = read_record(path)
    if earlier is None:
        if path.exists():
            raise InputError(f"cannot resume {path}: its record {beside(path, RECORD)} is missing")
        return None
    if cause := _why_not_resumed(path, earlier, record):
        raise InputError(f"cannot resume {path}: {cause}")
    return earlier

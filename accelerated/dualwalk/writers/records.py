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
from ..options import flag, option
from ..problems.laws import law_name, option_words, recorded_law
from ..release import __version__
from .disk import replacing
from .values import as_json

FIELDS_OF_VERSION_2 = ("ties", "log_weight", "least_stage_size", "work", "plan_weight", "history")
# The settings that hold an argument just as it was given.
OPTIONS = (
    "seed law variant method pairs trees_per_pair particles moves sampler chains region_choice"
)
BOUNDS = ("least_weight", "greatest_weight", "district_bounds")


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
        5 if record.command == "optimize" else 1,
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


def _first_difference(earlier: Settings, now: Settings) -> str | None:
    """Return the name of the first setting in which two runs differ, if they do."""
    # Any of the first would also give other bounds, starts or variants, which are not the cause.
    for name in (*LAW_OPTIONS, "counties", *now):
        if earlier.get(name) != now.get(name):
            return name
    # Their order is that of the columns of the statistics.
    return "tally" if list(earlier.get("tally", ())) != list(now.get("tally", ())) else None


def _what_differs(earlier: RunRecord, record: RunRecord, name: str) -> str:
    """Say what an earlier run had for a setting in which two records differ."""
    before, now = settings_in_full(earlier).get(name), record.settings.get(name)
    if name == "seats" and before:  # Their order matters to a chain.
        return option("seats", before)
    if name in LAW_OPTIONS:
        words, new_words = (option_words(recorded_law(run))[name] for run in (earlier, record))
        return words if words != new_words else f"{words}, with other values in the column"
    if name in OPTIONS.split():
        return f"{option(name, before)}, and not {now}"
    columns = earlier.asked.get("counties")
    return {
        "counties": f"other counties: {option('counties', columns) if columns else 'none'}",
        **dict.fromkeys(BOUNDS, f"another {option('epsilon')}"),
        "resampled": f"{'' if before else 'no '}{flag('resample')}",
        "outlines": "other polygons, or other areas and borders",
        "tally": "another tally, or other values in its columns",
        "watched": (
            f"other {option('votes')} or another {option('group')}, which decide when it stops; "
            f"to judge it on other columns, give its files to {option('ensemble')}"
        ),
    }.get(name, f"another value of the setting {name}")


def check_resumable(
    path: Path, earlier: RunRecord, record: RunRecord, graph_advice: str = ""
) -> None:
    """Refuse to resume an earlier run as another. A law that this release lacks is refused too."""
    graphs = [(run.command, run.graph.sha256, run.graph.nodes) for run in (earlier, record)]
    if graphs[0] != graphs[1]:
        raise InputError(
            f"cannot resume {path}: it was not drawn by {record.command} on this graph, with these "
            f"populations.{graph_advice}"
        )
    if name := _first_difference(settings_in_full(earlier), record.settings):
        cause = _what_differs(earlier, record, name)
        raise InputError(
            f"cannot resume {path}: it was drawn with {cause}. See {beside(path, RECORD)}"
        )
    recorded_law(earlier)


def record_to_resume(path: Path, record: RunRecord) -> RunRecord | None:
    """Return the record of the chain or run in an output, or None if there is no output yet.

    Refuse the files of any other than the one that `record` describes.
    """
    earlier = read_record(path)
    if earlier is None:
        if path.exists():
            raise InputError(f"cannot resume {path}: its record {beside(path, RECORD)} is missing")
        return None
    check_resumable(path, earlier, record)
    return earlier

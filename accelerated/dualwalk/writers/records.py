"""The versioned JSON files beside an output: the record of its run, and a chain's checkpoint."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from .. import __version__
from ..errors import InputError
from ..graph.model import Graph, fingerprint
from .disk import beside, replacing
from .values import as_json

RECORD, CHECKPOINT, STATISTICS = ".run.json", ".checkpoint.json", ".stats.csv"
FORMATS = {RECORD: "dualwalk-run", CHECKPOINT: "dualwalk-checkpoint"}
VERSION = 1


def companions(path: Path) -> list[Path]:
    """An output, and every file that may be written beside it."""
    return [beside(path, ending) for ending in ("", ".part", RECORD, CHECKPOINT, STATISTICS)]


def run_record(
    command: str, graph: Graph, settings: Mapping[str, Any], notes: Sequence[Any]
) -> dict[str, Any]:
    """As it will be when read back."""
    record: dict[str, Any] = json.loads(
        as_json(
            {
                "dualwalk": __version__,
                "command": command,
                "settings": settings,
                "notes": notes,
                "graph": {
                    "sha256": fingerprint(graph),
                    "resolution": graph.resolution,
                    "added_edges": graph.added_edges,
                    "nodes": graph.nodes,
                },
            }
        )
    )
    return record


def write_beside(path: Path, ending: str, contents: Mapping[str, Any]) -> None:
    with replacing(beside(path, ending)) as file:
        file.write(as_json({"format": FORMATS[ending], "version": VERSION, **contents}) + b"\n")


def read_beside(path: Path, ending: str, *keys: str) -> dict[str, Any] | None:
    """None if there is no such file."""
    own = beside(path, ending)
    try:
        contents = json.loads(own.read_bytes())
    except FileNotFoundError:
        return None
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"cannot read {own}: {error}") from error
    if not isinstance(contents, dict) or contents.get("format") != FORMATS[ending]:
        raise InputError(f"{own} is not a file of the format {FORMATS[ending]}")
    if contents.get("version") != VERSION:
        raise InputError(
            f"{own} has version {contents.get('version')}, which needs a newer dualwalk"
        )
    if missing := [key for key in keys if key not in contents]:
        raise InputError(f"{own} is damaged: it has no {missing[0]!r}")
    return contents


def start_afresh(path: Path, record: Mapping[str, Any]) -> None:
    """Nothing of an earlier run may be left to be taken for part of this one."""
    for stale in reversed(companions(path)):
        stale.unlink(missing_ok=True)
    write_beside(path, RECORD, record)

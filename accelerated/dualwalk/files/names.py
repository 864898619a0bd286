"""The names in and of a run's files. Nothing heavy is imported, so files can be claimed at once."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError

PLAN_SUFFIXES = (".jsonl", ".csv", ".npz", ".ben")
TREE_SUFFIXES = (".jsonl", ".csv", ".npz")
PLOT_SUFFIXES = (".png", ".svg", ".pdf", ".jpg")
REPORT_SUFFIXES = (".html", ".json")

RECORD, CHECKPOINT, STATISTICS = ".run.json", ".checkpoint.json", ".stats.csv"
SPOOL = ".part"
NPZ_VERSION = 1


def beside(path: Path, ending: str) -> Path:
    return path.with_name(path.name + ending)


def unzipped(path: Path) -> Path:
    """A file that has since been gzipped keeps the companions of its old name."""
    return path.with_name(path.name.removesuffix(".gz"))


def companions(path: Path) -> list[Path]:
    """An output, and every file that may be kept beside it."""
    return [beside(path, ending) for ending in ("", SPOOL, RECORD, CHECKPOINT, STATISTICS)]


def numbered_path(path: Path, number: int) -> Path:
    """That of one chain or run among several."""
    return path.with_stem(f"{path.stem}-{number}")


def numbered_paths(path: Path) -> list[Path]:
    """Those of which any file exists, in order."""
    pattern = re.compile(rf"{re.escape(path.stem)}-(0|[1-9][0-9]*){re.escape(path.suffix)}")
    names = (entry.name for entry in path.parent.iterdir()) if path.parent.is_dir() else ()
    numbers = sorted({int(found[1]) for found in map(pattern.match, names) if found})
    paths = (numbered_path(path, number) for number in numbers)
    return [output for output in paths if any(map(os.path.lexists, companions(output)))]


def format_of(path: Path, suffixes: Sequence[str]) -> str:
    if path.suffix.lower() not in suffixes:
        raise InputError(
            f"cannot tell the format of {path}: its name must end in one of {', '.join(suffixes)}"
        )
    return path.suffix.lower()


def district_numbers(labels: Sequence[Any]) -> list[int]:
    """Other tools read 16-bit district numbers. Any other labels are numbered from 0."""
    fits = all(isinstance(label, int) and 0 <= label < 2**16 for label in labels)
    return list(labels) if fits else list(range(len(labels)))

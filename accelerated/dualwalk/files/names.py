"""The names of a run's files, and the numbers that stand for districts in them.

Nothing heavy is imported, so files can be claimed at once.
"""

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
    """Return the path with an ending added to its whole name, as in plans.ben.run.json."""
    return path.with_name(path.name + ending)


def unzipped(path: Path) -> Path:
    """Return the path without any .gz.

    A file that was gzipped after its run keeps the companions of its old name.
    """
    return path.with_name(path.name.removesuffix(".gz"))


def companions(path: Path) -> list[Path]:
    """Return the paths of an output and of every file that may be kept beside it."""
    return [beside(path, ending) for ending in ("", SPOOL, RECORD, CHECKPOINT, STATISTICS)]


def numbered_path(path: Path, number: int) -> Path:
    """Return the output of one chain or run among several, as in plans-2.ben."""
    return path.with_stem(f"{path.stem}-{number}")


def numbered_paths(path: Path) -> list[Path]:
    """Return, in order, the numbered outputs that exist or have a companion that does."""
    pattern = re.compile(rf"{re.escape(path.stem)}-(0|[1-9][0-9]*){re.escape(path.suffix)}")
    names = (entry.name for entry in path.parent.iterdir()) if path.parent.is_dir() else ()
    numbers = sorted({int(found[1]) for found in map(pattern.match, names) if found})
    paths = (numbered_path(path, number) for number in numbers)
    return [output for output in paths if any(map(os.path.lexists, companions(output)))]


def format_of(path: Path, suffixes: Sequence[str]) -> str:
    """Return a path's suffix in lower case. Refuse one that is not among `suffixes`."""
    if path.suffix.lower() not in suffixes:
        raise InputError(
            f"cannot tell the format of {path}: its name must end in one of {', '.join(suffixes)}"
        )
    return path.suffix.lower()


def district_numbers(labels: Sequence[Any]) -> list[int]:
    """Return the number that a file stores for each district's label.

    Other tools read 16-bit district numbers. Unless all the labels are such numbers, they are
    numbered from 0.
    """
    fits = all(isinstance(label, int) and 0 <= label < 2**16 for label in labels)
    return list(labels) if fits else list(range(len(labels)))

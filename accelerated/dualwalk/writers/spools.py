"""Making CSV and NPZ files from a spool, a temporary file of raw samples.

These formats cannot grow a sample at a time, so they are made at the end of a run.
"""

import shutil
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..files.names import NPZ_VERSION
from .disk import replacing
from .values import as_csv, csv_mark

CELLS_AT_ONCE = 2**24


def write_npz(
    path: Path,
    spool: Path,
    name: str,
    dtype: DTypeLike,
    shape: tuple[int, int],
    extras: Mapping[str, NDArray[Any]],
) -> None:
    """Write an NPZ file that holds the spool as the array `name`, our version, and `extras`."""
    header = {"descr": np.dtype(dtype).str, "fortran_order": False, "shape": shape}
    with (
        replacing(path) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        with archive.open(f"{name}.npy", "w", force_zip64=True) as member, spool.open("rb") as raw:
            np.lib.format.write_array_header_1_0(member, header)
            shutil.copyfileobj(raw, member)
        for key, array in {"version": np.array(NPZ_VERSION), **extras}.items():
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def write_csv_by_node(
    path: Path, spool: Path, samples: int, nodes: Sequence[Any], label_of: Mapping[int, Any]
) -> None:
    """Write a CSV file with a row for each node and a column for each sample.

    The spool has a row of 16-bit district numbers for each sample.
    """
    cell_of = {number: b"," + as_csv([[label]])[:-1] for number, label in label_of.items()}
    nodes_at_once = max(1, CELLS_AT_ONCE // max(1, samples))
    with replacing(path) as file, spool.open("rb", buffering=0) as raw:
        file.write(csv_mark([*nodes, *label_of.values()]))
        file.write(as_csv([["id", *(f"sample_{number + 1}" for number in range(samples))]]))
        for first in range(0, len(nodes), nodes_at_once):
            block = np.empty((samples, min(nodes_at_once, len(nodes) - first)), "<u2")
            for sample in range(samples):
                raw.seek(2 * (sample * len(nodes) + first))
                raw.readinto(block[sample].data)
            for node, numbers in zip(nodes[first : first + nodes_at_once], block.T, strict=True):
                file.write(
                    as_csv([[node]])[:-1]
                    + b"".join(map(cell_of.__getitem__, numbers.tolist()))
                    + b"\n"
                )

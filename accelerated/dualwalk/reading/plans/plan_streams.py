"""Reading the plans of an ensemble's file one at a time, with their nodes in the file's order."""

import json
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...files.names import CHECKPOINT, NPZ_VERSION, RECORD, STATISTICS, unzipped
from ...graph.model import Graph
from ...graph.origin import Origin
from ..lookup import columns_of
from ..tables.keys import Units, id_columns
from ..tables.matching import Table
from ..tables.text import text_lines
from .plan_matrices import open_matrix
from .stored_plans import PlanStream, StoredPlan, table_of_ids, weight_field

ATLAS_HEADER = 3  # Lines.


@contextmanager
def _reading(path: Path, form: str, *faults: type[Exception]) -> Iterator[None]:
    """Turn the exceptions in `faults` into an `InputError` that names the file and its format."""
    try:
        yield
    except InputError:
        raise
    except faults as error:
        raise InputError(f"cannot read {path} as {form}: {error}") from error


def _json_plan(place: str, entry: dict[str, Any]) -> StoredPlan:
    """Return the plan in one line's object."""
    labels = entry.get("assignment", entry.get("plan"))
    if not (isinstance(labels, list | dict) and labels):
        raise InputError(
            f"{place} has no plan: each line needs a list of districts, or an object from each "
            'id to its district, under "assignment" or "plan"'
        )
    field = weight_field(place, entry)
    weight = entry[field] if field else None
    number = entry.get("sample")
    return StoredPlan(place, labels, weight, number if type(number) is int else None)


def _json_plans(path: Path) -> Iterator[StoredPlan]:
    """Yield the plans in JSON Lines. A line that has none, and rdapy's tag for that, is skipped."""
    if any('"districting"' in line for line in islice(text_lines(path), ATLAS_HEADER + 1)):
        raise InputError(
            f"{path} is an Atlas, as CycleWalk.jl writes, which is not read. Write each of its "
            'maps as a line with any "weight", and "assignment" from each id to its district'
        )
    for number, line in enumerate(text_lines(path), start=1):
        if not line.strip():
            continue
        place = f"{path}, line {number:,},"
        try:
            entry = json.loads(line)
        except (ValueError, RecursionError) as error:
            cause = "" if line.endswith("\n") else ". If its run was killed, delete that last line"
            raise InputError(f"{place} is not valid JSON: {error}{cause}") from None
        entry = entry if isinstance(entry, dict) else {"assignment": entry}
        if entry.get("_tag_", "plan") == "plan" or entry.keys() & {"assignment", "plan"}:
            yield _json_plan(place, entry)


def _ben_plans(path: Path) -> Iterator[StoredPlan]:
    from binary_ensemble import BenDecoder, BendlDecoder  # Slow to import.

    with _reading(path, "BEN", Exception):  # It raises nothing more exact.
        mode: Any = path.suffix.lower()[1:]
        decoder: Any = BendlDecoder(path) if mode == "bendl" else BenDecoder(path, mode)
        try:
            for number, labels in enumerate(decoder, start=1):
                yield StoredPlan(f"{path}, plan {number:,},", labels)
        finally:
            del decoder  # A traceback would keep it, and only this thread may free it.


def _open_bundle(path: Path) -> PlanStream:
    """Open a bundle. One that was sorted has lost its ids, but for any column of them."""
    from binary_ensemble import BendlDecoder

    with _reading(path, "a BEN bundle", Exception):
        network: Any = BendlDecoder(path).read_graph()
        sorting: Any = BendlDecoder(path).read_node_permutation_map()
    if network is None:
        return PlanStream(_ben_plans(path))
    columns = columns_of([data for _, data in network.nodes(data=True)])
    keys = {name: columns[name] for name in id_columns(Units(list(network), columns, Origin()))}
    if sorting is None or keys:
        ids = {} if sorting else {"id": list(network)}
        return PlanStream(_ben_plans(path), Table(str(path), {**keys, **ids}))
    order = [sorting["node_permutation_old_to_new"][str(old)] for old in range(len(network))]
    return PlanStream(p._replace(labels=np.take(p.labels, order)) for p in _ben_plans(path))


def _npz_plans(path: Path, weights: Any) -> Iterator[StoredPlan]:
    """Yield the plans of an NPZ file a row at a time, without loading the whole array."""
    with (
        _reading(path, "NPZ", OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error),
        zipfile.ZipFile(path) as archive,
        archive.open("assignments.npy") as member,
    ):
        np.lib.format.read_magic(member)
        (samples, nodes), is_by_column, dtype = np.lib.format.read_array_header_1_0(member)
        if is_by_column:
            raise InputError(
                f"{path} is stored node by node; save np.ascontiguousarray of its plans"
            )
        if weights is not None and weights.shape != (samples,):
            raise InputError(f"{path} has {weights.size:,} weights for {samples:,} plans")
        for row in range(samples):
            labels = np.frombuffer(member.read(nodes * dtype.itemsize), dtype)
            weight = None if weights is None else float(weights[row])
            yield StoredPlan(f"{path}, plan {row + 1:,},", labels, weight)


def _open_npz(path: Path) -> PlanStream:
    """Open an NPZ file that dualwalk wrote, after checking its contents and version."""
    faults = (OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error)
    with _reading(path, "NPZ", *faults), np.load(path) as archive:
        if not {"version", "assignments", "nodes", "districts"} <= set(archive):
            raise InputError(f"{path} is not an NPZ of plans that dualwalk wrote")
        if archive["version"] != NPZ_VERSION:
            raise InputError(
                f"{path} has version {archive['version']}, which needs a newer dualwalk"
            )
        field = weight_field(path, archive)
        plans = _npz_plans(path, archive[field] if field else None)
        keys = table_of_ids(path, archive["nodes"].tolist())
        return PlanStream(plans, keys, archive["districts"].tolist())


READERS: dict[str, Callable[[Path, Graph], PlanStream]] = {
    **dict.fromkeys(
        (".jsonl", ".ndjson", ".jsonl.gz"), lambda path, _: PlanStream(_json_plans(path))
    ),
    **dict.fromkeys((".ben", ".xben"), lambda path, _: PlanStream(_ben_plans(path))),
    ".bendl": lambda path, _: _open_bundle(path),
    ".npz": lambda path, _: _open_npz(path),
    **dict.fromkeys((".csv", ".tsv", ".csv.gz"), open_matrix),
}


def stream_of(path: Path, graph: Graph) -> PlanStream:
    """Open a file of plans with the reader that the ending of its name calls for."""
    if not path.is_file():
        raise InputError(f"cannot read {path}: there is no such file")
    if unzipped(path).name.endswith((RECORD, CHECKPOINT, STATISTICS)):
        raise InputError(f"{path} holds no plans, but notes on those beside it; leave it out")
    for ending, reader in READERS.items():
        if path.name.lower().endswith(ending):
            return reader(path, graph)
    raise InputError(
        f"cannot tell the format of {path}: its name must end in one of {', '.join(READERS)}"
    )

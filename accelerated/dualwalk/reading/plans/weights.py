"""Reading the weights of stored plans from the statistics beside their file.

BEN and CSV have no place for weights, so `smc` lists them there.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from ...errors import InputError, some
from ...files.names import RECORD, STATISTICS, beside, unzipped
from ...files.records import RunRecord
from ...graph.origin import Notation, Origin
from ..columns.numbers import read_numbers
from ..lookup import column, names_like
from ..tables.ids import repeats_in
from ..tables.matching import Table
from ..tables.sheets import read_sheet, table_of
from ..tables.text import opening_bytes
from .stored_plans import LIKE_A_WEIGHT, StoredPlan, read_weights, weight_field

NUMBER_NAMES = ("sample", "step")
ROUNDED = 1e-6  # Weights are written with a sum of 1. One that misses by more was changed.


def _number_of(plan: StoredPlan, place: int, listed: Mapping[int, float]) -> int:
    """Return the number under which a plan is listed, given its place in its file from 1."""
    if plan.number is not None:
        return plan.number
    return place - 1 if 0 in listed else place


def statistics_path(path: Path) -> Path | None:
    """Return the statistics beside a file of plans, if any. Either may have been gzipped."""
    names = (beside(path, STATISTICS), beside(unzipped(path), STATISTICS))
    return next(filter(Path.exists, (*names, beside(names[1], ".gz"))), None)


def _may_list_weights(statistics: Path, tallies: tuple[str, ...]) -> bool:
    """Whether a weight is named near the top. A chain's statistics are too long to read in vain."""
    words = re.findall(rb"[A-Za-z]\w*", opening_bytes(statistics).replace(b"\0", b""))
    return any(map(LIKE_A_WEIGHT.search, _other_than(tallies, map(bytes.decode, words))))


def _other_than(tallies: tuple[str, ...], names: Iterable[str]) -> list[str]:
    """Return the names that are not those of a tally in some district, as WEIGHT_1 may be."""
    prefixes = tuple(f"{tally}_" for tally in tallies)
    return [name for name in names if not name.startswith(prefixes)]


def _plan_numbers(table: Table, notation: Notation) -> list[int]:
    """Return the number of the plan that each row is about."""
    names = [name for wanted in NUMBER_NAMES for name in names_like(table.columns, wanted)]
    if not names:
        raise InputError(
            "it has no column sample, and its rows may have been sorted. Add one, with the place "
            "of each row's plan in its file, from 1"
        )
    name = names[0]
    # A spreadsheet may have put thousands marks in them, and never decimals.
    cells = [re.sub(r"(?<=\d)[.,'’\s](?=\d{3}\b)", "", cell) for cell in table.texts(name)]
    numbers = list(
        map(int, read_numbers(range(1, len(cells) + 1), name, cells, notation, rows="rows"))
    )
    if repeated := repeats_in(numbers):
        raise InputError(f"it has several rows for these plans: {some(repeated)}")
    return numbers


def _weights_in(table: Table, name: str, origin: Origin) -> dict[int, float]:
    notation = origin.decimal or table.notation
    if not (cells := column(table.columns, name)):
        raise InputError("it has no rows")
    numbers = _plan_numbers(table, notation)
    return dict(zip(numbers, read_weights(numbers, name, cells, notation), strict=True))


def _check_sum(path: Path, statistics: Path, total: float) -> None:
    """Refuse weights that have been changed since `smc` wrote them."""
    if abs(total - 1) > ROUNDED:
        raise InputError(
            f"the weights in {statistics} sum to {total:.7g}, and did to 1 when they were written. "
            "Rows are missing, or a spreadsheet has rounded them. Draw the run again, by "
            "resuming its command. If you changed them on purpose, remove "
            f"{beside(unzipped(path), RECORD)}"
        )


def listed_weights(path: Path, record: RunRecord | None, origin: Origin) -> dict[int, float] | None:
    """Return the weights in the statistics beside a file by each plan's number, or None.

    If the record says that the plans have weights, they are found or the file is refused.
    """
    are_needed = bool(record and record.command == "smc" and not record.settings.get("resampled"))
    if (statistics := statistics_path(path)) is None:
        if are_needed:
            missing = beside(unzipped(path), STATISTICS)
            raise InputError(
                f"the plans of {path} have weights, which are in {missing}; it is missing"
            )
        return None
    tallies = tuple(record.settings.get("tally") or ()) if record else ()
    if not (are_needed or _may_list_weights(statistics, tallies)):
        return None
    try:
        table = table_of(read_sheet(statistics, origin.encoding))
        name = weight_field("it", _other_than(tallies, table.columns))
        if not (are_needed or name):
            return None
        weights = _weights_in(table, name or "weight", origin)
    except InputError as error:
        raise InputError(
            f"the weights of the plans of {path} cannot be read from {statistics}: {error}"
        ) from None
    if are_needed:
        _check_sum(path, statistics, math.fsum(weights.values()))
    return weights


def with_weights(
    path: Path, plans: Iterator[StoredPlan], listed: Mapping[int, float]
) -> Iterator[StoredPlan]:
    """Give each of a file's plans the weight that is listed for it. There is at least one."""
    for place, plan in enumerate(plans, start=1):
        if (number := _number_of(plan, place, listed)) not in listed:
            raise InputError(
                f"{plan.place} has no weight: the statistics beside it have no row for {number:,}"
            )
        yield plan._replace(weight=listed[number])
    if place < len(listed) and plan.number is None:
        raise InputError(
            f"{path} has {place:,} plans, and its statistics {len(listed):,} weights, so which "
            "belong to them cannot be told. If its run was cut short, resume it. "
            "Otherwise keep a row for each plan, and number them in the column sample, from 1"
        )

"""Reading the weights of stored plans from the statistics beside their file.

BEN and CSV have no place for weights, so `smc` lists them there.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError, some
from ..graph.columns import name_in, names_like
from ..graph.ids import repeats_in
from ..graph.matching import Table
from ..graph.numbers import Notation, read_numbers
from ..graph.origin import Origin
from ..notes import note
from .names import STATISTICS, beside, unzipped
from .records import RunRecord
from .stored_plans import StoredPlan, read_weights
from .tables import read_sheet, table_of
from .text import opening_bytes

NUMBER_NAMES = ("sample", "step")
# Weights are written with a sum of 1. One that misses by more than the first was rounded, by more
# than the second too coarsely to use, and by more than the third was scaled on purpose.
ROUNDED, COARSELY_ROUNDED, SCALED = 1e-6, 0.01, 1


class ListedWeights(NamedTuple):
    """The weights in a file of statistics, by the number of each row's plan, or else by row."""

    by_number: dict[int, float]
    are_numbered: bool

    def number_of(self, plan: StoredPlan, place: int) -> int:
        """Return the number under which a plan is listed, given its place in its file from 1."""
        if self.are_numbered and plan.number is not None:
            return plan.number
        return place - 1 if 0 in self.by_number else place


def statistics_path(path: Path) -> Path | None:
    """Return the statistics beside a file of plans, if any. Either may have been gzipped."""
    names = (beside(path, STATISTICS), beside(unzipped(path), STATISTICS))
    return next(filter(Path.exists, (*names, beside(names[1], ".gz"))), None)


def _may_list_weights(statistics: Path) -> bool:
    """Whether the word stands near the top. A chain's statistics are too long to read in vain."""
    return bool(re.search(rb"(?i)\bweight\b", opening_bytes(statistics).replace(b"\0", b"")))


def _plan_numbers(table: Table, notation: Notation) -> list[int] | None:
    """Return the number of the plan that each row is about, or None if no column gives it."""
    names = [name for wanted in NUMBER_NAMES for name in names_like(table.columns, wanted)]
    if not names:
        text = f"{table.name} has no column sample, so its rows are taken in the order of the plans"
        note("weights", text, is_doubtful=True)
        return None
    name = names[0]
    # A spreadsheet may have put thousands marks in them, and never decimals.
    cells = [re.sub(r"(?<=\d)[.,'’\s](?=\d{3}\b)", "", cell) for cell in table.columns[name]]
    numbers = list(
        map(int, read_numbers(range(1, len(cells) + 1), name, cells, notation, rows="rows").numbers)
    )
    if repeated := repeats_in(numbers):
        raise InputError(f"it has several rows for these plans: {some(repeated)}")
    return numbers


def _weights_in(table: Table, origin: Origin) -> ListedWeights:
    name, notation = name_in(table.columns, "weight"), origin.decimal or table.notation
    if not (cells := table.columns[name]):
        raise InputError("it has no rows")
    numbers = _plan_numbers(table, notation)
    rows = numbers or range(1, len(cells) + 1)
    weights = read_weights(rows, name, cells, notation)
    return ListedWeights(dict(zip(rows, weights, strict=True)), numbers is not None)


def _check_sum(statistics: Path, total: float) -> None:
    """Note weights that have been changed since `smc` wrote them, or refuse them."""
    text = f"the weights in {statistics} sum to {total:.7g}, and did to 1 when they were written"
    if COARSELY_ROUNDED < abs(total - 1) <= SCALED:
        raise InputError(
            f"{text}. Rows are missing, or a spreadsheet has rounded them. Draw the run again, by "
            "its command with --resume"
        )
    if abs(total - 1) > ROUNDED:
        note("weights", f"{text}. If they were rounded, the figures may be off", is_doubtful=True)


def listed_weights(path: Path, record: RunRecord | None, origin: Origin) -> ListedWeights | None:
    """Return the weights in the statistics beside a file, or None if it has none.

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
    if not (are_needed or _may_list_weights(statistics)):
        return None
    try:
        table = table_of(read_sheet(statistics, origin.encoding))
        if not (are_needed or names_like(table.columns, "weight")):
            return None
        weights = _weights_in(table, origin)
    except InputError as error:
        raise InputError(
            f"the plans of {path} have weights, which cannot be read from {statistics}: {error}"
        ) from None
    if are_needed:
        _check_sum(statistics, math.fsum(weights.by_number.values()))
    return weights


def with_weights(
    path: Path, plans: Iterator[StoredPlan], listed: ListedWeights
) -> Iterator[StoredPlan]:
    """Give each of a file's plans the weight that is listed for it. There is at least one."""
    for place, plan in enumerate(plans, start=1):
        if (number := listed.number_of(plan, place)) not in listed.by_number:
            raise InputError(
                f"{plan.place} has no weight: the statistics beside it have no row for {number:,}"
            )
        yield plan._replace(weight=listed.by_number[number])
    if place < len(listed.by_number) and (plan.number is None or not listed.are_numbered):
        text = (
            f"{path} has {place:,} plans, and its statistics {len(listed.by_number):,} weights. "
            "The plans are taken to be the first, which is wrong if others were removed"
        )
        note("weights", text, is_doubtful=True)

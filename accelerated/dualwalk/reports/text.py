"""Writes a report as plain text, for the terminal and for `print`."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from .findings import SCOPE, conclusion, findings, headline, validity_text
from .model import JudgedPlan, Judgment
from .status import advice, cautions, status
from .table import ScoreRow, key_sentences, sections, topic_verdicts

MOST_BARS, LEAST_LABEL_WIDTH, TABLE_WIDTH = 12, 16, 100  # In characters.
BLOCKS, PLAN_MARK = " ▁▂▃▄▅▆▇█", "●"
SPECIAL = f"{BLOCKS}{PLAN_MARK}−–"
TO_ASCII = str.maketrans(SPECIAL, " __..::##o--") | {ord("±"): "+/-", 0xA0: " "}
MOST_PLANS_IN_TABLE = 9  # Each is marked by one digit.
GAP = "  "


class Layout(NamedTuple):
    """How the text is set out.

    Attributes:
        width: That of a line; or None to leave sentences unbroken.
        has_sentences: Whether a sentence on each score follows the table.
        is_ascii: Whether the table must do without `SPECIAL` characters.
    """

    width: int | None = None
    has_sentences: bool = True
    is_ascii: bool = False

    def wrapped(self, text: str, indent: int = 0) -> str:
        """Break a paragraph into lines, and indent all but the first."""
        if self.width is None:
            return text
        return textwrap.fill(
            text, self.width, subsequent_indent=" " * indent, break_on_hyphens=False
        )


def _picture(row: ScoreRow, marks: dict[int, str]) -> str:
    """Draw a row's histogram in blocks, and after a plan's bar its mark, which is by its index."""
    heights = row.bars.heights
    levels = np.ceil(heights / heights.max() * (len(BLOCKS) - 1)).astype(int)
    repeats = 2 if 2 * len(levels) <= MOST_BARS else 1
    picture = [BLOCKS[level] * repeats for level in levels]
    for index, mark in marks.items():
        picture[int(row.cells[index].place)] += mark
    return "".join(picture).center(MOST_BARS + len(marks))


def _columns_of(row: ScoreRow, plans: Sequence[int], are_several: bool) -> list[list[str]]:
    """Return the lines of each column of a row, after its label."""
    if not are_several:
        (cell,) = row.cells
        return [[cell.value], [_picture(row, {0: PLAN_MARK})], [cell.percentile], [cell.verdict]]
    marks = {index: str(place) for place, index in enumerate(plans, start=1)}
    cells = (row.cells[index] for index in plans)
    by_plan = ([f"{cell.value}, {cell.verdict}", cell.percentile] for cell in cells)
    return [[_picture(row, marks)], *by_plan]


def _table_lines(
    judgment: Judgment, table: dict[str, list[ScoreRow]], plans: Sequence[int], layout: Layout
) -> list[str]:
    """Set out the table for the plans with these indices. Labels are wrapped to make it fit."""
    are_several = len(judgment.plans) > 1
    header = [["Plan"], ["Ensemble"], ["Percentile"], ["Verdict"]]
    if are_several:
        names = (f"{place}: {judgment.plans[index].name}" for place, index in enumerate(plans, 1))
        header = [
            ["Ensemble"],
            *([*textwrap.wrap(name, 24), "and its percentile"] for name in names),
        ]
    entries = [("Score", header)]  # The title of a section has no columns.
    for title, rows in table.items():
        entries.append((title, []))
        entries += (
            (f"  {row.label} {row.sign}", _columns_of(row, plans, are_several)) for row in rows
        )
    if layout.is_ascii:
        for _, columns in entries:
            columns[:] = ([line.translate(TO_ASCII) for line in lines] for lines in columns)
    by_column = zip(*(columns for _, columns in entries if columns), strict=True)
    widths = [max(len(line) for lines in column for line in lines) for column in by_column]
    room = (layout.width or TABLE_WIDTH) - sum(widths) - len(GAP) * len(widths)
    longest = max(len(label.rstrip()) for label, columns in entries if columns)
    widths.insert(0, min(longest, max(LEAST_LABEL_WIDTH, room)))
    to_the_right = () if are_several else (1, 3)
    lines = []
    for label, columns in entries:
        if not columns:
            lines.append(layout.wrapped(label))
            continue
        labels = textwrap.wrap(label, widths[0], subsequent_indent="    ")
        for texts in zip_longest(labels, *columns, fillvalue=""):
            padded = (
                text.rjust(width) if column in to_the_right else text.ljust(width)
                for column, (text, width) in enumerate(zip(texts, widths, strict=True))
            )
            lines.append(GAP.join(padded).rstrip())
    return lines


def _tables(judgment: Judgment, layout: Layout) -> Iterator[str]:
    """Yield the lines of one table, or of several if the plans do not fit side by side."""
    table, left = sections(judgment, MOST_BARS), range(len(judgment.plans))
    while left:
        for count in range(min(len(left), MOST_PLANS_IN_TABLE), 0, -1):
            lines = _table_lines(judgment, table, left[:count], layout)
            if max(map(len, lines)) <= (layout.width or TABLE_WIDTH):
                break
        yield from ["", *lines]
        left = left[count:]
    marks = "A digit" if len(judgment.plans) > 1 else "The dot"
    key, *footnotes = key_sentences(judgment, table)
    yield from ["", *map(layout.wrapped, [f"{key} {marks} follows the plan's bar.", *footnotes])]


def _verdict_lines(judgment: Judgment, plan: JudgedPlan, layout: Layout) -> Iterator[str]:
    yield from ["", layout.wrapped(conclusion(judgment, plan))]
    for topic, verdict, evidence in topic_verdicts(plan):
        lead = f"  {topic:<10}{verdict:<12}"
        yield layout.wrapped(lead + evidence, len(lead))
    if plan.faults and not layout.has_sentences:
        yield layout.wrapped(validity_text(plan))


def report_text(judgment: Judgment, layout: Layout) -> str:
    """Return the status, the verdicts, the table and perhaps the sentences."""
    opening = "Converged" if judgment.converged else "NOT CONVERGED"
    lines = [layout.wrapped(f"{opening}. {status(judgment)}")]
    lines += (layout.wrapped(f"- {sentence}", 2) for sentence in advice(judgment))
    lines += (layout.wrapped(f"Caution. {sentence}") for sentence in cautions(judgment))
    for plan in judgment.plans:
        lines += _verdict_lines(judgment, plan, layout)
    lines += _tables(judgment, layout)
    for plan in judgment.plans if layout.has_sentences else ():
        lines += ["", layout.wrapped(headline(judgment, plan)), layout.wrapped(validity_text(plan))]
        lines += (layout.wrapped(f"- {sentence}", 2) for sentence in findings(judgment, plan))
    return "\n".join([*lines, "", layout.wrapped(SCOPE)])

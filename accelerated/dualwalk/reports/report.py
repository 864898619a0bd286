"""Defines `Report`, which `judge` returns, and which prints, displays and saves a judgment."""

import html
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..analysis.comparison import Statistic
from ..analysis.subjects import Topic
from ..files.names import REPORT_SUFFIXES, format_of
from ..reading.graph_files import File
from ..writers.disk import replacing
from .document import document
from .model import JudgedPlan, Judgment
from .page import page
from .text import Layout, report_text


class Report:
    """What `judge` found. A notebook shows it as a page, and `print` as a table and sentences.

    Only `judge` makes one.

    Attributes:
        converged: Whether the ensemble passed its checks. If not, every figure is provisional.
        statistics: The first plan's `Statistic` for each score, by name.
        verdicts: The first plan's `Statistic` for each of "partisan", "groups" and "shape" that was
            scored: how far out it is on those scores taken together.
        plans: A `JudgedPlan` for each plan, in order.
        seed: The seed given, or the one that was drawn. For stored plans it is the seed in their
            records, or None if they have none or differ.
    """

    def __init__(self, judgment: Judgment) -> None:
        self._judgment = judgment
        self.converged = judgment.converged
        self.statistics: Mapping[str, Statistic] = judgment.plans[0].statistics
        self.plans: tuple[JudgedPlan, ...] = tuple(judgment.plans)
        self.seed = judgment.source.seed

    @property
    def verdicts(self) -> Mapping[Topic, Statistic]:
        return self.plans[0].verdicts

    def to_dict(self) -> dict[str, Any]:
        """Return the contents of the JSON report, with None for any NaN or infinity."""
        return document(self._judgment)

    def to_html(self) -> str:
        """Return the report as one self-contained page of HTML. It needs the `plot` extra."""
        return page(self._judgment)

    def save(self, path: File) -> None:
        """Write the report to a file, replacing any that exists.

        Args:
            path: The file. Its name must end in .html for the page, which needs the `plot` extra,
                or in .json.

        Raises:
            InputError: If the name has another ending.
            OSError: If the file cannot be written.
        """
        path = Path(path)
        is_page = format_of(path, REPORT_SUFFIXES) == ".html"
        text = self.to_html() if is_page else json.dumps(self.to_dict(), indent=1) + "\n"
        with replacing(path) as file:
            file.write(text.encode(errors="backslashreplace"))

    def __repr__(self) -> str:
        return report_text(self._judgment, Layout())

    def _repr_html_(self) -> str:
        """Return the page in an iframe, so that its styles and the notebook's stay apart."""
        return (
            '<iframe title="dualwalk report" sandbox style="width:100%;height:48rem;border:0" '
            f'srcdoc="{html.escape(self.to_html())}"></iframe>'
        )

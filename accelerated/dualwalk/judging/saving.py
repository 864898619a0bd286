"""Saving a round as a file for each chain or run, and taking it up again.

The files hold just the plans that a report uses, so each round replaces them. A record vouches for
its file by a hash. If any does not, the same plans are drawn again from the start.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ..ensembles.plans import district_bounds
from ..ensembles.tallies import read_tallies
from ..errors import InputError, some
from ..files.ensembles import read_ensemble, record_of
from ..files.names import (
    PLAN_SUFFIXES,
    RECORD,
    beside,
    companions,
    format_of,
    numbered_path,
    numbered_paths,
)
from ..files.records import file_hash
from ..graph.model import digest
from ..notes import Note, note, unheard
from ..progress import progress_of
from ..writers.claims import check_absent, check_writable, locked
from ..writers.disk import writing
from ..writers.plan_files import PlanFile
from ..writers.records import Replaced, run_record, set_aside, tally_hashes, write_beside
from .chains import kept_by
from .rounds import Order, Round, Strand, strand_of, unpacked
from .runs import particle_counts

PLANS_AT_ONCE = 64
# What it is about the earlier request that a setting's change shows.
CAUSES = {
    "seed": "another --seed",
    "sampler": "another --sampler",
    "districts": "another number of districts",
    "least_weight": "another --epsilon",
    "greatest_weight": "another --epsilon",
    "counties": "other --counties",
    "hinges": "other hinges",
    "tally": "other values in a hinge's columns",
    "chains": "another number of --chains",
    "watched": "other --votes or another --group, which decide when it stops; to judge it on other "
    "columns, give its files to --ensemble",
}


def _settings(order: Order) -> dict[str, Any]:
    """All that decides the plans, and with `effective` when the drawing stops."""
    card = order.card
    least, greatest = district_bounds(card.graph, card.districts, order.epsilon)
    with unheard():
        shaped = read_tallies(card.graph, order.hinges.columns)
    return {
        "seed": order.seed,
        "sampler": order.sampler,
        "districts": list(range(card.districts)),
        "least_weight": least,
        "greatest_weight": greatest,
        "counties": order.counties and digest(order.counties.of_node),
        "hinges": [own._asdict() for own in order.hinges],
        "tally": tally_hashes(shaped),
        "chains": order.chains if order.sampler == "chain" else None,
        "watched": [list(tally_hashes(own).values()) for own in (card.votes, card.group)],
    }


def saved_seed(path: Path) -> int | None:
    record = record_of(numbered_path(path, 0))
    return record["settings"].get("seed") if record else None


def _is_saved(path: Path) -> bool:
    with suppress(InputError):
        return (record_of(path) or {}).get("command") == "judge"
    return False


def _spacing(order: Order, size: int) -> int:
    return kept_by(order, size).step if order.sampler == "chain" else 1


class Store:
    """`counties` names those of the order, for the record."""

    def __init__(
        self, path: Path, order: Order, counties: Sequence[str], notes: Sequence[Note]
    ) -> None:
        self.path, self.order, self.held = path, order, list[Round]()
        asked = {"epsilon": str(order.epsilon), "counties": counties, "effective": order.effective}
        entries = [own._asdict() for own in notes]
        self._record = {
            **run_record("judge", order.card.graph, _settings(order), entries),
            "asked": asked,
        }
        self._replaced, self._written = list[Replaced](), set[Path]()

    @contextmanager
    def claimed(self, *, resume: bool, overwrite: bool) -> Iterator[None]:
        format_of(self.path, PLAN_SUFFIXES)
        first, paths = numbered_path(self.path, 0), numbered_paths(self.path)
        check_writable((file for path in (first, *paths) for file in companions(path)), ())
        with locked(first):
            for path in paths:
                is_ours = _is_saved(path)
                if not (overwrite or (resume and is_ours)):
                    check_absent(
                        companions(path), ", or go on with its run with --resume" * is_ours
                    )
            yield

    def _check_same(self, path: Path, record: Mapping[str, Any]) -> Mapping[str, Any]:
        """What the record says was drawn, if it is of this same order."""
        lead, ours = f"cannot resume {path}", self._record
        if any(record["graph"].get(key) != ours["graph"][key] for key in ("sha256", "nodes")):
            raise InputError(f"{lead}: it was not drawn on this graph, with these populations")
        for name, value in ours["settings"].items():
            if record["settings"].get(name) != value:
                raise InputError(f"{lead}: it was drawn with {CAUSES[name]}")
        try:
            drawn = {
                key: record["drawn"][key] for key in ("size", "count", "spacing", "sha256", "last")
            }
            is_longer, effective = (
                drawn["size"] > self.order.most,
                int(record["asked"]["effective"]),
            )
        except (LookupError, TypeError, ValueError):
            raise InputError(f"{lead}: its record {beside(path, RECORD)} is damaged") from None
        if is_longer:
            raise InputError(
                f"{lead}: it has reached {drawn['size']:,}, more than --max-steps allows"
            )
        if effective > self.order.effective:
            raise InputError(
                f"{lead}: it was drawn for --effective {effective}; ask for as many or more"
            )
        return drawn

    def _hindrance(self, paths: Sequence[Path], drawn: Sequence[Mapping[str, Any]]) -> str | None:
        size = drawn[0]["size"]
        if any(
            (own["size"], own["count"]) != (size, len(paths))
            or not path.exists()
            or own["sha256"] != file_hash(path)
            for path, own in zip(paths, drawn, strict=True)
        ):
            return "are not whole"
        is_on_schedule = self.order.sampler == "chain" or size in particle_counts(self.order.most)
        is_alike = is_on_schedule and drawn[0]["spacing"] == _spacing(self.order, size)
        return None if is_alike else "are fewer than this request keeps"

    def _strand(self, path: Path, last: Sequence[int] | None) -> Strand:
        with unheard():
            strand = strand_of(self.order, read_ensemble(path, self.order.card.graph))
        return strand._replace(last=None if last is None else np.array(last))

    def resume(self) -> Round | None:
        """None is the start."""
        if not (paths := list(filter(_is_saved, numbered_paths(self.path)))):
            text = (
                f"nothing is saved in {numbered_path(self.path, 0)}, so it is drawn from the start"
            )
            note("resumed", text, is_doubtful=True)
            return None
        drawn = [self._check_same(path, record_of(path) or {}) for path in paths]
        if hindrance := self._hindrance(paths, drawn):
            text = f"the saved plans {hindrance}, so they are drawn again from the start"
            note("resumed", text, is_doubtful=True)
            return None
        with progress_of("reading the saved plans"):
            strands = tuple(
                self._strand(path, own["last"]) for path, own in zip(paths, drawn, strict=True)
            )
        self._written, self.held = set(paths), [Round(self.order, drawn[0]["size"], strands)]
        return self.held[0]

    def _write(self, path: Path, now: Round, index: int) -> None:
        card, strand = self.order.card, now.strands[index]
        file, plans = (
            PlanFile(path, card.graph.nodes, range(card.districts)),
            unpacked(strand.plans),
        )
        while batch := list(islice(plans, PLANS_AT_ONCE)):
            file.write(np.array(batch), np.arange(len(batch)))
        file.journal.sync()
        file.finish()
        drawn = {
            "index": index,
            "count": len(now.strands),
            "size": now.size,
            "spacing": _spacing(self.order, now.size),
            "sha256": file_hash(path),
            "last": None if strand.last is None else strand.last.tolist(),
        }
        write_beside(path, RECORD, {**self._record, "drawn": drawn})

    def _make_way(self, paths: Sequence[Path]) -> None:
        """Another run's files go aside, and those of an earlier round that are too many go."""
        for path in numbered_paths(self.path):
            if path not in self._written and (path in paths or _is_saved(path)):
                self._replaced += filter(None, [set_aside(path)])
            elif path in self._written and path not in paths:
                for file in companions(path):
                    file.unlink(missing_ok=True)
        self._written = set(paths)

    def save(self, now: Round) -> None:
        """All are written before any takes the place of an older one."""
        if any(own.strands is now.strands for own in self.held):
            return
        paths = [numbered_path(self.path, index) for index in range(len(now.strands))]
        with (
            writing(self.path),
            progress_of("saving the plans"),
            TemporaryDirectory(prefix=f".{self.path.name}.", dir=self.path.parent) as folder,
        ):
            for index, path in enumerate(paths):
                self._write(Path(folder, path.name), now, index)
            self._make_way(paths)
            for path in paths:
                for file in (beside(path, RECORD), path):
                    Path(folder, file.name).replace(file)
        self.held = [now]

    def finish(self, *, is_complete: bool) -> None:
        """Files that were replaced stay aside, unless the new ensemble ran to its end."""
        if self.held:
            last = numbered_path(self.path, len(self.held[0].strands) - 1)
            note("saved", f"{numbered_path(self.path, 0)} to {last}")
            if others := [own for own in numbered_paths(self.path) if own not in self._written]:
                note(
                    "other files",
                    f"{some(others)}: left as they were, and no part of this ensemble",
                    is_doubtful=True,
                )
        for own in self._replaced:
            if is_complete:
                own.discard()
            else:
                note("kept", f"the earlier {own.files[0].name} in {own.folder}", is_doubtful=True)

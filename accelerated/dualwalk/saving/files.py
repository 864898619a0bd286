"""Saving an ensemble as a file for each chain or run, and resuming it.

The files hold just the plans that a report uses, so each round replaces them. A record vouches for
its file by a hash. If any does not, the same plans are drawn again from the start.
"""

import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from attrs import evolve

from ..analysis.examples import unpacked
from ..chains.ties import are_ties_of
from ..district_statistics.tallies import column_hash
from ..drawing.chains import kept_by
from ..drawing.rounds import Round
from ..drawing.runs import Runs
from ..drawing.scored_plans import ScoredPlans, scored
from ..drawing.settings import DrawSettings
from ..errors import InputError, OutputError, some
from ..files.names import (
    PLAN_SUFFIXES,
    RECORD,
    beside,
    companions,
    format_of,
    numbered_path,
    numbered_paths,
)
from ..files.records import Asked, Drawn, RunRecord, Settings, file_hash, read_record
from ..graph.model import origin_of
from ..graph.origin import repair_advice
from ..notes import Note, note
from ..options import option
from ..problems.recording import settings_of
from ..progress import progress_of
from ..reading.plans.ensembles import read_ensemble
from ..reports.wording import SAMPLER_NAMES, extent_text
from ..writers.claims import Claim, claimed
from ..writers.disk import writing
from ..writers.outputs import Outputs
from ..writers.plan_files import PlanFile
from ..writers.records import check_resumable, run_record, settings_in_full, write_record
from . import history
from .resuming import SavedFile, restored, why_not_as_unbroken

PLANS_AT_ONCE = 64
NOT_SAVED = "not saved"  # The topic of the note that is left if the last round could not be.


def _record(settings: DrawSettings, notes: Sequence[Note]) -> RunRecord:
    """Return the record of all that decides the plans, and when the drawing stops."""
    problem, card = settings.problem, settings.card
    recorded: Settings = {
        "seed": settings.seed,
        "sampler": settings.sampler,
        **settings_of(problem),
        "chains": settings.chains,
        "region_choice": settings.region_choice,
        "watched": [
            [column_hash(values) for columns in pairs for values in columns.values()]
            for pairs in (card.elections, card.groups)
        ],
    }
    asked = Asked(
        epsilon=str(problem.epsilon),
        counties=problem.counties.source if problem.counties else (),
        effective=settings.limits.effective,
    )
    return run_record("judge", problem.graph, recorded, [entry._asdict() for entry in notes], asked)


def _saved_record(path: Path) -> RunRecord | None:
    """Return the record beside a file, if it is sound and shows that `judge` saved the file."""
    with suppress(InputError):
        if (record := read_record(path)) and record.command == "judge":
            return record
    return None


def with_saved_choices(settings: DrawSettings, path: Path) -> DrawSettings:
    """Return the settings with the saved plans' choice of regions, and sampler if none is named."""
    if (record := _saved_record(numbered_path(path, 0))) is None:
        return settings
    saved, past = settings_in_full(record), history.history_of(record)
    if past is None or past.is_inherited:
        note(
            "resumed",
            "an earlier release began these plans, and they go on by its sampler. To repeat this "
            f"report, resume them again or give their files to {option('ensemble')}",
        )
    if settings.sampler == "auto" and saved.get("sampler") in SAMPLER_NAMES:
        settings = evolve(settings, sampler=saved["sampler"])
    if saved["region_choice"] == "seats":
        note("resumed", "the runs go on choosing regions by their seats")
        settings = evolve(settings, region_choice="seats")
    return settings


def _are_whole(files: Mapping[Path, Drawn]) -> bool:
    """Whether these are all the files of one round, each as it was written."""
    first = next(iter(files.values()))
    return all(
        (drawn.index, drawn.count, drawn.history) == (index, len(files), first.history)
        and (drawn.history or drawn.size == first.size)
        and path.exists()
        and drawn.sha256 == file_hash(path)
        for index, (path, drawn) in enumerate(files.items())
    )


def _draft_prefix(path: Path) -> str:
    """Return how the name begins of a folder in which a round is written before it is moved."""
    return f".{path.name}."


def _clear_drafts(path: Path) -> None:
    """Delete any such folder that a killed save has left, if it holds only that save's files."""
    pattern = re.compile(rf"{re.escape(_draft_prefix(path))}[a-z0-9_]{{8}}")
    with suppress(OSError):
        for folder in path.parent.iterdir():
            is_draft = pattern.fullmatch(folder.name) and folder.is_dir()
            if is_draft and all(f"{path.stem}-" in file.name for file in folder.iterdir()):
                shutil.rmtree(folder)


class SavedEnsemble:
    """The files of `--save`: for "plans.ben", those are plans-0.ben, plans-1.ben and so on."""

    def __init__(self, path: Path, settings: DrawSettings, notes: Sequence[Note]) -> None:
        self._path, self._settings, self._record = path, settings, _record(settings, notes)
        self._outputs, self._written = Outputs(), set[Path]()
        self._on_disk: Round | None = None
        self._is_inherited = False
        self._is_outdated = False  # Whether the files lack what the other sampler says of them.

    @contextmanager
    def claimed(self, *, resume: bool, overwrite: bool) -> Iterator[None]:
        """Claim the first file, and any others that exist. One lock serves for all."""
        format_of(self._path, PLAN_SUFFIXES)
        first, claims = numbered_path(self._path, 0), []
        for path in dict.fromkeys([first, *numbered_paths(self._path)]):
            is_ours = _saved_record(path) is not None
            may_exist = overwrite or (resume and is_ours)
            claims.append(Claim(companions(path), may_exist, is_ours, is_locked=path == first))
        with claimed(claims):
            _clear_drafts(self._path)
            yield

    def _check_resumable(self, path: Path, earlier: RunRecord) -> None:
        """Refuse a record that these settings cannot resume."""
        lead, drawn, limits = f"cannot resume {path}", earlier.drawn, self._settings.limits
        if earlier.settings.get("chains") is None:  # Runs that were saved with no chains.
            earlier = evolve(
                earlier, settings={**earlier.settings, "chains": self._settings.chains}
            )
        advice = repair_advice(origin_of(self._settings.problem.graph))
        check_resumable(path, earlier, self._record, advice)
        effective, sampler = earlier.asked.get("effective"), str(history.sampler_of(earlier))
        if not (drawn and self._is_complete(drawn, sampler) and effective):
            raise InputError(f"{lead}: its record {beside(path, RECORD)} is damaged")
        if drawn.size > limits.size_of(sampler):
            raise InputError(
                f"{lead}: it has reached {drawn.size:,}, more than {option('max_steps')} allows"
            )
        if effective > limits.effective:
            raise InputError(
                f"{lead}: it was drawn for {option('effective', effective)}; ask for as many or "
                "more"
            )

    def _is_complete(self, drawn: Drawn, sampler: str) -> bool:
        can_go_on = sampler == "smc" or (
            drawn.last and are_ties_of(self._settings.problem, drawn.last, drawn.ties)
        )
        return all((drawn.count, drawn.size, drawn.spacing, drawn.sha256, can_go_on))

    def _read(self, path: Path, drawn: Drawn) -> ScoredPlans:
        sample = scored(self._settings, read_ensemble(path, self._settings.problem.graph))
        last = None if drawn.last is None else np.array(drawn.last)
        return sample._replace(last=last, ties=tuple(drawn.ties))

    def resume(self) -> Round | None:
        """Return the saved round, or None, with a note, if the drawing must begin at the start."""
        records = {
            path: record for path in numbered_paths(self._path) if (record := _saved_record(path))
        }
        for path, record in records.items():
            self._check_resumable(path, record)
        if not records:
            first = numbered_path(self._path, 0)
            text = f"nothing is saved in {first}, so it is drawn from the start"
            note("resumed", text, is_doubtful=True)
            return None
        first_record = next(iter(records.values()))
        files = {path: record.drawn for path, record in records.items() if record.drawn}
        cause: str | None = "are not whole"
        if _are_whole(files):
            cause = why_not_as_unbroken(self._settings, first_record)
        if cause:
            text = f"the saved plans {cause}, so they are drawn again from the start"
            note("resumed", text, is_doubtful=True)
            return None
        with progress_of("reading the saved plans"):
            saved = [SavedFile(records[path], self._read(path, files[path])) for path in files]
        past = history.history_of(first_record)
        self._written, self._is_inherited = set(files), past is None or past.is_inherited
        now = restored(self._settings, saved)
        self._on_disk, self._is_outdated = now, past is None
        return now

    def _write(self, path: Path, now: Round, index: int) -> None:
        """Write one chain or run of a round's leader, and its record."""
        problem, leader = self._settings.problem, now.leader
        sample = leader.samples[index]
        file = PlanFile(path, problem.graph.nodes, range(problem.districts))
        plans = unpacked(sample.plans)
        while batch := list(islice(plans, PLANS_AT_ONCE)):
            file.write(np.array(batch), np.arange(len(batch)))
        file.journal.sync()
        file.finish()
        drawn = Drawn(
            index=index,
            count=len(leader.samples),
            size=leader.sizes[index] if isinstance(leader, Runs) else leader.size,
            spacing=1 if isinstance(leader, Runs) else kept_by(self._settings, leader.size).step,
            sha256=file_hash(path),
            last=None if sample.last is None else sample.last.tolist(),
            ties=sample.ties,
            history=history.as_json(now, is_inherited=self._is_inherited),
        )
        if isinstance(leader, Runs) and leader.summaries:
            _, log_weight, least_stage_size, work = leader.summaries[index]
            shares = leader.draws.run_weights / leader.draws.run_weights.sum()
            drawn = drawn._replace(
                log_weight=log_weight,
                least_stage_size=least_stage_size,
                work=work,
                plan_weight=float(shares[index]) / len(sample.plans),
            )
        write_record(path, evolve(self._record, drawn=drawn))

    def _make_way(self, paths: Sequence[Path]) -> None:
        """Move another run's files aside, and delete any surplus of this run's earlier round."""
        for path in numbered_paths(self._path):
            if path not in self._written and (path in paths or _saved_record(path)):
                self._outputs.make_way([path])
            elif path in self._written and path not in paths:
                for file in companions(path):
                    file.unlink(missing_ok=True)
        self._written = set(paths)

    def save(self, now: Round) -> None:
        """Save a round. All its files are written before any takes the place of an older one."""
        if self._on_disk is now and not self._is_outdated:
            return
        paths = [numbered_path(self._path, index) for index in range(len(now.leader.samples))]
        with (
            writing(self._path),
            progress_of("saving the plans"),
            TemporaryDirectory(prefix=_draft_prefix(self._path), dir=self._path.parent) as folder,
        ):
            for index, path in enumerate(paths):
                self._write(Path(folder, path.name), now, index)
            self._on_disk = None  # Until every file is in its place.
            self._make_way(paths)
            for path in paths:
                for file in (beside(path, RECORD), path):
                    Path(folder, file.name).replace(file)
        self._on_disk, self._is_outdated = now, False

    def finish(self, failure: OutputError | None, *, is_complete: bool) -> None:
        """Note what the files hold, given the failure of the last save, if it failed.

        Replaced files stay aside, unless the drawing ran to its end and was saved.
        """
        names = holding = ""
        if self._on_disk:
            leader = self._on_disk.leader
            last = numbered_path(self._path, len(leader.samples) - 1)
            names = f"{numbered_path(self._path, 0)} to {last}"
            extent = extent_text(leader.name, len(leader.samples), leader.size)
            holding = f". {names} still hold the earlier {extent}"
        if failure:
            note(NOT_SAVED, f"{failure}{holding}", is_doubtful=True)
        else:
            note("saved", names)
            if others := [path for path in numbered_paths(self._path) if path not in self._written]:
                text = f"{some(others)}: left as they were, and no part of this ensemble"
                note("other files", text, is_doubtful=True)
        if is_complete and not failure:
            self._outputs.discard_replaced()
        for earlier in self._outputs.replaced:
            text = f"the earlier {earlier.files[0].name} in {earlier.folder}"
            note("kept", text, is_doubtful=True)

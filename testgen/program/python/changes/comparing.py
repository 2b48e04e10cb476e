"""The job of `--compare` for one module: search both versions, and confirm what differs."""

import ast
import contextlib
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from testgen.core.deadline import Deadline
from testgen.errors import InputError
from testgen.formats.source import read_source
from testgen.program.python.analysis.outline import Outline
from testgen.program.python.changes.findings import Change, Comparison, Difference
from testgen.program.python.changes.revisions import copy_as_it_is
from testgen.program.python.changes.telling import told
from testgen.program.python.model.cases import Case
from testgen.program.python.model.conduct import contrast
from testgen.program.python.runtime.comparisons import (
    Compared,
    Conduct,
    FindDifferences,
    Observe,
    Suspect,
)
from testgen.program.python.runtime.messages import Edit, Suggest
from testgen.program.python.suite.outcome import Module, Settings
from testgen.program.python.suite.replays import Replays
from testgen.program.python.suite.searching import Searcher
from testgen.program.python.suite.workers import CannotImport, WorkerLost, WorkerPool
from testgen.program.python.symbolic.guide import Guide

_TURN_SECONDS = 3.0
_PATIENCE = 40  # turns in which no run takes a new way through the change
_TURNS_AFTER_A_FIND = 6  # to look for differences in other functions
_DOUBTS = 3  # differences of one operation that may fail to be confirmed
_IMPORTS_TO_FINISH = 4
_SECONDS_TO_FINISH = 1.5
_GRACE_SECONDS = 2.0
_SOLVING = 0.05  # of the time, for each version


def compare(
    module: Module, source: str, settings: Settings, change: Change, stop: Deadline | None = None
) -> Comparison:
    """Stopping `stop` ends the search early."""
    if change.was is None or not change.was.affected:
        return Comparison(change.revision.name, is_new=change.was is None)
    clock = Deadline(settings.time_limit, within=stop)
    with contextlib.ExitStack() as stack:
        pool = stack.enter_context(WorkerPool(module, _guided(settings, change.now), source))
        try:
            now = _Version(pool, change.now, stop, is_plain=False)
        except CannotImport as failure:
            raise failure.plain() from None
        try:
            is_plain = not (now.replays.pins or now.replays.imported.depends_on_machine)
            earlier = stack.enter_context(_earlier(pool, change))
            was = _Version(earlier, change.was, stop, is_plain=is_plain)
            was.wait()
        except InputError as error:
            cause = f"at {change.revision.name}, {error.cause}"
            remedy = "Choose a revision that works with the packages installed here."
            raise InputError(cause, remedy, pool.place) from None
        now.wait()
        return _Duel(was, now, clock).run(change.revision.name)


def _guided(settings: Settings, edit: Edit) -> Settings:
    guidance = settings.guidance._replace(functions=edit.affected, edit=edit)
    return replace(settings, guidance=guidance, companions=())


def _earlier(pool: WorkerPool, change: Change) -> WorkerPool:
    """The workers of the revision's own copy of the project."""
    assert change.was
    module, root = pool.module, pool.module.root.resolve()
    project = pool.project if root.is_relative_to(pool.project) else root
    folder = pool.folder / "revision" / project.name

    def moved(path: Path) -> Path:
        return folder / path.resolve().relative_to(project)

    change.revision.copy(project, root / module.name.partition(".")[0], folder)
    private = {Path(f): is_masked for f, is_masked in pool.secrets.files.items()}
    private = {file: masked for file, masked in private.items() if file.is_relative_to(project)}
    for file in private:
        copy_as_it_is(file, moved(file))
    copy = Module(module.name, moved(module.path), moved(root))
    settings = replace(_guided(pool.settings, change.was), destination=None)
    earlier = WorkerPool(copy, settings, read_source(copy.path).text, folder)
    earlier.secrets.files = {str(moved(file)): masked for file, masked in private.items()}
    earlier.needs_examples = False  # one may name what this revision lacks
    return earlier


class _Version:
    """One side of the comparison."""

    def __init__(
        self, pool: WorkerPool, edit: Edit, stop: Deadline | None, *, is_plain: bool
    ) -> None:
        """If its import `is_plain`, it takes nothing from the machine, and the search can begin."""
        self.pool, self.edit, self._stop, self._is_plain = pool, edit, stop, is_plain
        self.searcher = Searcher(pool, () if is_plain else self.replays.pins)
        self.searcher.start()
        self.witnesses: list[Case] = []

    @cached_property
    def replays(self) -> Replays:
        return Replays(self.pool, None, ()) if self._is_plain else Replays(self.pool, self._stop)

    def wait(self) -> None:
        try:
            self.searcher.hired()
        except WorkerLost as lost:
            raise self.pool.import_failure(lost) from None

    def observed(self, request: Observe, until: Deadline) -> list[Conduct]:
        answers: list[Conduct] = []
        try:
            answers.extend(self.searcher.hired().ask(request, until))
        except WorkerLost as lost:
            self.searcher.note_loss(lost, is_to_blame=not until.expired)
        return answers

    def solve(self, deadline: Deadline) -> None:
        """Have z3 propose numbers for the paths of the changed functions."""
        guide = Guide(self.pool.source, "edge", self.edit.touched)
        calls = tuple((name, dict(given)) for name, given in guide.suggestions((), (), deadline))
        try:
            list(self.searcher.hired().ask(Suggest(calls)))
        except WorkerLost as lost:
            self.searcher.note_loss(lost, is_to_blame=True)

    def changed_lines(self, witnesses: list[Case]) -> tuple[list[int], list[int]]:
        """All of them, and those that no compared call has run."""
        owners = Outline(ast.parse(self.pool.source)).owners()
        lines = self.edit.lines
        changed = {n for n in lines if n not in owners or owners[n] in self.edit.affected}
        if not changed:
            return [], []
        traces = (replay.arcs for replay in self.replays.traced(witnesses))
        ran = {line for _, line in self.replays.imported.arcs.union(*traces)}
        return sorted(changed), sorted(n for n in changed if ran.isdisjoint(range(n, lines[n] + 1)))


class _Duel:
    """The versions take turns at searching, and each runs what the other finds."""

    def __init__(self, was: _Version, now: _Version, clock: Deadline) -> None:
        self._was, self._now, self._clock = was, now, clock
        self._differences: dict[str, Difference] = {}
        self._accidents: dict[str, int] = {}
        self._doubts: list[str] = []
        self._calls = self._one_sided = 0

    def run(self, revision: str) -> Comparison:
        was, now = self._was, self._now
        to_finish = _SECONDS_TO_FINISH + _IMPORTS_TO_FINISH * now.replays.import_seconds
        searching = self._clock.reserving(to_finish, at_most=0.3)
        turn, last = 0, _PATIENCE * now.searcher.scale
        while turn < last and (turn < 2 or not searching.expired):
            version, other = (was, now) if turn % 2 else (now, was)
            if turn in (2, 3):
                version.solve(searching.share(_SOLVING))
            found = len(self._differences)
            if self._take_turn(version, other, searching) and not found:
                last = turn + _PATIENCE * now.searcher.scale
            if len(self._differences) > found:
                last = turn + _TURNS_AFTER_A_FIND
            turn += 1
        witnesses = [*was.witnesses, *now.witnesses]
        (removed, missed_then), (added, missed) = (v.changed_lines(witnesses) for v in (was, now))
        return Comparison(
            revision,
            differences=tuple(self._differences.values()),
            calls=self._calls,
            one_sided=self._one_sided,
            unrepeatable=tuple(sorted(set(self._doubts) - self._differences.keys())),
            changed_lines=len(removed) + len(added),
            missed_lines=tuple(missed),
            missed_old_lines=tuple(missed_then),
            cut_short=turn < last,
            has_changed=True,
        )

    def _take_turn(self, version: _Version, other: _Version, deadline: Deadline) -> bool:
        """True if it made progress."""
        doubted = (name for name in self._doubts if self._doubts.count(name) >= _DOUBTS)
        seconds = max(min(_TURN_SECONDS * version.searcher.scale, deadline.remaining), 0.2)
        settled = self._accidents | dict.fromkeys(doubted, 0)
        request = FindDifferences(version is self._was, settled, seconds)
        is_progress, suspects = False, []
        for answer in self._answers(version, other, request, deadline.with_grace(_GRACE_SECONDS)):
            if isinstance(answer, Suspect):
                suspects.append(answer)
            else:
                self._calls += answer.calls
                self._one_sided += answer.one_sided
                version.witnesses += answer.witnesses
                is_progress |= answer.is_progress
        self._confirm(suspects)
        return is_progress

    @staticmethod
    def _answers(
        version: _Version, other: _Version, request: FindDifferences, until: Deadline
    ) -> Iterator[Compared | Suspect]:
        try:
            worker = version.searcher.hired()
            for answer in worker.ask(request, until):
                if isinstance(answer, Observe):
                    worker.reply(other.observed(answer, until))
                else:
                    yield answer
        except WorkerLost as lost:
            version.searcher.note_loss(lost, is_to_blame=not until.expired)

    def _confirm(self, suspects: list[Suspect]) -> None:
        """On the untouched modules, in processes with other clocks, hash seeds and addresses."""
        if not suspects:
            return
        cases, secrets = [suspect.case for suspect in suspects], self._now.pool.secrets
        replays = (v.replays.verified(cases, self._clock) for v in (self._was, self._now))
        for suspect, *replayed in zip(suspects, *replays, strict=True):
            was, now = (r.observation and secrets.left_out_of(r.observation) for r in replayed)
            case, first, second = suspect.case, suspect.was.observation, suspect.now.observation
            assert first and second
            found = was and now and contrast(case, was, now)
            # What varies is left out of a replay, and that must not pass for a difference.
            is_sure = found == contrast(case, first, second) and not secrets.are_in(case)
            if was and now and found and is_sure:
                name = self._now.pool.module.name
                self._differences[case.last.operation] = told(name, case, was, now, found)
                self._accidents[case.last.operation] = suspect.accidents
            else:
                self._doubts.append(case.last.operation)

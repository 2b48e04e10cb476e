"""A run as it was asked for: its tasks, and the files that their suites go to."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from testgen.errors import CheckFailed, InputError, Place
from testgen.program.outputs.suites import (
    earlier_suite,
    files_of_tests,
    place_suites,
    refuse_losses,
    tests_that_stay,
    warn_of_orphans,
)
from testgen.program.python.changes.suite_files import restamped
from testgen.program.python.suite.outcome import Settings
from testgen.program.readers import is_compiled
from testgen.program.readers.python import PythonModule
from testgen.program.result import FileResult, ProgramResult
from testgen.program.targets import Target, suite_names
from testgen.program.tasks.task import Task
from testgen.render.stamp import read_stamp


@dataclass(frozen=True)
class Run:
    """Each of the `targets` has a task, or is `unreadable`."""

    settings: Settings
    targets: Sequence[Target]
    tasks: Sequence[Task]
    unreadable: Sequence[FileResult]
    chosen_python: str | None
    """The interpreter, if the user named one."""
    suites: Mapping[Path, Task] = field(default_factory=dict)
    left_out: Mapping[Target, frozenset[str]] = field(default_factory=dict)
    """The functions that `::` and `--since` have passed over."""
    compares: bool = False
    updates: bool = False
    accepts: bool = False

    def adding_to(self, existing: Iterable[Path]) -> Self:
        """The run that starts from these tests' inputs, and writes only what they leave out."""
        paths = tuple(existing)
        tests = tuple(str(file) for path in paths for file in files_of_tests(path))

        def adding(task: Task) -> Task:
            guidance = task.settings.guidance._replace(tests=tests)
            return replace(task, settings=replace(task.settings, existing=paths, guidance=guidance))

        return replace(self, tasks=list(map(adding, self.tasks)))

    def writing_to(
        self,
        files: Sequence[Path],
        folders: Sequence[Path],
        existing: Sequence[Path],
        *,
        force: bool = False,
        update: bool = False,
        accept: bool = False,
    ) -> Self:
        """The run with its suites in these files, and in files of their own in these folders."""
        if update and len(files) + len(folders) > 1:
            raise InputError("--update takes one suite or one folder", "Leave out the other -o.")
        adding, is_free = bool(existing), force or update
        tasks = _with_work(self.tasks, files, folders) if update else self.tasks
        suites = place_suites(tasks, files, folders, adding=adding, force=is_free)
        for folder in folders if update else ():
            warn_of_orphans(folder, [target.module for target in self.targets])
        places = {task.target: path for path, task in reversed(suites.items())}

        def placed(task: Task) -> Task:
            if (path := places.get(task.target)) is None:
                return task
            earlier = earlier_suite(path, is_kept=update, accepts=accept)
            if earlier and not is_free:
                wanted = task.settings.guidance.functions or ()
                refuse_losses(earlier, wanted, self.left_out.get(task.target, ()))
            settings = replace(task.settings, destination=path.absolute().parent)
            return replace(task, settings=settings, earlier=earlier)

        run = replace(self, tasks=list(map(placed, tasks)), updates=update, accepts=accept)
        return replace(run.adding_to(tests_that_stay(existing, suites)), suites=suites)

    @property
    def kept(self) -> list[Path]:
        """The suites that are there, and are to be updated."""
        targets = {task.target for task in self.tasks if task.earlier and task.earlier.is_kept}
        return [path for path, task in self.suites.items() if task.target in targets]

    def knowing(self, model_of: Callable[[Path], str]) -> Self:
        """The run that does not search for a suite which its stamp shows to be up to date."""
        stamps = {path: read_stamp(path) for path in self.kept}
        current = {self.suites[p].target for p, s in stamps.items() if s and s.model == model_of(p)}
        tasks = [
            replace(task, earlier=replace(task.earlier, is_current=True))
            if task.earlier and task.target in current
            else task
            for task in self.tasks
        ]
        return replace(self, tasks=tasks)

    def sources_of(self, output: Path) -> object:
        """What the stamp of an output stands for: one module for a suite, and else all."""
        if task := self.suites.get(output):
            return _source_of(task)
        return list(map(_source_of, self.tasks)), bool(self.suites)

    def is_held(self, result: ProgramResult) -> bool:
        """An update writes nothing while a change of behaviour is not accepted."""
        return self.updates and not self.accepts and bool(result.changed)

    def written(self, result: ProgramResult) -> dict[Path, FileResult]:
        """The suites to write. A module that cannot be imported has none."""
        before = {t.target: t.earlier.text for t in self.tasks if t.earlier and t.earlier.is_kept}
        files = [] if self.is_held(result) else list(filter(self._is_worth_writing, result.files))
        new = {f.target: f for f in files if f.suite and f.suite.text != before.get(f.target)}
        return {path: new[t.target] for path, t in self.suites.items() if t.target in new}

    def _is_worth_writing(self, file: FileResult) -> bool:
        """The update of some functions is no reason to renew a stamp that stands for all."""
        update = file.update if self.updates and self.left_out.get(file.target) else None
        return not update or bool(update.added or update.removed or update.accepted)

    def updated(self, result: ProgramResult, model_of: Callable[[Path], str]) -> dict[Path, str]:
        """The whole new text of each suite that is kept and has changed."""
        texts, earlier = {}, {task.target: task.earlier for task in self.tasks}
        for path, file in self.written(result).items():
            if (old := earlier[file.target]) and old.is_kept and file.suite and file.update:
                if path.read_bytes() != old.text.encode():
                    cause = "this suite was changed during the run, so nothing is written"
                    raise InputError(cause, "Run again.", Place(str(path)))
                is_edited = file.update.is_edited
                texts[path] = restamped(file.suite.text, model_of(path), is_edited=is_edited)
        return texts

    def exit_status(self, result: ProgramResult) -> int:
        """A file's error counts if the user named it, the bug is ours, or no suite came about.

        It also does where a change might have gone unseen for it.
        """
        in_vain = self.suites and not result.suites
        watched = {t.target for t in self.tasks if t.change or (t.earlier and t.earlier.is_kept)}
        watched |= {file.target for file in self.unreadable if self.compares or self.updates}
        statuses = (
            file.error.exit_status
            for file in result.files
            if file.error
            if file.target.named
            or file.target in watched
            or isinstance(file.error, CheckFailed)
            or in_vain
        )
        is_failing = any(file.update and file.update.failing for file in result.files)
        has_changed = self.is_held(result) or bool(result.differences)
        return max([int(is_failing or has_changed), *statuses])


def _with_work(tasks: Sequence[Task], files: Sequence[Path], folders: Sequence[Path]) -> list[Task]:
    """A module with no function to test is updated only if it has a suite from before."""

    def has_work(task: Task) -> bool:
        if (
            task.settings.guidance.functions != frozenset()
            and PythonModule(task.source).definitions
        ):
            return True
        [name] = suite_names([task.target.module])
        own = files if len(tasks) == 1 else ()
        return any(path.is_file() for path in (*own, *(folder / name for folder in folders)))

    return [replace(task, wants_suite=task.wants_suite and has_work(task)) for task in tasks]


def _source_of(task: Task) -> tuple[object, ...]:
    """What a run was not given stays out, so that the stamps of earlier releases still hold."""
    guidance = task.settings.guidance
    is_guided = guidance.functions is not None or guidance.examples
    given = [guidance.functions, guidance.examples] if is_guided else []
    if is_compiled(task.source):
        from testgen.program.c.gcc.coverage import read_reports

        counts = [report.functions for report in read_reports(task.settings.existing)]
        return task.source.text, task.cflags, repr(counts), *given
    return task.target.module.name, task.source.text, *given

"""A run as it was asked for: its tasks, and the files that their suites go to."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from testgen.errors import CheckFailed
from testgen.program.outputs.suites import place_suites, tests_that_stay
from testgen.program.python.suite.outcome import Settings
from testgen.program.result import FileResult, ProgramResult
from testgen.program.targets import Target
from testgen.program.tasks.task import Task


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

    def adding_to(self, existing: Iterable[Path]) -> Self:
        """The run that writes only what these tests leave uncovered."""
        settings = replace(self.settings, existing=tuple(existing))
        tasks = [replace(task, settings=settings) for task in self.tasks]
        return replace(self, settings=settings, tasks=tasks)

    def writing_to(
        self, files: Sequence[Path], folders: Sequence[Path], existing: Sequence[Path], force: bool
    ) -> Self:
        """The run with its suites in these files, and in files of their own in these folders."""
        suites = place_suites(self.tasks, files, folders, adding=bool(existing), force=force)
        destination = next(iter(suites)).absolute().parent
        placed = replace(self, settings=replace(self.settings, destination=destination))
        return replace(placed.adding_to(tests_that_stay(existing, suites)), suites=suites)

    def sources_of(self, output: Path) -> object:
        """What the stamp of an output stands for: one module for a suite, and else all."""
        if task := self.suites.get(output):
            return task.target.module.name, task.source.text
        everything = [(task.target.module.name, task.source.text) for task in self.tasks]
        return everything, bool(self.suites)

    def written(self, result: ProgramResult) -> dict[Path, FileResult]:
        """The suites that came about. A module that cannot be imported has none."""
        tested = {file.target: file for file in result.files if file.suite}
        return {path: tested[t.target] for path, t in self.suites.items() if t.target in tested}

    def exit_status(self, result: ProgramResult) -> int:
        """A file's error counts if the user named it, the bug is ours, or no suite came about."""
        in_vain = self.suites and not result.suites
        statuses = (
            file.error.exit_status
            for file in result.files
            if file.error and (file.target.named or isinstance(file.error, CheckFailed) or in_vain)
        )
        return max(statuses, default=0)

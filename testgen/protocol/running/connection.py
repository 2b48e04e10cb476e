"""Which adapter a suite is to use, where that will be found, and a run through it."""

import os
import re
import sys
from collections.abc import Iterable, Sequence
from contextlib import closing, redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple

from testgen.errors import InputError
from testgen.protocol.running.lines import line_adapter
from testgen.protocol.running.runner import Mismatch, Overdue, Step, System
from testgen.termination import cleaning_up_on_sigterm

_FORMS = "Write module:Class, path/file.py:Class, exec:COMMAND or tcp://HOST:PORT."


class Connection(NamedTuple):
    """`folder` is where the adapter's module is looked for, or its command is run."""

    adapter: str
    folder: Path
    timeout: float

    @classmethod
    def find(cls, adapter: str, near: Iterable[Path], timeout: float) -> "Connection":
        """Look in the current folder, and then beside these files. Nothing is imported."""
        if adapter.startswith(("exec:", "tcp://")):
            try:
                line_adapter(adapter, Path(), timeout)
            except ValueError as error:
                cause = f'the adapter "{adapter}" cannot be used: {error}'
                raise InputError(cause, _FORMS) from None
            return cls(adapter, Path(), timeout)
        module, _, attribute = adapter.rpartition(":")
        folder = Path(module).parent
        if module.endswith(".py"):
            module = Path(module).stem
        if not (attribute.isidentifier() and re.fullmatch(r"[\w-]+(\.\w+)*", module)):
            raise InputError(f'"{adapter}" does not name an adapter', _FORMS)
        top = module.partition(".")[0]
        folders = [folder, *(path.parent for path in near)]
        holding = (f for f in folders if (f / f"{top}.py").is_file() or (f / top).is_dir())
        return cls(f"{module}:{attribute}", next(holding, folder), timeout)

    def seen_from(self, suite: Path) -> "Connection":
        """With the folder relative to a suite's own, so that the two can move together."""
        folder = os.path.relpath(self.folder.resolve(), suite.resolve().parent)
        return self._replace(folder=Path(folder))

    @cleaning_up_on_sigterm()
    def run(self, tests: Sequence[Sequence[Step]], initial: str, dont_care: bool) -> dict[str, Any]:
        """How many tests passed, failed or were inconclusive, and the account of each failure."""
        failures, inconclusive = [], 0
        # What the system prints must not end up in the JSON document.
        with redirect_stdout(sys.stderr), closing(self._started(initial, dont_care)) as system:
            for position, steps in enumerate(tests):
                try:
                    inconclusive += bool(system.check(*steps))
                except Mismatch as mismatch:
                    failures.append({"test": position, "message": str(mismatch)})
        counts = {"failed": len(failures), "inconclusive": inconclusive}
        return {"passed": len(tests) - sum(counts.values()), **counts, "failures": failures}

    def _started(self, initial: str, dont_care: bool) -> System:
        name, folder, timeout = self
        try:
            return System(
                name, folder=folder, initial=initial, timeout=timeout, dont_care=dont_care
            )
        except (Exception, SystemExit, Overdue) as error:
            cause = f'the adapter "{name}" does not start: {type(error).__name__}: {error}'
            raise InputError(cause, "Check its name, and that it takes no arguments.") from error
